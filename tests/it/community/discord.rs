//! Joining a Discord server, and keeping its roles in step with ours.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::time::{Duration, Instant};

use actix_web::HttpResponse;
use parking_lot::Mutex;

use crate::support::upstream::{SECRET, answer, header, serve};
use crate::support::*;

/// A stand-in for one Discord server. Role 9 is not mapped.
#[derive(Default)]
struct Guild {
    members: HashMap<String, BTreeSet<String>>,
    changes: Vec<String>,
    /// Whom `/users/@me` names.
    signing_in: String,
    is_down: bool,
    /// The status and code with which calls of this method are refused.
    refusal: Option<(&'static str, u16, i64)>,
    limit_next: bool,
    limited_until: Option<Instant>,
    came_too_early: bool,
}

struct World {
    app: TestApp,
    upstream: Upstream,
    guild: Arc<Mutex<Guild>>,
}

impl Guild {
    fn handle(&mut self, method: &str, path: &[&str]) -> HttpResponse {
        self.came_too_early |= self.limited_until.is_some_and(|until| Instant::now() < until);
        if std::mem::take(&mut self.limit_next) {
            self.limited_until = Some(Instant::now() + Duration::from_millis(700));
            return answer(429, json!({"retry_after": 0.7, "global": false}));
        }
        if let Some((_, status, code)) = self.refusal.filter(|(refused, ..)| *refused == method) {
            return answer(status, json!({"code": code, "message": "Discord's own words"}));
        }
        match (self.members.get_mut(path[0]), method) {
            _ if self.is_down => answer(502, json!({})),
            (None, _) => answer(404, json!({"code": 10007, "message": "Unknown Member"})),
            (Some(roles), "GET") => answer(200, json!({"roles": roles})),
            (Some(roles), _) => {
                if method == "PUT" {
                    roles.insert(path[2].into())
                } else {
                    roles.remove(path[2])
                };
                self.changes.push(format!("{method} {}", path[2]));
                HttpResponse::NoContent().finish()
            }
        }
    }
}

async fn world() -> World {
    world_with("").await
}

/// `ctu` is added to that provider's settings.
async fn world_with(ctu: &str) -> World {
    let upstream = Upstream::start();
    let guild = Arc::<Mutex<Guild>>::default();
    guild.lock().members = ["101", "102"].map(|id| (id.into(), ["9".into()].into())).into();
    let shared = guild.clone();
    let api = serve(async move |request, _| {
        assert!(header(&request, "user-agent").starts_with("DiscordBot ("));
        match request.path().strip_prefix("/guilds/7/members/") {
            Some(_) if header(&request, "authorization") != "Bot bot-token" => {
                answer(401, json!({"code": 0}))
            }
            Some(path) => shared
                .lock()
                .handle(request.method().as_str(), &path.split('/').collect::<Vec<_>>()),
            None => answer(200, json!({"id": shared.lock().signing_in, "username": "someone"})),
        }
    });
    let settings = format!(
        "{}{ctu}\n[providers.discord]\nclient_id = 'lanyard'\nclient_secret = '{SECRET}'\nauthorize_url = '{1}/discord/authorize'\n\
         token_url = '{1}/discord/token'\napi_url = '{api}'\n[roles.teacher]\nfilter = {{ 'ctu.teacher' = 'true' }}\n[roles.board]\n\
         [discord]\nguild_id = '7'\nbot_token = 'bot-token'\ninstitution = 'ctu'\nsync_interval = '1s'\n\
         roles = {{ ctu_user = '1', teacher = '2', board = '3', unclaimed = '4' }}",
        upstream.section("ctu"),
        upstream.base,
    );
    World { app: spawn_with(&settings).await, upstream, guild }
}

fn person(login: &str) -> Value {
    let roles = if login == "prof" {
        r#"<roles><teacher xlink:href="teachers/prof/"/></roles>"#
    } else {
        ""
    };
    json!({"login": login, format!("api/api/3/people/{login}"): format!("<firstName>{login}</firstName>{roles}")})
}

impl World {
    async fn first(&self, browser: &Browser, id: &str) {
        self.guild.lock().signing_in = id.into();
        self.upstream.through(browser, "/discord/start", json!({})).await.leads_to("/discord");
    }

    async fn second(&self, browser: &Browser, account: Value) -> Reply {
        self.upstream.through(browser, "/discord/institution", account).await
    }

    /// Gives the page that it ends on.
    async fn verify(&self, browser: &Browser, id: &str, login: &str) -> Reply {
        self.first(browser, id).await;
        self.second(browser, person(login)).await.leads_to("/discord");
        browser.get("/discord").await
    }

    fn roles(&self, id: &str) -> String {
        self.guild.lock().members[id].iter().cloned().collect()
    }

    async fn until_roles(&self, id: &str, roles: &str) {
        eventually(roles, async || (self.roles(id) == roles).then_some(())).await;
    }
}

#[tokio::test]
async fn the_page_makes_no_user_where_newcomers_need_approval() {
    let world = world_with("[login]\nregistration = 'approval'").await;
    let browser = world.app.browser();
    world.first(&browser, "101").await;
    world.second(&browser, person("bob")).await.expect(400).says("Ask to join");
    assert_eq!(world.app.run_json(&["status"]).await["users"], 0);
    assert_eq!(world.roles("101"), "9");
}

#[tokio::test]
async fn a_change_to_a_user_does_not_wait_for_the_sweep() {
    let mut world = world().await;
    let settings = world.app.settings.replace("sync_interval = '1s'", "sync_interval = '1h'");
    world.app.restart_with_whole(settings).await;
    let mira = world.app.member("mira").await;
    world.verify(&mira, "101", "bob").await.says("Your accounts are linked");
    world.app.server.settle().await.unwrap();
    assert_eq!(world.roles("101"), "19");

    world.app.run(&["user", "grant", "mira", "board"]).await;
    world.app.server.settle().await.unwrap();
    assert_eq!(world.roles("101"), "139");

    world.app.run(&["user", "disable", "mira"]).await;
    world.app.server.settle().await.unwrap();
    assert_eq!(world.roles("101"), "9");
}

#[tokio::test]
async fn roles_follow_later_changes_by_the_difference_alone() {
    let world = world().await;
    let app = &world.app;
    let mira = world.app.member("mira").await;
    mira.register_client("wiki", json!([{"name": "unclaimed", "filter": {"email": "@"}}])).await;
    world.guild.lock().limit_next = true;
    world.verify(&mira, "101", "prof").await.says("Your accounts are linked");
    world.until_roles("101", "129").await;
    app.run(&["role", "save", "board", "--filter", "email=^mira@"]).await;
    world.until_roles("101", "1239").await;
    app.run(&["role", "save", "board"]).await;
    world.until_roles("101", "129").await;
    let today =
        time::OffsetDateTime::from_unix_timestamp(mira.claims()["iat"].as_i64().unwrap() + 600)
            .unwrap()
            .date()
            .to_string();
    app.run(&["user", "grant", "mira", "board", "--until", &today]).await;
    world.until_roles("101", "1239").await;
    app.advance(DAY + HOUR);
    world.until_roles("101", "129").await;
    assert_eq!(
        world.guild.lock().changes,
        ["PUT 1", "PUT 2", "PUT 3", "DELETE 3", "PUT 3", "DELETE 3"]
    );
    assert!(!world.guild.lock().came_too_early);

    // A first day comes with no write either.
    let soon = time::OffsetDateTime::from_unix_timestamp(app.server.now()).unwrap() + 2 * DAY;
    app.run(&["user", "grant", "mira", "board", "--from", &soon.date().to_string()]).await;
    world.until_roles("101", "129").await;
    app.advance(2 * DAY);
    world.until_roles("101", "1239").await;
    app.run(&["user", "revoke", "mira", "board"]).await;

    app.run(&["user", "disable", "mira"]).await;
    world.until_roles("101", "9").await;
    app.run(&["user", "enable", "mira"]).await;
    world.until_roles("101", "129").await;
    app.user("noor", &[])
        .await
        .post("/discord/disconnect", &[("discord", "101")])
        .await
        .expect(404);
    app.signed_in("mira")
        .await
        .post("/account/unlink", &[("account", "ctu:prof")])
        .await
        .expect(303);
    world.until_roles("101", "9").await;
}

#[tokio::test]
async fn a_newcomer_is_told_to_join_and_the_sync_survives_a_restart() {
    let world = world().await;
    let browser = world.app.browser();
    world.verify(&browser, "103", "novak").await;
    eventually("the advice", async || {
        browser.get("/discord").await.body.contains("Join the server first").then_some(())
    })
    .await;
    world.guild.lock().members.insert("103".into(), BTreeSet::new());
    world.guild.lock().is_down = true;
    browser.post("/discord/check", &[]).await.expect(303);
    world.app.server.settle().await.unwrap();
    world.app.server.die_after(0);
    world.guild.lock().is_down = false;
    let (restarted, base) = start(&world.app.settings).await.unwrap();
    restarted.advance(MINUTE);
    world.until_roles("103", "1").await;

    // The account has no address, so a sign-in on the web asks for one.
    let web = Browser::new(&base);
    let page = world.upstream.sign_in(&web, "ctu", person("novak")).await;
    let asked = web.post(page.header("location"), &[("email", &email("novak"))]).await;
    world.app.type_code(&web, "novak", asked).await.leads_to("/");
    web.get("/discord").await.says("Disconnect");
}

#[tokio::test]
async fn duplicates_wait_for_an_admin_and_the_link_is_for_that_pair() {
    let world = world().await;
    let app = &world.app;
    let admin = world.app.admin("ada").await;
    for (id, login) in [("101", "bob"), ("103", "prof"), ("101", "bob")] {
        world.verify(&app.browser(), id, login).await.says("Your accounts are linked");
    }
    for (id, login) in [("102", "bob"), ("101", "alice"), ("101", "prof")] {
        world
            .verify(&app.browser(), id, login)
            .await
            .says("Ask an administrator")
            .lacks("Your accounts are linked");
    }
    let waiting = app.run_json(&["discord", "duplicates"]).await;
    let reasons: BTreeSet<_> =
        waiting.as_array().unwrap().iter().map(|pair| pair["reason"].to_string()).collect();
    assert_eq!(reasons.len(), 3);
    app.fails(&["user", "show", "alice"], "No user").await;

    let pair =
        waiting.as_array().unwrap().iter().find(|pair| pair["institution"] == "bob").unwrap()["id"]
            .as_str()
            .unwrap();
    admin.post("/admin/discord", &[("pair", pair)]).await.expect(303);
    let link = capture(&admin.get("/admin/discord").await.body, r"(/discord/resume/[\w.-]+)");
    let browser = app.browser();
    browser.get(&format!("/discord/resume/{pair}.guess")).await.expect(410);
    browser.get(&link).await.leads_to("/discord");
    world.second(&browser, person("carol")).await.expect(400).says("approved for another account");
    assert_eq!(world.roles("102"), "9");
    world.second(&browser, person("bob")).await.leads_to("/discord");
    world.until_roles("102", "19").await;
    world.until_roles("101", "19").await;
    browser.get(&link).await.expect(410);
    app.advance(2 * DAY);
    admin.get("/admin/discord").await.says("Nobody is waiting");
}

#[tokio::test]
async fn merging_and_unlinking_do_not_get_round_it() {
    let world = world().await;
    let bob = world.app.user("bob", &[]).await;
    let prof = world.app.user("prof", &[]).await;
    world.verify(&bob, "101", "bob").await;
    world.verify(&prof, "102", "prof").await;
    let offer = world.app.add_email(&bob, "prof").await;
    bob.post(offer.header("location"), &[]).await.expect(409).says("Both accounts are verified");
    prof.post("/discord/disconnect", &[("discord", "102")]).await.expect(303);
    bob.post(offer.header("location"), &[]).await.expect(303);
    bob.post("/discord/check", &[]).await.expect(303);
    world.app.server.settle().await.unwrap();
    assert!(bob.has_role("teacher").await);
    world.until_roles("102", "9").await;
    assert_eq!(world.roles("101"), "19");
    bob.post("/account/unlink", &[("account", "ctu:bob")]).await.expect(303);
    world.verify(&bob, "103", "bob").await.says("Ask an administrator");
}

#[tokio::test]
async fn a_failed_step_links_nothing_and_an_attempt_expires() {
    let world = world().await;
    let app = &world.app;
    let browser = world.app.browser();
    world.first(&browser, "101").await;
    world
        .second(&browser, json!({"login": "bob", "_fault": "refuse"}))
        .await
        .expect(502)
        .says(r#"href="/discord""#);
    world.upstream.link(&app.user("eve", &[]).await, "ctu", person("eve")).await.expect(303);
    app.run(&["user", "disable", "eve"]).await;
    world.second(&browser, person("eve")).await.expect(400).says("Nothing was changed");
    world.verify(&app.browser(), "101", "bob").await.says("Your accounts are linked");
    app.browser().post("/discord/institution", &[]).await.expect(400);
    app.advance(2 * DAY);
    browser.post("/discord/institution", &[]).await.expect(400).says("expired");
    spawn_app().await.browser().get("/discord").await.expect(404);
}

#[tokio::test]
async fn a_first_step_does_not_pass_to_the_next_user_of_the_browser() {
    let world = world().await;
    let shared = world.app.user("mira", &[]).await;
    world.first(&shared, "101").await;
    shared.get("/discord").await.says("someone");
    shared.post("/logout", &[]).await.expect(303);
    shared.get("/discord").await.lacks("someone");
    shared.post("/discord/institution", &[]).await.expect(400);
}

#[tokio::test]
async fn the_page_links_nothing_to_an_account_past_its_second_step() {
    let world = world_with("trusted_domains = ['fit.cvut.cz']").await;
    let app = &world.app;
    let stranger = world.app.browser();
    app.cli(&["user", "add", "bob@fit.cvut.cz", "--password-stdin"], PASSWORD).await;
    let bob = app.browser();
    bob.post("/login", &[("email", "bob@fit.cvut.cz"), ("password", PASSWORD)]).await.expect(303);
    totp::Phone::enrol(app, &bob).await;
    world.first(&stranger, "101").await;
    let mut account = person("bob");
    account["api/usermap/v1/people/bob"] = json!({"preferredEmail": "bob@fit.cvut.cz"});
    world.second(&stranger, account).await.expect(400).says("two-step sign-in");
    assert!(!bob.has_role("ctu_user").await);
}

#[tokio::test]
async fn server_roles_end_when_the_institutions_word_lapses_and_return_with_it() {
    let world = world_with("attributes_last = '7d'").await;
    let mira = world.app.user("mira", &["--role", "board"]).await;
    world.verify(&mira, "101", "prof").await;
    world.until_roles("101", "1239").await;
    world.app.advance(8 * DAY);
    world.until_roles("101", "9").await;
    world.upstream.sign_in(&mira, "ctu", person("prof")).await.expect(303);
    world.until_roles("101", "1239").await;
}

#[tokio::test]
async fn admins_see_why_discord_refuses_until_it_is_cured() {
    let world = world().await;
    let app = &world.app;
    let member = world.app.browser();
    app.add_user("ada", &["--role", "admin"]).await;
    let admin = app.signed_in("ada").await;
    let until_said = async |path: &str, words: &str| {
        eventually(words, async || {
            Some(admin.get(path).await).filter(|page| page.body.contains(words))
        })
        .await
    };
    world.guild.lock().refusal = Some(("PUT", 403, 50013));
    world.verify(&member, "101", "bob").await;
    until_said("/admin/discord", "Manage Roles").await.says("“ctu_user”").lacks("50013");
    admin.get("/admin").await.says("Manage Roles").says(r#"href="/admin/discord""#);
    let doctor = app.cli(&["doctor"], "").await.stdout;
    assert!(String::from_utf8(doctor).unwrap().contains("Manage Roles"));
    member.get("/discord").await.says("Discord did not let us").lacks("50013");

    for (refusal, cure) in [
        (("PUT", 404, 10011), "Copy Role ID"),
        (("GET", 404, 10004), "guild_id"),
        (("GET", 400, 1), "own words"),
        (("GET", 401, 0), "bot_token"),
    ] {
        world.guild.lock().refusal = Some(refusal);
        // Past the pause that follows a refusal.
        app.advance(MINUTE / 10);
        admin.post("/admin/discord/retry", &[]).await.leads_to("/admin/discord");
        until_said("/admin/discord", cure).await.lacks("Manage Roles");
    }

    // With nobody pressing anything, it tries again in an hour.
    world.guild.lock().refusal = None;
    app.advance(HOUR + MINUTE);
    world.until_roles("101", "19").await;
    until_said("/admin/discord", "Discord has refused nothing").await;
    admin.get("/admin").await.lacks("bot_token");
}
