//! Imports point down: between the layers of `src/`, and between the parts of `src/service`.

use super::rust_code::{self, Import, ItemPath};
use super::{File, assert_no_faults, assert_one_fault, files_ending};

/// Modules from the top down. Each may use those in the rows below it, and none in its own row.
struct Order {
    /// The name of the constant, for the sentence that asks to add to it.
    name: &'static str,
    rows: &'static [&'static [&'static str]],
}

const LAYERS: Order = Order {
    name: "LAYERS",
    rows: &[
        &["testing"],
        &["cli"],
        &["config"],
        &["web"],
        &["service"],
        &["providers", "mail"],
        &["store"],
        &["crypto"],
        &["model"],
    ],
};

const SERVICE_PARTS: Order = Order {
    name: "SERVICE_PARTS",
    rows: &[
        &["startup", "instance"],
        &["worker"],
        &["admin"],
        &["community"],
        &["oidc", "forward_auth", "permissions", "signed_link"],
        &["club"],
        &["sign_in"],
        &["account"],
        &["sites"],
        &["sessions"],
        &["users"],
        &["base"],
    ],
};

/// Unit tests in any layer may use these, to get settings and a database.
const LAYERS_FOR_TESTS: [&str; 2] = ["testing", "config"];

/// `src/service/mod.rs` re-exports these from `base`.
const FROM_BASE: [&str; 5] = ["App", "Actor", "Source", "Error", "Result"];

impl Order {
    fn row_of(&self, module: &str) -> Option<usize> {
        self.rows.iter().position(|row| row.contains(&module))
    }

    /// Checks the imports of a file in the module `own`. Each comes with the module that it leads
    /// into, or with `None` if it names the parent of them all.
    fn faults(&self, file: &File, own: &str, imports: &[(Option<&str>, &Import)]) -> Vec<String> {
        let Some(own_row) = self.row_of(own) else {
            return vec![format!(
                "{}: `{own}` has no place in the order. Add it to {} in {}.",
                file.path,
                self.name,
                file!()
            )];
        };

        let mut faults = Vec::new();
        for (target, import) in imports {
            let path = [&["crate".to_owned()], &import.path[..]].concat().join("::");
            let Some(target) = *target else {
                faults.push(format!(
                    "{}: it imports all of `{path}`, which hides what it uses. Import each module by its name.",
                    file.path
                ));
                continue;
            };

            let is_below = self.row_of(target).is_some_and(|row| row > own_row);
            if target != own && !is_below {
                faults.push(format!(
                    "{}: it uses `{path}`, but `{target}` is not below `{own}`. Move what both need down, or let a module above both make the call.",
                    file.path
                ));
            }
        }
        faults
    }
}

fn layer_faults(files: &[File]) -> Vec<String> {
    let contents: Vec<_> = files.iter().map(rust_code::read).collect();
    let test_modules: Vec<&ItemPath> = contents.iter().flat_map(|one| &one.test_modules).collect();

    let mut faults = Vec::new();
    for (file, contents) in files.iter().zip(&contents) {
        let module = rust_code::module_of(file);
        // lib.rs and main.rs are above every layer.
        let Some(layer) = module.first() else { continue };
        let is_test_file = test_modules.iter().any(|test| module.starts_with(test));

        let mut imports = Vec::new();
        for import in &contents.imports {
            let target = import.path.first().map(String::as_str);
            let is_test = is_test_file || import.is_in_test;
            let is_excused = is_test && target.is_some_and(|name| LAYERS_FOR_TESTS.contains(&name));
            if !is_excused {
                imports.push((target, import));
            }
        }
        faults.extend(LAYERS.faults(file, layer, &imports));
    }
    faults
}

fn service_faults(files: &[File]) -> Vec<String> {
    let mut faults = Vec::new();
    for file in files.iter().filter(|file| file.is_in("src/service")) {
        let module = rust_code::module_of(file);
        // src/service/mod.rs is above every part.
        let Some(part) = module.get(1) else { continue };

        let contents = rust_code::read(file);
        let mut imports = Vec::new();
        for import in &contents.imports {
            if import.path.first().is_some_and(|layer| layer == "service") {
                imports.push((part_of(&import.path), import));
            }
        }
        faults.extend(SERVICE_PARTS.faults(file, part, &imports));
    }
    faults
}

/// Returns the part that a path below `crate::service` leads into.
fn part_of(path: &ItemPath) -> Option<&str> {
    let name = path.get(1)?.as_str();
    Some(if FROM_BASE.contains(&name) { "base" } else { name })
}

#[test]
fn layers_import_only_downward() {
    assert_no_faults(layer_faults(&files_ending(".rs", "src")));
}

#[test]
fn the_parts_of_service_import_only_downward() {
    assert_no_faults(service_faults(&files_ending(".rs", "src")));
}

#[test]
fn an_upward_import_is_caught_however_it_is_written() {
    for code in [
        "use crate::service::oidc::logout;",
        "use crate::service::{base, oidc::{logout as out}};",
        "use crate::{model::id, service::{App, oidc::*}};",
        "use super::super::oidc;",
        "use super::{super::oidc};",
        "mod inner { use super::super::super::oidc; }",
        "fn f() -> Vec<crate::service::oidc::Token> {}",
        "fn f() { format!(\"{}\", crate::service::oidc::name()); }",
        "fn f() { Pair { left: crate::service::oidc::name() } }",
        "macro_rules! m { () => { $crate::service::oidc::name() } }",
        "#[cfg(test)] mod tests { use crate::service::oidc; }",
    ] {
        let faults = service_faults(&[File::new("src/service/users/find.rs", code)]);
        assert_one_fault(faults, "`oidc` is not below `users`");
    }

    let from_mod_rs = File::new("src/service/users/mod.rs", "use super::oidc;");
    assert_one_fault(service_faults(&[from_mod_rs]), "src/service/users/mod.rs: it uses");
}

#[test]
fn importing_the_parent_of_all_parts_is_caught() {
    for code in ["use crate::service;", "use crate::service::{self, App};", "use super::*;"] {
        let faults = service_faults(&[File::new("src/service/users/mod.rs", code)]);
        assert_one_fault(faults, "all of `crate::service`");
    }
}

#[test]
fn downward_imports_comments_and_strings_pass() {
    let code = r#"
        use super::super::{App, Result, base::audit, users};
        /// Unlike crate::service::oidc.
        pub(in crate::service) const NAME: &str = "crate::service::oidc";
        mod tests { use super::*; }
    "#;
    assert_no_faults(service_faults(&[File::new("src/service/users/find.rs", code)]));
}

#[test]
fn neighbours_in_one_row_may_not_use_each_other() {
    let mail = File::new("src/mail/smtp.rs", "use crate::providers::http;");
    assert_one_fault(layer_faults(&[mail]), "`providers` is not below `mail`");

    let oidc = File::new("src/service/oidc/mod.rs", "use super::permissions;");
    assert_one_fault(service_faults(&[oidc]), "`permissions` is not below `oidc`");
}

#[test]
fn a_new_layer_or_part_must_be_given_a_place() {
    assert_one_fault(layer_faults(&[File::new("src/util.rs", "")]), "Add it to LAYERS");

    let part = File::new("src/service/lockers/mod.rs", "");
    assert_one_fault(service_faults(&[part]), "Add it to SERVICE_PARTS");
}

#[test]
fn only_test_code_may_use_testing_and_config() {
    let in_store = |code| {
        let parent = File::new("src/store/mod.rs", code);
        layer_faults(&[parent, File::new("src/store/contract.rs", "use crate::testing;")])
    };
    assert_no_faults(in_store("#[cfg(test)] mod contract; #[cfg(test)] use crate::config;"));
    assert_one_fault(in_store("mod contract;"), "`testing` is not below `store`");
    assert_one_fault(in_store("#[cfg(test)] mod contract; use crate::config;"), "`config` is not");
    assert_one_fault(in_store("#[cfg(test)] mod contract { use crate::web; }"), "`web` is not");
}
