//! Admins choose a role's managers, and managers its holders.

use super::Effect;
use crate::model::club::{AccountNo, FOR_GOOD, Power, REGULAR_USER, RoleNo, SessionNo, require};
use crate::model::world::{World, typed_day};
use crate::support::*;

/// Mostly one that has managers, and that `fits`.
pub fn any_committee(world: &World, fits: impl Fn(RoleNo) -> bool) -> Option<RoleNo> {
    let club = &world.club;
    let is_run = |role| club.open_sessions().any(|n| club.is_in_charge(club.sessions[n].who, role));
    world.dice.prefer(club.committees().filter(|&role| fits(role)), |&role| is_run(role))
}

/// A session of someone who may decide on the role, and then mostly no admin, or of someone who
/// may not.
pub fn right_or_wrong_person(world: &World, role: RoleNo) -> Option<(SessionNo, AccountNo)> {
    let club = &world.club;
    let manager = world.session_where(|who| club.is_in_charge(who, role));
    let (session, who) = world.right_or_wrong(|who| club.may_decide(who, role))?;
    let stands_in = club.may_decide(who, role) && !world.dice.one_in(4);
    manager.filter(|_| stands_in).or(Some((session, who)))
}

fn role_to_manage(world: &World) -> Option<RoleNo> {
    let club = &world.club;
    world.good_or_bad(club.committees(), |&role| club.roles[role].power != Power::Admin)
}

pub async fn name_manager(world: &mut World) -> Effect {
    let (role, user) = (role_to_manage(world)?, world.mostly_signed_in_user()?);
    let name = world.club.roles[role].name.clone();
    world.say(format!("An admin lets {} manage {name}.", user.words));
    let path = format!("/api/v1/roles/{name}/managers/{}", user.typed);
    let reply = world.api.call("PUT", &path, json!({})).await;
    world.expect(&reply, |club| {
        require(club.roles[role].power != Power::Admin, "the role has admin power")?;
        club.roles[role].named_managers.push(user.who?);
        Ok(())
    })
}

pub async fn name_managing_role(world: &mut World) -> Effect {
    let role = role_to_manage(world)?;
    let managing = world.dice.pick(world.club.committees().chain([REGULAR_USER]))?;
    let [name, holders] = [role, managing].map(|role| world.club.roles[role].name.clone());
    world.say(format!("An admin lets the holders of {holders} manage {name}."));
    let path = format!("/api/v1/roles/{name}/managing-roles/{holders}");
    let reply = world.api.call("PUT", &path, json!({})).await;
    world.expect(&reply, |club| {
        require(club.roles[role].power != Power::Admin, "the role has admin power")?;
        require(managing != REGULAR_USER, "everyone holds that role")?;
        club.roles[role].managed_by.insert(managing);
        Ok(())
    })
}

pub async fn dismiss_manager(world: &mut World) -> Effect {
    let club = &world.club;
    let role = any_committee(world, |role| club.has_managers(role))?;
    let name = club.roles[role].name.clone();
    let managing = club.committees().filter(|other| club.managing_roles(role).contains(other));
    if let Some(managing) = world.dice.pick(managing).filter(|_| world.dice.one_in(2)) {
        let holders = club.roles[managing].name.clone();
        world.say(format!("An admin stops the holders of {holders} managing {name}."));
        let path = format!("/api/v1/roles/{name}/managing-roles/{holders}");
        let reply = world.api.call("DELETE", &path, json!({})).await;
        return world.expect(&reply, |club| {
            club.roles[role].managed_by.remove(&managing);
            Ok(())
        });
    }
    let (user, who) = world.user_where(|who| club.managing_users(role).contains(&who))?;
    world.say(format!("An admin stops {} managing {name}.", user.words));
    let path = format!("/api/v1/roles/{name}/managers/{}", user.typed);
    let reply = world.api.call("DELETE", &path, json!({})).await;
    world.expect(&reply, |club| {
        let others = club.managing_users(role).into_iter().filter(|&other| other != who);
        club.roles[role].named_managers = others.collect();
        Ok(())
    })
}

pub async fn add_holder(world: &mut World) -> Effect {
    let role = any_committee(world, |_| true)?;
    let (session, actor) = right_or_wrong_person(world, role)?;
    let (user, term) = (world.mostly_signed_in_user()?, world.any_term());
    let name = world.club.roles[role].name.clone();
    world.say(format!("{} adds {} to {name} {term}.", world.actor(session), user.words));
    let (from, until) = (typed_day(term.first), typed_day(term.last));
    let form = [("people", &*user.typed), ("from", &from), ("until", &until)];
    let reply = world.browser_of(session).post(&format!("/committees/{name}/holders"), &form).await;
    world.expect(&reply, |club| {
        club.require_say(actor, role)?;
        club.add_term(user.who?, role, term);
        let left = club.terms(user.who?, role).left_on(club.today());
        require(left.len() <= 3, "that is a fourth separate term")
    })
}

pub async fn renew(world: &mut World) -> Effect {
    let club = &world.club;
    let role = any_committee(world, |role| club.granted(role).next().is_some())?;
    let (session, actor) = right_or_wrong_person(world, role)?;
    let who = world.dice.prefer(club.present(), |who| club.granted(role).any(|own| own == *who))?;
    let last = Some(world.any_last_day()).filter(|&last| last != FOR_GOOD)?;
    let (name, last_day) = (club.roles[role].name.clone(), typed_day(last));
    world.say(format!("{} renews account {who} in {name} to {last_day}.", world.actor(session)));
    let form = [("holder.0", world.id_of(who)), ("last_day", &last_day)];
    let path = format!("/committees/{name}/renew?confirmed");
    let reply = world.browser_of(session).post(&path, &form).await;
    world.expect(&reply, |club| {
        club.require_say(actor, role)?;
        club.renew(who, role, last)
    })
}

pub async fn remove_holder(world: &mut World) -> Effect {
    let club = &world.club;
    let role = any_committee(world, |role| club.granted(role).next().is_some())?;
    let (session, actor) = right_or_wrong_person(world, role)?;
    let who = world.dice.pick(club.granted(role))?;
    let name = club.roles[role].name.clone();
    world.say(format!("{} removes account {who} from {name}.", world.actor(session)));
    let path = format!("/committees/{name}/holders/{}/remove?confirmed", world.id_of(who));
    let reply = world.browser_of(session).post(&path, &[]).await;
    world.expect(&reply, |club| {
        club.require_say(actor, role)?;
        club.set_terms(who, role, Vec::new());
        Ok(())
    })
}
