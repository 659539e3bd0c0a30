//! Feeds one parser, named in `FUZZ_TARGET`, and checks what it promises. Run it with `scripts/fuzz`.
#![no_main]

// As source, since the server keeps it private, and the rest of the server would only slow the build.
#[allow(dead_code, unused_imports, reason = "only the parsers are used")]
#[path = "../src/model/mod.rs"]
mod model;

use std::collections::HashSet;
use std::sync::LazyLock;

use model::admin::import::stored::Choices;
use model::admin::import::{Report, casi, list, workbook};
use model::email::Email;
use model::forward_auth::{self, PathRule, PathRules};
use model::settings::Home;
use model::sites::destination::{self, Destination};
use url::Url;

static TARGET: LazyLock<fn(&[u8])> =
    LazyLock::new(|| match std::env::var("FUZZ_TARGET").unwrap_or_default().as_str() {
        "service-url" => service_url,
        "path-rules" => path_rules,
        "cookies" => cookies,
        "csv" => member_list,
        "workbook" => spreadsheet,
        "casi" => casi_export,
        other => panic!("there is no target “{other}”"),
    });

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| TARGET(bytes));

fn service_url(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let public_url = "https://auth.club.example".parse().unwrap();
    let home = Home { public_url, cookie_domain: Some("club.example".into()) };
    for given in [&*text, &destination::from_query(&text)] {
        if let Destination::Shared(url) = destination::resolve(given, &home) {
            let reread = Url::parse(url.as_str()).unwrap();
            assert!(url.as_str().starts_with("https://") && reread.username().is_empty());
            assert!(format!(".{}", reread.host_str().unwrap()).ends_with(".club.example"));
            assert!(url.as_str().bytes().all(|byte| byte.is_ascii_graphic()));
        }
    }
    assert_eq!(destination::from_query(destination::link("", &text).trim_start_matches('?')), text);
}

fn path_rules(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let rule = |path: &str| PathRule { path: path.into(), ..PathRule::default() };
    let governs = |rules: &[&str], path: &str, which: &str| {
        let rules = PathRules::new(&rules.iter().copied().map(rule).collect::<Vec<_>>());
        rules.governing(path).iter().any(|rule| rule.path == which)
    };
    if let Ok(saved) = forward_auth::checked_path(&text) {
        assert!(governs(&[&saved], &saved, &saved));
    }
    // What a site with an ordinary URL parser would take the request for.
    let path = format!("/{}", text.split('?').next().unwrap_or_default());
    assert!(!PathRules::new(&[]).governing(&path).is_empty());
    let decoded = percent_encoding::percent_decode_str(&path).decode_utf8_lossy();
    for reading in [&*path, &decoded] {
        let Ok(url) = Url::parse(&format!("http://site{reading}")) else { continue };
        let seen = format!("{}/", url.path());
        let guard = match seen.to_ascii_lowercase().starts_with("/open/admin/") {
            true => "/open/admin",
            false if !seen.to_ascii_lowercase().starts_with("/open") => "/",
            false => continue,
        };
        assert!(governs(&["/open", "/open/admin"], &path, guard), "{path:?} is read as {seen}");
    }
}

fn cookies(bytes: &[u8]) {
    let (before, after) = bytes.split_at(bytes.len() / 2);
    let header = [before, b"; token=ours;", after].concat();
    assert!(model::cookie::values_in(&header, "token").any(|value| value == "ours"));
    for value in model::cookie::values_in(bytes, "__Host-lanyard") {
        let pair = format!("__Host-lanyard={value}");
        assert!(bytes.split(|byte| *byte == b';').any(|part| part.trim_ascii() == pair.as_bytes()));
    }
}

fn member_list(bytes: &[u8]) {
    let source = list::Source::File { bytes: bytes.to_vec(), encoding: String::new() };
    let Ok(opened) = list::open(source) else { return };
    let choices = Choices::default();
    for table in opened.tables {
        let columns = list::detection::detect(&table, &choices).columns;
        let (people, _) = list::people::read(table, columns, &choices, &mut Report::default());
        let mut seen = HashSet::new();
        for person in people {
            let mut user = person.draft();
            person.set_attributes(&mut user);
            assert!(user.grants.is_empty() && user.id.is_empty());
            assert!(user.emails.iter().all(|email| seen.insert(email.to_string())));
            check(&user);
        }
    }
}

fn spreadsheet(bytes: &[u8]) {
    let Ok(sheets) = workbook::read(bytes) else { return };
    assert!(workbook::is_workbook(bytes));
    for sheet in sheets {
        assert!(sheet.rows.is_sorted_by(|above, below| above.line < below.line));
        assert!(sheet.rows.iter().all(|row| row.line > 0 && !row.is_empty()));
    }
}

fn casi_export(bytes: &[u8]) {
    let mut report = Report::default();
    let Ok(text) = model::admin::import::text::decode(bytes, "", &mut report) else { return };
    let Ok(documents) = casi::documents(&text, "users.json", &mut report) else { return };
    for document in &documents {
        drop(casi::role(document));
        casi::host(&casi::text(&document["domain"]));
    }
    for person in casi::people(&documents, &documents, &mut report) {
        check(&person.candidate.user);
    }
}

fn check(user: &model::users::User) {
    assert!(user.emails.iter().all(|email| Email::parse(email.as_str()).as_ref() == Ok(email)));
    let values = user.attributes.iter().map(|attribute| &attribute.value);
    assert!(
        values.chain([&user.firstname, &user.lastname]).all(|text| !text.contains(['\r', '\n']))
    );
}
