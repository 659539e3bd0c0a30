//! A site's name and start address, which must not let it pass for another site.

use super::register;
use crate::oidc::Rp;
use crate::support::*;

fn login_for(target: &str) -> String {
    let encoded: String = url::form_urlencoded::byte_serialize(target.as_bytes()).collect();
    format!("/login?serviceURL={encoded}")
}

#[tokio::test]
async fn a_site_is_named_when_it_is_registered_and_the_name_comes_with_its_host() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    let form = mira.open("/client/register").await.form("Register site");
    let form = form.with("subdomain", "wiki").with("name", "<b>Wi\u{202e}ki");
    mira.submit(&form).await.reply.expect(200);

    let name = "<bdi>&#60;b&#62;Wiki</bdi></strong>";
    mira.get("/").await.says(name).says(">wiki.club.example<");
    let login = app.browser().get(&login_for("https://wiki.club.example/a")).await;
    login.says(&format!("{name} at wiki.club.example"));
}

#[tokio::test]
async fn a_link_cannot_borrow_a_sites_name_for_another_address() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    let forum = Rp::register(&mira, json!({"name": "The forum"})).await;

    let genuine = forum.url(&[]);
    app.browser().get(&login_for(&genuine)).await.says("The forum").says("at app.other.test");
    mira.get(&genuine).await.says("The forum").says("Allow app.other.test?");

    let borrowed = forum.url(&[("redirect_uri", "https://elsewhere.test/")]);
    app.browser().get(&login_for(&borrowed)).await.expect(200).lacks("The forum");
}

#[tokio::test]
async fn what_would_mislead_is_refused_and_nothing_typed_is_lost() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    let site = register(&mira, json!({"subdomain": "wiki", "name": "Old"})).await;
    let form = mira.open(&format!("{site}/tile")).await.form("Save").with("description", "Typed");

    for (field, typed, problem) in [
        ("name", "pay.club.example", "Leave club.example out"),
        ("name", &"a".repeat(41), "at most 40 characters"),
        ("start_url", "https://pay.club.example/", "an address on wiki.club.example"),
        ("start_url", "https://wiki.club.example@other.test/", "an address on wiki.club.example"),
        ("start_url", "javascript://wiki.club.example/", "an address on wiki.club.example"),
    ] {
        let page = mira.submit(&form.clone().with(field, typed)).await.says(problem);
        assert_eq!(page.form("Save").value(field), typed);
        assert_eq!(page.form("Save").value("description"), "Typed");
    }
    mira.get("/").await.says("Old").lacks("Typed");
}

#[tokio::test]
async fn the_start_address_follows_a_site_to_its_new_host() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    let wiki =
        json!({"subdomain": "wiki", "name": "Notes", "start_url": "wiki.club.example:8443/a"});
    let site = register(&mira, wiki).await;

    mira.post(&site, &[("subdomain", "notes")]).await.expect(303);
    let home = mira.get("/").await.says("Notes").says("https://notes.club.example:8443/a");
    home.lacks("wiki.club.example");
}
