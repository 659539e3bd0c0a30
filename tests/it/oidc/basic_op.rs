//! The checks of the OpenID Foundation's Basic OP test plan, as we read them. A comment names the
//! plan's tests, without their `oidcc-` prefix. Running these is no certification.

use jsonwebtoken::jwk::JwkSet;
use jsonwebtoken::{Algorithm, DecodingKey, Validation};

use super::*;

// server, idtoken-signature, discovery-endpoint-verification
#[tokio::test]
async fn the_code_flow_gives_an_id_token_that_the_published_keys_verify() {
    let (app, mira, rp) = world().await;
    let discovery = app.browser().get("/.well-known/openid-configuration").await.json();
    let keys: JwkSet = serde_json::from_value(
        app.browser().get(discovery["jwks_uri"].as_str().unwrap()).await.json(),
    )
    .unwrap();
    let back = rp.authorize(&mira, &[("nonce", "n-1")]).await;
    assert_eq!(["a", "b", "state", "iss"].map(|name| &*back[name]), ["1", "2", "s t&ate", ORIGIN]);
    let reply = rp.exchange(&back["code"], &[]).await;
    assert_eq!(
        (reply.header("cache-control"), &reply.json()["token_type"]),
        ("no-store", &json!("Bearer"))
    );
    let tokens = Tokens(reply.json());
    let mut validation = Validation::new(Algorithm::RS256);
    validation.set_audience(&[&rp.id]);
    validation.set_issuer(&[discovery["issuer"].as_str().unwrap()]);
    let key = DecodingKey::from_jwk(
        keys.find(&jsonwebtoken::decode_header(tokens.get("id")).unwrap().kid.unwrap()).unwrap(),
    )
    .unwrap();
    let id = jsonwebtoken::decode::<Value>(tokens.get("id"), &key, &validation).unwrap().claims;
    assert_eq!(
        ["sub", "nonce", "amr", "email"].map(|name| id[name].clone()),
        [json!(mira.id()), json!("n-1"), json!(["pwd"]), Value::Null]
    );
    assert!(tokens.0.get("refresh_token").is_none());
}

// userinfo-get, userinfo-post-header, userinfo-post-body, scope-profile, scope-email, scope-address,
// scope-phone, scope-all, alternate-happy-flow, claims-essential
#[tokio::test]
async fn userinfo_holds_what_the_scopes_allow() {
    let (app, mira, rp) = world().await;
    mira.register_client("wiki", json!([{"name": "foreign", "filter": {"email": "@"}}])).await;
    for (scope, expected) in [
        ("openid address phone", json!({})),
        (
            "profile openid",
            json!({"name": "Mira", "given_name": "Mira", "preferred_username": "mira"}),
        ),
        (
            "openid email groups",
            json!({"email": "mira@example.org", "email_verified": true, "groups": ["regular_user", "member", "own"]}),
        ),
    ] {
        let tokens = rp
            .sign_in(
                &mira,
                &[("scope", scope), ("claims", r#"{"userinfo":{"name":{"essential":true}}}"#)],
            )
            .await;
        let mut info = rp.userinfo(tokens.get("access")).await.json();
        let by_header =
            app.browser().with_header("authorization", &format!("bearer {}", tokens.get("access")));
        assert_eq!(by_header.post("/oauth/userinfo", &[]).await.json(), info);
        assert_eq!(
            app.browser()
                .post("/oauth/userinfo", &[("access_token", tokens.get("access"))])
                .await
                .json(),
            info
        );
        app.browser()
            .get(&format!("/oauth/userinfo?access_token={}", tokens.get("access")))
            .await
            .expect(401);
        assert_eq!(
            (info.as_object_mut().unwrap().remove("sub"), info),
            (Some(tokens.id()["sub"].take()), expected)
        );
    }
    refused(
        rp.userinfo(rp.sign_in(&mira, &[("scope", "email")]).await.get("access")).await,
        403,
        "insufficient_scope",
    );
}

// display-page, display-popup, ui-locales, claims-locales, ensure-request-with-acr-values-succeeds,
// ensure-request-with-unknown-parameter-succeeds, ensure-request-without-nonce-succeeds-for-code-flow,
// ensure-post-request-succeeds, server-client-secret-post
#[tokio::test]
async fn optional_parameters_and_other_ways_to_send_them_work() {
    let (app, mira, rp) = world().await;
    let extras = [
        ("display", "popup"),
        ("ui_locales", "se"),
        ("claims_locales", "se"),
        ("acr_values", "1 2"),
        ("extra", "foobar"),
    ];
    assert!(rp.sign_in(&mira, &extras).await.id().get("nonce").is_none());
    let foreign = app.browser().with_header("sec-fetch-site", "cross-site");
    let post = foreign
        .request(reqwest::Method::POST, "/oauth/authorize")
        .body(rp.url(&[]).split_once('?').unwrap().1.to_owned());
    let back = returned(mira.get(foreign.send(post).await.expect(303).header("location")).await);
    let form = [
        ("grant_type", "authorization_code"),
        ("code", &back["code"]),
        ("redirect_uri", CALLBACK),
        ("client_id", &rp.id),
        ("client_secret", &rp.secret),
    ];
    refused(rp.call("token", &form).await, 400, "invalid_request");
    foreign.post("/oauth/token", &form).await.expect(200);
}

// response-type-missing, unsigned-request-object-supported-correctly-or-rejected-as-unsupported,
// request-uri-unsigned, ensure-registered-redirect-uri, ensure-request-object-with-redirect-uri
#[tokio::test]
async fn faults_go_back_to_the_app_only_at_a_registered_address() {
    let (app, mira, rp) = world().await;
    app.browser()
        .get(&rp.url(&[("response_type", "")]))
        .await
        .expect(400)
        .says("response_type is missing");
    for (change, error) in [
        (("response_type", ""), "invalid_request"),
        (("response_type", "token"), "unsupported_response_type"),
        (("response_type", "code id_token"), "unsupported_response_type"),
        (("request", "e30.e30."), "request_not_supported"),
        (("request_uri", "https://app.other.test/r"), "request_uri_not_supported"),
        (("scope", "nonsense"), "invalid_scope"),
        (("prompt", "none login"), "invalid_request"),
        (("code_challenge", PKCE[0].1), "invalid_request"),
    ] {
        let back = rp.authorize(&mira, &[change]).await;
        assert_eq!(
            (&*back["error"], &*back["state"], &*back["iss"], back.get("code")),
            (error, "s t&ate", ORIGIN, None),
            "{change:?}"
        );
    }
    for uri in [
        "",
        "https://app.other.test/cb",
        "https://app.other.test/cb?b=2&a=1",
        "https://app.other.test/cb?a=1&b=2&c",
        "https://APP.other.test/cb?a=1&b=2",
    ] {
        mira.get(&rp.url(&[("redirect_uri", uri), ("request", "e30.e30.")]))
            .await
            .expect(400)
            .says("has not registered");
    }
    mira.get(&rp.url(&[("client_id", "universal")])).await.expect(400);
    mira.get(&(rp.url(&[]) + "&scope=email")).await.expect(400).says("repeats");
}

// prompt-login, max-age-1, max-age-10000, login-hint
#[tokio::test]
async fn an_app_can_ask_for_a_fresh_sign_in() {
    let (app, mira, rp) = world().await;
    let mut auth_time = rp.sign_in(&mira, &[]).await.id()["auth_time"].take();
    for change in [("prompt", "login"), ("max_age", "1"), ("max_age", "0")] {
        app.advance(MINUTE);
        assert_eq!(rp.sign_in(&mira, &[("max_age", "10000")]).await.id()["auth_time"], auth_time);
        let sent = mira.get(&rp.url(&[change])).await.expect(303);
        let then =
            params(sent.header("location").strip_prefix("/login/again?").unwrap().as_bytes())
                .remove("serviceURL")
                .unwrap();
        for asked in
            [mira.get(&then).await, mira.post(&then.replace("authorize", "consent"), &[]).await]
        {
            assert!(asked.header("location").starts_with("/login/again"));
        }
        mira.login("mira", PASSWORD).await.expect(303);
        let later = Tokens(rp.exchange(&returned(mira.get(&then).await)["code"], &[]).await.json())
            .id()["auth_time"]
            .take();
        assert!(later.as_i64() > auth_time.as_i64());
        auth_time = later;
    }
    let sent = app.browser().get(&rp.url(&[("login_hint", "mira@example.org")])).await;
    app.browser()
        .get(sent.header("location"))
        .await
        .says(r#"value="mira@example.org""#)
        .says("app.other.test");
}

// prompt-none-not-logged-in, prompt-none-logged-in, id-token-hint
#[tokio::test]
async fn with_prompt_none_no_page_is_shown() {
    let (app, mira, rp) = world().await;
    let none = ("prompt", "none");
    let noor = app.user("noor", &[]).await;
    for visitor in [app.browser(), mira.with_only(&["token", "rememberme"])] {
        assert_eq!(rp.authorize(&visitor, &[none]).await["error"], "login_required");
    }
    assert_eq!(rp.authorize(&mira, &[none]).await["error"], "consent_required");
    let first = rp.sign_in(&mira, &[]).await;
    app.advance(HOUR);
    let second = rp.sign_in(&mira, &[none, ("id_token_hint", first.get("id"))]).await.id();
    assert_eq!(
        (&second["sub"], &second["auth_time"]),
        (&first.id()["sub"], &first.id()["auth_time"])
    );
    rp.sign_in(&noor, &[]).await;
    assert_eq!(
        rp.authorize(&noor, &[none, ("id_token_hint", first.get("id"))]).await["error"],
        "login_required"
    );
}

// codereuse, codereuse-30seconds
#[tokio::test]
async fn a_code_works_once_and_its_reuse_revokes_what_it_gave() {
    let (app, mira, rp) = world().await;
    let bystander = rp.sign_in(&mira, &[]).await;
    let code = &rp.authorize(&mira, &[("scope", "openid offline_access")]).await["code"];
    let tokens = Tokens(rp.exchange(code, &[]).await.json());
    let late = &rp.authorize(&mira, &[]).await["code"];
    app.advance(2 * MINUTE);
    refused(rp.exchange(late, &[]).await, 400, "invalid_grant");
    refused(rp.exchange(code, &[]).await, 400, "invalid_grant");
    refused(rp.userinfo(tokens.get("access")).await, 401, "invalid_token");
    refused(rp.refresh(tokens.get("refresh")).await, 400, "invalid_grant");
    rp.userinfo(bystander.get("access")).await.expect(200);

    let code = &rp.authorize(&mira, &[]).await["code"];
    let replies = futures_util::future::join_all((0..6).map(|_| rp.exchange(code, &[]))).await;
    assert_eq!(replies.iter().filter(|reply| reply.status == 200).count(), 1);
}

// ensure-request-with-valid-pkce-succeeds
#[tokio::test]
async fn a_code_is_bound_to_its_client_address_and_challenge() {
    let (_app, mira, rp) = world().await;
    let other = Rp::register(&mira, json!({"subdomain": "other"})).await;
    let proof = [("code_verifier", VERIFIER)];
    let code = &rp.authorize(&mira, &PKCE).await["code"];
    refused(other.exchange(code, &proof).await, 400, "invalid_grant");
    refused(rp.exchange(code, &[]).await, 400, "invalid_grant");
    refused(
        rp.exchange(code, &[("code_verifier", &VERIFIER.replace('d', "e"))]).await,
        400,
        "invalid_grant",
    );
    refused(
        rp.call("token", &[("grant_type", "authorization_code"), ("code", code), proof[0]]).await,
        400,
        "invalid_grant",
    );
    rp.exchange(code, &proof).await.expect(200);
    refused(
        rp.exchange(&rp.authorize(&mira, &[]).await["code"], &proof).await,
        400,
        "invalid_grant",
    );
}

// refresh-token
#[tokio::test]
async fn a_refresh_keeps_the_sign_in_and_serves_only_its_client() {
    let (app, mira, rp) = world().await;
    let first = rp
        .sign_in(
            &mira,
            &[("scope", "openid email offline_access"), ("prompt", "consent"), ("nonce", "n")],
        )
        .await;
    refused(
        Rp::register(&mira, json!({"subdomain": "other"}))
            .await
            .refresh(first.get("refresh"))
            .await,
        400,
        "invalid_grant",
    );
    let wider = [
        ("grant_type", "refresh_token"),
        ("refresh_token", first.get("refresh")),
        ("scope", "openid profile"),
    ];
    refused(rp.call("token", &wider).await, 400, "invalid_scope");
    app.advance(20 * DAY);
    let second = Tokens(rp.refresh(first.get("refresh")).await.expect(200).json());
    assert_eq!(
        ["iss", "sub", "aud", "auth_time"].map(|name| second.id()[name].take()),
        ["iss", "sub", "aud", "auth_time"].map(|name| first.id()[name].take())
    );
    rp.userinfo(second.get("access")).await.says("mira@example.org");
    app.advance(31 * DAY);
    refused(rp.refresh(second.get("refresh")).await, 400, "invalid_grant");
}
