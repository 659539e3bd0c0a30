//! A role's manager keeps it in step with a list, and can do nothing else with one.

use super::*;

const PAGE: &str = "/committees/crew/list";

async fn with_manager(settings: &str) -> (Club, Browser) {
    let club = Club::with(settings).await;
    let mira = club.app.user("mira", &[]).await.for_pages();
    club.key.call("PUT", "/api/v1/roles/crew/managers/mira", json!({})).await.expect(204);
    (club, mira)
}

async fn import(club: &Club, by: &Browser, form: &Form) -> Page {
    by.submit(form).await;
    club.app.server.settle().await.unwrap();
    by.open(&form.action).await
}

#[tokio::test]
async fn a_managers_list_gives_the_role_and_no_attribute_username_or_password() {
    let (club, mira) = with_manager("[login]\nregistration = 'invite'").await;
    club.app.add_user("noor", &["--attr", "team=red"]).await;
    club.sync("old").await;
    let hashes = std::fs::read_to_string(fixture("hashes.csv")).unwrap();
    let hash = capture(&hashes, r"(\$2b\$[^,\s]+)");
    let list = format!(
        "Email,Name,Team,Username,Password\nnoor@example.org,N,blue,,{hash}\nzoe@example.org,Zoé,blue,boss,{hash}\n"
    );

    let preview =
        upload(&mira, PAGE, list.as_bytes(), &[("sync", "true"), ("role", "admin")]).await;
    let preview =
        preview.says("Joining (2)").says("Leaving (1)").lacks("to create").lacks("old@example.org");
    let form = preview.form("Import").with("remove", "true").with("role", "admin");
    for (field, value) in
        [("update", "true"), ("column.Team", "attribute"), ("column.Password", "password")]
    {
        mira.submit(&form.clone().with(field, value))
            .await
            .says("Only an administrator can import");
    }
    import(&club, &mira, &form).await.says("The import is done").lacks("Accounts created");

    assert_eq!(club.crew().await, "noor zoe");
    let zoe = club.user("zoe").await;
    assert_eq!(
        (&zoe["attributes"], &zoe["has_password"], &zoe["firstname"]),
        (&json!([]), &json!(false), &json!("Zoé"))
    );
    assert_eq!(club.user("noor").await["attributes"][0]["value"], "red");
    club.app.signed_in("noor").await.get("/admin").await.expect(403);

    let undo = mira.open("/committees/crew/undo-list").await.lacks("@example.org").form("Undo it");
    import(&club, &mira, &undo).await.says("The list is undone");
    assert_eq!(club.crew().await, "old");
}

#[tokio::test]
async fn a_manager_makes_no_account_outside_the_clubs_domains_and_the_preview_does_not_tell() {
    let (club, mira) =
        with_manager("[login]\nregistration = 'domains'\ndomains = ['uni.example']").await;
    let list = "Email\nmira@example.org\neve@example.org\nzoe@uni.example\n";
    let preview = upload(&mira, PAGE, list.as_bytes(), &[]).await.says("Joining (3)");
    let done =
        import(&club, &mira, &preview.form("Import")).await.says("need an address at uni.example");
    done.reply.reads("Joined crew 2");
    assert_eq!(club.crew().await, "mira zoe");
}

#[tokio::test]
async fn nobody_else_gets_at_a_roles_lists() {
    let (club, mira) = with_manager("").await;
    let form = upload(&mira, PAGE, list_of("zoe").as_bytes(), &[]).await.form("Import");
    let id = form.action.rsplit('/').next().unwrap();

    let owner = club.app.member("noor").await;
    owner.register_client("wiki", json!([{"name": "wiki_editors", "granted_only": true}])).await;
    club.send("role=wiki_editors", list_of("bo")).await.expect(202);
    for (who, role, status) in [
        (&owner, "crew", 403),
        (&owner, "wiki_editors", 404),
        (&mira, "events", 403),
        (&mira, "admin", 403),
    ] {
        for page in ["list".to_owned(), format!("list/{id}"), "undo-list".to_owned()] {
            let path = format!("/committees/{role}/{page}");
            who.get(&path).await.expect(status);
            who.post(&path, &[]).await.expect(status);
        }
    }
    mira.post(&format!("/admin/import/{id}"), &[]).await.expect(403);

    club.key.call("PUT", "/api/v1/roles/events/managers/mira", json!({})).await.expect(204);
    mira.post(&format!("/committees/events/list/{id}"), &[]).await.expect(409);
    club.key.call("DELETE", "/api/v1/roles/crew/managers/mira", json!({})).await.expect(204);
    mira.submit(&form).await.says("Only those who manage this role");
    club.key.get("/api/v1/users/zoe").await.expect(404);
}

#[tokio::test]
async fn a_managers_list_has_a_limit_of_its_own() {
    let (_club, mira) = with_manager("").await;
    let rows: String = (0..=5000).map(|n| format!("u{n}@example.org\n")).collect();
    upload(&mira, PAGE, rows.as_bytes(), &[]).await.says("at most 5000 rows");
}
