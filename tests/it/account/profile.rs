//! Users edit their names, see their devices and download their data.

use crate::support::*;

#[tokio::test]
async fn users_edit_their_names_and_nothing_else() {
    let app = spawn_app().await;
    let mira = app.user("mira", &["--attr", "entry_num=2023CS1"]).await;
    let form = [
        ("firstname", "Mira"),
        ("lastname", "Sen"),
        ("entry_num", "x"),
        ("email", "x@example.org"),
    ];
    mira.post("/account/profile", &form).await.leads_to("/account");
    assert_eq!(mira.claims()["user"]["lastname"], "Sen");
    mira.get("/account")
        .await
        .says("2023CS1")
        .says("mira@example.org")
        .says("regular_user")
        .says("This device");
}

#[tokio::test]
async fn a_username_never_passes_to_someone_else() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let eve = app.user("eve", &[]).await;
    let rename = async |who: &Browser, name| {
        who.post("/account/profile", &[("firstname", "X"), ("username", name)]).await
    };
    rename(&eve, "MIRA").await.expect(400).says("taken");
    rename(&mira, "sen").await.expect(303);
    rename(&eve, "mira").await.expect(400);
    rename(&mira, "mira").await.expect(303);
    mira.post("/account/delete", &[("password", PASSWORD)]).await.expect(303);
    rename(&eve, "mira").await.expect(400);
    assert_ne!(app.user("mira", &[]).await.claims()["user"]["username"], "mira");
}

#[tokio::test]
async fn users_revoke_their_own_devices_only() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let phone = app.signed_in("mira").await;
    let tablet = app.signed_in("mira").await;
    let revoke_phone =
        format!("/account/sessions/{}/revoke", phone.claims()["sid"].as_str().unwrap());
    let eve = app.user("eve", &[]).await;
    eve.get("/account").await.lacks(&revoke_phone);
    eve.post(&revoke_phone, &[]).await.expect(404);
    phone.refresh().await.expect(200);

    mira.get("/account").await.says(&revoke_phone);
    mira.post(&revoke_phone, &[]).await.leads_to("/account");
    phone.refresh().await.expect(401);
    tablet.refresh().await.expect(200);
    mira.post("/account/sessions/revoke", &[]).await.leads_to("/login");
    tablet.refresh().await.expect(401);
    eve.refresh().await.expect(200);
}

#[tokio::test]
async fn the_download_holds_the_data_and_no_secret() {
    let app = spawn_app().await;
    let mira = app.user("mira", &["--attr", "entry_num=2023CS1"]).await;
    let data = mira.get("/account/export").await.expect(200).lacks("argon2").lacks("hash").json();
    assert_eq!(data["emails"], json!(["mira@example.org"]));
    assert_eq!(data["attributes"][0]["value"], "2023CS1");
    assert_eq!(data["devices"].as_array().unwrap().len(), 1);
}

#[tokio::test]
async fn deleting_takes_the_password_and_frees_the_address() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    let phone = app.signed_in("mira").await;
    let id = mira.id();
    mira.post("/account/delete", &[("password", "a guess")]).await.expect(400);
    mira.post("/account/delete", &[("password", PASSWORD)]).await.leads_to("/login");
    phone.refresh().await.expect(401);
    mira.login("mira", PASSWORD).await.expect(401);
    app.mail("mira", "was deleted").await;
    let again = app.user("mira", &[]).await;
    assert!(again.id() != id && !again.has_role("member").await);
}

#[tokio::test]
async fn deleting_leaves_no_site_and_no_server_without_an_owner() {
    let app = spawn_app().await;
    let ada = app.user("ada", &["--role", "admin"]).await;
    let form = [("password", PASSWORD)];
    ada.post("/account/delete", &form).await.expect(409).says("last administrator");
    let client = ada.register_client("wiki", json!([])).await;
    let bo = app.user("bo", &["--role", "admin"]).await;
    ada.post("/account/delete", &form).await.expect(409).says("only owner of wiki.club.example");
    ada.post(&format!("{client}/owners"), &[("owner", "bo")]).await.expect(303);
    ada.post("/account/delete", &form).await.expect(303);
    bo.post(&format!("{client}/owners/{}/remove", bo.id()), &[]).await.expect(409);
}
