//! Admins manage users and roles in the console and on the command line.

use futures_util::future::join;

use crate::forward_auth::ask;
use crate::support::*;

#[tokio::test]
async fn only_an_admin_at_our_own_pages_reaches_the_console() {
    let app = spawn_app().await;
    let admin = app.admin("ada").await;
    let member = app.member("mira").await;
    let site = admin.with_only(&["token", "rememberme"]);
    for (method, path) in
        lanyard::testing::routes().into_iter().filter(|(_, path)| path.starts_with("/admin"))
    {
        let path = path.replace("{user}", &admin.id()).replace(['{', '}'], "");
        member.call(&method, &path, json!({})).await.expect(403);
        site.call(&method, &path, json!({})).await.expect(401);
    }
    admin.get("/admin").await.expect(200).says("2 sign-ins");
}

#[tokio::test]
async fn a_disabled_user_is_refused_everywhere_and_cannot_be_merged() {
    let app = spawn_app().await;
    let admin = app.admin("ada").await;
    let mira = app.user("mira", &[]).await;
    admin.register_client("wiki", json!([])).await;
    let (_second, base) = start(&app.settings).await.unwrap();
    let there = mira.at(&base);
    let page = format!("/admin/users/{}/disabled", mira.id());
    ask(&there, "/").await.expect(200);
    admin.post(&page, &[("disabled", "true")]).await.expect(303);
    until_status(401, async || ask(&there, "/").await).await;
    there.refresh().await.expect(401);
    there.login("mira", PASSWORD).await.expect(403).says("disabled");
    app.add_email(&admin, "mira").await.expect(403).says("cannot be merged");

    admin.post(&page, &[("disabled", "false")]).await.expect(303);
    mira.refresh().await.expect(401);
    mira.login("mira", PASSWORD).await.expect(303);
    app.run(&["user", "sign-out", "mira"]).await;
    mira.refresh().await.expect(401);
    app.run(&["user", "delete", "mira@example.org"]).await;
    app.fails(&["user", "show", "mira"], "No user has").await;
}

#[tokio::test]
async fn roles_are_managed_granted_for_a_term_and_explained() {
    let app = spawn_app().await;
    let admin = app.admin("ada").await;
    let mira = app.user("mira", &[]).await;
    let user = format!("/admin/users/{}", mira.id());
    let role = |name, field, power| {
        [
            ("roles.0.name", name),
            ("roles.0.filter.0.field", field),
            ("roles.0.filter.0.pattern", "^2023"),
            ("power", power),
        ]
    };
    admin
        .post("/admin/new-role", &role("Seniors", "entry_num", "member"))
        .await
        .leads_to("/admin/roles/Seniors");
    admin.post("/admin/new-role", &role("seniors", "entry_num", "none")).await.expect(409);
    admin
        .post("/admin/new-role", &role("board", "username", "admin"))
        .await
        .expect(400)
        .says("users edit themselves");
    admin.post("/admin/roles/member", &role("member", "username", "none")).await.expect(409);
    admin.get(&user).await.says("the user has no entry_num");
    admin
        .post(&format!("{user}/attributes"), &[("attributes", "entry_num = 2023CS1\r\n")])
        .await
        .expect(303);
    mira.try_register_client("wiki", json!([{"name": "SENIORS", "granted_only": true}]))
        .await
        .expect(400);
    mira.register_client("wiki", json!([{"name": "editor", "granted_only": true}])).await;
    admin.get("/admin/roles/Seniors").await.says("mira@example.org").lacks("ada@example.org");
    app.fails(&["role", "save", "Editor"], "A site has a role").await;
    app.fails(&["role", "delete", "member"], "settings file").await;
    admin.post("/admin/roles/Seniors/delete", &[]).await.expect(303);
    assert_eq!(mira.roles().await, ["regular_user"]);

    let tomorrow =
        time::OffsetDateTime::from_unix_timestamp(mira.claims()["iat"].as_i64().unwrap() + 86_400)
            .unwrap()
            .date()
            .to_string();
    admin
        .post(&format!("{user}/grant"), &[("role", "editor"), ("until", &tomorrow)])
        .await
        .expect(303);
    assert!(mira.has_role("editor").await);
    app.advance(2 * DAY);
    assert!(!mira.has_role("editor").await);
    admin.get(&user).await.says("The grant ended on");
}

#[tokio::test]
async fn the_last_admin_stays_and_the_command_line_restores_access() {
    let app = spawn_app().await;
    let ada = app.admin("ada").await;
    let page = |who: &Browser, action| format!("/admin/users/{}/{action}", who.id());
    let form = [("disabled", "true"), ("revoke", "admin")];
    for action in ["disabled", "revoke", "delete"] {
        ada.post(&page(&ada, action), &form).await.expect(409).says("last administrator");
    }
    let bo = app.admin("bo").await;
    join(ada.post(&page(&bo, "revoke"), &form), bo.post(&page(&ada, "revoke"), &form)).await;
    assert_ne!(ada.has_role("admin").await, bo.has_role("admin").await);

    app.run(&["role", "save", "board", "--power", "admin", "--filter", "email=^ada@"]).await;
    app.run(&["user", "revoke", if bo.has_role("admin").await { "bo" } else { "ada" }, "admin"])
        .await;
    app.fails(&["role", "delete", "board"], "last administrator").await;
    app.fails(&["role", "save", "board", "--power", "none"], "last administrator").await;
    app.fails(&["user", "disable", "ada"], "last administrator").await;

    app.run(&["user", "grant", "bo", "admin"]).await;
    bo.post(app.run(&["user", "reset-link", "bo"]).await.trim(), &[("password", NEW_PASSWORD)])
        .await
        .expect(303);
    bo.login("bo", NEW_PASSWORD).await.expect(303);
    bo.get("/admin").await.expect(200);
}

#[tokio::test]
async fn a_transfer_replaces_the_owners() {
    let app = spawn_app().await;
    let admin = app.admin("ada").await;
    let mira = app.member("mira").await;
    let noor = app.user("noor", &[]).await;
    let client = mira.register_client("wiki", json!([])).await;
    let owners = format!("/admin{}/owners", client.replace("/client/", "/clients/"));
    admin.post(&owners, &[("owners", "nobody")]).await.expect(404).says("No user has");
    admin.post(&owners, &[("owners", "noor@example.org")]).await.expect(303);
    mira.get(&client).await.expect(403);
    noor.get(&client).await.expect(200);
    app.mail("noor", "You now own").await;
}

#[tokio::test]
async fn the_audit_log_is_searched_exported_kept_for_a_time_and_shown_to_its_users() {
    let app = spawn_with("audit_retention_days = 3").await;
    let admin = app.admin("ada").await;
    let mira = app.user("mira", &[]).await;
    app.browser()
        .with_header("x-forwarded-for", "203.0.113.9")
        .login("mira", "wrong")
        .await
        .expect(401);
    mira.post("/account/profile", &[("firstname", "=cmd|calc"), ("lastname", "<b>")])
        .await
        .expect(303);
    let elsewhere = admin.with_header("x-forwarded-for", "198.51.100.7");
    elsewhere
        .post(&format!("/admin/users/{}/grant", mira.id()), &[("role", "member")])
        .await
        .expect(303);

    let found =
        app.run_json(&["audit", "--user", "mira", "--action", "login", "--text", "203.0"]).await;
    assert_eq!(
        (found["items"].as_array().unwrap().len(), &found["items"][0]["action"]),
        (1, &json!("login.failed"))
    );
    admin.get("/admin/audit?action=role.granted").await.says("198.51.100.7").lacks("signed in");
    admin.get("/admin/audit?to=2020-01-01").await.says("Nothing.");
    admin.get("/admin/audit?from=2999-01-01").await.says("Nothing.");
    admin.get("/admin/audit?from=soon").await.expect(400).says("YYYY-MM-DD");
    admin.get("/admin/audit.csv").await.says(",'=cmd|calc <b>");
    admin.get("/admin/users.csv").await.says("mira@example.org,'=cmd|calc,<b>,mira");
    mira.get("/account/activity")
        .await
        .says("203.0.113.9")
        .reads("ada gave you the role member")
        .lacks("198.51.100.7")
        .lacks("exported")
        .lacks("<b>");
    app.advance(3 * DAY);
    mira.get("/account/activity").await.says("Nothing.");
}

#[tokio::test]
async fn a_failing_mail_server_shows_in_the_overview_and_to_the_doctor() {
    let working = spawn_app().await;
    let tested =
        working.admin("ada").await.post("/admin/test-mail", &[("to", &email("ada"))]).await;
    tested.expect(409).says("no mail server is set").says("data/mail. Set one");
    working.mail("ada", "Test mail").await;
    assert!(working.run(&["doctor"]).await.contains("ok       database: takes writes; 1 users"));

    let hangs_up = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let app = spawn_with(&format!("smtp_url = 'smtp://{}'", hangs_up.local_addr().unwrap())).await;
    std::thread::spawn(move || hangs_up.incoming().for_each(drop));
    let admin = app.admin("ada").await;
    admin
        .post("/admin/test-mail", &[("to", &email("ada"))])
        .await
        .expect(409)
        .says("The mail was not sent");
    admin.post("/admin/invite", &[("email", &email("noor"))]).await.expect(303);
    app.server.settle().await.unwrap();
    admin.get("/admin").await.says("Mail to noor@example.org").says("Mail is paused");
    app.fails(&["doctor"], "1 of the checks failed").await;
}
