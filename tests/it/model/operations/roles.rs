//! What admins do with roles.

use super::{Effect, admin};
use crate::model::club::{Filter, Place, Power, Role, RoleNo, require};
use crate::model::world::{World, rfc3339, text, typed_day};
use crate::support::*;

/// The operator also puts `committee` in the settings.
const CONSOLE_ROLES: [&str; 2] = ["committee", "tutors"];

/// Mostly a club role that comes and goes, since a new role of its name must inherit nothing.
pub fn any_role(world: &World) -> Option<RoleNo> {
    let comes_and_goes = |&role: &RoleNo| {
        ["committee", "comittee", "tutors"].contains(&world.club.roles[role].name.as_str())
    };
    world.dice.prefer(world.club.roles_in_force(), comes_and_goes)
}

pub async fn grant(world: &mut World) -> Effect {
    let role = if world.dice.one_in(3) {
        world.club.role_named(world.dice.pick(["member", "admin"])?)?
    } else {
        any_role(world)?
    };
    let user = world.mostly_signed_in_user()?;
    let term = world.any_term();
    let name = world.club.roles[role].name.clone();
    world.say(format!("An admin grants {name} to {} {term}.", user.words));
    let body = json!({"from": typed_day(term.first), "until": typed_day(term.last)});
    let reply = admin::call(world, "PUT", &user, &format!("/roles/{name}"), body).await;
    world.expect(&reply, |club| {
        club.set_terms(user.who?, role, vec![term]);
        Ok(())
    })
}

pub async fn revoke(world: &mut World) -> Effect {
    let club = &world.club;
    let granted = club.roles_in_force().filter(|&role| club.granted(role).next().is_some());
    let role = world.dice.pick(granted)?;
    let (user, who) = world.user_where(|who| club.accounts[who].grants.contains_key(&role))?;
    let name = club.roles[role].name.clone();
    world.say(format!("An admin revokes {name} from {}.", user.words));
    let reply = admin::call(world, "DELETE", &user, &format!("/roles/{name}"), json!({})).await;
    world.expect(&reply, |club| {
        club.accounts[who].grants.remove(&role);
        Ok(())
    })
}

pub async fn save(world: &mut World) -> Effect {
    let name = world.dice.prefer(CONSOLE_ROLES, |&name| name == "tutors")?;
    let power = world.dice.pick([Power::None, Power::Member, Power::Admin])?;
    let (filter, conditions) = world.dice.pick([
        (None, json!({})),
        (Some(Filter::ChairAddress), json!({"email": "^chair@"})),
        (Some(Filter::BoardTeam), json!({"team": "^board$"})),
        (Some(Filter::StaffGroup), json!({"groups": "^staff$"})),
    ])?;
    world
        .say(format!("An admin saves {name} with power {} and filter {conditions}.", power.name()));
    let body = json!({"power": power.name(), "filter": conditions});
    let reply = world.api.call("PUT", &format!("/api/v1/roles/{name}"), body).await;
    world.expect(&reply, |club| {
        let number = club.role_named(name).unwrap_or_else(|| club.add_role(name, Place::Console));
        let is_managed = club.has_managers(number);
        require(power != Power::Admin || !is_managed, "a role with managers gets no admin power")?;
        let role = &mut club.roles[number];
        require(
            role.place == Place::Console || role.power == power,
            "the settings give its power",
        )?;
        role.power = power;
        role.set_filter(filter);
        Ok(())
    })
}

pub async fn delete(world: &mut World) -> Effect {
    let name = world.dice.pick(CONSOLE_ROLES)?;
    let role = world.club.role_named(name)?;
    world.say(format!("An admin deletes the role {name}."));
    let reply = world.api.call("DELETE", &format!("/api/v1/roles/{name}"), json!({})).await;
    world.expect(&reply, |club| {
        require(club.roles[role].place == Place::Console, "it is in the settings")?;
        club.roles[role].place = Place::Deleted;
        Ok(())
    })
}

pub async fn restore_gone(world: &mut World) -> Effect {
    let gone = world.dice.pick(world.club.gone_roles())?;
    let heir = any_role(world)?;
    let old = &world.club.roles[gone].name;
    let new = world.club.roles[heir].name.clone();
    world.say(format!("An admin restores the gone role {old} to {new}."));
    let path = format!("{}/restore", path_of_gone(world, gone).await);
    let reply = world.api.post_json(&path, json!({"to": new})).await;
    world.expect(&reply, |club| {
        require(!matches!(club.roles[heir].place, Place::Site(_)), "that is a site's role")?;
        for account in &mut club.accounts {
            if let Some(terms) = account.grants.get(&gone).cloned() {
                account.grants.entry(heir).or_default().add(terms.0);
            }
        }
        for site in club.sites.iter_mut().filter(|site| site.rule == Some(gone)) {
            site.rule = Some(heir);
        }
        club.pass_managers_on(gone, heir);
        let Role { filter, power, .. } = club.roles[gone];
        if filter.is_some() && club.filter_of(heir).is_none() && club.roles[heir].power <= power {
            club.roles[heir].set_filter(filter);
        }
        club.roles[gone].place = Place::Deleted;
        Ok(())
    })
}

pub async fn discard_gone(world: &mut World) -> Effect {
    let gone = world.dice.pick(world.club.gone_roles())?;
    world.say(format!("An admin discards the gone role {}.", world.club.roles[gone].name));
    let reply = world.api.call("DELETE", &path_of_gone(world, gone).await, json!({})).await;
    world.expect(&reply, |club| {
        club.roles[gone].place = Place::Deleted;
        Ok(())
    })
}

/// Several gone roles can have one name, but no two went at the same time.
async fn path_of_gone(world: &World, role: RoleNo) -> String {
    let Place::Gone { since, .. } = world.club.roles[role].place else { panic!("it is not gone") };
    let list = world.api.get("/api/v1/gone-roles").await.expect(200).json();
    let mut all = list.as_array().unwrap().iter();
    let found = all.find(|gone| gone["since"] == rfc3339(since)).expect("the role is listed");
    format!("/api/v1/gone-roles/{}", text(&found["id"]))
}
