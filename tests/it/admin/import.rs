//! Importing a CASI database or a member list.

use reqwest::Method;

use crate::support::*;

const MIRA: &str = "5f0000000000000000000001";

/// All that is stored, but for the backup's first and last line.
pub async fn contents(app: &TestApp) -> Vec<Value> {
    let file = tempfile::tempdir().unwrap();
    let path = file.path().join("backup");
    app.run(&["backup", path.to_str().unwrap()]).await;
    let text = std::fs::read_to_string(path).unwrap();
    text.lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap())
        .filter(|line| line.get("record").is_some())
        .collect()
}

/// The fixture's folder, or on MongoDB a database that holds the same.
async fn casi_source() -> String {
    let Some(url) = lanyard::testing::database_url() else { return fixture("casi") };
    let database = mongodb::Client::with_uri_str(&url).await.unwrap().default_database().unwrap();
    for name in ["users", "roles", "clients", "socialaccounts"] {
        let text = std::fs::read_to_string(fixture(&format!("casi/{name}.json"))).unwrap();
        let documents =
            text.lines().map(|line| serde_json::from_str::<mongodb::bson::Document>(line).unwrap());
        database.collection::<mongodb::bson::Document>(name).insert_many(documents).await.unwrap();
    }
    url
}

#[tokio::test]
async fn a_casi_database_comes_over_once() {
    let upstream = Upstream::start();
    let app = spawn_with(&format!("compat = 'casi'\n{}", upstream.section("github"))).await;
    let source = casi_source().await;
    let empty = contents(&app).await;
    let planned = app.run(&["import", "casi", &source, "--dry-run"]).await;
    assert_eq!(contents(&app).await, empty);
    let report = app.run(&["import", "casi", &source]).await;
    assert_eq!(planned.replace("Dry run, nothing was written. ", ""), report);
    for line in [
        "(mira@example.org): Collision",
        "(not an address): It has no valid",
        "role picky: email: This pattern",
        "github:78: Its user",
        "(ravi@example.org): It is not verified",
        "password is left out",
        "3 created",
    ] {
        assert!(report.contains(line), "no {line} in {report}");
    }
    let imported = contents(&app).await;
    assert!(
        app.run(&["import", "casi", &source]).await.contains("0 created, 0 updated, 3 unchanged")
    );
    assert_eq!(contents(&app).await, imported);

    let site = app.browser().with_header("x-apikey", "an-old-client-secret");
    until_status(200, async || site.get(&format!("/api/v1/site/users/{MIRA}")).await).await;
    let mira = app.signed_in("mira").await;
    let noor = app.browser();
    assert_eq!((mira.id(), &mira.claims()["user"]["username"]), (MIRA.into(), &json!("mira")));
    assert_eq!(
        mira.roles().await,
        ["external_user", "iitd_user", "dc_member", "admin", "Xk29fLq0Zt", "final_year"]
    );
    mira.get("/client/5f0000000000000000000020").await.expect(200).says("yearbook.club.example");
    upstream.sign_in(&noor, "github", upstream::github(77, "someone-else")).await.leads_to("/");
    assert_eq!(noor.roles().await, ["external_user", "alumni", "Xk29fLq0Zt"]);
    app.browser().login("ravi", PASSWORD).await.expect(403).says("Verify your address");
    app.run(&["user", "attr", "mira", "entry_num=2026CS1"]).await;
    assert!(!mira.has_role("final_year").await);
    app.run(&["user", "delete", "noor"]).await;
    assert!(app.run(&["import", "casi", &source]).await.contains("deleted since"));
}

#[tokio::test]
async fn a_sites_role_gives_no_power_by_its_name() {
    let app = spawn_with("[roles.final_year]\npower = 'admin'").await;
    assert!(
        app.run(&["import", "casi", &fixture("casi")])
            .await
            .contains("role final_year: It carries power")
    );
    app.signed_in("noor").await.get("/admin").await.expect(403);
}

/// The fixture's hashes were made by Django, bcrypt and argon2-cffi for Python.
#[tokio::test]
async fn other_programs_hashes_sign_in_and_are_upgraded() {
    let app = spawn_app().await;
    app.run(&["import", "csv", &fixture("hashes.csv")]).await;
    for name in ["bcrypt", "pbkdf2", "pbkdf2-sha1", "django-bcrypt", "django-argon2", "argon2i"] {
        for (password, status) in
            [("wrong", 401), ("cafe\u{301} walrus teacup", 303), ("café walrus teacup", 303)]
        {
            assert_eq!(app.browser().login(name, password).await.status, status, "{name}");
        }
    }
    let stored = json!(contents(&app).await).to_string();
    assert_eq!(stored.matches("\"$argon2id$v=19$m=19456,t=2,p=1$").count(), 6);
}

const LIST: &str = "Chess Club members\n\nE-mail;First Name;Team;Password\nZOE@example.org;Z;;\n;;;\nnobody;X;;\nzoe@example.org;Zoé;blue;hunter2\nmira@example.org;M;red;\n";

#[tokio::test]
async fn a_member_list_invites_its_people_and_leaves_accounts_alone() {
    let app = spawn_with("[login]\nregistration = 'invite'").await;
    app.add_user("mira", &[]).await;
    std::fs::write(app.path("list.csv"), LIST).unwrap();
    let report = app.run(&["import", "csv", "list.csv"]).await;
    for line in [
        "line 6: “nobody” is not an email",
        "line 4: The same person is on line 7",
        "line 8: It has an account",
        "1 created",
    ] {
        assert!(report.contains(line), "no {line} in {report}");
    }
    let zoe = app.run_json(&["user", "show", "zoe"]).await;
    assert_eq!(
        (&zoe["status"], &zoe["attributes"]),
        (&json!("invited"), &json!([{"name": "team", "value": "blue"}]))
    );
    app.browser().login("zoe", "hunter2").await.expect(401);
    app.sign_in_by_code(&app.browser(), "zoe").await.leads_to("/");
    assert!(
        app.run(&["import", "csv", "list.csv", "--update"])
            .await
            .contains("0 created, 1 updated, 1 unchanged")
    );

    std::fs::write(app.path("export.csv"), app.run(&["export", "users"]).await).unwrap();
    assert!(
        app.run(&["import", "csv", "export.csv"]).await.contains("2 unchanged. Records skipped: 0")
    );
}

#[tokio::test]
async fn an_upload_is_previewed_and_then_imported() {
    let app = spawn_app().await;
    let admin = app.admin("ada").await;
    let api = app.keyed(&["users:write"]).await;
    let rows: String = (0..120)
        .map(|n| format!("u{n}@example.org;{};;\n", "x".repeat(if n < 2 { 40_000 } else { 5 })))
        .collect();
    let upload = |file: &str| {
        let body = format!(
            "--b\r\nContent-Disposition: form-data; name=\"file\"; filename=\"l.csv\"\r\n\r\n{file}\r\n--b--\r\n"
        );
        admin
            .request(Method::POST, "/admin/import")
            .header("content-type", "multipart/form-data; boundary=b")
            .body(body)
    };
    admin.send(upload("a,b\n1,2")).await.expect(400).says("No column has email");
    let preview = admin
        .send(upload(&format!("{LIST}{rows}")))
        .await
        .says("<strong>122</strong> to create")
        .says("Zoé")
        .says("line 6");
    api.get("/api/v1/users/zoe").await.expect(404);
    admin.post(&capture(&preview.body, r#"action="(/admin/import/\w+)""#), &[]).await.expect(303);
    app.server.settle().await.unwrap();
    api.get("/api/v1/users/u119").await.expect(200);
    assert!(app.unread_mail().is_empty());

    let post = |query: &str| {
        api.request(Method::POST, &format!("/api/v1/import/csv?{query}"))
            .body("email\nnoor@example.org")
    };
    assert_eq!(api.send(post("dry_run=true")).await.expect(200).json()["created"], 1);
    assert_eq!(api.send(post("send_invitations=true")).await.expect(202).json()["created"], 1);
    app.mail("noor", "invited").await;
    let hashes = std::fs::read(fixture("hashes.csv")).unwrap();
    api.send(post("").body(hashes)).await.expect(403).says("roles:write");
}
