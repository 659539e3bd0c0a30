//! `lanyard init` and `lanyard first-admin`.

use std::os::unix::fs::PermissionsExt;

use super::*;

const CHESS: [&str; 5] = ["init", "--url", "auth.chess.example", "--name", "Chess Club"];

fn print(flags: &[&str]) -> Result<String, String> {
    Folder::empty().run(&[&["init", "--print", "--name", "Chess Club"], flags].concat())
}

fn settings_in(folder: &Folder) -> toml::Table {
    folder.read("lanyard.toml").parse().unwrap()
}

#[test]
fn it_writes_settings_that_work_and_never_overwrites_them() {
    let folder = Folder::empty();
    assert_says(
        &folder.run(&CHESS).unwrap(),
        &[
            "auth.chess.example.  A  ",
            "\nauth.chess.example {\n\treverse_proxy 127.0.0.1:8000\n}",
            "Every site under chess.example gets the sign-in cookie",
            "anyone may join, and no mail leaves",
            "lanyard serve",
        ],
    );
    let written = settings_in(&folder);
    let expected = toml::toml! {
        public_url = "https://auth.chess.example"
        cookie_domain = "chess.example"
        trusted_proxies = ["127.0.0.1"]
        backup.folder = "backups"
        initial.brand.name = "Chess Club"
    };
    assert_eq!(written, expected);
    assert_eq!(folder.files(), ["lanyard.toml"]);
    assert_eq!(
        folder.path.join("lanyard.toml").metadata().unwrap().permissions().mode() & 0o777,
        0o600
    );
    assert_says(&folder.run(&["doctor"]).unwrap(), &["valid, for https://auth.chess.example"]);

    let again = folder.run(&["init", "--url", "auth.go.example", "--name", "Go"]);
    assert_says(&again.unwrap_err(), &["lanyard.toml exists, so nothing was changed"]);
    assert_eq!(settings_in(&folder), written);
}

#[test]
fn the_cookie_domain_is_the_clubs_own_and_no_wider() {
    for (typed, url, domain) in [
        ("HTTPS://Auth.Chess.example./", "https://auth.chess.example", Some("chess.example")),
        ("auth.chess.uni.example", "https://auth.chess.uni.example", Some("chess.uni.example")),
        ("login.chess.co.uk:8443", "https://login.chess.co.uk:8443", Some("chess.co.uk")),
        ("auth.co.uk", "https://auth.co.uk", Some("auth.co.uk")),
        ("auth.duckdns.org", "https://auth.duckdns.org", Some("auth.duckdns.org")),
        ("auth.go.duckdns.org", "https://auth.go.duckdns.org", Some("go.duckdns.org")),
        ("chess.example", "https://chess.example", Some("chess.example")),
        ("chess.ethz.ch", "https://chess.ethz.ch", Some("chess.ethz.ch")),
        ("auth.ucl.ac.uk", "https://auth.ucl.ac.uk", Some("auth.ucl.ac.uk")),
        ("auth.unicycle.example", "https://auth.unicycle.example", Some("unicycle.example")),
        (
            "auth.müller.example",
            "https://auth.xn--mller-kva.example",
            Some("xn--mller-kva.example"),
        ),
        ("auth.club.localhost", "http://auth.club.localhost:8000", Some("club.localhost")),
        ("localhost:9000", "http://localhost:9000", None),
        ("192.0.2.7", "https://192.0.2.7", None),
        ("[::1]", "http://[::1]:8000", None),
    ] {
        let said = print(&["--url", typed]).unwrap();
        assert_eq!(capture(&said, r#"(?m)^public_url = "(.*)""#), url);
        let line = said.lines().find(|line| line.starts_with("cookie_domain"));
        assert_eq!(line.map(|line| capture(line, r#""(.*)""#)).as_deref(), domain, "{typed}");
    }

    assert_says(&print(&["--url", "localhost:9000"]).unwrap(), &[r#"listen = "127.0.0.1:9000""#]);
    assert_says(
        &print(&["--url", "chess.uni.example"]).unwrap(),
        &["Sites elsewhere under uni.example do not"],
    );
    let whole = print(&["--url", "chess.uni.example", "--cookie-domain", "uni.example"]);
    assert_says(&whole.unwrap(), &["Warning: uni.example looks like a whole university"]);
}

#[test]
fn wrong_answers_are_refused_with_the_cause_and_nothing_is_written() {
    let folder = Folder::empty();
    for (flags, cause) in [
        (&[][..], "no terminal"),
        (&["--url", "auth.chess.example"], "--name"),
        (&["--url", "chess", "--name", "C"], "not an address like"),
        (&["--url", "me@chess.example", "--name", "C"], "not an address like"),
        (&["--url", "http://chess.example", "--name", "C"], "use https"),
        (&["--url", "chess.example/sso", "--name", "C"], "cannot have a path"),
        (&["--url", "chess.example", "--name", " "], "empty"),
        (&["--url", "a.co.uk", "--name", "C", "--cookie-domain", "co.uk"], "public suffix"),
    ] {
        assert_says(&folder.run(&[&["init"], flags].concat()).unwrap_err(), &[cause]);
    }
    assert_says(&at_terminal(&folder.path, 80, &["init"], "").unwrap_err(), &["no answer"]);
    folder.run(&[&CHESS[..], &["--print"]].concat()).unwrap();
    assert!(folder.files().is_empty());
}

#[test]
fn at_a_terminal_it_asks_until_the_answers_will_do() {
    let folder = Folder::empty();
    let typed = "chess\nauth.chess.example\n\nChess Club\nexample\n\n";
    assert_says(
        &at_terminal(&folder.path, 80, &["init"], typed).unwrap(),
        &["not an address", "the name is empty", "Cookie domain [chess.example]:", "public suffix"],
    );
    assert_eq!(settings_in(&folder)["cookie_domain"].as_str(), Some("chess.example"));
}

#[test]
fn a_name_stays_text() {
    let folder = Folder::empty();
    let name = "Bob's \"Club\" \\\n[login]\nmail = false";
    folder.run(&["init", "--url", "auth.chess.example", "--name", name]).unwrap();
    let settings = settings_in(&folder);
    assert_eq!(settings["initial"]["brand"]["name"].as_str(), Some(&*name.replace('\n', " ")));
    assert!(!settings.contains_key("login"));
}

#[tokio::test]
async fn the_first_admins_link_is_printed_until_there_is_one() {
    let app = spawn_app().await;
    let link = app.run(&["first-admin"]).await;
    let path = link.trim_end().strip_prefix(ORIGIN).unwrap();
    let form = [("firstname", "Ada"), ("email", "ada@example.org"), ("password", PASSWORD)];
    let ada = app.browser();
    ada.post(path, &form).await.expect(303);
    ada.get("/admin/users").await.expect(200);
    app.fails(&["first-admin"], "there is an admin already").await;

    // Settings that were lost can be written again beside the data.
    std::fs::remove_file(app.path("lanyard.toml")).unwrap();
    let key = std::fs::read(app.path("keys/sealing.key")).unwrap();
    assert_says(&app.run(&CHESS).await, &["stay as they are"]);
    assert_eq!(std::fs::read(app.path("keys/sealing.key")).unwrap(), key);
}
