//! The server is killed at each write of a change to a user. After a restart either nothing has
//! happened, or all of it has: the change, its audit line, its notice and its sign-outs.

use std::sync::Arc;

use parking_lot::Mutex;

use crate::oidc::{CALLBACK, Rp};
use crate::support::upstream::{answer, params, serve};
use crate::support::*;

/// Lets Lanyard call a site on this machine.
const SETTINGS: &str = "[outbound]\nallow_private = ['127.0.0.1/32']";

struct Club {
    app: TestApp,
    key: Browser,
}

impl Club {
    async fn new() -> Self {
        let app = spawn_with(SETTINGS).await;
        let key = app.keyed(&["users:write", "roles:write", "audit:read"]).await;
        Self { app, key }
    }

    fn api(&self) -> Browser {
        self.key.at(&self.app.base)
    }

    /// Sends the request to a server that dies after so many writes, and starts another. Returns
    /// whether the first one died before it was done.
    async fn crash_during(&mut self, writes: i64, request: impl Future<Output = Reply>) -> bool {
        self.app.take_all_mail().await;
        self.app.server.die_after(writes);
        request.await;
        let died = self.app.server.has_died();
        self.app.server.die_after(0);

        self.app.restart(SETTINGS).await;
        self.app.advance(MINUTE);
        self.app.server.settle().await.unwrap();
        died
    }

    async fn audit_lines(&self, user_id: &str, action: &str) -> Vec<Value> {
        let path = format!("/api/v1/audit?user={user_id}&action={action}");
        self.api().get(&path).await.expect(200).json()["items"].as_array().unwrap().clone()
    }

    fn has_mail(&self, name: &str, subject: &str) -> bool {
        let mails = self.app.unread_mail();
        mails.iter().any(|mail| mail.to == email(name) && mail.subject.contains(subject))
    }

    async fn is_signed_in(&self, browser: &Browser) -> bool {
        browser.at(&self.app.base).refresh().await.status == 200
    }
}

/// Counts the crashes that came after the change itself, since only those test anything.
#[derive(Default)]
struct Rounds {
    died_after_change: usize,
}

impl Rounds {
    fn is_last(&mut self, died: bool, changed: bool) -> bool {
        self.died_after_change += usize::from(died && changed);
        assert!(died || (changed && self.died_after_change >= 2));
        !died
    }
}

/// Returns the address of a site's back channel, and the ids of the users that it is told to log out.
fn back_channel() -> (String, Arc<Mutex<Vec<String>>>) {
    let told = Arc::<Mutex<Vec<String>>>::default();
    let seen = told.clone();
    let address = serve(async move |_, body| {
        let logout = claims(&params(&body)["logout_token"]);
        seen.lock().push(logout["sub"].as_str().unwrap().to_owned());
        answer(200, json!({}))
    });
    (address, told)
}

#[tokio::test]
async fn a_new_password_is_logged_mailed_and_told_to_sites() {
    let mut club = Club::new().await;
    let owner = club.app.member("owner").await;
    let (address, told) = back_channel();
    let listens = json!({"redirect_uris": [CALLBACK, address], "backchannel_logout_uri": address});
    let mut site = Rp::register(&owner, listens).await;

    let mut rounds = Rounds::default();
    for writes in 0.. {
        let name = format!("mira{writes}");
        let mira = club.app.user(&name, &[]).await;
        let id = mira.id();
        site = site.at(&club.app.base);
        site.sign_in(&mira, &[]).await;

        let form = [("old_password", PASSWORD), ("password", NEW_PASSWORD)];
        let died = club.crash_during(writes, mira.post("/account/password", &form)).await;

        let changed = club.app.browser().login(&name, NEW_PASSWORD).await.status == 303;
        let lines = club.audit_lines(&id, "password.changed").await;
        assert_eq!(lines.len(), usize::from(changed), "after {writes} writes");
        assert_eq!(club.has_mail(&name, "password was changed"), changed, "after {writes} writes");
        assert_eq!(told.lock().contains(&id), changed, "after {writes} writes");
        if rounds.is_last(died, changed) {
            break;
        }
    }
}

#[tokio::test]
async fn a_removed_address_gets_its_link_and_what_it_opened_ends() {
    let mut club = Club::new().await;
    let mut rounds = Rounds::default();
    for writes in 0.. {
        let name = format!("mira{writes}");
        let spare = format!("spare{writes}");
        let mira = club.app.user(&name, &[]).await;
        club.app.add_email(&mira, &spare).await.expect(303);
        let phone = club.app.browser();
        club.app.sign_in_by_code(&phone, &spare).await.expect(303);

        let form = [("address", &*email(&spare))];
        let died = club.crash_during(writes, mira.post("/account/emails/remove", &form)).await;

        let user = mira.at(&club.app.base).refresh().await.expect(200).json();
        let changed = user["user"]["linked_emails"] == json!([email(&name)]);
        let lines = club.audit_lines(&mira.id(), "email.removed").await;
        assert_eq!(lines.len(), usize::from(changed), "after {writes} writes");
        assert_eq!(club.has_mail(&name, "address was removed"), changed, "after {writes} writes");
        assert_eq!(club.has_mail(&spare, "address was removed"), changed, "after {writes} writes");
        assert_eq!(club.is_signed_in(&phone).await, !changed, "after {writes} writes");
        if rounds.is_last(died, changed) {
            break;
        }
    }
}

#[tokio::test]
async fn a_user_whom_an_admin_adds_is_logged_and_invited() {
    let mut club = Club::new().await;
    let mut rounds = Rounds::default();
    for writes in 0.. {
        let name = format!("noor{writes}");
        let api = club.api();
        let add = api.post_json("/api/v1/users", json!({"email": email(&name)}));
        let died = club.crash_during(writes, add).await;

        let found = club.api().get(&format!("/api/v1/users/{}", email(&name))).await;
        let changed = found.status == 200;
        assert_eq!(club.has_mail(&name, "You are invited"), changed, "after {writes} writes");
        if changed {
            let lines =
                club.audit_lines(found.json()["id"].as_str().unwrap(), "user.created").await;
            assert_eq!(lines.len(), 1, "after {writes} writes");
        }
        if rounds.is_last(died, changed) {
            break;
        }
    }
}

#[tokio::test]
async fn a_deletion_is_logged_once_and_only_if_it_happens() {
    let mut club = Club::new().await;
    let mut rounds = Rounds::default();
    for writes in 0.. {
        let name = format!("ravi{writes}");
        let ravi = club.app.user(&name, &[]).await;
        let id = ravi.id();

        let form = [("password", PASSWORD)];
        let died = club.crash_during(writes, ravi.post("/account/delete", &form)).await;

        let changed = club.api().get(&format!("/api/v1/users/{id}")).await.status == 404;
        let lines = club.audit_lines(&id, "user.deleted").await;
        assert_eq!(lines.len(), usize::from(changed), "after {writes} writes");
        assert!(lines.iter().all(|line| line["by"] == "deleted user"), "{lines:?}");
        assert_eq!(club.has_mail(&name, "was deleted"), changed, "after {writes} writes");
        assert_eq!(club.is_signed_in(&ravi).await, !changed, "after {writes} writes");
        if rounds.is_last(died, changed) {
            break;
        }
    }
}

/// Removes the user's password on a server that dies straight after the write that does it.
async fn remove_password_and_die(club: &Club, name: &str) {
    club.app.take_all_mail().await;
    // The first write tells the caches, and the second changes the user.
    club.app.server.die_after(2);
    let path = format!("/api/v1/users/{name}/password");
    let reply = club.api().call("DELETE", &path, json!({})).await;
    assert!(club.app.server.has_died());
    assert!(reply.status < 300, "the change is made, so the caller is told so");
}

#[tokio::test]
async fn of_two_instances_one_finishes_the_change() {
    let mut club = Club::new().await;
    let id = club.app.add_user("mira", &[]).await;
    remove_password_and_die(&club, "mira").await;

    club.app.restart(SETTINGS).await;
    let (second, _) = start(&club.app.settings).await.unwrap();
    second.advance(MINUTE);
    club.app.advance(MINUTE);
    second.settle().await.unwrap();

    let mails = club.app.take_all_mail().await;
    let subjects: Vec<&str> = mails.iter().map(|mail| mail.subject.as_str()).collect();
    assert_eq!(subjects, ["Lanyard: A way to sign in was removed"]);
    assert_eq!(club.audit_lines(&id, "password.removed").await.len(), 1);
}

#[tokio::test]
async fn a_backup_from_after_the_crash_finishes_the_change_where_it_is_restored() {
    let club = Club::new().await;
    let id = club.app.add_user("mira", &[]).await;
    remove_password_and_die(&club, "mira").await;
    let backup = club.app.path("backup.jsonl");
    club.app.run(&["backup", backup.to_str().unwrap()]).await;

    let mut app = spawn_with(SETTINGS).await;
    app.server.die_after(0);
    for key in std::fs::read_dir(club.app.path("keys")).unwrap().map(Result::unwrap) {
        std::fs::copy(key.path(), app.path("keys").join(key.file_name())).unwrap();
    }
    app.run(&["restore", backup.to_str().unwrap()]).await;
    app.restart(SETTINGS).await;
    app.advance(MINUTE);

    app.mail("mira", "way to sign in was removed").await;
    let restored = Club { app, key: club.key };
    assert_eq!(restored.audit_lines(&id, "password.removed").await.len(), 1);
}

#[tokio::test]
async fn a_deletion_that_the_first_release_logged_and_began_gets_no_second_line() {
    let mut club = Club::new().await;
    let ravi = club.app.user("ravi", &[]).await;
    club.app.take_all_mail().await;
    // Only the task is stored.
    club.app.server.die_after(1);
    club.api().call("DELETE", "/api/v1/users/ravi", json!({})).await.expect(503);
    club.app.server.forget_events_and_authors().await.unwrap();

    club.app.restart(SETTINGS).await;
    club.app.advance(MINUTE);
    club.app.mail("ravi", "was deleted").await;
    assert_eq!(club.audit_lines(&ravi.id(), "user.deleted").await, Vec::<Value>::new());
}
