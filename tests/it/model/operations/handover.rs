//! Planning a handover, calling it off, and its day.

use std::collections::BTreeSet;

use super::Effect;
use super::committees::{any_committee, right_or_wrong_person};
use crate::model::club::{AccountNo, Club, RoleNo, Term, Thing};
use crate::model::world::{World, typed_day};
use crate::support::*;

/// What the role's holders own.
fn their_things(club: &Club, role: RoleNo) -> impl Iterator<Item = Thing> {
    let things = club.open_sites().map(Thing::Site).chain(club.committees().map(Thing::Role));
    things.filter(move |&thing| {
        club.office_holders(role).any(|who| club.sharers(thing).contains(&who))
    })
}

fn key_of(club: &Club, thing: Thing) -> String {
    match thing {
        Thing::Site(site) => format!("site:{}.club.example", club.sites[site].name),
        Thing::Role(role) => format!("role:{}", club.roles[role].name),
    }
}

pub async fn plan(world: &mut World) -> Effect {
    let club = &world.club;
    let role = any_committee(world, |role| club.office_holders(role).next().is_some())?;
    let (session, planner) = right_or_wrong_person(world, role)?;
    let heir = world.dice.pick(club.present())?;
    let stays_on = world.dice.pick(club.office_holders(role)).filter(|_| world.dice.one_in(4));
    let next: BTreeSet<_> = [heir].into_iter().chain(stays_on).collect();
    let first = club.today() + world.dice.pick([0, 1, 1, 4])?;
    let term = Term { first, last: world.any_last_day_from(first) };
    let thing = world.dice.pick(their_things(club, role)).filter(|_| !world.dice.one_in(4));

    let name = club.roles[role].name.clone();
    let key = thing.map(|thing| key_of(club, thing));
    world.say(format!("{} hands {name} to the accounts {next:?} {term}.", world.actor(session)));
    // Only admins may name people by address here.
    let name_of = |who: AccountNo| match world.name(who).typed {
        address if address.contains('@') => world.club.accounts[who].username.clone(),
        other => other,
    };
    let typed: Vec<_> = next.iter().copied().map(name_of).collect();
    let mut form = vec![
        ("next", typed.join("\n")),
        ("from", typed_day(term.first)),
        ("until", typed_day(term.last)),
    ];
    if let Some(key) = key {
        world.note(&format!("{key} is to pass to account {heir}."));
        form.extend([("thing.0", key), ("heir.0", world.id_of(heir).to_owned())]);
    }

    let path = format!("/committees/{name}/handover");
    let mut form: Vec<_> = form.iter().map(|(field, value)| (*field, value.as_str())).collect();
    let mut reply = world.browser_of(session).post(&path, &form).await;
    if reply.status == 200 {
        let seen = capture(&reply.body, r#"name="seen" value="([^"]+)""#);
        form.push(("seen", &seen));
        reply = world.browser_of(session).post(&path, &form).await;
    }
    let gift = thing.map(|thing| (thing, heir));
    world.expect(&reply, |club| club.hand_over(planner, role, &next, term, gift))
}

pub async fn call_off(world: &mut World) -> Effect {
    let role = any_committee(world, |role| world.club.handover_of(role).is_some())?;
    let (session, caller) = right_or_wrong_person(world, role)?;
    let name = world.club.roles[role].name.clone();
    world.say(format!("{} calls off the handover of {name}.", world.actor(session)));
    let path = format!("/committees/{name}/handover/call-off");
    let reply = world.browser_of(session).post(&path, &[]).await;
    world.expect(&reply, |club| club.call_off(caller, role))
}

/// Plain waiting would seldom come before the handover is called off.
pub async fn wait_for_the_day(world: &mut World) -> Effect {
    let role = any_committee(world, |role| world.club.handover_of(role).is_some())?;
    let day = world.club.handover_of(role)?.day;
    world.pass_to(day);
    world.say(format!("The clock moves on to {}, the day of a handover.", typed_day(day)));
    Some(())
}

/// The server does this in the background, a moment after the day has begun.
pub async fn finish_due(world: &mut World) {
    for role in world.club.finish_handovers() {
        if world.club.is_in_force(role) {
            let path = format!("/api/v1/roles/{}/handover", world.club.roles[role].name);
            let is_done =
                async || world.api.get(&path).await.json()["planned"].is_null().then_some(());
            eventually("the handover to finish", is_done).await;
        }
    }
}
