//! Signing in with an outside account, and linking one.

use futures_util::future::join;

use crate::support::upstream::{github, spawn};
use crate::support::*;

#[tokio::test]
async fn an_outside_account_is_known_by_its_id_and_not_its_address() {
    let (app, upstream) = spawn(&["github"], "").await;
    let stranger = app.browser();
    let first = app.browser();
    let later = app.browser();
    let ravi = app.add_user("ravi", &[]).await;
    stranger.register("mira", &[]).await;
    upstream.sign_in(&first, "github", github(1, "mira")).await.leads_to("/account/welcome");
    assert_eq!(first.roles().await, ["regular_user"]);
    stranger.login("mira", PASSWORD).await.expect(401);
    upstream.sign_in(&later, "github", github(1, "ravi")).await.leads_to("/");
    assert!(later.id() == first.id() && later.id() != ravi);
}

#[tokio::test]
async fn state_is_bound_to_the_browser_and_the_provider_and_expires() {
    let (app, upstream) = spawn(&["github", "discord"], "").await;
    let mira = app.browser();
    let other = app.browser();
    let depart = async |site| {
        upstream
            .approve(mira.get(&format!("/auth/github?serviceURL={site}")).await, github(1, "mira"))
    };
    let [first_tab, second_tab, late] =
        [depart("a.club.example").await, depart("b.club.example").await, depart("").await];
    other.get("/auth/github").await;
    other.get(&first_tab).await.expect(400).says("another browser");
    mira.get(&first_tab.replace("/github/", "/discord/")).await.expect(400);
    mira.get(&second_tab).await.leads_to("/account/welcome?serviceURL=b.club.example");
    mira.get(&first_tab).await.leads_to("https://a.club.example/");
    mira.get(&first_tab).await.expect(400);
    app.advance(15 * MINUTE);
    mira.get(&late).await.expect(400).says("expired");
}

#[tokio::test]
async fn an_account_with_no_address_is_asked_for_one() {
    let (app, upstream) = spawn(&["facebook"], "").await;
    let mira = app.browser();
    let account = json!({"id": "1", "name": "Mira Sen"});
    let page = upstream
        .sign_in(&mira, "facebook", account.clone())
        .await
        .expect(303)
        .header("location")
        .to_owned();
    app.browser().post(&page, &[("email", &email("eve"))]).await.expect(410);
    let wrong = mira.post(&page, &[("email", &email("typo"))]).await;
    let page = mira
        .post(wrong.header("location"), &[("other_address", "true")])
        .await
        .header("location")
        .to_owned();
    app.type_code(&mira, "mira", mira.post(&page, &[("email", &email("mira"))]).await)
        .await
        .leads_to("/account/welcome");
    assert_eq!(mira.claims()["user"]["lastname"], "Sen");
    upstream.sign_in(&app.browser(), "facebook", account).await.leads_to("/");
}

#[tokio::test]
async fn a_claimed_address_is_not_won_by_its_owner_opening_the_mail() {
    let (app, upstream) = spawn(&["facebook"], "").await;
    let mira = app.user("mira", &[]).await;
    let eve = app.browser();
    upstream
        .sign_in(&eve, "facebook", json!({"id": "666", "email": email("mira")}))
        .await
        .expect(303);
    mira.post(&app.mail("mira", "code").await.link(), &[]).await.expect(403);
    mira.get("/account/sign-in").await.lacks("Unlink");
    assert_eq!(eve.cookie("token"), None);
}

#[tokio::test]
async fn two_link_attempts_each_bind_their_own_account() {
    let (app, upstream) = spawn(&["github"], "").await;
    let mira = app.user("mira", &[]).await;
    let ravi = app.user("ravi", &[]).await;
    mira.get("/account/link/github").await.expect(405);
    app.browser().post("/account/link/github", &[]).await.leads_to("/login");
    let hers = upstream.approve(mira.post("/account/link/github", &[]).await, github(1, "one"));
    let his = upstream.approve(ravi.post("/account/link/github", &[]).await, github(2, "two"));
    ravi.get(&hers).await.expect(400);
    let (a, b) = join(ravi.get(&his), mira.get(&hers)).await;
    assert_eq!([a.status, b.status], [303, 303]);
    app.mail("mira", "was linked").await;
    for (id, owner) in [(1, &mira), (2, &ravi)] {
        let browser = app.browser();
        upstream.sign_in(&browser, "github", github(id, "any")).await;
        assert_eq!(browser.id(), owner.id());
    }
    ravi.post("/account/unlink", &[("account", "github:1")]).await.expect(404);

    // Someone else signs in at that browser before the flow ends.
    let abandoned =
        upstream.approve(mira.post("/account/link/github", &[]).await, github(3, "three"));
    mira.login("ravi", PASSWORD).await;
    mira.get(&abandoned).await.expect(403);
}

#[tokio::test]
async fn what_a_provider_vouches_for_is_renewed_and_goes_with_the_link() {
    let (app, upstream) =
        spawn(&["iitd"], "[roles.final_year]\nfilter = { entry_num = '^2023' }").await;
    let account = |number: Value| json!({"user_id": "cs1", "email": "cs1@cse.iitd.ac.in", "name": "Mira", "uniqueiitdid": number});
    let mira = app.browser();
    upstream.sign_in(&mira, "iitd", account(json!("2023CS1"))).await.leads_to("/account/welcome");
    assert_eq!(mira.roles().await, ["regular_user", "final_year", "iitd_user"]);
    upstream.sign_in(&mira, "iitd", account(json!(20241))).await;
    assert_eq!(mira.roles().await, ["regular_user", "iitd_user"]);
    mira.get("/account/export").await.says("20241").lacks("code1");
    mira.post("/account/unlink", &[("account", "iitd:cs1")]).await.expect(303);
    assert_eq!(mira.roles().await, ["regular_user"]);
    mira.get("/account").await.lacks("20241");
}

#[tokio::test]
async fn the_last_way_in_stays_even_in_a_race() {
    let (app, upstream) = spawn(&["github"], "[login]\nmail = false").await;
    let mira = app.user("mira", &[]).await;
    mira.post("/account/password/remove", &[]).await.expect(409).says("last way to sign in");
    upstream.link(&mira, "github", github(1, "one")).await.leads_to("/account/sign-in");
    let unlink = [("account", "github:1")];
    let (a, b) =
        join(mira.post("/account/password/remove", &[]), mira.post("/account/unlink", &unlink))
            .await;
    assert_eq!(a.status + b.status, 303 + 409);
}

#[tokio::test]
async fn an_unlinked_account_is_signed_out_and_does_not_join_again_by_address() {
    let (app, upstream) = spawn(&["github"], "").await;
    let mira = app.user("mira", &[]).await;
    let thief = app.browser();
    upstream.sign_in(&thief, "github", github(1, "mira")).await.leads_to("/");
    mira.post("/account/unlink", &[("account", "github:1")]).await.expect(303);
    thief.refresh().await.expect(401);
    let again = upstream.sign_in(&thief, "github", github(1, "mira")).await;
    assert!(again.header("location").starts_with("/login/code/"));
    mira.get("/login/again").await.expect(200).lacks("GitHub");
}

#[tokio::test]
async fn a_verified_flag_does_not_vouch_for_another_field() {
    let (app, upstream) = spawn(&["oidc"], "fields = { email = 'contact' }").await;
    app.add_user("mira", &[]).await;
    let claims = json!({"sub": "1", "email": "z@other.test", "email_verified": true, "contact": email("mira")});
    assert!(
        upstream
            .sign_in(&app.browser(), "oidc", claims)
            .await
            .header("location")
            .starts_with("/login/code/")
    );
}

#[tokio::test]
async fn where_mail_is_no_way_in_it_opens_no_account_and_the_page_for_it_works_once() {
    let (app, upstream) =
        spawn(&["github", "facebook"], "[login]\nmail = false\npassword = false").await;
    upstream.sign_in(&app.browser(), "github", github(1, "mira")).await.expect(303);
    let other = app.browser();
    let page = upstream.sign_in(&other, "facebook", json!({"id": "9"})).await;
    let asked = other.post(page.header("location"), &[("email", &email("mira"))]).await;
    app.type_code(&other, "mira", asked).await.expect(403);
    other.get(page.header("location")).await.expect(410);
}
