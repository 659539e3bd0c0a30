//! The mail that invites someone, and the link in it.

use crate::account::merge;
use crate::support::upstream::github;
use crate::support::*;

const ACCEPT: &str = "Accept and sign in";
const DEAD: &str = "This invitation no longer works";

/// Returns the path of the link in the mail.
async fn invite(app: &TestApp, name: &str) -> String {
    app.run(&["user", "invite", &email(name)]).await;
    link_in(&app.mail(name, "invited").await)
}

pub fn link_in(mail: &Mail) -> String {
    capture(&mail.text, r"(/invitation/\S+)")
}

async fn accept(browser: &Browser, link: &str) -> Page {
    browser.submit(&browser.open(link).await.form(ACCEPT)).await
}

#[tokio::test]
async fn one_mail_says_who_and_why_and_its_link_signs_in_once() {
    let app = spawn_with("[login]\nregistration = 'invite'").await;
    let names = ["--role", "admin", "--firstname", "Priya", "--lastname", "Rao"];
    let priya = app.user("priya", &names).await;
    app.run(&["role", "save", "events", "--title", "Events committee"]).await;
    eventually("the role", async || {
        priya.get("/admin/roles").await.body.contains("Events committee").then_some(())
    })
    .await;
    app.take_all_mail().await;
    let form = priya.open("/admin/invite").await.form("Send invitation");
    let form = form.with("email", &email("noor")).with("roles", "events");
    priya.submit(&form.clone().with("message", &"x".repeat(301))).await.says("at most 300");
    priya.submit(&form.with("message", "See you <b>Monday</b>\r\nBcc: x")).await.says("on its way");

    let [mail] = &app.take_all_mail().await[..] else { panic!("there must be one mail") };
    assert!(mail.subject.ends_with("You are invited by Priya Rao"), "{}", mail.subject);
    let text = mail.text.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(text.contains("“See you <b>Monday</b> Bcc: x”"), "{text}");
    assert!(text.contains("the role Events committee") && !mail.html.contains("<b>"), "{text}");

    let link = link_in(mail);
    let scanner = app.browser();
    scanner.get(&link).await.expect(200);
    assert!(scanner.cookie("token").is_none());
    priya.get(&link).await.says("Priya Rao is signed in in this browser");

    app.advance(6 * DAY);
    let noor = app.browser();
    let form = noor.open(&link).await.form(ACCEPT);
    noor.click(&form).await.leads_to("/");
    noor.click(&form).await.leads_to("/");
    noor.open("/").await.says("Next time, sign in with your email address");
    assert!(noor.has_role("events").await);
    noor.get(&link).await.expect(303);
    scanner.post(&link, &[]).await.expect(410).says(DEAD).says(r#"href="/login""#);
    noor.get("/account/export").await.json()["invited_at"].as_str().unwrap();
}

#[tokio::test]
async fn two_devices_at_two_instances_make_one_sign_in() {
    let app = spawn_app().await;
    let link = invite(&app, "noor").await;
    let phone = app.browser();
    let (_other, other_base) = start(&app.settings).await.unwrap();
    let laptop = Browser::new(&other_base);
    let (first, second) = tokio::join!(phone.post(&link, &[]), laptop.post(&link, &[]));
    assert_eq!([first.status.min(second.status), first.status.max(second.status)], [303, 410]);
}

#[tokio::test]
async fn the_link_works_under_every_registration_mode() {
    for mode in ["'open'", "'invite'", "'approval'", "'domains'\ndomains = ['uni.example']"] {
        let app = spawn_with(&format!("[login]\nregistration = {mode}")).await;
        let noor = app.browser();
        accept(&noor, &invite(&app, "noor").await).await;
        noor.refresh().await.expect(200);
    }
}

#[tokio::test]
async fn with_only_passwords_the_newcomer_is_led_to_choose_one() {
    let app = spawn_with("[login]\nmail = false").await;
    let noor = app.browser();
    accept(&noor, &invite(&app, "noor").await).await.says(r#"href="/account/password">Choose one"#);
    noor.post("/account/password", &[("password", NEW_PASSWORD)]).await.expect(303);
    app.browser().login("noor", NEW_PASSWORD).await.expect(303);
}

#[tokio::test]
async fn with_only_outside_accounts_nobody_is_left_without_a_way_in() {
    let (app, upstream) =
        upstream::spawn(&["github"], "[login]\nmail = false\npassword = false").await;
    let noor = app.browser();
    accept(&noor, &invite(&app, "noor").await).await.says("Link one now");
    upstream.link(&noor, "github", github(1, "hub")).await.expect(303);

    // Ravi overlooks the advice, and comes back another day.
    accept(&app.browser(), &invite(&app, "ravi").await).await;
    for (name, id, status) in [("ravi", 2, 303), ("noor", 3, 403)] {
        let browser = app.browser();
        let without_address = json!({"id": id, "login": name, "_emails": []});
        let asked = upstream.sign_in(&browser, "github", without_address).await;
        let sent = browser.post(asked.header("location"), &[("email", &email(name))]).await;
        app.type_code(&browser, name, sent).await.expect(status);
    }
}

#[tokio::test]
async fn the_link_dies_with_any_change_of_hands() {
    let app = spawn_app().await;
    let is_dead = async |link: &str| {
        let browser = app.browser();
        browser.post(link, &[]).await.expect(410).says(DEAD);
        assert!(browser.cookie("token").is_none());
    };

    let link = invite(&app, "code").await;
    app.sign_in_by_code(&app.browser(), "code").await.expect(303);
    is_dead(&link).await;

    let link = invite(&app, "twice").await;
    accept(&app.browser(), &invite(&app, "twice").await).await;
    is_dead(&link).await;

    let link = invite(&app, "typo").await;
    app.run(&["user", "email", "add", "typo", &email("right")]).await;
    app.run(&["user", "email", "remove", "typo", &email("typo")]).await;
    is_dead(&link).await;

    let link = invite(&app, "off").await;
    app.run(&["user", "disable", "off"]).await;
    is_dead(&link).await;
    app.run(&["user", "enable", "off"]).await;
    is_dead(&link).await;

    let link = invite(&app, "gone").await;
    app.run(&["user", "delete", "gone"]).await;
    invite(&app, "gone").await;
    is_dead(&link).await;

    let link = invite(&app, "second").await;
    let mira = app.user("mira", &[]).await;
    mira.post(&merge::offer(&app, &mira, "second").await, &[]).await.expect(303);
    is_dead(&link).await;
}

#[tokio::test]
async fn the_link_outlasts_a_new_username_and_a_restore() {
    let app = spawn_app().await;
    let link = invite(&app, "noor").await;
    app.run(&["user", "rename", "noor", "nour"]).await;
    app.run(&["backup", "saved"]).await;
    let kept: Vec<_> =
        app.settings.lines().filter(|line| !line.starts_with("database_url")).collect();
    let moved =
        format!("database_url = 'sqlite:{}'\n{}", app.path("moved.db").display(), kept.join("\n"));
    std::fs::write(app.path("lanyard.toml"), &moved).unwrap();
    app.run(&["restore", "saved"]).await;

    let (_server, base) = start(&moved).await.unwrap();
    let noor = Browser::new(&base);
    accept(&noor, &link).await;
    assert_eq!(noor.claims()["user"]["username"], "nour");
}

#[tokio::test]
async fn an_expired_link_mails_a_new_one_a_few_times() {
    let app = spawn_app().await;
    let link = invite(&app, "noor").await;
    let noor = app.browser();
    let left_open = noor.open(&link).await.form(ACCEPT);
    app.advance(8 * DAY);
    let expired = noor.submit(&left_open).await.says("This invitation has expired");
    assert!(noor.cookie("token").is_none() && app.take_all_mail().await.is_empty());

    noor.submit(&expired.form("Send me a new link")).await.says("Check your mail");
    let new_link = link_in(&app.mail("noor", "new link").await);
    for status in [200, 200, 200, 200, 429] {
        app.browser().post(&link, &[("renew", "true")]).await.expect(status);
    }
    accept(&noor, &new_link).await;
    noor.refresh().await.expect(200);
    app.browser().post(&link, &[("renew", "true")]).await.expect(410);
}
