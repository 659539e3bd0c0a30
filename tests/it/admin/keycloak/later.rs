//! What happens between two imports, and what the second makes of it.

use super::users::{unverified, verify};
use super::*;
use crate::admin::import::contents;

async fn is_waiting(app: &TestApp, name: &str, password: &str) -> bool {
    let status = app.browser().login(name, password).await.status;
    assert!(status == 401 || status == 403, "{name}: {status}");
    status == 403
}

#[tokio::test]
async fn a_later_export_decides_who_waits_and_with_what() {
    let app = spawn_app().await;
    let names = ["off", "reset", "typo", "gone", "demoted"];
    write_realm(&app, json!({"users": names.map(unverified)}));
    import(&app, &[]).await;
    let stranger = app.browser();
    stranger.login("typo", OLD_PASSWORD).await.expect(403);
    let old_link = app.mail("typo", "").await.link();

    let other_password = password().to_string().replace("7168", "7169");
    let other_password: Value = serde_json::from_str(&other_password).unwrap();
    let users = [
        merged(unverified("off"), json!({"enabled": false})),
        merged(unverified("reset"), json!({"credentials": [other_password]})),
        merged(unverified("typo"), json!({"email": email("right")})),
        merged(unverified("demoted"), json!({"groups": []})),
    ];
    write_realm(&app, json!({"users": users}));
    let before = contents(&app).await;
    let planned = import_at_once(&app, &["--dry-run"]).await;
    assert_eq!(contents(&app).await, before);
    let report = import_at_once(&app, &[]).await;
    assert_eq!(planned.replace("Dry run, nothing was written. ", ""), report);
    assert_says(&report, &["gone@example.org: What an earlier import kept for it is dropped"]);

    assert_ne!(stranger.post(&old_link, &[("password", OLD_PASSWORD)]).await.status, 303);
    for name in ["off", "reset", "typo", "gone"] {
        assert!(!is_waiting(&app, name, OLD_PASSWORD).await, "{name}");
    }
    assert_eq!(roles_of(&verify(&app, "right").await).await, ["freshers"]);
    assert!(roles_of(&verify(&app, "demoted").await).await.is_empty());

    write_realm(&app, json!({"realm": "another", "users": [unverified("noor")]}));
    assert!(!import_at_once(&app, &[]).await.contains("is dropped"));
}

#[tokio::test]
async fn an_admin_deletes_a_waiting_user_for_good() {
    let app = spawn_app().await;
    write_realm(&app, json!({"users": [unverified("ravi")]}));
    import_at_once(&app, &[]).await;
    app.fails(&["user", "disable", &email("ravi")], "lanyard user delete ravi@example.org").await;
    let reader = app.keyed(&["users:read"]).await;
    reader.call("DELETE", "/api/v1/users/ravi@example.org", json!({})).await.expect(403);

    app.run(&["user", "delete", &email("ravi")]).await;
    assert_says(&app.run(&["audit"]).await, &["user.deleted"]);
    assert_says(&import_at_once(&app, &[]).await, &["deleted since"]);
    assert!(!is_waiting(&app, "ravi", OLD_PASSWORD).await);
}

#[tokio::test]
async fn a_waiting_user_from_casi_is_replaced_and_deleted_likewise() {
    let app = spawn_app().await;
    app.run(&["import", "casi", &fixture("casi")]).await;
    std::fs::create_dir(app.path("casi")).unwrap();
    for name in ["users", "roles", "clients", "socialaccounts"] {
        let file = format!("casi/{name}.json");
        let text = std::fs::read_to_string(fixture(&file)).unwrap();
        std::fs::write(app.path(&file), text.replace("ravi@", "right@")).unwrap();
    }
    app.run(&["import", "casi", "casi"]).await;
    assert!(!is_waiting(&app, "ravi", PASSWORD).await);
    assert!(is_waiting(&app, "right", PASSWORD).await);

    app.run(&["user", "delete", &email("right")]).await;
    assert_says(&app.run(&["import", "casi", "casi"]).await, &["deleted since"]);
    assert!(!is_waiting(&app, "right", PASSWORD).await);
}

#[tokio::test]
async fn deleting_the_account_that_had_the_address_makes_way_for_nobody() {
    let app = spawn_app().await;
    app.add_user("ada", &[]).await;
    write_realm(&app, json!({"users": [user("ada", json!({})), unverified("ravi")]}));
    import_at_once(&app, &[]).await;
    app.sign_in_by_code(&app.browser(), "ravi").await.expect(303);
    for name in ["ada", "ravi"] {
        app.run(&["user", "delete", name]).await;
    }

    let report = import_at_once(&app, &[]).await;
    assert_eq!(report.matches("Its address had an account here").count(), 2, "{report}");
    for name in ["ada", "ravi"] {
        app.browser().login(name, OLD_PASSWORD).await.expect(401);
    }

    write_realm(&app, json!({"users": [user("ada", json!({"email": email("right")}))]}));
    assert_says(&import_at_once(&app, &[]).await, &["1 created"]);
}

#[tokio::test]
async fn old_ids_are_private_whenever_they_come() {
    let app = spawn_app().await;
    let [mira, noor] = ["mira", "noor"].map(|name| user(name, json!({"id": name})));
    for users in [json!([mira]), json!([mira, noor])] {
        write_realm(&app, json!({"users": users}));
        import_at_once(&app, &[]).await;
        let known = app.run_json(&["attribute", "list"]).await;
        assert_eq!(known[1], json!({"name": "keycloak_id", "private": true}));
        app.run(&["attribute", "delete", "keycloak_id"]).await;
    }
}

#[tokio::test]
async fn a_merged_user_is_not_imported_again() {
    const OLD_ID: &str = "6f1c2a9e-0b7d-4c35-9a41-00000000beef";
    let app = spawn_app().await;
    let ada = app.add_user("ada", &[]).await;
    let mira = user("mira", json!({"id": OLD_ID, "groups": ["/freshers"]}));
    write_realm(&app, json!({"users": [mira]}));
    import(&app, &[]).await;

    let browser = app.signed_in("ada").await;
    let offer = app.add_email(&browser, "mira").await.expect(303);
    browser.post(offer.header("location"), &[]).await.expect(303);
    assert_says(&import_at_once(&app, &[]).await, &["0 created, 0 updated, 1 unchanged"]);
    assert_eq!(app.run_json(&["user", "show", OLD_ID]).await["id"], ada);
    assert_eq!(roles_of(&app.signed_in("ada").await).await, ["freshers"]);
}

#[tokio::test]
async fn a_waiting_user_outlasts_a_backup_and_restore() {
    let mut app = spawn_app().await;
    write_realm(&app, json!({"users": [unverified("ravi")]}));
    import_at_once(&app, &[]).await;
    app.move_by_backup().await;
    assert_eq!(roles_of(&verify(&app, "ravi").await).await, ["freshers"]);
}
