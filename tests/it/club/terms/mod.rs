//! Mail about roles and their terms, handovers, and the warning that no admin will remain.

mod admins;
mod announcements;
mod handover;
mod passing_on;
mod reminders;

use crate::support::*;

/// Noon UTC on 1 March 2100. Commands run on the real clock, so these dates are ahead for them too.
const START: i64 = 4_107_585_600;

const SETTINGS: &str = "[roles.crew]\n[roles.choir]\n";

async fn club() -> TestApp {
    club_with("").await
}

async fn club_with(extra: &str) -> TestApp {
    let settings = format!("{extra}\n{SETTINGS}");
    let mut app = spawn_with(&settings).await;
    app.restart_with_stopped_clock(START, &settings).await;
    app
}

/// Gives a role on the server's own clock.
async fn grant(admin: &Browser, user: &str, role: &str, until: &str) {
    let form = [("role", role), ("until", until)];
    admin.post(&format!("/admin/users/{user}/grant"), &form).await.expect(303);
}

/// Returns each mail that has not been read yet, as its reader's name and its text on one line.
async fn inbox(app: &TestApp) -> Vec<(String, String)> {
    let read = |mail: Mail| {
        let text = mail.text.split_whitespace().collect::<Vec<_>>().join(" ");
        (mail.to.replace("@example.org", ""), format!("{} | {text}", mail.subject))
    };
    let mut mails: Vec<_> = app.take_all_mail().await.into_iter().map(read).collect();
    mails.sort();
    mails
}

/// Checks that exactly these people got a mail, each with this text in it.
#[track_caller]
fn assert_mails(mails: &[(String, String)], expected: &[(&str, &str)]) {
    assert_eq!(mails.len(), expected.len(), "{mails:#?}");
    for (reader, wanted) in expected {
        let found = mails.iter().any(|(to, text)| to == reader && text.contains(wanted));
        assert!(found, "nothing to {reader} says “{wanted}”: {mails:#?}");
    }
}

/// Opens a role's handover page, fills it in, and returns the preview. `staying` holds users' ids.
async fn preview(browser: &Browser, role: &str, next: &str, from: &str, staying: &[&str]) -> Page {
    let page = browser.open(&format!("/committees/{role}/handover")).await;
    let mut form = page.form("Preview").with("next", next).with("from", from);
    for (row, id) in staying.iter().enumerate() {
        form = form.with(&format!("stay.{row}"), id);
    }
    browser.submit(&form).await
}

/// Makes the user a manager of the role, by the server's own hand.
async fn make_manager(admin: &Browser, role: &str, user: &str) {
    admin.post(&format!("/admin/roles/{role}/managers"), &[("manager", user)]).await.expect(303);
}

/// Moves the clock to the first second of a day in March 2100, less `seconds`.
fn go_to_march(app: &TestApp, day: i64, seconds_before: i64) {
    let time = START - 12 * 3600 + (day - 1) * 86_400 - seconds_before;
    app.advance(std::time::Duration::from_secs((time - app.server.now()).try_into().unwrap()));
}

/// Returns who holds the role now, in the order of their names.
async fn holders(program: &Browser, role: &str) -> Vec<String> {
    let page = program.get(&format!("/api/v1/roles/{role}/holders")).await.expect(200).json();
    let name = |user: &Value| user["username"].as_str().unwrap().to_owned();
    let mut names: Vec<String> = page["items"].as_array().unwrap().iter().map(name).collect();
    names.sort();
    names
}

async fn program(app: &TestApp) -> Browser {
    app.keyed(&["roles:write", "users:write", "clients:write", "status:read", "audit:read"]).await
}

/// Waits for the worker to finish the role's handover, once its day has come.
async fn finished(program: &Browser, role: &str) {
    let path = format!("/api/v1/roles/{role}/handover");
    let is_done = async || program.get(&path).await.json()["planned"].is_null().then_some(());
    eventually("the handover to finish", is_done).await;
}
