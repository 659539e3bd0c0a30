//! Someone with the password takes an account over, and its owner and an admin get it back.

use crate::account::merge::offer;
use crate::support::upstream::{github, spawn};
use crate::support::*;

/// Gives the thief's browser, and the link that the owner is mailed.
async fn steal(app: &TestApp, name: &str) -> (Browser, String) {
    let thief = app.signed_in(name).await;
    app.add_email(&thief, "thief").await;
    thief.post("/account/emails/primary", &[("address", &email("thief"))]).await.expect(303);
    thief.post("/account/emails/remove", &[("address", &email(name))]).await.expect(303);
    (thief, app.mail(name, "address was removed").await.link())
}

#[tokio::test]
async fn the_owner_freezes_it_and_an_admin_gives_it_back() {
    let (app, upstream) = spawn(&["github"], "").await;
    let admin = app.admin("ada").await;
    let id = app.add_user("mira", &["--role", "member"]).await;
    let (thief, link) = steal(&app, "mira").await;
    upstream.link(&thief, "github", github(1, "thief")).await.expect(303);
    let change = [("old_password", PASSWORD), ("password", NEW_PASSWORD)];
    thief.post("/account/password", &change).await.expect(303);
    thief.login("thief", NEW_PASSWORD).await.expect(303);

    let mira = app.browser();
    mira.get(&link).await.expect(200).says("Freeze your account?");
    thief.refresh().await.expect(200);
    for _double_click in 0..2 {
        mira.post(&link, &[]).await.expect(200).says("is frozen");
    }
    thief.refresh().await.expect(401);
    upstream.sign_in(&thief, "github", github(1, "thief")).await.expect(403);
    let page = format!("/admin/users/{id}");
    assert!(app.mail("ada", "frozen").await.link().ends_with(&page));
    admin.get("/admin").await.says("frozen as stolen");
    admin.get(&page).await.says("Frozen");

    app.sign_in_by_code(&mira, "mira").await.expect(403).says("frozen");
    let script = app.keyed(&["users:write"]).await;
    for (disabled, status) in [(true, 200), (false, 409)] {
        let change = json!({"disabled": disabled});
        script.call("PATCH", "/api/v1/users/mira", change).await.expect(status).says("frozen");
    }

    let post = async |path: &str, field: &str, value: &str| {
        admin.post(&format!("{page}/{path}"), &[(field, value)]).await
    };
    post("emails/remove", "address", &email("thief")).await.expect(409).says("only address");
    post("emails", "email", &email("mira")).await.leads_to(&page);
    post("emails/remove", "address", &email("thief")).await.leads_to(&page);
    post("unlink", "account", "github:1").await.leads_to(&page);
    post("disabled", "disabled", "false").await.leads_to(&page);

    app.mail("mira", "account is back").await;
    app.sign_in_by_code(&mira, "mira").await.expect(303);
    assert!(mira.id() == id && mira.has_role("member").await);
    thief.login("mira", NEW_PASSWORD).await.expect(401);
    upstream.sign_in(&thief, "github", github(1, "thief")).await;
    assert_ne!(thief.id(), id);
    mira.post(&link, &[]).await.expect(410);
    admin.get("/admin").await.lacks("frozen");
    let log = admin.get(&format!("/admin/audit?user={id}")).await;
    log.reads("account as stolen").reads("added the address").reads("unlinked GitHub");
}

#[tokio::test]
async fn the_link_follows_a_merge_and_lasts_a_week() {
    let app = spawn_app().await;
    app.add_user("mira", &[]).await;
    let (_, link) = steal(&app, "mira").await;
    let accomplice = app.user("accomplice", &[]).await;
    accomplice.post(&offer(&app, &accomplice, "thief").await, &[]).await.expect(303);

    app.advance(7 * DAY - HOUR);
    app.browser().post(&link, &[]).await.expect(200).says("is frozen");
    accomplice.refresh().await.expect(401);
    app.advance(2 * HOUR);
    app.browser().get(&link).await.expect(410);
}

#[tokio::test]
async fn an_admins_account_is_frozen_too_and_its_api_keys_do_not_come_back() {
    let app = spawn_app().await;
    app.admin("mira").await;
    app.user("ada", &[]).await;
    app.run(&["user", "grant", "ada", "admin", "--until", "2999-01-01"]).await;
    let (thief, link) = steal(&app, "mira").await;
    let page = thief.post("/admin/keys", &[("name", "mine"), ("users:read", "true")]).await;
    let secret = capture(&page.body, r"(lanyard_\w+_[\w-]+)");
    let key = app.browser().with_header("authorization", &format!("Bearer {secret}"));
    key.get("/api/v1/users").await.expect(200);
    thief.post("/admin/join-links/new", &[("role:member", "true")]).await.expect(303);
    app.browser().post(&link, &[]).await.expect(200).says("is frozen");
    app.run(&["user", "enable", "mira"]).await;
    key.get("/api/v1/users").await.expect(401);
    assert_eq!(app.run_json(&["join-link", "list"]).await["items"][0]["status"], "revoked");
}

#[tokio::test]
async fn the_last_admin_is_signed_out_and_given_back_on_the_command_line() {
    let app = spawn_app().await;
    let id = app.add_user("ada", &["--role", "admin"]).await;
    let (thief, link) = steal(&app, "ada").await;
    app.browser().post(&link, &[]).await.expect(200).says("not frozen");
    thief.refresh().await.expect(401);

    app.run(&["user", "email", "add", "ada", &email("ada")]).await;
    app.run(&["user", "email", "remove", "ada", &email("thief")]).await;
    app.run(&["user", "remove-password", "ada"]).await;
    assert!(app.mail("ada", "way to sign in was removed").await.text.contains("An administrator"));
    thief.login("ada", PASSWORD).await.expect(401);
    let ada = app.browser();
    app.sign_in_by_code(&ada, "ada").await;
    assert_eq!(ada.id(), id);
    ada.post(&link, &[]).await.expect(410);
}

#[tokio::test]
async fn the_link_does_not_turn_a_ban_into_a_theft() {
    let app = spawn_app().await;
    app.add_user("mira", &[]).await;
    let (_, link) = steal(&app, "mira").await;
    app.run(&["user", "disable", "mira"]).await;
    app.browser().post(&link, &[]).await.expect(409).says("disabled already");
    assert!(!app.doctor().await.contains("frozen"));
}

#[tokio::test]
async fn an_admin_who_removes_their_own_address_in_the_console_sends_the_link_too() {
    let app = spawn_app().await;
    let thief = app.admin("ada").await;
    thief.post("/admin/users/ada/emails", &[("email", &email("thief"))]).await.expect(303);
    thief.post("/admin/users/ada/emails/remove", &[("address", &email("ada"))]).await.expect(303);
    app.server.settle().await.unwrap();
    let mails = app.unread_mail();
    assert!(mails.iter().any(|mail| mail.to == email("ada") && mail.text.contains("/freeze/")));
}

#[tokio::test]
async fn adding_an_address_takes_the_right_to_grant_roles_and_a_recent_sign_in() {
    let app = spawn_app().await;
    let admin = app.admin("ada").await;
    let mira = app.user("mira", &[]).await;
    let path = "/api/v1/users/mira/emails/new%2Bclub%40example.org";
    app.keyed(&["users:write"]).await.call("PUT", path, json!({})).await.expect(403);
    let key = app.keyed(&["users:write", "roles:write"]).await;
    let user = key.call("PUT", path, json!({"primary": true})).await.expect(200).json();
    assert_eq!(user["emails"], json!([email("new+club"), email("mira")]));
    app.mail("mira", "address was added").await;
    key.call("PUT", "/api/v1/users/mira/emails/ada@example.org", json!({})).await.expect(409);

    app.keyed(&["users:read"]).await.call("DELETE", path, json!({})).await.expect(403);
    key.call("DELETE", path, json!({})).await.expect(200);
    mira.refresh().await.expect(401);

    app.advance(11 * MINUTE);
    let late = admin.post("/admin/users/mira/emails", &[("email", &email("late"))]).await;
    assert!(late.header("location").starts_with("/login/again"));
}
