//! Double clicks, Back and Reload. The browser tests do the same over a slow link.

use crate::support::totp::Phone;
use crate::support::upstream::{self, github};
use crate::support::*;

const LOGIN: &str = "/login?serviceURL=a.club.example";
const SITE: &str = "https://a.club.example/";

/// The browser drops the first reply, and with it the cookies.
async fn click_twice(browser: &Browser, form: &Form) -> Page {
    let hung_up = browser.copy();
    let (_, second) = tokio::join!(hung_up.click(form), browser.click(form));
    browser.follow(&form.action, second).await
}

async fn ask_for_code(browser: &Browser) -> Page {
    let form = browser.open(LOGIN).await.form("Email me a code").with("email", &email("mira"));
    click_twice(browser, &form).await.says("Check your mail")
}

async fn only_mail(app: &TestApp) -> Mail {
    let mut mails = app.take_all_mail().await;
    assert_eq!(mails.len(), 1, "{:?}", mails.iter().map(|mail| &mail.subject).collect::<Vec<_>>());
    mails.remove(0)
}

#[tokio::test]
async fn two_clicks_are_one_also_on_two_instances_and_only_in_that_browser() {
    let app = spawn_app().await;
    let (_other, other_base) = start(&app.settings).await.unwrap();
    app.add_user("mira", &[]).await;
    let mira = app.browser();
    let page = ask_for_code(&mira).await;
    let form = page.form("Continue").with("code", &only_mail(&app).await.code());

    let first = mira.copy();
    let second = mira.at(&other_base);
    let replies = tokio::join!(first.click(&form), second.click(&form));
    assert_eq!([replies.0.header("location"), replies.1.header("location")], [SITE; 2]);
    assert_eq!(first.cookie("__Host-lanyard"), second.cookie("__Host-lanyard"));
    // The first reply may also have arrived, while the next page has not.
    assert_eq!(first.click(&form).await.leads_to(SITE).set_cookie("token"), None);

    // Someone who has all that was sent, but is at another browser.
    let thief = app.browser();
    thief.open("/login").await;
    for browser in [&thief, &mira.without("__Host-lanyard-forms")] {
        browser.click(&form).await;
        assert_eq!(browser.cookie("token"), None);
    }
    app.advance(2 * MINUTE);
    mira.click(&form).await;
    assert_eq!(mira.cookie("token"), None);
}

#[tokio::test]
async fn the_same_form_from_a_new_page_is_sent_anew() {
    let app = spawn_app().await;
    let mira = app.browser();
    for _ in 0..2 {
        ask_for_code(&mira).await;
        only_mail(&app).await;
    }
}

#[tokio::test]
async fn mailed_links_take_two_clicks_and_lead_on_afterwards() {
    let app = spawn_app().await;
    let mira = app.browser();
    let register = mira.open("/register?serviceURL=a.club.example").await.form("Create account");
    let register =
        register.with("firstname", "Mira").with("email", &email("mira")).with("password", PASSWORD);
    click_twice(&mira, &register).await.says("Check your mail");
    let link = only_mail(&app).await.link();
    let verify = mira.open(link.trim_start_matches(ORIGIN)).await.form("Verify and continue");
    click_twice(&mira, &verify).await.lands_at(SITE);
    assert_eq!(mira.claims()["user"]["firstname"], "Mira");
    mira.open(&link).await.lands_at(SITE);
    app.browser().get(&link).await.expect(410);

    let forgot = mira.open("/forgot-password").await.form("Send the link");
    click_twice(&mira, &forgot.with("email", &email("mira"))).await.says("Check your mail");
    let link = only_mail(&app).await.link();
    let reset = mira.open(link.trim_start_matches(ORIGIN)).await.form("Save password");
    let reset = reset.with("password", NEW_PASSWORD);
    click_twice(&mira, &reset).await.says("Your password is changed");
    only_mail(&app).await;
    // After Back the link leads on, and a form that was still open says that it sets no password.
    mira.open(&link).await.lands_at("/user/login");
    mira.submit(&reset.with("password", "yet another long phrase")).await.says("already used");
    mira.login("mira", NEW_PASSWORD).await.expect(303);
}

#[tokio::test]
async fn recovery_codes_are_shown_after_two_clicks_and_then_never_again() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let phone = Phone::scan(&mira).await;
    let turn_on = mira.open("/account/totp").await.form("Turn on").with("code", &phone.next(&app));
    let shown = click_twice(&mira, &turn_on).await.says("Your recovery codes");
    let code = capture(&shown.reply.body, r"<pre[^>]*>(\S+)");
    mira.open(&shown.url).await.lacks(&code);

    for typed in [code, phone.next(&app)] {
        let laptop = app.browser();
        let ask = laptop.follow("", laptop.login("mira", PASSWORD).await).await;
        click_twice(&laptop, &ask.form("Continue").with("code", &typed)).await.lands_at("/");
    }
}

#[tokio::test]
async fn a_providers_button_takes_two_clicks_and_back() {
    let (app, upstream) = upstream::spawn(&["github"], "").await;
    app.add_user("mira", &[]).await;
    let mira = app.browser().for_pages();
    let departure = mira.click(&mira.open(LOGIN).await.form("Continue with GitHub")).await;
    let callback = upstream.approve(departure, github(7, "mira"));
    mira.copy().get(&callback).await.leads_to(SITE);
    mira.get(&callback.replace("code=", "code=other")).await.leads_to(SITE);
    assert_eq!(mira.claims()["user"]["username"], "mira");

    let stranger = app.browser().for_pages();
    stranger.open("/login").await;
    stranger.get(&callback).await.expect(400);
    app.advance(5 * MINUTE);
    assert_eq!(mira.get(&callback).await.leads_to(SITE).set_cookie("token"), None);
}

#[tokio::test]
async fn the_next_user_of_a_computer_cannot_repeat_the_last_ones_sign_in() {
    let (app, upstream) = upstream::spawn(&["github"], "").await;
    app.add_user("mira", &[]).await;
    for by_provider in [true, false] {
        let computer = app.browser().for_pages();
        let departure =
            computer.click(&computer.open(LOGIN).await.form("Continue with GitHub")).await;
        let callback = upstream.approve(departure, github(7, "mira"));
        ask_for_code(&computer).await;
        let link =
            computer.open(app.mail("mira", "code").await.link().trim_start_matches(ORIGIN)).await;
        let sign_in = async |browser: &Browser| match by_provider {
            true => browser.get(&callback).await,
            false => browser.click(&link.form("Continue")).await,
        };
        assert!(sign_in(&computer).await.set_cookie("token").is_some());

        let logged_out_by_a_site = computer.without("token").without("rememberme");
        let with_no_receipt = logged_out_by_a_site.without("__Host-lanyard-receipt");
        for browser in [logged_out_by_a_site, with_no_receipt] {
            assert_eq!(sign_in(&browser).await.set_cookie("token"), None);
        }
        computer.submit(&computer.open("/logout").await.form("Sign out")).await;
        assert_eq!(sign_in(&computer).await.set_cookie("token"), None);
    }
}

#[tokio::test]
async fn back_never_shows_the_key_of_an_authenticator_app() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let phone = Phone::scan(&mira).await;
    let mistyped = mira.open("/account/totp").await.form("Turn on").with("code", "1");
    let page = mira.submit(&mistyped).await.says("This code is wrong");
    let key = capture(&page.reply.body, r"secret=(\w+)");
    mira.submit(&page.form("Turn on").with("code", &phone.next(&app))).await.says("recovery codes");
    mira.open(&page.url).await.lacks(&key).says("Your app is set up");
}

#[tokio::test]
async fn a_stored_page_of_the_console_ends_with_the_role() {
    let app = spawn_app().await;
    let _ = app.admin("mira").await;
    let ada = app.admin("ada").await;
    let invite = ada.open("/admin/invite").await.forms().remove(0).with("email", "no good");
    let rejected = ada.submit(&invite).await.says("no good");
    app.run(&["user", "revoke", "ada", "admin"]).await;
    assert_eq!(ada.open(&rejected.url).await.reply.status, 403);
}

#[tokio::test]
async fn a_page_that_answers_a_form_can_be_reloaded_by_its_own_session_only() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let form = mira.open("/account").await.form("Save profile").with("username", "no good");
    let rejected = mira.submit(&form).await.says("no good");
    assert_eq!(rejected.reply.status, 400);
    mira.open(&rejected.url).await.says("no good");

    app.signed_in("mira").await.open(&rejected.url).await.lands_at("/account").lacks("no good");
    let logged_out_by_a_site = mira.without("token").without("rememberme");
    logged_out_by_a_site.open(&rejected.url).await.lands_at("/login?serviceURL=%2Faccount");
    app.add_user("ravi", &[]).await;
    let next_user = mira.copy();
    next_user.login("ravi", PASSWORD).await;
    next_user.open(&rejected.url).await.lands_at("/account").lacks("no good");
}

#[tokio::test]
async fn a_forgotten_page_gives_way_to_its_form() {
    let app = spawn_app().await;
    let mira = app.browser();
    let form = mira.open(LOGIN).await.form("Use a password").with("email", &email("mira"));
    let asked = mira.submit(&form).await.says("Prove that");
    app.advance(15 * MINUTE);
    mira.open(&asked.url).await.lands_at(LOGIN).says("Sign in or join");
}

#[tokio::test]
async fn what_was_typed_and_answered_stays_out_of_a_backup() {
    let app = spawn_app().await;
    ask_for_code(&app.browser()).await;
    let file = app.path("backup.jsonl");
    app.run(&["backup", file.to_str().unwrap()]).await;
    assert!(!std::fs::read_to_string(file).unwrap().contains("memos"));
    app.advance(HOUR);
    let left = app.server.purge_and_count().await.unwrap();
    assert!(left.iter().all(|(collection, _)| *collection != "memos"), "{left:?}");
}
