//! The last admin who can sign in stays, whatever the route.

use crate::support::upstream::{github, spawn};
use crate::support::*;

const LAST: &str = "last administrator";

#[tokio::test]
async fn an_invitee_who_never_signed_in_does_not_count() {
    let app = spawn_app().await;
    let ada = app.admin("ada").await;
    app.run(&["user", "invite", &email("bo"), "--role", "admin"]).await;
    for path in ["revoke", "revoke?confirmed", "disabled", "delete"] {
        let form = [("revoke", "admin"), ("disabled", "true")];
        ada.post(&format!("/admin/users/ada/{path}"), &form).await.expect(409).says(LAST);
    }
    ada.post("/account/delete", &[("password", PASSWORD)]).await.expect(409).says(LAST);
    app.fails(&["user", "revoke", "ada", "admin"], LAST).await;

    app.sign_in_by_code(&app.browser(), "bo").await;
    app.run(&["user", "revoke", "ada", "admin"]).await;
}

#[tokio::test]
async fn giving_up_your_own_role_asks_first() {
    let app = spawn_app().await;
    let ada = app.admin("ada").await;
    let bo = app.admin("bo").await;
    let path = format!("/admin/users/{}/revoke", ada.id());
    let question = ada.post(&path, &[("revoke", "admin")]).await.says("Give up your admin role?");
    ada.get("/admin").await.expect(200);

    let action = capture(&question.body, r#"<form [^>]*action="([^"]+)""#);
    let role = capture(&question.body, r#"name="revoke" value="(\w+)""#);
    ada.post(&action, &[("revoke", &role)]).await.leads_to("/account");
    ada.get("/account").await.says("no longer an administrator");
    ada.get("/admin").await.expect(403);

    app.add_user("cy", &["--role", "admin"]).await;
    bo.post("/admin/users/cy/revoke", &[("revoke", "admin")]).await.expect(303);
}

#[tokio::test]
async fn the_address_that_makes_the_last_admin_stays() {
    let app = spawn_with("[roles.admin]\nfilter = { email = '^chair@' }").await;
    let ada = app.user("ada", &[]).await;
    app.add_email(&ada, "chair").await;
    let form = [("address", &*email("chair"))];
    ada.post("/account/emails/remove", &form).await.expect(409).says(LAST);
    app.fails(&["user", "email", "remove", "ada", &email("chair")], LAST).await;

    app.admin("bo").await;
    ada.post("/account/emails/remove", &form).await.says("Give up your admin role?");
    ada.post("/account/emails/remove?confirmed", &form).await.expect(303);
    assert!(!ada.has_role("admin").await);
}

#[tokio::test]
async fn the_outside_account_that_makes_the_last_admin_stays() {
    let (app, upstream) = spawn(&["github"], "roles = ['admin']").await;
    let ada = app.user("ada", &[]).await;
    upstream.link(&ada, "github", github(1, "ada")).await.expect(303);
    ada.post("/account/unlink", &[("account", "github:1")]).await.expect(409).says(LAST);
    app.fails(&["user", "unlink", "ada", "github"], LAST).await;
}

#[tokio::test]
async fn an_end_date_does_not_run_the_club_out_of_admins() {
    let app = spawn_app().await;
    app.admin("ada").await;
    let for_a_term = |name| ["user", "grant", name, "admin", "--until", "2999-01-01"];
    app.fails(&for_a_term("ada"), "no end date").await;
    app.user("bo", &[]).await;
    app.run(&for_a_term("bo")).await;
    app.fails(&["user", "revoke", "ada", "admin"], "no end date").await;
    app.run(&["user", "revoke", "bo", "admin"]).await;
}

#[tokio::test]
async fn changing_the_role_itself_is_guarded_and_asks_too() {
    let app = spawn_app().await;
    app.run(&["role", "save", "board", "--power", "admin"]).await;
    let ada = app.user("ada", &["--role", "board"]).await;
    app.run(&["user", "invite", &email("bo"), "--role", "admin"]).await;
    app.fails(&["role", "delete", "board"], LAST).await;
    app.fails(&["role", "save", "board", "--power", "member"], LAST).await;

    app.admin("cy").await;
    until_status(200, async || ada.get("/admin").await).await;
    ada.post("/admin/roles/board/delete", &[]).await.says("Give up your admin role?");
    ada.post("/admin/roles/board/delete?confirmed", &[]).await.leads_to("/account");
}
