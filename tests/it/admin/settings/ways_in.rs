//! Who may join and how members sign in, and that no change shuts every admin out.

use super::*;

const WAYS: &str = "/admin/settings/sign-in";
const JOINING: &str = "/admin/settings/joining";

#[tokio::test]
async fn who_may_join_changes_with_no_restart() {
    let app = spawn_app().await;
    let priya = app.admin("priya").await.for_pages();
    let choose = async |rule: &str, domains: &str| {
        let form = priya.open(JOINING).await.form("Save");
        priya.submit(&form.with("login.registration", rule).with("login.domains", domains)).await
    };

    // Choosing the default is a choice too.
    choose("open", "").await.says("Saved.");
    assert_eq!(app.setting("login.registration").await["from"], "console");

    choose("domains", "").await.says("Name at least one domain");
    choose("domains", "uni.example, me@x.example").await.says("is not a domain like");
    choose("domains", "@Uni.example").await.says("Saved.");
    app.browser().register("noor", &[]).await.says("need an address at uni.example");

    // The workers follow too: only under approval do they tell admins of newcomers.
    choose("approval", "").await.says("Saved.");
    let noor = app.browser();
    app.sign_in_by_code(&noor, "noor").await;
    let is_told =
        async || app.unread_mail().iter().any(|mail| mail.to == email("priya")).then_some(());
    eventually("the admins hear of the newcomer", is_told).await;

    // One key at a time, in either order.
    app.set("login.registration", "invite").await;
    app.set("login.domains", "uni.example,staff.example").await;
    app.set("login.registration", "domains").await;
    assert_eq!(
        app.setting("login.domains").await["value"],
        json!(["uni.example", "staff.example"])
    );
}

#[tokio::test]
async fn no_change_shuts_every_admin_out() {
    let app = spawn_app().await;
    let priya = app.admin("priya").await.for_pages();
    let shut_out = "No administrator could sign in";

    // Mailed codes are on, but no mail leaves the server.
    let no_password = priya.open(WAYS).await.form("Save").with("login.password", "");
    priya.submit(&no_password).await.says(shut_out);
    app.fails(&["settings", "set", "login.password", "false"], shut_out).await;

    app.set("smtp_url", "smtp://localhost:1").await;
    app.set("login.password", "false").await;
    app.fails(&["settings", "unset", "smtp_url"], shut_out).await;
    app.fails(&["settings", "set", "login.mail", "false"], "Nobody could sign in").await;

    // A provider is no help to an admin who has no account there.
    app.set("providers.github.client_id", "a").await;
    app.set("providers.github.client_secret", "b").await;
    app.fails(&["settings", "set", "login.mail", "false"], shut_out).await;

    until_sign_in_page_says(&app.base, "Continue with GitHub").await;
    assert_ne!(app.browser().login("priya", PASSWORD).await.status, 303);
}

#[tokio::test]
async fn an_admin_is_asked_before_shutting_only_themselves_out() {
    let (app, upstream) = upstream::spawn(&["github"], "").await;
    let priya = app.admin("priya").await.for_pages();
    let anna = app.admin("anna").await;
    upstream.link(&anna, "github", upstream::github(1, "anna")).await;

    let no_password = priya.open(WAYS).await.form("Save").with("login.password", "");
    app.run(&["user", "grant", &email("anna"), "admin", "--until", &app.day_in(3)]).await;
    priya.submit(&no_password).await.says("one day there would be none");
    app.run(&["user", "grant", &email("anna"), "admin"]).await;

    let no_password = priya.open(WAYS).await.form("Save").with("login.password", "");
    let question = priya.submit(&no_password).await.says("Lock yourself out?");
    assert_eq!(app.setting("login.password").await["value"], true);
    priya.submit(&question.forms()[0]).await.lands_at(WAYS).says("Saved.");
    assert_eq!(app.setting("login.password").await["value"], false);
}

#[tokio::test]
async fn a_second_step_for_admins_holds_for_sessions_that_are_open() {
    let app = spawn_app().await;
    let priya = app.admin("priya").await.for_pages();
    let anna = app.admin("anna").await;
    app.set("login.second_step_roles", "member").await;
    app.fails(&["settings", "set", "login.second_step_roles", "admn"], "no club role “admn”").await;

    let form = priya.open(WAYS).await.form("Save").with("admins_need_second_step", "true");
    priya.click(&form).await.leads_to(WAYS);
    assert_eq!(app.setting("login.second_step_roles").await["value"], json!(["member", "admin"]));
    assert!(!anna.has_role("admin").await);
    assert_ne!(anna.get("/admin/settings").await.status, 200);

    // That is no lock-out, since they can set one up.
    totp::Phone::enrol(&app, &priya).await;
    let form = priya.open(WAYS).await.form("Save");
    assert_eq!(form.value("admins_need_second_step"), "true");
    priya.submit(&form.with("admins_need_second_step", "")).await.says("Saved.");
    assert_eq!(app.setting("login.second_step_roles").await["value"], json!(["member"]));
}
