//! The records that strangers and sign-ins leave behind expire, so the database does not grow.

use crate::oidc::Rp;
use crate::support::upstream::spawn;
use crate::support::*;

#[tokio::test]
async fn all_that_strangers_and_sign_ins_leave_behind_expires() {
    let (app, _upstream) = spawn(&["github"], "").await;
    let mira = app.member("mira").await;
    let rp = Rp::register(&mira, json!({})).await;
    rp.sign_in(&mira, &[("scope", "openid offline_access")]).await;
    app.server.store_sightings().await.unwrap();
    app.advance(200 * DAY);
    let lasting = app.server.purge_and_count().await.unwrap();
    let names =
        |sizes: &[(&'static str, u64)]| sizes.iter().map(|(name, _)| *name).collect::<Vec<_>>();
    assert_eq!(
        names(&lasting),
        ["client_sign_ins", "clients", "consents", "keys", "meta", "packages", "settings", "users"]
    );

    for name in ["noor", "ravi", "mira"] {
        let stranger = app.browser();
        stranger.login(name, "a wrong guess").await.expect(401);
        stranger.register(name, &[]).await.expect(200);
        stranger.post("/login/code", &[("email", &email(name))]).await.expect(303);
        stranger.post("/forgot-password", &[("email", &email(name))]).await.expect(200);
        stranger.get("/auth/github").await.expect(303);
        rp.call("device", &[]).await.expect(200);
        let token = rp.call("token", &[("grant_type", "client_credentials")]).await.json();
        rp.call("revoke", &[("token", token["access_token"].as_str().unwrap())]).await.expect(200);
        let user = app.signed_in("mira").await;
        rp.sign_in(&user, &[("scope", "openid offline_access")]).await;
        user.post("/logout", &[]).await.expect(303);
    }
    rp.sign_in(&app.signed_in("mira").await, &[("scope", "openid offline_access")]).await;
    app.server.settle().await.unwrap();
    let grown = names(&app.server.purge_and_count().await.unwrap());
    for name in
        ["audit", "authorizations", "changes", "devices", "sessions", "signups", "spent", "tickets"]
    {
        assert!(grown.contains(&name), "no {name} among {grown:?}");
    }

    app.advance(200 * DAY);
    assert_eq!(app.server.purge_and_count().await.unwrap(), lasting);
}
