//! Making, using and revoking join links.

use super::{Effect, sign_in};
use crate::model::club::{Address, FOR_GOOD, JoinLink, Power, REGULAR_USER, RoleNo, require};
use crate::model::world::{World, text, typed_day};
use crate::support::*;

/// In the console, or by the admin's script.
pub async fn create(world: &mut World) -> Effect {
    let club = &world.club;
    let administers = |role: RoleNo| club.roles[role].power == Power::Admin;
    let role =
        world.dice.prefer(club.roles_in_force(), |&role| administers(role) == world.seeks_refusal);
    let role = role.filter(|&role| role != REGULAR_USER);
    let role = role.map(|role| (role, world.any_last_day()));
    let last_day = world.any_last_day();
    let most_uses = world.dice.pick([None, Some(1), Some(2)])?;
    let maker = world.admin_or_not().filter(|_| !world.dice.one_in(3));

    let name = role.map(|(role, _)| club.roles[role].name.clone());
    let roles_until = typed_day(role.map_or(FOR_GOOD, |(_, last)| last));
    let until = typed_day(last_day);
    let body = json!({
        "roles": Vec::from_iter(&name), "roles_until": roles_until, "until": until, "uses": most_uses,
    });
    let actor = maker.map_or("An admin".into(), |(session, _)| world.actor(session));
    world.say(format!("{actor} makes join link {}: {body}.", club.join_links.len()));
    let reply = match maker {
        None => world.api.post_json("/api/v1/join-links", body).await,
        Some((session, _)) => {
            let uses = most_uses.map_or(String::new(), |uses: usize| uses.to_string());
            let form = [
                ("roles", name.as_deref().unwrap_or_default()),
                ("roles_until", &roles_until),
                ("until", &until),
                ("uses", &uses),
            ];
            world.browser_of(session).post("/admin/join-links/new", &form).await
        }
    };
    let maker = maker.map(|(_, who)| who);
    world.expect(&reply, |club| {
        maker.map_or(Ok(()), |who| club.require_admin(who))?;
        let administers = role.is_some_and(|(role, _)| club.roles[role].power == Power::Admin);
        require(!administers, "the role has admin power")?;
        let makes_managers = role.is_some_and(|(role, _)| club.makes_managers(role));
        require(most_uses.is_some() || !makes_managers, "anyone could become a manager")
    })?;

    let newest = world.api.get("/api/v1/join-links").await.json()["items"][0].take();
    world.club.join_links.push(JoinLink {
        id: text(&newest["id"]),
        path: text(&newest["url"]).replace(ORIGIN, ""),
        role,
        last_day,
        most_uses,
        maker,
        users: Vec::new(),
        revoked: false,
    });
    Some(())
}

fn any_link(world: &World) -> Option<usize> {
    world.good_or_bad(0..world.club.join_links.len(), |&number| world.club.link_works(number))
}

pub async fn revoke(world: &mut World) -> Effect {
    let number = world.dice.pick(0..world.club.join_links.len())?;
    let (session, who) = world.admin_or_not()?;
    world.say(format!("{} revokes join link {number}.", world.actor(session)));
    let path = format!("/admin/join-links/{}/revoke?confirmed", world.club.join_links[number].id);
    let reply = world.browser_of(session).post(&path, &[]).await;
    world.expect(&reply, |club| {
        club.require_admin(who)?;
        club.join_links[number].revoked = true;
        Ok(())
    })
}

/// Only the count shows whether a link was used, since its page also leads an earlier user home.
async fn uses(world: &World, number: usize) -> Value {
    let path = format!("/api/v1/join-links/{}", world.club.join_links[number].id);
    world.api.get(&path).await.expect(200).json()["used"].take()
}

pub async fn press_join(world: &mut World) -> Effect {
    let (number, (session, who)) = (any_link(world)?, world.any_session()?);
    world.say(format!("{} uses join link {number}.", world.actor(session)));
    let link = &world.club.join_links[number];
    let reply = world.browser_of(session).post(&link.path, &[]).await;
    let is_counted = uses(world, number).await != link.users.len();
    world.expect_that(is_counted, &reply, |club| club.use_link(number, who))
}

pub async fn as_newcomer(world: &mut World) -> Effect {
    sign_in_by(world, world.free_address()?).await
}

pub async fn as_member(world: &mut World) -> Effect {
    sign_in_by(world, world.mostly_taken_address()).await
}

/// It takes effect if the link is used. Without that, they may still be signed in.
async fn sign_in_by(world: &mut World, address: Address) -> Effect {
    let number = any_link(world)?;
    let JoinLink { users, .. } = world.club.join_links[number].clone();
    world.say(format!("Someone opens join link {number}, and signs in by mail as {address}@."));
    if !world.club.link_works(number) {
        world.note_refusal("the link has ended");
    }
    let code = sign_in::request_code(world, address, Some(number)).await?;
    sign_in::enter_code(world, code).await?;
    (world.club.join_links[number].users != users).then_some(())
}

/// The link may end before the code is typed.
pub async fn ask_for_code(world: &mut World) -> Effect {
    let (number, address) = (any_link(world)?, world.mostly_free_address());
    world.say(format!("Someone opens join link {number} as {address}@, and keeps the code."));
    sign_in::request_code(world, address, Some(number)).await.map(drop)
}
