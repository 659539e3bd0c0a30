use serde::Serialize;

use crate::crypto::secret;
use crate::model::admin::api_key::{ApiKey, SCOPES};
use crate::model::base::audit::Agent;
use crate::model::problems::{Problems, one_line};
use crate::model::sites::role::Power;
use crate::service::base::admin::Admin;
use crate::service::base::api_time::Time;
use crate::service::base::role_index;
use crate::service::sites::grants;
use crate::service::{Actor, App, Error, Result, Source, users};

const MAX_KEYS: u64 = 200;

/// No key can hold this scope, so none can make another.
const MANAGE: &str = "api-keys";

/// Lets a scanner recognise a key that was leaked.
const PREFIX: &str = "lanyard_";

#[derive(Serialize)]
pub struct KeyView {
    pub id: String,
    pub name: String,
    pub scopes: Vec<String>,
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
    let counts = |role: &str| app.settings.login.carries(user.second_step.is_on(), role);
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
    Err(Error::Unauthenticated(
        "The API key is missing, wrong or no longer valid. Send it as “Authorization: Bearer KEY”.",
    ))
}

pub async fn all(app: &App, admin: &Admin) -> Result<Vec<KeyView>> {
    admin.require(MANAGE)?;
    let mut views = Vec::new();
    for key in app.store.scan::<ApiKey>(None).collect().await? {
        let (made_by, works) = standing(app, &key).await?;
        views.push(KeyView {
            id: key.id,
            name: key.name,
            scopes: key.scopes,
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

/// Gives the key, which is not stored. With no actor, it is the command line's.
pub async fn create(app: &App, actor: Option<&Actor>, new: NewKey<'_>) -> Result<String> {
    let admin = actor.map_or(Ok(Admin::command_line()), Admin::of)?;
    actor.map_or(Ok(()), |actor| actor.require_recent(app))?;
    let mut problems = Problems::default();
    let name = problems.check(
        "name",
        one_line(new.name, 60).and_then(|name| {
            Some(name).filter(|name| !name.is_empty()).ok_or("Enter a name.".into())
        }),
    );
    let known = SCOPES.map(|(scope, _)| scope);
    if new.scopes.is_empty() || !new.scopes.iter().all(|scope| known.contains(&scope.as_str())) {
        problems.add("scopes", format!("Choose one or more of: {}.", known.join(", ")));
    }
    let (name, secret) = (problems.finish(name)?, secret::generate());
    if app.store.count::<ApiKey>(None).await? >= MAX_KEYS {
        return Err(Error::refused(format!("There are at most {MAX_KEYS} API keys. Revoke some.")));
    }
    let key = ApiKey {
        id: app.new_id(),
        name,
        secret_hash: secret::hash(&secret),
        scopes: new.scopes,
        user_id: admin.agent.user_id.clone(),
        created_at: app.now(),
        until: grants::parse_until(app, new.until)?,
    };
    app.store.insert(&key).await?;
    admin
        .did(app, "api_key.created", None, &format!("{}: {}", key.name, key.scopes.join(" ")))
        .await;
    Ok(format!("{PREFIX}{}_{secret}", key.id))
}

pub async fn revoke(app: &App, admin: &Admin, id: &str) -> Result<()> {
    admin.require(MANAGE)?;
    let key: ApiKey = app
        .store
        .take(id)
        .await?
        .ok_or_else(|| Error::Unknown(format!("No API key has the id “{id}”.")))?;
    admin.did(app, "api_key.revoked", None, &key.name).await;
    Ok(())
}
