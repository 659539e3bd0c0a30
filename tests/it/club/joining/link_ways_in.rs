//! A join link works through every way in, whatever `registration` says.

use super::*;
use crate::support::totp::Phone;
use crate::support::upstream::{github, spawn};

const WELCOME: &str = "/account/welcome?serviceURL=%2F";

#[tokio::test]
async fn a_newcomer_joins_from_the_links_page_under_every_mode() {
    for mode in ["'open'", "'invite'", "'approval'", "'domains'\ndomains = ['uni.example']"] {
        let app = spawn_with(&format!("[login]\nregistration = {mode}")).await;
        let link = make_link(&app, &["--name", "<b>Fair</b>"]).await;

        let noor = app.browser().for_pages();
        let page = noor.open(&link).await.says("&#60;b&#62;Fair").says("<li>member</li>");
        let asked = noor.click(&page.form("Email me a code").with("email", &email("noor"))).await;
        assert_eq!(newest_link(&app).await["used"], 0);
        app.type_code(&noor, "noor", asked).await.leads_to(WELCOME);
        assert_member(&noor);
        noor.click(&noor.open(WELCOME).await.form("Continue")).await.leads_to("/");

        let ravi = app.browser();
        ravi.get(&link).await.says("Create an account");
        ravi.get(&format!("/register?serviceURL={link}")).await.expect(200);
        by_registering(&app, &ravi, "ravi", &link).await.leads_to("/");
        assert_member(&ravi);
        assert_eq!(newest_link(&app).await["used"], 2, "{mode}");
    }
}

#[tokio::test]
async fn mailed_links_carry_it_to_another_browser_and_a_scanner_spends_nothing() {
    let app = spawn_with(INVITE).await;
    let link = make_link(&app, &[]).await;
    ask_code(&app.browser(), "noor", &link).await.expect(303);
    app.browser().register("ravi", &[("serviceURL", &link)]).await.expect(200);
    let sign_in = app.mail("noor", "code").await.link();
    let verify = app.mail("ravi", "Verify").await.link();
    for url in [&link, &sign_in, &verify] {
        app.browser().get(url).await.expect(200);
    }
    assert_eq!(newest_link(&app).await["used"], 0);

    // Even now, while two sign-ins carry the link, the database does not give it away.
    app.run(&["backup", "file"]).await;
    let stored = std::fs::read_to_string(app.path("file")).unwrap();
    assert!(stored.contains("signups") && !stored.contains(link.trim_start_matches("/join/")));

    let [noor, ravi] = [app.browser(), app.browser()];
    noor.post(&sign_in, &[]).await.leads_to(WELCOME);
    ravi.post(&verify, &[("password", PASSWORD)]).await.leads_to("/");
    assert_member(&noor);
    assert_member(&ravi);
}

#[tokio::test]
async fn providers_carry_it_with_or_without_an_address() {
    let (app, upstream) = spawn(&["github", "facebook"], INVITE).await;
    let link = make_link(&app, &[]).await;

    let noor = app.browser();
    let start = format!("/auth/github?serviceURL={link}");
    let departure = noor.get(&start).await;
    noor.get(&upstream.approve(departure, github(1, "noor"))).await.leads_to(WELCOME);
    assert_member(&noor);

    let ravi = app.browser();
    let departure = ravi.get(&format!("/auth/facebook?serviceURL={link}")).await;
    let back = ravi.get(&upstream.approve(departure, json!({"id": "2", "name": "Ravi"}))).await;
    let asked = ravi.post(back.header("location"), &[("email", &email("ravi"))]).await;
    assert_eq!(newest_link(&app).await["used"], 1);
    app.type_code(&ravi, "ravi", asked).await.leads_to(WELCOME);
    assert_member(&ravi);

    app.add_user("mira", &[]).await;
    let mira = app.browser();
    mira.get(&upstream.approve(mira.get(&start).await, github(3, "mira"))).await.leads_to("/");
    assert_member(&mira);
}

#[tokio::test]
async fn a_user_is_counted_only_after_their_second_step() {
    let app = spawn_with(INVITE).await;
    let link = make_link(&app, &[]).await;
    let phone = Phone::enrol(&app, &app.user("mira", &[]).await).await;

    let mira = app.browser();
    let first_step = by_password(&mira, "mira", &link).await;
    assert_eq!(newest_link(&app).await["used"], 0);
    phone.finish(&app, &mira, first_step).await.leads_to("/");
    assert_member(&mira);
}

#[tokio::test]
async fn someone_signed_in_presses_one_button() {
    let app = spawn_with(INVITE).await;
    let link = make_link(&app, &[]).await;
    let mira = app.user("mira", &[]).await.for_pages();

    let page = mira.open(&link).await.says("mira@example.org");
    assert!(!mira.has_role("member").await);
    let form = page.form("Join");
    let (first, second) = tokio::join!(mira.click(&form), mira.click(&form));
    first.leads_to("/");
    second.leads_to("/");
    assert_member(&mira);
    mira.open(&link).await.says("You have used this link");
    assert_eq!(newest_link(&app).await["used"], 1);
    assert_eq!(audit_lines(&app, "join_link.used").await.len(), 1);
}

#[tokio::test]
async fn it_survives_a_forgotten_password() {
    let app = spawn_with(INVITE).await;
    let link = make_link(&app, &["--uses", "2"]).await;
    app.add_user("mira", &[]).await;
    app.browser().register("noor", &[("serviceURL", &link)]).await.expect(200);

    // Mira has an account. Noor has only registered, and takes the last use.
    for name in ["mira", "noor"] {
        let ask = [("email", &*email(name)), ("serviceURL", &link)];
        app.browser().post("/forgot-password", &ask).await.expect(200);
        let elsewhere = app.browser().for_pages();
        let reset = elsewhere.open(&app.mail(name, "Reset").await.link()).await;
        let form = reset.form("Save password").with("firstname", name);
        let login = elsewhere.submit(&form.with("password", NEW_PASSWORD)).await;
        elsewhere.click(&login.form("Sign in").with("password", NEW_PASSWORD)).await.leads_to("/");
        assert_member(&elsewhere);
    }
}

#[tokio::test]
async fn it_survives_a_pause_that_outlasts_the_mail() {
    let app = spawn_with(INVITE).await;
    let link = make_link(&app, &[]).await;
    let noor = app.browser().for_pages();
    noor.open(&link).await;
    ask_code(&noor, "noor", &link).await.expect(303);
    let mail = app.mail("noor", "code").await;

    app.advance(5 * HOUR);
    noor.get(&mail.link()).await.expect(410).says(r#"href="/login""#);
    let form = noor.open("/login").await.form("Email me a code").with("email", &email("noor"));
    app.type_code(&noor, "noor", noor.click(&form).await).await.leads_to(WELCOME);
    assert_member(&noor);

    // The next person at this browser does not inherit the link.
    noor.post("/logout", &[]).await.expect(303);
    noor.open("/login").await.lacks("/join/");
}

#[tokio::test]
async fn a_visitor_can_leave_the_link_behind_and_a_site_does_not_get_it() {
    let app = spawn_app().await;
    let link = make_link(&app, &[]).await;
    let browser = app.browser().for_pages();
    browser.open(&link).await.says("/login?without_link");
    browser.open("/login?serviceURL=wiki.club.example").await.lacks("/join/");
    browser.open("/login").await.says(&link);
    browser.open("/login?without_link").await.lacks("/join/");
    browser.open("/login").await.lacks("/join/");
}

#[tokio::test]
async fn a_verification_mail_that_is_sent_again_from_a_site_keeps_it() {
    let app = spawn_with(INVITE).await;
    let link = make_link(&app, &[]).await;
    let noor = app.browser();
    noor.register("noor", &[("serviceURL", &link)]).await.expect(200);
    app.take_all_mail().await;
    let again = [("email", &*email("noor")), ("serviceURL", "wiki.club.example")];
    noor.post("/verify/resend", &again).await.expect(200);
    noor.post(&app.mail("noor", "Verify").await.link(), &[]).await.leads_to("/");
    assert_member(&noor);
}

#[tokio::test]
async fn someone_who_was_waiting_needs_no_approval_and_keeps_their_password() {
    let app = spawn_with(APPROVAL).await;
    let link = make_link(&app, &[]).await;
    let [noor, ravi] = [app.browser(), app.browser()];
    by_registering(&app, &noor, "noor", "").await.leads_to("/login/waiting");
    by_registering(&app, &ravi, "ravi", "").await.leads_to("/login/waiting");

    by_password(&noor, "noor", &link).await.leads_to("/");
    by_code(&app, &ravi, "ravi", &link).await.leads_to(WELCOME);
    assert_member(&noor);
    assert_member(&ravi);
    app.signed_in("ravi").await;
    assert_eq!(app.run_json(&["newcomer", "list"]).await["items"], json!([]));
}
