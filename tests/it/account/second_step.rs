//! The authenticator app and recovery codes. Passkeys need an authenticator, and so are in the
//! browser tests.

use futures_util::future::join;

use crate::forward_auth::ask;
use crate::oidc::Rp;
use crate::support::totp::Phone;
use crate::support::*;

async fn halfway(app: &TestApp) -> Browser {
    let browser = app.browser();
    browser.login("mira", PASSWORD).await.leads_to("/login/second-step");
    browser
}

async fn answer(browser: &Browser, code: &str) -> u16 {
    browser.post("/login/second-step", &[("code", code)]).await.status
}

#[tokio::test]
async fn an_app_is_on_only_once_confirmed_and_then_other_devices_are_out() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let phone = Phone::scan(&mira).await;
    mira.post("/account/totp", &[("code", &phone.at(0))])
        .await
        .expect(400)
        .says("This code is wrong");
    let laptop = app.signed_in("mira").await;
    assert_eq!(laptop.claims()["amr"], json!(["pwd"]));
    mira.post("/account/totp", &[("code", &phone.next(&app))]).await.says("Your recovery codes");
    assert_eq!(
        (mira.claims()["amr"].take(), mira.refresh().await.json()["amr"].take()),
        (json!(["pwd", "otp", "mfa"]), json!(["pwd", "otp", "mfa"]))
    );
    laptop.refresh().await.expect(401);
    app.mail("mira", "A second step was added").await;

    app.advance(10 * MINUTE);
    for path in [
        "/account/totp",
        "/account/totp/remove",
        "/account/recovery-codes",
        "/account/passkeys/options",
        "/account/passkeys/rename",
    ] {
        mira.post(path, &[]).await.leads_to("/login/again");
    }
    phone.finish(&app, &mira, mira.login("mira", PASSWORD).await).await.expect(303);
    mira.post("/account/totp/remove", &[]).await.expect(303);
    assert_eq!(mira.claims()["amr"], json!(["pwd"]));
    app.browser().login("mira", PASSWORD).await.leads_to("/");
    mira.get("/account/activity")
        .await
        .reads("You set up an authenticator app")
        .reads("You removed your authenticator app");
}

#[tokio::test]
async fn a_code_works_once_within_a_step_of_drift_and_for_its_own_user() {
    let app = spawn_app().await;
    let phone = Phone::enrol(&app, &app.user("mira", &[]).await).await;
    let other = Phone::enrol(&app, &app.user("noor", &[]).await).await;
    let first = halfway(&app).await;
    let second = halfway(&app).await;
    // To the start of a step, so that none ends during the test.
    app.advance(5 * MINUTE + std::time::Duration::from_secs(30 - app.server.now() as u64 % 30));
    let now = app.server.now();
    for wrong in [phone.at(now - 60), phone.at(now + 90), other.at(now), other.recovery[0].clone()]
    {
        assert_eq!(answer(&first, &wrong).await, 400);
    }
    let code = phone.at(now - 30);
    let (a, b) = join(answer(&first, &code), answer(&second, &code)).await;
    assert_eq!((a.min(b), a.max(b)), (303, 400));
    assert_eq!(answer(&halfway(&app).await, &phone.at(now + 30)).await, 303);
    assert_eq!(answer(&halfway(&app).await, &phone.at(now)).await, 400);
    app.browser()
        .post("/login/second-step", &[("code", &phone.next(&app))])
        .await
        .leads_to("/login");
}

#[tokio::test]
async fn guessing_is_limited_but_a_recovery_code_still_works_once() {
    let app = spawn_app().await;
    let phone = Phone::enrol(&app, &app.user("mira", &[]).await).await;
    for _ in 0..5 {
        assert_eq!(answer(&halfway(&app).await, &phone.at(0)).await, 400);
    }
    let mira = halfway(&app).await;
    assert_eq!(answer(&mira, &phone.next(&app)).await, 429);
    app.mail("mira", "Wrong codes were typed").await;
    let thief = halfway(&app).await.with_header("x-forwarded-for", "203.0.113.9");
    for status in [400; 30].into_iter().chain([429]) {
        assert_eq!(answer(&thief, "aaaa-aaaa-aaaa-aaaa").await, status);
    }
    assert_eq!(answer(&mira, &phone.recovery[0].to_uppercase().replace('-', " ")).await, 303);
    app.mail("mira", "A recovery code was used").await;
    assert_eq!(answer(&halfway(&app).await, &phone.recovery[0]).await, 400);
    mira.post("/account/recovery-codes", &[]).await.expect(200);
    app.mail("mira", "recovery codes were replaced").await;
    assert_eq!(answer(&halfway(&app).await, &phone.recovery[1]).await, 400);
}

#[tokio::test]
async fn an_admin_resets_it_for_a_lost_phone() {
    let app = spawn_app().await;
    let admin = app.admin("ada").await;
    let mira = app.user("mira", &[]).await;
    let phone = Phone::enrol(&app, &mira).await;
    let pending = halfway(&app).await;
    for _ in 0..6 {
        answer(&pending, &phone.at(0)).await;
    }
    admin.post(&format!("/admin/users/{}/reset-second-step", mira.id()), &[]).await.expect(303);
    mira.refresh().await.expect(401);
    pending.post("/login/second-step", &[("code", &phone.next(&app))]).await.leads_to("/login");
    mira.login("mira", PASSWORD).await.leads_to("/");
    app.mail("mira", "was reset").await;
    admin
        .get("/admin/audit?action=second_step.reset")
        .await
        .reads("ada reset mira's two-step sign-in");
    let new = Phone::enrol(&app, &mira).await;
    assert_eq!(answer(&halfway(&app).await, &new.next(&app)).await, 303);
    app.run(&["user", "reset-second-step", "mira"]).await;
    mira.login("mira", PASSWORD).await.leads_to("/");
}

#[tokio::test]
async fn a_role_that_needs_it_counts_nowhere_until_its_holder_enrols() {
    let app = spawn_with("[login]\nsecond_step_roles = ['admin']").await;
    let ada = app.user("ada", &["--role", "admin", "--role", "member"]).await;
    let client = ada.register_client("wiki", json!([])).await;
    let rp = Rp::register(&ada, json!({})).await;
    ada.post(
        &format!("{client}/rules"),
        &[("path", "/ops"), ("access", "roles"), ("roles", "admin")],
    )
    .await
    .expect(303);
    let form =
        [("email", "ada@example.org"), ("password", PASSWORD), ("serviceURL", "wiki.club.example")];
    let onward = "serviceURL=https%3A%2F%2Fwiki.club.example%2F";
    ada.post("/login", &form).await.leads_to(&format!("/account/second-step?{onward}"));
    assert!(!ada.has_role("admin").await);
    assert_eq!(ask(&ada, "/").await.header("remote-groups"), "regular_user,member");
    assert!(
        ask(&ada.with_header("accept", "text/html"), "/ops")
            .await
            .expect(401)
            .header("location")
            .contains("/login/step-up?")
    );
    assert_eq!(
        rp.sign_in(&ada, &[("scope", "openid groups")]).await.id()["groups"],
        json!(["regular_user", "member"])
    );
    ada.get("/admin").await.leads_to("/login/step-up?serviceURL=%2Fadmin");

    let code = Phone::scan(&ada).await.next(&app);
    ada.post(&format!("/account/totp?{onward}"), &[("code", &code)])
        .await
        .says(&format!("/login?{onward}"));
    ada.get(&format!("/login?{onward}")).await.leads_to("https://wiki.club.example/");
    ada.get("/admin").await.expect(200);
    ask(&ada, "/ops").await.expect(200);
    let tokens = rp.sign_in(&ada, &[("scope", "openid groups offline_access")]).await;
    let key = ada.post("/admin/keys", &[("name", "script"), ("users:read", "true")]).await;
    let script = app.browser().with_header(
        "authorization",
        &format!("Bearer {}", capture(&key.body, r"<pre[^>]*>([^<]+)")),
    );
    script.get("/api/v1/users").await.expect(200);
    ada.post("/account/totp/remove", &[]).await.expect(303);
    rp.refresh(tokens.get("refresh")).await.expect(400);
    script.get("/api/v1/users").await.expect(401);
    ada.get("/admin").await.expect(303);
    assert!(start(&app.settings.replace("['admin']", "['admn']")).await.is_err());
}

#[tokio::test]
async fn an_owner_requires_it_for_a_path_or_a_whole_client_and_an_app_can_ask() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    let noor = app.member("noor").await;
    let wiki = mira.register_client("wiki", json!([{"name": "clerk", "granted_only": true}])).await;
    let clerk = mira.first_role(&wiki).await;
    let rp = Rp::register(&mira, json!({})).await;
    mira.post(
        &format!("{wiki}/rules"),
        &[("path", "/money"), ("access", "signed_in"), ("second_step", "true")],
    )
    .await
    .expect(303);
    assert_eq!((ask(&noor, "/").await.status, ask(&noor, "/money").await.status), (200, 401));
    let tokens = rp.sign_in(&noor, &[("scope", "openid offline_access")]).await;
    assert!(
        noor.get(&rp.url(&[("acr_values", "mfa")]))
            .await
            .header("location")
            .starts_with("/login/step-up?")
    );

    mira.post(&format!("{wiki}/rules/remove"), &[("path", "/money")])
        .await
        .leads_to("/login/step-up");
    mira.post(&format!("{wiki}/delete"), &[]).await.leads_to("/login/step-up");
    for action in ["grants", &format!("grants/{}/remove", noor.id()), "delete"] {
        mira.post(&format!("{clerk}/{action}"), &[("user", "noor")])
            .await
            .leads_to("/login/step-up");
    }
    Phone::enrol(&app, &mira).await;
    mira.post(&format!("{clerk}/grants"), &[("user", "noor")]).await.leads_to(&clerk);
    for client in [wiki, format!("/client/{}", rp.id)] {
        noor.post(&format!("{client}/second-step"), &[]).await.expect(403);
        mira.post(&format!("{client}/second-step"), &[("required", "true")]).await.expect(303);
    }
    ask(&noor, "/").await.expect(401);
    rp.refresh(tokens.get("refresh")).await.expect(400);
    assert_eq!(rp.authorize(&noor, &[("prompt", "none")]).await["error"], "interaction_required");
    assert!(
        noor.get("/login?serviceURL=wiki.club.example")
            .await
            .header("location")
            .starts_with("/account/second-step?")
    );
    noor.post("/device", &[("user_code", &rp.begin_device().await.1), ("approve", "true")])
        .await
        .leads_to("/login/step-up");

    Phone::enrol(&app, &noor).await;
    ask(&noor, "/money").await.expect(200);
    let id = rp.sign_in(&noor, &[("acr_values", "mfa")]).await.id();
    assert_eq!((&id["acr"], &id["amr"]), (&json!("mfa"), &json!(["pwd", "otp", "mfa"])));
}

#[tokio::test]
async fn moving_to_another_app_ends_what_the_lost_one_opened() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let lost = Phone::enrol(&app, &mira).await;
    let thief = halfway(&app).await;
    assert_eq!(answer(&thief, &lost.next(&app)).await, 303);
    let new = Phone::scan(&mira).await;
    mira.post("/account/totp", &[("code", &new.next(&app))]).await.expect(303);
    thief.refresh().await.expect(401);
    mira.refresh().await.expect(200);
    assert_eq!(answer(&halfway(&app).await, &lost.next(&app)).await, 400);
}

#[tokio::test]
async fn slow_guessing_is_limited_too() {
    let app = spawn_app().await;
    let phone = Phone::enrol(&app, &app.user("mira", &[]).await).await;
    for _ in 0..6 {
        let thief = halfway(&app).await;
        for _ in 0..5 {
            assert_eq!(answer(&thief, &phone.at(0)).await, 400);
        }
        app.advance(15 * MINUTE);
    }
    assert_eq!(answer(&halfway(&app).await, &phone.next(&app)).await, 429);
}
