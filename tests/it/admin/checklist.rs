//! The checklist follows the present state. Its step for mail is tested in `base/mail/alerts.rs`.

use crate::support::*;

const PAGE: &str = "/admin/checklist";

#[tokio::test]
async fn the_first_admin_lands_on_it_and_each_step_is_checked_for_real() {
    let app = spawn_app().await;
    let ada = app.browser().for_pages();
    let form = [("firstname", "Ada"), ("email", &*email("ada")), ("password", PASSWORD)];
    ada.post(app.server.setup_link.as_ref().unwrap(), &form).await.leads_to(PAGE);
    let says = async |text: &str| {
        let is_there = |page: &Reply| page.words().contains(text);
        eventually(text, async || Some(ada.get(PAGE).await).filter(is_there)).await
    };

    let page = says("0 of 7 steps done")
        .await
        .reads("No mail leaves this server")
        .reads("Anyone on the internet can make an account. Nobody has chosen that yet.")
        .speaks_plainly();
    let buttons = regex::Regex::new(r#"class="button small[^"]*" href="([^"]+)""#).unwrap();
    let paths: Vec<_> =
        buttons.captures_iter(&page.body).map(|found| found[1].to_owned()).collect();
    assert_eq!(paths.len(), 7);
    ada.get(&paths[3]).await.says("Send invitation").says(r#"value="admin""#);
    for path in paths {
        ada.get(&path).await.expect(200);
    }
    ada.get("/admin").await.says("Finish setting up").says("no mail leaves this server");

    app.run(&["settings", "set", "brand.name", "Chess <Club>"]).await;
    says("Members see “Chess <Club>”. A logo helps").await.says("0 of 7").lacks("<Club>");
    // Choosing the default is a choice too.
    app.run(&["settings", "set", "login.registration", "open"]).await;
    says("1 of 7").await.reads("Anyone on the internet").lacks("Nobody has chosen");

    // An admin counts once they have signed in, and only while they can.
    app.add_user("bo", &["--role", "admin"]).await;
    ada.get(PAGE)
        .await
        .says("1 of 7")
        .says("Only admins have accounts")
        .says("has been given the admin role");
    app.signed_in("bo").await;
    says("2 of 7").await.says("are both admins");
    app.run(&["user", "disable", "bo"]).await;
    says("1 of 7").await;

    app.add_user("mira", &["--role", "member"]).await;
    says("none of them has signed in yet").await.says("1 of 7");
    let mira = app.signed_in("mira").await;
    says("2 of 7").await.says("Members have begun to sign in");

    mira.register_client("wiki", json!([])).await;
    says("wiki.club.example is registered, but has not signed anyone in yet").await.says("2 of 7");
    let at_wiki = mira.with_header("x-original-url", "https://wiki.club.example/");
    at_wiki.get("/auth/verify").await.expect(200);
    says("3 of 7").await.says("wiki.club.example signed someone in on");

    app.run(&["backup", "first.jsonl"]).await;
    says("4 of 7").await;

    // Hiding it twice is no error, and it stays within reach.
    let hide = ada.open(PAGE).await.form("Hide from the overview");
    ada.submit(&hide).await.lacks("Finish setting up").says(PAGE);
    ada.post("/admin/checklist/hide", &[]).await.expect(303);
    let show = ada.open(PAGE).await.says("4 of 7").form("Show on the overview");
    ada.submit(&show).await.says("Finish setting up");
    let log = ada.get("/admin/audit").await.words();
    assert_eq!(log.matches("took the checklist off the overview").count(), 1, "{log}");
}
