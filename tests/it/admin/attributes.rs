//! Finding attributes that hold passwords, and deleting an attribute from every user.

use super::import::contents;
use crate::support::*;

const HASH: &str = "$2y$10$abcdefghijklmnopqrstuv";

#[tokio::test]
async fn doctor_finds_stored_passwords_and_its_command_removes_them() {
    let app = spawn_app().await;
    for name in ["mira", "noor"] {
        app.add_user(name, &[]).await;
    }
    app.run(&[
        "user",
        "attr",
        "mira",
        "initial_password_temp=hunter2",
        "passport=X1",
        "change_password=TRUE",
    ])
    .await;
    app.run(&["user", "attr", "noor", "initial_password_temp=hunter3", &format!("legacy={HASH}")])
        .await;

    let warnings = app.doctor().await;
    for line in [
        "for 2 users",
        "`lanyard attribute delete initial_password_temp`",
        "attribute delete legacy",
    ] {
        assert!(warnings.contains(line), "no {line} in {warnings}");
    }
    for text in ["hunter", HASH, "passport", "change_password"] {
        assert!(!warnings.contains(text), "{text} in {warnings}");
    }

    assert_eq!(app.run_json(&["attribute", "delete", "initial_password_temp"]).await["users"], 2);
    app.run(&["attribute", "delete", "legacy"]).await;
    assert!(!app.doctor().await.contains("attribute delete"));
    let export = app.run(&["export", "users"]).await;
    assert!(export.contains("X1") && !export.contains("hunter") && !export.contains("initial_"));
    assert!(app.run(&["audit"]).await.contains("attribute.deleted"));
    app.fails(&["attribute", "delete", "legacy"], "There is no attribute").await;
}

#[tokio::test]
async fn the_console_asks_first_and_a_key_needs_both_scopes() {
    let app = spawn_app().await;
    let admin = app.admin("ada").await;
    let mira = app.member("mira").await;
    app.run(&["user", "attr", "mira", "hall=north"]).await;

    let path = "/admin/attributes/hall/delete";
    mira.post(&format!("{path}?confirmed"), &[]).await.expect(403);
    for scope in ["users:write", "roles:write"] {
        let key = app.keyed(&[scope]).await;
        key.call("DELETE", "/api/v1/attributes/hall", json!({})).await.expect(403);
    }
    admin.post(path, &[]).await.expect(409).says("everyone who has it (1)");
    assert!(app.run(&["user", "show", "mira"]).await.contains("north"));

    admin.post(&format!("{path}?confirmed"), &[]).await.leads_to("/admin/attributes");
    admin.get("/admin/attributes").await.lacks("attributes/hall");
    assert!(!app.run(&["user", "show", "mira"]).await.contains("north"));
}

#[tokio::test]
async fn the_last_admins_keep_the_attribute_that_makes_them_so() {
    let roles = "attributes = ['office']\n[roles.admin]\npower = 'admin'\n[roles.board]\npower = 'admin'\nfilter = { office = '^chair$' }";
    let app = spawn_with(roles).await;
    for (name, office) in [("ravi", "cook"), ("mira", "chair"), ("noor", "chair")] {
        app.user(name, &[]).await;
        app.run(&["user", "attr", name, &format!("office={office}")]).await;
    }
    app.run(&["attribute", "close", "office"]).await;
    app.server.settle().await.unwrap();
    let before = contents(&app).await;
    app.fails(&["attribute", "delete", "office"], "last administrator").await;
    assert_eq!(contents(&app).await, before);

    app.admin("ada").await;
    let mira = app.signed_in("mira").await;
    mira.post("/admin/attributes/office/delete?confirmed", &[]).await.leads_to("/account");
    app.signed_in("noor").await.get("/admin").await.expect(403);
    let listed = app.run_json(&["attribute", "list"]).await;
    assert!(listed.as_array().unwrap().contains(&json!({"name": "office", "private": true})));
}
