//! Asking for access, and the answers.

use super::Effect;
use super::committees::{any_committee, right_or_wrong_person};
use crate::model::club::{Answer, Power, Request, Term, require};
use crate::model::world::{World, text, typed_day};

/// For the role of the site's path rule, or for a club role that its middleware names.
pub async fn ask(world: &mut World) -> Effect {
    let club = &world.club;
    let site = world.dice.pick(club.open_sites())?;
    let host = format!("{}.club.example", club.sites[site].name);
    let by_rule = club.sites[site].rule.filter(|_| world.dice.one_in(2));
    let role = by_rule.or_else(|| any_committee(world, |_| true))?;
    let name = club.roles[role].name.clone();
    let page = match by_rule {
        Some(_) => format!("/access?serviceURL=https://{host}/private"),
        None => format!("/access?role={name}&serviceURL=https://{host}/app"),
    };
    let (session, who) = world.right_or_wrong(|who| !club.holds(who, role))?;
    // An eleventh in one hour would meet a rate limit, and the model leaves those out.
    (club.requests.iter().filter(|request| request.asker == who).count() < 10).then_some(())?;
    let number = club.requests.len();
    world.say(format!("{} makes request {number}, for {name} at {host}.", world.actor(session)));
    let reply = world.browser_of(session).post(&page, &[("note", "I take the minutes")]).await;

    // The form leads back to its page whether or not there was anything to ask for.
    let listed = world.api.get("/api/v1/requests").await.expect(200).json();
    let mut ids = listed["items"].as_array().unwrap().iter().map(|request| text(&request["id"]));
    let id = ids.find(|id| world.club.requests.iter().all(|known| known.id != *id));
    world.expect_that(id.is_some(), &reply, |club| {
        require(club.is_in_force(role), "the role is gone")?;
        require(!club.holds(who, role), "they hold the role")?;
        require(club.roles[role].power != Power::Admin, "the role has admin power")?;
        require(club.request_in_the_way(who, role).is_none(), "they have asked already")?;
        let id = id.unwrap_or_default();
        club.requests.push(Request { id, asker: who, role, site, asked: club.now, answer: None });
        Ok(())
    })
}

/// Mostly one that waits. With none that does, it is seldom worth a step.
fn any_request(world: &World) -> Option<(usize, Request)> {
    let club = &world.club;
    let number = world.dice.prefer(0..club.requests.len(), |&n| club.request_waits(n))?;
    (club.request_waits(number) || world.dice.one_in(6))
        .then(|| (number, club.requests[number].clone()))
}

pub async fn approve(world: &mut World) -> Effect {
    let (number, Request { id, asker, role, .. }) = any_request(world)?;
    let (session, actor) = right_or_wrong_person(world, role)?;
    let term = Term::through(world.any_last_day());
    world.say(format!("{} approves request {number} {term}.", world.actor(session)));
    let form = [("until", &*typed_day(term.last))];
    let reply = world.browser_of(session).post(&format!("/requests/{id}/approve"), &form).await;
    world.expect(&reply, |club| {
        club.answer_request(number, Answer::Approved)?;
        club.require_say(actor, role)?;
        let who = club.heir(asker).unwrap();
        require(!club.accounts[who].disabled, "the asker is disabled")?;
        require(club.roles[role].power != Power::Admin, "the role has admin power")?;
        club.add_term(who, role, term);
        Ok(())
    })
}

pub async fn decline(world: &mut World) -> Effect {
    let (number, Request { id, role, .. }) = any_request(world)?;
    let (session, actor) = right_or_wrong_person(world, role)?;
    world.say(format!("{} declines request {number}.", world.actor(session)));
    let reply = world.browser_of(session).post(&format!("/requests/{id}/decline"), &[]).await;
    world.expect(&reply, |club| {
        club.answer_request(number, Answer::Declined { at: club.now })?;
        club.require_say(actor, role)
    })
}

pub async fn withdraw(world: &mut World) -> Effect {
    let (number, Request { id, asker, .. }) = any_request(world)?;
    let (session, actor) = world.right_or_wrong(|who| world.club.heir(asker) == Some(who))?;
    world.say(format!("{} withdraws request {number}.", world.actor(session)));
    let reply = world.browser_of(session).post(&format!("/requests/{id}/withdraw"), &[]).await;
    world.expect(&reply, |club| {
        club.answer_request(number, Answer::Withdrawn)?;
        require(club.heir(asker) == Some(actor), "it is not their request")
    })
}
