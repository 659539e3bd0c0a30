//! What admins do to accounts.

use reqwest::Method;

use super::choices::Named;
use super::{Effect, joining};
use crate::model::club::{Address, ApiKey, Chooser, Power, Term, require};
use crate::model::world::World;
use crate::support::*;

const TEAMS: [&str; 2] = ["board", "crew"];

/// Calls the API at `/api/v1/users/{user}{rest}`.
pub async fn call(world: &World, method: &str, user: &Named, rest: &str, body: Value) -> Reply {
    world.api.call(method, &format!("/api/v1/users/{}{rest}", user.typed), body).await
}

pub async fn sign_out(world: &mut World) -> Effect {
    let user = world.any_user()?;
    world.say(format!("An admin signs out {}.", user.words));
    let reply = call(world, "DELETE", &user, "/sessions", json!({})).await;
    world.expect(&reply, |club| {
        club.sign_out_everywhere(user.who?);
        Ok(())
    })
}

pub async fn invite(world: &mut World) -> Effect {
    let address = world.mostly_free_address();
    let name = world.dice.pick(["member", "admin"])?;
    world.say(format!("An admin invites {address}@ as {name}."));
    let invitation = json!({"email": email(address), "roles": [name]});
    let reply = world.api.post_json("/api/v1/users", invitation).await;
    world.expect(&reply, |club| {
        require(club.owner_of(address).is_none(), "the address has an account")?;
        let who = club.create(address);
        let role = club.role_named(name).unwrap();
        club.accounts[who].invited = true;
        club.add_term(who, role, Term::LASTING);
        Ok(())
    })?;
    joining::keep_invitation(world, world.club.owner_of(address)?).await;
    Some(())
}

pub async fn import(world: &mut World) -> Effect {
    let address = world.any_address();
    let team = world.dice.pick(TEAMS)?;
    let update = !world.dice.one_in(3);
    world.say(format!("An admin imports {address}@ in the team {team}, with update={update}."));
    let request = world.api.request(Method::POST, &format!("/api/v1/import/csv?update={update}"));
    let reply = world.api.send(request.body(format!("Email,Team\n{},{team}\n", email(address))));
    let reply = reply.await;
    assert!(reply.status < 300, "{}", reply.body);
    // The rows are written in the background, so only the account shows what became of this one.
    world.app.server.settle().await.unwrap();
    let user = world.api.get(&format!("/api/v1/users/{}", email(address))).await;
    let teams = user.json()["attributes"].take();
    let is_in_team = teams.as_array().is_some_and(|all| all.iter().any(|one| one["value"] == team));
    world.expect_that(is_in_team, &user, |club| {
        let Some(who) = club.owner_of(address) else {
            let who = club.create(address);
            club.accounts[who].invited = true;
            club.accounts[who].teams.insert(team);
            return Ok(());
        };
        if !club.accounts[who].teams.contains(team) {
            require(update, "an account that exists is left alone")?;
            club.accounts[who].teams = [team].into();
        }
        Ok(())
    })
}

pub async fn add_address(world: &mut World) -> Effect {
    give_address(world, world.any_user()?, world.mostly_free_address()).await
}

pub async fn give_address_back(world: &mut World) -> Effect {
    let (user, who) = world.user_where(|who| world.club.accounts[who].frozen_by.is_some())?;
    give_address(world, user, world.club.accounts[who].frozen_by?).await
}

async fn give_address(world: &mut World, user: Named, address: Address) -> Effect {
    let primary = world.dice.one_in(2);
    world.say(format!("An admin gives {address}@ to {}, with primary={primary}.", user.words));
    let path = format!("/emails/{}", email(address));
    let reply = call(world, "PUT", &user, &path, json!({"primary": primary})).await;
    world.expect(&reply, |club| {
        let who = user.who?;
        match club.owner_of(address) {
            None => club.add_address(who, address),
            Some(owner) => require(owner == who, "the address is someone else's")?,
        }
        if primary {
            club.accounts[who].addresses.sort_by_key(|own| *own != address);
        }
        Ok(())
    })
}

pub async fn remove_address(world: &mut World) -> Effect {
    let least = if world.dice.one_in(5) { 1 } else { 2 };
    let (user, who) = world.user_where(|who| world.club.accounts[who].addresses.len() >= least)?;
    let address = *world.dice.pick(&world.club.accounts[who].addresses)?;
    world.say(format!("An admin takes {address}@ from {}.", user.words));
    let path = format!("/emails/{}", email(address));
    let reply = call(world, "DELETE", &user, &path, json!({})).await;
    world.expect(&reply, |club| {
        require(club.accounts[who].addresses.len() > 1, "it is the only address")?;
        club.accounts[who].addresses.retain(|own| *own != address);
        club.withdraw_freeze_links(who);
        club.sign_out_everywhere(who);
        Ok(())
    })
}

pub async fn unlink(world: &mut World) -> Effect {
    let (user, who) = world.user_where(|who| !world.club.accounts[who].outside.is_empty())?;
    let outside = *world.dice.pick(world.club.accounts[who].outside.keys())?;
    world.say(format!("An admin unlinks {outside} from {}.", user.words));
    let path = format!("/outside-accounts/oidc:{outside}");
    let reply = call(world, "DELETE", &user, &path, json!({})).await;
    world.expect(&reply, |club| {
        club.unlink(who, outside);
        club.sign_out_everywhere(who);
        Ok(())
    })
}

pub async fn remove_password(world: &mut World) -> Effect {
    let (user, who) = world.user_where(|who| world.club.accounts[who].password.is_some())?;
    world.say(format!("An admin removes the password of {}.", user.words));
    let reply = call(world, "DELETE", &user, "/password", json!({})).await;
    world.expect(&reply, |club| {
        club.accounts[who].password = None;
        club.sign_out_everywhere(who);
        Ok(())
    })
}

pub async fn rename(world: &mut World) -> Effect {
    let (user, (name, words)) = (world.any_user()?, world.any_username());
    world.say(format!("An admin gives {words} as username to {}.", user.words));
    let reply = call(world, "PATCH", &user, "", json!({"username": name})).await;
    world.expect(&reply, |club| club.rename(user.who?, &name, Chooser::Admin))
}

pub async fn set_team(world: &mut World) -> Effect {
    let user = world.any_user()?;
    let team = world.dice.pick(TEAMS)?;
    world.say(format!("An admin puts {} in the team {team}.", user.words));
    let change = json!({"attributes": [{"name": "team", "value": team}]});
    let reply = call(world, "PATCH", &user, "", change).await;
    world.expect(&reply, |club| {
        club.accounts[user.who?].teams = [team].into();
        Ok(())
    })
}

pub async fn disable(world: &mut World) -> Effect {
    let user = world.any_user()?;
    world.say(format!("An admin disables {}.", user.words));
    let reply = call(world, "PATCH", &user, "", json!({"disabled": true})).await;
    world.expect(&reply, |club| club.set_disabled(user.who?, true))
}

pub async fn enable(world: &mut World) -> Effect {
    let (user, who) = world.user_where(|who| world.club.accounts[who].disabled)?;
    world.say(format!("An admin enables {}.", user.words));
    let reply = call(world, "PATCH", &user, "", json!({"disabled": false})).await;
    world.expect(&reply, |club| club.set_disabled(who, false))
}

pub async fn delete(world: &mut World) -> Effect {
    let user = world.any_user()?;
    world.say(format!("An admin deletes {}.", user.words));
    let reply = call(world, "DELETE", &user, "", json!({})).await;
    world.expect(&reply, |club| {
        club.delete(user.who?);
        Ok(())
    })
}

pub async fn make_api_key(world: &mut World) -> Effect {
    let (session, maker) = world.session_where(|who| world.club.power(who) == Power::Admin)?;
    world.say(format!("{} makes API key {}.", world.actor(session), world.club.api_keys.len()));
    let form = [("name", "sync"), ("roles:read", "true")];
    let reply = world.browser_of(session).post("/admin/keys", &form).await;
    world.expect(&reply, |club| club.require_recent(session))?;
    let secret = capture(&reply.body, r"(lanyard_\w+_[\w-]+)");
    world.club.api_keys.push(ApiKey { maker, secret, ended: false });
    Some(())
}
