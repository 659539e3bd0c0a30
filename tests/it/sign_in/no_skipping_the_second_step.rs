//! Once a user has a second step, no other way in skips it. `Phone::finish` checks that it is asked
//! for, and that no cookie is set before it.

use crate::oidc::Rp;
use crate::support::totp::Phone;
use crate::support::upstream::{github, spawn};
use crate::support::*;

#[tokio::test]
async fn not_a_password_its_reset_a_mailed_code_or_a_mailed_link() {
    let app = spawn_app().await;
    let phone = Phone::enrol(&app, &app.user("mira", &[]).await).await;
    let [password, code, link, reset] = [(); 4].map(|()| app.browser());
    let form = [
        ("email", "mira@example.org"),
        ("password", PASSWORD),
        ("rememberme", "true"),
        ("serviceURL", "a.club.example"),
    ];
    let asked = password.post("/login", &form).await;
    password.refresh().await.expect(401);
    password.get("/account/totp").await.expect(303);
    assert!(
        phone
            .finish(&app, &password, asked)
            .await
            .leads_to("https://a.club.example/")
            .set_cookie("rememberme")
            .is_some()
    );

    phone.finish(&app, &code, app.sign_in_by_code(&code, "mira").await).await.leads_to("/");
    assert_eq!(code.claims()["amr"], json!(["mail", "otp", "mfa"]));
    link.post("/login/code", &form[..1]).await.expect(303);
    phone
        .finish(&app, &link, link.post(&app.mail("mira", "code").await.link(), &[]).await)
        .await
        .leads_to("/");

    reset.post("/forgot-password", &form[..1]).await.expect(200);
    reset
        .post(&app.mail("mira", "Reset").await.link(), &[("password", NEW_PASSWORD)])
        .await
        .leads_to("/user/login");
    assert!(reset.cookie("token").is_none());
    phone.finish(&app, &reset, reset.login("mira", NEW_PASSWORD).await).await.leads_to("/");
}

#[tokio::test]
async fn not_an_outside_account_which_is_linked_only_afterwards() {
    let (app, upstream) = spawn(&["github"], "").await;
    let mira = app.user("mira", &[]).await;
    let phone = Phone::enrol(&app, &mira).await;
    let first = app.browser();
    let later = app.browser();
    let asked = upstream.sign_in(&first, "github", github(1, "mira")).await;
    mira.get("/account/sign-in").await.lacks("Unlink");
    phone.finish(&app, &first, asked).await.leads_to("/");
    mira.get("/account/sign-in").await.says("Unlink");
    phone
        .finish(&app, &later, upstream.sign_in(&later, "github", github(1, "mira")).await)
        .await
        .leads_to("/");
}

#[tokio::test]
async fn not_a_merge_and_the_merged_account_keeps_it() {
    for keeps_own in [true, false] {
        let app = spawn_app().await;
        let mira = app.user("mira", &[]).await;
        let other = app.user("other", &[]).await;
        let early = app.add_email(&other, "mira").await;
        let phone = Phone::enrol(&app, &mira).await;
        let laptop = app.signed_in("other").await;
        other.post(early.header("location"), &[]).await.expect(410);

        let offer = phone.finish(&app, &other, app.add_email(&other, "mira").await).await;
        assert_eq!(other.refresh().await.json()["amr"], json!(["pwd"]));
        let kept = if keeps_own { other.id() } else { mira.id() };
        other.post(offer.header("location"), &[("keep", &kept)]).await.expect(303);
        assert_eq!((other.id(), other.claims()["amr"][2].take()), (kept, json!("mfa")));
        laptop.refresh().await.expect(401);
        phone.finish(&app, &laptop, laptop.login("other", PASSWORD).await).await.leads_to("/");
    }
}

#[tokio::test]
async fn not_an_app_or_a_device() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    let rp = Rp::register(&mira, json!({})).await;
    let before = rp.sign_in(&mira, &[("scope", "openid offline_access")]).await;
    let (phone, thief, (code, shown)) =
        (Phone::enrol(&app, &mira).await, app.browser(), rp.begin_device().await);
    rp.refresh(before.get("refresh")).await.expect(400);

    let asked = thief.login("mira", PASSWORD).await;
    let approve = [("user_code", &*shown), ("approve", "true")];
    assert_eq!(rp.authorize(&thief, &[("prompt", "none")]).await["error"], "login_required");
    thief.post("/device", &approve).await.leads_to("/login");
    rp.poll(&code).await.expect(400);
    phone.finish(&app, &thief, asked).await.expect(303);
    thief.post("/device", &approve).await.expect(200);
    assert_eq!(claims(rp.poll(&code).await.json()["id_token"].as_str().unwrap())["acr"], "mfa");
}

#[tokio::test]
async fn two_accounts_that_both_have_it_merge_on_both_and_keep_one_app() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let other = app.user("other", &[]).await;
    let kept = Phone::enrol(&app, &mira).await;
    let dropped = Phone::enrol(&app, &other).await;
    let asked = app.add_email(&mira, "other").await;
    mira.post(asked.header("location"), &[("code", &kept.next(&app))]).await.expect(400);
    let offer = dropped.finish(&app, &mira, asked).await;
    mira.post(offer.header("location"), &[]).await.expect(303);
    let laptop = app.browser();
    dropped.finish(&app, &laptop, laptop.login("other", PASSWORD).await).await.expect(400);
    kept.finish(&app, &laptop, laptop.login("other", PASSWORD).await).await.leads_to("/");
}
