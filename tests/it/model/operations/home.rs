//! What changes the home page: hiding a site, and a user's picture.

use super::Effect;
use crate::club::home::{png, set_picture};
use crate::model::club::{Site, require};
use crate::model::world::World;
use crate::support::*;

pub async fn hide_as_admin(world: &mut World) -> Effect {
    let site = world.dice.pick(world.club.open_sites())?;
    let Site { name, id, hidden_by_admin, .. } = world.club.sites[site].clone();
    let hidden = !hidden_by_admin;
    world.say(format!("An admin sets hidden={hidden} for {name}."));
    let path = format!("/api/v1/clients/{id}/hidden");
    let reply = world.api.call("PUT", &path, json!({"hidden": hidden})).await;
    world.expect(&reply, |club| {
        club.sites[site].hidden_by_admin = hidden;
        Ok(())
    })
}

pub async fn hide_as_owner(world: &mut World) -> Effect {
    let club = &world.club;
    let site = world.dice.pick(club.open_sites())?;
    let (session, who) = world.right_or_wrong(|who| club.owners(site).contains(&who))?;
    let Site { name, id, hidden_by_owner, .. } = club.sites[site].clone();
    let hidden = !hidden_by_owner;
    world.say(format!("{} sets hidden={hidden} for {name}.", world.actor(session)));
    let form = [("start_url", "/private"), ("hidden", &hidden.to_string())];
    let reply = world.browser_of(session).post(&format!("/client/{id}/tile"), &form).await;
    world.expect(&reply, |club| {
        require(club.owners(site).contains(&who), "they do not own the site")?;
        club.sites[site].hidden_by_owner = hidden;
        Ok(())
    })
}

pub async fn upload_picture(world: &mut World) -> Effect {
    let (session, who) = world.any_session()?;
    world.say(format!("{} uploads picture {}.", world.actor(session), world.club.pictures.len()));
    // Each differs from the last, since the same picture again counts as a double click.
    let shade = u8::try_from(world.club.pictures.len() * 37 % 256).unwrap();
    let path = set_picture(world.browser_of(session), &png(shade)).await;
    world.club.accounts[who].picture = Some(world.club.pictures.len());
    world.club.pictures.push(path);
    Some(())
}
