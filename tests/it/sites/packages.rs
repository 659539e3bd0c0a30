//! The middleware that Lanyard serves. Real npm and pip, and an upgrade, are in `tests/middleware`.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::Command;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use regex::Regex;

use crate::support::*;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Each package's plain address, and its folder.
const PACKAGES: [(&str, &str); 2] = [
    ("/packages/lanyard-express.tgz", "middleware/node"),
    ("/packages/lanyard-sso.tar.gz", "middleware/python"),
];

async fn download(base: &str, path: &str) -> Vec<u8> {
    let reply = Browser::new(base).request(reqwest::Method::GET, path).send().await.unwrap();
    assert_eq!(reply.status(), 200, "{path}");
    reply.bytes().await.unwrap().to_vec()
}

/// Returns each file's text by its path below the archive's one folder.
fn unpack(archive: &[u8]) -> BTreeMap<PathBuf, String> {
    assert_eq!(archive[4..8], [0; 4], "gzip's header holds a time");
    let mut files = BTreeMap::new();
    for entry in tar::Archive::new(flate2::read::GzDecoder::new(archive)).entries().unwrap() {
        let mut entry = entry.unwrap();
        assert_eq!(entry.header().mtime().unwrap(), 499_162_500);
        let path = entry.path().unwrap().components().skip(1).collect();
        entry.read_to_string(files.entry(path).or_default()).unwrap();
    }
    files
}

/// Returns the files in a folder at any depth, without what tools and editors leave there.
fn files_in(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_name().unwrap().to_str().unwrap();
        if name.starts_with('.') || ["__pycache__", "node_modules", "tsconfig.json"].contains(&name)
        {
            continue;
        }
        files.extend(if path.is_dir() { files_in(&path) } else { vec![path] });
    }
    files
}

#[tokio::test]
async fn the_pages_lines_give_every_source_file_and_the_same_bytes_anywhere() {
    let app = spawn_app().await;
    let other_club = spawn_app().await;
    let mira = app.member("mira").await;
    let site = mira.register_client("wiki", json!([])).await;
    let page = mira.get(&format!("{site}/protect")).await.expect(200).words();

    for ((plain, folder), tool) in PACKAGES.into_iter().zip(["npm", "pip"]) {
        let printed = capture(&page, &format!(r#"{tool} install "{ORIGIN}({plain}\?v=\w+)""#));
        let archive = download(&app.base, &printed).await;
        assert!(archive == download(&app.base, plain).await);
        assert!(archive == download(&other_club.base, &printed).await);

        let folder = Path::new(ROOT).join(folder);
        let edition = format!("+{}", capture(&printed, "v=(.*)"));
        let mut packed = unpack(&archive);
        for path in files_in(&folder) {
            let text = packed.remove(path.strip_prefix(&folder).unwrap());
            let text = text.unwrap_or_else(|| panic!("add {path:?} to packages/sources.rs"));
            assert_eq!(text.contains(&edition), path.ends_with("pyproject.toml"));
            assert_eq!(text.replace(&edition, ""), std::fs::read_to_string(&path).unwrap());
        }
        assert!(packed.is_empty(), "{:?}", packed.keys());

        for unknown in ["?v=0123456789ab", "?v=%00", ".sig"] {
            app.browser().get(&format!("{plain}{unknown}")).await.expect(404);
        }
    }
}

#[tokio::test]
async fn what_an_earlier_release_served_is_kept_by_a_restore_and_on_every_instance() {
    let mut app = spawn_app().await;
    let plain = PACKAGES[0].0;
    let newest = download(&app.base, plain).await;

    // Turn a backup into one by a release with other middleware.
    app.run(&["backup", "today"]).await;
    let today = std::fs::read_to_string(app.path("today")).unwrap();
    let newest_url = format!("{plain}?v={}", capture(&today, r"express\.tgz\?v=(\w+)"));
    let earlier_url = format!("{plain}?v=0123456789ab");
    let (records, trailer) = today.trim_end().rsplit_once('\n').unwrap();
    let records = format!("{records}\n")
        .replace(&STANDARD.encode(&newest), &STANDARD.encode("earlier"))
        .replace(&capture(&newest_url, "(tgz.*)"), &capture(&earlier_url, "(tgz.*)"));
    let sum = aws_lc_rs::digest::digest(&aws_lc_rs::digest::SHA256, records.as_bytes());
    let trailer = trailer.replace(&capture(trailer, "([0-9a-f]{64})"), &hex::encode(sum));
    std::fs::write(app.path("earlier"), format!("{records}{trailer}\n")).unwrap();

    // This release has run on the database, and so has stored its own under the plain address.
    app.run(&["restore", "earlier"]).await;
    app.restart("").await;
    let (_second, second_base) = start(&app.settings).await.unwrap();
    for base in [&app.base, &second_base] {
        assert_eq!(download(base, plain).await, b"earlier");
        assert_eq!(download(base, &earlier_url).await, b"earlier");
        assert!(download(base, &newest_url).await == newest);
    }
}

#[test]
fn all_that_is_compiled_in_is_in_the_packaged_crate_and_the_image() {
    let root = Path::new(ROOT).canonicalize().unwrap();
    let mut needed = files_in(&root.join("templates"));
    for (_, folder) in PACKAGES {
        needed.extend(files_in(&root.join(folder)));
    }
    let include = Regex::new(r#"include_(?:str|bytes)!\(\s*"([^"]+)""#).unwrap();
    for source in files_in(&root.join("src")) {
        let text = std::fs::read_to_string(&source).unwrap();
        // What only unit tests include is not needed to install.
        let is_test = source.components().any(|part| part.as_os_str() == "tests")
            || source.ends_with("tests.rs");
        let built =
            if is_test { "" } else { text.split("#[cfg(test)]\nmod tests {").next().unwrap() };
        for found in include.captures_iter(built) {
            needed.push(source.parent().unwrap().join(&found[1]).canonicalize().unwrap());
        }
        needed.push(source);
    }

    let list = ["package", "--list", "--package", "lanyard", "--allow-dirty", "--offline"];
    let output = Command::new(env!("CARGO")).args(list).current_dir(&root).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let listed = String::from_utf8(output.stdout).unwrap();
    assert!(!listed.contains("__pycache__"));
    let packaged: BTreeSet<&Path> = listed.lines().map(Path::new).collect();
    let dockerignore = std::fs::read_to_string(root.join(".dockerignore")).unwrap();
    let copied: Vec<&str> =
        dockerignore.lines().filter_map(|line| line.strip_prefix('!')).collect();

    for path in &needed {
        let path = path.strip_prefix(&root).unwrap();
        assert!(packaged.contains(path), "add {path:?} to `include` in Cargo.toml");
        assert!(copied.iter().any(|kept| path.starts_with(kept)), "add {path:?} to .dockerignore");
    }
}
