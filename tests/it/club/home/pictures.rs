//! Who gets a picture or an icon, and when it goes.

use super::{download, picture_on, png, register, set_picture, stored_pictures, upload};
use crate::oidc::Rp;
use crate::support::*;

#[tokio::test]
async fn a_picture_replaces_the_initials_and_its_address_goes_with_it() {
    let app = spawn_app().await;
    let mira = app.user("mira", &["--firstname", "Mira", "--lastname", "Sen"]).await;
    let admin = app.admin("admin").await;
    mira.get("/").await.says(">MS<");

    let first = set_picture(&mira, &png(1)).await;
    assert!(!first.contains(&mira.id()));
    mira.get("/").await.says(&first).lacks(">MS<");
    admin.get("/admin/users").await.says(&first);
    admin.get("/admin/users/mira").await.says(&first);
    let served = app.browser().get(&first).await.expect(200);
    assert_eq!(served.header("content-type"), "image/jpeg");
    assert_eq!(served.header("cross-origin-resource-policy"), "cross-origin");
    assert!(served.header("cache-control").starts_with("public, max-age="));
    assert_eq!(served.header("set-cookie"), "");

    let second = set_picture(&mira, &png(200)).await;
    assert_eq!(app.browser().get(&first).await.expect(404).header("cache-control"), "no-store");
    let removal = mira.open("/account/picture").await.form("Remove picture");
    mira.submit(&removal).await.says(">MS<");
    mira.post(&removal.action, &[]).await.expect(303);
    app.browser().get(&second).await.expect(404);
    assert_eq!(stored_pictures(&app).await, 0);
    mira.get("/account/export").await.says("picture.set").says("picture.removed");
}

#[tokio::test]
async fn an_admin_removes_a_picture_and_the_user_is_told() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let admin = app.admin("admin").await;
    let route = "/api/v1/users/mira/picture";

    let path = set_picture(&mira, &png(1)).await;
    app.keyed(&["users:read"]).await.call("DELETE", route, json!({})).await.expect(403);
    assert_eq!(app.run_json(&["user", "show", "mira"]).await["picture"], path);
    admin.submit(&admin.open("/admin/users/mira").await.form("Remove picture")).await;
    app.mail("mira", "picture was removed").await;
    mira.get(&path).await.expect(404);

    let path = set_picture(&mira, &png(1)).await;
    app.keyed(&["users:write"]).await.call("DELETE", route, json!({})).await.expect(204);
    mira.get(&path).await.expect(404);

    let path = set_picture(&mira, &png(1)).await;
    app.run(&["user", "remove-picture", "mira"]).await;
    mira.get(&path).await.expect(404);
}

#[tokio::test]
async fn a_site_gets_the_picture_with_the_profile_scope_only() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    let site = Rp::register(&mira, json!({})).await;
    let profile = [("scope", "openid profile")];
    assert!(site.sign_in(&mira, &profile).await.id().get("picture").is_none());

    let path = set_picture(&mira, &png(1)).await;
    assert_eq!(site.sign_in(&mira, &profile).await.id()["picture"], format!("{ORIGIN}{path}"));
    assert!(site.sign_in(&mira, &[]).await.id().get("picture").is_none());
    mira.get("/.well-known/openid-configuration").await.says(r#""picture""#);
}

#[tokio::test]
async fn a_merge_keeps_one_picture_and_a_deletion_none() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let mut paths = Vec::new();
    for name in ["first", "second"] {
        paths.push(set_picture(&app.user(name, &[]).await, &png(1)).await);
        let offer = app.add_email(&mira, name).await.expect(303);
        let page = offer.header("location");
        mira.post(page, &[("keep", &mira.id())]).await.expect(303);
    }
    assert_eq!(picture_on(&mira, "/account").await, paths[0]);
    download(&app, &paths[0]).await;
    mira.get(&paths[1]).await.expect(404);

    app.run(&["user", "disable", "mira"]).await;
    download(&app, &paths[0]).await;
    app.run(&["user", "delete", "mira"]).await;
    app.browser().get(&paths[0]).await.expect(404);
    assert_eq!(stored_pictures(&app).await, 0);
}

#[tokio::test]
async fn a_picture_is_in_the_export_the_backup_and_on_another_instance() {
    let mut app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let path = set_picture(&mira, &png(1)).await;
    let (bytes, _) = download(&app, &path).await;
    let encoded = base64::Engine::encode(&base64::engine::general_purpose::STANDARD, &bytes);
    let export = mira.get("/account/export").await.json();
    assert_eq!(export["picture"], format!("data:image/jpeg;base64,{encoded}"));

    let (_other, base) = start(&app.settings).await.unwrap();
    Browser::new(&base).get(&path).await.expect(200);

    app.move_by_backup().await;
    assert_eq!(download(&app, &path).await.0, bytes);
}

#[tokio::test]
async fn only_an_owner_sets_an_icon_and_it_goes_with_the_site() {
    let app = spawn_app().await;
    let owner = app.member("owner").await;
    let other = app.member("other").await;
    let site = register(&owner, json!({"subdomain": "wiki"})).await;
    let icon = format!("{site}/icon");

    upload(&other, &icon, &png(1)).await.expect(403);
    upload(&owner, &icon, b"<svg/>").await.expect(400).says("SVG drawing").says("Upload icon");
    // Larger than any other form may be.
    let padded = [png(1), vec![0; 100_000]].concat();
    upload(&owner, &icon, &padded).await.leads_to(&format!("{site}/tile"));
    let first = picture_on(&other, "/").await;
    download(&app, &first).await;

    upload(&owner, &icon, &png(200)).await.expect(303);
    other.get(&first).await.expect(404);
    owner.post(&format!("{icon}/remove"), &[]).await.expect(303);
    other.get("/").await.says(">W<");
    assert_eq!(stored_pictures(&app).await, 0);

    upload(&owner, &icon, &png(1)).await.expect(303);
    owner.post(&format!("{site}/delete"), &[]).await.expect(303);
    assert_eq!(stored_pictures(&app).await, 0);
}

#[tokio::test]
async fn making_someone_an_owner_does_not_give_away_their_picture() {
    let app = spawn_app().await;
    let picture = set_picture(&app.user("zoe", &[]).await, &png(1)).await;
    let eve = app.member("eve").await;
    let site = register(&eve, json!({"subdomain": "wiki"})).await;

    eve.post(&format!("{site}/owners"), &[("owner", "zoe")]).await.expect(303);
    eve.get(&site).await.says("zoe").lacks(&picture);
}
