//! A grant begins and ends at the club's midnight, wherever its role is asked for or copied.

use std::time::Duration;

use super::*;
use crate::forward_auth::ask;
use crate::oidc::Rp;

/// When 1 June 2090 begins in Kolkata. In UTC it is 18:30 on 31 May.
const MIDNIGHT: i64 = 3799938600;

const SECOND: Duration = Duration::from_secs(1);

/// A club in Kolkata, whose clock stands one second before `MIDNIGHT`.
async fn in_kolkata() -> Club {
    let mut app = spawn_with(ROLES).await;
    let settings = format!("time_zone = 'Asia/Kolkata'\n{ROLES}");
    app.restart_with_stopped_clock(MIDNIGHT - 1, &settings).await;
    Club::at(app).await
}

/// Whether the token, forward-auth, the OpenID Connect groups and a resource each give Noor `events`.
async fn answers(club: &Club, rp: &Rp) -> [bool; 4] {
    let noor = &club.noor;
    let question = json!({"user": noor.id(), "action": "update", "path": "/plans"});
    let tokens = rp.sign_in(noor, &[("scope", "openid groups")]).await;
    [
        noor.has_role("events").await,
        ask(noor, "/plans").await.status == 200,
        tokens.id()["groups"].as_array().unwrap().contains(&json!("events")),
        as_site(club, rp, "POST", "check", question).await.json()["allowed"] == true,
    ]
}

async fn as_site(club: &Club, rp: &Rp, method: &str, path: &str, body: Value) -> Reply {
    let site = club.app.browser();
    let request = site.request(method.parse().unwrap(), &format!("/api/v1/site/{path}"));
    site.send(request.basic_auth(&rp.id, Some(&rp.secret)).json(&body)).await
}

async fn assert_tokens_end_at(club: &Club, rp: &Rp, time: i64) {
    assert_eq!(club.noor.claims()["exp"], time);
    assert_eq!(rp.sign_in(&club.noor, &[]).await.id()["exp"], time);
}

#[tokio::test]
async fn everything_follows_both_ends_to_the_second() {
    let club = in_kolkata().await;
    let owner = club.app.member("owner").await;
    let wiki = owner.register_client("wiki", json!([])).await;
    let rule = [("path", "/plans"), ("access", "roles"), ("roles", "events")];
    owner.post(&format!("{wiki}/rules"), &rule).await.expect(303);
    let rp = Rp::register(&owner, json!({})).await;
    let permit = json!({"path": "/plans", "role": "events", "level": "editor"});
    as_site(&club, &rp, "PUT", "grants", permit).await.expect(204);

    club.grant("noor", "events", json!({"from": "2090-06-01", "until": "2090-06-01"})).await;
    assert_eq!(answers(&club, &rp).await, [false; 4]);
    assert_tokens_end_at(&club, &rp, MIDNIGHT).await;
    club.app.advance(SECOND);
    assert_eq!(answers(&club, &rp).await, [true; 4]);
    assert_tokens_end_at(&club, &rp, MIDNIGHT + 15 * 60).await;

    club.app.advance(DAY - SECOND);
    assert_eq!(answers(&club, &rp).await, [true; 4]);
    assert_tokens_end_at(&club, &rp, MIDNIGHT + 86_400).await;
    club.app.advance(SECOND);
    assert_eq!(answers(&club, &rp).await, [false; 4]);
}

#[tokio::test]
async fn a_first_day_is_given_and_shown_wherever_a_last_day_is() {
    let club = in_kolkata().await;
    let days = ["--from", "2090-06-01", "--until", "2090-06-30"];
    club.app.run(&[&["user", "grant", "noor", "events"], &days[..]].concat()).await;
    let explained = club.read("users/noor/roles").await;
    let events = explained.as_array().unwrap().iter().find(|row| row["role"] == "events").unwrap();
    assert_eq!(events["term"], json!({"from": "2090-06-01", "until": "2090-06-30"}));
    assert_eq!(events["reason"], "The grant begins on 1 Jun 2090 and ends on 30 Jun 2090");
    let export = club.noor.get("/account/export").await.json();
    let grant = json!({"role": "events", "from": "2090-06-01", "until": "2090-06-30"});
    assert_eq!(export["grants"], json!([grant]));
    club.key.get("/api/v1/export/users").await.says(",events 2090-06-01..2090-06-30");
    club.mira.get(PAGE).await.says("From 1 Jun 2090 until 30 Jun 2090");

    let ada = club.app.admin("ada").await;
    let form = [("role", "chair"), ("from", "2090-07-01")];
    ada.post("/admin/users/noor/grant", &form).await.expect(303);
    ada.get("/admin/users/noor").await.says("begins on 1 Jul 2090");

    let wiki = ada.register_client("wiki", json!([{"name": "editor", "granted_only": true}])).await;
    let role = ada.first_role(&wiki).await;
    let form = [("user", "noor"), ("from", "2090-08-01")];
    ada.post(&format!("{role}/grants"), &form).await.expect(303);
    ada.get(&role).await.says("1 Aug 2090");
    assert_eq!(club.noor.roles().await, ["regular_user"]);
}

#[tokio::test]
async fn the_audit_logs_days_and_a_keys_last_day_are_the_clubs_too() {
    let club = in_kolkata().await;
    let create = ["api-key", "create", "short", "--scope", "roles:read", "--until", "2090-05-31"];
    let bearer = format!("Bearer {}", club.app.run(&create).await.trim());
    let short_key = club.app.browser().with_header("authorization", &bearer);

    club.grant("noor", "events", json!({})).await;
    short_key.get("/api/v1/roles").await.expect(200);
    club.app.advance(SECOND);
    club.grant("noor", "chair", json!({})).await;
    short_key.get("/api/v1/roles").await.expect(401);

    for (day, role) in [("2090-05-31", "events"), ("2090-06-01", "chair")] {
        let found = club.read(&format!("audit?action=role.granted&from={day}&to={day}")).await;
        assert_eq!(
            [&found["items"][0]["detail"], &found["items"][1]],
            [&json!(role), &Value::Null]
        );
    }
}
