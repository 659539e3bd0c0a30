//! Handing a role over: whose terms end and begin, and what happens when something goes wrong.

use super::*;

const PAGE: &str = "/committees/crew/handover";

const API: &str = "/api/v1/roles/crew/handover";

/// Bo and Cy are the crew, Mo manages it, and Di is to be next.
struct Crew {
    app: TestApp,
    ada: Browser,
    mo: Browser,
    cy: Browser,
    program: Browser,
}

async fn crew() -> Crew {
    let app = club().await;
    let ada = app.admin("ada").await;
    let mo = app.user("mo", &[]).await.for_pages();
    app.user("bo", &[]).await;
    let cy = app.user("cy", &[]).await;
    app.user("di", &["--firstname", "Diana"]).await;
    grant(&ada, "bo", "crew", "2100-03-05").await;
    grant(&ada, "cy", "crew", "2100-03-20").await;
    make_manager(&ada, "crew", "mo").await;
    inbox(&app).await;
    let program = program(&app).await;
    Crew { app, ada, mo, cy, program }
}

fn to_di() -> Value {
    json!({"next": ["di"], "from": "2100-03-10"})
}

#[tokio::test]
async fn the_next_begin_in_the_second_after_the_outgoing_end() {
    let Crew { app, mo, cy, program, .. } = crew().await;
    preview(&mo, "crew", &email("bo"), "2100-03-10", &[])
        .await
        .says("usernames here, not addresses");
    let page = preview(&mo, "crew", "di", "2100-03-10", &[&cy.id()]).await;
    let page =
        page.says("“crew” changes hands on 10 Mar 2100").says("Until 9 Mar 2100").lacks("Diana");
    assert!(program.get(API).await.json()["planned"].is_null());

    let form = page.form("Hand over").with("until", "");
    let (first, second) = tokio::join!(mo.submit(&form), mo.submit(&form));
    first.says("The handover is planned").says("Diana");
    second.says("The handover is planned");
    let told = [
        ("bo", "mo changed your term in the role “crew”. Your last day is 9 Mar 2100."),
        ("cy", "It has no end date."),
        ("di", "mo gave you the role “crew”. Your first day is 10 Mar 2100"),
    ];
    assert_mails(&inbox(&app).await, &told);
    let exported = cy.get("/account/export").await.expect(200).json();
    let part = json!({"role": "crew", "from": "2100-03-10T00:00:00Z", "part": "stays"});
    assert_eq!(exported["handovers"], json!([part]));
    let logged = program.get("/api/v1/audit?action=role.handed_over").await.json();
    assert_eq!(logged["items"].as_array().unwrap().len(), 1);

    go_to_march(&app, 10, 1);
    assert_eq!(holders(&program, "crew").await, ["bo", "cy"]);
    go_to_march(&app, 10, 0);
    assert_eq!(holders(&program, "crew").await, ["cy", "di"]);
    finished(&program, "crew").await;
    program.call("DELETE", API, json!({})).await.expect(404);
}

#[tokio::test]
async fn the_day_begins_in_the_clubs_time_zone_and_the_last_day_counts() {
    let app = club_with("time_zone = 'Asia/Tokyo'").await;
    let program = program(&app).await;
    app.add_user("bo", &["--role", "crew"]).await;
    app.add_user("di", &[]).await;
    let request = json!({"next": ["di"], "from": "2100-03-10", "until": "2100-03-11"});
    program.post_json(API, request).await.expect(200);

    let tokyo = 9 * 3600;
    for (day, before, expected) in
        [(10, 1, &["bo"][..]), (10, 0, &["di"]), (12, 1, &["di"]), (12, 0, &[])]
    {
        go_to_march(&app, day, tokyo + before);
        assert_eq!(holders(&program, "crew").await, expected);
    }
}

#[tokio::test]
async fn a_handover_for_today_happens_at_once_and_back_does_not_repeat_it() {
    let Crew { app: _app, mo, program, .. } = crew().await;
    let page = preview(&mo, "crew", "di", "2100-03-01", &[]).await.says("takes effect at once");
    let form = page.form("Hand over");
    mo.submit(&form).await.lands_at("/committees/crew").says("The role is handed over.");
    assert_eq!(holders(&program, "crew").await, ["di"]);

    mo.submit(&form.with("form_id", "")).await.says("have changed since the preview");
}

#[tokio::test]
async fn a_mistake_is_called_off_and_later_changes_stay() {
    let Crew { app, ada, mo, program, .. } = crew().await;
    program.post_json(API, to_di()).await.expect(200);
    program.post_json(API, to_di()).await.expect(200);
    let other = json!({"next": ["mo"], "from": "2100-03-10"});
    program.post_json(API, other.clone()).await.expect(409).says("planned already");
    ada.post("/admin/users/cy/revoke", &[("revoke", "crew")]).await.expect(303);
    inbox(&app).await;

    let form = mo.open(PAGE).await.form("Call off the handover");
    mo.submit(&form).await.says("The handover is called off.").says("Until 5 Mar 2100");
    assert_mails(&inbox(&app).await, &[("bo", "last day is 5 Mar"), ("di", "took back your term")]);

    program.post_json(API, other).await.expect(200);
    go_to_march(&app, 10, 0);
    assert_eq!(holders(&program, "crew").await, ["mo"]);
}

#[tokio::test]
async fn someone_who_was_added_since_the_preview_is_not_removed_unseen() {
    let Crew { app: _app, ada, mo, program, .. } = crew().await;
    let form = preview(&mo, "crew", "di", "2100-03-10", &[]).await.form("Hand over");
    grant(&ada, "ada", "crew", "").await;
    let again = mo.submit(&form).await.says("have changed since the preview").says("<strong>ada<");
    assert!(program.get(API).await.json()["planned"].is_null());
    mo.submit(&again.form("Hand over")).await.says("The handover is planned");
}

#[tokio::test]
async fn bad_input_is_named_and_nothing_typed_is_lost() {
    let Crew { app: _app, mo, cy, .. } = crew().await;
    for (next, from, problem) in [
        ("di\ndee", "2100-03-10", "No account has the username or address “dee”."),
        ("di", "2100-02-28", "This date has passed."),
        ("di", "2110-03-10", "at most two years ahead"),
        ("di", "10 March", "YYYY-MM-DD"),
        ("di", "", "Enter the day"),
    ] {
        let page = preview(&mo, "crew", next, from, &[&cy.id()]).await.says(problem);
        let form = page.says(&format!(">{next}</textarea>")).form("Preview");
        assert_eq!((form.value("from"), form.value("stay.1")), (from, &*cy.id()));
    }
    preview(&mo, "crew", "", "2100-03-10", &[]).await.says("Enter a username or an address.");

    let change = preview(&mo, "crew", "di", "2100-03-10", &[]).await.form("Change");
    mo.submit(&change).await.says(">di</textarea>").says("2100-03-10");
}

#[tokio::test]
async fn only_admins_and_the_roles_managers_may() {
    let Crew { app, mo, cy, .. } = crew().await;
    let form = [("next", "mo"), ("from", "2100-03-10")];
    for (browser, role) in [(&cy, "crew"), (&mo, "choir"), (&mo, "admin")] {
        let path = format!("/committees/{role}/handover");
        browser.get(&path).await.expect(403);
        browser.post(&path, &form).await.expect(403);
        browser.post(&format!("{path}/call-off"), &[]).await.expect(403);
    }
    for scope in ["roles:write", "users:write"] {
        app.keyed(&[scope]).await.post_json(API, to_di()).await.expect(403);
    }
}

#[tokio::test]
async fn the_digest_leaves_out_a_role_that_is_handed_over() {
    let Crew { app, program, .. } = crew().await;
    program.post_json(API, to_di()).await.expect(200);
    inbox(&app).await;
    go_to_march(&app, 8, 0);
    app.server.remind_of_terms().await.unwrap();
    assert_mails(&inbox(&app).await, &[("bo", "ends on 9 Mar"), ("cy", "ends on 9 Mar")]);
}

#[tokio::test]
async fn a_managers_additions_and_renewals_are_announced_and_they_get_the_digest() {
    let Crew { app, mo, cy, .. } = crew().await;
    let addition = [("people", "di\ncy"), ("until", "2100-03-20")];
    mo.post("/committees/crew/holders", &addition).await.expect(303);
    assert_mails(&inbox(&app).await, &[("di", "mo gave you the role “crew”")]);
    let renewal = [("holder.0", &*cy.id()), ("last_day", "2101-03-20")];
    mo.post("/committees/crew/renew", &renewal).await.expect(303);
    assert_mails(&inbox(&app).await, &[("cy", "Your last day is 20 Mar 2101.")]);

    go_to_march(&app, 15, 0);
    app.server.remind_of_terms().await.unwrap();
    assert_mails(&inbox(&app).await, &[("di", "ends on 20 Mar"), ("mo", "20 Mar 2100 for Diana.")]);
}

#[tokio::test]
async fn after_a_crash_all_of_it_has_happened_or_none() {
    let Crew { mut app, program, .. } = crew().await;
    let mut outcomes = Vec::new();
    for writes in [0, 1, 2, 4, 9, 16] {
        let program = program.at(&app.base);
        app.server.die_after(writes);
        program.post_json(API, to_di()).await;
        app.restart_with_stopped_clock(app.server.now() + 60, SETTINGS).await;
        app.server.settle().await.unwrap();

        let program = program.at(&app.base);
        let overview = program.get(API).await.json();
        let term = |holder: &Value| holder["term"].as_str().unwrap().to_owned();
        let terms: Vec<String> = overview["holders"].as_array().unwrap().iter().map(term).collect();
        let has_happened = !overview["planned"].is_null();
        if has_happened {
            assert_eq!(terms, ["Until 9 Mar 2100", "Until 9 Mar 2100", "From 10 Mar 2100"]);
            program.call("DELETE", API, json!({})).await.expect(204);
            app.server.settle().await.unwrap();
        } else {
            assert_eq!(terms, ["Until 5 Mar 2100", "Until 20 Mar 2100"]);
        }
        outcomes.push(has_happened);
    }
    assert_eq!(outcomes, [false, false, true, true, true, true]);
}

#[tokio::test]
async fn the_command_line_previews_plans_and_calls_off() {
    let app = spawn_with(SETTINGS).await;
    app.add_user("bo", &["--role", "crew"]).await;
    app.add_user("di", &[]).await;
    let day = app.day_in(10);
    let plan = ["role", "handover", "plan", "crew", "di", "--from", &day];
    let show = ["role", "handover", "show", "crew"];

    let people = app.run_json(&[&plan[..], &["--dry-run"]].concat()).await["people"].take();
    assert_eq!((&people[0]["part"], &people[1]["part"]), (&json!("joins"), &json!("leaves")));
    assert!(app.run_json(&show).await["planned"].is_null());
    app.fails(&[&plan[..], &["--pass", "site:a.example=di"]].concat(), "not among the things")
        .await;

    app.run(&plan).await;
    assert_eq!(app.run_json(&show).await["planned"]["people"], people);
    app.run(&["role", "handover", "call-off", "crew"]).await;
    assert_eq!(app.run_json(&show).await["holders"][0]["term"], "No end date");
}

#[tokio::test]
async fn a_plan_shows_on_the_committees_page_and_says_what_was_changed_since() {
    let Crew { app: _app, mo, program, .. } = crew().await;
    mo.submit(&preview(&mo, "crew", "di", "2100-03-10", &[]).await.form("Hand over"))
        .await
        .lacks("Changed since");
    mo.get("/committees/crew").await.says("This role changes hands on 10 Mar 2100");

    program.call("DELETE", "/api/v1/users/di/roles/crew", json!({})).await.expect(204);
    let plan = mo.get("/committees/crew/handover").await;
    plan.says("Changed since").says("Was removed from the role").lacks("Takes over");
}
