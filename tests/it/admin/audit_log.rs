//! The audit log and each user's activity read as sentences.

use lanyard::testing::action_names;
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;

use crate::support::*;

const IPHONE: &str = "Mozilla/5.0 (iPhone; CPU iPhone OS 17_4 like Mac OS X) Safari/604.1";
const WHOLE_LOG: &str = "/admin/audit?limit=500";

/// 31 May 2027, 22:30 UTC, which is 1 June in Prague.
const LATE_EVENING: i64 = 1_811_802_600;

async fn priya(app: &TestApp) -> Browser {
    app.user("priya", &["--role", "admin", "--firstname", "Priya", "--lastname", "Rao"]).await
}

async fn anna(app: &TestApp) -> Browser {
    app.user("anna", &["--firstname", "Anna", "--lastname", "Lee"]).await
}

async fn grant(admin: &Browser, user: &Browser, role: &str) {
    admin.post(&format!("/admin/users/{}/grant", user.id()), &[("role", role)]).await.expect(303);
}

#[tokio::test]
async fn an_admin_reads_names_and_can_open_each_person() {
    let app = spawn_app().await;
    let (priya, anna) = (priya(&app).await, anna(&app).await);
    grant(&priya, &anna, "admin").await;
    app.browser().login("anna", "not this").await.expect(401);

    priya
        .get("/admin/audit")
        .await
        .reads("Priya Rao made Anna Lee an admin")
        .reads("Someone failed to sign in as Anna Lee")
        .reads("Someone at the command line made an account for Priya Rao")
        .says(&format!(r#"<a href="/admin/users/{}">Anna Lee</a>"#, anna.id()))
        .speaks_plainly();
    priya.get("/account/activity").await.reads("You made Anna Lee an admin");

    // The API and the command line give what they always did.
    let found = app.run_json(&["audit", "--action", "role.granted"]).await;
    assert_eq!(found["items"][0]["by"], "priya");
    assert_eq!(found["items"][0]["detail"], "admin");
}

#[tokio::test]
async fn a_user_learns_only_the_username_of_someone_who_acted() {
    let app = spawn_app().await;
    let (priya, anna) = (priya(&app).await, anna(&app).await);
    app.browser().with_header("user-agent", IPHONE).login("anna", PASSWORD).await.expect(303);
    grant(&priya.with_header("x-forwarded-for", "198.51.100.7"), &anna, "member").await;
    app.server.log("role.granted", &anna.id(), &priya.id(), "editor").await.unwrap();

    anna.get("/account/activity")
        .await
        .reads("You signed in on Safari on iPhone")
        .reads("priya gave you the role member")
        .reads("You gave someone the role editor")
        .lacks("Rao")
        .lacks("198.51.100.7")
        .lacks(&priya.id())
        .speaks_plainly();
}

#[tokio::test]
async fn an_api_key_is_not_taken_for_the_admin_who_made_it() {
    let app = spawn_app().await;
    let priya = priya(&app).await;
    let page = priya.post("/admin/keys", &[("name", "Sync"), ("roles:write", "true")]).await;
    let secret = capture(&page.body, r"(lanyard_\w+_[\w-]+)");
    let key = app.browser().with_header("authorization", &format!("Bearer {secret}"));
    key.call("PUT", "/api/v1/users/priya/roles/member", json!({})).await;

    priya.get("/account/activity").await.reads("The API key “Sync” gave you the role member");
    priya.get("/admin/keys").await.reads("Grant any role").lacks(">roles:write");
}

#[tokio::test]
async fn a_deleted_user_has_no_name_but_their_tracks_can_be_followed() {
    let app = spawn_app().await;
    let (priya, anna) = (priya(&app).await, anna(&app).await);
    let id = anna.id();
    grant(&priya, &anna, "member").await;
    let their_events = format!("/admin/audit?user={id}");
    priya.get(&their_events).await.reads("Only what concerns Anna Lee");

    anna.post("/account/delete", &[("password", PASSWORD)]).await.expect(303);
    app.server.settle().await.unwrap();

    priya
        .get("/admin/audit")
        .await
        .reads("Priya Rao gave a deleted user the role member")
        .reads("A deleted user closed their account")
        .says(&their_events)
        .lacks("Anna");
    priya.get(&their_events).await.reads("Only what concerns a deleted user").speaks_plainly();
    let old_link = priya.for_pages().get(&format!("/admin/users/{id}")).await;
    old_link.expect(404).reads("That no longer exists").speaks_plainly();
}

#[tokio::test]
async fn a_role_is_shown_and_found_by_its_title() {
    let app = spawn_app().await;
    let (priya, anna) = (priya(&app).await, anna(&app).await);
    app.run(&["role", "save", "tr", "--title", "Treasurer"]).await;
    until_status(200, async || priya.get("/admin/roles/tr").await).await;
    grant(&priya, &anna, "tr").await;

    let sentence = "Priya Rao gave Anna Lee the role Treasurer";
    priya.get("/admin/audit?text=treasur").await.reads(sentence).lacks("signed in");
    priya.get("/admin/audit?action=role").await.reads(sentence).lacks("signed in");
    priya.get("/admin/audit?action=log").await.lacks("Treasurer").reads("Anna Lee signed in");
    anna.get("/account").await.reads("Treasurer");
}

#[tokio::test]
async fn times_and_days_are_the_clubs() {
    let mut app = spawn_app().await;
    app.restart_with_stopped_clock(LATE_EVENING, "time_zone = 'Europe/Prague'").await;
    let priya = priya(&app).await;

    priya
        .get("/admin/audit?from=2027-06-01&to=2027-06-01")
        .await
        .says("<h2>1 Jun 2027</h2>")
        .says(r#"<time datetime="2027-05-31T22:30:00Z" data-local="clock">00:30 CEST</time>"#);
    priya.get("/admin/audit?action=login&to=2027-05-31").await.says("Nothing.");
    priya.get("/account").await.reads("last used 1 Jun 2027, 00:30 CEST");
    priya.get("/admin").await.reads("1 Jun 2027: 1 sign-ins").reads("31 May 2027: 0 sign-ins");
}

#[tokio::test]
async fn details_that_were_written_for_programs_are_put_into_words() {
    let app = spawn_app().await;
    let (priya, anna) = (priya(&app).await, anna(&app).await);
    let id = "01a1c98905d1f537d2f61711";
    let lines = [
        ("role.saved", r#"old, power admin, filter {"year": "^20\\d"}"#, r"year matches ^20\d"),
        ("role.saved", r#"odd, power none, filter {"a": "\u{7f}"}"#, "It has a filter"),
        ("role.granted", "chair from 1 Jun 2027 until 2 Jun 2027", "From 1 Jun 2027 until 2 Jun"),
        ("role.manager_added", "team (the holders of chair)", "the holders of chair manage team"),
        ("client.changed", r#"a.example: {"redirect_uris":["app:/cb"]}"#, "Returns to app:/cb"),
        ("client.changed", "a.example: second step required: true", "It requires two-step"),
        ("client.rule_saved", "a.example/edit: Anyone", "who may open /edit on a.example"),
        ("resource.grant_set", r#"{"path":"/a","level":null}"#, "took access to /a from Anna Lee"),
        ("discord.duplicate", &format!("olga (101) with oidc:{id}"), "Discord account olga was"),
        ("keys.rotated", id, "replaced the key that signs tokens"),
        ("users.imported", &format!("upload {id}"), "started to import a list"),
        ("locker.key_lost", "number 7", "Priya Rao did this for Anna Lee: locker key lost"),
        ("locker.taken", &format!(r#"{{"id":"{id}"}}"#), "locker taken"),
    ];
    for (action, detail, _) in &lines {
        app.server.log(action, &priya.id(), &anna.id(), detail).await.unwrap();
    }

    let mut log = priya.get(WHOLE_LOG).await.speaks_plainly();
    for (_, _, words) in lines {
        log = log.reads(words);
    }
}

#[tokio::test]
async fn every_action_has_words_even_when_its_detail_was_erased() {
    let app = spawn_app().await;
    let (priya, anna) = (priya(&app).await, anna(&app).await);
    for action in action_names() {
        app.server.log(action, &priya.id(), &anna.id(), "").await.unwrap();
    }

    for log in [priya.get(WHOLE_LOG).await, anna.get("/account/activity?limit=500").await] {
        assert!(log.body.matches("<time").count() > action_names().len());
        log.speaks_plainly().lacks("did this");
    }
}

#[tokio::test]
async fn no_detail_breaks_the_page_or_becomes_markup() {
    let app = spawn_app().await;
    let priya = priya(&app).await;
    let details = r#"(<b>|é|“|”|\{actor\}|\{"path":|: |, |/| \(|\)| of | until | with |all ){0,6}"#;
    let mut seeded = TestRunner::deterministic();
    for action in action_names().repeat(4) {
        let detail = details.new_tree(&mut seeded).unwrap().current();
        app.server.log(action, &priya.id(), &priya.id(), &detail).await.unwrap();
    }

    priya.get(WHOLE_LOG).await.expect(200).reads("<b>").lacks("<b>");
}
