//! A handover as the page, the API and the command line show it.

use serde::Serialize;
use utoipa::ToSchema;

use super::Planner;
use super::plan::{self, Plan};
pub use super::things::Kind;
use super::things::{self, Owned};
use crate::model::club::handover::{Part, RoleHandover, Seat, Stage};
use crate::model::id::UserId;
use crate::model::message::{Message, message};
use crate::model::sites::role::Power;
use crate::model::users::User;
use crate::service::base::api_time::Time;
use crate::service::base::role_index;
use crate::service::{App, Result, users};

#[derive(Serialize, ToSchema)]
#[schema(as = HandoverOverview)]
pub struct Overview {
    pub role: String,
    /// Its title, or else its name.
    pub title: String,
    /// Whether a filter or an outside account gives the role too. A handover changes only grants.
    #[serde(skip)]
    pub has_rule: bool,
    /// Those whose term is running or yet to begin.
    pub holders: Vec<PresentHolder>,
    /// The handover that waits for its day.
    pub planned: Option<HandoverView>,
    #[serde(skip)]
    pub may_call_off: bool,
}

#[derive(Serialize, ToSchema)]
pub struct PresentHolder {
    pub id: String,
    pub username: String,
    pub name: String,
    #[schema(value_type = String)]
    pub term: Message,
    /// What they own, as far as the caller may pass it on.
    pub owns: Vec<ThingView>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Handover)]
pub struct HandoverView {
    /// When the next holders begin.
    pub from: Time,
    pub until: Option<Time>,
    pub people: Vec<SeatView>,
    /// What the outgoing people own, as far as the caller may pass it on.
    pub things: Vec<ThingView>,
    /// Tells whether the holders are still those of a preview.
    #[serde(skip)]
    pub fingerprint: String,
    /// Whether it takes effect at once, and so cannot be called off.
    #[serde(skip)]
    pub is_immediate: bool,
    /// Whether the caller is among the outgoing people.
    #[serde(skip)]
    pub is_caller_leaving: bool,
    #[serde(skip)]
    pub is_admin_role: bool,
}

#[derive(Serialize, ToSchema)]
#[schema(as = HandoverPerson)]
pub struct SeatView {
    /// A username. In a manager's preview, a newcomer is named as they were typed.
    pub user: String,
    pub name: String,
    pub part: Part,
    /// Their term after the handover, in words.
    #[schema(value_type = String)]
    pub term: Message,
    /// Whether they are disabled or have never signed in. Only an admin is told.
    #[serde(skip)]
    pub is_absent: bool,
    /// Whether someone changed their term after the handover was planned. `term` is then the new one.
    #[serde(skip)]
    pub is_changed: bool,
}

#[derive(Serialize, ToSchema)]
#[schema(as = OwnedThing)]
pub struct ThingView {
    /// What `pass` calls it, such as `site:wiki.club.example`.
    pub key: String,
    pub kind: Kind,
    pub title: String,
    /// The name of the person that it passes to.
    pub to: Option<String>,
    #[serde(skip)]
    pub owner_names: Vec<String>,
}

impl ThingView {
    fn of(owned: &Owned) -> Self {
        let Owned { key, kind, title, .. } = owned.clone();
        Self { key, kind, title, to: None, owner_names: Vec::new() }
    }
}

pub(super) async fn overview(
    app: &App,
    planner: &Planner<'_>,
    stored: Option<RoleHandover>,
) -> Result<Overview> {
    let role = planner.role();
    let mut people = plan::holders(app, &role.id).await.or_else(|error| match stored {
        // The outgoing and the next holders together can be too many to list.
        Some(_) => Ok(Vec::new()),
        None => Err(error),
    })?;
    people.sort_by_key(|user| user.name().to_lowercase());
    let owned = things::owned_by(app, planner, &people).await?;

    let holder = |user: &User| {
        let own = owned.iter().filter(|owned| owned.owners.contains(&user.id));
        let term = user.term_at(&role.id, app.now()).unwrap_or_default();
        PresentHolder {
            id: user.id.to_string(),
            username: user.username.clone(),
            name: user.name(),
            term: term.describe(app.now(), &app.settings.time_zone),
            owns: own.map(ThingView::of).collect(),
        }
    };
    let planned = match &stored {
        Some(handover) => Some(of_stored(app, planner, handover).await?),
        None => None,
    };
    Ok(Overview {
        role: role.name.clone(),
        title: role_index::current(app).await?.title(role).to_owned(),
        has_rule: !role.is_granted_only(),
        holders: people.iter().map(holder).collect(),
        may_call_off: stored.is_some_and(|handover| planner.may_call_off(&handover)),
        planned,
    })
}

pub(super) async fn of_stored(
    app: &App,
    planner: &Planner<'_>,
    handover: &RoleHandover,
) -> Result<HandoverView> {
    let mut outgoing = Vec::new();
    for seat in handover.seats.iter().filter(|seat| seat.part == Part::Leaves) {
        outgoing.extend(users::by_any_id(app, &seat.user_id).await?);
    }
    let owned = things::owned_by(app, planner, &outgoing).await?;
    let plan = Plan { handover: handover.clone(), owned, typed_names: Default::default() };
    of_plan(app, planner, &plan).await
}

pub(super) async fn of_plan(app: &App, planner: &Planner<'_>, plan: &Plan) -> Result<HandoverView> {
    let handover = &plan.handover;
    let mut people = Vec::new();
    let mut is_caller_leaving = false;
    for seat in &handover.seats {
        let Some(user) = users::by_any_id(app, &seat.user_id).await? else { continue };
        let is_caller = planner.actor.is_some_and(|actor| actor.user.id == user.id);
        is_caller_leaving |= is_caller && seat.part == Part::Leaves;
        people.push(seat_view(app, planner, plan, seat, &user));
    }
    people.sort_by_key(|person| person.part);

    let mut things = Vec::new();
    for owned in &plan.owned {
        let mut view = ThingView::of(owned);
        for id in &owned.owners {
            view.owner_names.extend(name_of(app, id).await?);
        }
        if let Some(pass) = handover.passes.iter().find(|pass| pass.thing == owned.thing) {
            view.to = name_of(app, &pass.to).await?;
        }
        things.push(view);
    }
    Ok(HandoverView {
        from: Time(handover.from),
        until: handover.until.map(Time),
        people,
        things,
        fingerprint: plan.fingerprint(),
        is_immediate: handover.from <= app.now(),
        is_caller_leaving,
        is_admin_role: planner.role().power == Power::Admin,
    })
}

async fn name_of(app: &App, id: &UserId) -> Result<Option<String>> {
    Ok(users::by_any_id(app, id).await?.map(|user| user.name()))
}

fn seat_view(app: &App, planner: &Planner<'_>, plan: &Plan, seat: &Seat, user: &User) -> SeatView {
    let is_admin = planner.admin.is_some();
    // A preview leaves no trace, so it must not tell a manager the name behind a username.
    let typed = plan.typed_names.get(&user.id).filter(|_| !is_admin);
    let mut term = match seat.after.last() {
        Some(term) => term.describe(app.now(), &app.settings.time_zone),
        None => message!("Their term is taken back"),
    };
    if seat.part == Part::Leaves && seat.after.last().is_some_and(|term| term.has_ended(app.now()))
    {
        term = message!("Loses the role at once");
    }
    let role_id = &planner.role().id;
    let is_written = plan.handover.stage != Stage::Beginning;
    let is_changed = is_written && !user.terms(role_id).eq(seat.after.iter().copied());
    if is_changed {
        term = match user.terms(role_id).last() {
            Some(present) => present.describe(app.now(), &app.settings.time_zone),
            None => message!("Was removed from the role"),
        };
    }
    SeatView {
        is_changed,
        user: typed.cloned().unwrap_or_else(|| user.username.clone()),
        name: typed.cloned().unwrap_or_else(|| user.name()),
        part: seat.part,
        term,
        is_absent: is_admin && (user.disabled || user.invited),
    }
}
