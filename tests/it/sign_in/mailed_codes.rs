//! Signing in and joining with a mailed code or link.

use futures_util::future::join_all;

use crate::support::*;

const MIRA: [(&str, &str); 1] = [("email", "mira@example.org")];

#[tokio::test]
async fn joining_and_signing_in_are_one_flow_with_no_password() {
    let app = spawn_app().await;
    let mira = app.browser();
    let asked = mira
        .post("/login/code", &[MIRA[0], ("serviceURL", "a.club.example"), ("rememberme", "true")])
        .await;
    let welcome = app
        .type_code(&mira, "mira", asked)
        .await
        .leads_to("/account/welcome?serviceURL=a.club.example");
    mira.get(welcome.header("location")).await.says("Link your existing account");
    mira.post(welcome.header("location"), &[("firstname", "Mira")])
        .await
        .leads_to("https://a.club.example/");
    assert!(mira.cookie("rememberme").is_some() && mira.claims()["user"]["firstname"] == "Mira");

    let laptop = app.browser();
    app.sign_in_by_code(&laptop, "mira").await.leads_to("/");
    assert_eq!(laptop.id(), mira.id());
    app.browser()
        .post_json("/login", json!({"email": "mira@example.org", "password": ""}))
        .await
        .expect(401);
    laptop.post("/account/password", &[("password", PASSWORD)]).await.leads_to("/user/login");
    app.signed_in("mira").await;
}

#[tokio::test]
async fn the_second_step_is_the_same_for_everyone_unless_the_operator_says_so() {
    for show_methods in [false, true] {
        let app = spawn_with(&format!("[login]\nshow_methods = {show_methods}")).await;
        app.add_user("mira", &[]).await;
        let page = async |name| {
            app.browser()
                .login(name, "")
                .await
                .expect(200)
                .says("Email me a code")
                .without_form_ids()
                .replace(name, "")
        };
        let known = page("mira").await;
        let unknown = page("ravi").await;
        assert!(known.contains(r#"name="password""#));
        assert_eq!(known == unknown, !show_methods);
    }
}

#[tokio::test]
async fn a_link_survives_a_scanner_works_on_another_device_and_only_once() {
    let app = spawn_app().await;
    app.add_user("mira", &[]).await;
    let asker = app.browser();
    let phone = app.browser();
    let asked = asker.post("/login/code", &MIRA).await;
    let mail = app.mail("mira", "code").await;
    app.browser().get(&mail.link()).await.expect(200);
    let replies = join_all((0..5).map(async |_| phone.post(&mail.link(), &[]).await.status)).await;
    assert_eq!(replies.iter().filter(|status| **status == 303).count(), 1);
    asker.post(asked.header("location"), &[("code", &mail.code())]).await.expect(410);
    assert_eq!(asker.cookie("token"), None);
}

#[tokio::test]
async fn a_code_allows_five_attempts_in_one_browser_for_fifteen_minutes() {
    let app = spawn_app().await;
    let mira = app.browser();
    let page = mira.post("/login/code", &MIRA).await.header("location").to_owned();
    let mail = app.mail("mira", "code").await;
    app.browser().post(&page, &[("code", &mail.code())]).await.expect(410);
    let guesses =
        join_all((0..20).map(async |_| mira.post(&page, &[("code", "1")]).await.status)).await;
    assert_eq!(guesses.iter().filter(|status| **status == 400).count(), 5);
    mira.post(&page, &[("code", &mail.code())]).await.expect(409).says("Too many wrong codes");
    // The form's address holds the ticket's id, which is no link.
    mira.post(&page.replace("/code/", "/link/"), &[]).await.expect(410);
    app.advance(15 * MINUTE);
    mira.post(&mail.link(), &[]).await.expect(410);
}

#[tokio::test]
async fn a_password_change_kills_codes_and_a_code_kills_a_strangers_registration() {
    let app = spawn_app().await;
    let stranger = app.browser();
    let mira = app.browser();
    stranger.register("mira", &[]).await;
    app.sign_in_by_code(&mira, "mira").await.expect(303);
    stranger.login("mira", PASSWORD).await.expect(401);
    stranger.post("/login/code", &MIRA).await;
    let link = app.mail("mira", "code").await.link();
    mira.post("/account/password", &[("password", NEW_PASSWORD)]).await.expect(303);
    stranger.post(&link, &[]).await.expect(410);
}

#[tokio::test]
async fn registration_can_be_limited_to_domains() {
    let app =
        spawn_with("[login]\nregistration = 'domains'\ndomains = ['ample.org', 'uni.example']")
            .await;
    let browser = app.browser();
    browser.register("mira", &[]).await.expect(400).says("ample.org or uni.example");
    browser.register("mira", &[("email", "mira@cs.uni.example")]).await.expect(200);
    browser.post("/login/code", &MIRA).await.expect(303);
    assert!(!app.mail("mira", "no account").await.text.contains("https://"));
}

#[tokio::test]
async fn by_invitation_only_the_invited_get_in() {
    let (app, upstream) = upstream::spawn(&["github"], "[login]\nregistration = 'invite'").await;
    let browser = app.browser();
    browser.register("mira", &[]).await.expect(403).says("invitation only");
    let uninvited = upstream.sign_in(&browser, "github", upstream::github(1, "mira")).await;
    assert!(uninvited.header("location").starts_with("/login/address/"));
    browser.post("/login/code", &MIRA).await.expect(303);
    app.mail("mira", "no account").await;

    assert!(
        app.cli(&["user", "invite", "mira@example.org", "--role", "member"], "")
            .await
            .status
            .success()
    );
    app.mail("mira", "invited").await;
    app.sign_in_by_code(&browser, "mira").await.leads_to("/");
    assert!(browser.has_role("member").await);
}

#[tokio::test]
async fn a_method_that_is_turned_off_is_refused_and_not_shown() {
    let app = spawn_with("[login]\npassword = false").await;
    app.add_user("mira", &[]).await;
    let browser = app.browser();
    browser.login("mira", "").await.lacks(r#"name="password""#);
    browser.login("mira", PASSWORD).await.expect(403);
    browser.register("ravi", &[]).await.expect(403);
    browser.post("/forgot-password", &MIRA).await.expect(403);

    let (app, _upstream) =
        upstream::spawn(&["github"], "enabled = false\n[login]\nmail = false").await;
    app.browser().login("mira", "").await.lacks("Email me a code").lacks("GitHub");
    app.browser().post("/login/code", &MIRA).await.expect(403);
    app.browser().get("/auth/github").await.expect(404);
}
