//! The device flow: a device shows a code, and its user approves it in a browser.

use super::*;

impl Rp {
    /// Gives the device code and the user's.
    pub async fn begin_device(&self) -> (String, String) {
        let reply =
            self.call("device", &[("scope", "openid offline_access")]).await.expect(200).json();
        assert_eq!(reply["verification_uri"], format!("{ORIGIN}/device"));
        (reply["device_code"].as_str().unwrap().into(), reply["user_code"].as_str().unwrap().into())
    }

    pub async fn poll(&self, code: &str) -> Reply {
        self.call(
            "token",
            &[
                ("grant_type", "urn:ietf:params:oauth:grant-type:device_code"),
                ("device_code", code),
            ],
        )
        .await
    }
}

#[tokio::test]
async fn a_device_gets_tokens_once_its_user_approves() {
    let (app, mira, rp) = world().await;
    let ((code, shown), other) =
        (rp.begin_device().await, Rp::register(&mira, json!({"subdomain": "other"})).await);
    let approve = [("user_code", &*shown.to_lowercase().replace('-', " ")), ("approve", "true")];
    mira.get(&format!("/device?user_code={shown}&approve=true"))
        .await
        .says("Connect app.other.test?");
    mira.with_only(&["token", "rememberme"]).post("/device", &approve).await.leads_to("/login");
    refused(rp.poll(&code).await, 400, "authorization_pending");
    refused(rp.poll(&code).await, 400, "slow_down");
    mira.post("/device", &approve).await.says("is connected");
    app.user("noor", &[]).await.post("/device", &approve).await.expect(400);
    refused(other.poll(&code).await, 400, "invalid_grant");
    let tokens = Tokens(rp.poll(&code).await.expect(200).json());
    assert_eq!(tokens.id()["sub"], mira.id());
    refused(rp.poll(&code).await, 400, "invalid_grant");

    mira.post("/logout", &[]).await.expect(303);
    let tokens = Tokens(rp.refresh(tokens.get("refresh")).await.expect(200).json());
    app.signed_in("mira").await.post("/account/sessions/revoke", &[]).await.expect(303);
    refused(rp.refresh(tokens.get("refresh")).await, 400, "invalid_grant");
}

#[tokio::test]
async fn a_code_can_be_refused_expires_and_cannot_be_guessed_for_long() {
    let (app, mira, rp) = world().await;
    let ((denied, shown), (late, _)) = (rp.begin_device().await, rp.begin_device().await);
    mira.post("/device", &[("user_code", &shown), ("approve", "false")]).await.says("was refused");
    refused(rp.poll(&denied).await, 400, "access_denied");
    for status in [400; 29].into_iter().chain([429]) {
        mira.post("/device", &[("user_code", "AAAA-AAAA")]).await.expect(status);
    }
    app.advance(11 * MINUTE);
    refused(rp.poll(&late).await, 400, "expired_token");
    mira.get("/device").await.leads_to("/login/again?serviceURL=%2Fdevice");
}
