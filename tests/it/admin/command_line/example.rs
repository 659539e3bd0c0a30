//! `lanyard example-config` lists every key.

use std::collections::BTreeSet;

use regex::Regex;

use super::*;

/// Stands for a name that the operator chooses, as in `[providers.NAME]`.
const ANY_NAME: &str = "NAME";

/// Returns the keys that the table at `path` takes, or `None` if its type is no struct. Serde names
/// all of a struct's fields when it meets an unknown one, so this list cannot fall behind the types.
fn fields_at(folder: &Folder, path: &str) -> Option<Vec<String>> {
    folder.write("lanyard.toml", format!("{path}unheard_of = 1"));
    let said = folder.run(&["status"]).unwrap_err();
    let (_, expected) = said.split_once("unknown field `unheard_of`, expected")?;
    let field = Regex::new(r"`(\w+)`").unwrap();
    Some(field.captures_iter(expected).map(|found| found[1].to_owned()).collect())
}

/// `path` is empty, or ends in a dot.
fn keys_of_the_types(folder: &Folder, path: &str) -> Vec<String> {
    if let Some(fields) = fields_at(folder, path) {
        let keys_of = |field| keys_of_the_types(folder, &format!("{path}{field}."));
        return fields.into_iter().flat_map(keys_of).collect();
    }
    let named = format!("{path}{ANY_NAME}.");
    if fields_at(folder, &named).is_some() {
        return keys_of_the_types(folder, &named);
    }
    vec![path.trim_end_matches('.').to_owned()]
}

fn has_key(value: &toml::Value, path: &[&str]) -> bool {
    let [first, rest @ ..] = path else { return true };
    let mut entries = value.as_table().into_iter().flatten();
    entries.any(|(name, inner)| (name == first || *first == ANY_NAME) && has_key(inner, rest))
}

#[test]
fn every_key_of_the_settings_types_is_in_the_example() {
    let folder = Folder::empty();
    let example = folder.run(&["example-config"]).unwrap();
    let in_force = Regex::new(r"(?m)^#(?::|([a-z]))").unwrap().replace_all(&example, "$1");
    let shown = toml::Value::Table(in_force.parse().unwrap());

    let mut keys = BTreeSet::from_iter(keys_of_the_types(&folder, ""));
    for deep in ["listen", "discord.guild_id", "providers.NAME.fields.id", "roles.NAME.power"] {
        assert!(keys.contains(deep), "the types were not read: {keys:?}");
    }
    keys.retain(|key| !has_key(&shown, &key.split('.').collect::<Vec<_>>()));
    assert!(keys.is_empty(), "add these to lanyard.example.toml: {keys:?}");

    // With all its examples in force, it is still a valid file.
    let valid = in_force.replace("http://localhost:8000", ORIGIN).replace("mongodb://", "sqlite:");
    folder.write("lanyard.toml", valid);
    for logo in ["logo.svg", "logo-dark.svg", "logo.png"] {
        folder.write(logo, "");
    }
    assert_says(&folder.run(&["status"]).unwrap_err(), &["there is no database"]);
}
