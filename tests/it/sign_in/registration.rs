//! Registering with a password, and verifying the address.

use futures_util::future::join;

use crate::support::*;

#[tokio::test]
async fn a_user_registers_verifies_and_arrives_where_they_were_going() {
    let app = spawn_app().await;
    let mira = app.browser();
    let names =
        [("firstname", "मीरा"), ("lastname", "O'Neil"), ("serviceURL", "a.club.example/p?x=1")];
    mira.register("mira", &names).await.expect(200).says("Check your mail");
    let link = app.mail("mira", "Verify").await.link();

    mira.login("mira", PASSWORD).await.expect(403).says("not verified yet");
    mira.login("mira", "a wrong password").await.expect(401).lacks("verified");
    assert_eq!(mira.cookie("token"), None);

    // A mail scanner gets there first.
    app.browser().get(&link).await.expect(200);
    mira.post(&link, &[]).await.leads_to("https://a.club.example/p?x=1");
    let expected = json!({
        "id": mira.id(), "firstname": "मीरा", "lastname": "O'Neil", "username": "mira",
        "email": "mira@example.org", "roles": ["regular_user"], "is_verified": true,
    });
    assert_eq!(mira.claims()["user"], expected);
    mira.post(&link, &[]).await.expect(410);
    app.browser()
        .post("/login", &[("email", "Mira@Example.org "), ("password", PASSWORD)])
        .await
        .leads_to("/");
}

#[tokio::test]
async fn an_expired_link_is_replaced_by_resending() {
    let app = spawn_app().await;
    let mira = app.browser();
    mira.register("mira", &[("serviceURL", "a.club.example")]).await;
    let old = app.mail("mira", "Verify").await.link();
    app.advance(DAY);
    mira.post(&old, &[]).await.expect(410);
    mira.post("/verify/resend", &[("email", &email("mira"))]).await.expect(200);
    mira.post(&app.mail("mira", "Verify").await.link(), &[])
        .await
        .leads_to("https://a.club.example/");
}

#[tokio::test]
async fn registering_again_replaces_the_first_attempt() {
    let app = spawn_app().await;
    let mira = app.browser();
    mira.register("mira", &[]).await;
    let first = app.mail("mira", "Verify").await.link();
    mira.register("mira", &[("password", NEW_PASSWORD)]).await;
    mira.post(&first, &[]).await.expect(410);
    mira.post(&app.mail("mira", "Verify").await.link(), &[]).await.expect(303);
    mira.login("mira", NEW_PASSWORD).await.expect(303);
}

#[tokio::test]
async fn in_another_browser_verifying_takes_the_password() {
    let app = spawn_app().await;
    app.browser().register("mira", &[]).await;
    let link = app.mail("mira", "Verify").await.link();
    let phone = app.browser();
    phone.post(&link, &[]).await.expect(400);
    phone.post(&link, &[("password", NEW_PASSWORD)]).await.expect(400);
    app.browser().login("mira", PASSWORD).await.expect(403);
    phone.post(&link, &[("password", PASSWORD)]).await.leads_to("/");
}

#[tokio::test]
async fn a_strangers_registration_gives_way_to_the_owners() {
    let app = spawn_app().await;
    let stranger = app.browser();
    let owner = app.browser();
    stranger.register("mira", &[("username", "boss")]).await;
    let strangers_link = app.mail("mira", "Verify").await.link();
    owner.register("mira", &[("password", NEW_PASSWORD), ("username", "boss")]).await.expect(200);
    owner.post(&strangers_link, &[]).await.expect(400);
    owner.post(&app.mail("mira", "Verify").await.link(), &[]).await.expect(303);

    assert_eq!(owner.claims()["user"]["username"], "boss");
    stranger.post(&strangers_link, &[("password", PASSWORD)]).await.expect(410);
    stranger.login("mira", PASSWORD).await.expect(401);
}

#[tokio::test]
async fn the_owner_can_also_take_the_address_by_resetting() {
    let app = spawn_app().await;
    let stranger = app.browser();
    let owner = app.browser();
    stranger.register("mira", &[("firstname", "Stranger")]).await;
    owner.post("/forgot-password", &[("email", &email("mira"))]).await;
    let link = app.mail("mira", "Reset").await.link();
    owner
        .post(&link, &[("password", NEW_PASSWORD), ("firstname", "Mira")])
        .await
        .leads_to("/user/login");
    owner.login("mira", NEW_PASSWORD).await.expect(303);
    assert_eq!(owner.claims()["user"]["firstname"], "Mira");
    stranger.login("mira", PASSWORD).await.expect(401);
    stranger.post(&app.mail("mira", "Verify").await.link(), &[]).await.expect(410);
}

#[tokio::test]
async fn nothing_tells_a_stranger_whether_an_address_has_an_account() {
    let app = spawn_app().await;
    app.add_user("mira", &[]).await;
    let mut seen = Vec::new();
    for name in ["mira", "ravi"] {
        let stranger = app.browser();
        let replies = [
            stranger.login(name, NEW_PASSWORD).await,
            stranger.post("/forgot-password", &[("email", &email(name))]).await,
            stranger.register(name, &[("password", NEW_PASSWORD)]).await,
            stranger.login(name, NEW_PASSWORD).await,
            stranger.post("/verify/resend", &[("email", &email(name))]).await,
        ];
        assert_eq!(stranger.cookie("token"), None);
        seen.push(replies.map(|reply| (reply.status, reply.without_form_ids().replace(name, ""))));
    }
    assert_eq!(seen[0], seen[1]);
    assert!(!app.mail("mira", "already have an account").await.text.contains("/verify/"));
    app.signed_in("mira").await;
}

#[tokio::test]
async fn a_faulty_form_comes_back_with_every_fault_and_no_password() {
    let app = spawn_app().await;
    app.add_user("ravi", &[]).await;
    let form = [
        ("firstname", "<b>Mira"),
        ("email", "mira"),
        ("password", "Password123!"),
        ("username", "RAVI"),
    ];
    let reply = app.browser().post("/register", &form).await.expect(400);
    let reply =
        reply.says("Enter an email address").says("too easy to guess").says("username is taken");
    reply.says("&#60;b&#62;Mira").lacks("<b>").lacks("Password123!");
}

#[tokio::test]
async fn a_name_stays_text_in_pages_and_mail() {
    let app = spawn_app().await;
    let mira = app.browser();
    mira.register("mira", &[("firstname", "<b>Mira\r\nBcc: x@example.org")]).await;
    mira.post(&app.mail("mira", "Verify").await.link(), &[]).await;
    mira.get("/account").await.says("&#60;b&#62;Mira Bcc").lacks("<b>");
    mira.post("/forgot-password", &[("email", &email("mira"))]).await;
    let mail = app.mail("mira", "Reset").await;
    assert!(mail.text.contains("Hello <b>Mira Bcc: x@example.org,"));
    assert!(mail.html.contains("&#60;b&#62;Mira") && !mail.headers.contains(&"bcc".into()));
}

#[tokio::test]
async fn mail_to_one_address_is_limited() {
    let app = spawn_app().await;
    let stranger = app.browser();
    let form = [("email", "mira@example.org")];
    for _ in 0..5 {
        stranger.post("/forgot-password", &form).await.expect(200);
    }
    stranger.register("mira", &[]).await.expect(429);
    app.browser()
        .with_header("x-forwarded-for", "192.0.2.1")
        .post("/forgot-password", &form)
        .await
        .expect(200);
}

#[tokio::test]
async fn the_setup_link_makes_one_admin() {
    let app = spawn_app().await;
    let link = app.server.setup_link.clone().unwrap();
    let form = |email| [("firstname", "Ada"), ("email", email), ("password", PASSWORD)];
    let one = form("ada@example.org");
    let two = form("eve@example.org");
    app.browser().post("/setup/guessed", &two).await.expect(410);
    app.browser().register("eve", &[]).await;
    let other_kind = app.mail("eve", "Verify").await.link().replace("/verify/", "/setup/");
    app.browser().post(&other_kind, &two).await.expect(410);

    let (second_start, _) = start(&app.settings).await.unwrap();
    let browsers = [app.browser(), app.browser()];
    let (a, b) = join(browsers[0].post(&link, &one), browsers[1].post(&link, &two)).await;
    assert_eq!(a.status + b.status, 303 + 410);
    assert_eq!(
        browsers[usize::from(b.status == 303)].roles().await,
        ["regular_user", "member", "admin"]
    );
    app.browser().get(second_start.setup_link.as_ref().unwrap()).await.expect(410);
    assert_eq!(start(&app.settings).await.unwrap().0.setup_link, None);
}

#[tokio::test]
async fn the_setup_link_promotes_an_account_only_with_its_password() {
    let app = spawn_app().await;
    app.add_user("ada", &[]).await;
    let link = app.server.setup_link.clone().unwrap();
    let ada = app.browser();
    ada.post(&link, &[("email", &email("ada")), ("password", NEW_PASSWORD)]).await.expect(400);
    ada.post(&link, &[("email", &email("ada")), ("password", PASSWORD)]).await.expect(303);
    assert!(ada.has_role("admin").await);
}
