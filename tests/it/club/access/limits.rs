//! How much a user can ask, and how much mail that causes.

use super::*;

#[tokio::test]
async fn a_long_note_comes_back_and_a_link_in_one_is_not_mailed() {
    let club = Club::new().await;
    let long = "x".repeat(501);
    ask_at(&club.noor, &access(WANTED), &long).await.says("at most 500").says(&long);

    club.noor.post("/account/profile", &[("firstname", "prize.test")]).await.expect(303);
    ask_at(&club.noor, &access(WANTED), "See https://prize.test").await;
    let mail = club.app.mail("olga", "Someone asks").await;
    assert!(!mail.text.contains("prize") && !mail.html.contains("prize"));
    club.olga.get(&mail.link()).await.says("See https://prize.test");
}

#[tokio::test]
async fn a_request_expires() {
    let club = Club::new().await;
    let request = club.ask(&club.noor).await;
    club.app.advance(13 * DAY);
    club.olga.get(&request).await.expect(200);
    club.app.advance(2 * DAY);
    club.olga.get(&request).await.expect(404).says("no longer there");
    club.olga.post(&format!("{request}/approve"), &[]).await.expect(404);
    assert!(!club.noor.has_role("editor").await);
    assert_ne!(club.ask(&club.noor).await, request);
}

#[tokio::test]
async fn asking_and_withdrawing_floods_nobody() {
    let club = Club::new().await;
    for _ in 0..10 {
        let request = club.ask(&club.noor).await;
        club.noor.post(&format!("{request}/withdraw"), &[]).await.expect(303);
    }
    club.noor.post(&access(WANTED), &[("note", "Once more")]).await.expect(429).says("Once more");
    assert_eq!(club.app.take_all_mail().await.len(), 2);
}

#[tokio::test]
async fn a_user_has_twenty_requests_waiting_and_a_manager_gets_twenty_mails() {
    let club = Club::new().await;
    let roles: Value =
        (0..21).map(|n| json!({"name": format!("team{n}"), "granted_only": true})).collect();
    club.olga.register_client("teams", roles).await;
    let ask = async |user: &Browser, n: u32| {
        user.post(&format!("/access?role=team{n}&serviceURL=teams.club.example"), &[]).await
    };

    for n in 0..20 {
        ask(&club.noor, n).await.expect(303);
        club.app.advance(10 * MINUTE);
    }
    ask(&club.noor, 20).await.expect(409).says("20 requests waiting");
    assert_eq!(club.app.take_all_mail().await.len(), 5);

    for name in ["ann", "ben", "cy", "di"] {
        let user = club.app.user(name, &[]).await;
        for n in 0..5 {
            ask(&user, n).await.expect(303);
        }
    }
    let mails = club.app.take_all_mail().await;
    assert_eq!(mails.len(), 15);
    assert_eq!(mails.iter().filter(|mail| mail.html.contains("further requests today")).count(), 1);
    assert_eq!(club.waiting().await.len(), 40);
}
