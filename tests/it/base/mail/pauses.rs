//! When the server or our account there fails, all mail waits.

use super::*;

#[tokio::test]
async fn a_providers_cap_loses_no_mail_at_whichever_command_it_is_given() {
    for command in ["MAIL", "RCPT", "DATA", MESSAGE] {
        let club = Club::start("").await;
        club.smtp.refuse(command, DAILY_CAP);
        club.invite(&["a", "b", "c"]).await;
        club.settle().await;
        assert_eq!(club.smtp.heard(command), 1, "{command}");
        let status = club.status().await;
        assert_eq!([&status["waiting"], &status["failed"]], [3, 0], "{command}");
        assert_says(&status["pause"]["reason"], DAILY_CAP);
        assert_says(&status["pause"]["reason"], "Set the most mails a day");
        let doctor = String::from_utf8(club.app.cli(&["doctor"], "").await.stdout).unwrap();
        assert!(doctor.contains("FAILED   mail") && doctor.contains(DAILY_CAP), "{doctor}");

        club.smtp.accept_all();
        club.wait(DAY).await;
        let mut names = club.smtp.names();
        names.sort();
        assert_eq!(names, ["a", "b", "c"], "{command}");
        assert!(club.app.run(&["doctor"]).await.contains("ok       mail"));
    }
}

#[tokio::test]
async fn instances_share_a_pause_that_doubles() {
    let club = Club::start("").await;
    let (second, second_base) = club.second_instance().await;
    let second_api = club.api.at(&second_base);
    club.smtp.refuse("AUTH", TOO_MANY_LOGINS);
    club.invite(&["a"]).await;
    club.settle().await;
    for name in ["b", "c", "d"] {
        invite(&second_api, name).await;
    }
    // The pauses last 5, 10 and 20 seconds.
    for (seconds, logins) in [(4, 1), (1, 2), (9, 2), (1, 3), (19, 3), (1, 4)] {
        second.advance(seconds * SECOND);
        club.wait(seconds * SECOND).await;
        second.settle().await.unwrap();
        club.settle().await;
        assert_eq!(club.smtp.heard("AUTH"), logins);
    }
    second_api.get("/api/v1/status").await.says(TOO_MANY_LOGINS).lacks("hunter2");
}

#[tokio::test]
async fn a_code_does_not_sit_out_a_long_pause() {
    let club = Club::start("").await;
    club.smtp.refuse("AUTH", TOO_MANY_LOGINS);
    club.invite(&["a", "b"]).await;
    for _ in 0..8 {
        club.wait(10 * MINUTE).await;
    }
    let logins = club.smtp.heard("AUTH");
    club.ask_for_code("first").await;
    club.ask_for_code("second").await;
    club.settle().await;
    assert_eq!(club.smtp.heard("AUTH"), logins + 1);

    club.smtp.accept_all();
    club.wait(10 * SECOND).await;
    assert_eq!(club.smtp.names(), ["first", "second", "a", "b"]);
}

#[tokio::test]
async fn one_recipient_who_is_greylisted_or_upsets_the_server_stops_nobody_else() {
    let club = Club::start("").await;
    club.smtp.refuse("RCPT TO:<grey@", "450 4.2.0 Recipient address rejected: Greylisted");
    club.smtp.refuse("RCPT TO:<odd@", "550 5.7.1 Our policy does not allow this");
    club.invite(&["grey", "a"]).await;
    club.settle().await;
    assert_eq!(club.smtp.names(), ["a"]);
    assert!(club.status().await["pause"].is_null());
    assert_says(&club.list("waiting").await[0]["reason"], "Greylisted");

    club.ask_for_code("odd").await;
    club.settle().await;
    club.ask_for_code("mira").await;
    club.settle().await;
    assert_eq!(club.smtp.names(), ["a", "mira"]);

    club.invite(&["odd", "b"]).await;
    club.settle().await;
    club.wait(5 * SECOND).await;
    assert_eq!(club.smtp.names(), ["a", "mira", "b"]);
    assert_eq!(club.smtp.heard("AUTH"), 1);

    for mail in club.list("waiting").await {
        let path = format!("/api/v1/mail/{}", mail["id"].as_str().unwrap());
        club.api.call("DELETE", &path, json!({})).await.expect(204);
    }
    let status = club.status().await;
    assert!(status["waiting"] == 0 && status["pause"].is_null(), "{status}");
}

#[tokio::test]
async fn mail_that_waited_for_a_refused_sender_goes_out_under_the_corrected_one() {
    let mut club = Club::start("mail_from = 'wrong@club.example'").await;
    club.smtp.refuse("MAIL FROM:<wrong@", "553 5.7.1 Not owned by this user");
    club.invite(&["a", "b"]).await;
    club.settle().await;
    assert_says(&club.status().await["pause"]["reason"], "Set the sender");
    club.app.fails(&["test-mail", &email("ada")], "refused the sender: “553 5.7.1").await;

    club.restart("mail_from = 'right@club.example'").await;
    eventually("both mails", async || (club.smtp.names() == ["a", "b"]).then_some(())).await;
    assert!(club.smtp.received().iter().all(|mail| mail.from_header == "right@club.example"));
}

#[tokio::test]
async fn an_admin_ends_a_pause_by_trying_now_or_with_a_test_mail() {
    let club = Club::start("").await;
    club.smtp.refuse(MESSAGE, DAILY_CAP);
    club.invite(&["a"]).await;
    club.settle().await;
    club.smtp.accept_all();
    club.api.post_json("/api/v1/mail/try-now", json!({})).await.expect(204);
    club.settle().await;
    assert_eq!(club.smtp.names(), ["a"]);

    club.smtp.refuse("MAIL", DAILY_CAP);
    club.invite(&["b"]).await;
    club.settle().await;
    club.smtp.accept_all();
    let said = club.app.run(&["test-mail", &email("ada")]).await;
    assert_eq!(said, "The mail server took it: 250 2.0.0 Queued\n");
    club.settle().await;
    assert_eq!(club.smtp.names(), ["a", "ada", "b"]);
}

#[tokio::test]
async fn with_no_mail_server_neither_the_test_nor_the_doctor_reports_success() {
    let app = spawn_app().await;
    app.fails(&["test-mail", &email("ada")], "no mail server is set").await;
    assert!(app.doctor().await.contains("mail: no mail server is set"));
    assert!(app.run_json(&["status"]).await["mail"]["server"].is_null());
}

#[tokio::test]
async fn the_doctor_and_those_who_wait_hear_of_a_sender_that_is_refused_late() {
    let club = Club::start("").await;
    club.smtp.refuse("RCPT", "550 5.1.1 No such user");
    assert!(club.app.run(&["doctor"]).await.contains("ok       mail"));
    club.smtp.accept_all();
    club.smtp
        .refuse("RCPT", "553 5.7.1 <a@club.example>: Sender address rejected: not owned by user");
    let doctor = String::from_utf8(club.app.cli(&["doctor"], "").await.stdout).unwrap();
    assert!(doctor.contains("FAILED   mail") && doctor.contains("not owned by user"), "{doctor}");

    let noor = club.app.browser();
    let asked = noor.post("/login/code", &[("email", &email("noor"))]).await;
    eventually("the page to tell of the delay", async || {
        noor.get(asked.header("location")).await.body.contains("mail is delayed").then_some(())
    })
    .await;
}
