//! OpenID Connect issuers that bend the standard.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};

use crate::support::upstream::spawn;
use crate::support::*;

const DISCOVERY: &str = "/oidc/.well-known/openid-configuration";
const BOARD_BY_GROUP: &str =
    "attributes = { groups = 'groups' }\n[roles.board]\nfilter = { groups = '^board$' }";

/// Mira's claims, with `more`.
fn mira(more: Value) -> Value {
    let mut claims = json!({"sub": "1", "email": email("mira"), "email_verified": true});
    claims.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    claims
}

async fn status(app: &TestApp, upstream: &Upstream, more: Value) -> u16 {
    upstream.sign_in(&app.browser(), "oidc", mira(more)).await.status
}

#[tokio::test]
async fn a_whole_id_token_is_enough_where_userinfo_refuses() {
    let (app, upstream) = spawn(&["oidc"], BOARD_BY_GROUP).await;
    let browser = app.browser();
    let whole = mira(json!({"groups": ["board"], "_userinfo": 401}));
    upstream.sign_in(&browser, "oidc", whole).await.leads_to("/account/welcome");
    assert!(browser.has_role("board").await);

    for refused in [
        json!({"_userinfo": 401}),
        json!({"_userinfo": 403}),
        json!({"groups": [], "_userinfo": 503}),
        json!({"groups": [], "_userinfo": 401, "iss": "https://other.test"}),
        json!({"groups": [], "_userinfo": {"sub": "2"}}),
    ] {
        assert_eq!(status(&app, &upstream, refused.clone()).await, 502, "{refused}");
    }
    assert!(browser.has_role("board").await);

    // AD FS leaves out the claim of someone who is in no group.
    assert_eq!(status(&app, &upstream, json!({"_userinfo": "AD FS"})).await, 303);
    assert!(!browser.has_role("board").await);
}

#[tokio::test]
async fn an_outage_of_discovery_takes_no_attributes_away() {
    let upstream = Upstream::start();
    let app = spawn_with(&format!(
        "{}authorize_url = '{1}/oidc/authorize'\ntoken_url = '{1}/oidc/token'\n\
         jwks_url = '{1}/oidc/jwks'\nclient_auth = 'basic'\n{BOARD_BY_GROUP}",
        upstream.section("oidc"),
        upstream.base
    ))
    .await;
    let in_userinfo = json!({"_userinfo": {"sub": "1", "groups": ["board"]}});
    upstream.state.lock().broken.insert(DISCOVERY.into(), 503);
    assert_eq!(status(&app, &upstream, in_userinfo.clone()).await, 502);
    assert_eq!(status(&app, &upstream, json!({"groups": []})).await, 303);
    upstream.state.lock().broken.insert(DISCOVERY.into(), 404);
    assert_eq!(status(&app, &upstream, in_userinfo).await, 303, "it has no discovery at all");
}

#[tokio::test]
async fn a_key_may_have_a_leading_zero_and_padding() {
    let (app, upstream) = spawn(&["oidc"], "").await;
    upstream.state.lock().bend_key = Some(|jwk| {
        for part in ["n", "e"] {
            let number = URL_SAFE_NO_PAD.decode(jwk[part].as_str().unwrap()).unwrap();
            jwk[part] = STANDARD.encode([&[0], &*number].concat()).into();
        }
    });
    assert_eq!(status(&app, &upstream, json!({})).await, 303);
    assert_eq!(status(&app, &upstream, json!({"_fault": "other key"})).await, 502);
}

#[tokio::test]
async fn only_discovery_and_keys_may_move_and_only_within_their_origin() {
    let ((app, upstream), elsewhere) = (spawn(&["oidc"], "").await, Upstream::start());
    let redirect = |path: &str, target: String| {
        upstream.state.lock().redirects.insert(path.into(), target);
    };
    for target in [format!("{}{DISCOVERY}", elsewhere.base), DISCOVERY.into()] {
        redirect(DISCOVERY, target);
        app.browser().get("/auth/oidc").await.expect(502);
    }
    redirect(DISCOVERY, format!("/moved{DISCOVERY}"));
    redirect("/oidc/jwks", format!("{}/oidc/jwks", elsewhere.base));
    assert_eq!(status(&app, &upstream, json!({})).await, 502);
    assert!(elsewhere.state.lock().seen.is_empty());

    redirect("/oidc/jwks", format!("{}/moved/oidc/jwks", upstream.base));
    assert_eq!(status(&app, &upstream, json!({})).await, 303);
    let moved_issuer = json!({"iss": format!("{}/moved/oidc", upstream.base)});
    assert_eq!(status(&app, &upstream, moved_issuer).await, 502);

    for path in ["/oidc/userinfo", "/oidc/token"] {
        redirect(path, format!("/moved{path}"));
        assert_eq!(status(&app, &upstream, json!({})).await, 502);
        assert!(!upstream.state.lock().seen.contains(&format!("/moved{path}")));
    }
}
