//! Adding, changing and removing providers, so that no name comes to mean another service.
//!
//! Outside accounts are stored under a provider's name and its id for the person. If the name were
//! pointed at another service, that one's user 17 would sign in as the old one's.

use serde_json::Value;

use super::change::{self, Edits};
use super::{Editor, stored};
use crate::model::admin::settings::choices::Origin;
use crate::model::admin::settings::key;
use crate::model::admin::settings::stored::StoredSettings;
use crate::model::message::message;
use crate::model::problems::Problems;
use crate::model::settings::Settings;
use crate::model::sign_in::newcomer::Newcomer;
use crate::model::users::User;
use crate::providers::http;
use crate::service::base::admin::{Admin, Operator};
use crate::service::{App, Error, Result};
use crate::store::Query;
use crate::store::records::OUTSIDE_ACCOUNT;

const MAX_PROVIDERS: usize = 20;

/// Returns the fields that the console's form has for a provider of this kind, besides its secret.
pub fn form_fields(kind: &str) -> &'static [&'static str] {
    match kind {
        "entra" => &["client_id", "label", "tenant"],
        "oidc" => &["client_id", "label", "issuer"],
        "oauth2" => &[
            "client_id",
            "label",
            "authorize_url",
            "token_url",
            "api_url",
            "scope",
            "fields.id",
            "fields.email",
            "fields.name",
        ],
        _ => &["client_id", "label"],
    }
}

/// Saves the console's form. A new provider is saved turned off, so that it can be tested first.
pub async fn save(
    app: &App,
    editor: &Editor,
    name: &str,
    kind: &str,
    mut edits: Edits,
) -> Result<()> {
    let mut problems = Problems::default();
    for &field in form_fields(kind).iter().chain(&["client_secret"]) {
        let key = key::of_provider(name, field);
        let stored = app.settings.choices.by_key.get(&key).map(|choice| &choice.value);
        let value = edits.0.get(&key).map_or(stored, Option::as_ref).and_then(Value::as_str);

        let is_address = field == "issuer" || field.ends_with("_url");
        let is_required =
            is_address || field.starts_with("client_") || (field == "label" && is_generic(kind));
        match value {
            None if is_required => problems.add(key, message!("Fill this in.")),
            Some(url) if is_address && http::secure_url(url).is_err() => {
                problems.add(key, message!("Enter a whole address that starts with https://."));
            }
            _ => {}
        }
    }
    problems.into_result()?;

    if app.settings.keys_of_provider(name).next().is_none() {
        edits.set(&key::of_provider(name, "kind"), kind);
        edits.set(&key::of_provider(name, "enabled"), false);
    }
    change::save(app, editor, edits).await
}

/// Whether the kind is only a protocol, and no service by itself.
pub fn is_generic(kind: &str) -> bool {
    matches!(kind, "oidc" | "oauth2")
}

/// Refuses edits that give a name with outside accounts to another service, or send a secret that the
/// editor cannot read to one. Notes in `record` what each edited name stands for.
pub(super) async fn check(
    before: &Settings,
    after: &App,
    editor: &Editor,
    edits: &Edits,
    record: &mut StoredSettings,
) -> Result<()> {
    let services = &after.settings.choices.services;
    for (name, service) in services {
        let is_unchanged = before.choices.services.get(name) == Some(service);
        if is_unchanged || edits.fields_of(name).next().is_none() {
            continue;
        }
        if !before.choices.services.contains_key(name) {
            check_new_name(before, name)?;
        }
        if !editor.is_operator {
            check_secret_stays(&after.settings, edits, name, service)?;
        }
        // Until it has its addresses, it is no service yet.
        if after.settings.missing_key_of(name).is_some_and(|key| !key.starts_with("client_")) {
            continue;
        }

        if !editor.vouches_for_service && !may_stand_for(after, record, name, service).await? {
            return Err(Error::refused(message!(
                "Members have outside accounts from “{name}” already, and another service's users could sign in as them. Add the other service as a new provider. If it is the same service, say so on the server, with --same-service after `lanyard settings set`.",
                name
            )));
        }
        record.services.insert(name.clone(), service.clone());
    }
    Ok(())
}

fn check_new_name(before: &Settings, name: &str) -> Result<()> {
    if before.choices.services.len() >= MAX_PROVIDERS {
        let too_many = message!("There can be at most {max} providers.", max = MAX_PROVIDERS);
        return Err(Error::refused(too_many));
    }
    // The two would share the variable for their secret.
    let is_alike = |other: &&String| other.replace('-', "_") == name.replace('-', "_");
    match before.choices.services.keys().find(is_alike) {
        Some(other) => Err(Error::refused(message!("This name is too like “{other}”.", other))),
        None => Ok(()),
    }
}

fn check_secret_stays(after: &Settings, edits: &Edits, name: &str, service: &str) -> Result<()> {
    let secret = key::of_provider(name, "client_secret");
    // A provider that is named after its kind, with no addresses of its own, is that kind's service.
    if after.is_locked(&secret) && service != name {
        return Err(Error::refused(message!(
            "This provider's secret is in the server's environment, so its addresses can be set only on the server, with `lanyard settings`."
        )));
    }
    if after.is_set(&secret) && !after.is_locked(&secret) && !edits.0.contains_key(&secret) {
        let again = message!("Enter the secret again, since it would go to another address.");
        return Err(Error::invalid(&secret, again));
    }
    Ok(())
}

/// Notes what the providers of the settings file stand for, so that the console respects their names
/// after they have left it. Call this only when a server starts, since its settings are the real ones.
pub async fn note_services(app: &App, _: &Operator) -> anyhow::Result<()> {
    let mut record = stored::load(app).await?;
    let known = record.services.clone();
    for (name, service) in &app.settings.choices.services {
        if comes_from_file(&app.settings, name) {
            record.services.insert(name.clone(), service.clone());
        } else if app.settings.missing_key_of(name).is_none() {
            // The file may have had this name for another service, while the console's lay hidden.
            anyhow::ensure!(
                may_stand_for(app, &record, name, service).await?,
                "the console's provider “{name}” is another service than the one that members have accounts from; run `lanyard settings unset providers.{name}`"
            );
        }
    }
    if record.services != known {
        stored::update(app, |stored| stored.services.extend(record.services.clone())).await?;
    }
    Ok(())
}

/// Whether the settings file has it, as a section or under `[initial]`.
fn comes_from_file(settings: &Settings, name: &str) -> bool {
    let mut origins = settings.keys_of_provider(name).map(|(_, choice)| choice.origin);
    origins.any(|origin| matches!(origin, Origin::File | Origin::Initial))
}

async fn may_stand_for(
    app: &App,
    record: &StoredSettings,
    name: &str,
    service: &str,
) -> Result<bool> {
    // Accounts under an unknown name come from an import or an earlier release. There, `github` is
    // taken to have meant GitHub.
    let known = record.services.get(name).map_or(name, String::as_str);
    Ok(known == service || !has_accounts(app, name).await?)
}

async fn has_accounts(app: &App, name: &str) -> Result<bool> {
    let key = Some((OUTSIDE_ACCOUNT, format!("{name}:")));
    let first = Query { key, prefix: true, limit: 1, ..Query::default() };
    let has_users = !app.store.page::<User>(first.clone()).await?.is_empty();
    Ok(has_users || !app.store.page::<Newcomer>(first).await?.is_empty())
}

/// Returns the name for a new provider of this kind: `github`, or else `github-2`, and so on. It is
/// needed before anything is saved, since it is part of the callback address.
pub async fn free_name(app: &App, _: &Admin, kind: &str) -> Result<String> {
    let record = stored::load(app).await?;
    let mut name = kind.to_owned();
    for number in 2.. {
        let is_in_use = app.settings.all_providers().any(|provider| provider.name == name);
        let service = if is_generic(kind) { "" } else { kind };
        if !is_in_use && may_stand_for(app, &record, &name, service).await? {
            break;
        }
        name = format!("{kind}-{number}");
    }
    Ok(name)
}

/// Removes all its keys. Its outside accounts stay with their users, and sign nobody in.
pub async fn remove(app: &App, editor: &Editor, name: &str) -> Result<()> {
    let record = stored::load(app).await?;
    let start = key::of_provider(name, "");
    let mut edits = Edits::default();
    for stored in record.values.iter().filter(|stored| stored.key.starts_with(&start)) {
        edits.unset(&stored.key);
    }
    if edits.0.is_empty()
        && let Some(why) = change::why_locked(&app.settings, &start)
    {
        return Err(Error::refused(why));
    }
    if !editor.is_operator && comes_from_file(&app.settings, name) {
        return Err(Error::refused(message!(
            "The server's settings file names this provider, so it would come back. Turn it off instead."
        )));
    }
    change::save(app, editor, edits).await
}
