//! A user is sent on only to the club's own sites, and to the exact address.

use crate::support::*;

#[tokio::test]
async fn the_service_url_arrives_exactly_whether_encoded_or_raw() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let exact = "https://a.club.example/p?x=1&y=2";
    for query in [exact, "https%3A%2F%2Fa.club.example%2Fp%3Fx%3D1%26y%3D2"] {
        let path = format!("/login/?serviceURL={query}");
        mira.get(&path).await.leads_to(exact);
        app.browser().get(&path).await.says(r#"value="https://a.club.example/p?x=1&#38;y=2""#);
        app.browser()
            .post(&path, &[("email", &email("mira")), ("password", PASSWORD)])
            .await
            .leads_to(exact);
    }
}

#[tokio::test]
async fn foreign_sites_get_an_explanation_and_no_redirect() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    for foreign in [
        "https://club.example.other.test/",
        "https://otherclub.example/",
        "//other.test",
        "javascript:1",
    ] {
        mira.get(&format!("/login?serviceURL={foreign}")).await.expect(400).says("not registered");
        let form = [("email", "mira@example.org"), ("password", PASSWORD), ("serviceURL", foreign)];
        for path in ["/login", "/login/continue", "/register", "/forgot-password"] {
            mira.post(path, &form).await.expect(400).says("not registered");
        }
    }
    mira.register_client("wiki.partner.test", json!([])).await;
    mira.get("/login?serviceURL=https://wiki.partner.test/").await.expect(400).says("OIDC");
}
