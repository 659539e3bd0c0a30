//! The mail that tells a user of a role that they were given.

use super::*;
use crate::oidc::Rp;

#[tokio::test]
async fn a_holder_is_told_of_a_grant_and_of_a_change_but_not_of_the_same_again() {
    let app = club().await;
    let ada = app.admin("ada").await;
    app.user("bo", &[]).await;

    grant(&ada, "bo", "crew", "2100-08-31").await;
    let told = "ada gave you the role “crew”. Your last day is 31 Aug 2100.";
    assert_mails(&inbox(&app).await, &[("bo", told)]);

    grant(&ada, "bo", "crew", "2100-08-31").await;
    assert_mails(&inbox(&app).await, &[]);

    let program = app.keyed(&["roles:write"]).await;
    program.call("PUT", "/api/v1/users/bo/roles/crew", json!({})).await.expect(204);
    let told = "An administrator changed your term in the role “crew”. It has no end date.";
    assert_mails(&inbox(&app).await, &[("bo", told)]);
}

#[tokio::test]
async fn nobody_is_told_who_never_signed_in_is_disabled_or_was_imported() {
    let app = club().await;
    let ada = app.admin("ada").await;
    ada.post("/admin/invite", &[("email", &email("bo"))]).await.expect(303);
    app.user("cy", &[]).await;
    app.user("di", &[]).await;
    ada.post("/admin/users/cy/disabled", &[("disabled", "true")]).await.expect(303);
    inbox(&app).await;

    grant(&ada, "bo", "crew", "").await;
    grant(&ada, "cy", "crew", "").await;
    std::fs::write(app.path("list.csv"), "email,roles\ndi@example.org,crew\nel@example.org,crew\n")
        .unwrap();
    app.run(&["import", "csv", "list.csv", "--update"]).await;
    assert_mails(&inbox(&app).await, &[]);
}

#[tokio::test]
async fn a_site_cannot_flood_or_lure_someone_who_never_came_to_it() {
    let app = club().await;
    let mallory = app.member("mallory").await;
    app.user("bo", &[]).await;
    let roles = json!([{"name": "log-in-at-evil.example", "granted_only": true}]);
    let site = mallory.register_client("password-help", roles).await;
    let grants = format!("{}/grants", mallory.first_role(&site).await);
    for day in 10..20 {
        let until = format!("2100-08-{day}");
        mallory.post(&grants, &[("user", "bo"), ("until", &until)]).await.expect(303);
    }

    let mails = inbox(&app).await;
    let told = ("bo", "“log-in-at-evil example” on a member's site");
    assert_mails(&mails, &[told; 3]);
    for (_, text) in mails {
        assert!(!text.contains("evil.example") && !text.contains("password-help"), "{text}");
    }
}

#[tokio::test]
async fn a_site_that_the_user_has_used_is_named() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    let bo = app.user("bo", &[]).await;
    let rp =
        Rp::register(&mira, json!({"roles": [{"name": "editor", "granted_only": true}]})).await;
    rp.sign_in(&bo, &[]).await;
    let role = mira.first_role(&format!("/client/{}", rp.id)).await;
    mira.post(&format!("{role}/grants"), &[("user", "bo")]).await.expect(303);

    let mails = inbox(&app).await;
    assert_mails(&mails, &[("bo", "mira gave you the role “editor” on app.other.test.")]);
}

#[tokio::test]
async fn the_daily_cap_holds_these_back_and_lets_a_code_through() {
    let app = club_with("[limits]\nmails_per_day = 1").await;
    let ada = app.admin("ada").await;
    app.user("bo", &[]).await;
    grant(&ada, "bo", "crew", "").await;
    assert_mails(&inbox(&app).await, &[("bo", "“crew”")]);

    grant(&ada, "bo", "choir", "").await;
    app.browser().post("/login/code", &[("email", &email("bo"))]).await.expect(303);
    assert_mails(&inbox(&app).await, &[("bo", "sign-in code")]);

    app.advance(DAY + 2 * HOUR);
    assert_mails(&inbox(&app).await, &[("bo", "“choir”")]);
}
