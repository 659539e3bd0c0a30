//! A user's ways in: addresses, outside accounts and the password.

use super::freeze;
use crate::model::base::audit_action::Action;
use crate::model::base::one_time_secret::{Holder, OneTimeSecret, Purpose};
use crate::model::message::message;
use crate::model::sessions::Method;
use crate::model::sign_in::provider::ProvenAccount;
use crate::model::users::{MAX_EMAILS, MAX_OUTSIDE_ACCOUNTS, User};
use crate::service::base::{audit, outbox};
use crate::service::oidc::logout;
use crate::service::users::{self, last_admin};
use crate::service::{Actor, App, Error, Result, Source, sessions};
use crate::store::records::OWNER;

/// Changes the user as they were when they proved themselves; not one who was since disabled or merged.
pub(in crate::service) async fn change(
    app: &App,
    user: &User,
    mut apply: impl FnMut(&mut User) -> Result<()>,
) -> Result<User> {
    let holder = Holder::of(user);
    let guarded = |user: &mut User| {
        if !holder.admits(user) {
            return Err(Error::SIGNED_OUT);
        }
        apply(user)?;
        if user.emails.len() > MAX_EMAILS || user.outside_accounts.len() > MAX_OUTSIDE_ACCOUNTS {
            let limits =
                format!("{MAX_EMAILS} addresses and {MAX_OUTSIDE_ACCOUNTS} outside accounts");
            return Err(Error::refused(message!("An account has at most {limits}.", limits)));
        }
        Ok(())
    };
    app.store.try_update(&user.id, guarded).await?.ok_or(Error::SIGNED_OUT)
}

/// A removal. The check is in the same write, so two at once cannot leave the user locked out.
pub(in crate::service) async fn remove(
    app: &App,
    actor: &Actor,
    apply: impl Fn(&mut User) -> Result<()>,
) -> Result<User> {
    actor.require_recent(app)?;
    let guarded = |user: &mut User| {
        apply(user)?;
        if app.settings.has_way_in(user) {
            Ok(())
        } else {
            Err(Error::refused(message!("This is your last way to sign in. Add another first.")))
        }
    };
    // Tried first, so that nobody is asked to confirm what would then be refused.
    guarded(&mut actor.user.clone())?;
    // An address or an outside account may be what makes the user an admin.
    let effect = |user: &mut User| drop(apply(user));
    let save = change(app, &actor.user, guarded);
    let user = last_admin::keeping_one(app, actor.asker(), &actor.user, effect, save).await?;
    // These rest on a first step, which may be the one that was just removed.
    for one_time in app.store.find_all::<OneTimeSecret>(OWNER, &user.id).await? {
        if matches!(one_time.purpose, Purpose::SecondStep { .. } | Purpose::Merge { .. }) {
            app.store.take::<OneTimeSecret>(&one_time.id).await?;
        }
    }
    Ok(user)
}

/// Ends what was opened on other devices by a way in that has been removed.
async fn end_opened_by(app: &App, actor: &Actor, removed: &[Method]) -> Result<()> {
    let is_affected = |methods: &[Method]| removed.iter().any(|method| methods.contains(method));
    for session in sessions::devices(app, actor).await? {
        if session.id != actor.session.id && is_affected(&session.methods) {
            sessions::end(app, &session.id).await?;
        }
    }
    logout::end_where(app, &actor.user.id, |authorization| {
        is_affected(&authorization.methods)
            && authorization.session_id.as_ref() != Some(&actor.session.id)
    })
    .await
}

/// Records the change, and tells each address that the user had before it.
pub(in crate::service) async fn announce(
    app: &App,
    actor: &Actor,
    action: Action,
    subject: &str,
    what: &str,
) -> Result<()> {
    audit::own(app, actor, action, what).await;
    outbox::notify(app, &actor.user, subject, format!("{subject}: {what}.")).await
}

pub(in crate::service) async fn link(
    app: &App,
    user: &User,
    proven: &ProvenAccount,
    source: &Source,
) -> Result<User> {
    link_with(app, user, proven, source, |_| {}).await
}

/// `also` happens in the same write.
pub(in crate::service) async fn link_with(
    app: &App,
    user: &User,
    proven: &ProvenAccount,
    source: &Source,
    also: impl Fn(&mut User),
) -> Result<User> {
    let account = &proven.account;
    users::require_settled(app, &account.key()).await?;
    let add = |user: &mut User| {
        user.link(account);
        also(user);
        Ok(())
    };
    let linked = change(app, user, add).await?;
    if linked.outside_accounts.len() > user.outside_accounts.len() {
        let what =
            format!("{} ({})", app.settings.provider_label(&account.provider), account.handle());
        audit::record(app, source.as_user(user), Action::ProviderLinked, Some(&user.id), &what)
            .await;
        outbox::notify(
            app,
            user,
            "An account was linked",
            format!("This account can now sign in as you: {what}."),
        )
        .await?;
    }
    Ok(linked)
}

pub async fn unlink(app: &App, actor: &Actor, key: &str) -> Result<()> {
    let account = actor
        .user
        .outside_accounts
        .iter()
        .find(|account| account.key() == key)
        .ok_or(Error::NotFound)?;
    let drop_it = |user: &mut User| {
        user.unlink_for_good(key);
        Ok(())
    };
    remove(app, actor, drop_it).await?;
    end_opened_by(app, actor, &[Method::Provider(account.provider.clone())]).await?;
    let what = format!("{} ({})", app.settings.provider_label(&account.provider), account.handle());
    announce(app, actor, Action::ProviderUnlinked, "An account was unlinked", &what).await
}

fn position(user: &User, email: &str) -> Result<usize> {
    user.emails.iter().position(|own| own.as_str() == email).ok_or(Error::NotFound)
}

pub(in crate::service) fn promote(user: &mut User, email: &str) -> Result<()> {
    position(user, email).map(|index| user.emails[..=index].rotate_right(1))
}

pub async fn make_primary(app: &App, actor: &Actor, email: &str) -> Result<()> {
    actor.require_recent(app)?;
    change(app, &actor.user, |user| promote(user, email)).await?;
    announce(app, actor, Action::EmailMadePrimary, "Your primary address was changed", email).await
}

pub async fn remove_email(app: &App, actor: &Actor, email: &str) -> Result<()> {
    let drop_it = |user: &mut User| match position(user, email)? {
        0 => Err(Error::refused(message!("Make another address primary first."))),
        index => {
            user.emails.remove(index);
            Ok(())
        }
    };
    let removed = &actor.user.emails[position(&actor.user, email)?];
    let user = remove(app, actor, drop_it).await?;
    freeze::offer(app, &user, removed).await?;
    // A session does not say to which of the addresses its code went.
    end_opened_by(app, actor, &[Method::Mail, Method::ForeignLink]).await?;
    audit::own(app, actor, Action::EmailRemoved, email).await;
    let subject = "An address was removed";
    outbox::notify(app, &user, subject, format!("{subject}: {email}.")).await
}

pub async fn remove_password(app: &App, actor: &Actor) -> Result<()> {
    remove(app, actor, |user| user.password_hash.take().map(drop).ok_or(Error::NotFound)).await?;
    end_opened_by(app, actor, &[Method::Password]).await?;
    announce(app, actor, Action::PasswordRemoved, "A way to sign in was removed", "your password")
        .await
}
