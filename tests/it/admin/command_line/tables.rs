//! What commands print at a terminal, and that a pipe still gets what programs read.

use super::*;

/// A name that would clear the screen and turn the line around.
const MISCHIEF: &str = "Mi\u{202e}ra\u{9b}2J\x1b[2J";

async fn window(app: &TestApp, columns: u16, args: &[&str]) -> Result<String, String> {
    let dir = app.dir.path().to_owned();
    let args: Vec<String> = args.iter().map(|arg| (*arg).to_owned()).collect();
    let run = move || {
        let args: Vec<&str> = args.iter().map(String::as_str).collect();
        let typed = if args.contains(&"--password-stdin") {
            format!("{PASSWORD}\n")
        } else {
            String::new()
        };
        at_terminal(&dir, columns, &args, &typed)
    };
    let shown = tokio::task::spawn_blocking(run).await.unwrap();
    let (Ok(text) | Err(text)) = &shown;
    let steers = |c: char| c != '\n' && (c.is_control() || c == '\u{202e}');
    assert!(!text.contains(steers), "{text:?}");
    shown
}

/// Runs each command in a wide window. One space in what it must say stands for any number.
async fn follow(app: &TestApp, steps: &[(&str, &str)]) {
    for (command, expected) in steps {
        let args: Vec<_> = command.split(' ').collect();
        let shown = window(app, 200, &args).await.unwrap();
        let words: Vec<_> = shown.split_whitespace().collect();
        assert!(words.join(" ").contains(expected), "{command}: no “{expected}” in:\n{shown}");
        assert!(!shown.contains("\": "), "{command}: JSON in:\n{shown}");
    }
}

#[tokio::test]
async fn a_person_gets_tables_and_sentences() {
    let app = spawn_with("time_zone = 'Asia/Tokyo'\n[login]\nregistration = 'approval'").await;
    std::fs::write(app.path("rules.txt"), "Be kind.\nPay up.").unwrap();
    let handover = format!("role handover plan chair ada --from {} --dry-run", app.day_in(30));
    follow(
        &app,
        &[
            ("user list", "No users match."),
            ("user add ada@example.org --firstname Ada --role admin --password-stdin", "Added ada"),
            ("user invite bo@example.org --firstname Bo --username bo", "Invited bo@example.org."),
            (
                "user search bo",
                "USERNAME NAME ADDRESS STATUS LAST SEEN bo Bo bo@example.org invited",
            ),
            ("user attr bo hall=east", "bo now has these attributes: hall=east"),
            ("user email add bo bo@uni.example", "bo@example.org, bo@uni.example"),
            ("user show bo", "Status: invited Addresses: bo@example.org, bo@uni.example"),
            ("attribute list", "ATTRIBUTE OPEN TO SITES entry_num yes hall yes"),
            ("role save chair --title Chair --is hall=west", "Saved the role chair. Title: Chair"),
            ("role list", "member the club can register sites grant"),
            ("user grant bo chair --until 2099-06-30", "Granted chair to bo, until 2099-06-30."),
            ("role grants chair", "bo yes until 30 Jun 2099"),
            ("user explain bo", "chair the club yes"),
            ("role manager add chair ada", "ada now manages chair."),
            ("role manager list chair", "MANAGER NAME ACTIVE ada Ada yes"),
            (&handover, "ada Ada joins"),
            ("role handover show chair", "No handover is planned."),
            ("user bulk grant member --everyone", "2 of 2 people would get the role member."),
            ("user bulk disable --everyone --yes", "Disabled 1 of 2 people."),
            ("user enable bo", "bo can sign in again."),
            ("join-link create --name Fair --uses 5", "https://auth.club.example/join/"),
            ("join-link list", "Used by: 0 of 5 people"),
            ("rules publish rules.txt", "Published version 1"),
            ("rules show", "Be kind. Pay up."),
            ("api-key create sync --scope users:read --until 2099-06-30", "It is shown only now"),
            ("api-key list", "sync users:read command line 30 Jun 2099 yes"),
            ("audit --action role.granted --user bo", "JST"),
            ("keys list", "SIGNS FROM"),
            ("status", "Users: 2 Sites: 0"),
            ("client list", "No sites are registered."),
            ("request list", "No requests are waiting."),
            ("newcomer list", "Nobody is waiting for approval."),
            ("role gone", "No role has left the settings."),
            ("mail failed", "No mail has failed."),
            ("mail try-now", "tries the waiting mail now"),
            ("user delete bo", "Deleted bo."),
        ],
    )
    .await;
}

#[tokio::test]
async fn pages_pipes_and_narrow_windows() {
    let app = spawn_app().await;
    let id = app
        .add_user("mira", &["--firstname", MISCHIEF, "--attr", &format!("hall={MISCHIEF}")])
        .await;
    app.add_user("someone.with.a.long.address", &[]).await;

    let first = window(&app, 40, &["user", "list", "--limit", "1"]).await.unwrap();
    assert_says(&first, &["someone.with.a.long.address@example.org"]);
    let after = capture(&first, r"--after (\S+)");
    let second = window(&app, 200, &["user", "list", "--after", &after]).await.unwrap();
    assert!(
        second.contains("mira@") && !second.contains("--after") && !second.contains(&id),
        "{second}"
    );

    // `window` fails on whatever could steer the terminal.
    for args in [&["user", "show", "mira"][..], &["audit"], &["export", "users"]] {
        assert_says(&window(&app, 80, args).await.unwrap(), &["2J"]);
    }
    assert_says(&window(&app, 80, &["user", "show", MISCHIEF]).await.unwrap_err(), &["2J"]);

    let piped = app.run_json(&["user", "show", "mira"]).await;
    assert_eq!(piped["id"], id);
    for args in [["--json", "user", "show", "mira"], ["user", "show", "mira", "--json"]] {
        let asked_for = window(&app, 80, &args).await.unwrap();
        assert_eq!(serde_json::from_str::<Value>(&asked_for).unwrap(), piped);
    }
    assert_eq!(window(&app, 80, &["user", "grant", "mira", "member", "--json"]).await.unwrap(), "");
    assert_eq!(app.run(&["user", "revoke", "mira", "member"]).await, "");
}
