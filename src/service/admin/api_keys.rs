//! API keys, with which a program does some of what an admin can.

use serde::Serialize;

use crate::crypto::secret;
use crate::model::admin::api_key::{ApiKey, Scope};
use crate::model::base::audit::Agent;
use crate::model::base::audit_action::Action;
use crate::model::message::{Message, message};
use crate::model::problems::{Problems, one_line};
use crate::service::users::last_admin;

use crate::service::base::admin::{Admin, Operator};
use crate::service::base::api_time::Time;
use crate::service::base::role_index;
use crate::service::sites::grants;
use crate::service::{Actor, App, Error, Result, Source, users};

const MAX_KEYS: u64 = 200;

/// Lets a scanner recognise a key that was leaked.
const PREFIX: &str = "lanyard_";

const MAX_NAME_CHARS: usize = 60;

const BAD_KEY: Error = Error::Unauthenticated(message!(
    "The API key is missing, wrong or no longer valid. Send it as “Authorization: Bearer KEY”."
));

#[derive(Serialize)]
pub struct KeyView {
    pub id: String,
    pub name: String,
    pub scopes: Vec<&'static str>,
    pub made_by: String,
    pub until: Option<Time>,
    pub works: bool,
}

struct Standing {
    /// Who answers for the key.
    made_by: String,
    works: bool,
}

/// A key works until its end date, and only while its maker is an admin.
async fn standing(app: &App, key: &ApiKey) -> Result<Standing> {
    let is_current = !key.has_ended(app.now());
    let Some(maker_id) = &key.user_id else {
        return Ok(Standing { made_by: Agent::command_line().name, works: is_current });
    };
    let Some(maker) = users::by_any_id(app, maker_id).await? else {
        return Ok(Standing { made_by: message!("a deleted user").to_string(), works: false });
    };

    let role_index = role_index::current(app).await?;
    let is_admin = last_admin::can_administer(app, &role_index, &maker);
    Ok(Standing { made_by: maker.username, works: is_current && is_admin })
}

/// For work that outlasts the request with which a key started it.
pub(super) async fn still_works(app: &App, id: &str) -> Result<bool> {
    let Some(key) = app.store.get::<ApiKey>(id).await? else { return Ok(false) };
    Ok(standing(app, &key).await?.works)
}

pub async fn authenticate(app: &App, presented: &str, source: &Source) -> Result<Admin> {
    let id_and_secret = presented.strip_prefix(PREFIX).ok_or(BAD_KEY)?;
    let (id, key_secret) = id_and_secret.split_once('_').ok_or(BAD_KEY)?;
    let key = app.store.get::<ApiKey>(id).await?.ok_or(BAD_KEY)?;
    if !secret::matches(key_secret, &key.secret_hash) {
        return Err(BAD_KEY);
    }
    if !standing(app, &key).await?.works {
        return Err(BAD_KEY);
    }

    let agent = Agent {
        user_id: key.user_id.clone(),
        name: format!("API key “{}”", key.name),
        address: source.address.to_string(),
    };
    Ok(Admin::with_key(agent, key))
}

pub async fn all(app: &App, admin: &Admin) -> Result<Vec<KeyView>> {
    admin.require_key_manager()?;
    let mut views = Vec::new();
    for key in app.store.scan::<ApiKey>(None).collect().await? {
        let Standing { made_by, works } = standing(app, &key).await?;
        views.push(KeyView {
            id: key.id,
            name: key.name,
            scopes: names(&key.scopes),
            made_by,
            until: key.until.map(Time),
            works,
        });
    }
    Ok(views)
}

pub struct NewKey<'a> {
    pub name: &'a str,
    pub scopes: Vec<String>,
    pub until: &'a str,
}

impl NewKey<'_> {
    fn checked_name(&self) -> std::result::Result<String, Message> {
        let name = one_line(self.name, MAX_NAME_CHARS)?;
        if name.is_empty() {
            return Err(message!("Enter a name."));
        }
        Ok(name)
    }

    fn checked_scopes(&self) -> std::result::Result<Vec<Scope>, Message> {
        let scopes: Vec<Scope> = self.scopes.iter().filter_map(|name| Scope::named(name)).collect();
        if scopes.is_empty() || scopes.len() < self.scopes.len() {
            let known = names(&Scope::ALL).join(", ");
            return Err(message!("Choose one or more of: {known}.", known));
        }
        Ok(scopes)
    }
}

fn names(scopes: &[Scope]) -> Vec<&'static str> {
    scopes.iter().map(|scope| scope.name()).collect()
}

pub enum Maker<'a> {
    InConsole(&'a Actor),
    AtCommandLine(&'a Operator),
}

/// Returns the key, which is not stored.
pub async fn create(app: &App, maker: Maker<'_>, new: NewKey<'_>) -> Result<String> {
    let admin = match maker {
        Maker::InConsole(actor) => {
            let admin = Admin::of(actor)?;
            actor.require_recent(app)?;
            admin
        }
        Maker::AtCommandLine(operator) => operator.as_admin(),
    };

    let mut problems = Problems::default();
    let name = problems.check("name", new.checked_name());
    let scopes = problems.check("scopes", new.checked_scopes());
    let (name, scopes) = problems.finish(name.zip(scopes))?;
    if app.store.count::<ApiKey>(None).await? >= MAX_KEYS {
        let why = message!("There are at most {max} API keys. Revoke some.", max = MAX_KEYS);
        return Err(Error::refused(why));
    }

    let secret = secret::generate();
    let key = ApiKey {
        id: app.new_id(),
        name,
        secret_hash: secret::hash(&secret),
        scopes,
        user_id: admin.agent.user_id.clone(),
        created_at: app.now(),
        until: grants::parse_until(app, new.until)?,
    };
    app.store.insert(&key).await?;

    let detail = format!("{}: {}", key.name, names(&key.scopes).join(" "));
    admin.did(app, Action::ApiKeyCreated, None, &detail).await;
    Ok(format!("{PREFIX}{}_{secret}", key.id))
}

pub async fn revoke(app: &App, admin: &Admin, id: &str) -> Result<()> {
    admin.require_key_manager()?;
    let Some(key) = app.store.take::<ApiKey>(id).await? else {
        return Err(Error::unknown(message!("No API key has the id “{id}”.", id)));
    };
    admin.did(app, Action::ApiKeyRevoked, None, &key.name).await;
    Ok(())
}
