//! Inviting someone again, and inviting imported users later.

use crate::sign_in::invitations::link_in;
use crate::support::*;

async fn import(app: &TestApp, names: &[&str], flags: &[&str]) {
    let addresses: Vec<String> = names.iter().map(|name| email(name)).collect();
    std::fs::write(app.path("list.csv"), format!("email\n{}", addresses.join("\n"))).unwrap();
    app.run(&[&["import", "csv", "list.csv"], flags].concat()).await;
}

async fn mailed(app: &TestApp) -> Vec<String> {
    let mails = app.take_all_mail().await;
    let mut addresses: Vec<String> = mails.into_iter().map(|mail| mail.to).collect();
    addresses.sort();
    addresses
}

#[tokio::test]
async fn an_imported_user_is_invited_from_the_page_the_api_and_the_command_line() {
    let app = spawn_app().await;
    let ada = app.admin("ada").await;
    let api = app.keyed(&["users:write"]).await;
    import(&app, &["zoe"], &[]).await;

    let form = ada.open("/admin/users/zoe").await.form("Send invitation");
    ada.submit(&form.with("message", "Hello")).await.says("Send the invitation again");
    let first = app.mail("zoe", "invited by ada").await;
    let greeting = json!({"sender": "The secretary"});
    api.post_json("/api/v1/users/zoe/invitation", greeting).await.expect(200).lacks("/invitation/");
    app.mail("zoe", "invited by The secretary").await;
    let id = app.run(&["user", "invite", &email("zoe"), "--message", "Reminder"]).await;
    let text = app.mail("zoe", "invited").await.text;
    assert!(text.contains("An administrator") && text.contains("Reminder"), "{text}");
    app.fails(&["user", "invite", &email("zoe"), "--role", "admin"], "other names, roles").await;

    for status in [200, 200, 429] {
        api.post_json("/api/v1/users/zoe/invitation", json!({})).await.expect(status);
    }
    assert_eq!(app.run(&["audit"]).await.matches("\"user.invited\"").count(), 5);
    let zoe = app.browser();
    zoe.post(&link_in(&first), &[]).await.leads_to("/");
    assert_eq!(zoe.id(), id.trim());
    ada.get("/admin/users/zoe").await.lacks("Send the invitation again");
}

#[tokio::test]
async fn nobody_gets_a_link_to_an_account_that_is_in_use() {
    let app = spawn_app().await;
    app.run(&["import", "casi", &fixture("casi")]).await;
    let ada = app.admin("chair").await;
    let api = app.keyed(&["users:write", "roles:write"]).await;
    import(&app, &["zoe", "off"], &[]).await;
    app.sign_in_by_code(&app.browser(), "zoe").await.expect(303);
    app.run(&["user", "disable", "off"]).await;
    app.take_all_mail().await;

    for (name, cause) in
        [("zoe", "in use"), ("mira", "in use"), ("chair", "in use"), ("off", "disabled")]
    {
        let address = email(name);
        app.fails(&["user", "invite", &address], cause).await;
        ada.post("/admin/invite", &[("email", &address)]).await.expect(409).says(cause);
        ada.post(&format!("/admin/users/{address}/invite"), &[]).await.expect(409).says(cause);
        let path = format!("/api/v1/users/{address}/invitation");
        api.post_json(&path, json!({})).await.expect(409).says(cause);
    }
    app.fails(&["user", "invite-all", "--yes"], "nobody to invite").await;
    assert!(mailed(&app).await.is_empty());
}

#[tokio::test]
async fn a_key_that_only_reads_invites_nobody() {
    let app = spawn_app().await;
    import(&app, &["zoe"], &[]).await;
    let reader = app.keyed(&["users:read"]).await;
    reader.post_json("/api/v1/users/zoe/invitation", json!({})).await.expect(403);
    reader.post_json("/api/v1/invitations", json!({"count": 1})).await.expect(403);
    assert_eq!(reader.get("/api/v1/invitations").await.json()["to_invite"], 1);
    app.keyed(&["roles:write"]).await.get("/api/v1/invitations").await.expect(403);
}

#[tokio::test]
async fn all_who_never_signed_in_are_counted_and_then_invited_once() {
    let app = spawn_app().await;
    let ada = app.admin("ada").await;
    import(&app, &["early"], &["--send-invitations"]).await;
    let early = link_in(&app.mail("early", "invited").await);
    app.browser().get(&early).await.expect(200);
    import(&app, &["a", "b"], &[]).await;
    let counts = app.run_json(&["user", "invite-all"]).await;
    assert_eq!(counts, json!({"never_signed_in": 3, "to_invite": 2}));

    let stale = ada.open("/admin/invite/all").await.form("Send 2 invitations");
    import(&app, &["c"], &[]).await;
    let page = ada.submit(&stale).await.says("Nothing was sent");
    assert!(mailed(&app).await.is_empty());
    ada.submit(&page.form("Send 3 invitations")).await.says("The invitations are being sent");
    assert_eq!(mailed(&app).await, ["a", "b", "c"].map(email));
    ada.get("/admin/invite/all").await.says("nobody to invite");

    app.browser().post(&early, &[]).await.expect(303);
    app.advance(2 * DAY);
    let api = app.keyed(&["users:write"]).await;
    api.post_json("/api/v1/invitations", json!({"count": 3})).await.expect(202);
    assert_eq!(mailed(&app).await, ["a", "b", "c"].map(email));
}

#[tokio::test]
async fn under_a_daily_cap_no_invitation_is_doubled_or_arrives_expired() {
    let app = spawn_with("[limits]\nmails_per_day = 1").await;
    let names: Vec<String> = (0..10).map(|number| format!("u{number}")).collect();
    import(&app, &names.iter().map(String::as_str).collect::<Vec<_>>(), &[]).await;
    let api = app.keyed(&["users:write"]).await;
    api.post_json("/api/v1/invitations", json!({"count": 10})).await.expect(202);
    let waiting = async || {
        let counts = api.get("/api/v1/invitations").await.json();
        counts["never_signed_in"].as_u64().unwrap() - counts["to_invite"].as_u64().unwrap()
    };
    eventually("all ten", async || (waiting().await == 10).then_some(())).await;

    for left in (0..10).rev() {
        let mail = eventually("today's mail", async || app.unread_mail().pop()).await;
        let mail = app.mail(mail.to.split('@').next().unwrap(), "invited").await;
        app.browser().post(&link_in(&mail), &[]).await.leads_to("/");
        assert_eq!(waiting().await, left);
        app.advance(26 * HOUR);
    }
}
