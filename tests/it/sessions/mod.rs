//! Login sessions and the token in the shared cookie: what it claims, how it is refreshed, and
//! which credentials are refused.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use futures_util::future::join_all;
use jsonwebtoken::{Algorithm, EncodingKey, Header};

use crate::support::*;

const HOST: &str = "__Host-lanyard";

#[tokio::test]
async fn cookies_and_claims_are_as_documented() {
    let app = spawn_app().await;
    app.add_user("mira", &[]).await;
    let mira = app.browser();
    let reply = mira
        .post(
            "/user/login/",
            &[("email", &email("mira")), ("password", PASSWORD), ("rememberme", "true")],
        )
        .await;
    // A second may tick between the start of the session and its cookie.
    let attributes = |name| {
        reply.set_cookie(name).unwrap().split_once("; ").unwrap().1.replace("7775999", "7776000")
    };
    assert_eq!(
        attributes("token"),
        "HttpOnly; Secure; Path=/; Domain=club.example; Max-Age=900; SameSite=Lax"
    );
    assert_eq!(
        attributes("rememberme"),
        "HttpOnly; Secure; Path=/; Domain=club.example; Max-Age=7776000; SameSite=Lax"
    );
    assert_eq!(attributes(HOST), "HttpOnly; Secure; Path=/; Max-Age=7776000; SameSite=Lax");
    let claims = mira.claims();
    assert_eq!(
        claims.as_object().unwrap().keys().collect::<Vec<_>>(),
        ["iss", "sub", "sid", "jti", "iat", "exp", "amr", "user"]
    );
    assert_eq!(claims["iss"], ORIGIN);

    let plain = app.browser().login("mira", PASSWORD).await;
    assert!(plain.set_cookie("token").unwrap().contains("Max-Age=900;"));
    for name in ["rememberme", HOST] {
        assert!(
            !plain.set_cookie(name).unwrap().contains("Max-Age"),
            "{name} outlasts the browser"
        );
    }
}

#[tokio::test]
async fn refresh_takes_either_credential_in_any_form_and_in_parallel() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    for name in ["token", "rememberme"] {
        let value = mira.cookie(name).unwrap();
        let mut replies =
            join_all((0..20).map(async |_| mira.with_only(&[name]).refresh().await)).await;
        replies.push(app.browser().post("/auth/refresh-token", &[(name, &value)]).await);
        replies.push(app.browser().post_json("/refresh-token/", json!({name: value})).await);
        for reply in replies {
            assert_ne!(claims(reply.set_cookie("token").unwrap())["jti"], mira.claims()["jti"]);
            assert_eq!(reply.expect(200).json()["user"]["email"], "mira@example.org");
        }
    }
}

#[tokio::test]
async fn forged_and_expired_credentials_get_401() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let token = mira.cookie("token").unwrap();
    let claims = mira.claims();
    let header = jsonwebtoken::decode_header(&token).unwrap();
    let key = upstream::encoding_key(&SIGNING_PEM);
    let sign =
        |header: &Header, claims: &Value| jsonwebtoken::encode(header, claims, &key).unwrap();
    let without = |name: &str| {
        let mut claims = claims.clone();
        claims.as_object_mut().unwrap().remove(name);
        sign(&header, &claims)
    };
    let refresh = async |field: &str, value: &str| {
        app.browser().post("/refresh-token", &[(field, value)]).await
    };
    refresh("token", &sign(&header, &claims)).await.expect(200);

    let public_key =
        EncodingKey::from_secret(mira.get("/public-key").await.body.as_bytes()).unwrap();
    let parts: Vec<&str> = token.split('.').collect();
    for forged in [
        format!(
            "{}.{}.",
            URL_SAFE_NO_PAD.encode(json!({"alg": "none", "kid": header.kid}).to_string()),
            parts[1]
        ),
        jsonwebtoken::encode(
            &Header { alg: Algorithm::HS256, ..header.clone() },
            &claims,
            &public_key,
        )
        .unwrap(),
        sign(&Header { kid: Some("other".into()), ..header.clone() }, &claims),
        format!("{}.{}.{}", parts[0], URL_SAFE_NO_PAD.encode(format!("{claims} ")), parts[2]),
        without("user"),
        without("iss"),
    ] {
        assert_eq!(refresh("token", &forged).await.expect(401).json()["err"], true);
    }
    refresh("rememberme", &format!("{}.guess", claims["sid"].as_str().unwrap())).await.expect(401);
    refresh("rememberme", &mira.cookie(HOST).unwrap()).await.expect(401);
    app.browser().post_json("/refresh-token", json!({"rememberme": {"$ne": ""}})).await.expect(401);
    app.advance(15 * MINUTE);
    refresh("token", &token).await.expect(401);
}

#[tokio::test]
async fn an_unsigned_token_adds_nothing_to_a_rememberme() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let ravi = app.user("ravi", &[]).await;
    let token = mira.cookie("token").unwrap();
    let unsigned = format!("{}.AAAA", token.rsplit_once('.').unwrap().0);
    let refresh = async |token: &str, remember: &str| {
        app.browser().post("/refresh-token", &[("token", token), ("rememberme", remember)]).await
    };
    let guess = format!("{}.guess", mira.claims()["sid"].as_str().unwrap());
    refresh(&unsigned, &guess).await.expect(401);
    refresh(&unsigned, &mira.cookie(HOST).unwrap()).await.expect(401);

    let ravis = ravi.cookie("rememberme").unwrap();
    for (token, remember, user) in
        [(&unsigned, &ravis, &ravi), (&token, &ravis, &mira), (&token, &guess, &mira)]
    {
        assert_eq!(refresh(token, remember).await.expect(200).json()["user"]["id"], user.id());
    }
}

#[tokio::test]
async fn logout_revokes_this_session_only_and_only_by_post() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let phone = app.signed_in("mira").await;
    let copied = mira.copy();
    mira.get("/logout").await.expect(200);
    mira.refresh().await.expect(200);
    mira.post("/logout", &[("serviceURL", "a.club.example")])
        .await
        .leads_to("https://a.club.example/");
    assert_eq!(
        [mira.cookie("token"), mira.cookie("rememberme"), mira.cookie(HOST)],
        [None, None, None]
    );
    copied.with_only(&["token"]).refresh().await.expect(401);
    copied.with_only(&["rememberme"]).refresh().await.expect(401);
    phone.refresh().await.expect(200);
    phone
        .with_only(&["token"])
        .post("/logout", &[("serviceURL", "other.test")])
        .await
        .leads_to("/login");
    phone.refresh().await.expect(401);
}

#[tokio::test]
async fn sessions_end_when_idle_and_when_old() {
    let app = spawn_with(
        "[sessions]\nremember_idle = '10d'\nremember_lifetime = '25d'\nlifetime = '25m'",
    )
    .await;
    let active = app.user("mira", &[]).await;
    let idle = app.signed_in("mira").await;
    let brief = app.browser();
    brief.login("mira", PASSWORD).await;
    for status in [200, 200, 401] {
        app.advance(10 * MINUTE);
        brief.refresh().await.expect(status);
    }
    for _ in 0..2 {
        app.advance(9 * DAY);
        active.refresh().await.expect(200);
    }
    idle.refresh().await.expect(401);
    app.advance(7 * DAY);
    active.refresh().await.expect(401);
}

#[tokio::test]
async fn a_site_that_replays_the_shared_cookies_gets_into_no_page() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    let eve = app.user("eve", &[]).await;
    let site = mira.with_only(&["token", "rememberme"]);
    site.get("/account").await.leads_to("/login?serviceURL=%2Faccount");
    site.try_register_client("x", json!([])).await.expect(401);
    site.get("/login").await.expect(200);
    site.post("/login/continue", &[]).await;
    assert_eq!(site.cookie(HOST), None);
    for stand_in in [eve.cookie(HOST), mira.cookie("rememberme")] {
        site.set_cookie(HOST, &stand_in.unwrap());
        site.get("/account/export").await.expect(303);
    }
}

#[tokio::test]
async fn deleting_the_shared_cookies_logs_the_user_out() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    mira.get("/login?serviceURL=a.club.example").await.leads_to("https://a.club.example/");
    mira.with_only(&[HOST]).get("/account").await.expect(303);
    assert_eq!(mira.with_only(&[HOST]).get("/login").await.expect(200).set_cookie("token"), None);

    // Another site may have planted this one, so it is not followed without a word.
    let remembered = mira.with_only(&["rememberme"]);
    remembered.get("/login").await.expect(200).says("Continue as mira").says("Sign out");
    assert_eq!(remembered.cookie("token"), None);
    remembered
        .post("/login/continue", &[("serviceURL", "a.club.example")])
        .await
        .leads_to("https://a.club.example/");
    assert_eq!(remembered.id(), mira.id());
}

#[tokio::test]
async fn signing_in_replaces_whoever_was_remembered() {
    let app = spawn_app().await;
    let shared_computer = app.user("mira", &[]).await;
    let before = shared_computer.copy();
    app.add_user("ravi", &[]).await;
    shared_computer.login("ravi", PASSWORD).await.expect(303);
    let left = shared_computer.with_only(&["rememberme"]).refresh().await;
    assert_eq!(left.json()["user"]["username"], "ravi");
    before.refresh().await.expect(401);
}

#[tokio::test]
async fn other_origins_change_nothing() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    for (name, value) in [
        ("sec-fetch-site", "same-site"),
        ("sec-fetch-site", "cross-site"),
        ("origin", "https://a.club.example"),
        ("origin", "null"),
    ] {
        mira.with_header(name, value).post("/logout", &[]).await.expect(403);
        let victim = app.browser().with_header(name, value);
        victim.login("mira", PASSWORD).await.expect(403);
        let planted =
            victim.post("/refresh-token", &[("token", &mira.cookie("token").unwrap())]).await;
        assert_eq!(planted.expect(401).set_cookie("token"), None);
    }
    mira.with_header("origin", ORIGIN)
        .post("/account/profile", &[("firstname", "M")])
        .await
        .leads_to("/account");
}
