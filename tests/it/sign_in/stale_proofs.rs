//! A proof or a session ends with the reason for it.

use crate::account::merge::offer;
use crate::oidc::Rp;
use crate::support::totp::Phone;
use crate::support::*;

#[tokio::test]
async fn a_code_for_the_victims_address_ends_when_the_victim_is_signed_out() {
    let app = spawn_with("[limits]\nmails_per_address = 50").await;
    app.add_user("victim", &[]).await;
    let thief = app.user("thief", &[]).await;
    for how in ["by an admin", "on all devices", "by disabling", "by a new password"] {
        let asked = thief.post("/account/emails", &[("email", &email("victim"))]).await;
        let mail = app.mail("victim", "code").await;
        match how {
            "by an admin" => drop(app.run(&["user", "sign-out", "victim"]).await),
            "on all devices" => {
                app.signed_in("victim")
                    .await
                    .post("/account/sessions/revoke", &[])
                    .await
                    .expect(303);
            }
            "by disabling" => {
                app.run(&["user", "disable", "victim"]).await;
                app.run(&["user", "enable", "victim"]).await;
            }
            _ => {
                let form = [("old_password", PASSWORD), ("password", NEW_PASSWORD)];
                app.signed_in("victim").await.post("/account/password", &form).await.expect(303);
            }
        }
        thief.post(asked.header("location"), &[("code", &mail.code())]).await.expect(410);
        thief.post(&mail.link(), &[]).await.expect(410);
    }
}

#[tokio::test]
async fn a_code_does_not_follow_its_address_to_an_account() {
    let app = spawn_app().await;
    let thief = app.user("thief", &[]).await;
    let asked = thief.post("/account/emails", &[("email", &email("victim"))]).await;
    let code = app.mail("victim", "code").await.code();
    app.add_user("victim", &[]).await;
    thief.post(asked.header("location"), &[("code", &code)]).await.expect(410);
}

#[tokio::test]
async fn what_an_address_opened_ends_when_it_is_removed() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    app.add_email(&mira, "lost").await;
    let rp = Rp::register(&mira, json!({})).await;
    let intruder = app.browser();
    app.sign_in_by_code(&intruder, "lost").await;
    let tokens = rp.sign_in(&intruder, &[("scope", "openid offline_access")]).await;
    let thief = app.user("thief", &[]).await;
    let merge = offer(&app, &thief, "lost").await;

    mira.post("/account/emails/remove", &[("address", &email("lost"))]).await.expect(303);
    intruder.refresh().await.expect(401);
    rp.refresh(tokens.get("refresh")).await.expect(400);
    thief.post(&merge, &[]).await.expect(410);
    mira.refresh().await.expect(200);
}

#[tokio::test]
async fn what_a_password_opened_ends_when_it_is_removed() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let intruder = app.signed_in("mira").await;
    mira.post("/account/password/remove", &[]).await.expect(303);
    intruder.refresh().await.expect(401);
    mira.refresh().await.expect(200);
}

#[tokio::test]
async fn sessions_from_before_a_merge_brought_a_second_step_stay_ended() {
    let app = spawn_app().await;
    let phone = Phone::enrol(&app, &app.user("old", &[]).await).await;
    let kept = app.member("kept").await;
    let laptop = app.signed_in("kept").await;
    let rp = Rp::register(&kept, json!({})).await;
    let tokens = rp.sign_in(&laptop, &[("scope", "openid offline_access")]).await;

    let asked = app.add_email(&kept, "old").await;
    let merge = phone.finish(&app, &kept, asked).await.expect(303);
    kept.post(merge.header("location"), &[]).await.expect(303);
    let admin = app.admin("ada").await;
    admin.get("/admin/users/kept").await.says("Devices signed in: 1.");

    kept.post("/account/totp/remove", &[]).await.expect(303);
    kept.refresh().await.expect(200);
    laptop.refresh().await.expect(401);
    rp.refresh(tokens.get("refresh")).await.expect(400);
}
