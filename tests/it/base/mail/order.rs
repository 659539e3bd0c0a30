//! Which mail goes first, over how many connections, and how many in a day.

use super::*;

impl Club {
    async fn wait_for_held_messages(&self, count: usize) {
        eventually("a held message", async || (self.smtp.heard(MESSAGE) == count).then_some(()))
            .await;
    }
}

#[tokio::test]
async fn codes_go_first_then_notices_then_invitations_all_after_one_login() {
    let club = Club::start("").await;
    club.app.add_user("notice", &[]).await;
    club.smtp.hold(true);
    club.invite(&["a", "b", "c"]).await;
    club.wait_for_held_messages(1).await;
    club.api.call("DELETE", "/api/v1/users/notice/password", json!({})).await;
    club.ask_for_code("code").await;
    club.app.advance(SECOND);
    club.app.browser().register("verify", &[]).await.expect(200);

    club.smtp.hold(false);
    club.settle().await;
    assert_eq!(club.smtp.names(), ["a", "code", "verify", "notice", "b", "c"]);
    assert_eq!(club.smtp.heard("AUTH"), 1);
    assert_eq!(club.smtp.heard("EHLO auth.club.example"), 1);

    club.wait(MINUTE).await;
    eventually("the idle connection to end", async || (club.smtp.heard("QUIT") == 1).then_some(()))
        .await;
}

#[tokio::test]
async fn two_instances_keep_the_order_and_send_each_mail_once() {
    let club = Club::start("").await;
    let (second, _) = club.second_instance().await;
    second.advance(SECOND);
    club.smtp.hold(true);
    club.invite(&["a", "b", "c", "d", "e", "f"]).await;
    club.wait_for_held_messages(2).await;
    club.ask_for_code("code").await;

    // The instance that was asked for the code dies, so the other has only the store to go by.
    club.app.server.die_after(0);
    club.smtp.hold(false);
    let all_sent = async || (club.smtp.names().len() == 7).then_some(());
    eventually("the other instance to send the rest", all_sent).await;
    let mut names = club.smtp.names();
    names.retain(|name| name != "a" && name != "b");
    assert_eq!(names, ["code", "c", "d", "e", "f"]);
}

#[tokio::test]
async fn a_server_that_ends_a_used_connection_pauses_nothing() {
    let club = Club::start("").await;
    club.smtp.hang_up_after(2);
    club.invite(&["a", "b", "c", "d", "e"]).await;
    club.settle().await;
    assert_eq!(club.smtp.names(), ["a", "b", "c", "d", "e"]);
    assert_eq!(club.smtp.heard("AUTH"), 3);
}

#[tokio::test]
async fn the_daily_cap_holds_only_invitations_back_and_holds_for_all_instances() {
    let club = Club::start("[limits]\nmails_per_day = 3").await;
    let (second, second_base) = club.second_instance().await;
    let second_api = club.api.at(&second_base);
    club.smtp.refuse("RCPT TO:<typo@", NO_SUCH_USER);
    club.ask_for_code("early").await;
    club.invite(&["typo"]).await;
    club.settle().await;
    for name in ["a", "b", "c"] {
        club.invite(&[name]).await;
        invite(&second_api, &name.repeat(2)).await;
    }
    second.settle().await.unwrap();
    club.settle().await;
    assert_eq!(club.smtp.names().len(), 3);
    assert_eq!(club.status().await["held_back"], 4);
    assert!(club.app.doctor().await.contains("mails_per_day is reached: 4 mails"));

    drop(second);
    wait_for_stop(&second_base).await;
    club.ask_for_code("late").await;
    club.wait(Duration::ZERO).await;
    assert_eq!(club.smtp.names().last().unwrap(), "late");
    club.wait(23 * HOUR).await;
    assert_eq!(club.smtp.names().len(), 4);
    club.wait(2 * HOUR).await;
    assert_eq!(club.smtp.names().len(), 7);
    // Other mail is given up on after two days.
    club.wait(25 * HOUR).await;
    assert_eq!(club.smtp.names().len(), 8);
}
