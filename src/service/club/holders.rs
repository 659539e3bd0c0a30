//! A manager lists, adds, renews and removes the holders of one role.

use std::time::Duration;

use super::manager::{Manager, may_manage};
use crate::model::club::name_list::{self, MAX_AT_ONCE};
use crate::model::id::{RoleId, UserId};
use crate::model::message::{Message, message};
use crate::model::sessions::Strength;
use crate::model::sites::role::Power;
use crate::model::time::{HOUR, Timestamp};
use crate::model::users::User;
use crate::model::users::event::{Author, Change};
use crate::model::users::grant::Term;
use crate::service::base::paging::{self, Cursor, Listing};
use crate::service::base::role_index;
use crate::service::base::throttle::Limit;
use crate::service::sites::{grants, owners};
use crate::service::users::last_admin;
use crate::service::{Actor, App, Error, Result, users};
use crate::store::Query;
use crate::store::records::GRANT;

/// For how long after their last day someone is still listed, so that they can be renewed.
const LATELY: Duration = Duration::from_secs(90 * 86_400);

/// A first day that is further off is most likely a mistyped year.
pub(super) const MAX_AHEAD: Duration = Duration::from_secs(731 * 86_400);

/// How many separate terms one person can have running or waiting in one role.
const MAX_TERMS: usize = 3;

/// Each change can send its holder a mail.
const MAX_CHANGES_AN_HOUR: u32 = 500;

/// All that a manager learns about someone who was granted the role.
pub struct Holder {
    pub id: UserId,
    pub name: String,
    pub username: String,
    pub standing: Standing,
    /// The running and coming terms, or else the last one.
    pub terms: Vec<Message>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    Running,
    Coming,
    Ended,
}

impl Holder {
    fn of(app: &App, user: &User, role_id: &RoleId) -> Option<Self> {
        let now = app.now();
        let term = user.term_at(role_id, now)?;
        if term.has_ended(now - LATELY) {
            return None;
        }
        let standing = if term.has_ended(now) {
            Standing::Ended
        } else if term.has_begun(now) {
            Standing::Running
        } else {
            Standing::Coming
        };
        let shown = user.terms(role_id).skip_while(|earlier| *earlier != term);
        Some(Self {
            id: user.id.clone(),
            name: user.name(),
            username: user.username.clone(),
            standing,
            terms: shown.map(|term| term.describe(now, &app.settings.time_zone)).collect(),
        })
    }
}

/// Returns one page of holders. It is never longer than what can be renewed at once.
pub async fn list(app: &App, manager: &Manager, after: Option<String>) -> Result<Listing<Holder>> {
    let role_id = &manager.role().id;
    let query = Query { key: Some((GRANT, role_id.to_string())), ..Query::default() };
    let cursor = Cursor { after, limit: MAX_AT_ONCE };
    let pick = |user: User| Holder::of(app, &user, role_id);
    let mut listing = paging::list(app, query, &cursor, pick).await?;
    listing.items.sort_by_key(|holder| (holder.standing, holder.name.to_lowercase()));
    Ok(listing)
}

/// What a manager typed to add people.
pub struct Addition<'a> {
    pub people: &'a str,
    pub from: &'a str,
    pub until: &'a str,
}

/// The names that could not be added. Everyone else was.
pub struct LeftOut {
    pub names: Vec<String>,
    pub why: Message,
    /// How many others there were.
    pub added: usize,
}

/// Gives the role to each person who is found. Nobody loses a day that they already had.
///
/// One wrong name does not hold back the others. If it did, a manager could test a list of addresses
/// for accounts, and leave no trace in the log.
pub async fn add(
    app: &App,
    actor: &Actor,
    manager: &Manager,
    typed: Addition<'_>,
) -> Result<Option<LeftOut>> {
    let names = name_list::parse(typed.people).map_err(|why| Error::invalid("people", why))?;
    let term = grants::parse_term(app, typed.from, typed.until)?;
    if !term.has_begun(app.now() + MAX_AHEAD) {
        return Err(Error::invalid("from", message!("The first day is at most two years ahead.")));
    }

    let mut left_out: Option<LeftOut> = None;
    for name in &names {
        let why = match add_one(app, actor, manager, name, term).await {
            Ok(()) => continue,
            Err(error @ (Error::Invalid(_) | Error::Refused(_) | Error::Throttled(_))) => {
                error.message()
            }
            Err(other) => return Err(other),
        };
        let left_out = left_out.get_or_insert(LeftOut { names: Vec::new(), why, added: 0 });
        left_out.names.push((*name).to_owned());
    }
    Ok(left_out.map(|left_out| LeftOut { added: names.len() - left_out.names.len(), ..left_out }))
}

async fn add_one(
    app: &App,
    actor: &Actor,
    manager: &Manager,
    name: &str,
    term: Term,
) -> Result<()> {
    // Before the look-up, or a manager who has used this up could look up names for free.
    spend_change(app, manager).await?;
    let user = named_user(app, actor, name).await?;
    let role = manager.role();
    let add = |user: &mut User| {
        users::require_unmerged(user)?;
        let changes = grants::extend(app, user, role, term);
        if user.terms(&role.id).count() > MAX_TERMS {
            return Err(Error::refused(message!(
                "One person has at most {max} separate terms in a role.",
                max = MAX_TERMS
            )));
        }
        Ok(changes)
    };
    let author = Author::plain(manager.agent.clone());
    users::change(app, &user.id, &author, add).await?.ok_or(Error::NotFound)?;
    Ok(())
}

/// An admin can list every account anyway, so a paste with many strangers in it does not hold them up.
async fn named_user(app: &App, actor: &Actor, name: &str) -> Result<User> {
    if actor.power != Power::Admin {
        return owners::named_user(app, actor, "people", name).await;
    }
    let unknown = || Error::invalid("people", message!("No account has this username or address."));
    users::find(app, name).await?.ok_or_else(unknown)
}

/// Gives each of these holders a new last day. Whoever's term has ended holds the role again.
pub async fn renew(app: &App, manager: &Manager, user_ids: &[UserId], until: &str) -> Result<()> {
    if user_ids.is_empty() {
        return Err(Error::refused(message!("Tick the people whom you want to renew.")));
    }
    if user_ids.len() > MAX_AT_ONCE {
        let why = message!("Renew at most {max} people at a time.", max = MAX_AT_ONCE);
        return Err(Error::refused(why));
    }
    let Some(until) = grants::parse_until(app, until)? else {
        return Err(Error::invalid("until", message!("Enter the new last day.")));
    };

    // Try it on copies first, so that a fault with one person changes nobody.
    let mut holders = Vec::new();
    for id in user_ids {
        let user = holder(app, manager, id).await?;
        set_last_day(app, manager, &mut user.clone(), until)?;
        holders.push(user);
    }
    for (done, user) in holders.iter().enumerate() {
        match renew_one(app, manager, user, until).await {
            Err(error @ (Error::Refused(_) | Error::Throttled(_))) if done > 0 => {
                let partly =
                    message!("Not everyone was renewed: it stopped at {name}.", name = user.name());
                return Err(Error::refused(partly.then(error.message())));
            }
            outcome => outcome?,
        }
    }
    Ok(())
}

async fn renew_one(app: &App, manager: &Manager, user: &User, until: Timestamp) -> Result<()> {
    spend_change(app, manager).await?;
    let edit = |user: &mut User| set_last_day(app, manager, user, until);
    let author = Author::plain(manager.agent.clone());
    let save = users::change(app, &user.id, &author, edit);
    // A last day takes a role away from someone who had none, only later.
    let effect = |user: &mut User| drop(edit(user));
    last_admin::keeping_one(app, manager.asker(), user, effect, save).await?;
    Ok(())
}

fn set_last_day(
    app: &App,
    manager: &Manager,
    user: &mut User,
    until: Timestamp,
) -> Result<Vec<Change>> {
    users::require_unmerged(user)?;
    let role = manager.role();
    let now = app.now();
    let present = user.term_at(&role.id, now).ok_or_else(no_holder)?;
    if !present.has_begun(until) {
        return Err(Error::refused(message!(
            "The term of {name} begins after that day. Choose a later one.",
            name = user.name()
        )));
    }

    let from = present.from.filter(|_| !present.has_ended(now));
    let later: Vec<Term> =
        user.terms(&role.id).skip_while(|term| *term != present).skip(1).collect();
    user.grant(&role.id, Term { from, until: Some(until) });
    for term in later {
        user.grant_at_least(&role.id, term);
    }
    let renewed = user.term_at(&role.id, now).ok_or_else(no_holder)?;
    Ok(grants::announced(app, role, Some(present), renewed))
}

/// Takes back every term that the user has in the role.
pub async fn remove(app: &App, manager: &Manager, user_id: &UserId) -> Result<()> {
    let role = manager.role();
    let user = holder(app, manager, user_id).await?;
    let effect = |user: &mut User| user.revoke(&role.id);

    // For an admin's own admin role, `last_admin` asks.
    if manager.asker() == Some(&user.id) && role.power != Power::Admin {
        let mut after = user.clone();
        effect(&mut after);
        let role_index = role_index::current(app).await?;
        if !may_manage(app, &role_index, &after, Strength::TwoSteps, &role.id) {
            return Err(Error::Unsure {
                question: message!("Remove yourself?"),
                consequence: message!(
                    "You manage this role because you hold it. Only another manager or an administrator can add you again."
                ),
            });
        }
    }
    let withdraw = grants::withdraw(app, manager.agent.clone(), &user.id, role);
    last_admin::keeping_one(app, manager.asker(), &user, effect, withdraw).await
}

/// Gives one answer for an id that nobody has and for someone without the role.
async fn holder(app: &App, manager: &Manager, id: &UserId) -> Result<User> {
    let user = users::by_any_id(app, id).await?;
    user.filter(|user| user.has_grant(&manager.role().id)).ok_or_else(no_holder)
}

fn no_holder() -> Error {
    Error::unknown(message!(
        "Someone whom you chose does not have this role, so nothing was changed."
    ))
}

async fn spend_change(app: &App, manager: &Manager) -> Result<()> {
    // An admin's program or command can grant without limit anyway.
    let Some(user_id) = manager.person() else { return Ok(()) };
    Limit::new("holders", user_id, MAX_CHANGES_AN_HOUR, HOUR).spend(app).await
}
