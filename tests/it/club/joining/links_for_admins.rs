//! Making, reading and revoking join links, and what becomes of them.

use super::*;

#[tokio::test]
async fn an_admin_makes_prints_and_revokes_a_link() {
    let app = spawn_app().await;
    let ada = app.admin("ada").await.for_pages();
    let blank = ada.open("/admin/join-links/new").await.lacks("role:admin");
    let form = blank.form("Make link").with("name", "Fair").with("role:member", "true");

    let refused = ada.submit(&form.with("uses", "many").with("until", "2001-01-01")).await;
    let refused = refused.says("from 1 to 5000").says("This date has passed.");
    let form = refused.form("Make link").with("uses", "30").with("until", "2099-01-31");
    assert_eq!((form.value("name"), form.value("role:member")), ("Fair", "true"));
    let made = ada.submit(&form).await.says("31 Jan 2099").says("Used by 0 of 30");
    let link = capture(&made.reply.body, r"https://auth.club.example(/join/[\w-]{32})");

    app.user("mira", &["--firstname", "Mira"]).await.post(&link, &[]).await.leads_to("/");
    ada.open(&format!("{}/print", made.url)).await.says(&link).says("QR code");
    let later = ada.open(&made.url).await.says(&link).says("<strong>Mira</strong>");

    ada.submit(&later.form("Revoke")).await.says("Revoked");
    ada.open(&format!("{}/print", made.url)).await.lands_at(&made.url).lacks(&link);
    app.browser().get(&link).await.expect(410);
    for action in ["join_link.created", "join_link.used", "join_link.revoked"] {
        assert_eq!(audit_lines(&app, action).await[0]["detail"], "Fair");
    }
}

#[tokio::test]
async fn bad_input_names_its_cause() {
    let app = spawn_app().await;
    let long = "a".repeat(61);
    for (flags, cause) in [
        (["--role", "nobody"], "no role “nobody”"),
        (["--uses", "0"], "from 1 to 5000"),
        (["--until", "soon"], "YYYY-MM-DD"),
        (["--roles-until", "2099-01-01"], "Choose a role"),
        (["--name", &long], "at most 60"),
    ] {
        app.fails(&[&["join-link", "create"], &flags[..]].concat(), cause).await;
    }
    app.fails(&["join-link", "revoke", "nothing"], "No join link has the id").await;
    assert_eq!(app.run_json(&["join-link", "list"]).await["items"], json!([]));
}

#[tokio::test]
async fn a_key_sees_only_links_that_it_could_make() {
    let app = spawn_app().await;
    let reader = app.keyed(&["users:read", "roles:read"]).await;
    let inviter = app.keyed(&["users:write"]).await;
    let granter = app.keyed(&["users:write", "roles:write"]).await;
    let with_role = json!({"roles": ["member"], "uses": 3, "roles_until": "2099-06-30"});

    reader.post_json("/api/v1/join-links", json!({})).await.expect(403);
    inviter.post_json("/api/v1/join-links", with_role.clone()).await.expect(403);
    let made = granter.post_json("/api/v1/join-links", with_role).await.expect(201).json();
    assert_eq!((&made["max_uses"], &made["roles"]), (&json!(3), &json!(["member"])));

    let path = format!("/api/v1/join-links/{}", made["id"].as_str().unwrap());
    granter.get(&path).await.says(made["url"].as_str().unwrap());
    for lesser in [&reader, &inviter] {
        lesser.get(&path).await.expect(200).lacks("/join/");
        lesser.get("/api/v1/join-links").await.expect(200).lacks("/join/");
    }
    reader.call("DELETE", &path, json!({})).await.expect(403);
    inviter.call("DELETE", &path, json!({})).await.expect(204);
}

#[tokio::test]
async fn only_so_many_links_can_be_open() {
    let app = spawn_app().await;
    let key = app.keyed(&["users:write"]).await;
    let mut last = Value::Null;
    for _ in 0..200 {
        last = key.post_json("/api/v1/join-links", json!({})).await.expect(201).json();
    }
    key.post_json("/api/v1/join-links", json!({})).await.expect(409).says("Revoke some");
    let path = format!("/api/v1/join-links/{}", last["id"].as_str().unwrap());
    key.call("DELETE", &path, json!({})).await.expect(204);
    key.post_json("/api/v1/join-links", json!({})).await.expect(201);
}

#[tokio::test]
async fn a_use_is_exported_and_outlasts_its_user_without_their_name() {
    let app = spawn_app().await;
    let key = app.keyed(&["users:write"]).await;
    let link = make_link(&app, &["--name", "Fair", "--uses", "2"]).await;
    let mira = app.user("mira", &[]).await;
    mira.post(&link, &[]).await.leads_to("/");
    app.user("ravi", &[]).await.post(&link, &[]).await.leads_to("/");
    assert_eq!(mira.get("/account/export").await.json()["join_links"][0]["name"], "Fair");

    key.call("DELETE", "/api/v1/users/mira", json!({})).await.expect(204);
    let stored = newest_link(&app).await;
    assert_eq!(stored["status"], "used_up");
    let users = format!("/api/v1/join-links/{}/users?limit=1", stored["id"].as_str().unwrap());
    let first = key.get(&users).await.lacks("mira").json();
    let second =
        key.get(&format!("{users}&after={}", first["next"].as_str().unwrap())).await.json();
    assert_eq!((&second["items"][0]["username"], &second["next"]), (&json!("ravi"), &Value::Null));
}

#[tokio::test]
async fn links_newcomers_and_rules_come_back_from_a_backup() {
    let mut app = spawn_with(APPROVAL).await;
    let link = make_link(&app, &[]).await;
    app.user("mira", &[]).await.post(&link, &[]).await.leads_to("/");
    by_registering(&app, &app.browser(), "noor", "").await.leads_to("/login/waiting");
    std::fs::write(app.path("rules.txt"), "Be kind.").unwrap();
    app.run(&["rules", "publish", "rules.txt"]).await;
    let before = newest_link(&app).await;

    app.move_by_backup().await;
    assert_eq!(newest_link(&app).await, before);
    app.browser().get(&link).await.expect(200);
    app.run(&["newcomer", "approve", &email("noor")]).await;
    app.browser().login("noor", PASSWORD).await.leads_to("/login/rules");
}
