//! Rotating and revoking the keys that sign tokens.

use crate::support::*;

fn kid(browser: &Browser) -> String {
    jsonwebtoken::decode_header(browser.cookie("token").unwrap()).unwrap().kid.unwrap()
}

async fn published(browser: &Browser) -> Vec<String> {
    let set = browser.get("/.well-known/jwks.json").await.json();
    set["keys"]
        .as_array()
        .unwrap()
        .iter()
        .map(|key| key["kid"].as_str().unwrap().to_owned())
        .collect()
}

#[tokio::test]
async fn a_new_key_is_published_first_and_the_old_one_outlives_its_tokens() {
    let app = spawn_app().await;
    let mira = app.member("mira").await.with_only(&["token", "__Host-lanyard"]);
    mira.register_client("wiki", json!([])).await;
    let old = kid(&mira);
    let said = app.run(&["keys", "rotate"]).await;
    assert!(said.contains("pins the public key") && said.contains("wiki.club.example"), "{said}");
    app.fails(&["keys", "rotate"], "another key is waiting").await;
    let new = eventually("the new key", async || published(&mira).await.get(1).cloned()).await;
    app.advance(8 * MINUTE);
    mira.refresh().await.expect(200);
    assert_eq!(kid(&mira), old);
    app.advance(10 * MINUTE);
    mira.refresh().await.expect(200);
    assert_eq!((kid(&mira), published(&mira).await), (new.clone(), vec![old, new.clone()]));
    assert!(said.contains(&mira.get("/public-key").await.body));
    app.advance(9 * MINUTE);
    assert_eq!(published(&mira).await, [new]);
    mira.refresh().await.expect(200);
    start(&app.settings).await.unwrap();
}

#[tokio::test]
async fn a_revoked_key_ends_its_tokens() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    app.run(&["keys", "rotate", "--after", "5s", "--revoke-old"]).await;
    app.fails(&["keys", "reset", "--yes"], "was rotated out").await;
    app.advance(MINUTE);
    until_status(401, async || mira.with_only(&["token"]).refresh().await).await;
    mira.refresh().await.expect(200);
}

#[tokio::test]
async fn an_instance_with_other_keys_does_not_start() {
    let app = spawn_app().await;
    let other = spawn_app().await;
    let refusal = async |keys: &std::path::Path| {
        let settings =
            app.settings.replace(app.path("keys").to_str().unwrap(), keys.to_str().unwrap());
        let cause = format!("{:#}", start(&settings).await.err().expect("it started"));
        assert!(cause.contains("differ from the installation's"), "{cause}");
    };
    refusal(&app.path("empty")).await;
    assert!(!app.path("empty").exists());
    refusal(&other.path("keys")).await;
    std::fs::write(app.path("keys/signing.pem"), lanyard::testing::signing_pem().unwrap()).unwrap();
    refusal(&app.path("keys")).await;
    app.fails(&["doctor"], "checks failed").await;
    app.run(&["keys", "reset", "--yes"]).await;
    start(&app.settings).await.unwrap();
}

#[tokio::test]
async fn an_operators_key_that_is_added_later_takes_over() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await.with_only(&["token"]);
    std::fs::write(app.path("keys/private.pem"), lanyard::testing::signing_pem().unwrap()).unwrap();
    let (_restarted, base) = start(&app.settings).await.unwrap();
    let there = mira.at(&base);
    there.refresh().await.expect(200);
    assert_ne!(kid(&there), kid(&mira));
}
