//! Refreshing, inspecting and revoking tokens, and the consent behind them.

use futures_util::future::join_all;

use super::*;

#[tokio::test]
async fn parallel_refreshes_succeed_and_a_later_reuse_revokes_that_family_only() {
    let (app, mira, rp) = world().await;
    let first = rp.sign_in(&mira, &OFFLINE).await;
    let other = rp.sign_in(&mira, &OFFLINE).await;
    let replies = join_all((0..10).map(|_| rp.refresh(first.get("refresh")))).await;
    let mut successors: Vec<Tokens> =
        replies.into_iter().map(|reply| Tokens(reply.expect(200).json())).collect();
    successors.dedup_by_key(|tokens| tokens.get("refresh").to_owned());
    assert!(successors.len() == 1 && successors[0].get("refresh") != first.get("refresh"));
    app.advance(MINUTE);
    refused(rp.refresh(&first.get("refresh").replace(".1.", ".2.")).await, 400, "invalid_grant");
    assert!(rp.is_active(successors[0].get("refresh")).await);
    refused(rp.refresh(first.get("refresh")).await, 400, "invalid_grant");
    refused(rp.refresh(successors[0].get("refresh")).await, 400, "invalid_grant");
    assert!(!rp.is_active(successors[0].get("access")).await);
    rp.refresh(other.get("refresh")).await.expect(200);
}

#[tokio::test]
async fn a_public_client_needs_pkce_and_gets_any_loopback_port() {
    let (app, mira, rp) = world().await;
    let native = Rp::register(
        &mira,
        json!({"subdomain": "cli", "public": true, "redirect_uris": ["http://127.0.0.1/cb"]}),
    )
    .await;
    let uri = ("redirect_uri", "http://127.0.0.1:49152/cb");
    assert_eq!(native.authorize(&mira, &[uri]).await["error"], "invalid_request");
    let code = &native.authorize(&mira, &[uri, PKCE[0], PKCE[1]]).await["code"];
    assert_eq!(
        native.authorize(&mira, &[uri, PKCE[0], PKCE[1], ("prompt", "none")]).await["error"],
        "consent_required"
    );
    let page = app
        .browser()
        .with_header("origin", "https://spa.test")
        .with_header("sec-fetch-site", "cross-site");
    assert!(
        page.call("OPTIONS", "/oauth/userinfo", json!({}))
            .await
            .expect(204)
            .header("access-control-allow-headers")
            .contains("authorization")
    );
    let form = [
        ("grant_type", "authorization_code"),
        ("client_id", &native.id),
        ("code", code),
        uri,
        ("code_verifier", VERIFIER),
    ];
    assert_eq!(
        page.post("/oauth/token", &form).await.expect(200).header("access-control-allow-origin"),
        "*"
    );
    for id in [&native.id, &rp.id] {
        let reply = page
            .post("/oauth/token", &[("grant_type", "client_credentials"), ("client_id", id)])
            .await;
        assert!(reply.header("www-authenticate").starts_with("Basic"));
        refused(reply, 401, "invalid_client");
        refused(
            page.post("/oauth/introspect", &[("token", "x"), ("client_id", id)]).await,
            401,
            "invalid_client",
        );
    }
    refused(
        Rp { secret: native.secret.clone(), ..rp }
            .call("token", &[("grant_type", "client_credentials")])
            .await,
        401,
        "invalid_client",
    );
    refused(
        native.call("token", &[("grant_type", "password")]).await,
        400,
        "unsupported_grant_type",
    );
}

#[tokio::test]
async fn a_client_inspects_and_revokes_only_its_own_tokens() {
    let (_app, mira, rp) = world().await;
    let other = Rp::register(&mira, json!({"subdomain": "other"})).await;
    let tokens = rp.sign_in(&mira, &OFFLINE).await;
    let own =
        Tokens(rp.call("token", &[("grant_type", "client_credentials")]).await.expect(200).json());
    refused(rp.userinfo(own.get("access")).await, 401, "invalid_token");
    for token in [own.get("access"), tokens.get("refresh")] {
        assert_eq!(
            other.call("introspect", &[("token", token)]).await.json(),
            json!({"active": false})
        );
        other.call("revoke", &[("token", token)]).await.expect(400);
        assert!(rp.is_active(token).await);
        rp.call("revoke", &[("token", token)]).await.expect(200);
        assert!(!rp.is_active(token).await);
    }
    assert!(!rp.is_active(tokens.get("access")).await);
    rp.call("revoke", &[("token", "unknown")]).await.expect(200);
}

#[tokio::test]
async fn consent_is_asked_once_shows_the_owner_and_can_be_withdrawn() {
    let (app, mira, rp) = world().await;
    let noor = app.user("noor", &[]).await;
    let url = rp.url(&OFFLINE);
    let consent = url.replace("authorize", "consent");
    noor.get(&url).await.expect(200).says("Mira (mira)").says("app.other.test");
    assert_eq!(returned(noor.post(&consent, &[("deny", "true")]).await)["error"], "access_denied");
    noor.with_header("sec-fetch-site", "same-site").post(&consent, &[]).await.expect(403);
    assert!(
        noor.with_only(&["token", "rememberme"])
            .post(&consent, &[])
            .await
            .header("location")
            .starts_with("/login?")
    );
    let tokens = rp.sign_in(&noor, &OFFLINE).await;
    noor.get(&url).await.expect(303);
    noor.get(&rp.url(&[("scope", "openid email")])).await.expect(200);

    mira.post("/account/apps/withdraw", &[("client", &rp.id)]).await.expect(404);
    noor.get("/account").await.says("app.other.test");
    noor.post("/account/apps/withdraw", &[("client", &rp.id)]).await.expect(303);
    refused(rp.refresh(tokens.get("refresh")).await, 400, "invalid_grant");
    noor.get(&url).await.expect(200);

    let admin = app.admin("ada").await;
    let other = rp.url(&[("scope", "openid groups")]);
    admin
        .post(&format!("/admin/clients/{}/trusted", rp.id), &[("trusted", "true")])
        .await
        .expect(303);
    noor.get(&url).await.expect(303);
    mira.post(
        &format!("/client/{}/oidc", rp.id),
        &[("redirect_uris", CALLBACK), ("redirect_uris", "https://new.test/")],
    )
    .await
    .expect(303);
    for unagreed in [other, url] {
        noor.get(&unagreed).await.expect(200);
    }
    rp.sign_in(&noor, &[]).await;
    noor.get(&rp.url(&[("redirect_uri", "https://new.test/")])).await.expect(200);

    mira.post(&format!("/client/{}/owners", rp.id), &[("owner", "ada")]).await.expect(303);
    mira.post(&format!("/client/{}/owners/{}/remove", rp.id, mira.id()), &[]).await.expect(303);
    noor.get(&rp.url(&OFFLINE)).await.says("(ada); set up by Mira (mira)");
}

#[tokio::test]
async fn an_owner_can_require_a_role_to_enter() {
    let (app, mira, rp) = world().await;
    let noor = app.member("noor").await;
    let settings = format!("/client/{}/oidc", rp.id);
    let tokens = rp.sign_in(&noor, &OFFLINE).await;
    let form = [("redirect_uris", CALLBACK), ("required_roles", "own")];
    noor.post(&settings, &form).await.expect(403);
    mira.post(
        &settings,
        &[
            ("redirect_uris", "http://app.other.test/"),
            ("backchannel_logout_uri", "https://x.test/"),
        ],
    )
    .await
    .expect(400)
    .says("cannot be used")
    .says("must be on the site");
    mira.post(&settings, &form).await.expect(303);
    assert_eq!(rp.authorize(&noor, &[]).await["error"], "access_denied");
    refused(rp.refresh(tokens.get("refresh")).await, 400, "invalid_grant");
    refused(rp.userinfo(tokens.get("access")).await, 401, "invalid_token");
    let stranger = app.user("ravi", &[]).await;
    stranger.get(&rp.url(&[])).await.expect(403).says("You lack the role");
    for user in [&stranger, &mira] {
        assert_eq!(rp.authorize(user, &[("prompt", "none")]).await["error"], "consent_required");
    }
    rp.sign_in(&mira, &[]).await;
}

#[tokio::test]
async fn a_token_that_needed_the_secret_still_does_when_the_client_turns_public() {
    let (app, mira, rp) = world().await;
    let tokens = rp.sign_in(&mira, &OFFLINE).await;
    mira.post(&format!("/client/{}/oidc", rp.id), &[("public", "true")]).await.expect(303);
    let form = [
        ("grant_type", "refresh_token"),
        ("refresh_token", tokens.get("refresh")),
        ("client_id", &rp.id),
    ];
    refused(app.browser().post("/oauth/token", &form).await, 400, "invalid_grant");
    rp.refresh(tokens.get("refresh")).await.expect(200);
    refused(
        rp.call("token", &[("grant_type", "client_credentials"), ("scope", "x")]).await,
        400,
        "invalid_scope",
    );
}
