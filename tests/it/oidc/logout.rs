//! Logging out of Lanyard and of its sites, whichever side begins it.

use super::*;
use crate::forward_auth::ask;

/// An app that keeps the logout tokens that it gets, and fails the first.
async fn listening(settings: &str) -> (TestApp, Browser, Rp, Arc<Mutex<Vec<String>>>) {
    let app = spawn_with(settings).await;
    let told = Arc::<Mutex<Vec<String>>>::default();
    let seen = told.clone();
    let base = serve(async move |_, body| {
        seen.lock().push(params(&body)["logout_token"].clone());
        answer(if seen.lock().len() == 1 { 503 } else { 200 }, json!({}))
    });
    let mira = app.member("mira").await;
    let rp = Rp::register(&mira, json!({"redirect_uris": [CALLBACK, base], "backchannel_logout_uri": base, "post_logout_redirect_uris": [AFTER]})).await;
    (app, mira, rp, told)
}

#[tokio::test]
async fn one_logout_ends_the_cookie_and_the_apps_and_no_token_passes_for_another() {
    let (app, mira, rp, told) = listening(ALLOWED).await;
    mira.register_client("wiki", json!([])).await;
    let tokens = rp.sign_in(&mira, &[("scope", "openid offline_access")]).await;
    let laptop = app.signed_in("mira").await;
    let elsewhere = rp.sign_in(&laptop, &[]).await;
    let unspent = rp.authorize(&mira, &[]).await;
    mira.copy().post("/logout", &[]).await.expect(303);
    app.server.settle().await.unwrap();
    app.advance(MINUTE);
    // To `settle`, a retry that is in hand looks like one that waits.
    eventually("the retry", async || (told.lock().len() > 1).then_some(())).await;
    app.server.settle().await.unwrap();
    let [_, logout] = &told.lock().clone()[..] else { panic!("not one failure and one retry") };
    let said = claims(logout);
    assert_eq!(
        ["sid", "sub", "aud", "nonce"].map(|name| said[name].clone()),
        [tokens.id()["sid"].take(), json!(mira.id()), json!(rp.id), Value::Null]
    );
    assert_eq!(said["events"], json!({"http://schemas.openid.net/event/backchannel-logout": {}}));
    refused(rp.refresh(tokens.get("refresh")).await, 400, "invalid_grant");
    refused(rp.userinfo(tokens.get("access")).await, 401, "invalid_token");
    refused(rp.exchange(&unspent["code"], &[]).await, 400, "invalid_grant");

    let cookie = laptop.cookie("token").unwrap();
    for (kind, token) in [
        ("cookie", &*cookie),
        ("id", elsewhere.get("id")),
        ("access", elsewhere.get("access")),
        ("logout", logout),
    ] {
        let site = app.browser();
        site.set_cookie("token", token);
        assert_eq!(ask(&site, "/").await.status == 200, kind == "cookie", "{kind}");
        assert_eq!(site.refresh().await.status == 200, kind == "cookie", "{kind}");
        assert_eq!(rp.userinfo(token).await.status == 200, kind == "access", "{kind}");
        assert_eq!(rp.is_active(token).await, kind == "access", "{kind}");
        assert_eq!(
            rp.authorize(&laptop, &[("id_token_hint", token)]).await.contains_key("code"),
            kind == "id",
            "{kind}"
        );
    }
    app.run(&["user", "disable", "mira"]).await;
    eventually("the app to hear of it", async || (told.lock().len() == 3).then_some(())).await;
}

#[tokio::test]
async fn an_app_logs_its_user_out_and_anyone_else_must_ask() {
    let (app, mira, rp, told) = listening("").await;
    let own = rp.sign_in(&mira, &[]).await;
    let foreign = rp.sign_in(&app.user("noor", &[]).await, &[]).await;
    let url = |hint: &str, uri: &str| {
        format!("/oauth/logout?id_token_hint={hint}&post_logout_redirect_uri={uri}&state=x")
    };

    for hint in ["", foreign.get("id"), own.get("access")] {
        mira.get(&url(hint, AFTER)).await.expect(200).says("Sign out?");
    }
    mira.refresh().await.expect(200);
    let before = mira.copy();
    mira.get(&url(own.get("id"), AFTER)).await.leads_to(&format!("{AFTER}?state=x"));
    before.refresh().await.expect(401);

    let again = app.signed_in("mira").await;
    again
        .copy()
        .post(&url("", AFTER).replace("logout?", "logout/confirm?"), &[])
        .await
        .leads_to("/login");
    again.refresh().await.expect(401);
    app.server.settle().await.unwrap();
    assert!(told.lock().is_empty(), "a private address was called");
}

#[tokio::test]
async fn an_apps_logout_works_after_the_login_session_has_lapsed() {
    let (app, mira, rp, told) = listening(ALLOWED).await;
    mira.login("mira", PASSWORD).await.expect(303);
    let tokens = rp.sign_in(&mira, &[("scope", "openid offline_access")]).await;
    app.advance(3 * HOUR);
    mira.get(&format!("/oauth/logout?id_token_hint={}", tokens.get("id"))).await.expect(303);
    refused(rp.refresh(tokens.get("refresh")).await, 400, "invalid_grant");
    eventually("the app to hear of it", async || told.lock().pop()).await;
}

fn logout_url(hint: &Tokens) -> String {
    format!("/oauth/logout?id_token_hint={}", hint.get("id"))
}

async fn confirm(browser: &Browser, url: &str) -> Reply {
    browser.get(url).await.expect(200).says("Sign out?");
    browser.post(&url.replace("logout?", "logout/confirm?"), &[]).await
}

#[tokio::test]
async fn an_app_whose_consent_was_withdrawn_cannot_end_the_session() {
    let (app, mira, rp) = world().await;
    let url = logout_url(&rp.sign_in(&mira, &[]).await);
    let other = Rp::register(&mira, json!({"subdomain": "other"})).await;
    other.sign_in(&mira, &[]).await;
    mira.post("/account/apps/withdraw", &[("client", &rp.id)]).await.expect(303);

    confirm(&app.browser(), &url).await.expect(303);
    mira.refresh().await.expect(200);

    confirm(&mira.copy(), &url).await.expect(303);
    mira.refresh().await.expect(401);
}

#[tokio::test]
async fn confirming_with_another_users_hint_ends_only_this_browsers_session() {
    let (app, mira, rp) = world().await;
    let noor = app.user("noor", &[]).await;
    let url = logout_url(&rp.sign_in(&noor, &[]).await);
    confirm(&mira.copy(), &url).await.expect(303);
    mira.refresh().await.expect(401);
    noor.refresh().await.expect(200);
}

#[tokio::test]
async fn another_users_hint_does_not_end_the_apps_of_a_lapsed_session_unasked() {
    let (app, mira, rp) = world().await;
    app.add_user("noor", &[]).await;
    let noor = app.browser();
    noor.login("noor", PASSWORD).await.expect(303);
    let tokens = rp.sign_in(&noor, &OFFLINE).await;
    app.advance(DAY);
    noor.get(&logout_url(&rp.sign_in(&mira, &[]).await)).await.expect(200).says("Sign out?");
    rp.refresh(tokens.get("refresh")).await.expect(200);
}

#[tokio::test]
async fn an_app_that_revokes_its_tokens_first_still_logs_its_user_out() {
    let (app, mira, rp) = world().await;
    let tokens = rp.sign_in(&mira, &OFFLINE).await;
    rp.call("revoke", &[("token", tokens.get("refresh"))]).await.expect(200);
    app.browser().get(&logout_url(&tokens)).await.leads_to("/login");
    mira.refresh().await.expect(401);
}

#[tokio::test]
async fn a_faulty_logout_request_asks_first_and_never_leads_back() {
    let app = spawn_app().await;
    let rp = Rp::register(&app.member("mira").await, json!({"post_logout_redirect_uris": [AFTER]}))
        .await;
    for query in [
        "id_token_hint=HINT&post_logout_redirect_uri=https://other.test/".to_owned(),
        format!("id_token_hint=junk&client_id={}&post_logout_redirect_uri={AFTER}", rp.id),
        format!("id_token_hint=HINT&client_id=another&post_logout_redirect_uri={AFTER}"),
    ] {
        let mira = app.signed_in("mira").await;
        let tokens = rp.sign_in(&mira, &[]).await;
        let url = format!("/oauth/logout?{}", query.replace("HINT", tokens.get("id")));
        mira.get(&url).await.expect(200).says("will not be sent back");
        mira.refresh().await.expect(200);
        confirm(&mira.copy(), &url).await.leads_to("/login");
        mira.refresh().await.expect(401);
    }

    let without_hint =
        format!("/oauth/logout?client_id={}&post_logout_redirect_uri={AFTER}", rp.id);
    confirm(&app.signed_in("mira").await, &without_hint).await.leads_to(AFTER);
}
