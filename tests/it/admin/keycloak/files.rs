//! The forms that an export comes in, and running the import again.

use super::*;
use crate::admin::import::contents;

#[tokio::test]
async fn every_kind_of_hash_signs_in_and_is_upgraded() {
    let app = spawn_app().await;
    app.run(&["import", "keycloak", &fixture("keycloak")]).await;
    for name in
        ["argon2id", "argon2i", "argon2d", "sha1", "sha256", "sha256-long", "sha512", "old-style"]
    {
        for (password, status) in
            [("cafe walrus teacup", 401), (OLD_PASSWORD, 303), (OLD_PASSWORD, 303)]
        {
            assert_eq!(app.browser().login(name, password).await.status, status, "{name}");
        }
    }
    assert!(!json!(contents(&app).await).to_string().contains("imported:"));
}

#[tokio::test]
async fn a_realm_comes_over_once_and_what_is_deleted_stays_so() {
    let app = spawn_app().await;
    let run = async |path: &str, flags: &[&str]| {
        app.run(&[&["import", "keycloak", &fixture(path)], flags].concat()).await
    };
    let empty = contents(&app).await;
    let planned = run("keycloak/club-realm.json", &["--dry-run"]).await;
    assert_eq!(contents(&app).await, empty);
    let report = run("keycloak/club-users-1.json", &[]).await;
    assert_eq!(planned.replace("Dry run, nothing was written. ", ""), report);
    assert_says(&report, &["8 created", "roles are left out: wiki.", "are left out: google."]);
    assert_says(&app.run(&["audit"]).await, &["Keycloak: 8 created"]);

    app.run(&["user", "delete", "sha1"]).await;
    app.run(&["role", "delete", "reader"]).await;
    app.run(&["user", "rename", "sha256", "renamed"]).await;
    app.run(&["user", "disable", "sha512"]).await;
    app.server.settle().await.unwrap();
    let before = contents(&app).await;
    assert_says(
        &run("keycloak", &[]).await,
        &["0 created, 0 updated, 7 unchanged", "deleted since"],
    );
    assert_eq!(contents(&app).await, before);
}

#[tokio::test]
async fn a_second_run_finishes_the_first() {
    let app = spawn_app().await;
    let [mira, noor] = ["mira", "noor"].map(|name| user(name, json!({"groups": ["/freshers"]})));
    write_realm(&app, json!({"users": [mira]}));
    import(&app, &[]).await;
    write_realm(&app, json!({"users": [mira, noor]}));
    assert_says(&import(&app, &[]).await, &["1 created, 0 updated, 1 unchanged"]);
    assert_eq!(roles_of(&signed_in(&app, "noor").await).await, ["freshers"]);
}

#[tokio::test]
async fn old_ids_lead_to_the_new() {
    const OLD_ID: &str = "6f1c2a9e-0b7d-4c35-9a41-00000000beef";
    let app = spawn_app().await;
    let ada = app.add_user("ada", &[]).await;
    let forged = json!({"keycloak_id": ["forged"]});
    let users = [
        user("mira", json!({"id": OLD_ID, "attributes": forged})),
        user("noor", json!({"id": ada})),
    ];
    write_realm(&app, json!({"users": users}));
    assert_says(&import(&app, &[]).await, &["2 created"]);

    let mira = signed_in(&app, "mira").await;
    assert_ne!(mira.id(), OLD_ID);
    assert_eq!(app.run_json(&["user", "show", OLD_ID]).await["id"], mira.id());
    assert_eq!(mira.refresh().await.json()["user"]["former_ids"], json!([OLD_ID]));
    assert_eq!(app.run_json(&["user", "show", "noor"]).await["former_ids"], json!([]));

    let export = app.run(&["export", "users"]).await;
    let row = export.lines().find(|row| row.starts_with(&mira.id())).unwrap();
    assert!(export.contains("keycloak_id") && row.contains(OLD_ID) && !row.contains("forged"));
}

#[tokio::test]
async fn of_several_realms_one_must_be_chosen() {
    let app = spawn_app().await;
    let realms = json!([
        {"realm": "master", "users": [user("ada", json!({}))]},
        {"realm": "club", "users": [user("mira", json!({}))]},
    ]);
    std::fs::write(app.path("realm.json"), format!("\u{feff}{realms}")).unwrap();
    app.fails(&["import", "keycloak", "realm.json"], "master, club; choose one with --realm").await;
    app.fails(&["import", "keycloak", "realm.json", "--realm", "clb"], "no realm clb").await;
    assert_says(&import(&app, &["--realm", "club"]).await, &["1 created"]);
    app.browser().login("ada", OLD_PASSWORD).await.expect(401);
}

#[tokio::test]
async fn a_missing_file_of_users_is_reported() {
    let app = spawn_app().await;
    for name in ["club-realm.json", "club-users-1.json"] {
        std::fs::copy(fixture(&format!("keycloak/{name}")), app.path(name)).unwrap();
    }
    let federated = json!({"realm": "club", "federatedUsers": [{"id": "f:ldap:ravi"}]});
    std::fs::write(app.path("club-federated-users-0.json"), federated.to_string()).unwrap();
    let report = app.run(&["import", "keycloak", "club-realm.json"]).await;
    assert_says(&report, &["club-users-0.json is missing", "LDAP, are left out: 1.", "4 created"]);
}

#[tokio::test]
async fn a_wrong_file_is_named_and_changes_nothing() {
    let app = spawn_app().await;
    let empty = contents(&app).await;
    let program = json!({"username": "service-account-wiki", "serviceAccountClientId": "wiki"});
    let partial = merged(read_fixture("club-realm.json"), json!({"users": [program]}));
    for (text, cause) in [
        (partial.to_string().as_str(), "Partial export"),
        (r#"{"realm": "club"}"#, "kc.sh export --dir"),
        ("email\nmira@example.org", "not JSON"),
        ("", "not JSON"),
        (r#"{"realm": "club", "users": [{"#, "cut short"),
        (r#"[{"username": "mira"}]"#, "names no realm"),
        (r#"{"realm": "club", "users": "hunter2"}"#, "Line 1 is not as in an export"),
    ] {
        std::fs::write(app.path("realm.json"), text).unwrap();
        let output = app.cli(&["import", "keycloak", "realm.json"], "").await;
        let said = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(1));
        assert!(said.contains(cause) && !said.contains("hunter2"), "{said}");
    }
    app.fails(&["import", "keycloak", "keys"], "no file named NAME-realm.json").await;
    app.fails(&["import", "keycloak", "nowhere.json"], "cannot read nowhere.json").await;
    assert_eq!(contents(&app).await, empty);
}
