//! A site's page says when the site last signed someone in.

use crate::forward_auth::ask;
use crate::oidc::Rp;
use crate::support::*;

const NOT_YET: &str = "has not seen this site sign anyone in yet";

/// Returns the time on the site's page.
async fn shown(app: &TestApp, owner: &Browser, site: &str) -> Option<String> {
    app.server.store_sightings().await.unwrap();
    let page = owner.get(site).await.expect(200);
    if page.body.contains(NOT_YET) {
        return None;
    }
    Some(capture(&page.body, r#"last signed someone in on <time datetime="([^"]+)""#))
}

#[tokio::test]
async fn every_way_of_asking_counts_for_a_user_and_none_for_a_stranger() {
    let app = spawn_with("compat = 'casi'").await;
    let mira = app.user("mira", &["--role", "dc_member"]).await;
    let noor = app.user("noor", &[]).await;
    let stranger = app.browser();
    stranger.set_cookie("token", "made.up.token");

    let site = mira.register_client("wiki", json!([])).await;
    let open = [("path", "/open"), ("access", "public")];
    mira.post(&format!("{site}/rules"), &open).await.expect(303);
    let bystander = mira.register_client("shop", json!([])).await;
    let ask_by = async |way: &str, visitor: &Browser| match way {
        "the sign-in page" => visitor.get("/login?serviceURL=https://wiki.club.example/a").await,
        "CASI's page" => {
            let linked = visitor.with_header("referer", "https://wiki.club.example/");
            linked.get("/user/login?serviceURL=/a").await
        }
        "the middleware" => {
            let site_id = site.trim_start_matches("/client/");
            visitor.with_header("x-lanyard-client", site_id).refresh().await
        }
        "a script" => {
            let script = visitor.with_header("origin", "https://wiki.club.example");
            script.post("/auth/refresh-token", &[]).await
        }
        _ => ask(visitor, "/open").await,
    };

    let mut last = None;
    for way in ["the sign-in page", "CASI's page", "the middleware", "a script", "a proxy"] {
        app.advance(5 * MINUTE);
        app.server.settle().await.unwrap();
        let writes = app.server.writes();
        ask_by(way, &stranger).await;
        app.server.store_sightings().await.unwrap();
        assert_eq!(app.server.writes(), writes, "{way}");
        assert_eq!(shown(&app, &mira, &site).await, last, "{way}");

        ask_by(way, &noor).await;
        let now = shown(&app, &mira, &site).await;
        assert!(now > last, "{way}");
        last = now;
    }
    assert_eq!(shown(&app, &mira, &bystander).await, None);
    mira.get(&site).await.lacks("noor");
    noor.get(&site).await.lacks("last signed");

    let rp = Rp::register(&mira, json!({})).await;
    let rp_page = format!("/client/{}", rp.id);
    rp.call("token", &[("grant_type", "client_credentials")]).await.expect(200);
    rp.authorize(&noor, &[]).await;
    assert_eq!(shown(&app, &mira, &rp_page).await, None, "no code was redeemed");
    rp.sign_in(&noor, &[]).await;
    let time = shown(&app, &mira, &rp_page).await.unwrap();

    let itself = app.browser().with_header("x-apikey", &rp.secret).get("/client/me").await;
    assert_eq!(itself.json()["last_sign_in"], time);
    let listed = app.keyed(&["clients:read"]).await.get("/api/v1/clients").await.json();
    let times = listed["items"].as_array().unwrap().iter().map(|site| site["last_sign_in"].clone());
    assert_eq!(json!(times.collect::<Vec<_>>()), json!([last, null, time]));
}

#[tokio::test]
async fn it_is_written_seldom_and_follows_its_site() {
    let mut app = spawn_app().await;
    let mira = app.member("mira").await;
    let site = mira.register_client("wiki", json!([])).await;
    let (second, second_base) = start(&app.settings).await.unwrap();
    let there = mira.at(&second_base);

    // The worker stores it by itself, and the other instance shows it.
    ask(&mira, "/").await.expect(200);
    eventually("the time", async || (!there.get(&site).await.body.contains(NOT_YET)).then_some(()))
        .await;
    let first = shown(&app, &mira, &site).await;

    app.advance(MINUTE);
    second.advance(MINUTE);
    let writes = app.server.writes() + second.writes();
    for _ in 0..10 {
        for (browser, server) in [(&mira, &app.server), (&there, &second)] {
            ask(browser, "/").await.expect(200);
            server.store_sightings().await.unwrap();
        }
    }
    assert_eq!(app.server.writes() + second.writes(), writes);
    drop(second);

    // After the pause it moves on. Its record holds the site and the time, and names nobody.
    app.advance(5 * MINUTE);
    ask(&mira, "/").await.expect(200);
    let later = shown(&app, &mira, &site).await;
    assert!(later > first);
    app.run(&["backup", "copy"]).await;
    let backup = std::fs::read_to_string(app.path("copy")).unwrap();
    let record = capture(&backup, r#""client_sign_ins","record":(.*)\}"#);
    let record: Value = serde_json::from_str(&record).unwrap();
    assert_eq!(record.as_object().unwrap().keys().collect::<Vec<_>>(), ["id", "at"]);

    app.move_by_backup().await;
    let mira = mira.at(&app.base);
    assert_eq!(shown(&app, &mira, &site).await, later);

    // A sign-in that is not stored yet must not bring it back.
    app.advance(5 * MINUTE);
    ask(&mira, "/").await.expect(200);
    mira.post(&format!("{site}/delete"), &[]).await.expect(303);
    app.server.store_sightings().await.unwrap();
    let left = app.server.purge_and_count().await.unwrap();
    assert!(left.iter().all(|(name, _)| *name != "client_sign_ins"), "{left:?}");
}
