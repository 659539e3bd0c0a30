use serde::Serialize;

use crate::crypto::secret;
use crate::model::admin::api_key::{ApiKey, Scope};
use crate::model::base::audit::Agent;
use crate::model::base::audit_action::Action;
use crate::model::message::message;
use crate::model::problems::{Problems, one_line};
use crate::model::sessions::Strength;
use crate::model::sites::role::Power;
use crate::service::base::admin::{Admin, Operator};
use crate::service::base::api_time::Time;
use crate::service::base::role_index;
use crate::service::sites::grants;
use crate::service::{Actor, App, Error, Result, Source, users};

const MAX_KEYS: u64 = 200;

/// Lets a scanner recognise a key that was leaked.
const PREFIX: &str = "lanyard_";

#[derive(Serialize)]
pub struct KeyView {
    pub id: String,
    pub name: String,
    pub scopes: Vec<&'static str>,
    pub made_by: String,
    pub until: Option<Time>,
    pub works: bool,
}

/// Who answers for the key, and whether it still works.
async fn standing(app: &App, key: &ApiKey) -> Result<(String, bool)> {
    let is_current = key.until.is_none_or(|until| app.now() <= until);
    let Some(id) = &key.user_id else { return Ok((Agent::command_line().name, is_current)) };
    let Some(user) = users::by_any_id(app, id).await? else {
        return Ok(("a deleted user".into(), false));
    };
    let strength = if user.second_step.is_on() { Strength::TwoSteps } else { Strength::OneStep };
    let counts = |role: &str| app.settings.login.carries(strength, role);
    let is_admin =
        role_index::current(app).await?.power_among(&user, app.now(), counts) == Power::Admin;
    Ok((user.username, is_current && is_admin))
}

pub async fn authenticate(app: &App, presented: &str, source: &Source) -> Result<Admin> {
    if let Some((id, secret)) = presented.strip_prefix(PREFIX).and_then(|rest| rest.split_once('_'))
        && let Some(key) = app.store.get::<ApiKey>(id).await?
        && secret::matches(secret, &key.secret_hash)
        && standing(app, &key).await?.1
    {
        let agent = Agent {
            user_id: key.user_id,
            name: format!("API key “{}”", key.name),
            address: source.address.to_string(),
        };
        return Ok(Admin::with_key(agent, key.scopes));
    }
    Err(Error::Unauthenticated(message!(
        "The API key is missing, wrong or no longer valid. Send it as “Authorization: Bearer KEY”."
    )))
}

pub async fn all(app: &App, admin: &Admin) -> Result<Vec<KeyView>> {
    admin.require_key_manager()?;
    let mut views = Vec::new();
    for key in app.store.scan::<ApiKey>(None).collect().await? {
        let (made_by, works) = standing(app, &key).await?;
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
    let name = problems.check(
        "name",
        one_line(new.name, 60).and_then(|name| {
            Some(name).filter(|name| !name.is_empty()).ok_or("Enter a name.".into())
        }),
    );
    let scopes: Vec<Scope> = new.scopes.iter().filter_map(|name| Scope::named(name)).collect();
    if scopes.is_empty() || scopes.len() < new.scopes.len() {
        let known = names(&Scope::ALL);
        problems
            .add("scopes", message!("Choose one or more of: {known}.", known = known.join(", ")));
    }
    let (name, secret) = (problems.finish(name)?, secret::generate());
    if app.store.count::<ApiKey>(None).await? >= MAX_KEYS {
        return Err(Error::refused(message!(
            "There are at most {max_keys} API keys. Revoke some.",
            max_keys = MAX_KEYS
        )));
    }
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
    admin
        .did(
            app,
            Action::ApiKeyCreated,
            None,
            &format!("{}: {}", key.name, names(&key.scopes).join(" ")),
        )
        .await;
    Ok(format!("{PREFIX}{}_{secret}", key.id))
}

pub async fn revoke(app: &App, admin: &Admin, id: &str) -> Result<()> {
    admin.require_key_manager()?;
    let key: ApiKey = app
        .store
        .take(id)
        .await?
        .ok_or_else(|| Error::unknown(message!("No API key has the id “{id}”.", id)))?;
    admin.did(app, Action::ApiKeyRevoked, None, &key.name).await;
    Ok(())
}
