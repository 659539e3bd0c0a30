//! A form that was sent too late comes back, filled in, after the sign-in.

use regex::Regex;

use crate::support::*;

const UNSAVED: &str = "nothing was saved yet";

async fn sign_in(browser: &Browser, page: Page, name: &str) -> Page {
    let form = page.form("Sign in").with("email", &email(name)).with("password", PASSWORD);
    browser.submit(&form).await
}

#[tokio::test]
async fn only_the_same_user_in_the_same_browser_gets_it_back() {
    let app = spawn_app().await;
    app.add_user("mira", &[]).await;
    app.add_user("ravi", &[]).await;
    let mira = app.browser();
    mira.login("mira", PASSWORD).await;
    let form = mira.open("/account").await.form("Save profile").with("lastname", "<b>Typed");
    app.advance(2 * HOUR);
    let login = mira.submit(&form).await.says("Your session has ended");
    let login_url = login.url.clone();

    for (browser, name) in [(mira.copy(), "ravi"), (mira.without("__Host-lanyard-forms"), "mira")] {
        let page = browser.open(&login_url).await;
        sign_in(&browser, page, name).await.lands_at("/account").lacks("Typed").lacks(UNSAVED);
    }

    let back = sign_in(&mira, login, "mira").await.says(UNSAVED).says("&#60;b&#62;Typed");
    assert_eq!(mira.claims()["user"]["lastname"], "");
    mira.open(&back.url).await.says("Typed");
    mira.submit(&back.form("Save profile").with("lastname", "Sen")).await.says("Saved.");
    mira.open(&back.url).await.lacks(UNSAVED);
}

#[tokio::test]
async fn a_tab_that_an_earlier_user_left_open_is_not_kept_for_the_next() {
    let app = spawn_app().await;
    let computer = app.user("mira", &[]).await;
    let left_open = computer.open("/account").await.form("Save profile").with("lastname", "Typed");
    app.add_user("ravi", &[]).await;
    computer.login("ravi", PASSWORD).await;
    app.advance(2 * HOUR);
    let login = computer.submit(&left_open).await;
    sign_in(&computer, login, "ravi").await.lands_at("/account").lacks("Typed");
}

#[tokio::test]
async fn it_is_kept_for_a_fresh_proof_too() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let add = mira.open("/account/sign-in").await.form("Add address").with("email", "new@uni.test");
    app.advance(11 * MINUTE);
    let again = mira.submit(&add).await.says("Confirm that it");
    sign_in(&mira, again, "mira").await.says(UNSAVED).says("new@uni.test");
}

/// The names of the fields that take text, other than passwords and codes.
fn typed_fields(form: &Form) -> Vec<String> {
    let tags = Regex::new(r#"<(?:input|textarea)[^>]* name="([^"]+)"[^>]*>"#).unwrap();
    let takes_no_text =
        Regex::new(r#"type="(hidden|checkbox|radio|password|file)"|readonly"#).unwrap();
    let typed = tags.captures_iter(&form.html).filter(|tag| !takes_no_text.is_match(&tag[0]));
    typed.map(|tag| tag[1].to_owned()).filter(|name| name != "code").collect()
}

#[tokio::test]
async fn every_form_of_every_page_comes_back() {
    let app = spawn_app().await;
    let ada = app.admin("ada").await;
    let ravi = app.add_user("ravi", &[]).await;
    let site = ada.register_client("wiki", json!([{"name": "editor", "granted_only": true}])).await;
    let pages = [
        "/account",
        "/account/welcome",
        "/account/sign-in",
        "/account/second-step",
        "/device",
        "/client/register",
        &site,
        &format!("{site}/protect"),
        &format!("{site}/oidc"),
        &format!("{site}/roles"),
        &ada.first_role(&site).await,
        "/admin/mail",
        "/admin/invite",
        &format!("/admin/users/{ravi}"),
        "/admin/new-role",
        "/admin/clients",
        "/admin/keys",
    ];
    let mut lost = Vec::new();
    for path in pages {
        let forms = ada.open(path).await.forms();
        let typed: Vec<_> = forms.iter().filter(|form| !typed_fields(form).is_empty()).collect();
        assert!(!typed.is_empty(), "nothing to type at {path}");
        for form in typed {
            let names = typed_fields(form);
            let fill = |form: Form, name: &String| form.with(name, &format!("typed-{name}-end"));
            let filled = names.iter().fold(form.clone(), fill);
            let to_login = ada.without("__Host-lanyard").click(&filled).await;
            let back = ada.follow(path, to_login).await.says(UNSAVED);
            let is_lost = |name: &&String| !back.reply.body.contains(&format!("typed-{name}-end"));
            lost.extend(names.iter().filter(is_lost).map(|name| format!("{path}: {name}")));
        }
    }
    assert_eq!(lost, [""; 0]);
}
