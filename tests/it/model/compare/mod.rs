//! Asks the server, after each step, what the model has an answer to. No question changes anything
//! on a server that is right.

mod club_life;

use std::collections::{BTreeMap, BTreeSet};

use reqwest::Method;

use super::club::{AccountNo, Club, Power, SessionNo};
use super::world::{World, is_accepted, text};
use crate::support::*;

/// `before` is the model before the step.
pub async fn everything(world: &World, before: &Club) {
    tokio::join!(
        accounts(world),
        roles(world),
        former_ids(world, before),
        sites_and_gone_roles(world),
        sessions(world, before),
        mailed_proofs(world, before),
        keys_and_tokens(world, before),
        club_life::everything(world, before),
    );
}

#[track_caller]
fn agree<T: PartialEq + std::fmt::Debug>(what: String, server: T, model: T) {
    assert!(server == model, "{what}\n  the server says {server:?}\n  the model says  {model:?}");
}

fn each(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().unwrap_or_else(|| panic!("{list} is not a list")).iter()
}

fn texts(list: &Value) -> BTreeSet<String> {
    each(list).map(text).collect()
}

fn field_of_each(list: &Value, field: &str) -> BTreeSet<String> {
    each(list).map(|item| text(&item[field])).collect()
}

/// The credentials of one kind to try, each with whether it must work: those that work, those that
/// the step has ended, and in turn one of the rest, in case it has come back.
fn to_try(
    world: &World,
    before: &Club,
    count: fn(&Club) -> usize,
    works: fn(&Club, usize) -> bool,
) -> Vec<(usize, bool)> {
    let total = count(&world.club);
    let all = (0..total).map(|number| (number, works(&world.club, number)));
    let is_due = |&(number, works_now): &(usize, bool)| {
        works_now
            || number >= count(before)
            || works(before, number)
            || number == world.steps_taken() % total
    };
    all.filter(is_due).collect()
}

/// Who can sign in as whom.
async fn accounts(world: &World) {
    let club = &world.club;
    let list = world.api.get("/api/v1/users?limit=500").await.expect(200).json();
    let ids = club.present().map(|who| world.id_of(who).to_owned()).collect();
    agree("Which accounts are there?".into(), field_of_each(&list["items"], "id"), ids);
    for who in club.present() {
        let account = &club.accounts[who];
        let user = each(&list["items"]).find(|user| user["id"] == account.id).unwrap();
        let server = json!({
            "username": user["username"],
            "addresses": user["emails"],
            "outside accounts": field_of_each(&user["outside_accounts"], "id"),
            "password": user["has_password"],
            "status": user["status"],
            "frozen by": user["frozen_by"],
            "teams": field_of_each(&user["attributes"], "value"),
            "former ids": texts(&user["former_ids"]),
            "rules": user["rules_accepted"]["version"],
            "picture": user["picture"],
        });
        let status = match (account.disabled, account.invited) {
            (true, _) => "disabled",
            (false, true) => "invited",
            (false, false) => "active",
        };
        let model = json!({
            "username": account.username,
            "addresses": account.addresses.iter().map(|address| email(address)).collect::<Vec<_>>(),
            "outside accounts": account.outside.keys().collect::<Vec<_>>(),
            "password": account.password.is_some(),
            "status": status,
            "frozen by": account.frozen_by.map(email),
            "teams": account.teams,
            "former ids": club.former_ids(who).collect::<BTreeSet<_>>(),
            "rules": account.rules_accepted,
            "picture": account.picture.map(|number| &club.pictures[number]),
        });
        agree(format!("What is account {who}?"), server.to_string(), model.to_string());
    }
}

/// The model never lets the last admin go, so this also shows that one remains.
async fn roles(world: &World) {
    for who in world.club.present() {
        let path = format!("/api/v1/users/{}/roles", world.id_of(who));
        let explained = world.api.get(&path).await.expect(200).json();
        let held = each(&explained).filter(|role| role["holds"] == true);
        let held = held.map(|role| text(&role["role"])).collect();
        agree(format!("Which roles does account {who} hold?"), held, world.club.role_names(who));
    }
}

async fn former_ids(world: &World, before: &Club) {
    let club = &world.club;
    let is_due = |&who: &AccountNo| {
        before.heir(who) != club.heir(who) || who == world.steps_taken() % before.accounts.len()
    };
    for who in (0..before.accounts.len()).filter(is_due) {
        let found = world.api.get(&format!("/api/v1/users/{}", world.id_of(who))).await.json();
        let heir = club.heir(who).map(|heir| world.id_of(heir));
        agree(format!("Whom does the id of account {who} name?"), found["id"].as_str(), heir);
    }
}

async fn sites_and_gone_roles(world: &World) {
    let club = &world.club;
    let list = world.api.get("/api/v1/clients").await.expect(200).json();
    let server: BTreeMap<_, _> = each(&list["items"])
        .map(|site| (text(&site["id"]), field_of_each(&site["owners"], "id")))
        .collect();
    let owners = |site| club.owners(site).into_iter().map(|who| world.id_of(who).to_owned());
    let model = club.open_sites().map(|site| (club.sites[site].id.clone(), owners(site).collect()));
    agree("Who owns which site?".into(), server, model.collect());

    let list = world.api.get("/api/v1/gone-roles").await.expect(200).json();
    let mut server: Vec<_> =
        each(&list).map(|role| (text(&role["name"]), texts(&role["granted_to"]))).collect();
    let granted = |role| club.granted(role).map(|who| club.accounts[who].username.clone());
    let mut model: Vec<_> = club
        .gone_roles()
        .map(|role| (club.roles[role].name.clone(), granted(role).collect()))
        .collect();
    server.sort();
    model.sort();
    agree("Which roles are gone, and who was granted them?".into(), server, model);
}

async fn sessions(world: &World, before: &Club) {
    for (session, works) in to_try(world, before, |club| club.sessions.len(), Club::session_works) {
        // A copy, since a refusal clears the cookies, and a thief would keep them.
        let browser = world.browser_of(session);
        let reply = if works { browser.refresh().await } else { browser.copy().refresh().await };
        agree(format!("Does session {session} work?"), reply.status == 200, works);
        if works {
            what_a_session_opens(world, session, &reply.json()["user"]).await;
        }
    }
}

async fn what_a_session_opens(world: &World, session: SessionNo, user: &Value) {
    let club = &world.club;
    let browser = world.browser_of(session);
    let who = club.sessions[session].who;
    agree(format!("Whose is session {session}?"), &*text(&user["id"]), world.id_of(who));
    let roles = texts(&user["roles"]);
    agree(format!("Which roles has session {session}?"), roles, club.role_names(who));
    for (page, power) in [("/client/register", Power::Member), ("/admin/invite", Power::Admin)] {
        let opens = browser.get(page).await.status == 200;
        agree(format!("Does session {session} open {page}?"), opens, club.power(who) >= power);
    }
    for site in club.open_sites().map(|site| &club.sites[site]) {
        let url = format!("https://{}.club.example/private", site.name);
        let reply = browser.with_header("x-original-url", &url).get("/auth/verify").await;
        let may_pass = site.rule.is_none_or(|role| club.holds(who, role));
        agree(format!("Does session {session} open {url}?"), reply.status == 200, may_pass);
    }
}

async fn mailed_proofs(world: &World, before: &Club) {
    let club = &world.club;
    for (number, works) in to_try(world, before, |club| club.codes.len(), Club::code_works) {
        let code = &club.codes[number];
        let browser = world.browsers[code.browser].copy();
        // Using a good code would spend it, but only a use shows that a dead one is dead.
        let reply =
            if works { browser.get(&code.link).await } else { browser.post(&code.link, &[]).await };
        agree(format!("Does code {number} work?"), is_accepted(&reply), works);
    }
    let count = |club: &Club| club.registrations.len();
    for (number, works) in to_try(world, before, count, Club::registration_works) {
        let reply = world.app.browser().get(&club.registrations[number].link).await;
        agree(format!("Does the link of registration {number} work?"), reply.status == 200, works);
    }
    let count = |club: &Club| club.reset_links.len();
    for (number, works) in to_try(world, before, count, Club::reset_link_works) {
        let reply = world.app.browser().get(&club.reset_links[number].link).await;
        agree(format!("Does reset link {number} work?"), reply.status == 200, works);
    }
    for (number, works) in to_try(world, before, |club| club.offers.len(), Club::offer_works) {
        let offer = &club.offers[number];
        let reply = world.browser_of(offer.session).copy().get(&offer.page).await;
        agree(format!("Does offer {number} work?"), reply.status == 200, works);
    }
    let count = |club: &Club| club.freeze_links.len();
    for (number, works) in to_try(world, before, count, Club::freeze_link_works) {
        let reply = world.app.browser().get(&club.freeze_links[number].link).await;
        agree(format!("Does freeze link {number} work?"), reply.status == 200, works);
    }
}

async fn keys_and_tokens(world: &World, before: &Club) {
    let club = &world.club;
    let program = world.app.browser();
    for (number, works) in to_try(world, before, |club| club.api_keys.len(), Club::api_key_works) {
        let request = program.request(Method::GET, "/api/v1/roles");
        let reply = program.send(request.bearer_auth(&club.api_keys[number].secret)).await;
        agree(format!("Does API key {number} work?"), reply.status == 200, works);
    }
    let count = |club: &Club| club.app_tokens.len();
    for (number, works) in to_try(world, before, count, Club::app_token_works) {
        let token = &club.app_tokens[number];
        let site = &club.sites[token.site];
        let request = program
            .request(Method::POST, "/oauth/introspect")
            .basic_auth(&site.id, Some(&site.secret))
            .form(&[("token", &token.secret)]);
        let is_active = program.send(request).await.json()["active"] == true;
        agree(format!("Does refresh token {number} work?"), is_active, works);
    }
}
