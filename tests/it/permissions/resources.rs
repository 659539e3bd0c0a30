//! Who may do what with a site's resources.

use std::collections::BTreeMap;

use crate::support::*;

const PUBLISHER: &str = "/publisher";
const WORLD: &str = "/publisher/worlds/world";
const ARTICLE: &str = "/publisher/worlds/world/articles/one";

async fn site(app: &TestApp, owner: &Browser, name: &str, roles: Value) -> Browser {
    app.browser().with_header(
        "x-apikey",
        owner.try_register_client(name, roles).await.json()["client_secret"].as_str().unwrap(),
    )
}

async fn check(site: &Browser, user: &str, action: &str, path: &str) -> Value {
    site.post_json("/api/v1/site/check", json!({"user": user, "action": action, "path": path}))
        .await
        .expect(200)
        .json()
}

/// Each level has an editor (E) and a reader (R): of the publisher (P), world (W) or article (A).
#[tokio::test]
async fn who_may_do_what_at_a_publisher() {
    let app = spawn_app().await;
    let admin = app.admin("ada").await;
    let site = site(&app, &admin, "lore", json!([])).await;
    let mut ids =
        BTreeMap::from([("admin".to_owned(), json!(admin.id())), ("visitor".into(), Value::Null)]);
    ids.insert("user".into(), app.add_user("user", &[]).await.into());
    for (letter, path) in [("P", PUBLISHER), ("W", WORLD), ("A", ARTICLE)] {
        for (kind, level) in [("E", "editor"), ("R", "reader")] {
            let id = app.add_user(&format!("{letter}{kind}"), &[]).await;
            site.call(
                "PUT",
                "/api/v1/site/grants",
                json!({"path": path, "user": id, "level": level}),
            )
            .await
            .expect(204);
            ids.insert(format!("{letter}{kind}"), id.into());
        }
    }
    let users = "AE AR PE PR WE WR admin user";
    let all = "AE AR PE PR WE WR admin user visitor";
    let sibling = &format!("{WORLD}/articles/two");
    let loose = "/publisher/articles/x";
    let future = json!({"state": "published", "publish_at": "2999-01-01T00:00:00Z"});
    for (action, path, facts, allowed) in [
        ("read", ARTICLE, json!({"state": "draft"}), "AE AR PE PR WE WR admin"),
        ("read", ARTICLE, json!({"state": "archived"}), "AE AR PE PR WE WR admin"),
        ("update", ARTICLE, json!({"state": "published"}), "AE PE WE admin"),
        ("delete", ARTICLE, json!({}), "AE PE WE admin"),
        ("create", sibling, json!({"closed": true}), "PE WE admin"),
        ("create", sibling, json!({}), users),
        ("read", sibling, json!({"state": "published"}), all),
        ("read", sibling, json!({"state": "private"}), "PE PR WE WR admin"),
        ("list", sibling, json!({"state": "published"}), all),
        ("list", sibling, json!({"state": "draft"}), "PE PR WE WR admin"),
        ("list", sibling, future, "PE PR WE WR admin"),
        ("list", sibling, json!({"state": "archived"}), "PE WE admin"),
        ("list", loose, json!({"state": "draft"}), "PE PR admin"),
        ("read", WORLD, json!({"state": "draft"}), "PE PR WE WR admin"),
        ("read", WORLD, json!({"state": "published"}), all),
        ("update", WORLD, json!({}), "PE WE admin"),
        ("create", "/publisher/worlds/new", json!({"closed": true}), "PE admin"),
        ("update", "/publisher2", json!({}), "admin"),
    ] {
        let question = |user: &Value| {
            let mut question = facts.clone();
            (question["user"], question["action"], question["path"]) =
                (user.clone(), action.into(), path.into());
            question
        };
        let reply = site
            .post_json(
                "/api/v1/site/checks",
                json!({"checks": ids.values().map(question).collect::<Vec<_>>()}),
            )
            .await
            .json();
        let names = ids
            .keys()
            .zip(reply["results"].as_array().unwrap())
            .filter(|(_, result)| result["allowed"] == true);
        assert_eq!(
            names.map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(" "),
            allowed,
            "{action} {path} {facts}"
        );
    }
    let grant = json!({"path": WORLD, "user": ids["WE"], "level": "editor"});
    assert_eq!(
        check(&site, ids["WE"].as_str().unwrap(), "update", ARTICLE).await,
        json!({"allowed": true, "rule": "editor", "grant": grant})
    );
}

#[tokio::test]
async fn a_creator_edits_and_one_client_never_sees_anothers_grants() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    let noor = app.add_user("noor", &[]).await;
    let own =
        site(&app, &mira, "lore", json!([{"name": "staff", "filter": {"email": "^mira@"}}])).await;
    let other = site(&app, &mira, "other", json!([])).await;
    let create = async |path: &str, creator: &str, closed: bool| {
        own.post_json(
            "/api/v1/site/resources",
            json!({"path": path, "creator": creator, "closed": closed}),
        )
        .await
    };
    create(WORLD, &noor, true).await.expect(403);
    create(WORLD, &noor, false).await.expect(204);
    create(WORLD, &noor, false).await.expect(204);
    create(WORLD, &mira.id(), false).await.expect(409);
    create(PUBLISHER, &mira.id(), false).await.expect(409);
    create("/a/../b", &noor, false).await.expect(400);
    let by_role = json!({"path": "/", "role": "staff", "level": "reader"});
    own.call("PUT", "/api/v1/site/grants", by_role.clone()).await.expect(204);
    assert_eq!(check(&own, &mira.id(), "read", ARTICLE).await["grant"], by_role);

    other.call("PUT", "/api/v1/site/grants", by_role).await.expect(400);
    assert_eq!(other.get("/api/v1/site/grants").await.json()["items"], json!([]));
    assert_eq!(check(&other, &noor, "update", ARTICLE).await["rule"], "needs_editor");
    other.call("DELETE", "/api/v1/site/resources?path=/", json!({})).await.expect(204);
    assert_eq!(check(&own, &noor, "update", ARTICLE).await["allowed"], true);

    app.run(&["user", "disable", "noor"]).await;
    assert_eq!(check(&own, &noor, "update", ARTICLE).await["allowed"], false);
    own.call("DELETE", "/api/v1/site/resources?path=/publisher", json!({})).await.expect(204);
    own.call("PUT", "/api/v1/site/grants", json!({"path": "/", "role": "staff", "level": null}))
        .await
        .expect(204);
    assert_eq!(own.get("/api/v1/site/grants").await.json()["items"], json!([]));
}
