//! Mail about roles and their terms, handovers, and the warning that no admin will remain.

mod announcements;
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
