//! Folders are small, say what they are for, and are named after the parts of `src/service`.

use std::collections::{BTreeMap, BTreeSet};

use super::{File, assert_no_faults, assert_one_fault, files_in};

const MAX_LOOSE_FILES: usize = 15;

/// It has one file for each kind of provider, and subfolders would not help to find one.
const MAY_BE_CROWDED: &str = "src/providers";

/// The folders directly in these are features.
const ARRANGED_BY_FEATURE: [&str; 4] = ["src/web", "src/model", "templates", "tests/it"];

const NOT_FEATURES: [&str; 6] = [
    "src/web/api",
    "templates/mail",
    "tests/it/layout",
    "tests/it/model",
    "tests/it/released",
    "tests/it/support",
];

fn whole_tree() -> Vec<File> {
    ["src", "templates", "tests/it"].into_iter().flat_map(files_in).collect()
}

fn crowded_folders(files: &[File]) -> Vec<String> {
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    for file in files {
        let (folder, _name) = file.path.rsplit_once('/').unwrap();
        *counts.entry(folder).or_default() += 1;
    }

    let mut faults = Vec::new();
    for (folder, count) in counts {
        if count > MAX_LOOSE_FILES && folder != MAY_BE_CROWDED {
            faults.push(format!(
                "{folder}: it has {count} loose files, and {MAX_LOOSE_FILES} is the most. Move those that belong together into a subfolder."
            ));
        }
    }
    faults
}

fn missing_introductions(files: &[File]) -> Vec<String> {
    let mut faults = Vec::new();
    for file in files {
        if file.path.ends_with("/mod.rs") && !file.text.starts_with("//!") {
            faults.push(format!(
                "{}: it has no introduction. Open it with a few `//!` lines on what the folder is for.",
                file.path
            ));
        }
    }
    faults
}

fn misnamed_folders(files: &[File]) -> Vec<String> {
    let features = subfolders(files, "src/service");

    let mut faults = Vec::new();
    for parent in ARRANGED_BY_FEATURE {
        for name in subfolders(files, parent) {
            let folder = format!("{parent}/{name}");
            if !features.contains(name) && !NOT_FEATURES.contains(&folder.as_str()) {
                faults.push(format!(
                    "{folder}: there is no src/service/{name}. Name the folder after the part of src/service that it belongs to."
                ));
            }
        }
    }
    faults
}

/// Returns the names of the folders directly in `parent`.
fn subfolders<'a>(files: &'a [File], parent: &str) -> BTreeSet<&'a str> {
    let prefix = format!("{parent}/");
    let below = files.iter().filter_map(|file| file.path.strip_prefix(&prefix));
    below.filter_map(|path| path.split_once('/')).map(|(name, _rest)| name).collect()
}

#[test]
fn no_folder_is_crowded() {
    assert_no_faults(crowded_folders(&whole_tree()));
}

#[test]
fn every_mod_rs_says_what_its_folder_is_for() {
    assert_no_faults(missing_introductions(&whole_tree()));
}

#[test]
fn folders_are_named_after_the_parts_of_service() {
    assert_no_faults(misnamed_folders(&whole_tree()));
}

#[test]
fn one_file_too_many_is_caught() {
    let folder_of = |count: usize| -> Vec<File> {
        (0..count).map(|number| File::new(&format!("src/web/{number}.rs"), "")).collect()
    };
    assert_no_faults(crowded_folders(&folder_of(15)));
    assert_one_fault(crowded_folders(&folder_of(16)), "src/web: it has 16 loose files");
}

#[test]
fn a_missing_introduction_is_caught() {
    let files = [
        File::new("src/web/mod.rs", "//! Pages and routes.\nmod base;"),
        File::new("src/web/base/mod.rs", "/// Forms.\nmod form;"),
    ];
    assert_one_fault(missing_introductions(&files), "src/web/base/mod.rs");
}

#[test]
fn a_folder_that_is_no_feature_is_caught() {
    let paths = [
        "src/service/sites/mod.rs",
        "src/web/sites/editor/mod.rs",
        "src/web/api/mod.rs",
        "templates/clients/list.html",
    ];
    let files = paths.map(|path| File::new(path, ""));
    assert_one_fault(misnamed_folders(&files), "templates/clients");
}
