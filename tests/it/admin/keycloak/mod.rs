//! Importing a Keycloak realm. The fixture's hashes were made by Java's PBKDF2 and by argon2-cffi.

mod files;
mod later;
mod roles;
mod users;

use crate::support::*;

/// The password of every user in the fixture.
const OLD_PASSWORD: &str = "café walrus teacup";

fn read_fixture(name: &str) -> Value {
    let text = std::fs::read_to_string(fixture(&format!("keycloak/{name}"))).unwrap();
    serde_json::from_str(&text).unwrap()
}

fn password() -> Value {
    read_fixture("club-users-0.json")["users"][0]["credentials"][0].clone()
}

fn merged(mut object: Value, more: Value) -> Value {
    object.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    object
}

/// An enabled user with a verified address and a password, but for what `more` says.
fn user(name: &str, more: Value) -> Value {
    let plain = json!({
        "username": name, "email": email(name), "emailVerified": true, "enabled": true,
        "credentials": [password()],
    });
    merged(plain, more)
}

/// Writes `realm.json`: the fixture's realm, but for what `more` says.
fn write_realm(app: &TestApp, more: Value) {
    let realm = merged(read_fixture("club-realm.json"), more);
    std::fs::write(app.path("realm.json"), realm.to_string()).unwrap();
}

/// For a test in which the server needs no role that this run makes.
async fn import_at_once(app: &TestApp, flags: &[&str]) -> String {
    app.run(&[&["import", "keycloak", "realm.json"], flags].concat()).await
}

async fn import(app: &TestApp, flags: &[&str]) -> String {
    let report = import_at_once(app, flags).await;
    // The server trusts the roles that it has read for a second.
    tokio::time::sleep(std::time::Duration::from_secs(1)).await;
    report
}

#[track_caller]
fn assert_says(report: &str, lines: &[&str]) {
    for line in lines {
        assert!(report.contains(line), "no {line} in {report}");
    }
}

async fn signed_in(app: &TestApp, name: &str) -> Browser {
    let browser = app.browser();
    browser.login(name, OLD_PASSWORD).await.expect(303);
    browser
}

async fn roles_of(browser: &Browser) -> Vec<String> {
    let mut roles = browser.roles().await;
    roles.retain(|role| role != "regular_user");
    roles.sort();
    roles
}
