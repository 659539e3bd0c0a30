//! Changing and resetting a password.

use futures_util::future::{join, join_all};

use crate::support::*;

async fn reset_link(app: &TestApp, more: &[(&str, &str)]) -> String {
    let forged = app.browser().with_header("host", "other.test");
    forged
        .post("/forgot-password", &[&[("email", "mira@example.org")], more].concat())
        .await
        .expect(200);
    app.mail("mira", "Reset").await.link()
}

#[tokio::test]
async fn a_change_needs_the_old_password_and_ends_every_session_and_link() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let phone = app.signed_in("mira").await;
    let link = reset_link(&app, &[]).await;
    let change = async |old, new| {
        mira.post("/account/password", &[("old_password", old), ("password", new)]).await
    };
    change("not the old one", NEW_PASSWORD).await.expect(400).says("This password is wrong");
    change(PASSWORD, "short").await.expect(400).says("at least 10");
    let before = mira.copy();
    change(PASSWORD, NEW_PASSWORD).await.leads_to("/user/login");

    mira.get("/user/login").await.says("Your password is changed");
    before.refresh().await.expect(401);
    phone.refresh().await.expect(401);
    app.browser().get(&link).await.expect(410);
    app.mail("mira", "password was changed").await;
    mira.login("mira", PASSWORD).await.expect(401);
    mira.login("mira", NEW_PASSWORD).await.expect(303);
}

#[tokio::test]
async fn a_reset_ends_every_session_and_keeps_the_destination() {
    let app = spawn_app().await;
    let old_device = app.user("mira", &[]).await;
    let earlier = reset_link(&app, &[]).await;
    let link = reset_link(&app, &[("serviceURL", "a.club.example")]).await;
    assert!(link.starts_with(ORIGIN));
    let mira = app.browser();
    mira.post(&link, &[("password", "qwertyuiop")]).await.expect(400);
    mira.post(&link, &[("password", NEW_PASSWORD)])
        .await
        .leads_to("/user/login?serviceURL=a.club.example");

    assert_eq!(mira.cookie("token"), None);
    old_device.refresh().await.expect(401);
    mira.post(&earlier, &[("password", PASSWORD)]).await.expect(410);
    app.mail("mira", "password was changed").await;
    mira.login("mira", NEW_PASSWORD).await.expect(303);
}

#[tokio::test]
async fn a_reset_link_works_once_even_in_a_race_and_for_an_hour() {
    let app = spawn_app().await;
    app.add_user("mira", &[]).await;
    let link = reset_link(&app, &[]).await;
    let mira = app.browser();
    let form = [("password", NEW_PASSWORD)];
    let (a, b) = join(mira.post(&link, &form), mira.post(&link, &form)).await;
    assert_eq!(a.status + b.status, 303 + 410);
    let late = reset_link(&app, &[]).await;
    app.advance(HOUR);
    mira.post(&late, &form).await.expect(410);
}

#[tokio::test]
async fn an_unknown_address_gets_no_mail() {
    let app = spawn_app().await;
    app.add_user("mira", &[]).await;
    app.browser().post("/forgot-password", &[("email", "nobody@example.org")]).await.expect(200);
    reset_link(&app, &[]).await;
    assert!(app.unread_mail().is_empty());
}

#[tokio::test]
async fn a_long_passphrase_signs_in_however_its_accents_are_composed() {
    let app = spawn_app().await;
    app.add_user("mira", &[]).await;
    let long = format!("{NEW_PASSWORD} caf\u{e9} {} end", "and so on ".repeat(18));
    app.browser().post(&reset_link(&app, &[]).await, &[("password", &long)]).await.expect(303);
    app.browser().login("mira", &long.replace('\u{e9}', "e\u{301}")).await.expect(303);
    app.browser().login("mira", long.trim_end_matches('d')).await.expect(401);
}

#[tokio::test]
async fn a_guesser_is_stopped_but_locks_nobody_else_out() {
    let app = spawn_app().await;
    app.add_user("mira", &[]).await;
    app.add_user("ravi", &[]).await;
    let from = |address| app.browser().with_header("x-forwarded-for", address);
    let stranger = from("2001:db8::1");
    let guesses = join_all((0..100).map(|_| stranger.login("mira", "a guess"))).await;
    assert_eq!(guesses.iter().filter(|reply| reply.status == 401).count(), 10);
    assert!(
        !from("2001:db8::2")
            .login("mira", PASSWORD)
            .await
            .expect(429)
            .header("retry-after")
            .is_empty()
    );

    from("192.0.2.1").login("mira", PASSWORD).await.expect(303);
    stranger.login("ravi", PASSWORD).await.expect(303);
    app.advance(15 * MINUTE);
    stranger.login("mira", PASSWORD).await.expect(303);
}

#[tokio::test]
async fn one_source_cannot_try_every_account() {
    let app = spawn_with("[limits]\nfailures_per_source = 2").await;
    for (name, status) in [("a", 401), ("b", 401), ("c", 429)] {
        app.browser().login(name, "a guess").await.expect(status);
    }
}
