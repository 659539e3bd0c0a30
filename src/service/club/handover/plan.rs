//! Checks a request for a handover, and works out all that it would do.

use std::collections::BTreeMap;

use super::Planner;
use super::steps::{self, Direction};
use super::things::{self, Owned};
use crate::crypto::secret;
use crate::model::club::handover::{Part, Pass, RoleHandover, Seat, Stage};
use crate::model::id::{RoleId, UserId};
use crate::model::message::message;
use crate::model::time::Timestamp;
use crate::model::users::User;
use crate::model::users::grant::Term;
use crate::service::club::holders::MAX_AHEAD;
use crate::service::sites::{grants, owners};
use crate::service::{App, Error, Result, users};
use crate::store::records::GRANT;

/// The most holders that a role can have before a handover, and after it.
pub const MAX_PEOPLE: usize = 100;

/// A handover as it was typed.
#[derive(Default)]
pub struct Request {
    /// Ids, usernames or addresses. A present holder who is among them stays on.
    pub next: Vec<String>,
    pub from: String,
    pub until: String,
    /// Who gets each thing, by the thing's key.
    pub pass: BTreeMap<String, String>,
}

impl Request {
    pub(super) fn hash(&self) -> String {
        secret::hash(&serde_json::json!([self.next, self.from, self.until, self.pass]).to_string())
    }
}

pub(super) struct Plan {
    pub(super) handover: RoleHandover,
    /// What the outgoing people own, as far as the planner may pass it on.
    pub(super) owned: Vec<Owned>,
    /// What the planner typed for each of the next holders who does not have the role yet.
    pub(super) typed_names: BTreeMap<UserId, String>,
}

impl Plan {
    /// Changes whenever someone's term in the role does.
    pub(super) fn fingerprint(&self) -> String {
        secret::hash(&serde_json::json!(self.handover.seats).to_string())
    }
}

/// Returns those whose term in the role is running or yet to begin.
pub(super) async fn holders(app: &App, role_id: &RoleId) -> Result<Vec<User>> {
    let mut holders = Vec::new();
    let mut granted = app.store.scan::<User>(Some((GRANT, role_id)));
    while let Some(user) = granted.next().await? {
        if user.terms(role_id).any(|term| !term.has_ended(app.now())) {
            holders.push(user);
        }
        if holders.len() > MAX_PEOPLE {
            return Err(Error::refused(message!(
                "This role has more than {max} holders, which is too many to hand over. Give them a last day instead.",
                max = MAX_PEOPLE
            )));
        }
    }
    Ok(holders)
}

pub(super) async fn make(app: &App, planner: &Planner<'_>, request: &Request) -> Result<Plan> {
    let role_id = &planner.role().id;
    let now = app.now();
    let (from, until) = parse_days(app, request)?;
    let mut outgoing = holders(app, role_id).await?;
    let next = next_holders(app, planner, request).await?;

    let mut typed_names = BTreeMap::new();
    let mut seats = Vec::new();
    for (name, user) in &next {
        if outgoing.iter().all(|holder| holder.id != user.id) {
            typed_names.insert(user.id.clone(), name.trim().to_owned());
        }
        outgoing.retain(|holder| holder.id != user.id);
        let seat = Seat::next(user.id.clone(), user.terms(role_id).collect(), from, until, now);
        seats.push(Seat { listed: user.listed(role_id).cloned(), ..seat });
    }
    for user in &outgoing {
        users::require_unmerged(user)?;
        let seat = Seat::outgoing(user.id.clone(), user.terms(role_id).collect(), from, now);
        seats.push(Seat { listed: user.listed(role_id).cloned(), ..seat });
    }

    let mut handover = RoleHandover {
        id: role_id.clone(),
        request_hash: request.hash(),
        stage: Stage::Beginning,
        planner_id: planner.manager.agent.user_id.clone(),
        is_by_admin: planner.admin.is_some(),
        planned_at: now,
        from,
        until,
        seats,
        passes: Vec::new(),
    };
    let owned = things::owned_by(app, planner, &outgoing).await?;
    for (key, heir) in &request.pass {
        let pass = plan_pass(app, planner, &handover, &owned, key, heir).await?;
        handover.passes.push(pass);
    }
    Ok(Plan { handover, owned, typed_names })
}

fn parse_days(app: &App, request: &Request) -> Result<(Timestamp, Option<Timestamp>)> {
    let zone = &app.settings.time_zone;
    let Term { from, until } = grants::parse_term(app, &request.from, &request.until)?;
    let problem = match from {
        None => message!("Enter the day on which the next holders begin."),
        Some(_) if zone.end_of_day(&request.from).is_some_and(|end| end < app.now()) => {
            message!("This date has passed.")
        }
        Some(from) if from > app.now() + MAX_AHEAD => {
            message!("The first day is at most two years ahead.")
        }
        Some(from) => return Ok((from, until)),
    };
    Err(Error::invalid("from", problem))
}

/// Returns each of them once, with the name that was typed.
async fn next_holders<'a>(
    app: &App,
    planner: &Planner<'_>,
    request: &'a Request,
) -> Result<Vec<(&'a str, User)>> {
    if !(1..=MAX_PEOPLE).contains(&request.next.len()) {
        let problem = message!("Choose from 1 to {max} next holders.", max = MAX_PEOPLE);
        return Err(Error::invalid("next", problem));
    }
    let mut next: Vec<(&str, User)> = Vec::new();
    for name in &request.next {
        let user = find(app, planner, "next", name).await?;
        if next.iter().all(|(_, known)| known.id != user.id) {
            next.push((name, user));
        }
    }
    Ok(next)
}

async fn find(app: &App, planner: &Planner<'_>, field: &str, name: &str) -> Result<User> {
    // A preview leaves no trace, and would tell whose an address is by the row that it joins.
    if planner.admin.is_none() && name.contains('@') {
        return Err(Error::invalid(field, message!("Enter usernames here, not addresses.")));
    }
    let found = match (planner.actor, &planner.admin) {
        (Some(actor), None) => match owners::named_user(app, actor, field, name).await {
            Err(Error::Invalid(_)) => None,
            other => Some(other?),
        },
        _ => users::find(app, name).await?,
    };
    let Some(user) = found else {
        let problem = message!("No account has the username or address “{name}”.", name);
        return Err(Error::invalid(field, problem));
    };
    users::require_unmerged(&user)?;
    Ok(user)
}

async fn plan_pass(
    app: &App,
    planner: &Planner<'_>,
    handover: &RoleHandover,
    owned: &[Owned],
    key: &str,
    heir: &str,
) -> Result<Pass> {
    // One answer for what does not exist and what is not the planner's, so that they learn nothing.
    let Some(owned) = owned.iter().find(|owned| owned.key == key) else {
        return Err(Error::refused(message!(
            "“{key}” is not among the things that the outgoing people own and you can pass on.",
            key
        )));
    };
    let mut heir = find(app, planner, "pass", heir).await?;
    if let Some(seat) = handover.seats.iter().find(|seat| seat.user_id == heir.id) {
        if seat.part == Part::Leaves {
            let why =
                message!("{name} is leaving, so pass it to someone else.", name = heir.name());
            return Err(Error::refused(why));
        }
        steps::move_seat(&mut heir, &handover.id, seat, Direction::Forward);
    }
    things::plan(app, owned, &heir, handover.from.max(app.now())).await
}
