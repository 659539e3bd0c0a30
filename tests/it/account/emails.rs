//! Users add, promote and remove their addresses.

use crate::support::*;

#[tokio::test]
async fn a_user_adds_promotes_and_removes_addresses() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let asked = mira.post("/account/emails", &[("email", &email("work"))]).await;
    app.browser().login("work", PASSWORD).await.expect(401);
    mira.post("/account/emails/primary", &[("address", &email("work"))]).await.expect(404);
    app.type_code(&mira, "work", asked).await.leads_to("/account/sign-in");
    app.mail("mira", "address was added").await;
    assert_eq!(app.signed_in("work").await.claims()["user"]["email"], "mira@example.org");

    app.browser().post("/forgot-password", &[("email", &email("mira"))]).await;
    let reset = app.mail("mira", "Reset").await.link();
    mira.post("/account/emails/remove", &[("address", &email("mira"))])
        .await
        .expect(409)
        .says("primary first");
    mira.post("/account/emails/primary", &[("address", &email("work"))]).await.expect(303);
    assert_eq!(
        mira.refresh().await.json()["user"]["linked_emails"],
        json!([email("work"), email("mira")])
    );
    mira.post("/account/emails/remove", &[("address", &email("mira"))]).await.expect(303);
    app.mail("mira", "address was removed").await;
    app.browser().login("mira", PASSWORD).await.expect(401);
    app.browser().get(&reset).await.expect(410);
}

#[tokio::test]
async fn the_owner_of_an_address_cannot_be_tricked_into_giving_it_away() {
    let app = spawn_app().await;
    let eve = app.user("eve", &[]).await;
    let mira = app.user("mira", &[]).await;
    eve.post("/account/emails", &[("email", &email("mira"))]).await.expect(303);
    let link = app.mail("mira", "code").await.link();
    for victim in [&mira, &app.browser()] {
        victim.post(&link, &[]).await.expect(403);
    }
    assert_eq!(eve.refresh().await.json()["user"]["linked_emails"], json!([email("eve")]));
}

#[tokio::test]
async fn sensitive_changes_need_a_recent_sign_in() {
    let (app, _upstream) = upstream::spawn(&["github"], "").await;
    let mira = app.browser();
    app.sign_in_by_code(&mira, "mira").await;
    let session = mira.claims()["sid"].clone();
    app.advance(10 * MINUTE);
    let form =
        [("email", "x@example.org"), ("address", "mira@example.org"), ("password", NEW_PASSWORD)];
    for path in [
        "emails",
        "emails/primary",
        "emails/remove",
        "link/github",
        "password",
        "password/remove",
        "delete",
    ] {
        let from_page = mira.with_header("referer", &format!("{ORIGIN}/account/sign-in"));
        let reply = from_page.post(&format!("/account/{path}"), &form).await.expect(303);
        let target = reply.header("location");
        assert!(target.starts_with("/login/again?serviceURL=%2Faccount%2Fsign-in"), "{target}");
    }
    mira.get("/login/again").await.says("Confirm that it").says("mira@example.org");
    app.sign_in_by_code(&mira, "mira").await;
    assert_eq!(mira.claims()["sid"], session);
    mira.post("/account/delete", &[]).await.leads_to("/login");
}
