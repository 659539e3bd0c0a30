//! A member's site reads no private data, reaches into no other site, and binds no other user.

use crate::forward_auth::ask;
use crate::support::totp::Phone;
use crate::support::*;

fn filter_on(field: &str) -> Value {
    json!([{"name": format!("by_{field}"), "filter": {field: r"^\d\d7"}}])
}

async fn private_attributes(app: &TestApp) -> Vec<String> {
    let all = app.run_json(&["attribute", "list"]).await;
    let private = all.as_array().unwrap().iter().filter(|attribute| attribute["private"] == true);
    private.map(|attribute| attribute["name"].as_str().unwrap().to_owned()).collect()
}

#[tokio::test]
async fn what_looks_personal_starts_private_on_every_route_in() {
    let app = spawn_with("attributes = ['entry_num', 'home_address']").await;
    let list = "Email,Phone,Year,Reach me at,电话\nvera@example.org,017 123,2,+44 7700 900123,1\n";
    std::fs::write(app.path("list.csv"), list).unwrap();
    app.run(&["import", "csv", "list.csv"]).await;
    app.add_user("noor", &["--attr", "date_of_birth=2004-01-02"]).await;
    app.run(&["user", "attr", "noor", "allergies=nuts"]).await;
    let private =
        ["allergies", "column_5", "date_of_birth", "home_address", "phone", "reach_me_at"];
    assert_eq!(private_attributes(&app).await, private);

    let eve = app.member("eve").await;
    for field in private {
        eve.try_register_client("wiki", filter_on(field)).await.expect(400).says("is private");
    }
    eve.try_register_client("wiki", filter_on("typo")).await.says("year").lacks("allergies");
    eve.get("/client/register").await.says("year").lacks("allergies");
    eve.register_client("wiki", filter_on("year")).await;
    app.run(&["role", "save", "reachable", "--filter", "phone=."]).await;
}

#[tokio::test]
async fn the_consoles_import_makes_every_new_column_private() {
    let app = spawn_app().await;
    let admin = app.admin("ada").await;
    let body = "--x\r\nContent-Disposition: form-data; name=\"file\"; filename=\"a.csv\"\r\n\r\n\
                Email,Hall,entry_num\nvera@example.org,East,7\n\r\n--x--\r\n";
    let upload = admin.request(reqwest::Method::POST, "/admin/import").body(body);
    let preview =
        admin.send(upload.header("content-type", "multipart/form-data; boundary=x")).await;
    admin.post(&capture(&preview.body, r#"action="(/admin/import/\w+)""#), &[]).await.expect(303);
    app.server.settle().await.unwrap();
    assert_eq!(private_attributes(&app).await, ["hall"]);

    admin.try_register_client("wiki", filter_on("hall")).await.expect(400);
    admin.post("/admin/attributes/hall", &[("private", "false")]).await.expect(303);
    admin.register_client("wiki", filter_on("hall")).await;
}

#[tokio::test]
async fn a_filter_on_what_becomes_private_keeps_working_but_cannot_ask_anything_new() {
    let app = spawn_app().await;
    let vera = app.user("vera", &["--attr", "locker=007"]).await;
    let eve = app.member("eve").await;
    let site = eve.register_client("wiki", filter_on("locker")).await;
    let path = "/api/v1/attributes/locker";
    app.keyed(&["users:write"]).await.call("PUT", path, json!({"private": true})).await.expect(403);
    app.keyed(&["roles:write"]).await.call("PUT", path, json!({"private": true})).await.expect(200);

    assert!(vera.has_role("by_locker").await);
    let admin = app.admin("ada").await;
    for page in ["/admin", "/admin/clients"] {
        admin.get(page).await.says("private attribute “locker”");
    }
    eve.get(&site).await.says("private attribute “locker”");
    let role = eve.first_role(&site).await;
    for (pattern, status) in [("^1", 400), (r"^\d\d7", 303)] {
        let form = [
            ("roles.0.name", "renamed"),
            ("roles.0.filter.0.field", "locker"),
            ("roles.0.filter.0.pattern", pattern),
        ];
        eve.post(&role, &form).await.expect(status);
    }
}

/// Eve's site, with a hundred long roles and `reader`, which all match everyone.
async fn noisy_site(app: &TestApp) -> Browser {
    let names = (0..100).map(|number| format!("{number:x>60}")).chain(["reader".into()]);
    let roles: Value = names.map(|name| json!({"name": name, "filter": {"email": "@"}})).collect();
    let eve = app.member("eve").await;
    eve.register_client("eve", roles).await;
    eve
}

#[tokio::test]
async fn a_site_from_the_form_is_told_of_club_roles_its_own_and_those_of_its_rules() {
    let app = spawn_app().await;
    noisy_site(&app).await;
    let mira = app.member("mira").await;
    let form = [
        ("subdomain", "wiki"),
        ("roles.0.name", "editor"),
        ("roles.0.filter.0.field", "email"),
        ("roles.0.filter.0.pattern", "^mira@"),
    ];
    let site =
        capture(&mira.post("/client/register", &form).await.body, r#"href="(/client/\w{24})"#);
    assert_eq!(ask(&mira, "/").await.header("remote-groups"), "regular_user,member,editor");

    let rule = [("path", "/read"), ("access", "roles"), ("roles", "reader, editor, member")];
    mira.post(&format!("{site}/rules"), &rule).await.expect(303);
    assert_eq!(ask(&mira, "/").await.header("remote-groups"), "regular_user,member,editor,reader");
    mira.get(&format!("{site}/protect")).await.says(r#"Remove<span class="offscreen"> /read<"#);
    assert!(!app.doctor().await.contains("wiki.club.example"));
}

#[tokio::test]
async fn a_site_that_a_program_registers_gets_all_roles_and_is_offered_the_limit() {
    let app = spawn_app().await;
    let eve = noisy_site(&app).await;
    let mira = app.member("mira").await;
    let site = mira.register_client("wiki", json!([])).await;
    assert!(ask(&mira, "/").await.header("remote-groups").ends_with(",reader"));
    mira.get(&site).await.says("Limit it to its own");
    assert!(app.doctor().await.contains("Remote-Groups: eve.club.example, wiki.club.example"));

    let limit = [("own_groups_only", "true")];
    eve.post(&format!("{site}/groups"), &limit).await.expect(403);
    mira.post(&format!("{site}/groups"), &limit).await.expect(303);
    assert_eq!(ask(&mira, "/").await.header("remote-groups"), "regular_user,member");
}

#[tokio::test]
async fn nobody_is_trapped_as_the_only_owner_of_a_site() {
    let app = spawn_with("[limits]\nclients_per_member = 3").await;
    let eve = app.member("eve").await;
    Phone::enrol(&app, &eve).await;
    let vera = app.member("vera").await;
    let mut sites = Vec::new();
    for (name, second_step) in [("one", "true"), ("two", "true"), ("three", "false")] {
        let site = eve.register_client(name, json!([])).await;
        eve.post(&format!("{site}/second-step"), &[("required", second_step)]).await.expect(303);
        eve.post(&format!("{site}/owners"), &[("owner", "vera")]).await.expect(303);
        eve.post(&format!("{site}/owners/{}/remove", eve.id()), &[]).await.expect(303);
        sites.push(site);
    }
    let own = vera.register_client("own", json!([])).await;
    vera.post(&format!("{own}/delete"), &[]).await.expect(303);
    vera.post(&format!("{}/owners/{}/remove", sites[0], vera.id()), &[]).await.leads_to("/client");
    vera.post("/account/delete", &[("password", PASSWORD)]).await.leads_to("/login");

    assert!(app.doctor().await.contains("Nobody owns one.club.example"));
    eve.try_register_client("four", json!([])).await.expect(409).says("at most 3");
}

#[tokio::test]
async fn filling_someones_grants_blocks_neither_an_admin_nor_another_site() {
    let app = spawn_app().await;
    let eve = app.member("eve").await;
    let mut names = Vec::new();
    let mut sites = Vec::new();
    for site in ["a", "b"] {
        let own: Vec<String> = (0..1000).map(|number| format!("{site}{number}")).collect();
        let roles = own.iter().map(|name| json!({"name": name, "granted_only": true}));
        sites.push(eve.register_client(site, roles.collect()).await);
        names.extend(own);
    }
    let mira = app.member("mira").await;
    let wiki =
        mira.register_client("wiki", json!([{"name": "editor", "granted_only": true}])).await;
    // As many grants as Eve could make, in one request.
    let key = app.keyed(&["users:write", "roles:write"]).await;
    names[0] = "member".into();
    key.post_json("/api/v1/users", json!({"email": email("vera"), "roles": names}))
        .await
        .expect(201);

    let grant = async |owner: &Browser, site: &str| {
        owner.post(&format!("{}/grants", owner.first_role(site).await), &[("user", "vera")]).await
    };
    grant(&eve, &sites[0]).await.expect(409).says("2000 roles");
    grant(&mira, &wiki).await.expect(303);
    key.call("PUT", "/api/v1/users/vera/roles/admin", json!({})).await.expect(204);
}
