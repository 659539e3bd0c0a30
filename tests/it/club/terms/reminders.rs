//! The reminder to a holder, and the digest to a manager, before a term ends.

use super::*;

/// Lets the days pass one by one, and returns the mail that they bring.
async fn days(app: &TestApp, count: u32) -> Vec<(String, String)> {
    for _ in 0..count {
        app.advance(DAY);
        app.server.remind_of_terms().await.unwrap();
        app.server.settle().await.unwrap();
    }
    inbox(app).await
}

/// Ada is the admin, and Bo is in the crew until 30 April, which is 60 days off.
async fn club_with_a_term() -> (TestApp, Browser) {
    let app = club().await;
    let ada = app.admin("ada").await;
    app.user("bo", &[]).await;
    grant(&ada, "bo", "crew", "2100-04-30").await;
    inbox(&app).await;
    (app, ada)
}

const BO_IS_REMINDED: (&str, &str) = ("bo", "Your last day in the role “crew” is 30 Apr 2100.");

const ADA_HAS_A_DIGEST: (&str, &str) = ("ada", "“crew” ends on 30 Apr 2100 for bo.");

#[tokio::test]
async fn a_holder_is_reminded_once_and_again_after_a_renewal() {
    let (app, _) = club_with_a_term().await;
    app.advance(44 * DAY);
    assert_mails(&days(&app, 2).await, &[]);
    let mails = days(&app, 1).await;
    assert_mails(&mails, &[BO_IS_REMINDED, ADA_HAS_A_DIGEST]);
    assert!(mails[0].1.contains("/committees/crew"), "{mails:?}");
    assert_mails(&days(&app, 10).await, &[]);

    grant(&app.signed_in("ada").await, "bo", "crew", "2100-06-30").await;
    assert_mails(&days(&app, 5).await, &[("bo", "changed your term")]);
    app.advance(45 * DAY);
    assert_mails(&days(&app, 20).await, &[("bo", "ends on 30 Jun"), ("ada", "30 Jun")]);
}

#[tokio::test]
async fn the_worker_does_it_by_itself() {
    let (app, _) = club_with_a_term().await;
    app.advance(50 * DAY);
    app.mail("bo", "Your role crew ends on 30 Apr 2100").await;
    app.mail("ada", "Terms that you manage end soon").await;
}

#[tokio::test]
async fn one_mail_covers_all_roles_holders_and_days() {
    let (app, ada) = club_with_a_term().await;
    app.user("cy", &[]).await;
    grant(&ada, "bo", "choir", "2100-04-30").await;
    grant(&ada, "cy", "choir", "2100-05-09").await;
    inbox(&app).await;

    app.advance(45 * DAY);
    let mails = days(&app, 30).await;
    let digest = (
        "ada",
        "for bo. “choir” ends on 9 May 2100 for cy. Renew or hand over: https://auth.club.example/committees ",
    );
    assert_mails(&mails, &[digest, ("bo", "Your roles end on 30 Apr"), ("cy", "9 May")]);
    assert!(mails[0].1.contains(ADA_HAS_A_DIGEST.1), "{mails:?}");
}

#[tokio::test]
async fn a_short_term_is_brought_up_halfway_and_a_very_short_one_never() {
    let app = club().await;
    let ada = app.admin("ada").await;
    app.user("bo", &[]).await;
    grant(&ada, "bo", "crew", "2100-03-10").await;
    grant(&ada, "bo", "choir", "2100-03-03").await;
    inbox(&app).await;

    assert_mails(&days(&app, 4).await, &[]);
    assert_mails(&days(&app, 10).await, &[("bo", "crew ends on 10 Mar"), ("ada", "“crew”")]);
}

#[tokio::test]
async fn nobody_is_reminded_of_what_has_ended_is_gone_or_goes_on() {
    let app = club_with("[roles.locals]\nfilter = { email = '^bo@' }").await;
    let ada = app.admin("ada").await;
    app.run(&["role", "save", "band"]).await;
    app.advance(MINUTE);
    for name in ["bo", "cy", "di", "el"] {
        app.user(name, &[]).await;
    }
    grant(&ada, "bo", "locals", "2100-04-30").await;
    grant(&ada, "bo", "crew", "2100-04-15").await;
    grant(&ada, "cy", "crew", "2100-04-30").await;
    grant(&ada, "di", "crew", "2100-04-30").await;
    until_status(200, async || ada.get("/admin/roles/band").await).await;
    grant(&ada, "el", "band", "2100-04-30").await;
    ada.post("/admin/users/cy/disabled", &[("disabled", "true")]).await.expect(303);
    ada.post("/admin/users/di/delete?confirmed", &[]).await.expect(303);
    ada.post("/admin/roles/band/delete?confirmed", &[]).await.expect(303);
    inbox(&app).await;

    // As after a long outage, or the restore of an old backup.
    app.advance(50 * DAY);
    assert_mails(&days(&app, 3).await, &[]);
}

#[tokio::test]
async fn two_instances_and_a_restart_send_each_mail_once() {
    let (mut app, _) = club_with_a_term().await;
    app.advance(50 * DAY);
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let other = lanyard::testing::Server::start_with_stopped_clock(
        app.server.now(),
        &app.settings,
        listener,
    )
    .await
    .unwrap();
    let (first, second) = tokio::join!(app.server.remind_of_terms(), other.remind_of_terms());
    first.and(second).unwrap();
    assert_mails(&inbox(&app).await, &[BO_IS_REMINDED, ADA_HAS_A_DIGEST]);

    drop(other);
    app.restart_with_stopped_clock(app.server.now(), SETTINGS).await;
    assert_mails(&days(&app, 2).await, &[]);
}

#[tokio::test]
async fn a_crash_before_the_mail_is_queued_neither_loses_nor_repeats_it() {
    // After these, the courier has its turn.
    const WRITES_TO_QUEUE_A_MAIL: i64 = 5;
    for writes in 0..WRITES_TO_QUEUE_A_MAIL {
        let (mut app, _) = club_with_a_term().await;
        app.server.die_after(writes);
        app.advance(50 * DAY);
        eventually("the crash", async || app.server.has_died().then_some(())).await;

        app.restart_with_stopped_clock(app.server.now() + 60, SETTINGS).await;
        assert_mails(&days(&app, 2).await, &[BO_IS_REMINDED, ADA_HAS_A_DIGEST]);
    }
}
