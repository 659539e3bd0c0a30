//! Members register sites, and owners manage them.

use futures_util::future::join_all;

use crate::support::*;

pub fn role(name: &str) -> Value {
    json!({"name": name, "filter": {"email": "@example\\.org$"}})
}

#[tokio::test]
async fn only_members_register_and_the_secret_is_shown_once() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    let eve = app.user("eve", &[]).await;
    app.browser().get("/client/register").await.leads_to("/login?serviceURL=%2Fclient%2Fregister");
    eve.get("/client/register").await.expect(403);
    eve.try_register_client("yearbook", json!([])).await.expect(403);
    eve.post("/client/register", &[("try", "true")]).await.expect(403);

    let created = mira
        .try_register_client("Yearbook", json!([role("final_year"), role("b")]))
        .await
        .expect(201)
        .json();
    let [id, secret, env] =
        ["client_id", "client_secret", "env"].map(|key| created[key].as_str().unwrap());
    for line in [
        format!("LANYARD_CLIENT_ID={id}"),
        format!("LANYARD_CLIENT_SECRET={secret}"),
        format!("LANYARD_REFRESH_URL={ORIGIN}/refresh-token"),
        "LANYARD_UNIVERSAL_ROLES=regular_user,member,admin".into(),
        "LANYARD_CUSTOM_ROLES=final_year,b".into(),
        format!("LANYARD_PUBLIC_KEY={:?}", mira.get("/public-key").await.body.trim()),
    ] {
        assert!(env.lines().any(|found| found == line), "{line} in {env}");
    }
    mira.get("/client").await.says("yearbook.club.example");
    eve.get("/client").await.lacks("yearbook");
    mira.get(&format!("/client/{id}")).await.expect(200).lacks(secret);
    let rotated = mira
        .post_json(&format!("/client/{id}/secret"), json!({}))
        .await
        .expect(200)
        .lacks(secret)
        .json();
    assert_eq!(rotated["client_secret"].as_str().unwrap().len(), secret.len());
}

#[tokio::test]
async fn a_clash_is_refused_and_leaves_nothing_behind() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    mira.register_client("wiki", json!([role("editor")])).await;
    for (subdomain, second_role, status, field) in [
        ("shop", "EDITOR", 409, "roles.1.name"),
        ("shop", "Admin", 400, "roles.1.name"),
        ("shop", "Buyer", 400, "roles.1.name"),
        ("shop", "admin,x", 400, "roles.1.name"),
        ("WIKI.club.example", "seller", 409, "subdomain"),
        ("auth", "seller", 400, "subdomain"),
        ("https://shop", "seller", 400, "subdomain"),
    ] {
        let reply = mira
            .try_register_client(subdomain, json!([role("buyer"), role(second_role)]))
            .await
            .expect(status);
        assert!(reply.json()["fields"][field].is_string(), "{}", reply.body);
    }
    assert_eq!(mira.roles().await, ["regular_user", "member", "editor"]);
    mira.register_client("shop", json!([role("buyer"), role("seller")])).await;
}

#[tokio::test]
async fn a_race_for_a_role_name_has_one_winner() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    let (_other, other_base) = start(&app.settings).await.unwrap();
    let attempts = (0..10).map(async |i| {
        let (base, name) = if i % 2 == 0 { (&app.base, "prize") } else { (&other_base, "PRIZE") };
        mira.at(base)
            .try_register_client(&format!("site{i}"), json!([role(&format!("own{i}")), role(name)]))
            .await
            .status
    });
    let mut statuses = join_all(attempts).await;
    statuses.sort();
    assert_eq!(statuses, [201, 409, 409, 409, 409, 409, 409, 409, 409, 409]);
    assert_eq!(mira.get("/client").await.body.matches(".club.example").count(), 1);
    eventually("the winner's two roles", async || (mira.roles().await.len() == 4).then_some(()))
        .await;
}

#[tokio::test]
async fn nobody_but_an_owner_manages_a_client() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    let client =
        mira.register_client("wiki", json!([{"name": "editor", "granted_only": true}])).await;
    let role = mira.first_role(&client).await;
    mira.post(&format!("{role}/grants"), &[("user", "mira")]).await.expect(303);
    let form = [
        ("subdomain", "mine"),
        ("owner", "eve"),
        ("user", "eve"),
        ("roles.0.name", "editor"),
        ("roles.0.granted_only", "true"),
    ];
    let eve = app.member("eve").await;
    for outsider in [&eve, &app.user("ada", &["--role", "admin"]).await] {
        for path in [&client, &role, &format!("{client}/roles")] {
            outsider.get(path).await.expect(403);
            outsider.post(path, &form).await.expect(403);
        }
        for action in ["secret", "owners", &format!("owners/{}/remove", mira.id()), "delete"] {
            outsider.post(&format!("{client}/{action}"), &form).await.expect(403);
        }
        for action in ["grants", &format!("grants/{}/remove", mira.id()), "delete"] {
            outsider.post(&format!("{role}/{action}"), &form).await.expect(403);
        }
    }
    // Owning some client opens no other role.
    let own = eve.register_client("shop", json!([])).await;
    for path in [role.replace(&client, &own), format!("{own}/roles/admin")] {
        eve.post(&format!("{path}/grants"), &form).await.expect(404);
        eve.post(&path, &[("roles.0.name", "x"), ("roles.0.granted_only", "true")])
            .await
            .expect(404);
    }
    assert_eq!(eve.roles().await, ["regular_user", "member"]);
}

#[tokio::test]
async fn a_co_owner_manages_the_client_until_removed() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    let ravi = app.user("ravi", &[]).await;
    let client = mira.register_client("wiki", json!([])).await;
    mira.register_client("shop", json!([])).await;
    mira.post(&format!("{client}/owners"), &[("owner", "nobody")])
        .await
        .expect(400)
        .says("No account");
    mira.post(&format!("{client}/owners"), &[("owner", "Ravi@example.org")])
        .await
        .leads_to(&client);
    ravi.post(&client, &[("subdomain", "wiki"), ("description", "Our <notes>")])
        .await
        .leads_to(&client);
    ravi.post(&client, &[("subdomain", "docs")]).await.expect(403);
    mira.post(&client, &[("subdomain", "shop")]).await.expect(409).says("already registered");
    mira.get(&client).await.says("Our &#60;notes&#62;");
    mira.post(&format!("{client}/owners/{}/remove", ravi.id()), &[]).await.leads_to(&client);
    ravi.get(&client).await.expect(403);
}

#[tokio::test]
async fn deleting_a_client_frees_its_names_and_ends_its_roles() {
    let app = spawn_with("[limits]\nclients_per_member = 1").await;
    let mira = app.member("mira").await;
    let client = mira.register_client("wiki", json!([role("editor")])).await;
    mira.try_register_client("shop", json!([])).await.expect(409).says("at most 1");
    mira.post(&format!("{client}/delete"), &[]).await.leads_to("/client");
    assert!(!mira.has_role("editor").await);
    mira.register_client("wiki", json!([role("editor")])).await;
}
