//! The JSON API, its keys and its OpenAPI document.

use std::collections::BTreeSet;

use crate::support::*;

#[tokio::test]
async fn the_document_lists_every_route_and_each_needs_the_scope_that_it_names() {
    let app = spawn_app().await;
    let document = app.browser().get("/api/v1/openapi.json").await.json();
    let admin = app.admin("ada").await;
    let reader = app.keyed(&["users:read", "roles:read", "clients:read", "status:read"]).await;
    let auditor = app.keyed(&["audit:read"]).await;
    let mut documented = BTreeSet::from([("GET".to_owned(), "/api/v1/openapi.json")]);
    for (path, item) in document["paths"].as_object().unwrap() {
        for (method, operation) in item.as_object().unwrap() {
            let method = method.to_uppercase();
            let summary = operation["summary"].as_str().unwrap();
            let body = match summary.split(' ').next().unwrap() {
                "Replace" => json!({"owners": ["ada"]}),
                "Mark" => json!({"trusted": true}),
                _ if path.ends_with("/hidden") => json!({"hidden": true}),
                "Open" => json!({"private": true}),
                "Give" if path.ends_with("/renew") => json!({"users": [], "until": ""}),
                "Select" => json!({"users": ["ada"]}),
                "Publish" => json!({"text": "Be kind."}),
                "Send" => json!({"to": email("ada")}),
                "Create" if method == "POST" => json!({"email": email("noor")}),
                _ => json!({}),
            };
            let target =
                path.replace("{user}", "ada").replace("{role}", "admin").replace(['{', '}'], "");
            admin.call(&method, &target, body.clone()).await.expect(401);
            let wrong = if summary.contains(":write") || summary.contains("audit:") {
                &reader
            } else {
                &auditor
            };
            wrong.call(&method, &target, body).await.expect(if path.starts_with("/api/v1/site/") {
                401
            } else {
                403
            });
            documented.insert((method, path));
        }
    }
    assert_eq!(
        documented,
        lanyard::testing::routes()
            .into_iter()
            .filter(|(_, path)| path.starts_with("/api/"))
            .collect()
    );
}

#[tokio::test]
async fn a_program_manages_users_and_pages_through_them() {
    let app = spawn_app().await;
    let api = app.keyed(&["users:write", "roles:write"]).await;
    for (name, first) in [("zoe", "Zoé"), ("zora", "Zora"), ("zoltan", "Zoltán"), ("mira", "Mira")]
    {
        api.post_json(
            "/api/v1/users",
            json!({"email": email(name), "firstname": first, "lastname": "d'Arc"}),
        )
        .await
        .expect(201);
    }
    api.post_json("/api/v1/users", json!({"email": email("zoe")})).await.expect(409);
    let elevated = json!({"email": email("eve"), "roles": ["admin"]});
    app.keyed(&["users:write"])
        .await
        .post_json("/api/v1/users", elevated)
        .await
        .expect(403)
        .says("roles:write");
    let names = |page: &Value| {
        page["items"]
            .as_array()
            .unwrap()
            .iter()
            .map(|user| user["username"].as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    let first = api.get("/api/v1/users?q=ZO+arc&limit=2").await.json();
    let second = api
        .get(&format!("/api/v1/users?q=ZO+arc&limit=2&after={}", first["next"].as_str().unwrap()))
        .await
        .json();
    assert_eq!([names(&first), names(&second)].concat(), ["zoltan", "zora", "zoe"]);
    assert!(second["next"].is_null());
    assert_eq!(names(&api.get("/api/v1/users?q=zolta").await.json()), ["zoltan"]);
    api.get("/api/v1/users?limit=0").await.expect(400);

    let change = json!({"attributes": [{"name": "team", "value": "blue"}], "disabled": true});
    assert_eq!(api.call("PATCH", "/api/v1/users/zoe", change).await.json()["status"], "disabled");
    api.call("PUT", "/api/v1/roles/blues", json!({"filter": {"team": "blue"}})).await.expect(200);
    api.call("PUT", "/api/v1/users/mira@example.org/roles/blues", json!({})).await.expect(204);
    assert_eq!(names(&api.get("/api/v1/roles/blues/holders").await.json()), ["zoe", "mira"]);
    api.call("DELETE", "/api/v1/users/mira/roles/blues", json!({})).await.expect(204);
    api.get("/api/v1/users/mira/roles").await.says("Not granted; the user has no team");
}

#[tokio::test]
async fn a_key_ends_when_it_is_revoked_or_its_maker_is_no_admin() {
    let app = spawn_app().await;
    let ada = app.admin("ada").await;
    let _bo = app.admin("bo").await;
    let made = ada.post("/admin/keys", &[("name", "Grafana"), ("status:read", "true")]).await;
    let key = capture(&made.body, r"(lanyard_[\w-]+)");
    let with = |key: &str| app.browser().with_header("authorization", &format!("Bearer {key}"));
    with(&key)
        .get("/metrics")
        .await
        .says("lanyard_audit_events_total{action=\"login.succeeded\"} 2")
        .says("lanyard_users 2");
    with(&format!("{key}x")).get("/metrics").await.expect(401);
    ada.get("/metrics").await.expect(401);
    app.keyed(&["users:read"]).await.get("/metrics").await.expect(403);
    spawn_with("public_metrics = true").await.browser().get("/metrics").await.expect(200);

    app.run(&["user", "revoke", "ada", "admin"]).await;
    with(&key).get("/metrics").await.expect(401);
    app.run(&["user", "grant", "ada", "admin"]).await;
    with(&key).get("/metrics").await.expect(200);
    ada.post("/admin/keys/revoke", &[("key", key.split('_').nth(1).unwrap())]).await.expect(303);
    with(&key).get("/metrics").await.expect(401);
}

#[tokio::test]
async fn a_client_sees_of_a_user_what_the_token_shows() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    let noor = app.user("noor", &["--attr", "entry_num=2023"]).await;
    let client = mira.try_register_client("wiki", json!([])).await.json();
    let path = format!("/api/v1/site/users/{}", noor.id());
    let site = app.browser();
    let basic = |id: &str, secret: &str| {
        site.request(reqwest::Method::GET, &path).basic_auth(id, Some(secret))
    };
    let id = client["client_id"].as_str().unwrap();
    let secret = client["client_secret"].as_str().unwrap();
    assert_eq!(site.send(basic(id, secret)).await.json(), noor.claims()["user"]);
    site.send(basic(id, "wrong")).await.expect(401);
    site.send(basic("other", secret)).await.expect(401);
    site.with_header("x-apikey", secret).get("/api/v1/site/users/noor").await.expect(404);
    let app_uri = "https://bot.elsewhere.example/back";
    let outside = mira
        .post_json(
            "/client/register",
            json!({"subdomain": "bot.elsewhere.example", "redirect_uris": [app_uri]}),
        )
        .await
        .json();
    let bot = site.with_header("x-apikey", outside["client_secret"].as_str().unwrap());
    bot.get(&path).await.expect(404);
    let request = format!(
        "client_id={}&redirect_uri={app_uri}&response_type=code&scope=openid+profile",
        outside["client_id"].as_str().unwrap()
    );
    noor.post(&format!("/oauth/consent?{request}"), &[]).await.expect(303);
    let seen = bot.get(&path).await.expect(200).json();
    assert_eq!(
        [&seen["username"], &seen["email"], &seen["roles"]],
        [&json!("noor"), &json!(""), &json!([])]
    );

    app.run(&["user", "disable", "noor"]).await;
    site.send(basic(id, secret)).await.expect(404);
}
