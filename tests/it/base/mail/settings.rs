//! A mail server that is set in the console.

use super::*;

const PAGE: &str = "/admin/settings/mail";

#[tokio::test]
async fn a_mail_server_is_saved_only_once_it_has_taken_a_test_mail() {
    let smtp = MailServer::start();
    let catcher = MailServer::start();
    let app =
        spawn_with(&format!("[initial]\nsmtp_url = 'smtp://127.0.0.1:{}'", catcher.port)).await;
    let priya = app.admin("priya").await.for_pages();
    let stored = async || app.run_json(&["settings", "get", "smtp_url"]).await["value"].clone();

    // What Compose starts with accepts mail, and delivers none.
    app.run(&["test-mail", &email("priya")]).await;
    priya.open("/admin/checklist").await.says("came with the installation");
    let initial = stored().await;

    let gmail = priya.open(&format!("{PAGE}?preset=gmail")).await.says("app password").form("Test");
    assert_eq!(
        (gmail.value("host"), gmail.value("limits.mails_per_day")),
        ("smtp.gmail.com", "400")
    );

    let form = priya.open(PAGE).await.form("Test and save");
    let form = form
        .with("host", "127.0.0.1")
        .with("port", &smtp.port.to_string())
        .with("encryption", "none")
        .with("user", "club@uni.example")
        .with("password", "p@ss/#1%");
    smtp.refuse("AUTH", "535 5.7.8 Not accepted");
    let page = priya.submit(&form).await.says("Check the user name and password").lacks("p@ss");
    assert_eq!(stored().await, initial);

    // The password need not be typed again, but is good only for the session that typed it.
    smtp.accept_all();
    let form = page.form("Test and save").with("encryption", "none");
    let elsewhere = app.signed_in("priya").await.for_pages();
    elsewhere.submit(&form).await.says("Enter the password for this server");
    priya.submit(&form).await.lands_at(PAGE).says("took the test mail").lacks("p@ss");
    assert!(stored().await.as_str().unwrap().contains(":********@127.0.0.1"));
    assert_eq!(smtp.received()[0].from_header, "club@uni.example");

    priya.open("/admin/checklist").await.says("accepted a mail from us");

    // The courier follows.
    app.browser().post("/forgot-password", &[("email", &email("priya"))]).await;
    eventually("a second mail", async || (smtp.received().len() == 2).then_some(())).await;

    // The stored password is kept, and goes to no other server.
    let form = priya.open(PAGE).await.form("Test and save").with("encryption", "none");
    let other = MailServer::start();
    let moved = form.clone().with("port", &other.port.to_string());
    priya.submit(&moved).await.says("Enter the password for this server");
    assert_eq!(other.heard("AUTH"), 0);
    let form = priya.open(PAGE).await.form("Test and save").with("encryption", "none");
    priya.submit(&form.with("mail_from", "board@uni.example")).await.says("took the test mail");
}
