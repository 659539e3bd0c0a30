//! Handing over the admin role, and the warning that no admin will remain.

use super::*;

const API: &str = "/api/v1/roles/admin/handover";

const LAST: &str = "last administrator";

#[tokio::test]
async fn the_last_admin_hands_over_to_someone_who_can_sign_in() {
    let app = club().await;
    let ada = app.admin("ada").await.for_pages();
    let program = program(&app).await;
    program.post_json("/api/v1/users", json!({"email": email("bo")})).await.expect(201);
    preview(&ada, "admin", "bo", "2100-03-10", &[])
        .await
        .says("Have one of the next holders sign in");
    program
        .post_json(API, json!({"next": ["bo"], "from": "2100-03-01"}))
        .await
        .expect(409)
        .says(LAST);

    app.user("cy", &[]).await;
    let for_a_year = json!({"next": ["cy"], "from": "2100-03-10", "until": "2101-03-09"});
    program.post_json(API, for_a_year).await.expect(409).says("no end date");
    let page = preview(&ada, "admin", "cy", "2100-03-10", &[]).await.says("stepping down yourself");
    ada.submit(&page.form("Hand over")).await.says("The handover is planned");
    ada.get("/admin").await.expect(200).lacks("No administrator will remain");

    go_to_march(&app, 10, 0);
    app.signed_in("ada").await.get("/admin").await.expect(403);
    app.signed_in("cy").await.get("/admin").await.expect(200);
}

#[tokio::test]
async fn both_the_outgoing_and_the_next_admin_are_guarded_until_the_day() {
    let app = club().await;
    app.admin("ada").await;
    app.user("cy", &[]).await;
    let program = program(&app).await;
    program.post_json(API, json!({"next": ["cy"], "from": "2100-03-10"})).await.expect(200);

    for (method, path, body) in [
        ("DELETE", "/api/v1/users/cy", json!({})),
        ("PATCH", "/api/v1/users/cy", json!({"disabled": true})),
        ("DELETE", "/api/v1/users/cy/roles/admin", json!({})),
        ("PUT", "/api/v1/users/cy/roles/admin", json!({"from": "2100-03-11"})),
        ("PUT", "/api/v1/users/ada/roles/admin", json!({"until": "2100-03-08"})),
        ("DELETE", "/api/v1/users/ada/roles/admin", json!({})),
    ] {
        program.call(method, path, body).await.expect(409).says(LAST);
    }
    program.call("DELETE", API, json!({})).await.expect(204);
    program.call("DELETE", "/api/v1/users/cy", json!({})).await.expect(204);
}

/// Ada's lasting role comes from the settings, which then change, and leave her only a term.
async fn club_whose_admin_leaves(mut app: TestApp, until: &str) -> TestApp {
    app.restart("[roles.admin]\nfilter = { email = '^ada@' }").await;
    app.user("ada", &[]).await;
    app.run(&["user", "grant", "ada", "admin", "--until", until]).await;
    assert!(!app.doctor().await.contains("No administrator will remain"));
    app.restart("").await;
    app
}

#[tokio::test]
async fn the_overview_warns_30_days_before_the_last_admin_leaves() {
    let app = spawn_app().await;
    let until = app.day_in(32);
    let app = club_whose_admin_leaves(app, &until).await;
    let program = program(&app).await;
    let warnings = async || program.get("/api/v1/status").await.json()["warnings"].to_string();
    assert!(!warnings().await.contains("No administrator"));

    app.advance(4 * DAY);
    let ada = app.signed_in("ada").await;
    ada.get("/admin")
        .await
        .says("No administrator will remain after")
        .says("/committees/admin/handover");

    // Neither a gap nor someone who has never signed in is a cure.
    app.user("bo", &[]).await;
    let after_a_gap = json!({"from": app.day_in(30)});
    program.call("PUT", "/api/v1/users/bo/roles/admin", after_a_gap).await.expect(204);
    program
        .post_json("/api/v1/users", json!({"email": email("cy"), "roles": ["admin"]}))
        .await
        .expect(201);
    assert!(warnings().await.contains("No administrator"));

    program.post_json(API, json!({"next": ["bo"], "from": app.day_in(29)})).await.expect(200);
    assert!(!warnings().await.contains("No administrator"));
}

#[tokio::test]
async fn doctor_names_the_day() {
    let app = spawn_app().await;
    let until = app.day_in(10);
    let app = club_whose_admin_leaves(app, &until).await;
    let day_of_month = until[8..].trim_start_matches('0');
    let report = app.doctor().await;
    assert!(
        report.contains(&format!("No administrator will remain after {day_of_month} ")),
        "{report}"
    );
}
