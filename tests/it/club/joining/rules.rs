//! The club rules, which no way in skips.

use super::*;
use crate::account::merge::offer;
use crate::support::totp::Phone;
use crate::support::upstream::{github, spawn};

const ASK: &str = "/login/rules";

async fn publish(app: &TestApp, text: &str) -> Value {
    std::fs::write(app.path("rules.txt"), text).unwrap();
    app.run_json(&["rules", "publish", "rules.txt"]).await
}

/// Checks that `reply` stops for the rules and signs nobody in, and then accepts them.
async fn accept(browser: &Browser, reply: Reply) -> Reply {
    assert!(reply.header("location").starts_with(ASK), "{}", reply.header("location"));
    assert_no_session(browser);
    let page = browser.follow("", reply).await;
    browser.click(&page.form("Accept and continue")).await
}

#[tokio::test]
async fn an_admin_publishes_and_withdraws_rules_that_anyone_can_read() {
    let app = spawn_app().await;
    let ada = app.admin("ada").await.for_pages();
    let visitor = app.browser();
    visitor.get("/rules").await.expect(404);

    let write = async |text: &str| {
        ada.submit(&ada.open("/admin/rules").await.form("Publish").with("text", text)).await
    };
    write(&"long ".repeat(5000)).await.says("at most 20000").says("long long");
    write("1. No <script>.\r\n2. Be kind.").await.says("Version 1");
    visitor.get("/rules").await.says("1. No &#60;script&#62;.\n2. Be kind.");
    assert_eq!(publish(&app, "1. No <script>.\n2. Be kind.\n").await["version"], 1);

    let page = write("Be very kind.").await.says("Version 2");
    visitor.get("/rules?version=1").await.says("earlier rules").says("2. Be kind.");
    visitor.get("/rules?version=x").await.expect(404);
    ada.submit(&page.form("Withdraw")).await.says("nobody is asked");
    visitor.get("/rules").await.expect(404);
    app.user("mira", &[]).await.refresh().await.expect(200);
    assert_eq!(audit_lines(&app, "rules.published").await.len(), 2);
    assert_eq!(audit_lines(&app, "rules.withdrawn").await.len(), 1);
}

#[tokio::test]
async fn every_way_in_stops_for_them_and_then_goes_on() {
    let (app, upstream) = spawn(&["github"], "").await;
    app.add_user("mira", &[]).await;
    let link = make_link(&app, &[]).await;
    publish(&app, "Be kind.").await;

    let [mira, coded, registered, linked, outside] = [(); 5].map(|()| app.browser());
    let reply = by_password(&mira, "mira", "wiki.club.example").await;
    accept(&mira, reply).await.leads_to("https://wiki.club.example/");
    let reply = by_code(&app, &coded, "coded", &link).await;
    accept(&coded, reply).await.leads_to("/account/welcome?serviceURL=%2F");
    assert_member(&coded);
    accept(&registered, by_registering(&app, &registered, "registered", "").await).await;
    ask_code(&app.browser(), "linked", "").await;
    accept(&linked, linked.post(&app.mail("linked", "code").await.link(), &[]).await).await;
    accept(&outside, upstream.sign_in(&outside, "github", github(1, "outside")).await).await;

    for browser in [mira, coded, registered, linked, outside] {
        browser.refresh().await.expect(200);
    }
    app.browser().login("mira", PASSWORD).await.leads_to("/");
    assert_eq!(audit_lines(&app, "rules.accepted").await.len(), 5);
}

#[tokio::test]
async fn the_first_admin_is_asked_too() {
    let app = spawn_app().await;
    publish(&app, "Be kind.").await;
    let ada = app.browser();
    let form = [("firstname", "Ada"), ("email", &*email("ada")), ("password", PASSWORD)];
    accept(&ada, ada.post(app.server.setup_link.as_ref().unwrap(), &form).await).await;
    assert!(ada.has_role("admin").await);
}

#[tokio::test]
async fn they_come_after_the_second_step_and_neither_stands_in_for_the_other() {
    let app = spawn_app().await;
    let phone = Phone::enrol(&app, &app.user("mira", &[]).await).await;
    publish(&app, "Be kind.").await;

    let mira = app.browser();
    let first_step = mira.login("mira", PASSWORD).await;
    mira.copy().post(ASK, &[("version", "1")]).await.leads_to("/login");
    let second_step = phone.finish(&app, &mira, first_step).await;
    mira.copy().post("/login/second-step", &[("code", &phone.next(&app))]).await.leads_to("/login");
    accept(&mira, second_step).await.leads_to("/");
    assert_eq!(mira.claims()["amr"], json!(["pwd", "otp", "mfa"]));
}

#[tokio::test]
async fn a_new_version_spares_running_sessions_and_is_asked_at_the_next_sign_in() {
    let app = spawn_app().await;
    let ada = app.admin("ada").await;
    app.add_user("mira", &[]).await;
    publish(&app, "First.").await;
    let phone = app.browser();
    accept(&phone, phone.login("mira", PASSWORD).await).await;

    publish(&app, "Second.").await;
    phone.refresh().await.expect(200);
    let laptop = app.browser();
    let page = laptop.follow("", laptop.login("mira", PASSWORD).await).await.says("have changed");

    publish(&app, "Third.").await;
    let page = laptop.submit(&page.form("Accept and continue")).await;
    let page = page.says("changed while you were reading").says("Third.");
    assert_no_session(&laptop);
    laptop.click(&page.form("Accept and continue")).await.leads_to("/");

    let exported = laptop.get("/account/export").await.json()["rules_accepted"].take();
    assert_eq!(exported["version"], 3);
    let key = app.keyed(&["users:read"]).await;
    assert_eq!(key.get("/api/v1/users/mira").await.json()["rules_accepted"], exported);
    ada.get("/admin/users/mira").await.says("version 3");
    laptop.get("/account").await.says("/rules?version=3");
}

#[tokio::test]
async fn a_sign_in_that_waits_for_them_ends_with_its_reason() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    publish(&app, "Be kind.").await;
    for how in ["declined", "password removed", "too late", "disabled"] {
        let browser = app.browser();
        match how {
            "declined" | "password removed" => browser.login("mira", PASSWORD).await.leads_to(ASK),
            _ => by_code(&app, &browser, "mira", "").await.leads_to(ASK),
        };
        match how {
            "declined" => drop(browser.copy().post(ASK, &[("decline", "true")]).await.expect(303)),
            "password removed" => {
                drop(mira.post("/account/password/remove", &[]).await.expect(303))
            }
            "too late" => app.advance(30 * MINUTE),
            _ => drop(app.run(&["user", "disable", "mira"]).await),
        }
        browser.post(ASK, &[("version", "1")]).await.leads_to("/login");
        assert_no_session(&browser);
    }
    assert!(audit_lines(&app, "rules.accepted").await.is_empty());
}

#[tokio::test]
async fn a_merge_keeps_the_later_acceptance() {
    let app = spawn_app().await;
    let kept = app.user("kept", &[]).await;
    app.add_user("gone", &[]).await;
    publish(&app, "Be kind.").await;
    let gone = app.browser();
    accept(&gone, gone.login("gone", PASSWORD).await).await;

    kept.post(&offer(&app, &kept, "gone").await, &[]).await.expect(303);
    app.browser().login("kept", PASSWORD).await.leads_to("/");
}

#[tokio::test]
async fn an_invitation_still_works_for_someone_who_left_at_the_rules() {
    let app = spawn_app().await;
    publish(&app, "Be kind.").await;
    app.run(&["user", "invite", &email("noor")]).await;
    let link = crate::sign_in::invitations::link_in(&app.mail("noor", "invited").await);

    let first = app.browser();
    assert!(first.post(&link, &[]).await.header("location").starts_with(ASK));
    assert_no_session(&first);

    let later = app.browser();
    accept(&later, later.post(&link, &[]).await).await;
    later.refresh().await.expect(200);
    app.browser().post(&link, &[]).await.expect(410);
}
