//! What a provider says of a user counts for a while, and only of its own people.

use crate::forward_auth::ask;
use crate::oidc::Rp;
use crate::support::upstream::{TENANT, spawn};
use crate::support::*;

const BY_GROUP: &str = "roles = ['student']\nattributes = { groups = 'groups' }\n\
                        [roles.admin]\nfilter = { groups = '^it-admins$' }";

fn account(groups: &[&str]) -> Value {
    json!({"sub": "1", "email": email("mira"), "email_verified": true, "groups": groups})
}

#[tokio::test]
async fn a_providers_word_lapses_and_the_user_is_led_to_renew_it() {
    let (app, upstream) = spawn(&["oidc"], &format!("attributes_last = '7d'\n{BY_GROUP}")).await;
    let mira = app.browser();
    upstream.sign_in(&mira, "oidc", account(&["it-admins"])).await.expect(303);
    let wiki = mira.register_client("wiki", json!([])).await;
    let rule = [("path", "/"), ("access", "roles"), ("roles", "student")];
    mira.post(&format!("{wiki}/rules"), &rule).await.expect(303);
    let rp = Rp::register(&mira, json!({"required_roles": ["student"]})).await;

    app.advance(7 * DAY - MINUTE);
    app.sign_in_by_code(&mira, "mira").await.leads_to("/");
    ask(&mira, "/").await.expect(200);
    app.advance(2 * MINUTE);
    assert_eq!(mira.roles().await, ["regular_user"]);
    let page = mira.with_header("accept", "text/html");
    for reply in [ask(&page, "/").await, mira.get("/admin").await, mira.get(&rp.url(&[])).await] {
        assert!(reply.header("location").contains("/login/renew/needed?"), "{}", reply.status);
    }
    mira.get("/account").await.says("Renew them");
    app.keyed(&["roles:read"]).await.get("/api/v1/users/mira/roles").await.says("has lapsed");

    let signed_in = app.sign_in_by_code(&mira, "mira").await.expect(303);
    mira.get(signed_in.header("location")).await.says("student").says("/auth/oidc").says("Not now");
    upstream.through(&mira, "/auth/oidc", account(&[])).await.leads_to("/");
    assert!(mira.has_role("student").await);
    mira.get("/admin").await.expect(403);
    ask(&mira, "/").await.expect(200);
}

#[tokio::test]
async fn turning_the_provider_off_or_taking_it_out_does_not_make_its_word_last() {
    let (mut app, upstream) = spawn(&["oidc"], BY_GROUP).await;
    upstream.sign_in(&app.browser(), "oidc", account(&["it-admins"])).await.expect(303);
    let mira = app.browser();
    let typed = [("email", &*email("mira")), ("rememberme", "true")];
    app.type_code(&mira, "mira", mira.post("/login/code", &typed).await).await.expect(303);
    let known = "attributes = ['groups']";

    let off = format!("{}enabled = false\nattributes_last = '7d'", upstream.section("oidc"));
    app.restart(&format!("{known}\n{off}\n{BY_GROUP}")).await;
    mira.at(&app.base).get("/admin").await.expect(200);
    app.advance(8 * DAY);
    mira.at(&app.base).get("/admin").await.expect(403);

    app.restart(&format!("{known}\n[roles.admin]\nfilter = {{ groups = '^it-admins$' }}")).await;
    mira.at(&app.base).get("/admin").await.expect(403);
    assert!(!app.run(&["export", "users"]).await.contains("it-admins"));
}

#[tokio::test]
async fn admins_are_warned_of_a_word_that_never_lapses_and_can_unlink() {
    let (mut app, upstream) = spawn(&["oidc"], BY_GROUP).await;
    let mira = app.browser();
    upstream.sign_in(&mira, "oidc", account(&["it-admins"])).await.expect(303);
    mira.get("/admin").await.says("never lapses");
    assert!(app.doctor().await.contains("Set attributes_last"));

    app.admin("ada").await;
    app.run(&["user", "unlink", "mira", "oidc"]).await;
    mira.refresh().await.expect(401);
    app.sign_in_by_code(&mira, "mira").await;
    assert_eq!(mira.roles().await, ["regular_user"]);

    app.restart(&format!("{}attributes_last = '7d'\n{BY_GROUP}", upstream.section("oidc"))).await;
    assert!(!app.doctor().await.contains("never lapses"));
}

#[tokio::test]
async fn a_tenants_guest_gets_no_roles_or_attributes_unless_the_operator_says_so() {
    let elsewhere = "https://sts.windows.net/99999999-2222-3333-4444-555555555555/";
    let at_home = format!("https://sts.windows.net/{TENANT}/");
    for trust_guests in [false, true] {
        let settings = format!("tenant = '{TENANT}'\ntrust_guests = {trust_guests}\n{BY_GROUP}");
        let (app, upstream) = spawn(&["entra"], &settings).await;
        for (name, claim, value, is_guest) in [
            ("a", "acct", json!(0), false),
            ("b", "idp", json!(at_home), false),
            ("c", "acct", json!(1), true),
            ("d", "idp", json!(elsewhere), true),
            ("e", "idp", json!("live.com"), true),
        ] {
            let claims = json!({
                "sub": name, "oid": name, "tid": TENANT, "email": email(name), "xms_edov": true,
                "groups": ["it-admins"], claim: value,
            });
            let browser = app.browser();
            upstream.sign_in(&browser, "entra", claims).await.expect(303);
            let held = [browser.has_role("student").await, browser.has_role("admin").await];
            assert_eq!(held, [trust_guests || !is_guest; 2], "{claim}: {value}");
        }
    }
}

#[tokio::test]
async fn an_admin_whose_word_cannot_be_renewed_is_not_enough_to_leave_the_club_to() {
    let settings = format!("attributes_last = '7d'\n{BY_GROUP}");
    let (mut app, upstream) = spawn(&["oidc"], &settings).await;
    upstream.sign_in(&app.browser(), "oidc", account(&["it-admins"])).await.expect(303);
    app.admin("ada").await;
    let off = format!("{}enabled = false", upstream.section("oidc"));
    app.restart(&format!("attributes = ['groups']\n{off}\n{settings}")).await;
    app.fails(&["user", "revoke", "ada", "admin"], "no end date").await;
}
