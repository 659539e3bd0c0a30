//! A template takes the name of each field from a typed form, so that a misspelt one does not compile.
//! The services lie below the forms and name a field in text, as handlers do a part of the path, so
//! those names are checked here.

use std::collections::BTreeSet;

use regex::Regex;

use super::{File, assert_no_faults, assert_one_fault, files_ending};

fn literal_names(files: &[File]) -> Vec<String> {
    let statement_or_comment = Regex::new(r"(?s)\{%.*?%\}|\{#.*?#\}").unwrap();
    let expression = Regex::new(r"(?s)\{\{.*?\}\}").unwrap();
    let field = Regex::new(r#"(?i)<(input|button|select|textarea)\s(?:"[^"]*"|[^">])*"#).unwrap();
    let name = Regex::new(r#"(?i)\sname\s*=\s*["']?([^"'>]*)"#).unwrap();

    let mut faults = Vec::new();
    for file in files {
        // The template's own code may hold a `>` or a quotation mark, which would seem to end a tag.
        let html = statement_or_comment.replace_all(&file.text, " ");
        let html = expression.replace_all(&html, "{{}}");

        for tag in field.captures_iter(&html) {
            let names = name.captures_iter(&tag[0]);
            for literal in names.filter(|found| !found[1].starts_with("{{")) {
                faults.push(format!(
                    "{}: <{}> has the literal name “{}”. Declare the field with `typed_form!`, and write name=\"{{{{ TheForm::field }}}}\".",
                    file.path, &tag[1], &literal[1]
                ));
            }
        }
    }
    faults
}

#[test]
fn no_field_has_a_literal_name() {
    assert_no_faults(literal_names(&files_ending(".html", "templates")));
}

#[test]
fn a_literal_name_is_caught() {
    for html in [
        r#"<input type="hidden" name="email">"#,
        "<textarea\n  name='email'></textarea>",
        r#"<select title="a > b" name=email>"#,
        r#"<button{% if count > 1 %} name="email"{% endif %}>"#,
        r#"<input value="{{ get("a") }}" name="email{{ row }}">"#,
    ] {
        assert_one_fault(literal_names(&[File::new("templates/a.html", html)]), "“email");
    }
}

#[test]
fn a_typed_name_and_other_attributes_pass() {
    let html = r#"<meta name="viewport"><input data-name="a" name="{{ LoginForm::email }}">
        <button>Go</button><details name="group">{# <input name="old"> #}"#;
    assert_no_faults(literal_names(&[File::new("templates/a.html", html)]));
}

/// Fields that only a JSON body has.
const JSON_FIELDS: [&str; 3] = ["checks", "publish_at", "sender"];

/// Returns the first group of each match, with the path of its file.
fn captures<'a>(files: &'a [File], pattern: &str) -> Vec<(&'a str, &'a str)> {
    let pattern = Regex::new(pattern).unwrap();
    let mut found = Vec::new();
    for file in files {
        for groups in pattern.captures_iter(&file.text) {
            found.push((file.path.as_str(), groups.get(1).unwrap().as_str()));
        }
    }
    found
}

/// A problem under a name that no form has would be shown nowhere.
fn problems_without_a_field(files: &[File]) -> Vec<String> {
    let field = Regex::new(r#"(\w+)"?: "#).unwrap();
    let mut declared = BTreeSet::from(JSON_FIELDS);
    for (_, form) in captures(files, r"(?s)typed_form! \{(.*?)\n\}") {
        declared.extend(field.captures_iter(form).map(|groups| groups.get(1).unwrap().as_str()));
    }

    // A name with a dot is a numbered field of the role editor, and is not matched.
    let problem = r#"(?:Error::(?:invalid|taken)|problems\s*\.(?:add|check))\(\s*"(\w+)""#;
    let mut named = captures(files, problem);
    named.retain(|(_, name)| !declared.contains(name));
    let fault = |(path, name)| format!("{path}: no form has a field “{name}”. Check its spelling.");
    named.into_iter().map(fault).collect()
}

fn parameters_without_a_route(files: &[File]) -> Vec<String> {
    let mut named = captures(files, r#"\.param\("(\w+)"\)"#);
    named.retain(|(_, name)| {
        let part = format!("{{{name}}}");
        lanyard::testing::routes().iter().all(|(_, path)| !path.contains(&part))
    });
    let fault = |(path, name)| format!("{path}: no route has {{{name}}}. Check its spelling.");
    named.into_iter().map(fault).collect()
}

#[test]
fn every_name_in_text_is_a_field_or_a_part_of_a_route() {
    let files = files_ending(".rs", "src");
    assert_no_faults(problems_without_a_field(&files));
    assert_no_faults(parameters_without_a_route(&files));
}

#[test]
fn a_misspelt_name_in_text_is_caught() {
    let code = r#"typed_form! {
    struct Sample { email: String, remember as "rememberme": bool, }
}
fn f() {
    problems.add("email", a); Error::invalid("rememberme", b); Error::taken("emial", c);
    visit.param("user"); visit.param("usr");
}"#;
    let files = [File::new("src/sample.rs", code)];
    assert_one_fault(problems_without_a_field(&files), "“emial”");
    assert_one_fault(parameters_without_a_route(&files), "{usr}");
}
