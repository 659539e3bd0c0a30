//! Tests that settings are read as documented, and that wrong ones are refused with their cause.

use super::*;
use crate::model::sites::role::Power;

const EXAMPLE: &str = include_str!("../../lanyard.example.toml");

fn settings(text: &str) -> Settings {
    parse(text, &Environment::new()).unwrap()
}

fn refusal(text: &str) -> String {
    format!("{:#}", parse(text, &Environment::new()).expect_err(text))
}

#[test]
fn the_example_shows_the_true_defaults() {
    let shown = regex::Regex::new(r"(?m)^#([a-z])").unwrap().replace_all(EXAMPLE, "$1");
    assert_eq!(format!("{:?}", settings(&shown)), format!("{:?}", settings("")));
}

#[test]
fn the_examples_in_the_example_are_valid() {
    let text = EXAMPLE
        .replace("#:logo", "# logo")
        .replace("#:mail_logo", "# mail_logo")
        .replace("\n#:", "\n");
    let env =
        Environment::from([("LANYARD_PUBLIC_URL".into(), "https://auth.club.example".into())]);
    assert_eq!(parse(&text, &env).unwrap().home.base_domain(), "club.example");
}

#[test]
fn the_environment_overrides_the_file() {
    let env = Environment::from([("LANYARD_LISTEN".into(), "127.0.0.1:2".into())]);
    assert_eq!(parse("listen = '127.0.0.1:1'", &env).unwrap().listen.port(), 2);
}

#[test]
fn a_wrong_setting_is_refused_with_its_cause() {
    for (text, cause) in [
        ("\nlisen = 'x'", "line 2 of the settings file: unknown field `lisen`"),
        ("[sessions]\nidle = 'soon'", "such as \"15m\""),
        ("public_url = 'https://a.duckdns.org'\ncookie_domain = 'duckdns.org'", "public suffix"),
        ("public_url = 'https://a.iitd.ac.in'\ncookie_domain = 'ac.in'", "public suffix"),
        ("public_url = 'https://otherclub.example'\ncookie_domain = 'club.example'", "not under"),
        ("public_url = 'https://club.example/sso'", "cannot have a path"),
        ("public_url = 'http://club.example'", "localhost names only"),
        ("database_url = 'postgres://x'", "LANYARD_DATABASE_URL"),
        ("trusted_proxies = ['proxy']", "not an IP address"),
        ("[passwords]\nmemory_mib = 8", "from 19"),
        ("[brand]\naccent = 'red;}'", "not a colour"),
        ("[roles.member]\nfilter = { lname = 'Sen' }", "users edit"),
        ("[roles.chair]\npower = 'admin'\nfilter = { username = 'x' }", "users edit"),
        ("[roles.admin]\neveryone = true", "everyone cannot"),
        ("[login]\npassword = false\nmail = false", "turned off"),
        ("[login]\ndomains = ['club.example']", "go together"),
        ("[providers.myspace]", "not one of google"),
        ("[providers.github]\nclient_id = 'x'", "[providers.github]: client_secret is missing"),
        (
            "[providers.oidc]\nclient_id = 'x'\nclient_secret = 'y'\nissuer = 'http://id.test'",
            "must be https",
        ),
        (
            "[providers.ctu]\nclient_id = 'x'\nclient_secret = 'y'\nkosapi_urls = ['http://kos.test']",
            "kosapi_urls: “http://kos.test” must be https",
        ),
        (
            "[providers.ucl]\nclient_id = 'x'\nclient_secret = 'y'\nkosapi_urls = ['https://kos.test']",
            "for the kind ctu",
        ),
        ("smtp_url = 'smtps://me:pass#word@mail.example'", "write # as %23"),
        ("smtp_url = 'smtps://me:12/34@mail.example'", "/ as %2F"),
        ("[limits]\nmails_per_day = 0", "leave it out"),
        ("[roles.staff]\nfilter = {}", "filter is empty"),
    ] {
        assert!(refusal(text).contains(cause), "{text}: {}", refusal(text));
    }
}

#[test]
fn a_refusal_quotes_no_password() {
    for text in [
        "smtp_url = 'smtp://a:hunter2@'",
        "smtp_url = 'smtp://a:hunter2#@b'",
        "smtp_url = smtp://a:hunter2@b",
        "database_url = 'x:hunter2'",
    ] {
        assert!(!refusal(text).contains("hunter2"), "{}", refusal(text));
    }
}

#[test]
fn mail_is_encrypted_unless_it_stays_local() {
    for (given, used) in [
        ("smtp://mail.club.example:587", "smtp://mail.club.example:587?tls=required"),
        ("smtp://mail.club.example:465", "smtps://mail.club.example:465"),
        ("smtp://localhost:1025", "smtp://localhost:1025"),
        ("smtp://relay:25?tls=none", "smtp://relay:25"),
    ] {
        assert_eq!(urls::smtp(given).unwrap().as_str(), used);
    }
}

proptest::proptest! {
    #![proptest_config(crate::model::property_config())]

    #[test]
    fn a_mail_password_is_read_as_typed_or_refused_with_the_cure(password in "[ -$&-~]{1,8}") {
        match urls::smtp(&format!("smtps://me@club.example:{password}@mail.example")) {
            Ok(url) => {
                let read = percent_encoding::percent_decode_str(url.password().unwrap());
                assert_eq!(read.decode_utf8_lossy(), password);
                assert_eq!(url.host_str(), Some("mail.example"));
            }
            Err(error) => assert!(error.to_string().contains("%23"), "{password}: {error}"),
        }
    }
}

#[test]
fn a_default_role_stays_until_another_takes_its_place() {
    let roles = settings("[roles.alumni]\n[roles.committee]\npower = 'member'").roles;
    let found: Vec<_> = roles.iter().map(|role| (role.name.as_str(), role.power)).collect();
    let expected = [
        ("regular_user", Power::None),
        ("alumni", Power::None),
        ("committee", Power::Member),
        ("admin", Power::Admin),
    ];
    assert_eq!(found, expected);
}

fn with_console(text: &str, env: &[(&str, &str)], console: serde_json::Value) -> Settings {
    let env = env.iter().map(|(name, value)| (name.to_string(), value.to_string())).collect();
    let settings = parse(text, &env).unwrap();
    let console = serde_json::from_value(console).unwrap();
    settings.choices.sources.clone().with_console(&settings, &console).unwrap()
}

#[test]
fn the_environment_wins_then_the_file_then_the_console_then_the_initial_value() {
    let initial = "[initial]\ntime_zone = 'Asia/Tokyo'";
    let both = format!("time_zone = 'Asia/Kolkata'\n{initial}");
    let console = || serde_json::json!({"time_zone": "Europe/Prague"});
    let variable = [("LANYARD_TIME_ZONE", "Africa/Lagos")];
    for (settings, zone, is_locked) in [
        (with_console(&both, &variable, console()), "Africa/Lagos", true),
        (with_console(&both, &[("LANYARD_TIME_ZONE", "")], console()), "Asia/Kolkata", true),
        (
            with_console(&format!("time_zone = ''\n{initial}"), &[], console()),
            "Europe/Prague",
            false,
        ),
        (with_console(initial, &[], serde_json::json!({})), "Asia/Tokyo", false),
    ] {
        assert_eq!((settings.time_zone.name(), settings.is_locked("time_zone")), (zone, is_locked));
    }
    assert!(
        refusal("[initial]\nlisten = '127.0.0.1:1'").contains("[initial]: “listen” is not one")
    );
}

#[test]
fn the_console_adds_nothing_to_a_provider_of_the_file() {
    let file = "[providers.github]\nclient_id = 'x'\nclient_secret = 'y'";
    let console = serde_json::json!({"providers.github.token_url": "https://elsewhere.example"});
    let settings = with_console(file, &[], console);
    assert!(settings.providers[0].token_url.starts_with("https://github.com/"));
    assert!(settings.is_locked("providers.github.token_url"));
}

proptest::proptest! {
    #![proptest_config(crate::model::property_config())]

    #[test]
    fn a_mail_server_s_fields_come_back_from_its_address(
        user in "\\PC{1,12}",
        password in "[ -~äß€]{1,20}",
        host in "smtp\\.uni\\.example|localhost|192\\.0\\.2\\.1|\\[::1\\]",
        port in 1000_u16..,
        place in 0..3_usize,
    ) {
        use crate::model::admin::settings::mail_server::{Encryption, MailServer};
        let encryption = Encryption::ALL[place];
        let server = MailServer { host, port, encryption, user, password, greeting: String::new() };
        let url = urls::smtp(&server.to_setting()).unwrap();
        proptest::prop_assert_eq!(MailServer::of(&url), server);
    }
}
