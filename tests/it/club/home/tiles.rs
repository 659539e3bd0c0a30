//! Which sites the home page lists, and how it marks those that the user cannot enter.

use super::{home_with, register};
use crate::oidc::Rp;
use crate::support::totp::Phone;
use crate::support::*;

const LOCKED: &str = "No access yet";

#[tokio::test]
async fn a_sign_in_that_leads_nowhere_else_ends_at_home() {
    let app = spawn_app().await;
    app.add_user("mira", &["--firstname", "Mira"]).await;
    let mira = app.browser();
    mira.get("/").await.leads_to("/login?serviceURL=%2F");
    mira.login("mira", PASSWORD).await.leads_to("/");

    let home = mira.get("/").await.expect(200).says("Hello, Mira");
    home.says("No sites are listed yet").says("You have no roles yet").lacks("Register a site");
    app.member("noor").await.get("/").await.says("Register a site");
}

#[tokio::test]
async fn a_tile_is_locked_when_the_proxy_would_refuse_its_start_address() {
    let app = spawn_app().await;
    let owner = app.member("owner").await;
    let mira = app.user("mira", &[]).await;
    let wiki = register(&owner, json!({"subdomain": "wiki", "name": "The wiki"})).await;
    let rule = [("path", "/staff"), ("access", "roles"), ("roles", "member")];
    owner.post(&format!("{wiki}/rules"), &rule).await.expect(303);

    for (start, status) in [("/", 200), ("/staff/news", 403), ("/STAFF", 403), ("/staffing", 200)] {
        owner.post(&format!("{wiki}/tile"), &[("start_url", start)]).await.expect(303);
        let url = format!("https://wiki.club.example{start}");
        mira.with_header("x-original-url", &url).get("/auth/verify").await.expect(status);

        let link = format!(r#"href="{url}""#);
        owner.get("/").await.says(&link).lacks(LOCKED);
        let home = mira.get("/").await.says("The wiki");
        if status == 200 {
            home.says(&link).lacks(LOCKED);
        } else {
            home.says(LOCKED).says("/access?serviceURL=https%3A%2F%2Fwiki.club.example%2F");
        }
    }
}

#[tokio::test]
async fn required_roles_lock_a_tile_until_one_is_granted() {
    let app = spawn_app().await;
    let owner = app.member("owner").await;
    let mira = app.user("mira", &[]).await;
    register(&owner, json!({"subdomain": "forum", "required_roles": ["member"]})).await;

    mira.get("/").await.says(LOCKED);
    app.run(&["user", "grant", "mira", "member"]).await;
    mira.get("/").await.says(r#"href="https://forum.club.example/""#).lacks(LOCKED);
}

#[tokio::test]
async fn a_site_that_wants_a_second_step_says_so_and_is_not_locked() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    let bank = register(&mira, json!({"subdomain": "bank"})).await;
    mira.post(&format!("{bank}/second-step"), &[("required", "true")]).await.expect(303);

    mira.get("/").await.says("Needs two-step").lacks(LOCKED);
    Phone::enrol(&app, &mira).await;
    mira.get("/").await.says("bank.club.example").lacks("Needs two-step");
}

#[tokio::test]
async fn an_outside_site_is_listed_once_it_is_used_or_trusted() {
    let app = spawn_app().await;
    let owner = app.member("owner").await;
    let mira = app.user("mira", &[]).await;
    let noor = app.user("noor", &[]).await;
    let site = Rp::register(&owner, json!({})).await;
    let link = r#"href="https://app.other.test/""#;

    // A path rule plays no part in OpenID Connect, so it must not lock the tile.
    let rule = [("path", "/"), ("access", "roles"), ("roles", "admin")];
    owner.post(&format!("/client/{}/rules", site.id), &rule).await.expect(303);

    mira.get("/").await.lacks(link);
    site.sign_in(&mira, &[]).await;
    mira.get("/").await.says(link);
    noor.get("/").await.lacks(link);

    app.run(&["client", "trust", "app.other.test"]).await;
    home_with(&noor, link).await;
    app.run(&["client", "hide", "app.other.test"]).await;
    home_with(&mira, "No sites are listed").await;
}

#[tokio::test]
async fn an_owner_cannot_undo_an_admins_hiding() {
    let app = spawn_app().await;
    let owner = app.member("owner").await;
    let admin = app.admin("admin").await;
    let site = register(&owner, json!({"subdomain": "wiki", "name": "The wiki"})).await;
    let tile = format!("{site}/tile");
    let settings = async || owner.open(&tile).await.form("Save");

    owner.submit(&settings().await.with("hidden", "true")).await.says("Saved");
    admin.get("/").await.lacks("The wiki");
    assert_eq!(settings().await.value("hidden"), "true");
    owner.submit(&settings().await.with("hidden", "")).await;
    admin.get("/").await.says("The wiki");

    admin.submit(&admin.open("/admin/clients").await.form("Hide from the home page")).await;
    owner.submit(&settings().await).await.says("An administrator has hidden");
    owner.post(&site, &[("subdomain", "moved")]).await.expect(303);
    owner.post(&format!("/admin/clients/{}/hidden", &site[8..]), &[]).await.expect(403);
    admin.get("/").await.lacks("The wiki");

    admin.submit(&admin.open("/admin/clients").await.form("Stop hiding it")).await;
    admin.get("/").await.says("The wiki");
    let hidings = app.run_json(&["audit", "--action", "client.hidden"]).await;
    assert_eq!(hidings["items"].as_array().unwrap().len(), 2);

    owner.post(&format!("{site}/delete"), &[]).await.expect(303);
    admin.get("/").await.lacks("The wiki");
}

#[tokio::test]
async fn programs_name_and_hide_a_site_with_the_scope_for_it() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    register(&mira, json!({"subdomain": "wiki"})).await;
    let reader = app.keyed(&["clients:read"]).await;
    let writer = app.keyed(&["clients:write"]).await;
    let tile = "/api/v1/clients/wiki.club.example/tile";
    let hidden = "/api/v1/clients/wiki.club.example/hidden";

    reader.call("PATCH", tile, json!({"name": "Mine"})).await.expect(403);
    reader.call("PUT", hidden, json!({"hidden": true})).await.expect(403);
    let elsewhere = json!({"name": "Lost", "start_url": "https://other.test/"});
    writer.call("PATCH", tile, elsewhere).await.expect(400);
    let site = writer.call("PATCH", tile, json!({"start_url": "/a"})).await.expect(200).json();
    assert_eq!(site["start_url"], "https://wiki.club.example/a");
    assert_eq!(site["name"], "");

    app.run(&["client", "tile", "wiki.club.example", "--name", "The wiki"]).await;
    home_with(&mira, "The wiki").await.says("https://wiki.club.example/a");
    assert_eq!(writer.call("PUT", hidden, json!({"hidden": true})).await.json()["hidden"], true);
    mira.get("/").await.lacks("The wiki");
    app.run(&["client", "hide", "wiki.club.example", "--undo"]).await;
    home_with(&mira, "The wiki").await;
}
