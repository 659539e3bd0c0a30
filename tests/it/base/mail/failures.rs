//! The list of failed mail, and what admins do with it.

use aws_lc_rs::digest::{SHA256, digest};

use super::*;

impl Club {
    async fn with_refused(names: &[&str]) -> Self {
        let club = Self::start("").await;
        club.smtp.refuse("RCPT", NO_SUCH_USER);
        club.invite(names).await;
        club.settle().await;
        club.smtp.accept_all();
        club
    }

    /// Goes on in a new database, from a backup whose lines `edit` may change.
    async fn back_up_and_restore(&mut self, edit: impl FnOnce(&mut Vec<String>)) {
        self.app.run(&["backup", "backup"]).await;
        let backup = std::fs::read_to_string(self.app.path("backup")).unwrap();
        let mut lines: Vec<String> = backup.lines().map(str::to_owned).collect();
        lines.pop();
        edit(&mut lines);
        let body = lines.join("\n") + "\n";
        let checksum = hex::encode(digest(&SHA256, body.as_bytes()));
        let trailer = json!({"records": lines.len() - 1, "sha256": checksum});
        std::fs::write(self.app.path("backup"), format!("{body}{trailer}\n")).unwrap();

        let kept = self.app.settings.lines().filter(|line| !line.starts_with("database_url"));
        let database = lanyard::testing::database_url()
            .unwrap_or(format!("sqlite:{}", self.app.path("new.db").display()));
        let settings =
            format!("database_url = '{database}'\n{}", kept.collect::<Vec<_>>().join("\n"));
        std::fs::write(self.app.path("lanyard.toml"), &settings).unwrap();
        self.app.run(&["restore", "backup"]).await;
        let old_base = self.app.base.clone();
        self.app.restart_with_whole(settings).await;
        wait_for_stop(&old_base).await;
        self.api = self.api.at(&self.app.base);
    }
}

#[tokio::test]
async fn a_refused_recipient_is_listed_and_only_an_admin_sends_it_again() {
    let club = Club::with_refused(&["noor"]).await;
    let failed = &club.list("failed").await[0];
    assert_eq!([&failed["to"], &failed["what"]], ["noor@example.org", "Invitation"]);
    assert_says(&failed["reason"], NO_SUCH_USER);
    assert!(club.app.doctor().await.contains("1 mail could not be sent"));
    let form = [("mail", failed["id"].as_str().unwrap())];

    let member = club.app.member("mira").await;
    member.get("/admin/mail").await.expect(403).lacks("noor");
    member.post("/admin/mail/send-again", &form).await.expect(403);
    member.post("/admin/mail/discard", &form).await.expect(403);
    let monitor = club.app.keyed(&["status:read"]).await;
    monitor.get("/api/v1/mail/failed").await.expect(403).says("users:read");
    let tries = club.smtp.heard("RCPT");
    club.wait(HOUR).await;
    assert_eq!([tries, club.smtp.heard("RCPT")], [2, 2], "the mail's one try, and the doctor's");

    let admin = club.app.admin("ada").await;
    // The worker tells a new admin of the failed mail. Let that be over first.
    club.app.server.alert_admins().await.unwrap();
    club.settle().await;
    admin.get("/admin/mail").await.says("noor@example.org").says(NO_SUCH_USER).says("Send again");
    let click = || admin.post("/admin/mail/send-again", &form);
    club.smtp.hold(true);
    let (first, second) = tokio::join!(click(), click());
    assert!(first.status == 303 || second.status == 303);
    club.smtp.hold(false);
    club.settle().await;
    assert_eq!(club.smtp.names(), ["ada", "noor"]);
    click().await.expect(404).says("no longer listed").says("No mail has failed");
    let events = club.api.get("/api/v1/audit?action=mail.resent&user=ada").await;
    events.says("Invitation to noor@example.org");
}

#[tokio::test]
async fn the_command_line_sends_all_again_and_discards() {
    let club = Club::with_refused(&["a", "b", "c"]).await;
    let newest = club.app.run_json(&["mail", "failed"]).await["items"][0].take();
    club.app.run(&["mail", "discard", newest["id"].as_str().unwrap()]).await;
    club.app.fails(&["mail", "send-again"], "--all").await;
    assert_eq!(club.app.run(&["mail", "send-again", "--all"]).await, "Back in the outbox: 2\n");
    club.wait(10 * MINUTE).await;
    let mut names = club.smtp.names();
    names.sort();
    assert_eq!(names, ["a", "b"]);
    assert_eq!(club.status().await["failed"], 0);
}

#[tokio::test]
async fn no_list_shows_a_code_or_link_even_if_the_server_quotes_it() {
    let club = Club::start("").await;
    let admin = club.app.admin("ada").await;
    club.smtp.refuse(MESSAGE, "550 5.1.1 <script>alert()</script> {text}");
    club.ask_for_code("mira").await;
    club.settle().await;
    let page = admin.get("/admin/mail").await.says("alert()").lacks("<script>alert").body;
    let listed = club.list("failed").await.remove(0);
    club.app.run(&["backup", "backup"]).await;
    let backup = std::fs::read_to_string(club.app.path("backup")).unwrap();

    club.smtp.accept_all();
    club.send_again(&listed).await.expect(204);
    club.settle().await;
    let text = &club.smtp.received()[0].text;
    for secret in [capture(text, r"(?m)^(\d{8})\r?$"), capture(text, r"https://\S+/(\S+)")] {
        for shown in [&page, &listed.to_string(), &backup] {
            assert!(!shown.contains(&secret), "{secret} in {shown}");
        }
    }
}

#[tokio::test]
async fn a_code_or_link_is_sent_only_while_it_works() {
    let club = Club::start("").await;
    club.app.add_user("reset", &[]).await;
    let visitor = &club.visitor;
    let ask = async |name: &str| match name {
        "code" => club.ask_for_code(name).await,
        "reset" => drop(visitor.post("/forgot-password", &[("email", &email(name))]).await),
        _ => drop(visitor.register(name, &[]).await),
    };
    for (name, lifetime) in [("code", 15 * MINUTE), ("reset", HOUR), ("verify", DAY)] {
        for (outage, is_sent) in [(lifetime - 2 * MINUTE, true), (lifetime, false)] {
            let sent_before = club.smtp.received().len();
            club.smtp.refuse("MAIL", "451 4.3.0 Temporary System Problem.");
            ask(name).await;
            club.settle().await;
            club.smtp.accept_all();
            club.wait(outage).await;
            let sent = club.smtp.received().split_off(sent_before);
            assert_eq!(sent.len(), usize::from(is_sent), "{name} after {outage:?}");
            for mail in sent {
                visitor.get(&capture(&mail.text, r"(https://\S+)")).await.expect(200);
            }
        }
        let failed = &club.list("failed").await[0];
        assert_eq!(failed["to"], email(name));
        assert_says(&failed["reason"], "It expired before it could be sent. The mail server");
        club.send_again(failed).await.expect(409).says("too late");
    }
    club.app.admin("ada").await.get("/admin/mail").await.lacks("Send again").lacks("Send all");
}

#[tokio::test]
async fn a_refused_code_cannot_be_sent_again_once_it_has_expired() {
    let club = Club::start("").await;
    club.smtp.refuse("RCPT", NO_SUCH_USER);
    club.ask_for_code("mira").await;
    club.settle().await;
    assert!(club.list("failed").await[0]["why_not_again"].is_null());
    club.wait(15 * MINUTE).await;
    club.send_again(&club.list("failed").await[0]).await.expect(409);
    // Or the mail that tells the admin of this one could fail too.
    club.smtp.accept_all();
    let all = [("mail", "all")];
    club.app.admin("ada").await.post("/admin/mail/send-again", &all).await.expect(303);
    assert_eq!(club.status().await["failed"], 1);
}

#[tokio::test]
async fn mail_that_waited_too_long_is_listed_for_30_days_even_if_it_was_never_tried() {
    let club = Club::start("").await;
    club.smtp.refuse("AUTH", "535 5.7.8 Username and Password not accepted.");
    club.invite(&["a", "b", "c"]).await;
    club.wait(30 * DAY - HOUR).await;
    assert_eq!(club.status().await["waiting"], 3);
    club.app.advance(HOUR);
    club.app.server.purge_and_count().await.unwrap();
    club.settle().await;
    let failed = club.list("failed").await;
    assert_eq!(failed.len(), 3);
    assert_says(&failed[0]["reason"], "It waited too long. The mail server refused the login");

    club.smtp.accept_all();
    club.send_again(&failed[0]).await.expect(204);
    club.wait(HOUR).await;
    assert_eq!(club.smtp.names(), ["c"]);
    club.wait(30 * DAY).await;
    let left = club.app.server.purge_and_count().await.unwrap();
    // The note that the server works holds no mail and no address.
    let holds_mail =
        |collection: &str| collection.contains("mail") && collection != "mail_accepted";
    assert!(!left.iter().any(|(collection, _)| holds_mail(collection)), "{left:?}");
}

#[tokio::test]
async fn a_strangers_failed_codes_are_limited_and_push_out_no_invitation() {
    let mut club = Club::with_refused(&["invited"]).await;
    club.smtp.refuse("RCPT", NO_SUCH_USER);
    club.ask_for_code("typo").await;
    club.settle().await;
    // Copying the record is much quicker than having 505 codes refused.
    let id = club.list("failed").await[0]["id"].as_str().unwrap().to_owned();
    club.back_up_and_restore(|lines| {
        let code = lines.iter().find(|line| line.contains(&id)).unwrap().clone();
        lines.extend((1..=504).map(|number| code.replace(&id, &format!("{id}-{number:03}"))));
    })
    .await;

    eventually("the oldest to go", async || (club.status().await["failed"] == 501).then_some(()))
        .await;
    let newest = club.api.get("/api/v1/mail/failed?limit=500").await.says("-504\"").json();
    let rest = format!("/api/v1/mail/failed?after={}", newest["next"].as_str().unwrap());
    club.api.get(&rest).await.says("invited@example.org");
}

#[tokio::test]
async fn deleting_a_user_deletes_their_mail_and_lists_no_goodbye() {
    let club = Club::start("").await;
    club.app.add_user("mira", &[]).await;
    club.smtp.refuse("RCPT TO:<noor@", "450 4.2.0 Greylisted");
    club.smtp.refuse("RCPT", NO_SUCH_USER);
    club.invite(&["noor", "other"]).await;
    club.app.run(&["user", "email", "add", "mira", &email("mira.new")]).await;
    club.app.run(&["user", "email", "remove", "mira", &email("mira")]).await;
    club.ask_for_code("mira.new").await;
    club.wait(5 * MINUTE).await;
    let failed = club.list("failed").await;
    let to_old_address = |mail: &&Value| mail["to"] == email("mira");
    club.send_again(failed.iter().find(to_old_address).unwrap()).await.expect(204);
    club.settle().await;

    for name in ["mira", "noor"] {
        club.api.call("DELETE", &format!("/api/v1/users/{name}"), json!({})).await.expect(204);
    }
    club.settle().await;
    assert!(club.list("waiting").await.is_empty());
    let left: Vec<_> = club.list("failed").await.iter().map(|mail| mail["to"].clone()).collect();
    assert_eq!(left, [email("other")]);
    club.api.get("/api/v1/audit?action=mail").await.says("mail.resent").lacks("mira");
}

#[tokio::test]
async fn waiting_and_failed_mail_survive_a_backup_and_restore() {
    let mut club = Club::with_refused(&["failed"]).await;
    club.smtp.refuse("MAIL", DAILY_CAP);
    club.invite(&["waiting"]).await;
    club.settle().await;
    club.back_up_and_restore(|_| {}).await;
    club.settle().await;

    club.smtp.accept_all();
    club.send_again(&club.list("failed").await[0]).await.expect(204);
    club.wait(HOUR).await;
    assert_eq!(club.smtp.names(), ["waiting", "failed"]);
}
