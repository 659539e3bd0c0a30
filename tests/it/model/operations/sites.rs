//! Sites, each with one role of its own and one path rule.

use reqwest::Method;

use super::{Effect, roles};
use crate::model::club::{AppToken, Club, Place, Power, RoleNo, SessionNo, Site, SiteNo, require};
use crate::model::world::{World, text, typed_day};
use crate::support::upstream::params;
use crate::support::*;

fn callback(site_name: &str) -> String {
    format!("https://{site_name}.club.example/callback")
}

fn role_of(club: &Club, site: SiteNo) -> RoleNo {
    club.roles_in_force().find(|&role| club.roles[role].place == Place::Site(site)).unwrap()
}

/// A site, the path of its page, and a session of one of its owners.
fn owned_site(world: &World) -> Option<(SiteNo, String, SessionNo)> {
    let site = world.dice.pick(world.club.open_sites())?;
    let (session, _) = world.session_where(|who| world.club.owners(site).contains(&who))?;
    Some((site, format!("/client/{}", world.club.sites[site].id), session))
}

pub async fn register(world: &mut World) -> Effect {
    let club = &world.club;
    let is_free = |name: &&str| club.open_sites().all(|site| club.sites[site].name != *name);
    let name = world.dice.pick(["wiki", "shop"].into_iter().filter(is_free))?;
    let least = if world.dice.one_in(4) { Power::None } else { Power::Member };
    let (session, who) = world.session_where(|who| club.power(who) >= least)?;
    let role = format!("{name}_editor");
    world.say(format!("{} registers {name}, with the role {role}.", world.actor(session)));
    let body = json!({
        "subdomain": name,
        "start_url": "/private",
        "redirect_uris": [callback(name)],
        "roles": [{"name": role, "granted_only": true}],
    });
    let reply = world.browser_of(session).post_json("/client/register", body).await;
    world.expect(&reply, |club| require(club.power(who) >= Power::Member, "they are no member"))?;
    let made = reply.json();
    world.club.add_role(&role, Place::Site(world.club.sites.len()));
    world.club.sites.push(Site {
        name,
        id: text(&made["client_id"]),
        secret: text(&made["client_secret"]),
        set_up_by: who,
        named_owners: vec![who],
        rule: None,
        hidden_by_owner: false,
        hidden_by_admin: false,
        deleted: false,
    });
    Some(())
}

pub async fn delete(world: &mut World) -> Effect {
    let (site, page, session) = owned_site(world)?;
    world.say(format!("{} deletes {}.", world.actor(session), world.club.sites[site].name));
    let reply = world.browser_of(session).post(&format!("{page}/delete"), &[]).await;
    world.expect(&reply, |club| {
        club.sites[site].deleted = true;
        Ok(())
    })
}

pub async fn remake_role(world: &mut World) -> Effect {
    let (site, page, session) = owned_site(world)?;
    let old = role_of(&world.club, site);
    let name = world.club.roles[old].name.clone();
    world.say(format!("{} deletes the role {name} and makes it again.", world.actor(session)));
    let owner = world.browser_of(session);
    owner.post(&format!("{}/delete", owner.first_role(&page).await), &[]).await.expect(303);
    let form = [("roles.0.name", &*name), ("roles.0.granted_only", "true")];
    let reply = owner.post(&format!("{page}/roles"), &form).await;
    world.expect(&reply, |club| {
        club.roles[old].place = Place::Deleted;
        club.add_role(&name, Place::Site(site));
        Ok(())
    })
}

pub async fn grant(world: &mut World) -> Effect {
    let (site, page, session) = owned_site(world)?;
    let role = role_of(&world.club, site);
    let user = world.any_user()?;
    let term = world.any_term();
    let actor = world.actor(session);
    let name = &world.club.roles[role].name;
    world.say(format!("{actor} grants {name} to {} {term}.", user.words));
    let owner = world.browser_of(session);
    let (from, until) = (typed_day(term.first), typed_day(term.last));
    let form = [("user", &*user.typed), ("from", &from), ("until", &until)];
    let reply = owner.post(&format!("{}/grants", owner.first_role(&page).await), &form).await;
    world.expect(&reply, |club| {
        club.set_terms(user.who?, role, vec![term]);
        Ok(())
    })
}

pub async fn set_rule(world: &mut World) -> Effect {
    let (site, page, session) = owned_site(world)?;
    let role =
        if world.dice.one_in(3) { role_of(&world.club, site) } else { roles::any_role(world)? };
    let name = world.club.roles[role].name.clone();
    let site_name = world.club.sites[site].name;
    world.say(format!("{} keeps /private of {site_name} for {name}.", world.actor(session)));
    let form = [("path", "/private"), ("access", "roles"), ("roles", &name)];
    let reply = world.browser_of(session).post(&format!("{page}/rules"), &form).await;
    world.expect(&reply, |club| {
        club.sites[site].rule = Some(role);
        Ok(())
    })
}

pub async fn transfer(world: &mut World) -> Effect {
    let site = world.dice.pick(world.club.open_sites())?;
    let one = world.any_user()?;
    let other = world.any_user()?;
    let Site { name, id, .. } = world.club.sites[site].clone();
    world.say(format!("An admin hands {name} to {} and {}.", one.words, other.words));
    let body = json!({"owners": [one.typed, other.typed]});
    let reply = world.api.call("PUT", &format!("/api/v1/clients/{id}/owners"), body).await;
    world.expect(&reply, |club| {
        club.sites[site].named_owners = vec![one.who?, other.who?];
        Ok(())
    })
}

pub async fn sign_in_to_app(world: &mut World) -> Effect {
    let (site, (session, who)) = (world.dice.pick(world.club.open_sites())?, world.any_session()?);
    let Site { name, id, secret, .. } = world.club.sites[site].clone();
    let number = world.club.app_tokens.len();
    world.say(format!("{} gives {name} refresh token {number}.", world.actor(session)));
    let user = world.browser_of(session);
    let callback = callback(name);
    let query = format!(
        "client_id={id}&redirect_uri={callback}&response_type=code&scope=openid+offline_access"
    );
    let mut back = user.get(&format!("/oauth/authorize?{query}")).await;
    if back.status == 200 {
        back = user.post(&format!("/oauth/consent?{query}"), &[]).await;
    }
    let back = back.expect(303);
    let code = &params(back.header("location").split_once('?').unwrap().1.as_bytes())["code"];
    let form = [("grant_type", "authorization_code"), ("code", code), ("redirect_uri", &callback)];
    let app = world.app.browser();
    let request = app.request(Method::POST, "/oauth/token").basic_auth(id, Some(secret));
    let tokens = app.send(request.form(&form)).await.expect(200).json();
    assert_eq!(claims(&text(&tokens["id_token"]))["sub"], world.id_of(who));
    let secret = text(&tokens["refresh_token"]);
    world.club.app_tokens.push(AppToken { session, site, secret, issued: world.club.now });
    Some(())
}
