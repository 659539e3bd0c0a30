//! The questions about terms, managers, requests, joining and the home page.

use std::collections::{BTreeMap, BTreeSet};

use super::{agree, each, field_of_each, to_try};
use crate::model::club::{Club, RoleNo, SessionNo};
use crate::model::world::{World, text, typed_day};
use crate::support::*;

pub async fn everything(world: &World, before: &Club) {
    tokio::join!(
        terms_and_managers(world, before),
        requests(world),
        join_links(world, before),
        newcomers(world),
        invitations_and_pictures(world, before),
        pages_of_one_session(world),
    );
}

async fn items(world: &World, path: &str) -> Value {
    world.api.get(&format!("/api/v1/{path}")).await.expect(200).json()["items"].take()
}

/// Each person's running and coming terms, by their id. A first day that has come is left out.
fn terms_in(club: &Club, role: RoleNo) -> BTreeMap<String, Vec<[String; 2]>> {
    let days_of = |who| {
        let left = club.terms(who, role).left_on(club.today());
        let coming = |first| if club.today() < first { typed_day(first) } else { String::new() };
        left.iter().map(|term| [coming(term.first), typed_day(term.last)]).collect()
    };
    club.granted(role).map(|who| (club.accounts[who].id.clone(), days_of(who))).collect()
}

/// The ids of the users who manage the role, and the names of the roles whose holders do.
fn managers_of(club: &Club, role: RoleNo) -> [BTreeSet<String>; 2] {
    let users = club.managing_users(role).into_iter().map(|who| club.accounts[who].id.clone());
    let roles = club.managing_roles(role).into_iter().map(|role| club.roles[role].name.clone());
    [users.collect(), roles.collect()]
}

/// Asks about the roles that the step has changed, and in turn about one of the rest.
async fn terms_and_managers(world: &World, before: &Club) {
    let club = &world.club;
    let in_turn = world.in_turn(club.roles_in_force());
    for role in club.roles_in_force() {
        let name = &club.roles[role].name;
        let is_due = Some(role) == in_turn || role >= before.roles.len();
        if is_due || terms_in(before, role) != terms_in(club, role) {
            terms(world, role).await;
        }
        if club.committees().all(|committee| committee != role) {
            continue;
        }
        if is_due || managers_of(before, role) != managers_of(club, role) {
            let found = world.api.get(&format!("/api/v1/roles/{name}/managers")).await.json();
            let server =
                [field_of_each(&found["users"], "id"), field_of_each(&found["roles"], "name")];
            agree(format!("Who manages {name}?"), server, managers_of(club, role));
        }
    }
}

async fn terms(world: &World, role: RoleNo) {
    let name = &world.club.roles[role].name;
    let today = typed_day(world.club.today());
    let left = |term: &Value| {
        let [first, last] = ["from", "until"].map(|end| term[end].as_str().unwrap_or_default());
        let coming = if *today < *first { first } else { "" };
        (last.is_empty() || *today <= *last).then(|| [coming.to_owned(), last.to_owned()])
    };
    let granted = items(world, &format!("roles/{name}/grants")).await;
    let server = each(&granted)
        .map(|user| (text(&user["id"]), each(&user["terms"]).filter_map(left).collect()))
        .collect();
    agree(format!("Who has which terms in {name}?"), server, terms_in(&world.club, role));
}

async fn requests(world: &World) {
    let club = &world.club;
    let listed = items(world, "requests").await;
    let server: BTreeSet<_> =
        each(&listed).map(|one| ["id", "user_id", "role"].map(|field| text(&one[field]))).collect();
    let model = (0..club.requests.len()).filter(|&n| club.request_is_listed(n)).map(|number| {
        let request = &club.requests[number];
        let asker = world.id_of(club.heir(request.asker).unwrap());
        [&request.id, asker, &club.roles[request.role].name].map(str::to_owned)
    });
    agree("Which requests wait?".into(), server, model.collect());
}

async fn join_links(world: &World, before: &Club) {
    let club = &world.club;
    let listed = items(world, "join-links?limit=500").await;
    let in_turn = world.in_turn(0..club.join_links.len());
    for (number, link) in club.join_links.iter().enumerate() {
        let found = each(&listed).find(|found| found["id"] == link.id).expect("the link is listed");
        let server = json!([found["status"], found["used"]]);
        let model = json!([club.link_status(number), link.users.len()]);
        agree(format!("How does join link {number} stand?"), server, model);

        let users_before = before.join_links.get(number).map(|link| &link.users);
        if Some(number) == in_turn || users_before != Some(&link.users) {
            let used = items(world, &format!("join-links/{}/users", link.id)).await;
            let server: Vec<_> = each(&used).map(|user| user["username"].as_str()).collect();
            let name = |&who| club.heir(who).map(|who| club.accounts[who].username.as_str());
            let model = link.users.iter().map(name).collect();
            agree(format!("Who has used join link {number}?"), server, model);
        }
    }
}

async fn newcomers(world: &World) {
    let server = field_of_each(&items(world, "newcomers").await, "email");
    let model = world.club.waiting().map(|applicant| email(applicant.address)).collect();
    agree("Who waits for approval?".into(), server, model);
}

async fn invitations_and_pictures(world: &World, before: &Club) {
    let club = &world.club;
    let stranger = world.app.browser();
    let count = |club: &Club| club.invitations.len();
    for (number, works) in to_try(world, before, count, Club::invitation_works) {
        let reply = stranger.get(&club.invitations[number].link).await;
        agree(format!("Does invitation {number} work?"), reply.status == 200, works);
    }
    for (number, works) in to_try(world, before, |club| club.pictures.len(), Club::picture_is_used)
    {
        let reply = stranger.get(&club.pictures[number]).await;
        agree(format!("Does picture {number} load?"), reply.status == 200, works);
    }
}

/// The sessions take turns, since these pages would slow a run down.
async fn pages_of_one_session(world: &World) {
    let club = &world.club;
    let Some(session) = world.in_turn(club.open_sessions()) else { return };
    let (browser, who) = (world.browser_of(session), club.sessions[session].who);
    tiles(world, session).await;

    for role in club.committees() {
        let page = format!("/committees/{}", club.roles[role].name);
        let opens = browser.get(&page).await.status == 200;
        agree(format!("Does session {session} open {page}?"), opens, club.may_decide(who, role));
    }
    let page = browser.get("/requests").await.expect(200);
    for (number, request) in club.requests.iter().enumerate() {
        let is_shown = page.body.contains(&format!(r#"href="/requests/{}""#, request.id));
        let is_theirs = club.request_is_listed(number) && club.may_decide(who, request.role);
        agree(
            format!("Is session {session} asked to answer request {number}?"),
            is_shown,
            is_theirs,
        );
    }
}

/// Each site starts at `/private`, so its rule decides whether its tile is marked.
async fn tiles(world: &World, session: SessionNo) {
    let club = &world.club;
    let who = club.sessions[session].who;
    let home = world.browser_of(session).get("/").await.expect(200);
    let after_openings = home.body.split(r#"<a class="tile"#).skip(1);
    let tiles: Vec<_> = after_openings.map(|rest| rest.split("</a>").next().unwrap()).collect();

    let mut listed = 0;
    for site in club.open_sites().map(|site| &club.sites[site]) {
        let tile = tiles.iter().find(|tile| tile.contains(&format!("{}.club.example", site.name)));
        let server = tile.map(|tile| tile.contains("No access yet") || tile.contains("Renew your"));
        let is_listed = !site.hidden_by_admin && !site.hidden_by_owner;
        let model = is_listed.then(|| site.rule.is_some_and(|role| !club.holds(who, role)));
        agree(
            format!("Has session {session} a tile for {}, and a mark?", site.name),
            server,
            model,
        );
        listed += usize::from(is_listed);
    }
    agree(format!("How many tiles has session {session}?"), tiles.len(), listed);
}
