//! The user's roles on the home page, in plain words.

use super::{home_with, register};
use crate::support::*;

#[tokio::test]
async fn a_filter_is_explained_by_the_address_or_attribute_that_it_matched() {
    let app = spawn_app().await;
    app.run(&["role", "save", "student", "--filter", r"email=@uni\.example$"]).await;
    let mira = app.user("mira", &["--attr", "study_year=3"]).await;
    app.run(&["role", "save", "finalist", "--filter", "study_year=^3$"]).await;
    app.run(&["user", "email", "add", "mira", "mira@uni.example"]).await;

    let home = home_with(&mira, "Because of your study year.").await;
    home.says("Because of your uni.example address.").lacks("regular_user").lacks("filter");
    app.keyed(&["roles:read"]).await.get("/api/v1/users/mira/roles").await.says("filter matches");
}

#[tokio::test]
async fn a_term_is_shown_before_and_while_it_runs() {
    let mut app = spawn_app().await;
    let new_year_2040 = 2_208_988_800;
    app.restart_with_stopped_clock(new_year_2040, "").await;
    app.add_user("mira", &[]).await;
    let api = app.keyed(&["roles:write"]).await;
    api.call("PUT", "/api/v1/roles/chair", json!({})).await.expect(200);
    let term = json!({"from": "2040-02-01", "until": "2040-05-31"});
    api.call("PUT", "/api/v1/users/mira/roles/chair", term).await.expect(204);

    let home = async || app.signed_in("mira").await.get("/").await;
    home().await.says("chair").says("From 1 Feb 2040 until 31 May 2040");
    app.advance(40 * DAY);
    home().await.says(r#"class="tag">Until 31 May 2040"#);
    app.advance(100 * DAY);
    home().await.says(r#"class="tag warn">Until 31 May 2040"#);
    app.advance(20 * DAY);
    home().await.says("Ended on 31 May 2040");
    app.advance(30 * DAY);
    home().await.says("You have no roles yet");
}

#[tokio::test]
async fn a_site_that_is_not_listed_cannot_write_on_the_page_with_a_filter() {
    let app = spawn_app().await;
    let owner = app.member("owner").await;
    let mira = app.user("mira", &[]).await;
    for (host, role) in [("wiki", "reader"), ("spam.other.test", "buy_now")] {
        let roles = json!([{"name": role, "filter": {"email": "^mira@"}}]);
        register(&owner, json!({"subdomain": host, "roles": roles})).await;
    }
    assert!(mira.has_role("reader").await);
    mira.get("/").await.says("reader").says("at wiki.club.example").lacks("buy_now");
}
