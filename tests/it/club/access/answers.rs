//! Who is told of a request, who may answer it, and what an answer does.

use super::*;

#[tokio::test]
async fn an_owner_approves_from_the_mail_and_the_user_gets_in() {
    let club = Club::new().await;
    ask_at(&club.noor, &access(WANTED), "<b>Minutes</b>\nplease").await;

    let mail = club.app.mail("olga", "Noor Ali asks for access to wiki.club.example").await;
    assert!(mail.html.contains("Minutes") && !mail.html.contains("<b>"));
    let scanner = club.app.browser().open(&mail.link()).await;
    assert!(scanner.url.starts_with("/login?"));

    for path in ["/", "/requests", &club.olga.first_role(&club.wiki).await] {
        club.olga.get(path).await.says("Waiting for your answer").says("Noor Ali").lacks("noor@");
    }
    let page = club.olga.open(&mail.link()).await;
    let page = page.says("Noor Ali").says("&#60;b&#62;Minutes").lacks("noor@").lacks("/edit/page");
    assert!(!club.noor.copy().has_role("editor").await);
    let approve = page.form("Approve");
    club.olga.submit(&approve).await.says("was approved");
    club.olga.submit(&approve).await.says("was approved").lacks("already");

    let told = club.app.mail("noor", "approved").await;
    club.noor.get(&told.link()).await.leads_to(WANTED);
    assert!(club.noor.claims()["user"]["roles"].to_string().contains("editor"));
    assert!(club.app.take_all_mail().await.is_empty());
    for (action, by) in
        [("access.requested", "noor"), ("access.approved", "olga"), ("role.granted", "olga")]
    {
        let lines = club.audit_lines("noor", action).await;
        assert_eq!(
            (lines.len(), &lines[0]["by"], &lines[0]["detail"]),
            (1, &json!(by), &json!("editor"))
        );
    }
}

#[tokio::test]
async fn only_those_in_charge_see_and_answer_a_request() {
    let club = Club::new().await;
    let request = club.ask(&club.noor).await;
    let other_owner = club.app.member("tomas").await;
    other_owner.register_client("shop", json!([])).await;

    for wrong in [&club.noor, &other_owner] {
        wrong.get(&request).await.expect(403).lacks("minutes");
        wrong.post(&format!("{request}/approve"), &[]).await.expect(403);
        wrong.post(&format!("{request}/decline"), &[]).await.expect(403);
        for path in ["/", "/requests"] {
            wrong.get(path).await.expect(200).lacks("Waiting for your answer");
        }
    }
    assert_eq!(club.waiting().await.len(), 1);
    club.app.admin("ada").await.get(&request).await.expect(200).says("Approve");
}

#[tokio::test]
async fn a_club_role_is_answered_by_its_managers_or_else_by_admins() {
    let club = Club::new().await;
    club.app.add_user("ada", &["--role", "admin"]).await;
    let priya = club.app.user("priya", &[]).await;
    club.app.run(&["role", "save", "choir"]).await;
    club.app.run(&["role", "manager", "add", "choir", "priya"]).await;
    // A change through the server makes it read the roles anew.
    club.add_rule("/songs", "editor").await;
    club.app.take_all_mail().await;

    for (role, told) in [("member", "ada"), ("choir", "priya")] {
        ask_at(&club.noor, &access_for(role), "").await;
        let recipients: Vec<_> =
            club.app.take_all_mail().await.into_iter().map(|mail| mail.to).collect();
        assert_eq!(recipients, [email(told)]);
    }
    let approve = format!("{}/approve", own_request(&club.noor).await);
    for path in ["/requests", "/committees/choir"] {
        priya.get(path).await.says("Asks for choir").lacks("Asks for member");
    }
    club.olga.post(&approve, &[]).await.expect(403);
    priya.post(&approve, &[]).await.expect(303);
    assert!(club.noor.has_role("choir").await);
}

#[tokio::test]
async fn an_approval_can_end_but_never_shortens_a_grant() {
    let club = Club::new().await;
    let ravi = club.app.user("ravi", &[]).await;
    let noors = format!("{}/approve", club.ask(&club.noor).await);
    let ravis = format!("{}/approve", club.ask(&ravi).await);
    club.app.run(&["user", "grant", "ravi", "editor"]).await;
    assert_eq!(club.waiting().await.len(), 1);

    club.olga
        .post(&noors, &[("until", "2001-01-01")])
        .await
        .expect(400)
        .says("has passed")
        .says("2001-01-01");
    for approve in [noors, ravis] {
        club.olga.post(&approve, &[("until", &club.day(2))]).await.expect(303);
    }
    assert!(club.app.mail("noor", "approved").await.text.contains("until"));
    assert!(!club.app.mail("ravi", "approved").await.text.contains("until"));
    assert!(club.noor.has_role("editor").await);
    club.app.advance(4 * DAY);
    assert!(!club.noor.has_role("editor").await);
    assert!(ravi.has_role("editor").await);
    club.noor.get(&access(WANTED)).await.says("Ended on").says("Ask for access");
}

#[tokio::test]
async fn a_decline_is_told_and_holds_for_a_week() {
    let club = Club::new().await;
    let request = club.ask(&club.noor).await;
    let form = club.olga.open(&request).await.form("Decline");
    club.olga.submit(&form.with("reason", "Join us first")).await.says("was declined");

    assert!(club.app.mail("noor", "declined").await.text.contains("Join us"));
    club.noor.get(&access(WANTED)).await.says("Join us first").lacks("Ask for access");
    club.noor.get("/requests").await.says("Declined");
    club.noor.post(&format!("{request}/withdraw"), &[]).await.expect(409);
    club.noor.post(&access(WANTED), &[]).await.expect(409).says("You can ask again on");
    assert!(!club.noor.has_role("editor").await);

    club.app.advance(8 * DAY);
    club.ask(&club.noor).await;
}

#[tokio::test]
async fn of_two_answers_on_two_instances_one_counts() {
    let club = Club::new().await;
    let (second, base) = start(&club.app.settings).await.unwrap();
    let ada = club.app.admin("ada").await.at(&base);

    for round in 0..4 {
        let name = format!("ravi{round}");
        let ravi = club.app.user(&name, &[]).await;
        let elsewhere = ravi.at(&base);
        let page = access(WANTED);
        tokio::join!(ravi.post(&page, &[]), elsewhere.post(&page, &[]));
        assert_eq!(club.waiting().await.len(), 1);

        let request = own_request(&ravi).await;
        let (approve, decline) = (format!("{request}/approve"), format!("{request}/decline"));
        let (yes, no) = tokio::join!(club.olga.post(&approve, &[]), ada.post(&decline, &[]));
        assert!([(303, 409), (409, 303)].contains(&(yes.status, no.status)));
        assert_eq!(ravi.has_role("editor").await, yes.status == 303);

        second.settle().await.unwrap();
        let mut mails = club.app.take_all_mail().await;
        mails.retain(|mail| mail.to == email(&name));
        assert_eq!(mails.len(), 1);
        assert_eq!(mails[0].subject.contains("approved"), yes.status == 303);
    }
}

#[tokio::test]
async fn a_crash_at_any_write_leaves_a_request_waiting_or_wholly_approved() {
    let mut club = Club::new().await;
    for writes in 0.. {
        let name = format!("ravi{writes}");
        let ravi = club.app.user(&name, &[]).await;
        let request = club.ask(&ravi).await;
        club.app.take_all_mail().await;

        club.app.server.die_after(writes);
        club.olga.at(&club.app.base).post(&format!("{request}/approve"), &[]).await;
        let died = club.app.server.has_died();
        club.app.server.die_after(0);
        club.app.restart("").await;
        club.app.advance(MINUTE);

        let mails = club.app.take_all_mail().await;
        let was_told =
            mails.iter().any(|mail| mail.to == email(&name) && mail.subject.contains("approved"));
        let ravi = ravi.at(&club.app.base);
        let is_approved = ravi.get("/requests").await.body.contains("Approved");
        assert_eq!(ravi.has_role("editor").await, is_approved, "after {writes} writes");
        assert_eq!(was_told, is_approved, "after {writes} writes");
        assert_eq!(
            club.audit_lines(&name, "access.approved").await.len(),
            usize::from(is_approved)
        );
        if !died {
            assert!(is_approved && writes > 4);
            break;
        }
    }
}

#[tokio::test]
async fn a_crash_at_any_write_leaves_no_request_that_nobody_is_told_of() {
    let mut club = Club::new().await;
    for writes in 0.. {
        let ravi = club.app.user(&format!("ravi{writes}"), &[]).await;
        let before = club.waiting().await.len();

        club.app.server.die_after(writes);
        ravi.post(&access(WANTED), &[]).await;
        let died = club.app.server.has_died();
        club.app.server.die_after(0);
        club.app.restart("").await;
        club.app.advance(MINUTE);

        let was_told = !club.app.take_all_mail().await.is_empty();
        assert_eq!(club.waiting().await.len() > before, was_told, "after {writes} writes");
        if !died {
            assert!(was_told && writes > 3);
            break;
        }
    }
}

#[tokio::test]
async fn programs_list_approve_and_decline_within_their_scopes() {
    let club = Club::new().await;
    let ravi = club.app.user("ravi", &[]).await;
    let noors = format!("/api/v1{}", club.ask(&club.noor).await);
    let ravis = club.ask(&ravi).await.replace("/requests/", "");
    let reader = club.app.keyed(&["roles:read", "users:read"]).await;
    let writer = club.app.keyed(&["roles:write"]).await;

    let first = reader.get("/api/v1/requests?limit=1").await.expect(200).json();
    let fields = ["username", "role", "site", "note"].map(|name| &first["items"][0][name]);
    assert_eq!(fields, ["noor", "editor", "wiki.club.example", "I take the minutes"]);
    assert!(first["next"].is_string());
    writer.get("/api/v1/requests").await.expect(403);
    for answer in ["approve", "decline"] {
        reader.post_json(&format!("{noors}/{answer}"), json!({})).await.expect(403);
    }

    writer.post_json(&format!("{noors}/approve"), json!({"until": club.day(9)})).await.expect(204);
    writer.post_json(&format!("{noors}/decline"), json!({})).await.expect(409);
    assert!(club.noor.has_role("editor").await);

    club.app.run(&["request", "decline", &ravis, "--reason", "Not this year"]).await;
    club.app.fails(&["request", "approve", &ravis], "declined already").await;
    club.app.fails(&["request", "approve", "nonsense"], "no such request").await;
    ravi.get("/requests").await.says("Not this year");
}
