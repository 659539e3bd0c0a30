//! Makes a join link.

use super::links::{self, LinkView};
use crate::crypto::secret;
use crate::model::admin::api_key::Scope;
use crate::model::base::audit_action::Action;
use crate::model::base::role_index::RoleIndex;
use crate::model::id::RoleId;
use crate::model::message::{Message, message};
use crate::model::problems::{Problems, one_line};
use crate::model::sign_in::join_link::{JoinLink, MAX_USES};
use crate::model::sites::role::{Power, Role};
use crate::service::base::admin::Admin;
use crate::service::base::role_index;
use crate::service::sites::grants;
use crate::service::{App, Error, Result};

const MAX_OPEN: usize = 200;

const MAX_ROLES: usize = 20;

const MAX_NAME_CHARS: usize = 60;

/// As it was typed. Every part can be empty.
pub struct NewLink {
    pub name: String,
    pub roles: Vec<String>,
    pub roles_until: String,
    pub until: String,
    pub uses: String,
}

/// A club role that a link can give.
pub struct Choice {
    pub name: String,
    pub title: String,
}

pub async fn choices(app: &App, admin: &Admin) -> Result<Vec<Choice>> {
    admin.require(Scope::RolesRead)?;
    let role_index = role_index::current(app).await?;
    let can_be_given = |role: &&Role| role.power != Power::Admin && !role.everyone;
    let choice =
        |role: &Role| Choice { name: role.name.clone(), title: role_index.title(role).into() };
    Ok(role_index.club_roles().filter(can_be_given).map(choice).collect())
}

pub async fn create(app: &App, admin: &Admin, new: &NewLink) -> Result<LinkView> {
    links::require_maker(admin, !new.roles.is_empty())?;
    let role_index = role_index::current(app).await?;
    let last_day = |typed| grants::parse_until(app, typed).map_err(|error| error.message());

    let mut problems = Problems::default();
    let name = problems.check("name", checked_name(&new.name));
    let role_ids = problems.check("roles", checked_roles(&role_index, &new.roles));
    let roles_until = problems.check("roles_until", last_day(&new.roles_until)).flatten();
    let until = problems.check("until", last_day(&new.until)).flatten();
    let max_uses = problems.check("uses", checked_uses(&new.uses)).flatten();
    if roles_until.is_some() && new.roles.is_empty() {
        problems.add("roles_until", message!("Choose a role, or give the roles no last day."));
    }
    let mut roles = role_ids.iter().flatten().filter_map(|id| role_index.role(id));
    if new.uses.trim().is_empty()
        && let Some(role) = roles.find(|role| role_index.makes_managers(role))
    {
        let problem = message!(
            "The holders of “{role}” manage other people's roles, so say how many may use this link.",
            role = role_index.title(role)
        );
        problems.add("uses", problem);
    }
    let (name, role_ids) = problems.finish(name.zip(role_ids))?;
    require_room(app).await?;

    let id = app.new_id();
    let secret = secret::generate();
    let link = JoinLink {
        secret_hash: secret::hash(&secret),
        sealed_secret: app.keys.sealer.seal(&id, secret.as_bytes())?,
        id,
        name,
        role_ids,
        roles_until,
        until,
        max_uses,
        uses: Vec::new(),
        made_by: admin.agent.user_id.clone(),
        made_with: admin.key.clone(),
        created_at: app.now(),
        revoked_at: None,
    };
    app.store.insert(&link).await?;
    admin.did(app, Action::JoinLinkCreated, None, &link.name).await;
    links::view(app, admin, &link).await
}

fn checked_name(typed: &str) -> std::result::Result<String, Message> {
    let name = one_line(typed, MAX_NAME_CHARS)?;
    Ok(if name.is_empty() { message!("Join link").to_string() } else { name })
}

fn checked_roles(
    role_index: &RoleIndex,
    names: &[String],
) -> std::result::Result<Vec<RoleId>, Message> {
    if names.len() > MAX_ROLES {
        return Err(message!("A join link gives at most {max} roles.", max = MAX_ROLES));
    }
    let mut ids = Vec::new();
    for name in names {
        let role = role_index.role_named(name)?;
        if role.power == Power::Admin {
            return Err(message!(
                "The role “{name}” has admin power, which a join link never gives.",
                name = role.name
            ));
        }
        if !ids.contains(&role.id) {
            ids.push(role.id.clone());
        }
    }
    Ok(ids)
}

fn checked_uses(typed: &str) -> std::result::Result<Option<usize>, Message> {
    if typed.trim().is_empty() {
        return Ok(None);
    }
    match typed.trim().parse() {
        Ok(uses) if (1..=MAX_USES).contains(&uses) => Ok(Some(uses)),
        _ => Err(message!("The number of uses is from 1 to {max}.", max = MAX_USES)),
    }
}

async fn require_room(app: &App) -> Result<()> {
    let mut links = app.store.scan::<JoinLink>(None);
    let mut open = 0;
    while let Some(link) = links.next().await? {
        open += usize::from(link.own_fault(app.now()).is_none());
    }
    if open >= MAX_OPEN {
        let why = message!("At most {max} join links can be open. Revoke some.", max = MAX_OPEN);
        return Err(Error::refused(why));
    }
    Ok(())
}
