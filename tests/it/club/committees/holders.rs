//! A manager adds, renews and removes people.

use super::*;

#[tokio::test]
async fn several_people_are_added_at_once_and_one_is_removed() {
    let club = Club::new().await;
    let zoe = club.app.user("zoe", &[]).await;
    let mira = club.mira.for_pages();
    let form = mira.open(PAGE).await.says("Nobody has been added yet").form("Add");
    let form = form.with("people", "noor\r\nZoe@example.org\r\nnoor").with("until", "2099-06-30");
    let page = mira.submit(&form).await.lands_at(PAGE).says("Until 30 Jun 2099");
    assert!(club.noor.has_role("events").await && zoe.has_role("events").await);
    let granted = club.read("audit?action=role.granted").await;
    assert_eq!(granted["items"].as_array().unwrap().len(), 2);

    mira.submit(&page.form("Remove")).await.says("Removed.");
    assert!(!club.noor.has_role("events").await && zoe.has_role("events").await);
    // As from a second device, on which the page was still open.
    remove(&club.mira, "events", &club.noor.id()).await.expect(404).says("does not have this role");
}

#[tokio::test]
async fn bad_input_names_its_cause_and_stays_in_the_form() {
    let club = Club::new().await;
    let crowd = (0..101).map(|number| format!("user{number}\n")).collect::<String>();
    for (people, from, until, cause) in [
        (" , ", "", "", "Enter a username"),
        ("Noor Mira", "", "", "is not a username"),
        (&*crowd, "", "", "at most 100"),
        ("noor", "tomorrow", "", "YYYY-MM-DD"),
        ("noor", "", "2001-01-01", "has passed"),
        ("noor", &*club.day(9), &*club.day(8), "before the first"),
        ("noor", &*club.day(800), "", "two years"),
    ] {
        add(&club.mira, "events", people, from, until).await.expect(400).says(cause).says(people);
    }
    assert_eq!(club.terms("noor").await, Value::Null);
    club.mira.get("/committees/events?people=planted").await.lacks("planted");
}

#[tokio::test]
async fn no_name_is_tried_without_a_grant_or_a_counted_miss() {
    let club = Club::new().await;
    let reply = add(&club.mira, "events", "nobody\nnoor", "", "").await.expect(400);
    reply.says("Added: 1. Not added: 1.").says(">nobody</textarea>");
    assert!(club.noor.has_role("events").await);

    // After 30 misses, a name that exists gets the same answer as one that does not.
    let guesses = (0..29).map(|number| format!("guess{number}\n")).collect::<String>();
    add(&club.mira, "events", &guesses, "", "").await.expect(400).says("No account has");
    for name in ["mira", "nobody"] {
        add(&club.mira, "events", name, "", "").await.says("Too many attempts");
    }
    assert_eq!(club.terms("mira").await, Value::Null);
}

#[tokio::test]
async fn a_manager_makes_at_most_500_changes_an_hour() {
    let club = Club::new().await;
    club.grant("noor", "events", json!({})).await;
    let hundred = (0..100).map(|number| format!("guess{number}\n")).collect::<String>();
    for _ in 0..5 {
        add(&club.mira, "events", &hundred, "", "").await.expect(400);
    }
    renew(&club.mira, "events", &[&club.noor.id()], "2099-06-30").await.expect(429);
    club.app.advance(HOUR + MINUTE);
    renew(&club.mira, "events", &[&club.noor.id()], "2099-06-30").await.leads_to(PAGE);
}

#[tokio::test]
async fn adding_someone_again_takes_no_day_from_them() {
    let club = Club::new().await;
    let add_noor = async |from, until| {
        add(&club.mira, "events", "noor", &club.day(from), &club.day(until)).await
    };
    add_noor(0, 10).await.expect(303);
    add_noor(30, 40).await.expect(303);
    assert!(club.noor.has_role("events").await);

    renew(&club.mira, "events", &[&club.noor.id()], &club.day(20)).await.expect(303);
    let first = json!({"from": club.day(0), "until": club.day(20)});
    let second = json!({"from": club.day(30), "until": club.day(40)});
    assert_eq!(club.terms("noor").await, json!([first, second]));

    add_noor(50, 60).await.expect(303);
    add_noor(70, 80).await.expect(400).says("at most 3 separate terms");
}

#[tokio::test]
async fn running_coming_and_ended_terms_are_renewed_together() {
    let club = Club::new().await;
    let ids = [club.mira.id(), club.noor.id(), club.app.add_user("zoe", &[]).await];
    let ids = ids.each_ref().map(String::as_str);
    let first_day = club.day(20);
    club.grant("mira", "events", json!({"until": club.day(9)})).await;
    club.grant("noor", "events", json!({"until": club.day(1)})).await;
    club.grant("zoe", "events", json!({"from": first_day})).await;
    club.app.advance(3 * DAY);
    club.mira.get(PAGE).await.says("Ended on").says("Not yet");

    renew(&club.mira, "events", &[], "2099-06-30").await.expect(409).says("Tick the people");
    renew(&club.mira, "events", &ids, "").await.expect(400).says("new last day").says(" checked");
    renew(&club.mira, "events", &ids, &club.day(5)).await.expect(409).says("begins after");
    assert!(!club.noor.has_role("events").await);

    renew(&club.mira, "events", &ids, "2099-06-30").await.leads_to(PAGE);
    assert!(club.noor.has_role("events").await);
    assert_eq!(club.terms("mira").await, json!([{"from": null, "until": "2099-06-30"}]));
    assert_eq!(club.terms("zoe").await, json!([{"from": first_day, "until": "2099-06-30"}]));
}

#[tokio::test]
async fn renewing_adds_nobody_and_tells_of_nobody() {
    let club = Club::new().await;
    for id in [&*club.noor.id(), "no-such-id"] {
        let reply = renew(&club.mira, "events", &[id], "2099-06-30").await;
        reply.expect(404).says("does not have this role").lacks("noor");
    }
    assert_eq!(club.terms("noor").await, Value::Null);
}

#[tokio::test]
async fn a_term_that_ended_long_ago_is_no_longer_listed() {
    let club = Club::new().await;
    club.grant("noor", "events", json!({"until": club.day(1)})).await;
    club.app.advance(93 * DAY);
    club.app.signed_in("mira").await.get(PAGE).await.expect(200).lacks("noor");
}

#[tokio::test]
async fn a_long_list_has_pages() {
    let club = Club::new().await;
    for number in 0..101 {
        let user = json!({"email": email(&format!("user{number}")), "roles": ["events"]});
        club.api("POST", "users", user).await.expect(201);
    }
    let first = club.mira.get(PAGE).await.says("holder.99").lacks("holder.100");
    let next = capture(&first.body, r#"href="([^"]+)">Next page"#);
    club.mira.get(&next).await.says("holder.0").lacks("holder.1").lacks("Next page");
}

#[tokio::test]
async fn the_command_line_and_the_api_renew_too() {
    let club = Club::new().await;
    club.app.run(&["user", "grant", "noor", "events", "--until", "2098-01-01"]).await;
    let with_mira = ["role", "renew", "events", "noor", "mira", "--until", "2099-01-01"];
    club.app.fails(&with_mira, "mira was not granted events").await;
    assert_eq!(club.terms("noor").await[0]["until"], "2098-01-01");

    club.app.run(&["role", "renew", "events", "noor", "--until", "2099-01-01"]).await;
    let listed = club.app.run_json(&["role", "grants", "events"]).await;
    assert_eq!(listed["items"][0]["terms"][0]["until"], "2099-01-01");

    let renewal = json!({"users": [email("noor")], "until": "2099-02-02"});
    club.api("POST", "roles/events/renew", renewal).await.expect(204);
    assert_eq!(club.terms("noor").await[0]["until"], "2099-02-02");
}
