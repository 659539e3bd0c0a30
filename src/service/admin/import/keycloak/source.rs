//! Finds a realm and its users among the files that `kc.sh export` wrote.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail, ensure};

use crate::model::admin::import::keycloak::{self, Realm, WHOLE_REALM, listed};
use crate::model::admin::import::{MAX_FILE_BYTES, MAX_ROWS, Report};
use crate::model::message::{Message, message};

const REALM_ENDING: &str = "-realm.json";

/// Returns the error for a file that is not what the import needs.
pub(super) fn wrong_file(path: &Path, cause: &Message) -> anyhow::Error {
    anyhow!(
        "{}: {cause}\nStop Keycloak, and export on its server with `bin/kc.sh export --dir export --realm NAME`.",
        path.display()
    )
}

/// `path` is a folder or any file of the export. `wanted` names the realm, if there are several.
pub(super) fn read(
    path: &Path,
    wanted: Option<&str>,
    report: &mut Report,
) -> anyhow::Result<Realm> {
    let folder = match path.parent() {
        _ if path.is_dir() => path,
        Some(parent) if parent != Path::new("") => parent,
        _ => Path::new("."),
    };
    let realms = if path.is_dir() {
        realms_in(folder)?
    } else {
        read_file(&realm_file_beside(path).unwrap_or_else(|| path.to_owned()))?
    };
    let mut realm = choose(realms, wanted)?;

    // Beside a realm that has its users in it, such files are from an earlier export.
    if realm.users.is_empty() {
        add_users(&mut realm, folder, report)?;
    }
    Ok(realm)
}

/// For a file of users, returns the file of their realm, which has the roles and groups.
fn realm_file_beside(path: &Path) -> Option<PathBuf> {
    let name = path.file_name()?.to_str()?;
    let (realm, _) = name.rsplit_once("-users-")?;
    file_number(name, &format!("{realm}-users-"))?;
    Some(path.with_file_name(format!("{realm}{REALM_ENDING}")))
}

fn realms_in(folder: &Path) -> anyhow::Result<Vec<Realm>> {
    let mut realms = Vec::new();
    for name in file_names(folder)?.iter().filter(|name| name.ends_with(REALM_ENDING)) {
        realms.extend(read_file(&folder.join(name))?);
    }
    if realms.is_empty() {
        return Err(wrong_file(folder, &message!("It has no file named NAME-realm.json.")));
    }
    Ok(realms)
}

fn choose(mut realms: Vec<Realm>, wanted: Option<&str>) -> anyhow::Result<Realm> {
    let names = listed(realms.iter().map(|realm| &realm.name)).replace(char::is_control, " ");
    realms.retain(|realm| wanted.is_none_or(|name| realm.name == name));
    match (realms.pop(), wanted) {
        (Some(realm), _) if realms.is_empty() => Ok(realm),
        (Some(_), Some(name)) => bail!("the export has the realm {name} twice; name one file"),
        (None, Some(name)) => bail!("the export has no realm {name}; it has: {names}"),
        (_, None) => bail!("the export has several realms: {names}; choose one with --realm NAME"),
    }
}

/// Adds the users of `NAME-users-0.json`, `NAME-users-1.json` and so on.
fn add_users(realm: &mut Realm, folder: &Path, report: &mut Report) -> anyhow::Result<()> {
    let names = file_names(folder)?;
    for kind in ["users", "federated-users"] {
        let start = format!("{}-{kind}-", realm.name);
        let numbered: BTreeMap<usize, &String> =
            names.iter().filter_map(|name| Some((file_number(name, &start)?, name))).collect();
        if let Some(number) = (0..numbered.len()).find(|number| !numbered.contains_key(number)) {
            let file = format!("{start}{number}.json");
            report.skip(
                WHOLE_REALM,
                message!("The file {file} is missing, and so are its users.", file),
            );
        }

        for name in numbered.values() {
            for part in read_file(&folder.join(name))? {
                ensure!(part.name == realm.name, "{name} holds the users of another realm");
                realm.users.extend(part.users);
                realm.federated_users.extend(part.federated_users);
            }
            let count = realm.users.len() + realm.federated_users.len();
            ensure!(count <= MAX_ROWS, "the realm has more than {MAX_ROWS} users");
        }
    }
    Ok(())
}

fn file_number(name: &str, start: &str) -> Option<usize> {
    name.strip_prefix(start)?.strip_suffix(".json")?.parse().ok()
}

fn file_names(folder: &Path) -> anyhow::Result<Vec<String>> {
    let cannot_read = || format!("cannot read {}", folder.display());
    let mut names = Vec::new();
    for entry in std::fs::read_dir(folder).with_context(cannot_read)? {
        names.extend(entry.with_context(cannot_read)?.file_name().into_string().ok());
    }
    names.sort();
    Ok(names)
}

fn read_file(path: &Path) -> anyhow::Result<Vec<Realm>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read {}", path.display()))?;
    if bytes.len() > MAX_FILE_BYTES {
        let cause = message!(
            "It is larger than {max} MiB. An export to a folder makes smaller files.",
            max = MAX_FILE_BYTES >> 20
        );
        return Err(wrong_file(path, &cause));
    }
    keycloak::realms(&bytes).map_err(|cause| wrong_file(path, &cause))
}
