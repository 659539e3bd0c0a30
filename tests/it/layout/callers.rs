//! Some functions skip a check, or must be followed by more work. Each has its few callers, which
//! Rust's visibility cannot name because they are in another layer or part.

use super::{File, assert_no_faults, assert_one_fault, files_ending, rust_code};

struct Rule {
    /// Only the name is compared, so that renaming the type in a `use` hides nothing.
    functions: &'static [&'static str],
    /// The files and folders that may call them.
    callers: &'static [&'static str],
    instead: &'static str,
}

const RULES: [Rule; 3] = [
    Rule {
        functions: &["at_command_line"],
        callers: &["src/cli", "src/testing.rs"],
        instead: "Take an `Operator` or an `Admin` as a parameter.",
    },
    Rule {
        functions: &["insert_user", "update_user", "take_user"],
        callers: &["src/service/users", "src/store"],
        instead: "Change the user through `service::users`, which says what changed.",
    },
    Rule {
        functions: &["just_opened", "insert_session"],
        callers: &["src/service/sign_in/door.rs"],
        instead: "Open the session through `service::sign_in::door`, which makes every check.",
    },
];

fn stray_calls(files: &[File]) -> Vec<String> {
    let mut faults = Vec::new();
    for file in files {
        let used = rust_code::read(file).used;
        for rule in &RULES {
            if rule.callers.iter().any(|place| file.is_in(place)) {
                continue;
            }
            for name in used.iter().filter(|name| rule.functions.contains(&name.as_str())) {
                let callers = rule.callers.join(" and ");
                faults.push(format!(
                    "{}: only {callers} may call `{name}`. {}",
                    file.path, rule.instead
                ));
            }
        }
    }
    faults
}

/// Once a function has been renamed, its rule would pass without guarding anything.
fn stale_rules(files: &[File]) -> Vec<String> {
    let defined: Vec<String> =
        files.iter().flat_map(|file| rust_code::read(file).defined).collect();

    let mut faults = Vec::new();
    for name in RULES.iter().flat_map(|rule| rule.functions) {
        if !defined.iter().any(|function| function == name) {
            faults.push(format!(
                "{}: src/ has no function `{name}`. Put its present name in RULES.",
                file!()
            ));
        }
    }
    faults
}

#[test]
fn guarded_functions_have_only_their_own_callers() {
    assert_no_faults(stray_calls(&files_ending(".rs", "src")));
}

#[test]
fn every_guarded_function_exists() {
    assert_no_faults(stale_rules(&files_ending(".rs", "src")));
}

#[test]
fn a_stray_call_is_caught() {
    for (code, name) in [
        ("fn f() { Operator::at_command_line() }", "`at_command_line`"),
        ("fn f() { join!(app.store.update_user(id, change)) }", "`update_user`"),
        ("fn f() { session.map(Login::just_opened) }", "`just_opened`"),
    ] {
        assert_one_fault(stray_calls(&[File::new("src/service/users_extra.rs", code)]), name);
    }
}

#[test]
fn a_definition_and_the_rightful_caller_pass() {
    assert_no_faults(stray_calls(&[
        File::new("src/store/mod.rs", "pub async fn insert_session() {}"),
        File::new("src/service/sign_in/door.rs", "fn f() { store.insert_session() }"),
    ]));
}

#[test]
fn a_renamed_function_is_caught() {
    let names = RULES.iter().flat_map(|rule| rule.functions);
    let definitions: Vec<String> = names.map(|name| format!("fn {name}() {{}}")).collect();
    let code = definitions.join("\n").replace("take_user", "remove_user");
    assert_one_fault(stale_rules(&[File::new("src/store/mod.rs", &code)]), "`take_user`");
}
