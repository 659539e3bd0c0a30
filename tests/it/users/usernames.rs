//! Usernames that a site could take for someone in charge.

use crate::support::*;

async fn rename(browser: &Browser, username: &str) -> Reply {
    browser.post("/account/profile", &[("firstname", "Eve"), ("username", username)]).await
}

#[tokio::test]
async fn nobody_gives_themselves_a_built_in_name() {
    let (app, upstream) = upstream::spawn(&["github"], "").await;
    let by_mail = app.browser();
    app.sign_in_by_code(&by_mail, "admin").await;
    assert_ne!(by_mail.claims()["user"]["username"], "admin");
    let by_provider = app.browser();
    upstream.sign_in(&by_provider, "github", upstream::github(1, "root")).await;
    assert_ne!(by_provider.claims()["user"]["username"], "root");

    for name in ["admin", "Admin", "ad.min", "root", "Administrator"] {
        rename(&by_mail, name).await.expect(400).says("reserved");
        app.browser().register("eve", &[("username", name)]).await.expect(400).says("reserved");
    }
    let list = "Email,Username\nsysadmin@example.org,\neve@example.org,superuser\n";
    std::fs::write(app.path("list.csv"), list).unwrap();
    assert!(app.run(&["import", "csv", "list.csv"]).await.contains("2 created"));
    app.run(&["user", "invite", &email("support")]).await;
    for name in ["admin", "sysadmin", "superuser", "support"] {
        app.fails(&["user", "show", name], "No user has").await;
    }
}

#[tokio::test]
async fn the_operator_reserves_names_and_an_admin_gives_them() {
    let mut app = spawn_app().await;
    let eve = app.user("eve", &[]).await;
    rename(&eve, "treasurer").await.expect(303);
    app.add_user("priya", &[]).await;

    app.restart("[login]\nreserved_usernames = ['president', 'treasurer']").await;
    let eve = eve.at(&app.base);
    rename(&eve, "President").await.expect(400).says("reserved");
    rename(&eve, "treasurer").await.expect(303);
    assert!(app.doctor().await.contains("reserved username “treasurer”"));

    app.run(&["user", "rename", "treasurer", "eve"]).await;
    app.mail("eve", "username was changed").await;
    app.run(&["user", "rename", "priya", "president"]).await;
    app.fails(&["user", "rename", "eve", "priya"], "taken").await;
    assert!(!app.doctor().await.contains("reserved username"));
    rename(&eve, "treasurer").await.expect(400).says("reserved");

    app.run(&["user", "rename", "president", "priya"]).await;
    let successor = json!({"username": "president"});
    let path = "/api/v1/users/eve";
    app.keyed(&["users:write"]).await.call("PATCH", path, successor.clone()).await.expect(403);
    app.keyed(&["users:write", "roles:write"])
        .await
        .call("PATCH", path, successor)
        .await
        .expect(200);
}

#[tokio::test]
async fn a_name_that_has_passed_on_is_kept_for_its_last_holder() {
    let mut app = spawn_with("[login]\nreserved_usernames = ['president']").await;
    let priya = app.user("priya", &[]).await;
    let noor = app.user("noor", &[]).await;
    for holder in ["priya", "noor"] {
        app.run(&["user", "rename", holder, "president"]).await;
        app.run(&["user", "rename", "president", holder]).await;
    }

    app.restart("").await;
    rename(&priya.at(&app.base), "president").await.expect(400).says("taken");
    rename(&noor.at(&app.base), "president").await.expect(303);
}

#[tokio::test]
async fn frozen_usernames_are_changed_by_admins_alone() {
    let app = spawn_with("[login]\nfreeze_usernames = true").await;
    let mira = app.user("mira", &[]).await;
    rename(&mira, "noor").await.expect(400).says("Only an administrator");
    rename(&mira, "mira").await.expect(303);

    let reader = app.keyed(&["users:read"]).await;
    reader.call("PATCH", "/api/v1/users/mira", json!({"username": "noor"})).await.expect(403);
    let writer = app.keyed(&["users:write"]).await;
    writer.call("PATCH", "/api/v1/users/mira", json!({"username": "noor"})).await.expect(200);
    assert_eq!(mira.refresh().await.json()["user"]["username"], "noor");
}
