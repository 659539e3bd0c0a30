//! A user proves two accounts, and makes them one.

use futures_util::future::join;

use crate::support::upstream::{github, spawn};
use crate::support::*;

/// The page that offers to merge with the account of `{name}@example.org`.
pub async fn offer(app: &TestApp, browser: &Browser, name: &str) -> String {
    let page = app.add_email(browser, name).await.expect(303).header("location").to_owned();
    assert!(page.starts_with("/account/merge/"), "{page}");
    page
}

/// An account with one of everything that a merge moves. Gives its browser and its client's page.
async fn rich_account(
    app: &TestApp,
    upstream: &Upstream,
    name: &str,
    number: u64,
) -> (Browser, String) {
    let old = app.user(name, &["--role", "member", "--attr", "entry_num=2023CS1"]).await;
    upstream.link(&old, "github", github(number, "hub")).await.expect(303);
    let client = old.register_client(name, json!([])).await;
    (old, client)
}

async fn assert_merged(
    kept: &Browser,
    gone: &Browser,
    gone_id: &str,
    client: &str,
    emails: [&str; 2],
) {
    let user = kept.refresh().await.expect(200).json()["user"].take();
    assert_eq!(
        (&user["linked_emails"], &user["former_ids"]),
        (&json!(emails.map(email)), &json!([gone_id]))
    );
    assert!(kept.has_role("member").await);
    kept.get("/account/export").await.says("2023CS1").says("github");
    kept.get(client).await.expect(200);
    gone.refresh().await.expect(401);
}

#[tokio::test]
async fn everything_moves_after_both_are_proved_and_the_user_confirms() {
    let (app, upstream) = spawn(&["github"], "").await;
    let ((old, client), new) = (rich_account(&app, &upstream, "old", 1).await, app.browser());
    app.sign_in_by_code(&new, "new").await;
    let page = offer(&app, &new, "old").await;
    new.get(&page).await.says("old@example.org").says("new@example.org");
    old.refresh().await.expect(200);
    new.post(&page, &[]).await.leads_to("/account/sign-in");

    assert_merged(&new, &old, &old.id(), &client, ["new", "old"]).await;
    app.mail("old", "were merged").await;
    app.mail("new", "were merged").await;
    new.post(&page, &[]).await.expect(410);
    assert_eq!(app.signed_in("old").await.id(), new.id());
    upstream.sign_in(&old, "github", github(1, "hub")).await;
    assert_eq!(old.id(), new.id());
}

#[tokio::test]
async fn an_outside_account_proves_too_and_the_user_may_keep_the_other() {
    let (app, upstream) = spawn(&["github"], "").await;
    let ((old, client), new) =
        (rich_account(&app, &upstream, "old", 1).await, app.user("new", &[]).await);
    let before = new.copy();
    let page = upstream.link(&new, "github", github(1, "hub")).await;
    new.post(page.header("location"), &[("keep", &old.id())]).await.leads_to("/");
    assert_eq!(new.id(), old.id());
    assert_merged(&new, &before, &before.id(), &client, ["old", "new"]).await;
}

#[tokio::test]
async fn an_offer_works_in_one_session_while_both_proofs_are_fresh() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let other = app.user("other", &[]).await;
    let victim = app.user("victim", &[]).await;
    let page = offer(&app, &mira, "other").await;
    for wrong in [&victim, &other, &app.signed_in("mira").await] {
        wrong.post(&page, &[]).await.expect(410);
    }
    other.post("/account/sessions/revoke", &[]).await;
    mira.post(&page, &[]).await.expect(410);

    app.advance(6 * MINUTE);
    let page = offer(&app, &mira, "other").await;
    app.advance(5 * MINUTE);
    mira.post(&page, &[]).await.leads_to("/login/again");
    app.advance(5 * MINUTE);
    mira.login("mira", PASSWORD).await;
    mira.post(&page, &[]).await.expect(410);
    assert_ne!(app.signed_in("other").await.id(), mira.id());
}

#[tokio::test]
async fn two_accounts_that_merge_each_other_at_once_lose_nothing() {
    let app = spawn_app().await;
    let a = app.user("a", &[]).await;
    let b = app.user("b", &[]).await;
    let a_page = offer(&app, &a, "b").await;
    let b_page = offer(&app, &b, "a").await;
    let (first, second) = join(a.post(&a_page, &[]), b.post(&b_page, &[])).await;
    let merged = [first, second].iter().any(|reply| reply.header("location") == "/account/sign-in");
    assert_eq!(app.signed_in("a").await.id() == app.signed_in("b").await.id(), merged);
}

#[tokio::test]
async fn killed_at_any_write_it_finishes_on_restart() {
    let (mut app, upstream) = spawn(&["github"], "").await;
    for writes in 0.. {
        let old_name = format!("old{writes}");
        let new_name = format!("new{writes}");
        let ((old, client), new) = (
            rich_account(&app, &upstream, &old_name, writes).await,
            app.user(&new_name, &[]).await,
        );
        let page = offer(&app, &new, &old_name).await;
        let old_id = old.id();
        app.server.die_after(writes as i64);
        new.post(&page, &[]).await;
        let died = app.server.has_died();
        (app.server, app.base) = start(&app.settings).await.unwrap();
        let old = old.at(&app.base);
        let new = new.at(&app.base);

        // The first write spends the offer, and the second decides the merge. The mailer's own
        // writes can come between.
        app.advance(MINUTE * (writes as u32 + 1));
        app.server.settle().await.unwrap();
        if new.refresh().await.json()["user"]["former_ids"] == json!([]) {
            assert!(writes < 4, "the merge was lost after {writes} writes");
            old.get(&client).await.expect(200);
            continue;
        }
        assert_merged(&new, &old, &old_id, &client, [&new_name, &old_name]).await;
        app.mail(&old_name, "were merged").await;
        if !died {
            assert!(writes > 10);
            break;
        }
    }
}

#[tokio::test]
async fn a_strangers_sign_in_link_leads_to_no_merge() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    app.browser().post("/login/code", &[("email", &email("stranger"))]).await.expect(303);
    mira.post(&app.mail("stranger", "code").await.link(), &[]).await.expect(303);
    mira.post("/account/emails", &[("email", &email("mira"))]).await.leads_to("/login/again");
}

#[tokio::test]
async fn one_that_the_first_release_left_half_done_is_still_announced() {
    let mut app = spawn_app().await;
    let old = app.user("old", &[]).await;
    let new = app.user("new", &[]).await;
    let page = offer(&app, &new, "old").await;
    app.take_all_mail().await;
    // The offer, the task, and two writes each for two locks, the closing and the takeover.
    app.server.die_after(10);
    new.post(&page, &[]).await;
    app.server.forget_events_and_authors().await.unwrap();
    let user = app.run_json(&["user", "show", "new"]).await;
    assert_eq!(user["former_ids"], json!([old.id()]));

    app.restart("").await;
    app.advance(MINUTE);
    app.mail("new", "were merged").await;
}

#[tokio::test]
async fn an_offer_ends_when_either_account_removes_a_way_in() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let old = app.user("old", &[]).await;
    for remover in [&mira, &old] {
        let page = offer(&app, &mira, "old").await;
        mira.get(&page).await.expect(200);
        remover.post("/account/password/remove", &[]).await.expect(303);
        mira.get(&page).await.expect(410);
    }
}
