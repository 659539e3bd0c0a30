//! Addresses whose domain is not plain ASCII.

use crate::support::*;

const TYPED: &str = "max@müller.example";
const STORED: &str = "max@xn--mller-kva.example";

async fn max(app: &TestApp) -> Browser {
    app.cli(&["user", "add", TYPED, "--password-stdin"], PASSWORD).await;
    let browser = app.browser();
    browser.post("/login", &[("email", TYPED), ("password", PASSWORD)]).await.expect(303);
    browser
}

#[tokio::test]
async fn people_read_it_as_typed_and_programs_get_ascii() {
    let app = spawn_app().await;
    let max = max(&app).await;
    assert_eq!(max.claims()["user"]["email"], STORED);
    assert_eq!(app.run_json(&["user", "show", TYPED]).await["emails"], json!([STORED]));
    for path in ["/account", "/account/sign-in", "/account/password"] {
        max.get(path).await.says(TYPED).lacks("xn--");
    }

    app.run(&["user", "email", "add", "max", "max@maßanfertigung.example"]).await;
    let mails = app.take_all_mail().await;
    let notice = mails.iter().find(|mail| mail.to == STORED).unwrap();
    for body in [&notice.text, &notice.html] {
        assert!(body.contains("max@maßanfertigung.example") && !body.contains("xn--"), "{body}");
    }
    max.get("/account/activity").await.says("max@maßanfertigung.example");
    let page = max.get("/account/sign-in").await.body;
    let sent = capture(&page, r#"name="address" value="([^"]+)""#);
    max.post("/account/emails/primary", &[("address", &sent)]).await.expect(303);
    assert_eq!(max.refresh().await.json()["user"]["email"], "max@xn--maanfertigung-cdb.example");
}

#[tokio::test]
async fn admins_see_both_spellings_and_nobody_sees_a_look_alike() {
    let app = spawn_app().await;
    let max = max(&app).await;
    let admin = app.admin("ada").await;
    let both = "max@müller.example (xn--mller-kva.example)";
    let user_page = format!("/admin/users/{}", max.id());
    for path in [&user_page, "/admin/users?q=Max@M%C3%BCller.example"] {
        admin.get(path).await.says(both);
    }

    // Its third letter is Cyrillic.
    let look_alike = "max@ex\u{430}mple.org";
    admin.post(&format!("{user_page}/emails"), &[("email", look_alike)]).await.expect(303);
    for page in [admin.get(&user_page).await, max.get("/account/sign-in").await] {
        page.says("max@xn--exmple-4nf.org").lacks(look_alike);
    }
}

#[tokio::test]
async fn refusals_name_the_cause_in_words_that_can_be_read() {
    let app = spawn_with("[login]\nregistration = 'domains'\ndomains = ['müller.example']").await;
    let register = async |address| {
        let form = [("email", address), ("firstname", "Max"), ("password", PASSWORD)];
        app.browser().post("/register", &form).await
    };
    register("müller@müller.example").await.says("cannot have “ü” before the @");
    register("max@example.org").await.says("an address at müller.example");
}
