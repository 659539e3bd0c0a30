//! When a join link gives nothing, and that it counts exactly.

use std::time::Duration;

use futures_util::future::join_all;

use super::*;
use crate::account::merge::offer;

/// The first second of 1 January 2099, by UTC.
const NEW_YEAR: i64 = 4_070_908_800;

fn advance_to(app: &TestApp, time: i64) {
    app.advance(Duration::from_secs((time - app.server.now()).try_into().unwrap()));
}

#[tokio::test]
async fn the_last_use_lets_one_in_on_two_instances() {
    let app = spawn_with(INVITE).await;
    let (_other, other_base) = start(&app.settings).await.unwrap();
    let link = make_link(&app, &["--uses", "1"]).await;

    let mut ready = Vec::new();
    for (number, base) in [&app.base, &other_base].repeat(2).into_iter().enumerate() {
        let name = format!("new{number}");
        ask_code(&app.browser(), &name, &link).await.expect(303);
        ready.push((app.browser().at(base), app.mail(&name, "code").await.link()));
        ready.push((app.user(&format!("old{number}"), &[]).await.at(base), link.clone()));
    }
    let replies = join_all(ready.iter().map(|(browser, url)| browser.post(url, &[]))).await;

    let (let_in, refused): (Vec<_>, Vec<_>) = replies.iter().partition(|reply| reply.status == 303);
    assert_eq!(let_in.len(), 1);
    assert!(refused.iter().all(|reply| reply.body.contains("used as often as it may be")));
    let holders = app.run_json(&["role", "holders", "member"]).await;
    assert_eq!(holders["items"].as_array().unwrap().len(), 1);
    assert_eq!(newest_link(&app).await["status"], "used_up");
}

#[tokio::test]
async fn a_role_that_was_taken_does_not_come_back_even_by_a_merge() {
    let app = spawn_app().await;
    let link = make_link(&app, &[]).await;
    let mira = app.user("mira", &[]).await;
    mira.post(&link, &[]).await.leads_to("/");
    app.run(&["user", "revoke", "mira", "member"]).await;

    mira.post(&link, &[]).await.says("You have used this link");
    by_password(&app.browser(), "mira", &link).await.leads_to(&link);
    assert!(!mira.has_role("member").await);

    let second = app.user("second", &[]).await;
    second.post(&offer(&app, &second, "mira").await, &[]).await.expect(303);
    second.post(&link, &[]).await.says("You have used this link");
    assert!(!second.has_role("member").await);

    let id = newest_link(&app).await["id"].take();
    let users = app.run_json(&["join-link", "users", id.as_str().unwrap()]).await["items"].take();
    assert_eq!(users.as_array().unwrap().len(), 1);
    assert_eq!(users[0]["username"], "second");
}

#[tokio::test]
async fn it_lengthens_a_grant_and_never_shortens_one() {
    let app = spawn_app().await;
    let link = make_link(&app, &["--roles-until", "2099-06-30"]).await;
    for (name, own_end, expected) in [
        ("short", &["--until", "2099-01-31"][..], "30 Jun 2099"),
        ("long", &["--until", "2099-12-31"], "31 Dec 2099"),
    ] {
        let user = app.user(name, &[]).await;
        app.run(&[&["user", "grant", name, "member"], own_end].concat()).await;
        user.post(&link, &[]).await.leads_to("/");
        user.get("/account/export").await.says(expected);
    }
    app.member("lasting").await.post(&link, &[]).await.leads_to("/");

    advance_to(&app, NEW_YEAR + 400 * 86_400);
    assert!(app.signed_in("lasting").await.has_role("member").await);
    assert!(!app.signed_in("short").await.has_role("member").await);
}

#[tokio::test]
async fn it_works_through_its_last_day_and_no_longer_than_its_roles() {
    let app = spawn_app().await;
    let own_end = make_link(&app, &["--until", "2099-01-01"]).await;
    let roles_end = make_link(&app, &["--roles-until", "2099-01-01"]).await;
    advance_to(&app, NEW_YEAR + 23 * 3600);
    for link in [&own_end, &roles_end] {
        app.browser().get(link).await.expect(200);
    }
    app.advance(HOUR);
    for link in [&own_end, &roles_end] {
        app.browser().get(link).await.expect(410).says("has expired. Ask whoever gave it to you");
    }

    app.advance(366 * DAY);
    let left = app.server.purge_and_count().await.unwrap();
    assert!(left.iter().all(|(name, _)| *name != "join_links"), "{left:?}");
}

#[tokio::test]
async fn a_link_that_dies_on_the_way_says_so_and_gives_nothing() {
    for settings in [INVITE, APPROVAL, ""] {
        let app = spawn_with(settings).await;
        let link = make_link(&app, &[]).await;
        let noor = app.browser();
        let asked = ask_code(&noor, "noor", &link).await;
        let id = newest_link(&app).await["id"].take();
        app.run(&["join-link", "revoke", id.as_str().unwrap()]).await;

        let reply = app.type_code(&noor, "noor", asked).await;
        match settings {
            INVITE => drop(reply.expect(403).says("This join link was withdrawn.")),
            APPROVAL => drop(reply.leads_to("/login/waiting")),
            _ => {
                let welcome = noor.follow("", reply).await;
                noor.submit(&welcome.form("Continue")).await.says("This join link was withdrawn.");
            }
        }
        assert_eq!(app.run_json(&["role", "holders", "member"]).await["items"], json!([]));
    }
}

#[tokio::test]
async fn a_made_up_link_opens_no_door() {
    let app = spawn_with(INVITE).await;
    make_link(&app, &[]).await;
    let made_up = format!("/join/{}", "a".repeat(32));
    let eve = app.browser();
    eve.get(&made_up).await.expect(410).says("There is no such join link.");
    eve.register("eve", &[("serviceURL", &made_up)]).await.expect(403);
    ask_code(&eve, "eve", &made_up).await.expect(303);
    assert!(app.mail("eve", "no account").await.text.contains("such join link"));
}

#[tokio::test]
async fn it_never_gives_admin_power() {
    let app = spawn_app().await;
    app.fails(&["join-link", "create", "--role", "admin"], "has admin power").await;
    app.run(&["role", "save", "board"]).await;
    let link = make_link(&app, &["--role", "board"]).await;
    app.run(&["role", "save", "board", "--power", "admin"]).await;

    let eve = app.user("eve", &[]).await;
    until_status(410, async || eve.get(&link).await).await.says("may no longer give");
    eve.post(&link, &[]).await.expect(410);
    assert_eq!(eve.roles().await, ["regular_user"]);
    assert_eq!(newest_link(&app).await["status"], "gives_admin_power");
}

#[tokio::test]
async fn only_a_counted_link_makes_managers() {
    let app = spawn_app().await;
    app.run(&["role", "save", "treasurer"]).await;
    let poster = make_link(&app, &[]).await;
    app.run(&["role", "manager", "add", "treasurer", "--holders-of", "member"]).await;

    let eve = app.user("eve", &[]).await;
    until_status(410, async || eve.get(&poster).await).await;
    eve.post(&poster, &[]).await.expect(410);
    assert_eq!(newest_link(&app).await["status"], "makes_managers");
    app.fails(&["join-link", "create", "--role", "member"], "say how many").await;

    eve.post(&make_link(&app, &["--uses", "1"]).await, &[]).await.expect(303);
    assert!(eve.has_role("member").await);
}

#[tokio::test]
async fn it_ends_with_the_api_key_that_made_it() {
    let app = spawn_app().await;
    let key = app.keyed(&["users:write", "roles:write"]).await;
    key.post_json("/api/v1/join-links", json!({"roles": ["member"]})).await.expect(201);
    let made = newest_link(&app).await;
    assert!(made["made_by"].as_str().unwrap().starts_with("API key"), "{made}");
    let link = made["url"].as_str().unwrap();
    let eve = app.user("eve", &[]).await;
    eve.get(link).await.expect(200);

    let key_id = capture(&app.run(&["api-key", "list"]).await, r#""id": "(\w+)""#);
    app.run(&["api-key", "revoke", &key_id]).await;
    eve.post(link, &[]).await.expect(410).says("withdrawn");
    assert_eq!(newest_link(&app).await["status"], "key_has_ended");
}

#[tokio::test]
async fn it_ends_when_the_sealing_key_is_replaced() {
    let mut app = spawn_app().await;
    let link = make_link(&app, &[]).await;
    app.run(&["keys", "reset", "--yes"]).await;
    std::fs::remove_file(app.path("keys/sealing.key")).unwrap();
    app.restart_with_whole(app.settings.clone()).await;

    assert_eq!(newest_link(&app).await["status"], "revoked");
    app.browser().get(&link).await.expect(410);
}

#[tokio::test]
async fn it_works_only_while_its_maker_is_an_admin() {
    let app = spawn_app().await;
    app.admin("root").await;
    let ada = app.admin("ada").await;
    ada.post("/admin/join-links/new", &[("role:member", "true")]).await.expect(303);
    let link = newest_link(&app).await["url"].as_str().unwrap().to_owned();
    let eve = app.user("eve", &[]).await;

    app.run(&["user", "rename", "ada", "ada2"]).await;
    for (lose, regain) in [
        (&["revoke", "ada2", "admin"][..], &["grant", "ada2", "admin"][..]),
        (&["disable", "ada2"], &["enable", "ada2"]),
    ] {
        app.run(&[&["user"], lose].concat()).await;
        eve.post(&link, &[]).await.expect(410).says("no longer runs the club");
        app.run(&[&["user"], regain].concat()).await;
        eve.get(&link).await.expect(200);
    }
    let key = app.keyed(&["users:write"]).await;
    key.call("DELETE", "/api/v1/users/ada2", json!({})).await.expect(204);
    eve.post(&link, &[]).await.expect(410);
    assert!(!eve.has_role("member").await);
    assert_eq!(newest_link(&app).await["made_by"], "a deleted user");
}

#[tokio::test]
async fn a_deleted_role_is_left_out_even_if_its_name_comes_back() {
    let app = spawn_app().await;
    let key = app.keyed(&["roles:write"]).await;
    key.call("PUT", "/api/v1/roles/choir", json!({})).await.expect(200);
    let link = make_link(&app, &["--role", "choir"]).await;
    key.call("DELETE", "/api/v1/roles/choir", json!({})).await.expect(204);
    key.call("PUT", "/api/v1/roles/choir", json!({})).await.expect(200);

    let mira = app.user("mira", &[]).await;
    mira.post(&link, &[]).await.leads_to("/");
    assert_eq!(mira.roles().await, ["regular_user", "member"]);
}

#[tokio::test]
async fn after_a_crash_at_any_write_a_use_is_counted_and_granted_or_neither() {
    for has_account in [true, false] {
        let mut app = spawn_with(INVITE).await;
        let link = make_link(&app, &[]).await;
        let key = app.keyed(&["users:read", "roles:read"]).await;
        let mut finished_later = 0;
        for writes in 0.. {
            let name = format!("person{writes}");
            let (browser, url) = if has_account {
                (app.user(&name, &[]).await, link.clone())
            } else {
                ask_code(&app.browser(), &name, &link).await.expect(303);
                (app.browser(), app.mail(&name, "code").await.link())
            };
            app.take_all_mail().await;
            app.server.die_after(writes);
            browser.post(&url, &[]).await;
            let died = app.server.has_died();
            app.server.die_after(0);

            let counts = async |key: Browser| {
                let used = key.get("/api/v1/join-links").await.json()["items"][0]["used"].take();
                let holders = key.get("/api/v1/roles/member/holders").await.json()["items"].take();
                (used, json!(holders.as_array().unwrap().len()))
            };
            let (used, holders) = counts(key.at(&app.base)).await;
            finished_later += usize::from(used != holders);

            app.restart(INVITE).await;
            app.advance(MINUTE);
            app.server.settle().await.unwrap();
            let (used, holders) = counts(key.at(&app.base)).await;
            assert_eq!(used, holders, "after {writes} writes");
            if !died {
                break;
            }
        }
        assert!(finished_later > 0, "no crash came between the count and the grant");
    }
}
