//! What a list does to accounts that exist.

use super::*;

const BOARD: &str = "[roles.board]\nfilter = { entry_num = '^chair$' }";

#[tokio::test]
async fn an_update_replaces_the_stored_values_and_so_takes_a_role_away() {
    let club = Club::with(BOARD).await;
    for (name, entry) in
        [("ada", "entry_num=chair"), ("bo", "entry_num=cook"), ("bo2", "entry_num=chair")]
    {
        club.app.add_user(name, &["--attr", entry, "--attr", "year=2"]).await;
    }
    merge(&club.app, "bo", "bo2").await;
    let (ada, bo) = (club.app.signed_in("ada").await, club.app.signed_in("bo").await);
    assert!(ada.has_role("board").await && bo.has_role("board").await);

    let list = "Email,Entry num\nada@example.org,\nbo2@example.org,chair\nbo@example.org,cook\n";
    assert_eq!(club.send("", list).await.expect(200).json()["updated"], 0);
    let report = club.send("update=true", list).await.expect(202).json();
    assert_eq!(report["updated"], 2);
    assert_says(&report["skipped"].to_string(), &["line 3", "The same person is on line 4"]);
    assert!(!ada.has_role("board").await && !bo.has_role("board").await);
    assert_eq!(club.user("ada").await["attributes"], json!([{"name": "year", "value": "2"}]));
}

#[tokio::test]
async fn our_own_export_changes_nothing_until_it_is_edited() {
    let upstream = Upstream::start();
    let section = upstream.section("oidc");
    let club =
        Club::with(&format!("{section}\nattributes = {{ Groups = 'groups', login = 'nick' }}"))
            .await;
    let sign_in = async |groups: Value| {
        let account = json!({"sub": "1", "email": email("ada"), "email_verified": true, "groups": groups, "nick": "=a"});
        upstream.sign_in(&club.app.browser(), "oidc", account).await.expect(303);
    };
    sign_in(json!(["board", "a; b"])).await;
    club.app
        .add_user(
            "bo",
            &["--attr", "team=red; green", "--attr", "team=blue", "--attr", "motto=\"hi\""],
        )
        .await;
    let export = club.app.run(&["export", "users"]).await;
    assert_says(&export, &["board; a; b", "red; green; blue"]);

    // What the provider said at the time of the export must not come back as the club's own word.
    sign_in(json!([])).await;
    let report = club.send("update=true", export.clone()).await.expect(200).json();
    assert_eq!((&report["unchanged"], &report["skipped"]), (&json!(2), &json!([])), "{report}");

    club.send("update=true", export.replace("red; green; blue", "red; gold")).await.expect(202);
    let teams = club.user("bo").await["attributes"].to_string();
    assert!(
        teams.contains(r#""red""#) && teams.contains(r#""gold""#) && !teams.contains("blue"),
        "{teams}"
    );
}

#[tokio::test]
async fn an_address_that_was_replaced_makes_no_second_account() {
    let club = Club::new().await;
    let ada = club.app.user("ada", &["--attr", "team=red"]).await;
    club.sync("ada bo").await;
    let export = club.app.run(&["export", "users"]).await;
    club.app.add_email(&ada, "ada.new").await.expect(303);
    club.key.call("DELETE", "/api/v1/users/ada/emails/ada@example.org", json!({})).await;
    assert_eq!(club.user("ada").await["emails"], json!([email("ada.new")]));

    let query = "role=crew&sync=true&yes=true&despite_unreadable=true";
    club.send(query, list_of("ada bo")).await.expect(200).says("used to be an address of ada");
    club.key.get("/api/v1/users/ada@example.org").await.expect(404);
    assert_eq!(club.crew().await, "ada bo");

    club.send("update=true", export.replace("red", "blue"))
        .await
        .expect(202)
        .says("now has another address");
    assert_eq!(club.user("ada").await["attributes"][0]["value"], "blue");

    let crossed = export.replace(&email("ada"), "x").replace(&email("bo"), &email("ada.new"));
    club.send("update=true", crossed)
        .await
        .says("Its id is that of bo, but its address is that of ada");
    club.key.call("DELETE", "/api/v1/users/bo", json!({})).await.expect(204);
    club.send("", export).await.expect(200).says("deleted since");
}
