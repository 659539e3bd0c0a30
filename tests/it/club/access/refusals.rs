//! How forward-auth and OpenID Connect lead to the page. Real proxies are in the browser tests.

use super::*;
use crate::oidc::{CALLBACK, Rp};

#[tokio::test]
async fn a_proxy_leads_to_the_page_only_if_it_asks_to_and_only_for_a_page() {
    let club = Club::new().await;
    let script = club.noor.with_header("x-original-url", WANTED);
    let page = script.for_pages();
    for (route, status) in [("/auth/verify", 401), ("/auth/forward", 302)] {
        let asking = format!("{route}?ask_for_access=true");
        let reply = page.get(&asking).await.expect(status);
        assert_eq!(reply.header("location"), format!("{ORIGIN}{}", access(WANTED)));

        page.get(route).await.expect(403).says("this page is for: Holders of editor");
        script.get(&asking).await.expect(403);
        let elsewhere =
            club.noor.for_pages().with_header("x-original-url", "https://x.club.example/");
        elsewhere.get(&asking).await.expect(403);
    }
}

async fn forum(club: &Club) -> Rp {
    let roles = json!([{"name": "poster", "granted_only": true}]);
    Rp::register(&club.olga, json!({"roles": roles, "required_roles": ["poster"]})).await
}

#[tokio::test]
async fn a_site_outside_the_domain_is_asked_for_and_then_entered() {
    let club = Club::new().await;
    let forum = forum(&club).await;
    let noor = club.noor.for_pages();

    let refusal = noor.open(&forum.url(&[])).await.says("You need access to app.other.test");
    assert_eq!(refusal.reply.status, 403);
    let waiting =
        noor.submit(&refusal.form("Ask for access")).await.says("Your request is waiting");
    let request = club.app.mail("olga", "asks for access").await.link();
    club.olga.post(&format!("{request}/approve"), &[]).await.expect(303);

    noor.open(&waiting.url).await.says("Allow app.other.test?");
    // The site is new to her, so a mere link does not send her there.
    let link = club.app.mail("noor", "approved").await.link();
    noor.get(&link).await.expect(200).says(r#"href="https://app.other.test/""#);
    forum.sign_in(&noor, &[]).await;
    noor.get(&link).await.leads_to("https://app.other.test/");
}

#[tokio::test]
async fn a_trusted_site_still_gets_its_access_denied() {
    let club = Club::new().await;
    let forum = forum(&club).await;
    let key = club.app.keyed(&["clients:write"]).await;
    let trust = format!("/api/v1/clients/{}/trusted", forum.id);
    assert!(key.call("PUT", &trust, json!({"trusted": true})).await.status < 300);
    let noor = club.noor.for_pages();

    let page = noor.open(&forum.url(&[])).await.says("Ask for access");
    assert!(page.url.starts_with("/access?"), "{}", page.url);
    let back = noor.submit(&page.form("Back to app.other.test")).await.url;
    assert!(back.starts_with(CALLBACK) && back.contains("error=access_denied"), "{back}");
    assert!(back.contains("state=s"), "{back}");

    assert_eq!(forum.authorize(&noor, &[("prompt", "none")]).await["error"], "access_denied");
    assert_eq!(forum.authorize(&club.noor, &[]).await["error"], "access_denied");
}

#[tokio::test]
async fn a_device_code_leads_to_the_page_too() {
    let club = Club::new().await;
    let device = forum(&club).await.call("device", &[("scope", "openid")]).await.expect(200).json();
    let code = [("user_code", device["user_code"].as_str().unwrap())];
    club.noor.post("/device", &code).await.expect(403).says("Ask for access").says("poster");
}
