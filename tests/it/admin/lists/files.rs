//! Spreadsheet files, other programs' exports, and the columns that someone chooses.

use super::*;

#[tokio::test]
async fn a_workbook_is_known_by_its_content_and_its_cells_arrive_as_shown() {
    let club = Club::new().await;
    for kind in ["xlsx", "xls", "ods"] {
        let bytes = std::fs::read(fixture(&format!("workbooks/members.{kind}"))).unwrap();
        club.send("", bytes.clone()).await.expect(400).says("“2026”, “2025”");
        let report = club.send("sheet=2026&role=crew&update=true", bytes).await.json();
        assert_eq!(report["lines"]["taken"], 2, "{report}");
        assert_says(&report["notes"].to_string(), &["“2025” has addresses too"]);

        // Both dates could be read in two ways, but the file knows which it is.
        assert_eq!(club.crew().await, "sean:2099-03-04 zoe:2099-02-01", "{kind}");
        let shown = json!([{"name": "student_number", "value": "0071234"}, {"name": "expires", "value": "01/02/2099"}]);
        assert_eq!(club.user("zoe").await["attributes"], shown, "{kind}");
        assert_eq!(club.user("sean").await["attributes"][0]["value"], "2023001", "{kind}");
    }
    std::fs::copy(fixture("workbooks/members.ods"), club.app.path("list.csv")).unwrap();
    club.app.fails(&["import", "csv", "list.csv"], "--sheet NAME").await;
    assert_says(
        &club.app.run(&["import", "csv", "list.csv", "--sheet", "2025"]).await,
        &["1 created"],
    );
}

#[tokio::test]
async fn someone_who_is_suspended_at_the_source_gets_no_account() {
    let club = Club::new().await;
    let google = "First Name [Required],Email Address [Required],Status [READ ONLY]\n\
        Zoé,zoe@example.org,Active\nSeán,sean@example.org,Suspended\n";
    let entra = "userPrincipalName,displayName,mail,accountEnabled\n\
        ida@example.org,Ida Lind,,True\nbo@example.org,Bo Ek,bo@example.org,False\n";
    for list in [google, entra] {
        let report = club.send("send_invitations=true", list).await.expect(202).json();
        assert_eq!(
            (&report["created"], &report["skipped"][0]["record"]),
            (&json!(1), &json!("line 3"))
        );
    }
    assert_eq!(club.app.take_all_mail().await.len(), 2);
    assert_eq!(club.user("ida").await["lastname"], "Lind");
    club.key.get("/api/v1/users/sean").await.expect(404);
    club.key.get("/api/v1/users/bo").await.expect(404);
}

#[tokio::test]
async fn chosen_columns_are_remembered_for_the_same_headings_and_the_same_importer() {
    let club = Club::new().await;
    let list = |name: &str| format!("Home,Work,Notes\n{name}@home.example,{},x\n", email(name));
    let (worked, said) = club.command(&list("ada"), "").await;
    assert!(!worked);
    assert_says(&said, &["“Home”, “Work”", "--map"]);

    let chosen = "--map Work=email --map Notes=ignore";
    assert!(club.command(&list("ada"), &format!("{chosen} --dry-run")).await.0);
    assert!(!club.command(&list("ada"), "").await.0, "a dry run remembers nothing");
    assert!(club.command(&list("ada"), chosen).await.0);

    let (_, said) = club.command(&list("bo"), "").await;
    assert_says(
        &said,
        &[
            "column: Work = email",
            "column: Notes = ignore",
            "as they were chosen",
            "Lines: 2 in all; 1 taken",
        ],
    );
    assert_eq!(club.user("bo").await["emails"], json!([email("bo")]));
    let (_, said) = club.command(&list("cy"), "--map Home=email --map Notes=auto").await;
    assert_says(&said, &["column: Work = attribute:work", "column: Notes = attribute:notes"]);

    club.send("", list("di")).await.expect(400).says("Several columns");
    club.send("map=Work%3Demail&map=Home%3Dignore", list("di")).await.expect(202);
    club.send("map=Work%3Dphone", list("di")).await.expect(400).says("is not a field");
}

#[tokio::test]
async fn a_keycloak_export_is_told_from_a_list() {
    let club = Club::new().await;
    let (worked, said) =
        club.command("{\n\"realm\" : \"club\",\n\"email\" : \"a@example.org\"\n}", "").await;
    assert!(!worked);
    assert_says(&said, &["Keycloak export", "lanyard import keycloak"]);
}
