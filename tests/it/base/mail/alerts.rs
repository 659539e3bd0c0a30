//! The mail that tells admins what needs them, and the checklist's word on the mail server.

use super::*;

impl Club {
    /// Lets time pass, and returns the recipient and text of each alert that is then sent.
    async fn alerts_after(&self, span: Duration) -> Vec<(String, String)> {
        let before = self.smtp.received().len();
        self.app.advance(span);
        self.app.server.alert_admins().await.unwrap();
        self.settle().await;
        let new = self.smtp.received().into_iter().skip(before);
        let one_line = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
        let mails = new.map(|mail| (mail.to, one_line(&mail.text)));
        mails.filter(|(_, text)| text.contains("needs someone to look at this")).collect()
    }

    async fn fail_an_invitation(&self, name: &str) {
        self.smtp.refuse(&format!("RCPT TO:<{name}@"), NO_SUCH_USER);
        self.invite(&[name]).await;
        self.settle().await;
    }
}

#[tokio::test]
async fn present_admins_get_one_mail_of_what_is_new_and_a_reminder_each_week() {
    let club = Club::start("").await;
    club.app.add_user("ada", &["--role", "admin"]).await;
    club.app.add_user("mira", &["--role", "member"]).await;
    club.app.add_user("gone", &["--role", "admin"]).await;
    club.app.run(&["user", "disable", "gone"]).await;
    club.app.add_user("next", &[]).await;
    club.app.run(&["user", "grant", "next", "admin", "--from", &club.app.day_in(60)]).await;
    club.app.run(&["backup", "last.jsonl"]).await;
    assert_eq!(club.alerts_after(5 * DAY).await, []);

    // Two instances find it at once.
    club.fail_an_invitation("noor").await;
    assert_eq!(club.alerts_after(MINUTE).await, []);
    let (other, other_base) = club.second_instance().await;
    let before = club.smtp.received().len();
    other.advance(10 * MINUTE);
    club.app.advance(10 * MINUTE);
    let (one, two) = tokio::join!(other.alert_admins(), club.app.server.alert_admins());
    one.and(two).unwrap();
    club.settle().await;
    assert_eq!(club.smtp.names()[before..], ["ada"]);
    let text = &club.smtp.received()[before].text;
    assert!(text.contains(&format!("{ORIGIN}/admin/mail")) && !text.contains("noor"), "{text}");
    drop(other);
    wait_for_stop(&other_base).await;

    // More of the same is no news, so nobody can flood the admins with mail that fails.
    club.fail_an_invitation("ravi").await;
    assert_eq!(club.alerts_after(2 * HOUR).await, []);

    let [(_, news)] = &club.alerts_after(4 * DAY).await[..] else { panic!("not one mail") };
    let backups = news.find("No backup has been made since").expect(news);
    assert!(backups < news.find("Some mail could not be sent").unwrap(), "the news comes first");
    assert!(news.contains(&format!("{ORIGIN}/admin/backups")) && !news.contains("still"));

    assert_eq!(club.alerts_after(6 * DAY).await, []);
    let [(to, reminder)] = &club.alerts_after(DAY).await[..] else { panic!("not one mail") };
    assert!(*to == email("ada") && reminder.contains("still needs"), "{reminder}");
    assert_eq!(club.alerts_after(6 * DAY).await, []);
}

#[tokio::test]
async fn an_alert_that_fails_causes_no_other_and_none_piles_up_while_mail_is_paused() {
    let club = Club::start("").await;
    club.app.add_user("ada", &["--role", "admin"]).await;
    club.fail_an_invitation("noor").await;
    club.smtp.refuse("RCPT TO:<ada@", NO_SUCH_USER);
    club.alerts_after(HOUR).await;
    let failed = club.list("failed").await;
    assert_eq!(failed[0]["what"], "Notice to an administrator");

    club.app.run(&["mail", "discard", failed[1]["id"].as_str().unwrap()]).await;
    club.alerts_after(9 * DAY).await;
    assert_eq!(club.smtp.heard("RCPT TO:<ada@"), 1);

    club.fail_an_invitation("ravi").await;
    club.smtp.refuse("MAIL", DAILY_CAP);
    club.invite(&["zoe"]).await;
    club.settle().await;
    club.alerts_after(HOUR).await;
    assert_eq!(club.status().await["waiting"], 1);

    club.smtp.accept_all();
    club.wait(HOUR).await;
    club.alerts_after(MINUTE).await;
    assert_eq!(club.smtp.names(), ["zoe", "ada"]);
}

#[tokio::test]
async fn backups_that_keep_failing_are_mailed_with_their_cause() {
    let mut club = Club::start("").await;
    let ada = club.app.admin("ada").await;
    std::fs::write(club.app.path("file"), "").unwrap();
    club.restart(&format!("[backup]\nfolder = '{}'", club.app.path("file/backups").display()))
        .await;
    let ada = ada.at(&club.app.base);

    for (failures, wait) in [(1, MINUTE), (2, 2 * MINUTE), (3, Duration::ZERO)] {
        eventually("a failure", async || {
            club.app.server.back_up_if_due().await.unwrap();
            (!ada.get("/admin/backups").await.body.contains("is being made")).then_some(())
        })
        .await;
        club.alerts_after(Duration::ZERO).await;
        assert_eq!(club.smtp.names().len(), usize::from(failures == 3));
        club.app.advance(wait);
    }
    let text = club.smtp.received()[0].text.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(
        text.contains("Backups have been failing") && text.contains("Not a directory"),
        "{text}"
    );
}

#[tokio::test]
async fn the_checklist_counts_only_a_server_that_has_taken_a_mail_and_is_not_paused() {
    let mut club = Club::start("").await;
    let ada = club.app.admin("ada").await;
    let checklist = async |club: &Club| ada.at(&club.app.base).get("/admin/checklist").await;
    checklist(&club).await.says("has not accepted a mail from us yet").says("0 of 7");

    club.invite(&["noor"]).await;
    eventually("the note", async || checklist(&club).await.body.find("1 of 7")).await;
    club.smtp.refuse("MAIL", DAILY_CAP);
    club.invite(&["ravi"]).await;
    club.settle().await;
    checklist(&club).await.says("Mail is paused").says("0 of 7");
    club.smtp.accept_all();
    club.wait(MINUTE).await;

    club.restart("mail_from = 'board@club.example'").await;
    checklist(&club).await.says("has not accepted a mail from us yet");
    club.app.run(&["test-mail", &email("ada")]).await;
    checklist(&club).await.says("127.0.0.1 accepted a mail from us on").says("1 of 7");
}
