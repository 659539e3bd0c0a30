//! After a merge, the id of the account that went leads to the one that stayed.

use crate::account::merge::offer;
use crate::support::*;

/// Merges `old` into a new account. Gives that account's browser.
async fn merge_into_new(app: &TestApp) -> Browser {
    let kept = app.user("kept", &[]).await;
    kept.post(&offer(app, &kept, "old").await, &[]).await.expect(303);
    kept
}

#[tokio::test]
async fn every_route_takes_a_former_id() {
    let app = spawn_app().await;
    let old_id = app.add_user("old", &[]).await;
    let owner = app.member("owner").await;
    let site =
        owner.register_client("wiki", json!([{"name": "editor", "granted_only": true}])).await;
    let role = owner.first_role(&site).await;
    let kept = merge_into_new(&app).await;
    let key = app.keyed(&["users:write", "roles:write", "clients:write"]).await;

    let change = json!({"attributes": [{"name": "year", "value": "2"}]});
    let user = key.call("PATCH", &format!("/api/v1/users/{old_id}"), change).await.expect(200);
    assert_eq!(user.json()["id"], kept.id());
    let found = key.get(&format!("/api/v1/users?q={old_id}")).await.json();
    assert_eq!(found["items"][0]["id"], kept.id());
    assert_eq!(app.run_json(&["user", "show", &old_id]).await["id"], kept.id());

    owner.post(&format!("{role}/grants"), &[("user", &old_id)]).await.expect(303);
    assert!(kept.has_role("editor").await);
    owner.post(&format!("{role}/grants/{old_id}/remove"), &[]).await.expect(303);
    assert!(!kept.has_role("editor").await);

    let owners = json!({"owners": ["owner", old_id]});
    key.call("PUT", "/api/v1/clients/wiki.club.example/owners", owners).await.expect(200);
    kept.get(&site).await.expect(200);
    owner.post(&format!("{site}/owners/{old_id}/remove"), &[]).await.expect(303);
    kept.get(&site).await.expect(403);
}

#[tokio::test]
async fn a_username_never_stands_in_for_an_id() {
    let app = spawn_app().await;
    let old_id = app.add_user("old", &[]).await;
    let deleted_id = app.add_user("deleted", &[]).await;
    app.run(&["user", "delete", "deleted"]).await;
    let kept = merge_into_new(&app).await;

    let stranger = app.user("stranger", &[]).await;
    for id in [&old_id, &old_id.to_uppercase(), &deleted_id, &kept.id()] {
        let profile = [("firstname", "Eve"), ("username", id)];
        stranger.post("/account/profile", &profile).await.expect(400).says("looks like");
    }
    let by_address = app.browser();
    app.sign_in_by_code(&by_address, &old_id).await;
    assert_ne!(by_address.claims()["user"]["username"], old_id);

    app.run(&["user", "grant", &old_id, "admin"]).await;
    app.fails(&["user", "grant", &deleted_id, "admin"], "No user has").await;
    assert!(kept.has_role("admin").await);
    assert!(!stranger.has_role("admin").await && !by_address.has_role("admin").await);
}

#[tokio::test]
async fn api_keys_events_and_old_usernames_follow_a_merge() {
    let app = spawn_app().await;
    let old = app.admin("old").await;
    let page = old.post("/admin/keys", &[("name", "sync"), ("audit:read", "true")]).await;
    let secret = capture(&page.body, r"(lanyard_\w+_[\w-]+)");
    let key = app.browser().with_header("authorization", &format!("Bearer {secret}"));
    old.post("/account/profile", &[("firstname", "Old"), ("username", "older")]).await.expect(303);
    let kept = merge_into_new(&app).await;

    kept.get("/account/activity").await.reads("You made the API key “sync”");
    let whole = key.get("/api/v1/audit?user=kept").await.expect(200).says("api_key.created").json();
    let mut paged = Vec::new();
    let mut after = String::new();
    loop {
        let path = format!("/api/v1/audit?user={}&limit=2&after={after}", old.id());
        let page = key.get(&path).await.json();
        paged.extend(page["items"].as_array().unwrap().clone());
        let Some(next) = page["next"].as_str() else { break };
        after = next.to_owned();
    }
    assert_eq!(json!(paged), whole["items"]);
    kept.post("/account/profile", &[("firstname", "Old"), ("username", "old")]).await.expect(303);
}
