//! Refuses a change that would leave the club without an admin who can sign in.
//!
//! The admins' terms count together: one who begins on the day that another leaves is no lock-out.

use std::slice::from_ref;
use std::time::Duration;

use crate::model::base::role_index::RoleIndex;
use crate::model::id::UserId;
use crate::model::sessions::Strength;
use crate::model::time::Timestamp;
use crate::model::users::cover::{Cover, Reach};
use crate::model::users::grant::Term;

use crate::model::message::{Message, message};
use crate::model::sites::role::{Power, Role};
use crate::model::users::User;
use crate::service::base::admin::Asker;
use crate::service::base::role_index;
use crate::service::{App, Error, Result};
use crate::store::records::{GRANT, Lock};
use crate::store::{Query, Union};

/// How long the lock of `in_turn` lasts if its holder dies.
const LOCK_LIFETIME: Duration = Duration::from_secs(30);

const LOCK_ATTEMPTS: u32 = 30;

const LOCK_RETRY_AFTER: Duration = Duration::from_millis(100);

/// The one refusal here that waiting mends.
pub(in crate::service) const UNDER_WAY: Message =
    message!("Another change to the administrators is under way. Try again in a minute.");

fn is_admin(app: &App, role_index: &RoleIndex, user: &User) -> bool {
    role_index.power(user, app.now()) == Power::Admin
}

/// Whether the club can count on the user: they have signed in, and still can.
fn can_sign_in(app: &App, user: &User) -> bool {
    !user.invited && !user.disabled && app.settings.has_way_in(user)
}

fn is_working_admin(app: &App, role_index: &RoleIndex, user: &User) -> bool {
    can_sign_in(app, user) && is_admin(app, role_index, user)
}

/// Returns the running and coming terms of the user's grants that administer.
fn granted_terms<'a>(app: &App, role_index: &'a RoleIndex, user: &User) -> Vec<(&'a Role, Term)> {
    let mut terms = Vec::new();
    for role in admin_roles(role_index) {
        let unended = user.terms(&role.id).filter(|term| !term.has_ended(app.now()));
        terms.extend(unended.map(|term| (role, term)));
    }
    terms
}

/// Returns the times from now on at which the club can count on the user as its admin.
fn admin_terms(app: &App, role_index: &RoleIndex, user: &User) -> Vec<Term> {
    if !can_sign_in(app, user) {
        return Vec::new();
    }
    let granted = granted_terms(app, role_index, user);
    let mut terms: Vec<Term> = granted.into_iter().map(|(_, term)| term).collect();
    if !is_admin(app, role_index, user) {
        return terms;
    }

    // A filter or a provider may make them one too. A provider's word that can lapse holds only for now.
    let mut without_grants = User { grants: Vec::new(), ..user.clone() };
    if is_admin(app, role_index, &without_grants) {
        without_grants.outside_accounts.retain(|account| !role_index.vouching.must_end(account));
        let lasts = is_admin(app, role_index, &without_grants);
        terms.push(if lasts { Term::LASTING } else { Term { from: None, until: Some(app.now()) } });
    }
    terms
}

/// Whether the user is an admin in the strongest session that they can open. An API key or a join
/// link works only while this holds of its maker.
pub(in crate::service) fn can_administer(app: &App, role_index: &RoleIndex, user: &User) -> bool {
    let strength = if user.second_step.is_on() { Strength::TwoSteps } else { Strength::OneStep };
    let counts = |role: &str| app.settings.login.carries(strength, role);
    role_index.power_among(user, app.now(), counts) == Power::Admin
}

fn admin_roles(role_index: &RoleIndex) -> impl Iterator<Item = &Role> {
    role_index.club_roles().filter(|role| role.power == Power::Admin)
}

/// Walks the users who have a grant of a role that administers.
fn granted<'a>(app: &'a App, role_index: &RoleIndex) -> Union<'a, User> {
    let holders =
        |role: &Role| Query { key: Some((GRANT, role.id.to_string())), ..Query::default() };
    let queries = admin_roles(role_index).map(holders).collect();
    app.store.walk_any(queries)
}

/// Walks the users who could be admins by a filter or a provider. That is every user, or nobody if
/// the roles that administer can only be granted.
fn ungranted<'a>(app: &'a App, role_index: &RoleIndex) -> Union<'a, User> {
    let needs_grant = admin_roles(role_index).all(|role| role.is_granted_only());
    let queries = if needs_grant { Vec::new() } else { vec![Query::default()] };
    app.store.walk_any(queries)
}

/// Returns whether an enabled user has been granted a role that administers.
pub(in crate::service) async fn is_granted(app: &App) -> Result<bool> {
    let role_index = role_index::current(app).await?;
    let mut users = granted(app, &role_index);
    while let Some(user) = users.next().await? {
        if is_admin(app, &role_index, &user) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Returns every admin who can sign in.
pub(in crate::service) async fn all(app: &App) -> Result<Vec<User>> {
    first(app, usize::MAX, |_| true).await
}

/// Returns up to `max` admins who can sign in, and whom `is_wanted` accepts.
pub(in crate::service) async fn first(
    app: &App,
    max: usize,
    is_wanted: impl Fn(&User) -> bool,
) -> Result<Vec<User>> {
    let role_index = role_index::current(app).await?;
    let mut admins: Vec<User> = Vec::new();
    for mut users in [granted(app, &role_index), ungranted(app, &role_index)] {
        while admins.len() < max
            && let Some(user) = users.next().await?
        {
            if is_working_admin(app, &role_index, &user)
                && is_wanted(&user)
                && admins.iter().all(|known| known.id != user.id)
            {
                admins.push(user);
            }
        }
    }
    Ok(admins)
}

/// Returns the terms of all admins, leaving out the users in `except`. It stops once they last for good.
async fn cover(app: &App, role_index: &RoleIndex, except: &[User]) -> Result<Cover> {
    let mut cover = Cover::starting(app.now());
    for mut users in [granted(app, role_index), ungranted(app, role_index)] {
        while cover.reach() < Reach::Lasting
            && let Some(user) = users.next().await?
        {
            if except.iter().all(|left_out| left_out.id != user.id) {
                cover.add(admin_terms(app, role_index, &user));
            }
        }
    }
    Ok(cover)
}

/// Whether the club will always have an admin who can sign in.
pub(in crate::service) async fn one_lasts(app: &App) -> Result<bool> {
    let role_index = role_index::current(app).await?;
    Ok(cover(app, &role_index, &[]).await?.reach() == Reach::Lasting)
}

/// The day on which the club's last admin leaves, and the role that they have until then.
pub(in crate::service) struct LastTerm {
    pub role: String,
    pub until: Timestamp,
}

/// Says when the grants of the club's admins run out, if that is by `horizon` and nobody is left then.
pub(in crate::service) async fn running_out(
    app: &App,
    horizon: Timestamp,
) -> Result<Option<LastTerm>> {
    let role_index = role_index::current(app).await?;
    let mut terms = Vec::new();
    let mut users = granted(app, &role_index);
    while let Some(user) = users.next().await? {
        if can_sign_in(app, &user) {
            terms.extend(granted_terms(app, &role_index, &user));
        }
    }
    let mut cover = Cover::starting(app.now());
    cover.add(terms.iter().map(|(_, term)| *term));
    let until = match cover.reach() {
        Reach::Until(until) if until <= horizon => until,
        _ => return Ok(None),
    };

    // Whoever is an admin by a filter or a provider stays one, as long as they keep signing in.
    let mut users = ungranted(app, &role_index);
    while let Some(user) = users.next().await? {
        if is_working_admin(app, &role_index, &User { grants: Vec::new(), ..user }) {
            return Ok(None);
        }
    }
    let last = terms.iter().find(|(_, term)| term.until == Some(until));
    Ok(last.map(|(role, _)| LastTerm { role: role.name.clone(), until }))
}

/// Refuses a change that leaves the club with no admin, or with no lasting one in the place of one that
/// was. Shortening a term that ends anyway is allowed, and the overview warns of it.
fn require_as_good(had: Reach, left: Reach) -> Result<()> {
    match (had, left) {
        (Reach::Until(_) | Reach::Lasting, Reach::Nobody) => Err(Error::refused(message!(
            "This would remove the last administrator who can sign in. Make someone else one first, and have them sign in."
        ))),
        (Reach::Lasting, Reach::Until(_)) => Err(Error::refused(message!(
            "This would remove the last administrator whose role has no end date, so one day there would be none. Make someone else one, with no date, first."
        ))),
        _ => Ok(()),
    }
}

fn ask_first() -> Error {
    Error::Unsure {
        question: message!("Give up your admin role?"),
        consequence: message!(
            "After this change you are no longer an administrator. Only another administrator can make you one again."
        ),
    }
}

/// Carries out `act`, unless that would remove the last admin. `effect` does to a copy of the user
/// what `act` will do to the stored one.
pub(in crate::service) async fn keeping_one<T>(
    app: &App,
    asker: Asker<'_>,
    user: &User,
    effect: impl Fn(&mut User),
    act: impl Future<Output = Result<T>>,
) -> Result<T> {
    let role_index = role_index::current(app).await?;
    if !is_admin(app, &role_index, user) && granted_terms(app, &role_index, user).is_empty() {
        return act.await;
    }

    let guarded = async {
        // Read again, or two changes to one admin could each count on what the other takes away.
        let before: User = app.store.get(&user.id).await?.ok_or(Error::NotFound)?;
        let mut after = before.clone();
        effect(&mut after);

        check_user(app, asker, &before, &after).await?;
        act.await
    };
    in_turn(app, Box::pin(guarded)).await
}

/// Returns how far the club's admins reach with these users as they are, and as they would be.
async fn reach_around(app: &App, before: &[User], after: &[User]) -> Result<(Reach, Reach)> {
    let role_index = role_index::current(app).await?;
    let others = cover(app, &role_index, before).await?;
    let with = |users: &[User]| {
        let mut cover = others.clone();
        cover.add(users.iter().flat_map(|user| admin_terms(app, &role_index, user)));
        cover.reach()
    };
    Ok((with(before), with(after)))
}

/// Refuses a change to a user that leaves the club worse off for admins. Asks first if they are giving
/// up their own admin role.
async fn check_user(app: &App, asker: Asker<'_>, before: &User, after: &User) -> Result<()> {
    let role_index = role_index::current(app).await?;
    let keeps = admin_terms(app, &role_index, after);
    if !keeps.contains(&Term::LASTING) && keeps != admin_terms(app, &role_index, before) {
        let (had, left) = reach_around(app, from_ref(before), from_ref(after)).await?;
        require_as_good(had, left)?;
    }

    if asker == Some(&before.id) && !is_admin(app, &role_index, after) {
        return Err(ask_first());
    }
    Ok(())
}

/// Refuses a change to all these users at once that leaves the club worse off for admins. Call this
/// inside `in_turn`.
pub(in crate::service) async fn check_all(
    app: &App,
    before: &[User],
    effect: impl Fn(&mut User),
) -> Result<()> {
    let mut after = before.to_vec();
    after.iter_mut().for_each(effect);
    let (had, left) = reach_around(app, before, &after).await?;
    require_as_good(had, left)
}

/// Whether the club counts on the user as its admin, now or later.
pub(in crate::service) fn is_counted_on(app: &App, role_index: &RoleIndex, user: &User) -> bool {
    !admin_terms(app, role_index, user).is_empty()
}

/// Returns those for whom `keeping_one` would refuse, if `effect` were done to each of these in turn.
pub(in crate::service) async fn who_must_stay(
    app: &App,
    admins: &[User],
    effect: impl Fn(&mut User),
) -> Result<Vec<UserId>> {
    if admins.is_empty() {
        return Ok(Vec::new());
    }
    let role_index = role_index::current(app).await?;
    let others = cover(app, &role_index, admins).await?;
    let reach = |terms: &[Vec<Term>]| {
        let mut cover = others.clone();
        cover.add(terms.iter().flatten().copied());
        cover.reach()
    };

    let mut terms: Vec<_> = admins.iter().map(|user| admin_terms(app, &role_index, user)).collect();
    let mut staying = Vec::new();
    for (place, admin) in admins.iter().enumerate() {
        let had = reach(&terms);
        let mut after = admin.clone();
        effect(&mut after);
        terms[place] = admin_terms(app, &role_index, &after);
        if require_as_good(had, reach(&terms)).is_err() {
            terms[place] = admin_terms(app, &role_index, admin);
            staying.push(admin.id.clone());
        }
    }
    Ok(staying)
}

/// Like `check_user`, for a handover. `after` holds its people as it would leave them, and `day` is when
/// the next holders begin. Call this inside `in_turn`.
pub(in crate::service) async fn check_users(
    app: &App,
    after: &[User],
    day: Timestamp,
) -> Result<()> {
    let mut before = Vec::new();
    for user in after {
        before.extend(app.store.get::<User>(&user.id).await?);
    }
    let (had, left) = reach_around(app, &before, after).await?;
    if left < had && left < Reach::Until(day.max(app.now())) {
        return Err(Error::refused(message!(
            "This would remove the last administrator who can sign in. Have one of the next holders sign in first, or let someone stay on."
        )));
    }
    require_as_good(had, left)
}

/// Carries out `act`, which shuts the user out. Returns `None` instead if nobody else could then
/// administer. This asks for less than `keeping_one`: any admin will do, even for a term.
pub(in crate::service) async fn unless_last<T>(
    app: &App,
    user: &User,
    act: impl Future<Output = Result<T>>,
) -> Result<Option<T>> {
    let guarded = async {
        let role_index = role_index::current(app).await?;
        let is_last = is_working_admin(app, &role_index, user)
            && cover(app, &role_index, from_ref(user)).await?.reach() == Reach::Nobody;
        if is_last {
            return Ok(None);
        }
        Ok(Some(act.await?))
    };
    in_turn(app, Box::pin(guarded)).await
}

/// Refuses a change to the roles themselves that would remove the last admin. `after` is the role
/// index as the change would leave it. Call this inside `in_turn`.
pub(in crate::service) async fn check_roles(
    app: &App,
    asker: Asker<'_>,
    after: &RoleIndex,
) -> Result<()> {
    let left = cover(app, after, &[]).await?.reach();
    let before = role_index::current(app).await?;
    let had = cover(app, &before, &[]).await?.reach();
    require_as_good(had, left)?;

    if let Some(asker_id) = asker
        && let Some(user) = app.store.get::<User>(asker_id).await?
        && !is_admin(app, after, &user)
    {
        return Err(ask_first());
    }
    Ok(())
}

/// Carries out `act` under a lock that all instances share, so that two admins cannot remove each
/// other at once.
pub(in crate::service) async fn in_turn<T>(
    app: &App,
    act: impl Future<Output = Result<T>>,
) -> Result<T> {
    for _ in 0..LOCK_ATTEMPTS {
        let lock = Lock {
            id: "admins".into(),
            holder: app.new_id(),
            expires_at: Some(app.now() + LOCK_LIFETIME),
        };
        if app.store.ensure(&lock).await? {
            // Whoever had the lock before may have changed the roles within the last second.
            app.role_index.invalidate();
            let outcome = act.await;
            app.store.take::<Lock>(&lock.id).await?;
            return outcome;
        }
        tokio::time::sleep(LOCK_RETRY_AFTER).await;
    }
    Err(Error::refused(UNDER_WAY))
}
