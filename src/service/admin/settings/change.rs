//! Checks a change of settings, stores it, and writes it to the audit log.

use std::collections::BTreeMap;

use serde_json::Value;

use super::{Editor, lock_out, providers, stored};
use crate::model::admin::settings::choices::{Origin, Values};
use crate::model::admin::settings::key::{self, Key, Kind};
use crate::model::admin::settings::stored::StoredSettings;
use crate::model::base::audit_action::Action;
use crate::model::message::{Message, message};
use crate::model::problems::Problems;
use crate::model::settings::{LoginFault, Settings};
use crate::model::sites::role::Power;
use crate::service::base::role_index;
use crate::service::sites::role_register;
use crate::service::users::last_admin;
use crate::service::{App, Error, Result};

/// Each provider's attributes are keys too, so nothing else bounds their number.
const MAX_VALUES: usize = 500;

/// Settings that change together, by the name of their key. `None` takes the console's value away.
#[derive(Clone, Default)]
pub struct Edits(pub(super) BTreeMap<String, Option<Value>>);

impl Edits {
    /// Reads a form's fields. It leaves out those that say what holds already, so that a default stays
    /// one. Only who may join counts as a choice in any case, since the checklist asks for one.
    pub fn from_form(settings: &Settings, typed: &[(Key, String)]) -> Result<Self> {
        let mut edits = Self::default();
        let mut problems = Problems::default();
        for (key, text) in typed {
            let Some(value) = problems.check(key.name, key.read(text)) else { continue };
            let is_first_choice = *key == key::REGISTRATION && !settings.is_set(key.name);
            if value != settings.value_of(*key) || is_first_choice {
                edits.set(key.name, value);
            }
        }
        problems.into_result()?;
        Ok(edits)
    }

    pub fn set(&mut self, name: &str, value: impl Into<Value>) {
        self.0.insert(name.to_owned(), Some(value.into()));
    }

    pub fn set_typed(&mut self, name: &str, typed: &str) -> Result<()> {
        let key = Key::named(name).map_err(Error::unknown)?;
        self.set(name, key.read(typed).map_err(|problem| Error::invalid(name, problem))?);
        Ok(())
    }

    pub(super) fn unset(&mut self, name: &str) {
        self.0.insert(name.to_owned(), None);
    }

    pub(super) fn has_secret(&self) -> bool {
        self.0.keys().any(|name| Key::named(name).is_ok_and(|key| key.kind == Kind::Secret))
    }

    /// Returns which fields of this provider change.
    pub(super) fn fields_of(&self, provider: &str) -> impl Iterator<Item = &str> {
        let all = self.0.keys().filter_map(|name| key::provider_and_field(name));
        all.filter(move |(name, _)| *name == provider).map(|(_, field)| field)
    }

    pub(super) fn changes_calls_to(&self, provider: &str) -> bool {
        self.fields_of(provider).any(|field| !matches!(field, "label" | "enabled"))
    }

    fn applied_to(&self, values: &Values) -> Values {
        let mut values = values.clone();
        for (name, edit) in &self.0 {
            match edit {
                Some(value) => values.insert(name.clone(), value.clone()),
                None => values.remove(name),
            };
        }
        values
    }
}

/// Sets one key from the text that was typed for it.
pub async fn set(app: &App, editor: &Editor, name: &str, typed: &str) -> Result<()> {
    let mut edits = Edits::default();
    edits.set_typed(name, typed)?;
    save(app, editor, edits).await
}

/// Takes the console's value away. `providers.NAME` stands for all keys of that provider.
pub async fn unset(app: &App, editor: &Editor, name: &str) -> Result<()> {
    if let Some(provider) = name.strip_prefix("providers.").filter(|rest| !rest.contains('.')) {
        return providers::remove(app, editor, provider).await;
    }
    let mut edits = Edits::default();
    edits.unset(Key::named(name).map_err(Error::unknown)?.name);
    save(app, editor, edits).await
}

/// Stores the edits, all or none. Each instance takes them up within a second or two.
pub async fn save(app: &App, editor: &Editor, edits: Edits) -> Result<()> {
    // In turn with changes to the admins, so that neither counts on what the other takes away.
    last_admin::in_turn(app, Box::pin(check_and_store(app, editor, edits))).await
}

async fn check_and_store(app: &App, editor: &Editor, mut edits: Edits) -> Result<()> {
    let mut record = stored::load(app).await?;
    let values = stored::opened(app, &record);
    check_unlocked(&app.settings, &values, &edits)?;
    let is_stored = |name: &str| record.values.iter().any(|stored| stored.key == name);
    edits.0.retain(|name, edit| match edit {
        // A provider's secret that was typed again stays, since `providers::check` may ask for it.
        Some(value) => values.get(name) != Some(value) || name.ends_with(".client_secret"),
        None => is_stored(name),
    });
    if edits.0.is_empty() {
        return Ok(());
    }

    // The file may have changed so that the stored settings no longer fit it.
    let before = server_with(app, &values).await;
    match server_with(app, &edits.applied_to(&values)).await {
        Ok(after) => {
            let earlier = before.as_ref().unwrap_or(app);
            check_roles(earlier, &after).await?;
            providers::check(&earlier.settings, &after, editor, &edits, &mut record).await?;
            if let Ok(before) = &before {
                lock_out::check(before, &after, editor, &edits).await?;
            }
        }
        // It can take several steps to get out of that.
        Err(_) if before.is_err() && edits.0.values().all(Option::is_none) => {}
        Err(error) => return Err(error),
    }

    record.values.retain(|stored| !edits.0.contains_key(&stored.key));
    for (name, edit) in &edits.0 {
        if let Some(value) = edit {
            let key = Key::named(name).map_err(Error::unknown)?;
            record.values.push(stored::sealed(app, key, value)?);
        }
    }
    if record.values.len() > MAX_VALUES {
        return Err(Error::refused(message!(
            "At most {max} settings can be stored.",
            max = MAX_VALUES
        )));
    }
    let store = |stored: &mut StoredSettings| {
        stored.values.clone_from(&record.values);
        stored.services.extend(record.services.clone());
    };
    stored::update(app, store).await?;

    audit(app, editor, &edits).await;
    Ok(())
}

/// Returns the server as it would be after these edits, and stores nothing.
pub(super) async fn preview(app: &App, edits: &Edits) -> Result<App> {
    let values = stored::opened(app, &stored::load(app).await?);
    check_unlocked(&app.settings, &values, edits)?;
    server_with(app, &edits.applied_to(&values)).await
}

async fn server_with(app: &App, console: &Values) -> Result<App> {
    let settings = stored::settings_with(app, console).map_err(explain)?;
    let mut server = app.with_settings(settings);
    role_register::identify_known(&mut server).await?;
    Ok(server)
}

fn explain(cause: anyhow::Error) -> Error {
    match cause.downcast_ref::<LoginFault>() {
        Some(LoginFault::NoWayIn) => Error::refused(message!(
            "Nobody could sign in then. Keep passwords, mailed codes or an outside account turned on."
        )),
        Some(LoginFault::NoDomains) => Error::invalid(
            key::DOMAINS.name,
            message!("Name at least one domain first, such as uni.example."),
        ),
        None => {
            let cause = format!("{cause:#}");
            Error::refused(message!(
                "Nothing was changed: {cause}.",
                cause = cause.trim_end_matches('.')
            ))
        }
    }
}

/// Refuses to set what the file or the environment has. An older value from the console may still be
/// taken away.
fn check_unlocked(settings: &Settings, console: &Values, edits: &Edits) -> Result<()> {
    for (name, edit) in &edits.0 {
        let removes_own_value = edit.is_none() && console.contains_key(name);
        if let Some(why) = why_locked(settings, name).filter(|_| !removes_own_value) {
            return Err(Error::refused(
                why.then(message!("Change it there, or take it out there and restart.")),
            ));
        }
    }
    Ok(())
}

pub fn why_locked(settings: &Settings, name: &str) -> Option<Message> {
    match settings.origin_of(name) {
        Origin::File => Some(message!("Locked: it is set in the server's settings file.")),
        Origin::Environment => Some(message!("Locked: it is set in the server's environment.")),
        Origin::Default | Origin::Initial | Origin::Console => None,
    }
}

/// A provider brings roles, and takes them along when it goes.
async fn check_roles(before: &App, after: &App) -> Result<()> {
    let had = role_index::current(before).await?;
    let left = role_index::current(after).await?;

    // The server would not start.
    if let Some(name) =
        after.settings.login.second_step_roles.iter().find(|name| !left.is_club_role(name))
    {
        if !had.is_club_role(name) {
            return Err(Error::refused(message!("There is no club role “{name}”.", name)));
        }
        return Err(Error::refused(message!(
            "The role “{name}” would go, but it needs two-step sign-in. Take it out of login.second_step_roles first.",
            name
        )));
    }

    for role in had.club_roles().filter(|role| role.power > Power::None) {
        if left
            .club_roles()
            .any(|new| new.name.eq_ignore_ascii_case(&role.name) && new.power < role.power)
        {
            return Err(Error::refused(message!(
                "The role “{name}” has power, which it would lose if a provider gave it. Choose another name.",
                name = role.name
            )));
        }
    }
    Ok(())
}

/// Writes a line for each setting. Its detail is `KEY`, or `KEY = VALUE` if the value may be shown.
async fn audit(app: &App, editor: &Editor, edits: &Edits) {
    for (name, edit) in &edits.0 {
        let Some(value) = edit else {
            editor.admin.did(app, Action::SettingUnset, None, name).await;
            continue;
        };
        let shown = match Key::named(name) {
            Ok(key::SMTP_URL) => host_of(value),
            Ok(Key { kind: Kind::Secret | Kind::Logo, .. }) | Err(_) => None,
            Ok(_) => Some(key::as_typed(value)),
        };
        let detail = shown.map_or(name.clone(), |shown| format!("{name} = {shown}"));
        editor.admin.did(app, Action::SettingChanged, None, &detail).await;
    }
}

fn host_of(smtp_url: &Value) -> Option<String> {
    let url = url::Url::parse(smtp_url.as_str()?).ok()?;
    url.host_str().map(str::to_owned)
}
