//! Who is a manager, and all that a manager cannot do.

use super::*;
use crate::support::totp::Phone;
use crate::support::upstream::spawn;

/// Tries the role's page and each of its forms.
async fn assert_refused(club: &Club, who: &Browser, role: &str) {
    let id = club.noor.id();
    who.get(&format!("/committees/{role}")).await.expect(403);
    add(who, role, "noor", "", "").await.expect(403);
    renew(who, role, &[&id], "2099-01-01").await.expect(403);
    remove(who, role, &id).await.expect(403);
}

#[tokio::test]
async fn a_manager_has_one_role_and_nothing_else() {
    let club = Club::new().await;
    let Club { mira, noor, .. } = &club;
    add(mira, "events", "noor", "", "").await.leads_to(PAGE);
    mira.get(PAGE).await.says("noor").lacks("noor@example.org");
    mira.get("/committees").await.says(PAGE).lacks("/committees/chair");
    mira.get("/account").await.says("href=\"/committees\"");
    assert!(!mira.has_role("events").await);

    for role in ["chair", "member", "admin"] {
        assert_refused(&club, mira, role).await;
    }
    for path in ["/admin", "/admin/users/noor", "/admin/roles/events"] {
        mira.get(path).await.expect(403);
    }
    mira.post("/admin/roles/events/managers", &[("manager", "noor")]).await.expect(403);
    mira.post("/admin/roles/events/details", &[("title", "Mine")]).await.expect(403);

    // Holding a role is not managing it.
    assert_refused(&club, noor, "events").await;
    noor.get("/committees").await.says("You do not manage any club role");
    noor.get("/account").await.lacks("href=\"/committees\"");
    // Nor are the cookies that every site sees enough.
    let site = mira.with_only(&["token", "rememberme"]);
    remove(&site, "events", &noor.id()).await;
    assert!(noor.has_role("events").await);

    club.delete("roles/events/managers/mira").await.expect(204);
    assert_refused(&club, mira, "events").await;
    assert!(noor.has_role("events").await);
}

#[tokio::test]
async fn a_sites_role_and_a_role_for_everyone_are_no_committees() {
    let club = Club::new().await;
    let owner = club.app.member("owner").await;
    owner.register_client("wiki", json!([{"name": "editor", "granted_only": true}])).await;
    let ada = club.app.admin("ada").await;
    for role in ["editor", "regular_user"] {
        club.put(&format!("roles/{role}/managers/mira"), json!({})).await.expect(409);
        club.put(&format!("roles/events/managing-roles/{role}"), json!({})).await.expect(409);
        ada.get(&format!("/committees/{role}")).await.expect(404);
    }
    ada.get("/committees").await.says("/committees/admin").says(PAGE).lacks("regular_user");
}

#[tokio::test]
async fn a_managing_role_counts_only_during_its_term() {
    let club = Club::new().await;
    club.put("roles/events/managing-roles/chair", json!({})).await.expect(204);
    club.grant("noor", "chair", json!({"from": club.day(2), "until": club.day(3)})).await;
    assert_refused(&club, &club.noor, "events").await;

    club.app.advance(2 * DAY);
    add(&club.noor, "events", "mira", "", "").await.leads_to(PAGE);
    club.app.advance(2 * DAY);
    assert_refused(&club, &club.noor, "events").await;
}

#[tokio::test]
async fn a_role_that_users_can_claim_manages_nothing_whichever_comes_first() {
    let club = Club::new().await;
    let claimable = json!({"filter": {"username": "^noor$"}});
    club.put("roles/early", claimable.clone()).await.expect(200);
    club.put("roles/events/managing-roles/early", json!({})).await.expect(409).says("profile");

    club.put("roles/events/managing-roles/chair", json!({})).await.expect(204);
    club.put("roles/chair", claimable).await.expect(200);
    assert!(club.noor.has_role("chair").await);
    assert_refused(&club, &club.noor, "events").await;
    assert_eq!(club.read("roles/events/managers").await["roles"][0]["active"], false);
}

#[tokio::test]
async fn managing_does_not_pass_along_a_chain_or_round_a_circle() {
    let club = Club::new().await;
    club.put("roles/chair/managing-roles/events", json!({})).await.expect(204);
    club.put("roles/events/managing-roles/chair", json!({})).await.expect(204);
    assert_refused(&club, &club.mira, "chair").await;
    assert_refused(&club, &club.noor, "chair").await;

    // She can take the next step herself, but only in the open.
    add(&club.mira, "events", "mira", "", "").await.leads_to(PAGE);
    club.mira.get("/committees/chair").await.expect(200);
    assert_eq!(club.read("audit?action=role.granted").await["items"][0]["by"], "mira");
}

#[tokio::test]
async fn a_role_can_manage_itself_and_its_holder_is_asked_before_leaving() {
    let club = Club::new().await;
    club.put("roles/chair/managing-roles/chair", json!({})).await.expect(204);
    club.grant("noor", "chair", json!({})).await;
    let noor = club.noor.for_pages();
    let leave = noor.open("/committees/chair").await.form("Remove");
    let question = noor.submit(&leave).await.says("Remove yourself?");
    assert!(club.noor.has_role("chair").await);

    noor.submit(&question.forms()[0]).await.lands_at("/committees");
    assert_refused(&club, &club.noor, "chair").await;
}

#[tokio::test]
async fn a_role_never_gets_both_admin_power_and_managers() {
    let club = Club::new().await;
    club.app.fails(&["role", "manager", "add", "admin", "mira"], "has admin power").await;
    club.put("roles/admin/managing-roles/chair", json!({})).await.expect(409);

    club.put("roles/board", json!({})).await.expect(200);
    club.put("roles/board/managers/mira", json!({})).await.expect(204);
    club.put("roles/board", json!({"power": "admin"})).await.expect(409).says("Remove them first");
    club.delete("roles/board/managers/mira").await.expect(204);
    club.put("roles/board", json!({"power": "admin"})).await.expect(200);
    club.put("roles/board/managers/mira", json!({})).await.expect(409);
}

#[tokio::test]
async fn managers_stop_when_the_settings_give_their_role_admin_power() {
    let mut club = Club::new().await;
    club.restart("[roles.events]\npower = 'admin'").await;
    assert_refused(&club, &club.mira, "events").await;
    club.mira.get("/committees").await.lacks(PAGE);

    let ada = club.app.user("ada", &["--role", "events"]).await;
    ada.get("/admin/roles/events").await.says("these managers can do nothing").lacks("Add manager");
    ada.post("/admin/roles/events/managers/remove", &[("manager", "mira")]).await.expect(303);
    ada.get("/admin/roles/events").await.says("A role with admin power has no managers");
}

#[tokio::test]
async fn a_manager_needs_the_second_step_of_either_role() {
    for guarded in ["events", "chair"] {
        let settings = format!("{ROLES}[login]\nsecond_step_roles = ['{guarded}']");
        let club = Club::at(spawn_with(&settings).await).await;
        club.put("roles/events/managing-roles/chair", json!({})).await.expect(204);
        club.grant("noor", "chair", json!({})).await;

        let path = "/committees/events/holders";
        club.noor.post_json(path, json!({"people": "mira"})).await.says("two-step");
        assert_eq!(club.terms("mira").await, Value::Null);
        Phone::enrol(&club.app, &club.noor).await;
        add(&club.noor, "events", "mira", "", "").await.leads_to(PAGE);
    }
}

#[tokio::test]
async fn an_owner_needs_the_second_step_of_their_site_to_give_its_role() {
    let Club { app, mira, noor, .. } = &Club::new().await;
    let olga = app.member("olga").await;
    let wiki =
        olga.register_client("wiki", json!([{"name": "editor", "granted_only": true}])).await;
    let rule = [("path", "/"), ("access", "roles"), ("roles", "editor")];
    olga.post(&format!("{wiki}/rules"), &rule).await.expect(303);
    let refusal = noor.open("/access?serviceURL=https://wiki.club.example/").await;
    noor.submit(&refusal.form("Ask for access")).await;
    let request =
        capture(&noor.get("/requests").await.body, r#"action="(/requests/\w+)/withdraw""#);

    olga.post(&format!("{wiki}/owners"), &[("owner", "mira")]).await.expect(303);
    Phone::enrol(app, &olga).await;
    olga.post(&format!("{wiki}/second-step"), &[("required", "true")]).await.expect(303);

    let approve = format!("{request}/approve");
    mira.post_json(&approve, json!({})).await.says("two-step");
    assert!(!noor.has_role("editor").await);
    Phone::enrol(app, mira).await;
    mira.post(&approve, &[]).await.expect(303);
    assert!(noor.has_role("editor").await);
}

#[tokio::test]
async fn a_manager_whose_role_has_lapsed_is_led_to_renew_it() {
    let settings = format!("attributes_last = '7d'\nroles = ['staff']\n{ROLES}");
    let (app, upstream) = spawn(&["oidc"], &settings).await;
    let club = Club::at(app).await;
    club.put("roles/events/managing-roles/staff", json!({})).await.expect(204);
    let account = json!({"sub": "1", "email": email("noor"), "email_verified": true});
    upstream.link(&club.noor, "oidc", account).await.expect(303);
    club.noor.get(PAGE).await.expect(200);

    club.app.advance(8 * DAY);
    let reply = club.noor.get(PAGE).await;
    assert!(reply.header("location").contains("/login/renew/needed?"), "{}", reply.status);
    add(&club.noor, "events", "noor", "", "").await;
    assert_eq!(club.terms("noor").await, Value::Null);
}

#[tokio::test]
async fn a_disabled_manager_does_nothing_until_enabled_again() {
    let club = Club::new().await;
    club.app.run(&["user", "disable", "mira"]).await;
    add(&club.mira, "events", "noor", "", "").await;
    assert_eq!(club.terms("noor").await, Value::Null);
    assert_eq!(club.read("roles/events/managers").await["users"][0]["active"], false);

    club.app.run(&["user", "enable", "mira"]).await;
    club.app.signed_in("mira").await.get(PAGE).await.expect(200);
}

#[tokio::test]
async fn the_last_admin_stays_on_the_committees_page_too() {
    let club = Club::new().await;
    let ada = club.app.admin("ada").await;
    let id = ada.id();
    remove(&ada, "admin", &id).await.expect(409).says("last administrator");
    renew(&ada, "admin", &[&id], &club.day(9)).await.expect(409).says("no end date");

    // Someone who is an admin only from next week cannot take over today.
    add(&ada, "admin", "noor\nada", &club.day(7), "").await.expect(303);
    club.noor.get("/admin").await.expect(403);
    remove(&ada, "admin", &id).await.expect(409);
    club.put("users/ada/roles/admin", json!({"from": club.day(7)})).await.expect(409);

    club.app.advance(7 * DAY);
    remove(&club.noor, "admin", &id).await.expect(303);
    ada.get("/admin").await.expect(403);
}

#[tokio::test]
async fn a_key_needs_its_scopes() {
    let club = Club::new().await;
    let reader = club.app.keyed(&["roles:read"]).await;
    let renewal = json!({"users": ["noor"], "until": "2099-01-01"});
    for (method, path, body) in [
        ("PATCH", "", json!({"title": "Mine"})),
        ("PUT", "/managers/noor", json!({})),
        ("DELETE", "/managers/mira", json!({})),
        ("PUT", "/managing-roles/chair", json!({})),
        ("DELETE", "/managing-roles/chair", json!({})),
        ("POST", "/renew", renewal),
    ] {
        let path = format!("/api/v1/roles/events{path}");
        reader.call(method, &path, body).await.expect(403).says("roles:write");
    }
    for list in ["managers", "grants"] {
        reader.get(&format!("/api/v1/roles/events/{list}")).await.expect(403).says("users:read");
    }
}
