//! The reaction to a change comes late, fails, or runs while someone else signs in.

use futures_util::StreamExt;
use futures_util::future::join;
use futures_util::stream::FuturesUnordered;

use crate::support::totp::Phone;
use crate::support::*;

/// Sends the request to a server whose writes fail straight after the one that changes the user.
/// Starts another, whose clock stands still, so that its worker takes over only after `catch_up`.
async fn crash_after_change(app: &mut TestApp, request: impl Future<Output = Reply>) -> Reply {
    app.take_all_mail().await;
    let before = app.server.now();
    // The first write tells the caches, and the second changes the user.
    app.server.die_after(2);
    let reply = request.await;
    assert!(app.server.has_died());
    app.restart_with_stopped_clock(before + 1, "").await;
    reply
}

async fn catch_up(app: &TestApp) {
    app.advance(MINUTE);
    app.server.settle().await.unwrap();
}

#[tokio::test]
async fn a_sign_in_that_a_removal_outruns_is_not_logged_as_a_success() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let late = app.browser();

    let gate = app.server.hold_new_sessions().await;
    let remove_meanwhile = async {
        eventually("the sign-in", async || (app.server.sessions_begun() == 2).then_some(())).await;
        mira.post("/account/password/remove", &[]).await.expect(303);
        drop(gate);
    };
    let (refused, ()) = join(late.login("mira", PASSWORD), remove_meanwhile).await;
    refused.expect(401);

    let logged = app.run_json(&["audit", "--action", "login.succeeded"]).await;
    assert_eq!(logged["items"].as_array().unwrap().len(), 1);
}

#[tokio::test]
async fn a_sign_in_that_waits_for_its_second_step_cannot_outrun_the_removal_of_the_password() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let phone = Phone::enrol(&app, &mira).await;
    let mut devices = Vec::new();
    for _ in 0..30 {
        let device = app.browser();
        phone.finish(&app, &device, device.login("mira", PASSWORD).await).await.expect(303);
        devices.push(device);
    }
    phone.finish(&app, &mira, mira.login("mira", PASSWORD).await).await.expect(303);
    let waiting = app.browser();
    waiting.login("mira", PASSWORD).await.leads_to("/login/second-step");
    let code = phone.next(&app);

    let answer_once_a_device_is_out = async {
        while devices[0].refresh().await.status == 200 {}
        waiting.post("/login/second-step", &[("code", &code)]).await
    };
    let (removed, _) =
        join(mira.post("/account/password/remove", &[]), answer_once_a_device_is_out).await;
    removed.expect(303);

    catch_up(&app).await;
    waiting.refresh().await.expect(401);
}

#[tokio::test]
async fn a_removal_is_not_reported_as_done_while_what_it_opened_still_works() {
    let mut app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let other = app.signed_in("mira").await;

    let reply = crash_after_change(&mut app, mira.post("/account/password/remove", &[])).await;

    let still_works = other.at(&app.base).refresh().await.status == 200;
    assert!(!(reply.status == 303 && still_works));
}

#[tokio::test]
async fn a_late_reaction_spares_a_session_from_after_the_change() {
    let mut app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    app.add_email(&mira, "spare").await.expect(303);
    let form = [("address", &*email("spare"))];
    crash_after_change(&mut app, mira.post("/account/emails/remove", &form)).await;

    let phone = app.browser();
    app.sign_in_by_code(&phone, "mira").await.expect(303);
    catch_up(&app).await;
    phone.refresh().await.expect(200);
}

#[tokio::test]
async fn a_late_reaction_spares_a_freeze_link_from_after_the_change() {
    let mut app = spawn_app().await;
    let key = app.keyed(&["users:write"]).await;
    app.add_user("mira", &[]).await;
    for name in ["old", "thief"] {
        app.run(&["user", "email", "add", "mira", &email(name)]).await;
    }
    let path = format!("/api/v1/users/mira/emails/{}", email("old"));
    crash_after_change(&mut app, key.call("DELETE", &path, json!({}))).await;

    let thief = app.signed_in("mira").await;
    thief.post("/account/emails/primary", &[("address", &email("thief"))]).await.expect(303);
    thief.post("/account/emails/remove", &[("address", &email("mira"))]).await.expect(303);
    let link = app.mail("mira", "address was removed").await.link();
    app.browser().get(&link).await.expect(200).says("Freeze your account?");

    catch_up(&app).await;
    app.browser().get(&link).await.expect(200);
}

#[tokio::test]
async fn a_late_reaction_mails_no_freeze_link_once_an_admin_has_withdrawn_them() {
    let mut app = spawn_app().await;
    let thief = app.user("mira", &[]).await;
    for name in ["thief", "spare"] {
        app.add_email(&thief, name).await.expect(303);
    }
    let form = [("address", &*email("spare"))];
    crash_after_change(&mut app, thief.post("/account/emails/remove", &form)).await;

    app.run(&["user", "email", "remove", "mira", &email("thief")]).await;
    catch_up(&app).await;

    for mail in app.unread_mail().iter().filter(|mail| mail.text.contains("/freeze/")) {
        app.browser().get(&mail.link()).await.expect(410);
    }
}

#[tokio::test]
async fn a_late_audit_line_does_not_name_a_deleted_admin() {
    let mut app = spawn_app().await;
    let key = app.keyed(&["audit:read"]).await;
    app.admin("ada").await;
    let dora = app.admin("dora").await;
    let id = app.add_user("mira", &[]).await;
    crash_after_change(&mut app, dora.post("/admin/users/mira/sign-out", &[])).await;

    app.run(&["user", "delete", "dora"]).await;
    catch_up(&app).await;

    let lines = key.at(&app.base).get(&format!("/api/v1/audit?user={id}")).await;
    lines.expect(200).says("session.revoked").lacks("dora");
}

#[tokio::test]
async fn a_waiting_sign_in_ends_with_its_password_before_any_reaction() {
    let mut app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let phone = Phone::enrol(&app, &mira).await;
    let waiting = app.browser();
    waiting.login("mira", PASSWORD).await.leads_to("/login/second-step");

    crash_after_change(&mut app, mira.post("/account/password/remove", &[])).await;

    let waiting = waiting.at(&app.base);
    waiting.post("/login/second-step", &[("code", &phone.recovery[0])]).await;
    waiting.refresh().await.expect(401);
}

#[tokio::test]
async fn no_sign_in_that_races_the_removal_of_the_password_stays_in() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let thieves: Vec<Browser> = (0..8).map(|_| app.browser()).collect();

    // The passwords queue to be hashed, so once one is through, the others have read the old user.
    let mut sign_ins: FuturesUnordered<_> =
        thieves.iter().map(|thief| thief.login("mira", PASSWORD)).collect();
    sign_ins.next().await.unwrap().expect(303);
    let (removed, _) = join(mira.post("/account/password/remove", &[]), sign_ins.count()).await;
    removed.expect(303);

    for thief in &thieves {
        thief.refresh().await.expect(401);
    }
}
