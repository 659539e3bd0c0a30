//! A template takes the name of each field from a typed form, so that a misspelt one does not compile.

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
