//! Narrowing the list, in the console, the API and on the command line.

use super::*;
use crate::support::upstream::{github, spawn};

#[tokio::test]
async fn filters_combine_and_mean_the_same_everywhere() {
    let app = spawn_with(ROLES).await;
    let ada = app.admin("ada").await;
    let api = app.keyed(&SCOPES).await;
    app.add_user("senior", &["--attr", "entry_num=2020CS1"]).await;
    for name in ["soon", "later", "coming"] {
        app.add_user(name, &[]).await;
    }
    import(&app, ["zoe"]).await;
    for (user, role, term) in [
        ("soon", "crew", json!({"until": app.day_in(30)})),
        ("later", "crew", json!({"until": app.day_in(31)})),
        ("later", "member", json!({"until": app.day_in(2)})),
        ("coming", "crew", json!({"from": app.day_in(5)})),
        // The filter gives it too, so nothing ends.
        ("senior", "seniors", json!({"until": app.day_in(2)})),
    ] {
        api.call("PUT", &format!("/api/v1/users/{user}/roles/{role}"), term).await.expect(204);
    }
    app.run(&["user", "disable", "later"]).await;
    api.call("PATCH", "/api/v1/roles/crew", json!({"title": "Stage crew"})).await;

    for (query, expected) in [
        ("role=crew", &["later", "soon"][..]),
        ("role=Seniors", &["senior"]),
        ("status=invited", &["zoe"]),
        ("role=crew&status=active", &["soon"]),
        ("ending=true", &["later", "soon"]),
        ("ending=true&role=crew", &["soon"]),
        ("q=lat&role=crew", &["later"]),
        ("q=zoe&role=crew", &[]),
        (&format!("q={}&status=disabled", ada.id()), &[]),
    ] {
        assert_eq!(listed(&api, &format!("{query}&limit=1")).await, expected, "{query}");
        let page = ada.get(&format!("/admin/users?{query}")).await.expect(200).body;
        let file = ada.get(&format!("/admin/users.csv?{query}")).await.expect(200).body;
        for name in ["ada", "senior", "soon", "later", "coming", "zoe"] {
            let is_shown = [&page, &file].map(|text| text.contains(&email(name)));
            assert_eq!(is_shown, [expected.contains(&name); 2], "{name} in {query}");
        }
    }
    ada.get("/admin/users?role=crew").await.says("Stage crew until").says("Never").speaks_plainly();

    let list = app.run_json(&["user", "list", "--role", "crew", "--ending"]).await;
    assert_eq!(usernames(&list["items"]), ["soon"]);
    let file = app.run(&["export", "users", "--status", "disabled"]).await;
    assert!(file.lines().count() == 2 && file.contains("later@"), "{file}");
}

#[tokio::test]
async fn a_wrong_filter_is_refused_and_so_is_a_key_that_may_not_read_roles() {
    let app = spawn_app().await;
    let api = app.keyed(&SCOPES).await;
    let reader = app.keyed(&["users:read"]).await;
    for path in ["/api/v1/users", "/api/v1/export/users"] {
        for (query, cause) in
            [("role=crw", "no role"), ("status=gone", "active, invited"), ("unseen=yes", "true or")]
        {
            api.get(&format!("{path}?{query}")).await.expect(400).says(cause);
        }
        for (query, status) in [("role=admin", 403), ("ending=true", 403), ("status=active", 200)] {
            reader.get(&format!("{path}?{query}")).await.expect(status);
        }
    }
    app.admin("ada").await.get("/admin/users?role=crw&q=mi").await.expect(400).says("no role");
}

#[tokio::test]
async fn the_oldest_holders_of_a_computed_role_are_found_behind_thousands_of_others() {
    let (app, upstream) = spawn(&["github"], &format!("roles = ['hackers']\n{ROLES}")).await;
    let api = app.keyed(&SCOPES).await;
    app.add_user("first", &["--attr", "entry_num=2020CS1"]).await;
    // This one's facts are too long for an outline.
    let notes: Vec<String> =
        (0..5).map(|n| format!("--attr=note{n}={}", "x".repeat(490))).collect();
    let mut flags: Vec<&str> = notes.iter().map(String::as_str).collect();
    flags.push("--attr=entry_num=2020EE2");
    app.add_user("wordy", &flags).await;
    app.add_user("granted", &["--role", "seniors"]).await;
    upstream.link(&app.user("linked", &[]).await, "github", github(1, "hub")).await.expect(303);
    import(&app, crowd(2600)).await;

    assert_eq!(listed(&api, "role=seniors&limit=2").await, ["granted", "wordy", "first"]);
    assert_eq!(listed(&api, "role=hackers").await, ["linked"]);
    let holders = api.get("/api/v1/roles/seniors/holders").await.json();
    assert_eq!(usernames(&holders["items"]), ["first", "wordy", "granted"]);

    app.advance(367 * DAY);
    assert_eq!(listed(&api, "unseen=true&status=invited&limit=500").await.len(), 2600);
    let file = api.get("/api/v1/export/users?unseen=true").await.body;
    assert_eq!(file.lines().count(), 1 + 2604);
}
