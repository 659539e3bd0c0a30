//! The docs name files of the repository, and must follow when one moves.

use std::path::Path;

use regex::Regex;

use super::{File, assert_no_faults, assert_one_fault, files_ending};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Returns the anchor of each heading, as GitHub makes it.
fn anchors(text: &str) -> Vec<String> {
    let is_kept = |c: &char| c.is_alphanumeric() || matches!(c, ' ' | '-' | '_');
    let anchor = |line: &str| {
        let words = line.trim_start_matches('#').trim().to_lowercase();
        words.chars().filter(is_kept).collect::<String>().replace(' ', "-")
    };
    text.lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

fn broken_links(files: &[File]) -> Vec<String> {
    // The file and the anchor of a Markdown link. One with a colon leads to another site.
    let link = Regex::new(r"\]\(([^):#\s]*)(?:#([^)\s]+))?\)").unwrap();
    let mut faults = Vec::new();
    for file in files {
        let folder = root().join(&file.path).parent().unwrap().to_owned();
        for found in link.captures_iter(&file.text) {
            let target = &found[1];
            if !folder.join(target).exists() {
                faults.push(format!("{}: there is no {target}. Link to its new place.", file.path));
            } else if let Some(anchor) = found.get(2).map(|anchor| anchor.as_str().to_owned()) {
                let text = std::fs::read_to_string(folder.join(target));
                if !anchors(text.as_ref().unwrap_or(&file.text)).contains(&anchor) {
                    faults.push(format!("{}: no heading is at {target}#{anchor}.", file.path));
                }
            }
        }
    }
    faults
}

#[test]
fn every_link_in_the_docs_leads_to_a_file_and_its_heading() {
    let mut files = files_ending(".md", "docs");
    for name in ["README.md", "CONTRIBUTING.md", "SECURITY.md"] {
        files.push(File::new(name, &std::fs::read_to_string(root().join(name)).unwrap()));
    }
    assert_no_faults(broken_links(&files));
}

#[test]
fn a_broken_link_is_caught() {
    let text =
        "# C\n[a](limits.md#sizes), [b](https://example.org/b), [c](#c) and [d](../src/gone.rs)";
    assert_one_fault(broken_links(&[File::new("docs/sample.md", text)]), "../src/gone.rs");
    let renamed = File::new("docs/sample.md", "[a](limits.md#weights)");
    assert_one_fault(broken_links(&[renamed]), "limits.md#weights");
}
