//! When each user was last seen, and who has not been for a year.

use super::*;
use crate::account::merge::offer;
use crate::forward_auth::ask;
use crate::oidc::Rp;
use crate::released::Source;

async fn last_day(api: &Browser, name: &str) -> String {
    let user = api.get(&format!("/api/v1/users/{name}")).await.expect(200).json();
    user["last_seen_at"].as_str().map_or("none", |time| &time[..10]).to_owned()
}

#[tokio::test]
async fn whoever_stays_signed_in_is_seen_and_a_new_account_is_not_a_year_old() {
    let app = spawn_with("[sessions]\nremember_lifetime = '400d'").await;
    let api = app.keyed(&SCOPES).await;
    import(&app, ["never"]).await;
    app.user("left", &[]).await;
    let refreshing = app.member("refreshing").await;
    refreshing.register_client("wiki", json!([])).await;
    let proxied = app.user("proxied", &[]).await;
    let site = Rp::register(&refreshing, json!({"subdomain": "other"})).await;
    let at_site = app.user("atsite", &[]).await;
    let tokens = site.sign_in(&at_site, &[("scope", "openid offline_access")]).await;
    let mut refresh_token = tokens.get("refresh").to_owned();

    for _ in 0..13 {
        assert!(listed(&api, "unseen=true").await.is_empty());
        app.advance(29 * DAY);
        refreshing.refresh().await.expect(200);
        ask(&proxied, "/").await.expect(200);
        let reply = site.refresh(&refresh_token).await.expect(200).json();
        refresh_token = reply["refresh_token"].as_str().unwrap().to_owned();
    }
    api.post_json("/api/v1/users", json!({"email": email("new")})).await.expect(201);
    assert_eq!(listed(&api, "unseen=true").await, ["left", "never"]);
    for name in ["refreshing", "proxied", "atsite"] {
        assert_eq!(last_day(&api, name).await, app.day_in(0), "{name}");
    }
    assert_eq!(last_day(&api, "new").await, "none");

    let never = app.browser();
    app.sign_in_by_code(&never, "never").await.expect(303);
    assert_eq!(listed(&api, "unseen=true").await, ["left"]);
    let own = never.get("/account/export").await.json();
    assert!(own["last_seen_at"].as_str().unwrap().starts_with(&app.day_in(0)));
    api.get("/api/v1/export/users?q=never").await.says(&format!(",{}", app.day_in(0)));
}

#[tokio::test]
async fn only_the_first_sign_in_of_a_day_is_written() {
    let mut app = spawn_app().await;
    app.add_user("mira", &[]).await;
    let midnight = (app.server.now() / 86_400 + 1) * 86_400;
    app.restart_with_stopped_clock(midnight, "").await;
    let api = app.keyed(&SCOPES).await;
    let mut times = Vec::new();
    for _ in 0..3 {
        app.signed_in("mira").await;
        times.push(api.get("/api/v1/users/mira").await.json()["last_seen_at"].take());
        app.advance(13 * HOUR);
    }
    assert!(times[0] == times[1] && times[1] != times[2], "{times:?}");
}

#[tokio::test]
async fn a_merge_keeps_the_later_day() {
    let app = spawn_app().await;
    let api = app.keyed(&SCOPES).await;
    app.user("old", &[]).await;
    app.advance(400 * DAY);
    let new = app.browser();
    app.sign_in_by_code(&new, "new").await;
    new.post(&offer(&app, &new, "old").await, &[]).await.expect(303);
    assert_eq!(last_day(&api, &email("old")).await, app.day_in(0));
    assert!(listed(&api, "unseen=true").await.is_empty());
}

#[tokio::test]
async fn an_old_account_from_another_system_is_not_said_to_be_unused() {
    let app = spawn_app().await;
    app.run(&["import", "casi", &fixture("casi")]).await;
    let admin = app.admin("chair").await;
    admin.get("/admin/users?q=mira").await.says("None since");
    admin.get("/admin/users?unseen=true").await.says("Nobody matches");
}

#[tokio::test]
async fn the_upgrade_indexes_everyone_and_claims_only_what_is_known() {
    for source in Source::BOTH {
        let club = source.open().await;
        let api = club.api();
        let everyone = listed(&api, "").await;
        let mut by_status = 0;
        for status in ["active", "invited", "disabled"] {
            by_status += listed(&api, &format!("status={status}")).await.len();
        }
        assert_eq!(by_status, everyone.len());
        assert_eq!(last_day(&api, "ada").await, club.day_in(0));
        assert_eq!(last_day(&api, "ivan").await, "none");

        club.advance(364 * DAY);
        assert!(listed(&api, "unseen=true").await.is_empty());
        club.advance(2 * DAY);
        assert_eq!(listed(&api, "unseen=true").await, everyone);
    }
}
