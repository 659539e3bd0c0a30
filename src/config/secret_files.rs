//! `LANYARD_SMTP_URL_FILE` and the like: a secret in a file, as Docker and systemd hand them over.

use std::path::Path;

use anyhow::{Context, ensure};

use super::{Environment, text};

const SECRETS: [&str; 3] =
    ["LANYARD_DATABASE_URL", "LANYARD_SMTP_URL", "LANYARD_DISCORD_BOT_TOKEN"];

/// Sets each secret variable whose `_FILE` form is set to the content of that file.
pub fn resolve(env: &mut Environment) -> anyhow::Result<()> {
    let is_set = |value: &str| !value.trim().is_empty();
    for (file_form, path) in env.clone() {
        let Some(name) = file_form.strip_suffix("_FILE") else { continue };
        if !is_secret(name) || !is_set(&path) {
            continue;
        }

        ensure!(
            !env.get(name).is_some_and(|value| is_set(value)),
            "{name} and {file_form} are both set; keep one of them"
        );
        let secret =
            text::secret(Path::new(&path)).with_context(|| cannot_use(&file_form, &path))?;
        env.insert(name.to_owned(), secret);
    }
    Ok(())
}

fn is_secret(name: &str) -> bool {
    let is_a_providers = name.starts_with("LANYARD_PROVIDERS_") && name.ends_with("_CLIENT_SECRET");
    is_a_providers || SECRETS.contains(&name)
}

/// What does not look like a path is not quoted, since it may be the secret in the wrong variable.
fn cannot_use(variable: &str, path: &str) -> String {
    if path.starts_with('/') || path.starts_with("./") {
        return format!("cannot use {path}, which {variable} names");
    }
    format!("cannot use the file that {variable} names")
}
