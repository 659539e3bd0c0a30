//! The sign-in page leads everyone in, by the shortest way that it knows.

use crate::support::totp::Phone;
use crate::support::upstream::{self, github};
use crate::support::*;

const LOGIN: &str = "/login?serviceURL=a.club.example";
const SITE: &str = "https://a.club.example/";

async fn ask_for_code(app: &TestApp, browser: &Browser, name: &str) -> (Page, Mail) {
    let form = browser.open(LOGIN).await.form("Email me a code").with("email", &email(name));
    (browser.submit(&form).await, app.mail(name, "code").await)
}

async fn type_code(browser: &Browser, page: &Page, code: &str) -> Page {
    browser.submit(&page.form("Continue").with("code", code)).await
}

fn full_width(code: &str) -> String {
    code.chars().map(|digit| char::from_u32(u32::from(digit) + 0xfee0).unwrap()).collect()
}

/// The label of the first button that a visitor sees.
async fn first_button(browser: &Browser) -> String {
    let html = browser.open("/login").await.reply.body;
    capture(&html, r"<button[^>]*>(?:<svg.*?</svg>)?([A-Z][^<]+)")
}

#[tokio::test]
async fn a_newcomer_is_in_after_three_screens_whatever_the_browser_filled_in() {
    let app = spawn_app().await;
    let noor = app.browser();
    let form = noor.open(LOGIN).await.form("Email me a code").with("email", &email("noor"));
    let code_page =
        noor.submit(&form.with("password", "someone else's")).await.lacks("role=\"alert");
    let mail = app.mail("noor", "Your sign-in code").await;
    assert!(mail.subject.starts_with(&mail.code()), "{}", mail.subject);
    assert!(mail.headers.contains(&"one-time-code".to_owned()));
    let welcome = type_code(&noor, &code_page, &mail.code()).await.says("Add a passkey");
    noor.submit(&welcome.form("Continue to a.club.example")).await.lands_at(SITE);

    noor.post("/logout", &[]).await;
    let (code_page, mail) = ask_for_code(&app, &noor, "noor").await;
    type_code(&noor, &code_page, &mail.code()).await.lands_at(SITE);
}

#[tokio::test]
async fn a_passkey_that_is_asked_for_after_a_pause_is_offered_again() {
    let app = spawn_app().await;
    let noor = app.browser();
    let (page, mail) = ask_for_code(&app, &noor, "noor").await;
    let welcome = type_code(&noor, &page, &mail.code()).await;
    app.advance(11 * MINUTE);
    // What the page's script sends when it is refused a challenge.
    let late = welcome.form("Add a passkey").with("firstname", "Slowpoke").with("credential", "");
    let again = noor.submit(&late).await.says("Confirm that it");
    let page = noor.submit(&again.form("Email me a code")).await;
    let back = type_code(&noor, &page, &app.mail("noor", "code").await.code()).await;
    back.says("Slowpoke").says("Add a passkey");
}

#[tokio::test]
async fn someone_who_was_invited_is_offered_a_passkey_once() {
    let app = spawn_app().await;
    app.run(&["user", "invite", &email("noor")]).await;
    for is_first in [true, false] {
        let noor = app.browser();
        let account = noor.follow("", app.sign_in_by_code(&noor, "noor").await).await;
        assert_eq!(account.reply.body.contains("Next time, you can sign in with"), is_first);
    }
}

#[tokio::test]
async fn the_page_leads_with_what_this_browser_used_last() {
    let (mut app, upstream) = upstream::spawn(&["github"], "").await;
    app.add_user("mira", &[]).await;
    let mira = app.browser();
    assert_eq!(first_button(&mira).await, "Email me a code");
    let after_signing_out = async || {
        mira.post("/logout", &[]).await;
        first_button(&mira).await
    };

    // A password manager fills the unseen field.
    let form = mira.open(LOGIN).await.form("Email me a code").with("email", &email("mira"));
    mira.submit(&form.with("password", PASSWORD)).await.lands_at(SITE);
    assert_eq!(after_signing_out().await, "Sign in");
    app.sign_in_by_code(&mira, "mira").await;
    assert_eq!(after_signing_out().await, "Email me a code");
    upstream.sign_in(&mira, "github", github(7, "mira")).await;
    assert_eq!(after_signing_out().await, "Continue with GitHub");

    app.restart("[login]\nmail = false").await;
    assert_eq!(first_button(&mira.at(&app.base)).await, "Sign in");
}

#[tokio::test]
async fn any_live_code_of_this_browser_and_address_works() {
    let app = spawn_app().await;
    app.add_user("mira", &[]).await;
    let mira = app.browser();
    let (page, first) = ask_for_code(&app, &mira, "mira").await;
    let page = mira.submit(&page.form("Send the code again")).await.says("Another mail");
    let second = app.mail("mira", "code").await;

    let (_, other_browsers) = ask_for_code(&app, &app.browser(), "mira").await;
    let (_, other_addresses) = ask_for_code(&app, &mira, "ravi").await;
    for mail in [other_browsers, other_addresses] {
        type_code(&mira, &page, &mail.code()).await.says("This code is wrong");
    }
    type_code(&mira, &page, &full_width(&first.code())).await.lands_at(SITE);
    app.browser().post(&second.link(), &[]).await.expect(410);
}

#[tokio::test]
async fn the_link_of_one_mail_ends_the_other() {
    let app = spawn_app().await;
    app.add_user("mira", &[]).await;
    let laptop = app.browser();
    let (_, first) = ask_for_code(&app, &laptop, "mira").await;
    let (_, second) = ask_for_code(&app, &laptop, "mira").await;
    app.browser().post(&second.link(), &[]).await.leads_to(SITE);
    app.browser().post(&first.link(), &[]).await.expect(410);
}

#[tokio::test]
async fn a_code_for_signing_in_adds_no_address() {
    let app = spawn_app().await;
    let eve = app.user("eve", &[]).await;
    eve.post("/login/code", &[("email", &email("mira"))]).await;
    let for_signing_in = app.mail("mira", "sign-in code").await;
    let page =
        eve.follow("", eve.post("/account/emails", &[("email", &email("mira"))]).await).await;
    type_code(&eve, &page, &for_signing_in.code()).await.says("This code is wrong");

    let again = eve.submit(&page.form("Send the code again")).await;
    let code = app.mail("mira", "add this address").await.code();
    type_code(&eve, &again, &code).await.lands_at("/account/sign-in").says("mira@example.org");
}

#[tokio::test]
async fn more_codes_bring_no_more_attempts() {
    let app = spawn_app().await;
    let mira = app.browser();
    let (mut page, mut mail) = ask_for_code(&app, &mira, "mira").await;
    for guesses in [3, 2] {
        for guess in 0..guesses {
            type_code(&mira, &page, &guess.to_string()).await.says("This code is wrong");
        }
        (page, mail) = ask_for_code(&app, &mira, "mira").await;
    }
    type_code(&mira, &page, &mail.code()).await.says("Too many wrong codes");
    mira.submit(&page.form("Send the code again")).await.says("Use the link in the mail");
    mira.post(&mail.link(), &[]).await.expect(303);
}

#[tokio::test]
async fn a_code_that_is_gone_leads_to_a_new_one_or_onward() {
    let app = spawn_app().await;
    app.add_user("mira", &[]).await;
    let mira = app.browser();
    let (page, mail) = ask_for_code(&app, &mira, "mira").await;
    app.advance(15 * MINUTE);
    let late = type_code(&mira, &page, &mail.code()).await.says("That code has expired");
    let page = mira.submit(&late.form("Email me a code")).await.says("mira@example.org");

    // The link opens in another tab.
    mira.post(&app.mail("mira", "code").await.link(), &[]).await.leads_to(SITE);
    mira.open(&page.url).await.lands_at(SITE);
}

#[tokio::test]
async fn an_apps_code_may_be_full_width_and_a_slow_second_step_says_why_it_ended() {
    let app = spawn_app().await;
    let phone = Phone::enrol(&app, &app.user("mira", &[]).await).await;
    let laptop = app.browser();
    let ask = laptop.follow("", laptop.login("mira", PASSWORD).await).await;
    app.advance(10 * MINUTE);
    type_code(&laptop, &ask, &phone.next(&app)).await.says("left open for too long");

    let ask = laptop.follow("", laptop.login("mira", PASSWORD).await).await;
    type_code(&laptop, &ask, &full_width(&phone.next(&app))).await.lands_at("/");
}

#[tokio::test]
async fn a_reset_asks_for_the_address_once() {
    let app = spawn_app().await;
    let laptop = app.user("mira", &[]).await;
    laptop.post("/logout", &[]).await;
    let ask = laptop.open(LOGIN).await.form("Forgot your password?").with("email", &email("mira"));
    laptop.submit(&laptop.submit(&ask).await.form("Send the link")).await.says("Check your mail");

    let phone = app.browser();
    let link = app.mail("mira", "Reset").await.link();
    let reset = phone.open(link.trim_start_matches(ORIGIN)).await.form("Save password");
    assert_eq!(reset.value("email"), email("mira"));
    let login = phone.submit(&reset.with("password", NEW_PASSWORD)).await.form("Sign in");
    phone.submit(&login.with("password", NEW_PASSWORD)).await.lands_at(SITE);
    phone.post("/logout", &[]).await;
    phone.open(LOGIN).await.lacks("mira@");
}

#[tokio::test]
async fn a_long_link_is_kept_and_an_endless_one_leads_to_its_site() {
    let app = spawn_app().await;
    for (name, length, is_kept) in [("noor", 7900, true), ("ravi", 20_000, false)] {
        let target = format!("{SITE}?q={}", "/".repeat(length));
        let encoded: String = url::form_urlencoded::byte_serialize(target.as_bytes()).collect();
        let browser = app.browser();
        let login = browser.open(&format!("/login?serviceURL={encoded}")).await;
        assert_eq!(login.reply.body.contains("too long to keep"), !is_kept);
        let mut form = login.form("Email me a code").with("email", &email(name));
        // As a browser shortens its `Referer`.
        form.page = "/".into();
        let page = browser.submit(&form).await;
        let welcome = type_code(&browser, &page, &app.mail(name, "code").await.code()).await;
        let end = browser.submit(&welcome.form("Continue to")).await;
        end.lands_at(if is_kept { &target } else { SITE });
    }
}
