//! Taking back the last list.

use super::*;

#[tokio::test]
async fn an_undo_restores_the_role_and_leaves_later_decisions_alone() {
    let club = Club::new().await;
    club.undo().await.expect(409).says("no list that can be undone");
    club.send("role=crew&until=2090-01-31", list_of("ada bo gone")).await.expect(202);
    club.sync("ada cy di").await;
    club.send("role=crew&sync=true", list_of("ada cy di")).await.expect(200);
    club.grant("di", "crew", json!({"until": "2095-01-31"})).await;
    club.key.call("DELETE", "/api/v1/users/gone", json!({})).await.expect(204);

    club.app.fails(&["import", "undo", "--role", "crew"], "1 person would lose the role").await;
    club.key.post("/api/v1/import/undo?role=crew", &[]).await.expect(409).says("Confirm");
    let said = club.app.run(&["import", "undo", "--role", "crew", "--yes"]).await;
    assert_says(&said, &["joins: bo", "leaves: cy", "is undone"]);
    assert_eq!(club.crew().await, "ada:2090-01-31 bo:2090-01-31 di:2095-01-31");
    club.user("cy").await;
    club.undo().await.expect(409);

    // Bo has the role from a list again, so the next one can take it.
    club.sync("ada").await;
    assert_eq!(club.crew().await, "ada di:2095-01-31");
}

#[tokio::test]
async fn lists_and_their_undo_come_through_a_backup() {
    let mut club = Club::new().await;
    club.sync("ada bo").await;
    club.sync("ada cy").await;

    club.app.move_by_backup().await;
    let restored = Club::at(club.app).await;
    restored.undo().await.expect(202);
    assert_eq!(restored.crew().await, "ada bo");
    restored.sync("bo").await;
    assert_eq!(restored.crew().await, "bo");
}

#[tokio::test]
async fn a_role_that_is_deleted_and_made_again_has_no_list() {
    let club = Club::at(spawn_app().await).await;
    let make = async || club.key.call("PUT", "/api/v1/roles/crew", json!({})).await;
    assert!(make().await.status < 300);
    club.sync("ada bo").await;
    club.sync("ada").await;

    club.key.call("DELETE", "/api/v1/roles/crew", json!({})).await.expect(204);
    assert!(make().await.status < 300);
    club.undo().await.expect(409);
    let stored = json!(crate::admin::import::contents(&club.app).await).to_string();
    assert!(!stored.contains("listed_grants") && !stored.contains("role_lists"), "{stored}");
}

/// Starts a long list for `crew`, and returns once some of it is written.
async fn start_long_list(club: &Club) {
    let names: Vec<String> = (0..200).map(|number| format!("u{number}")).collect();
    let request = club.key.request(Method::POST, "/api/v1/import/csv?role=crew&sync=true&yes=true");
    club.key.send(request.body(list_of(&names.join(" ")))).await.expect(202);
    until_status(200, async || club.key.get("/api/v1/users/u0").await).await;
}

#[tokio::test]
async fn an_undo_stops_a_list_that_is_still_being_imported() {
    let club = Club::new().await;
    club.sync("ada").await;
    start_long_list(&club).await;
    club.app.run(&["import", "undo", "--role", "crew", "--yes"]).await;
    club.app.server.settle().await.unwrap();
    assert_eq!(club.crew().await, "ada");
}

#[tokio::test]
async fn an_undo_leaves_an_earlier_list_that_was_cut_short() {
    let club = Club::new().await;
    start_long_list(&club).await;
    club.app.server.die_after(0);
    assert!(club.command(&list_of("zoe"), "--role crew").await.0);
    let said = club.app.run(&["import", "undo", "--role", "crew", "--dry-run"]).await;
    assert_says(&said, &["leaves: zoe", "1 leave"]);
}
