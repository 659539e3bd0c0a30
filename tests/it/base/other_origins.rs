//! Which requests from another origin may change something.

use crate::support::*;

const REFUSAL: &str = "came from another site";

/// With `/api/`, all that another origin may post to. Each must have a reason to be safe.
const OPEN: [&str; 12] = [
    // These read no cookie.
    "/register/wechat",
    "/register/uclapi",
    "/mini-program/ucl-token",
    "/oauth/token",
    "/oauth/userinfo",
    "/oauth/device",
    "/oauth/introspect",
    "/oauth/revoke",
    // These only redirect.
    "/oauth/authorize",
    "/oauth/logout",
    // These only renew the browser's own token.
    "/refresh-token",
    "/auth/refresh-token",
];

#[tokio::test]
async fn a_route_that_uses_cookies_is_refused_whatever_else_is_sent() {
    let app = spawn_app().await;
    let admin = app.admin("ada").await.with_header("sec-fetch-site", "same-site");
    let with_key = admin.with_header("authorization", "Bearer any");
    let writes = lanyard::testing::routes().into_iter();
    for (method, pattern) in writes.filter(|(method, _)| method != "GET" && method != "OPTIONS") {
        let path = pattern.replace(['{', '}'], "");
        let is_open = OPEN.contains(&pattern) || pattern.starts_with("/api/");
        for sender in [&admin, &with_key] {
            let reply = sender.call(&method, &path, json!({})).await;
            assert_eq!(reply.body.contains(REFUSAL), !is_open, "{method} {pattern}");
            if pattern.starts_with("/api/") {
                assert_eq!(reply.status, 401, "cookies opened {method} {pattern}");
            }
        }
    }
}

#[tokio::test]
async fn a_key_or_a_token_in_the_request_passes() {
    let app = spawn_app().await;
    let program = app.keyed(&["users:write"]).await.with_header("origin", "app://tool");
    program.post_json("/api/v1/users", json!({"email": email("noor")})).await.expect(201);

    let mira = app.user("mira", &[]).await;
    let foreign = app.browser().with_header("sec-fetch-site", "cross-site");
    let token = mira.cookie("token").unwrap();
    // Any page can send a form, and the reply would clear the visitor's cookies.
    foreign.post("/logout", &[("token", &token)]).await.expect(403).says(REFUSAL);
    mira.refresh().await.expect(200);
    foreign.post_json("/logout", json!({"token": token})).await.expect(204);
    mira.refresh().await.expect(401);
}
