//! Uses a join link: counts the person in the link's record, and then gives them its roles.
//!
//! Those are two records, so the claim is stored as a task first, and each step can be repeated.

use super::link;
use crate::model::base::audit::Agent;
use crate::model::base::role_index::RoleIndex;
use crate::model::base::task::Work;
use crate::model::sign_in::join_link::{Claim, JoinLink, UsedLink};
use crate::model::sign_in::newcomer::Applicant;
use crate::model::sites::role::Power;
use crate::model::users::User;
use crate::model::users::event::{Author, Change};
use crate::model::users::grant::{News, Term};
use crate::service::base::{outbox, role_index};
use crate::service::sessions::tokens::{self, Token};
use crate::service::sessions::{self, Login};
use crate::service::sites::grants;
use crate::service::{Actor, App, Error, Result, Source, users};

/// Makes the account, with the link's roles. Fails with `DeadLink` if the link no longer works.
pub(super) async fn as_newcomer(
    app: &App,
    link: &JoinLink,
    applicant: Applicant,
    source: &Source,
) -> Result<User> {
    let claim = Claim {
        link_id: link.id.clone(),
        user_id: app.new_id().into(),
        applicant: Some(applicant),
        address: source.address.to_string(),
    };
    commit(app, &claim).await
}

/// Answers the button on the link's page. Returns whether the user now has what the link gives.
pub async fn as_actor(app: &App, actor: &Actor, secret: &str) -> Result<bool> {
    as_user(app, &actor.user, secret, &actor.source).await
}

/// For a user who has just signed in on their way to the link. If they now have what it gives, this
/// returns their session with a token that says so.
pub async fn at_sign_in(
    app: &App,
    login: &Login,
    secret: &str,
    source: &Source,
) -> Result<Option<(Login, Token)>> {
    if !as_user(app, &login.user, secret, source).await? {
        return Ok(None);
    }
    let login = sessions::by_id(app, &login.session.id).await?.ok_or(Error::SIGNED_OUT)?;
    let token = tokens::issue(app, &login).await?;
    Ok(Some((login, token)))
}

async fn as_user(app: &App, user: &User, secret: &str, source: &Source) -> Result<bool> {
    let Some(link) = link::by_secret(app, secret).await? else { return Ok(false) };
    if user.has_used_link(&link.id) {
        let role_index = role_index::current(app).await?;
        let is_held = |term: Term| term.holds(app.now());
        let mut roles = link::roles(&role_index, &link);
        return Ok(roles.all(|role| user.terms(&role.id).any(is_held)));
    }
    let claim = Claim {
        link_id: link.id,
        user_id: user.id.clone(),
        applicant: None,
        address: source.address.to_string(),
    };
    match commit(app, &claim).await {
        Ok(_) => Ok(true),
        Err(Error::DeadLink) => Ok(false),
        Err(other) => Err(other),
    }
}

async fn commit(app: &App, claim: &Claim) -> Result<User> {
    let mut outcome = Err(Error::DeadLink);
    let job = async {
        match count_and_grant(app, claim).await {
            Err(error) if may_pass(&error) => return Err(error),
            settled => outcome = settled,
        }
        Ok(())
    };
    outbox::commit(app, Work::UseJoinLink { claim: Box::new(claim.clone()) }, job).await?;
    outcome
}

/// Finishes a claim whose request has died. A refusal settles it too.
pub(in crate::service) async fn carry_out(app: &App, claim: &Claim) -> Result<()> {
    match count_and_grant(app, claim).await {
        Err(error) if may_pass(&error) => Err(error),
        _ => Ok(()),
    }
}

/// Whether another try may end differently.
fn may_pass(error: &Error) -> bool {
    matches!(error, Error::Unavailable(_) | Error::Internal(_) | Error::Busy)
}

async fn count_and_grant(app: &App, claim: &Claim) -> Result<User> {
    if let Some(user) = served_user(app, claim).await? {
        return Ok(user);
    }
    if users::was_deleted(app, &claim.user_id).await? {
        return Err(Error::DeadLink);
    }
    let link = count(app, claim).await?;
    let refusal = match grant(app, &link, claim).await {
        Err(error) if !may_pass(&error) => error,
        other => return other,
    };

    // A worker may have been at the same claim, and faster.
    if let Some(user) = served_user(app, claim).await? {
        return Ok(user);
    }
    let give_back = |link: &mut JoinLink| link.uses.retain(|used| used.user_id != claim.user_id);
    app.store.update(&link.id, give_back).await?;
    Err(refusal)
}

/// Returns the claim's user, if they have had the link's roles.
async fn served_user(app: &App, claim: &Claim) -> Result<Option<User>> {
    let user = users::by_any_id(app, &claim.user_id).await?;
    Ok(user.filter(|user| user.has_used_link(&claim.link_id)))
}

async fn count(app: &App, claim: &Claim) -> Result<JoinLink> {
    let link: JoinLink = app.store.get(&claim.link_id).await?.ok_or(Error::DeadLink)?;
    if !link.has_counted(&claim.user_id) && link::fault(app, &link).await?.is_some() {
        return Err(Error::DeadLink);
    }
    // One compare-and-swap checks the number and raises it, so the last use lets only one in.
    let count =
        |link: &mut JoinLink| link.count(&claim.user_id, app.now()).map_err(|_| Error::DeadLink);
    app.store.try_update(&link.id, count).await?.ok_or(Error::DeadLink)
}

async fn grant(app: &App, link: &JoinLink, claim: &Claim) -> Result<User> {
    let role_index = role_index::current(app).await?;
    let themselves = |user: &User| {
        let user_id = Some(user.id.clone());
        let address = claim.address.clone();
        Author::plain(Agent { user_id, name: user.username.clone(), address })
    };

    if let Some(user) = users::by_any_id(app, &claim.user_id).await? {
        let give = |user: &mut User| {
            users::require_unmerged(user)?;
            Ok(give_roles(app, &role_index, link, user))
        };
        let changed = users::change(app, &user.id, &themselves(&user), give).await?;
        return changed.ok_or(Error::DeadLink);
    }

    let Applicant { draft, mut changes } = claim.applicant.clone().ok_or(Error::DeadLink)?;
    let mut user = User { id: claim.user_id.clone(), created_at: app.now(), ..draft };
    changes.extend(give_roles(app, &role_index, link, &mut user));
    users::let_in(app, user, themselves, changes).await
}

fn give_roles(app: &App, role_index: &RoleIndex, link: &JoinLink, user: &mut User) -> Vec<Change> {
    if user.has_used_link(&link.id) {
        return Vec::new();
    }
    user.join_links.push(UsedLink { id: link.id.clone(), name: link.name.clone(), at: app.now() });
    let mut changes = vec![Change::JoinLinkUsed { name: link.name.clone() }];

    // Asked again, since after a crash this runs long after the link was checked.
    for role in link::roles(role_index, link).filter(|role| role.power != Power::Admin) {
        let before = user.term_at(&role.id, app.now());
        user.grant_at_least(&role.id, Term { from: None, until: link.roles_until });
        let Some(term) = user.term_at(&role.id, app.now()) else { continue };
        // No mail tells of it, since the user has just read it on the link's page.
        if News::between(before, term, app.now()).is_some() {
            changes.push(grants::granted(role, term));
        }
    }
    changes
}
