//! An icon is chosen by name, and a name that is not in `icons.html` would draw nothing.

use regex::Regex;

use super::{File, assert_no_faults, assert_one_fault, files_ending};

const ICONS: &str = include_str!("../../../templates/base/icons.html");

fn unknown_icons(files: &[File]) -> Vec<String> {
    // The macros whose first argument is an icon, and a field or variable called `icon`.
    let naming = r#"(?:\b(?:icon|title|section|menu_row|nav_entry)\(\s*|\bicon(?::| =) )"([^"]*)""#;
    let naming = Regex::new(naming).unwrap();

    let mut faults = Vec::new();
    for file in files {
        for found in naming.captures_iter(&file.text) {
            let name = &found[1];
            if !ICONS.contains(&format!(r#"when "{name}""#)) {
                faults.push(format!(
                    "{}: there is no icon “{name}”. Choose one of templates/base/icons.html, or draw it there.",
                    file.path
                ));
            }
        }
    }
    faults
}

#[test]
fn every_icon_that_is_named_is_drawn() {
    let mut files = files_ending(".html", "templates");
    files.extend(files_ending(".rs", "src/model/base/audit_wording"));
    assert_no_faults(unknown_icons(&files));
}

#[test]
fn an_unknown_icon_is_caught() {
    for text in [
        r#"{{ ui::title("peeple", "Users") }} {{ icons::icon("home") }}"#,
        r#"Kind { icon: "peeple", start: "user" }"#,
    ] {
        assert_one_fault(unknown_icons(&[File::new("sample", text)]), "“peeple”");
    }
}
