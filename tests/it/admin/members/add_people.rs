//! "Add people" on a role's page in the console.

use super::*;

#[tokio::test]
async fn one_paste_gives_sixty_people_a_role_and_leaves_the_strangers_in_the_field() {
    let app = spawn_with(ROLES).await;
    let ada = app.admin("ada").await.for_pages();
    let api = app.keyed(&SCOPES).await;
    import(&app, crowd(60)).await;
    let strangers = (0..35).map(|number| format!("stranger{number}"));
    let entry = |name: String| format!("\"Lee, {name}\" <{}>", email(&name));
    let to_line = strangers.chain(crowd(60)).map(entry).collect::<Vec<_>>().join(", ");

    let page = ada.open("/admin/roles/crew?people=planted").await.lacks("planted");
    let form = page.says("/admin/import?role=crew").form("Add people").with("people", &to_line);
    let page = ada.submit(&form).await.says("Added: 60. Not added: 35.");
    let page = page.lacks("Please correct").lacks("autofocus");
    page.says("stranger34@example.org</textarea>");
    assert_eq!(listed(&api, "role=crew").await.len(), 60);
}

#[tokio::test]
async fn a_site_role_takes_people_too_and_everyones_role_does_not() {
    let app = spawn_app().await;
    let ada = app.admin("ada").await;
    let mira = app.member("mira").await;
    mira.register_client("wiki", json!([{"name": "editor", "granted_only": true}])).await;
    let form = [("people", "mira")];
    mira.post("/admin/roles/editor/holders", &form).await.expect(403);
    ada.post("/admin/roles/editor/holders", &form).await.leads_to("/admin/roles/editor");
    assert!(mira.has_role("editor").await);
    ada.post("/admin/roles/regular_user/holders", &form).await.expect(409);
}

#[tokio::test]
async fn a_part_of_a_name_is_not_taken_for_a_username() {
    let app = spawn_with(ROLES).await;
    let ada = app.admin("ada").await;
    for name in ["lee", "anna"] {
        app.add_user(name, &[]).await;
    }
    for people in [
        "Ray, Bob <plain@ex.org>; Lee,\n Anna <annalee@ex.org>",
        "Anna\nLee <annalee@ex.org>",
        "anna\nlee <annalee@ex.org>",
        "Anna; Bob Ray <plain@ex.org>",
        "Lee, Anna",
        "lee, anna",
        "Anna\nannalee@ex.org",
    ] {
        let reply = ada.post("/admin/roles/crew/holders", &[("people", people)]).await;
        reply.expect(400).says("s name.").says("Please correct");
    }
    assert_eq!(app.run_json(&["user", "list", "--role", "crew"]).await["items"], json!([]));
}

#[tokio::test]
async fn importing_a_list_is_under_the_users_tab() {
    let app = spawn_app().await;
    let ada = app.admin("ada").await;
    ada.get("/admin/import").await.says(r#"<a href="/admin/users" aria-current="page">"#);
}
