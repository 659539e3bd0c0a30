//! Settings and secrets in files, however they were saved.

use super::*;

const DISCORD: &str = "[providers.discord]\nclient_id = 'a'\n[providers.my-uni]\nkind = 'github'\nclient_id = 'b'\n\
    [discord]\nguild_id = '1'\ninstitution = 'my-uni'\nroles = {}\n";

fn utf_16(text: &str, bytes_of: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes_of).collect()
}

#[test]
fn every_secret_variable_has_a_file_form() {
    let folder = Folder::empty();
    folder.write("lanyard.toml", DISCORD);
    folder.write("secret", "hunter2\n");
    folder.write("database", utf_16("\u{feff}sqlite:from-file.db \r\n", u16::to_le_bytes));
    folder.write("smtp", "smtps://me:hunter2@mail.club.example\n");
    let variables = [
        ("LANYARD_PROVIDERS_DISCORD_CLIENT_SECRET_FILE", "secret"),
        ("LANYARD_PROVIDERS_MY_UNI_CLIENT_SECRET_FILE", "secret"),
        ("LANYARD_DISCORD_BOT_TOKEN_FILE", "secret"),
        ("LANYARD_DATABASE_URL_FILE", "database"),
        ("LANYARD_SMTP_URL_FILE", "smtp"),
        // Compose leaves variables empty.
        ("LANYARD_SMTP_URL", ""),
    ];
    assert_says(
        &folder.run_with(&variables[1..], &["role", "list"]).unwrap_err(),
        &["client_secret"],
    );
    folder.run_with(&variables, &["role", "list"]).unwrap();
    assert!(folder.path.join("from-file.db").exists());
    assert_says(
        &folder.run_with(&variables, &["status"]).unwrap(),
        &[r#""server": "mail.club.example""#],
    );
}

#[test]
fn a_wrong_secret_file_is_refused_and_never_quoted() {
    let folder = Folder::empty();
    let refusal = |variables: &[(&str, &str)]| {
        let said = folder.run_with(variables, &["doctor"]).unwrap_err();
        assert!(said.contains("LANYARD_SMTP_URL") && !said.contains("hunter2"), "{said}");
        said
    };
    let in_file = ("LANYARD_SMTP_URL_FILE", "./secret");
    assert_says(&refusal(&[in_file]), &["./secret", "No such file"]);
    assert_says(&refusal(&[(in_file.0, "smtp://me:hunter2@localhost")]), &["No such file"]);
    assert_says(&refusal(&[in_file, ("LANYARD_SMTP_URL", "hunter2")]), &["both set"]);
    for (content, cause) in [
        (&b"\n"[..], "it is empty"),
        (b"hunter2\nhunter2", "several lines"),
        (b"hunter2\xe9", "not UTF-8"),
        (b"hunter2", "not a URL"),
        (&b"hunter2".repeat(10_000), "larger than 64 KiB"),
    ] {
        folder.write("secret", content);
        assert_says(&refusal(&[in_file]), &[cause]);
    }
}

#[test]
fn settings_are_read_in_any_unicode_encoding() {
    let folder = Folder::empty();
    let text = "# Šachový klub\r\npublic_url = 'https://müller.example'\r\n";
    let marked = format!("\u{feff}{text}");
    for bytes in [
        marked.clone().into_bytes(),
        utf_16(&marked, u16::to_le_bytes),
        utf_16(&marked, u16::to_be_bytes),
        utf_16(text, u16::to_le_bytes),
        utf_16(text, u16::to_be_bytes),
        // A code page does no harm in a comment.
        b"# f\xfcr uns\npublic_url = 'https://xn--mller-kva.example' # M\xfcller\n".to_vec(),
    ] {
        folder.write("lanyard.toml", bytes);
        assert_says(
            &folder.run(&["doctor"]).unwrap(),
            &["valid, for https://xn--mller-kva.example"],
        );
    }
}

#[test]
fn a_file_that_would_be_misread_is_refused_with_the_cure() {
    let folder = Folder::empty();
    folder.write(
        "lanyard.toml",
        b"# f\xfcr uns\n[providers.github]\nclient_secret = 'hunter2 # gr\xfcn'\n",
    );
    let said = folder.run(&["doctor"]).unwrap_err();
    assert_says(&said, &["line 3 is not UTF-8", "iconv -f windows-1252 -t UTF-8 lanyard.toml"]);
    assert!(!said.contains("hunter2"));

    for pasted in ["\nlog_level\u{a0}= 'warn'", "\nlog_level = “warn”"] {
        folder.write("lanyard.toml", pasted);
        assert_says(&folder.run(&["doctor"]).unwrap_err(), &["line 2 has a curly quote or"]);
    }
    folder.write("lanyard.toml", b"\xff\xfe\0\0#\0\0\0");
    assert_says(&folder.run(&["doctor"]).unwrap_err(), &["save it as plain text in UTF-8"]);
    folder.write("lanyard.toml", "#".repeat(1024 * 1024 + 1));
    assert_says(&folder.run(&["doctor"]).unwrap_err(), &["larger than 1024 KiB"]);
}
