//! What users do to their own account. They say yes wherever they are asked "Are you sure?".

use super::{Effect, sign_in};
use crate::model::club::{Address, Arrival, Chooser, FreezeLink, Offer, SessionNo, Way, require};
use crate::model::world::{World, is_accepted};
use crate::support::*;

/// An address of another account leads to an offer to merge.
pub async fn add_address(world: &mut World) -> Effect {
    let ((session, _), address) = (world.any_session()?, world.any_address());
    world.say(format!("{} adds {address}@ and types the code.", world.actor(session)));
    let code = request_code(world, session, address).await?;
    sign_in::enter_code(world, code).await
}

pub async fn ask_to_add_address(world: &mut World) -> Effect {
    let ((session, _), address) = (world.any_session()?, world.mostly_taken_address());
    world.say(format!("{} asks to add {address}@, and keeps the code.", world.actor(session)));
    request_code(world, session, address).await.map(drop)
}

async fn request_code(world: &mut World, session: SessionNo, address: Address) -> Option<usize> {
    let form = [("email", &*email(address))];
    let reply = world.browser_of(session).post("/account/emails", &form).await;
    world.expect(&reply, |club| {
        club.require_recent(session)?;
        require(club.owner_of(address) != Some(club.sessions[session].who), "it is theirs already")
    })?;
    let mail = world.mail_to(address, "code").await.expect("a code is mailed");
    let browser = world.club.sessions[session].browser;
    Some(sign_in::keep_code(world, address, browser, Some(session), &reply, &mail))
}

pub async fn promote_address(world: &mut World) -> Effect {
    let (session, who) = world.session_where(|who| world.club.accounts[who].addresses.len() > 1)?;
    let address = *world.dice.pick(&world.club.accounts[who].addresses[1..])?;
    world.say(format!("{} makes {address}@ primary.", world.actor(session)));
    let form = [("address", &*email(address))];
    let reply = world.browser_of(session).post("/account/emails/primary", &form).await;
    world.expect(&reply, |club| {
        club.require_recent(session)?;
        club.accounts[who].addresses.sort_by_key(|own| *own != address);
        Ok(())
    })
}

pub async fn remove_address(world: &mut World) -> Effect {
    let (session, who) = world.session_where(|who| world.club.accounts[who].addresses.len() > 1)?;
    let addresses = &world.club.accounts[who].addresses;
    let address = *world.dice.prefer(addresses, |own| **own != addresses[0])?;
    world.say(format!("{} removes {address}@.", world.actor(session)));
    let form = [("address", &*email(address))];
    let reply = world.browser_of(session).post("/account/emails/remove?confirmed", &form).await;
    world.expect(&reply, |club| {
        club.require_recent(session)?;
        require(club.accounts[who].addresses[0] != address, "it is the primary one")?;
        club.accounts[who].addresses.retain(|own| *own != address);
        club.close_way(session, Way::Mail)
    })?;
    let link = world.mail_to(address, "was removed").await.expect("the address is told").link();
    world.note(&format!("It is mailed freeze link {}.", world.club.freeze_links.len()));
    let sent = world.club.now;
    world.club.freeze_links.push(FreezeLink { address, who, link, sent, ended: false });
    Some(())
}

/// An outside account of another account leads to an offer to merge.
pub async fn link(world: &mut World) -> Effect {
    world.club.settings.roles.provider.then_some(())?;
    let ((session, who), visit) = (world.any_session()?, world.any_visit());
    world.say(format!("{} links {}.", world.actor(session), visit.words));
    let departure = world.browser_of(session).post("/account/link/oidc", &[]).await;
    world.expect(&departure, |club| club.require_recent(session))?;
    let callback = world.upstream.approve(departure, visit.claims);
    let reply = world.browser_of(session).get(&callback).await;
    // What the provider now says may end the last admin's role.
    world.expect_unguarded(is_accepted(&reply), &reply, |club| {
        if let Some(other) = club.linked_to(visit.outside).filter(|&other| other != who) {
            return club.offer_merge(session, other, reply.header("location"));
        }
        club.accounts[who].outside.insert(visit.outside, visit.word);
        Ok(())
    })
}

pub async fn unlink(world: &mut World) -> Effect {
    let (session, who) = world.session_where(|who| !world.club.accounts[who].outside.is_empty())?;
    let outside = *world.dice.pick(world.club.accounts[who].outside.keys())?;
    world.say(format!("{} unlinks {outside}.", world.actor(session)));
    let form = [("account", &*format!("oidc:{outside}"))];
    let reply = world.browser_of(session).post("/account/unlink?confirmed", &form).await;
    world.expect(&reply, |club| {
        club.require_recent(session)?;
        club.unlink(who, outside);
        club.close_way(session, Way::Provider)
    })
}

pub async fn merge(world: &mut World) -> Effect {
    let club = &world.club;
    let number = world.dice.pick((0..club.offers.len()).filter(|&n| club.offer_works(n)))?;
    let Offer { session, other, page, .. } = club.offers[number].clone();
    let own = club.sessions[session].who;
    let way = club.sessions[session].way;
    let (kept, gone) = if world.dice.one_in(2) { (own, other) } else { (other, own) };
    let actor = world.actor(session);
    world.say(format!("{actor} takes offer {number}, and merges account {gone} into {kept}."));
    // If the other account stays, the browser gets a new session, and the old cookies must die.
    let browser = world.new_browser();
    world.browsers[browser] = world.browser_of(session).copy();
    let reply = world.browsers[browser].post(&page, &[("keep", world.id_of(kept))]).await;
    world.expect(&reply, |club| {
        club.offers[number].ended = true;
        club.merge(kept, gone);
        if kept == own { Ok(()) } else { club.arrive(Arrival::by(way, kept, browser)) }
    })
}

pub async fn rename(world: &mut World) -> Effect {
    // A sixth in one day would meet a rate limit, and the model leaves those out.
    let (session, who) = world.session_where(|who| world.club.accounts[who].own_renames < 5)?;
    let (name, words) = world.any_username();
    (name != world.club.accounts[who].username).then_some(())?;
    world.say(format!("{} takes {words} as username.", world.actor(session)));
    let form = [("firstname", "Sam"), ("username", &name)];
    let reply = world.browser_of(session).post("/account/profile", &form).await;
    world.expect(&reply, |club| {
        require(!club.settings.usernames_are_frozen, "usernames are frozen")?;
        club.accounts[who].own_renames += 1;
        club.rename(who, &name, Chooser::User)
    })
}

pub async fn set_password(world: &mut World) -> Effect {
    let (session, who) = world.any_session()?;
    world.say(format!("{} sets a new password.", world.actor(session)));
    let old = world.club.accounts[who].password.clone();
    let new = world.new_password();
    let form = [("old_password", old.as_deref().unwrap_or_default()), ("password", &new)];
    let reply = world.browser_of(session).copy().post("/account/password", &form).await;
    world.expect(&reply, |club| {
        require(club.settings.passwords, "passwords are off")?;
        if old.is_none() {
            club.require_recent(session)?;
        }
        club.accounts[who].password = Some(new);
        club.sign_out_everywhere(who);
        Ok(())
    })
}

pub async fn remove_password(world: &mut World) -> Effect {
    let (session, who) = world.session_where(|who| world.club.accounts[who].password.is_some())?;
    world.say(format!("{} removes the password.", world.actor(session)));
    let reply = world.browser_of(session).post("/account/password/remove?confirmed", &[]).await;
    world.expect(&reply, |club| {
        club.require_recent(session)?;
        club.accounts[who].password = None;
        club.close_way(session, Way::Password)
    })
}

pub async fn freeze(world: &mut World) -> Effect {
    let club = &world.club;
    let number =
        world.dice.pick((0..club.freeze_links.len()).filter(|&n| club.freeze_link_works(n)))?;
    let FreezeLink { address, who, link, .. } = club.freeze_links[number].clone();
    let who = club.heir(who)?;
    world.say(format!("Freeze link {number} is used on account {who}."));
    let reply = world.app.browser().post(&link, &[]).await;
    // An admin for a term is enough to be left with here.
    world.expect_unguarded(is_accepted(&reply), &reply, |club| club.freeze(who, address))
}

pub async fn delete(world: &mut World) -> Effect {
    let (session, who) = world.any_session()?;
    world.say(format!("{} deletes the account.", world.actor(session)));
    let password = world.club.accounts[who].password.clone();
    let form = [("password", password.as_deref().unwrap_or_default())];
    let reply = world.browser_of(session).copy().post("/account/delete", &form).await;
    world.expect(&reply, |club| {
        if password.is_none() || !club.settings.passwords {
            club.require_recent(session)?;
        }
        let would_be_orphaned = |site| {
            club.owners(site) == [who].into() && club.heir(club.sites[site].set_up_by) == Some(who)
        };
        require(!club.open_sites().any(would_be_orphaned), "their own site has no other owner")?;
        club.delete(who);
        Ok(())
    })
}
