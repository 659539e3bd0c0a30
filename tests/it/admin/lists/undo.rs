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
