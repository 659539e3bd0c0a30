//! What users type stays what it is: in a path, in an export, and on its way to a mail server.

use crate::support::*;

const ROUTED: [&str; 2] = ["eve%outside.example@club.example", "outside.example!eve@club.example"];

#[tokio::test]
async fn an_address_that_a_mail_server_may_forward_joins_no_account() {
    let app = spawn_with("[roles.member]\nfilter = { email = '@club\\.example$' }").await;
    let mira = app.user("mira", &[]).await;
    let key = app.keyed(&["users:write"]).await;
    let cause = "forward an address with % or !";
    for address in ROUTED {
        let typed = [("email", address), ("firstname", "Eve"), ("password", PASSWORD)];
        app.browser().post("/login/code", &typed).await.expect(400).says(cause);
        app.browser().post("/register", &typed).await.expect(400).says(cause);
        mira.post("/account/emails", &typed).await.expect(400).says(cause);
        key.post_json("/api/v1/users", json!({"email": address})).await.expect(400).says(cause);

        std::fs::write(app.path("list.csv"), format!("Email\n{address}\n")).unwrap();
        for flags in [&["--dry-run"][..], &["--send-invitations"]] {
            let report = app.run(&[&["import", "csv", "list.csv"], flags].concat()).await;
            assert!(report.contains(cause) && report.contains("0 created"), "{report}");
        }
    }
    app.server.settle().await.unwrap();
    assert!(app.unread_mail().is_empty());
}

#[tokio::test]
async fn the_first_admin_and_a_provider_cannot_bring_such_an_address_either() {
    let (app, upstream) = upstream::spawn(&["oidc"], "").await;
    let typed = [("email", ROUTED[0]), ("firstname", "Eve"), ("password", PASSWORD)];
    app.browser().post(app.server.setup_link.as_ref().unwrap(), &typed).await.expect(400);

    let account = json!({"sub": "1", "email": ROUTED[0], "email_verified": true});
    let reply = upstream.sign_in(&app.browser(), "oidc", account).await.expect(303);
    assert!(reply.header("location").starts_with("/login/address/"));
}

#[tokio::test]
async fn a_path_parameter_is_decoded_once() {
    let app = spawn_app().await;
    let key = app.keyed(&["users:read"]).await;
    for (name, encoded) in [("mira+club", "mira%2Bclub"), ("a/b", "a%2Fb"), ("c+d", "c+d")] {
        let id = app.add_user(name, &[]).await;
        key.get(&format!("/api/v1/users/{encoded}%40example.org")).await.expect(200).says(&id);
    }
    key.get("/api/v1/users/mira%252Bclub%40example.org").await.expect(404);
}

#[tokio::test]
async fn an_export_holds_no_formula_under_any_separator_and_imports_as_it_was() {
    let name = "x;=1+1;|@a,\"-b";
    let app = spawn_app().await;
    app.add_user("mira", &["--firstname", name]).await;
    let exported = app.run(&["export", "users"]).await;
    for cell in exported.split([',', ';', '\t', '|']) {
        assert!(!cell.trim_start_matches('"').starts_with(['=', '+', '-', '@']), "{exported}");
    }

    let other = spawn_app().await;
    std::fs::write(other.path("list.csv"), exported).unwrap();
    other.run(&["import", "csv", "list.csv"]).await;
    assert_eq!(other.run_json(&["user", "show", "mira"]).await["firstname"], name);
}

#[tokio::test]
async fn a_deleted_user_leaves_no_network_address_in_the_log() {
    let app = spawn_app().await;
    let id = app.add_user("mira", &[]).await;
    let phone = app.browser().with_header("x-forwarded-for", "198.51.100.7");
    phone.login("mira", "not the password").await.expect(401);
    let code_page = phone.post("/login/code", &[("email", &email("mira"))]).await;
    phone.post(code_page.header("location"), &[("code", "1")]).await.expect(400);
    phone.login("mira", PASSWORD).await.expect(303);
    assert!(app.run(&["export", "audit"]).await.contains("198.51.100.7"));

    phone.post("/account/delete", &[("password", PASSWORD)]).await.expect(303);
    let log = app.run(&["export", "audit"]).await;
    assert!(log.contains(&id) && log.contains("login.failed"), "{log}");
    assert!(!log.contains("198.51.100.7"), "{log}");
}
