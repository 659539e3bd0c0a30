//! `registration = "approval"`: a newcomer waits, and is nobody until an admin says so.

use super::*;
use crate::support::upstream::{github, spawn};

const WAITING: &str = "/login/waiting";

async fn waiting(app: &TestApp) -> Vec<Value> {
    app.run_json(&["newcomer", "list"]).await["items"].as_array().unwrap().clone()
}

#[tokio::test]
async fn a_newcomer_waits_until_an_admin_approves() {
    let app = spawn_with(APPROVAL).await;
    let ada = app.admin("ada").await.for_pages();
    let noor = app.browser();
    noor.register("noor", &[("lastname", "<i>Khan")]).await.expect(200);
    assert!(waiting(&app).await.is_empty(), "the address is not proved yet");
    let verify = app.mail("noor", "Verify").await.link();
    let page = noor.follow("", noor.post(&verify, &[]).await).await;
    page.lands_at(WAITING).says("Waiting for approval").says("noor@example.org");
    noor.post(&verify, &[]).await.expect(410);

    noor.login("noor", PASSWORD).await.leads_to(WAITING);
    noor.login("noor", NEW_PASSWORD).await.expect(401);
    let as_json = json!({"email": email("noor"), "password": PASSWORD});
    noor.post_json("/login", as_json).await.expect(403).says("waiting");
    assert_no_session(&noor);

    let mail = app.mail("ada", "waiting to join").await;
    assert!(!mail.text.contains("Khan"));
    ada.get("/admin").await.says("1 newcomer is waiting for approval.");
    let list = ada.open(&mail.link()).await.says("noor@example.org").says("&#60;i&#62;Khan");
    ada.submit(&list.form("Approve")).await.says("Nobody is waiting.");

    let told = app.mail("noor", "approved").await;
    noor.get(&told.link()).await.expect(200).says("noor@example.org");
    assert_eq!(app.signed_in("noor").await.claims()["user"]["lastname"], "<i>Khan");
    assert_eq!(audit_lines(&app, "user.approved").await[0]["by"], "ada");
    ada.get("/admin/audit").await.says("into the club").lacks("With the role password");
}

#[tokio::test]
async fn a_declined_newcomer_is_told_and_leaves_nothing() {
    let app = spawn_with(APPROVAL).await;
    let ada = app.admin("ada").await.for_pages();
    by_registering(&app, &app.browser(), "eve", "").await.leads_to(WAITING);
    let stale = ada.open("/admin/newcomers").await;

    let key = app.keyed(&["users:write"]).await;
    key.post_json("/api/v1/newcomers/eve@example.org/decline", json!({})).await.expect(204);
    app.mail("eve", "declined").await;
    ada.submit(&stale.form("Approve")).await.says("Another administrator may have answered");
    app.browser().login("eve", PASSWORD).await.expect(401);
    assert_eq!(audit_lines(&app, "user.declined").await[0]["detail"], email("eve"));
}

#[tokio::test]
async fn of_two_admins_who_disagree_on_two_instances_one_decides() {
    let app = spawn_with(APPROVAL).await;
    let (_other, other_base) = start(&app.settings).await.unwrap();
    let here = app.keyed(&["users:write"]).await;
    let there = here.at(&other_base);
    for name in ["one", "two", "three"] {
        by_code(&app, &app.browser(), name, "").await.leads_to(WAITING);
        let [approve, decline] =
            ["approve", "decline"].map(|verb| format!("/api/v1/newcomers/{}/{verb}", email(name)));
        let (approved, declined) =
            tokio::join!(here.post_json(&approve, json!({})), there.post_json(&decline, json!({})));
        let is_approved = approved.status == 201;
        assert_ne!(is_approved, declined.status == 204);
        let user = here.get(&format!("/api/v1/users/{}", email(name))).await;
        assert_eq!(user.status == 200, is_approved);
    }
}

#[tokio::test]
async fn every_way_in_leads_to_the_same_wait_and_all_work_afterwards() {
    let (app, upstream) = spawn(&["github", "facebook"], APPROVAL).await;
    let noor = app.browser();
    by_code(&app, &noor, "noor", "").await.leads_to(WAITING);
    upstream.sign_in(&noor, "github", github(1, "noor")).await.leads_to(WAITING);

    let no_address = json!({"id": "2", "name": "Noor"});
    let page = upstream.sign_in(&noor, "facebook", no_address.clone()).await;
    let asked = noor.post(page.header("location"), &[("email", &email("noor"))]).await;
    app.type_code(&noor, "noor", asked).await.leads_to(WAITING);
    upstream.sign_in(&noor, "facebook", no_address.clone()).await.leads_to(WAITING);

    noor.post("/forgot-password", &[("email", &email("noor"))]).await.expect(200);
    let reset = app.mail("noor", "Reset").await.link();
    noor.post(&reset, &[("firstname", "Noor"), ("password", PASSWORD)]).await.leads_to(WAITING);
    assert_no_session(&noor);
    assert_eq!(waiting(&app).await.len(), 1);

    let id = app.run(&["newcomer", "approve", &email("noor")]).await;
    assert_eq!(app.signed_in("noor").await.id(), id.trim());
    upstream.sign_in(&noor, "facebook", no_address).await.leads_to("/");
    assert_eq!(noor.id(), id.trim());
}

#[tokio::test]
async fn someone_waiting_holds_no_role_and_is_in_no_list() {
    let app = spawn_with(APPROVAL).await;
    app.admin("ada").await;
    app.run(&["role", "save", "board", "--filter", "email=^eve@", "--power", "admin"]).await;
    by_registering(&app, &app.browser(), "eve", "").await.leads_to(WAITING);

    for command in [
        &["role", "holders", "board"][..],
        &["role", "holders", "regular_user"],
        &["export", "users"],
    ] {
        assert!(!app.run(command).await.contains("eve@"), "{command:?}");
    }
    app.fails(&["user", "grant", &email("eve"), "member"], "No user").await;
    let mails = app.take_all_mail().await;
    assert!(mails.iter().all(|mail| mail.to == email("ada")));
}

#[tokio::test]
async fn a_user_who_proves_a_waiting_address_takes_over_nothing_of_the_request() {
    let (app, upstream) = spawn(&["github"], APPROVAL).await;
    let eve = app.browser();
    eve.register("eve", &[("password", NEW_PASSWORD)]).await.expect(200);
    eve.post(&app.mail("eve", "Verify").await.link(), &[]).await.leads_to(WAITING);
    upstream.sign_in(&eve, "github", github(1, "other")).await.leads_to(WAITING);

    let mira = app.user("mira", &[]).await;
    app.add_email(&mira, "eve").await.leads_to("/account/sign-in");
    eve.login("eve", NEW_PASSWORD).await.expect(401);
    assert_eq!(waiting(&app).await.len(), 1);

    // The outside account is now Mira's, so the account that is approved does not get it.
    upstream.link(&mira, "github", github(1, "other")).await.leads_to("/account/sign-in");
    let key = app.keyed(&["users:write"]).await;
    let approved = key.post_json("/api/v1/newcomers/other@example.org/approve", json!({})).await;
    assert_eq!(approved.expect(201).json()["outside_accounts"], json!([]));
}

#[tokio::test]
async fn a_join_link_lets_in_a_newcomer_whose_outside_account_was_linked_meanwhile() {
    let (app, upstream) = spawn(&["github"], APPROVAL).await;
    let noor = app.browser();
    upstream.sign_in(&noor, "github", github(1, "noor")).await.leads_to(WAITING);
    let mira = app.user("mira", &[]).await;
    upstream.link(&mira, "github", github(1, "noor")).await.leads_to("/account/sign-in");

    by_code(&app, &noor, "noor", &make_link(&app, &[]).await).await.expect(303);
    assert_member(&noor);
    assert_ne!(noor.id(), mira.id());
}

#[tokio::test]
async fn admins_get_one_mail_an_hour_and_miss_nobody() {
    let app = spawn_with(APPROVAL).await;
    app.admin("ada").await;
    app.member("mira").await;
    for name in ["one", "two", "three"] {
        by_code(&app, &app.browser(), name, "").await.leads_to(WAITING);
    }
    let mails = app.take_all_mail().await;
    assert_eq!(mails.iter().map(|mail| &mail.to).collect::<Vec<_>>(), [&email("ada")]);

    app.advance(HOUR);
    assert!(app.mail("ada", "waiting to join").await.text.contains("3 newcomers"));
}

#[tokio::test]
async fn a_request_expires_and_coming_back_does_not_renew_it() {
    let app = spawn_with(APPROVAL).await;
    by_registering(&app, &app.browser(), "noor", "").await.leads_to(WAITING);
    app.advance(29 * DAY);
    app.browser().login("noor", PASSWORD).await.leads_to(WAITING);
    app.advance(DAY);
    app.browser().login("noor", PASSWORD).await.expect(401);
    by_code(&app, &app.browser(), "noor", "").await.leads_to(WAITING);
}

#[tokio::test]
async fn the_list_is_bounded_in_all_and_for_one_source() {
    let (app, upstream) = spawn(&["github"], APPROVAL).await;
    let ask = async |number: u64, source: u64| {
        let browser = app.browser().with_header("x-forwarded-for", &format!("192.0.2.{source}"));
        upstream.sign_in(&browser, "github", github(number, &format!("new{number}"))).await
    };
    for number in 0..200 {
        ask(number, 0).await.leads_to(WAITING);
    }
    ask(200, 0).await.expect(429);
    for number in 200..500 {
        ask(number, number / 200).await.leads_to(WAITING);
    }
    ask(500, 9).await.expect(403).says("Too many people are waiting");
    ask(0, 9).await.leads_to(WAITING);
}

#[tokio::test]
async fn with_domains_only_those_addresses_may_ask_and_they_wait_too() {
    let app = spawn_with(&format!("{APPROVAL}\ndomains = ['example.org']")).await;
    let stranger = [("email", "eve@other.example")];
    app.browser().register("eve", &stranger).await.expect(400).says("an address at example.org");
    by_code(&app, &app.browser(), "noor", "").await.leads_to(WAITING);
}

#[tokio::test]
async fn invited_imported_and_first_admin_users_never_wait() {
    let app = spawn_with(APPROVAL).await;
    for name in ["ada", "invited", "imported"] {
        by_code(&app, &app.browser(), name, "").await.leads_to(WAITING);
    }
    let ada = app.browser();
    let form = [("firstname", "Ada"), ("email", &*email("ada")), ("password", PASSWORD)];
    ada.post(app.server.setup_link.as_ref().unwrap(), &form).await.expect(303);
    assert!(ada.has_role("admin").await);

    ada.post("/admin/invite", &[("email", &email("invited"))]).await.expect(303);
    std::fs::write(app.path("list.csv"), "email\nimported@example.org\n").unwrap();
    app.run(&["import", "csv", "list.csv"]).await;
    assert!(waiting(&app).await.is_empty());
    for name in ["invited", "imported"] {
        let browser = app.browser();
        by_code(&app, &browser, name, "").await.expect(303);
        browser.refresh().await.expect(200);
    }
}

#[tokio::test]
async fn once_registration_is_open_those_who_waited_get_in() {
    let mut app = spawn_with(APPROVAL).await;
    by_registering(&app, &app.browser(), "noor", "").await.leads_to(WAITING);
    app.restart(INVITE).await;
    app.browser().login("noor", PASSWORD).await.expect(403);
    app.restart("").await;
    app.signed_in("noor").await.refresh().await.expect(200);
    assert!(waiting(&app).await.is_empty());
}

#[tokio::test]
async fn a_new_password_ends_a_newcomers_other_reset_links() {
    let app = spawn_with(APPROVAL).await;
    let noor = app.browser();
    by_registering(&app, &noor, "noor", "").await.leads_to(WAITING);
    let mut links = Vec::new();
    for _ in 0..2 {
        noor.post("/forgot-password", &[("email", &email("noor"))]).await.expect(200);
        links.push(app.mail("noor", "Reset").await.link());
    }

    let choose = |password| [("firstname", "Noor"), ("password", password)];
    noor.post(&links[1], &choose(NEW_PASSWORD)).await.leads_to(WAITING);
    noor.post(&links[0], &choose(PASSWORD)).await.expect(410);
    noor.login("noor", NEW_PASSWORD).await.leads_to(WAITING);
}

#[tokio::test]
async fn nobody_both_joins_by_a_link_and_waits() {
    let app = spawn_with(APPROVAL).await;
    let link = make_link(&app, &["--uses", "1"]).await;
    let noor = app.browser();
    noor.register("noor", &[("serviceURL", &link)]).await.expect(200);
    let verify = app.mail("noor", "Verify").await.link();

    tokio::join!(noor.post(&verify, &[]), noor.post(&verify, &[]), noor.post(&verify, &[]));
    assert_eq!(newest_link(&app).await["used"], 1);
    assert!(waiting(&app).await.is_empty());
}
