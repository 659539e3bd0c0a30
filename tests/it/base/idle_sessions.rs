//! A login session lasts as the settings say, whatever the token's life.

use crate::oidc::Rp;
use crate::support::*;

const HOST: &str = "__Host-lanyard";
const ENDED: &str = "Your session has ended";
const OFFLINE: [(&str, &str); 1] = [("scope", "openid offline_access")];

/// Signed in without "Keep me signed in".
async fn plain_member(app: &TestApp) -> Browser {
    app.add_user("mira", &["--role", "member"]).await;
    let mira = app.browser();
    mira.login("mira", PASSWORD).await.expect(303);
    mira
}

/// The browser after a pause that its token does not outlast.
fn after(app: &TestApp, pause: std::time::Duration, browser: &Browser) -> Browser {
    app.advance(pause);
    browser.without("token")
}

#[tokio::test]
async fn every_way_to_ask_goes_on_after_a_pause() {
    for settings in ["", "compat = 'casi'\n[roles.member]\npower = 'member'"] {
        let app = spawn_with(settings).await;
        let mira = plain_member(&app).await;
        mira.register_client("wiki", json!([])).await;
        let rp = Rp::register(&mira, json!({})).await;
        rp.authorize(&mira, &[]).await;
        let pause = || after(&app, 100 * MINUTE, &mira);

        pause().get("/account").await.expect(200);
        pause().post("/account/profile", &[("firstname", "M")]).await.leads_to("/account");
        let back = pause().get("/login?serviceURL=a.club.example").await;
        assert!(back.leads_to("https://a.club.example/").set_cookie("token").is_some());
        assert!(rp.authorize(&pause(), &[("prompt", "none")]).await.contains_key("code"));
        let proxy = pause().with_header("x-original-url", "https://wiki.club.example/");
        assert!(proxy.get("/auth/verify").await.expect(200).set_cookie("token").is_some());
        pause().with_only(&["rememberme"]).refresh().await.expect(200);
        pause().get("/account").await.expect(200);
        // That was 11 hours and 40 minutes.
        after(&app, 21 * MINUTE, &mira).open("/account").await.says(ENDED);
    }
}

#[tokio::test]
async fn an_idle_session_ends_and_the_page_says_so() {
    let app = spawn_app().await;
    let mira = plain_member(&app).await;
    let remembered = app.signed_in("mira").await;
    app.browser().open("/login").await.lacks(ENDED);
    // A site has logged her out, which is no news to her.
    mira.without("token").without("rememberme").open("/account").await.lacks(ENDED);

    let late = after(&app, 2 * HOUR, &mira);
    late.copy().refresh().await.expect(401);
    late.open("/account").await.lands_at("/login?serviceURL=%2Faccount").says(ENDED);
    late.post("/logout", &[]).await;
    late.open("/login").await.lacks(ENDED);

    // After 90 days the browser has dropped the session's own cookies.
    let dropped = after(&app, 90 * DAY, &remembered).without(HOST).without("rememberme");
    dropped.open("/login").await.says(ENDED);
}

#[tokio::test]
async fn a_token_alone_never_brings_back_what_a_closed_browser_dropped() {
    for settings in ["", "compat = 'casi'\n[roles.member]\npower = 'member'"] {
        let app = spawn_with(settings).await;
        let reopened = plain_member(&app).await.with_only(&["token"]);
        reopened.refresh().await.expect(200);
        reopened.open("/account").await.lands_at("/login?serviceURL=%2Faccount");
        assert_eq!([reopened.cookie("rememberme"), reopened.cookie(HOST)], [None, None]);
    }
}

#[tokio::test]
async fn a_plain_session_stays_plain_through_a_new_proof_and_a_merge() {
    let app = spawn_app().await;
    let mira = plain_member(&app).await;
    assert_eq!(mira.open("/login/again").await.form("Sign in").value("rememberme"), "");

    let other = app.add_user("old", &[]).await;
    let offer = app.add_email(&mira, "old").await;
    let merged = mira.post(offer.header("location"), &[("keep", &other)]).await;
    assert!(!merged.set_cookie("rememberme").unwrap().contains("Max-Age"));
}

#[tokio::test]
async fn an_apps_refresh_counts_for_its_own_browser_only() {
    let app = spawn_app().await;
    let mira = plain_member(&app).await;
    let laptop = app.browser();
    laptop.login("mira", PASSWORD).await;
    let rp = Rp::register(&mira, json!({})).await;
    let mut token = rp.sign_in(&mira, &OFFLINE).await.get("refresh").to_owned();
    let mut use_the_app_for_three_hours = async || {
        for _ in 0..3 {
            app.advance(HOUR);
            let reply = rp.refresh(&token).await.expect(200).json();
            token = reply["refresh_token"].as_str().unwrap().to_owned();
        }
    };
    use_the_app_for_three_hours().await;
    mira.get("/account").await.expect(200);
    laptop.get("/account").await.expect(303);

    // The app outlasts that session, brings no ended one back, and counts for the next.
    app.advance(DAY);
    use_the_app_for_three_hours().await;
    mira.get("/account").await.expect(303);
    mira.login("mira", PASSWORD).await;
    use_the_app_for_three_hours().await;
    mira.get("/account").await.expect(200);
}

#[tokio::test]
async fn a_casi_site_accepts_a_rememberme_offline_for_the_idle_time_at_most() {
    let app = spawn_with("compat = 'casi'\n[roles.member]\npower = 'member'").await;
    let plain = plain_member(&app).await;
    let remembered = app.signed_in("mira").await;
    let left = |browser: &Browser| {
        let exp = claims(&browser.cookie("rememberme").unwrap())["exp"].as_i64().unwrap();
        // Rounded, since the clock runs.
        (exp - app.server.now() + 1800) / 3600
    };
    assert_eq!([left(&plain), left(&remembered)], [2, 30 * 24]);

    for path in ["/account", "/user/login"] {
        app.advance(HOUR);
        let renewed = plain.get(path).await;
        assert!(!renewed.set_cookie("rememberme").unwrap().contains("Max-Age"));
        assert_eq!(left(&plain), 2);
    }
}
