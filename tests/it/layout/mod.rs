//! Holds the source tree to its layout. These tests read files and start no server.
//!
//! `imports` keeps imports pointing down, `folders` keeps folders small and named after features,
//! `callers` keeps unchecked functions in their one place, `field_names` keeps forms typed,
//! `icons` keeps pages to the icons that exist, and `links` keeps the docs' links alive.
//! Each check returns its faults as sentences, so that a test can also give it a bad sample.

mod callers;
mod field_names;
mod folders;
mod icons;
mod imports;
mod links;
mod rust_code;

use std::fs;
use std::path::Path;

struct File {
    /// The path from the root of the repository, such as `src/lib.rs`.
    path: String,
    text: String,
}

impl File {
    fn new(path: &str, text: &str) -> Self {
        Self { path: path.to_owned(), text: text.to_owned() }
    }

    /// Whether this file is `place`, or lies in that folder at any depth.
    fn is_in(&self, place: &str) -> bool {
        Path::new(&self.path).starts_with(place)
    }
}

/// Reads every file in a folder of the repository, at any depth. Hidden files are an editor's.
fn files_in(folder: &str) -> Vec<File> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut files = Vec::new();
    for entry in fs::read_dir(root.join(folder)).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        if name.starts_with('.') {
            continue;
        }

        let path = format!("{folder}/{name}");
        if root.join(&path).is_dir() {
            files.extend(files_in(&path));
        } else {
            let bytes = fs::read(root.join(&path)).unwrap();
            files.push(File::new(&path, &String::from_utf8_lossy(&bytes)));
        }
    }
    files
}

/// Reads the files of one kind, such as `.rs`.
fn files_ending(ending: &str, folder: &str) -> Vec<File> {
    let mut files = files_in(folder);
    files.retain(|file| file.path.ends_with(ending));
    assert!(!files.is_empty(), "{folder} has no {ending} files, so nothing would be checked");
    files
}

#[track_caller]
fn assert_no_faults(mut faults: Vec<String>) {
    faults.sort();
    faults.dedup();
    assert!(faults.is_empty(), "\n{}\n", faults.join("\n"));
}

/// Asserts that a sample has just one fault, and that its sentence has these words.
#[track_caller]
fn assert_one_fault(faults: Vec<String>, words: &str) {
    assert!(faults.len() == 1 && faults[0].contains(words), "expected “{words}” in {faults:#?}");
}
