//! Join links, approval and the club rules.

mod approval;
mod link_limits;
mod link_ways_in;
mod links_for_admins;
mod rules;

use crate::support::*;

const INVITE: &str = "[login]\nregistration = 'invite'";

const APPROVAL: &str = "[login]\nregistration = 'approval'";

/// Makes a link that gives `member`, and returns its path.
async fn make_link(app: &TestApp, flags: &[&str]) -> String {
    let printed = app.run(&[&["join-link", "create", "--role", "member"], flags].concat()).await;
    printed.trim().strip_prefix(ORIGIN).unwrap().to_owned()
}

async fn newest_link(app: &TestApp) -> Value {
    app.run_json(&["join-link", "list"]).await["items"][0].take()
}

/// Asks for a code, as the sign-in form does that is on its way to `service_url`.
async fn ask_code(browser: &Browser, name: &str, service_url: &str) -> Reply {
    browser.post("/login/code", &[("email", &email(name)), ("serviceURL", service_url)]).await
}

async fn by_code(app: &TestApp, browser: &Browser, name: &str, service_url: &str) -> Reply {
    app.type_code(browser, name, ask_code(browser, name, service_url).await).await
}

async fn by_password(browser: &Browser, name: &str, service_url: &str) -> Reply {
    let form = [("email", &*email(name)), ("password", PASSWORD), ("serviceURL", service_url)];
    browser.post("/login", &form).await
}

/// Registers with a password, and answers the mail in the same browser.
async fn by_registering(app: &TestApp, browser: &Browser, name: &str, service_url: &str) -> Reply {
    browser.register(name, &[("serviceURL", service_url)]).await.expect(200);
    browser.post(&app.mail(name, "Verify").await.link(), &[]).await
}

/// Looks at the token that the browser holds, without a refresh.
#[track_caller]
fn assert_member(browser: &Browser) {
    let roles = browser.claims()["user"]["roles"].take();
    assert!(roles.as_array().unwrap().contains(&json!("member")), "{roles}");
}

#[track_caller]
fn assert_no_session(browser: &Browser) {
    let cookies = ["token", "rememberme", "__Host-lanyard"].map(|name| browser.cookie(name));
    assert_eq!(cookies, [None, None, None]);
}

async fn audit_lines(app: &TestApp, action: &str) -> Vec<Value> {
    let found = app.run_json(&["audit", "--action", action]).await;
    found["items"].as_array().unwrap().clone()
}
