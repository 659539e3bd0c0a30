//! The console's pages, as people use them.

use super::*;

const SYNC: [(&str, &str); 2] = [("role", "crew"), ("sync", "true")];

/// The role is in a `<select>`, which `Page::form` does not read.
fn import_form(preview: &Page) -> Form {
    preview.form("Import").with("role", "crew")
}

#[tokio::test]
async fn an_admin_answers_the_previews_questions_and_imports() {
    let club = Club::new().await;
    let ada = club.app.admin("ada").await.for_pages();
    let list = "Home,Work,Shoe size,PIN\nz@home.example,zoe@example.org,38,4711\n";
    let preview = upload(&ada, "/admin/import", list.as_bytes(), &[]).await;
    let preview = preview.says("Several columns could be").lacks(">Import<").lacks("4711");

    let answers = preview
        .form("Update the preview")
        .with("column.Work", "email")
        .with("column.Shoe size", "ignore");
    let preview =
        ada.submit(&answers).await.says("<strong>1</strong> to create").says("Attribute: home");
    club.key.get("/api/v1/users/zoe").await.expect(404);
    let stored = club.app.server.readable_records().await.unwrap();
    assert!(stored.iter().all(|(_, body)| !body.contains("z@home.example")), "an upload is sealed");

    // Choosing anew and pressing "Import" shows the new preview first.
    let hasty = preview.form("Import").with("column.Home", "ignore");
    let preview = ada.submit(&hasty).await.says("The preview has changed");
    let form = preview.form("Import");
    let (first, second) = tokio::join!(ada.click(&form), ada.click(&form));
    assert_eq!((first.status, second.status), (303, 303));
    club.app.server.settle().await.unwrap();
    ada.open(&form.action).await.reply.reads("Accounts created 1");
    ada.submit(&answers.with("form_id", "back")).await.says("The import is done");
    assert_eq!(club.user("zoe").await["attributes"], json!([]));

    upload(&ada, "/admin/import", list.replace("zoe", "bo").as_bytes(), &[])
        .await
        .says("as they were chosen");
}

#[tokio::test]
async fn a_sheet_is_chosen_and_pasted_addresses_are_kept_when_refused() {
    let club = Club::new().await;
    let ada = club.app.admin("ada").await.for_pages();
    let workbook = std::fs::read(fixture("workbooks/members.xlsx")).unwrap();
    let preview = upload(&ada, "/admin/import", &workbook, &[]).await.says("Choose a sheet");
    let choose = |page: &Page, sheet| page.form("Update the preview").with("sheet", sheet);
    let preview = ada.submit(&choose(&preview, "2026")).await.says("0071234");
    let preview = ada
        .submit(&choose(&preview, "2025").with("column.Expires", "ignore"))
        .await
        .says("Ida Lind");
    ada.submit(&preview.form("Import").with("sheet", "2025")).await.lacks("has changed");

    let pasted = ("addresses", "Müller, Zoé <zoe@example.org>; <b>Bo <bo@example.org>");
    upload(&ada, "/admin/import", b"", &[pasted, ("sync", "true")])
        .await
        .says("Choose the role")
        .says("Müller, Zoé");
    upload(&ada, "/admin/import", b"", &[pasted]).await.says("Zoé Müller").lacks("<b>");
    upload(&ada, "/admin/import", b"", &[]).await.says("or paste addresses");
}

#[tokio::test]
async fn only_those_whom_the_preview_named_lose_the_role() {
    let club = Club::new().await;
    let ada = club.app.admin("ada").await.for_pages();
    club.sync("bo cy").await;
    let preview =
        upload(&ada, "/admin/import", list_of("bo").as_bytes(), &SYNC).await.says("cy@example.org");
    let confirmed = import_form(&preview).with("remove", "true").with("form_id", "2");
    ada.submit(&import_form(&preview)).await.says("Confirm that first");

    club.send("role=crew", list_of("di")).await.expect(202);
    let preview =
        ada.submit(&confirmed).await.says("The preview has changed").says("di@example.org");
    assert_eq!(club.crew().await, "bo cy di");
    ada.submit(&import_form(&preview).with("remove", "true")).await;
    club.app.server.settle().await.unwrap();
    assert_eq!(club.crew().await, "bo");

    let stale =
        ada.open("/committees/crew/undo-list").await.says("Getting it back (2)").form("Undo it");
    club.sync("bo ed").await;
    let undo = ada.submit(&stale).await.says("Another list has been imported").form("Undo it");
    ada.submit(&undo).await;
    club.app.server.settle().await.unwrap();
    ada.open("/committees/crew/undo-list").await.says("The list is undone");
    assert_eq!(club.crew().await, "bo");
}

#[tokio::test]
async fn unreadable_rows_spare_everyone_unless_the_box_is_ticked() {
    let club = Club::new().await;
    let ada = club.app.admin("ada").await.for_pages();
    club.sync("bo cy").await;
    let list = format!("{}cy at example.org,Cy\n", list_of("bo di"));
    let form = import_form(
        &upload(&ada, "/admin/import", list.as_bytes(), &SYNC).await.says("may be theirs"),
    );
    ada.submit(&form).await;
    club.app.server.settle().await.unwrap();
    ada.open(&form.action).await.says("Nobody lost the role");
    assert_eq!(club.crew().await, "bo cy di");
}

#[tokio::test]
async fn an_upload_is_its_senders_alone_and_expires() {
    let club = Club::new().await;
    let ada = club.app.admin("ada").await.for_pages();
    let other = club.app.admin("bo").await.for_pages();
    let form = upload(&ada, "/admin/import", list_of("zoe").as_bytes(), &[]).await.form("Import");
    other.open(&form.action).await.says("no longer here").lacks("zoe@");
    other.post(&form.action, &[]).await.expect(409);

    club.app.advance(DAY + MINUTE);
    ada.open(&form.action).await.says("no longer here");
    club.key.get("/api/v1/users/zoe").await.expect(404);
}
