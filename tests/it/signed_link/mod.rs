//! Signed links, by which a site asks a user to tell it who they are.
//! The example receiver, over HTTPS and with Python's own signatures, is in the browser tests.

use std::sync::Arc;

use actix_web::HttpResponse;
use aws_lc_rs::hmac;
use parking_lot::Mutex;

use crate::club::home;
use crate::support::upstream::{header, serve};
use crate::support::*;

fn sign(client: &Value, message: &str) -> String {
    hex::encode(hmac::sign(
        &hmac::Key::new(hmac::HMAC_SHA512, client["hmac_key"].as_str().unwrap().as_bytes()),
        message.as_bytes(),
    ))
}

pub fn link(client: &Value, callback: &str) -> String {
    let mut query = url::form_urlencoded::Serializer::new(format!(
        "client_id={}",
        client["client_id"].as_str().unwrap()
    ));
    let pairs = [
        ("third_party_app", "Chess bot"),
        ("privacy_link", "https://bot.test/privacy"),
        ("username", "<b>Zoé"),
        ("callback_url", callback),
    ];
    let query = query.extend_pairs(pairs).finish();
    format!("/api-link/auth/?{query}&signature={}", sign(client, &query))
}

type Calls = Arc<Mutex<Vec<(String, String)>>>;

/// It answers with the status in the path.
fn receiver() -> (String, Calls) {
    let calls = Calls::default();
    let seen = calls.clone();
    let base = serve(async move |request, body| {
        seen.lock().push((
            header(&request, "lanyard-signature").into(),
            String::from_utf8(body.into()).unwrap(),
        ));
        let Ok(status) = request.path()[1..].parse() else { return std::future::pending().await };
        HttpResponse::build(status).insert_header(("location", "/204")).finish()
    });
    (base.replace("127.0.0.1", "bot.localhost"), calls)
}

#[tokio::test]
async fn consent_posts_the_signed_user_and_each_answer_is_explained() {
    let app = spawn_with("[outbound]\nallow_private = ['127.0.0.1/32']\ntimeout = '3s'").await;
    let (mira, (base, calls)) = (app.member("mira").await, receiver());
    let client = mira.try_register_client("bot.localhost", json!([])).await.json();
    let site = app.browser().with_header("x-apikey", client["client_secret"].as_str().unwrap());
    assert_eq!(site.get("/client/me").await.lacks("hmac").json()["id"], client["client_id"]);
    mira.get("/client/me").await.expect(401);

    let good = link(&client, &format!("{base}/204"));
    assert!(
        app.browser()
            .get(&good)
            .await
            .header("location")
            .starts_with("/login?serviceURL=%2Fapi-link")
    );
    mira.get(&good).await.says("Chess bot").says("https://bot.test/privacy").says("&#60;b&#62;Zoé");
    mira.with_only(&["token", "rememberme"]).post(&good, &[]).await.leads_to("/login");
    mira.with_header("sec-fetch-site", "same-site").post(&good, &[]).await.expect(403);
    assert!(calls.lock().is_empty());
    mira.post(&good, &[]).await.expect(200).says("is linked");
    let (stamp, body) = calls.lock().pop().unwrap();
    let message = format!(
        "display_name=mira&profile_url=%2Faccount&profile_pict=%2Fstatic%2Flogo&id={}&nick_name=mira&first_name=mira&last_name=",
        mira.id()
    );
    assert_eq!(serde_json::from_str::<Value>(&body).unwrap()["signature"], sign(&client, &message));
    let time = capture(&stamp, r"^t=(\d+),");
    assert_eq!(
        stamp,
        format!("t={time},v1={}", sign(&client, &format!("{time}.{base}/204.{body}")))
    );

    for (path, meaning) in [
        ("403", "did not accept our signature"),
        ("404", "does not know the user"),
        ("307", "with an error"),
        ("hang", "not answer in time"),
    ] {
        mira.post(&link(&client, &format!("{base}/{path}")), &[]).await.expect(502).says(meaning);
    }
    assert_eq!(calls.lock().len(), 4);
}

#[tokio::test]
async fn the_path_of_a_picture_takes_the_place_of_the_logos() {
    let app = spawn_with("[outbound]\nallow_private = ['127.0.0.1/32']").await;
    let mira = app.member("mira").await;
    let (base, calls) = receiver();
    let client = mira.try_register_client("bot.localhost", json!([])).await.json();
    let path = home::set_picture(&mira, &home::png(1)).await;

    mira.post(&link(&client, &format!("{base}/204")), &[]).await.expect(200);
    let (_, body) = calls.lock().pop().unwrap();
    assert_eq!(serde_json::from_str::<Value>(&body).unwrap()["user"]["profile_pict"], path);
}

#[tokio::test]
async fn wrong_signatures_foreign_hosts_and_private_addresses_are_refused() {
    let app = spawn_app().await;
    let (mira, (base, calls)) = (app.member("mira").await, receiver());
    let client = mira.try_register_client("bot.localhost", json!([])).await.json();
    let good = link(&client, &format!("{base}/204"));
    for bad in [
        good.replace("Chess", "Go"),
        good[..good.len() - 1].to_owned(),
        good.replace("client_id=", "client_id=0"),
    ] {
        app.browser().get(&bad).await.expect(403);
        mira.post(&bad, &[]).await.expect(403);
    }
    for callback in [
        "https://other.localhost/",
        "http://bot.club.example/",
        "https://bot.localhost@other.localhost/",
    ] {
        mira.get(&link(&client, callback)).await.expect(400).says("callback_url");
    }
    mira.post(&good, &[]).await.expect(502).says("private network address");
    assert!(calls.lock().is_empty());

    let rotate = format!("/client/{}/hmac-key", client["client_id"].as_str().unwrap());
    app.member("noor").await.post_json(&rotate, json!({})).await.expect(403);
    let rotated = mira.post_json(&rotate, json!({})).await.json();
    mira.get(&good).await.expect(403);
    mira.get(&link(&rotated, &format!("{base}/204"))).await.expect(200);
}
