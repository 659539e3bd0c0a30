//! Sets, takes back and lists the grants on a site's paths.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::records;
use crate::model::base::audit_action::Action;
use crate::model::base::role_index::RoleIndex;
use crate::model::id::UserId;
use crate::model::message::message;
use crate::model::permissions::{Level, Permit, Resource, Subject};
use crate::model::sites::Site;
use crate::service::base::paging::{Cursor, Listing, list};
use crate::service::base::role_index;
use crate::service::sites::back_end::BackEnd;
use crate::service::{App, Error, Result, users};

/// For a user or for a role.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Grant {
    pub path: String,
    /// A user's id.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub user: Option<UserId>,
    /// The name of a club role, or of one of the client's own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub role: Option<String>,
    /// Null takes the grant back.
    #[serde(deserialize_with = "Option::deserialize")]
    #[schema(required)]
    pub level: Option<Level>,
}

impl Grant {
    /// Shows a stored permit as the API does. Returns `None` if its role no longer exists.
    pub(super) fn of(role_index: &RoleIndex, resource: &Resource, permit: &Permit) -> Option<Self> {
        let mut grant =
            Self { path: resource.path.clone(), user: None, role: None, level: Some(permit.level) };
        match &permit.subject {
            Subject::User(id) => grant.user = Some(id.clone()),
            Subject::Role(id) => grant.role = Some(role_index.role(id)?.name.clone()),
        }
        Some(grant)
    }
}

/// Replaces what the user or role had on this path.
pub async fn grant(app: &App, caller: &BackEnd, grant: &Grant) -> Result<()> {
    let site = caller.site();
    let path = records::checked_path(&grant.path)?;
    let role_index = role_index::current(app).await?;
    let subjects = match (&grant.user, &grant.role) {
        (Some(id), None) => subjects_of_user(app, id, grant.level).await?,
        (None, Some(name)) => subjects_of_role(&role_index, site, name, grant.level)?,
        _ => return Err(Error::invalid("user", message!("Name either a user or a role."))),
    };

    // All the subjects lose what they had. The last one gets the new level, if there is one.
    let permit = match (subjects.last(), grant.level) {
        (Some(subject), Some(level)) => Some(Permit { subject: subject.clone(), level }),
        _ => None,
    };
    if permit.is_some() || records::get(app, site, path).await?.is_some() {
        let replace =
            |resource: &mut Resource| records::replace_permits(resource, &subjects, permit.clone());
        records::modify(app, site, path, replace).await?;
    }

    let detail = serde_json::json!(grant).to_string();
    records::site_did(app, site, Action::ResourceGrantSet, grant.user.as_ref(), &detail).await;
    Ok(())
}

/// Returns all the user's ids, since after a merge their older grants are under a former one.
async fn subjects_of_user(app: &App, id: &UserId, level: Option<Level>) -> Result<Vec<Subject>> {
    match users::by_any_id(app, id).await? {
        Some(user) => Ok(user.all_ids().cloned().map(Subject::User).collect()),
        // A deleted user's grant can still be taken back.
        None if level.is_none() => Ok(vec![Subject::User(id.clone())]),
        None => Err(Error::invalid("user", message!("No user has this id."))),
    }
}

/// Returns the gone roles of this name, and then the present one. Gone roles count too, or an admin
/// who restores one would bring back what the site has taken away.
fn subjects_of_role(
    role_index: &RoleIndex,
    site: &Site,
    name: &str,
    level: Option<Level>,
) -> Result<Vec<Subject>> {
    let gone = role_index.gone().iter().filter(|line| line.name.eq_ignore_ascii_case(name));
    let mut subjects: Vec<Subject> = gone.map(|line| Subject::Role(line.id.clone())).collect();

    let mut usable = role_index.club_roles().chain(&site.roles);
    if let Some(present) = usable.find(|role| role.name.eq_ignore_ascii_case(name)) {
        subjects.push(Subject::Role(present.id.clone()));
    } else if subjects.is_empty() || level.is_some() {
        // A gone role can lose a grant, but cannot get one.
        let problem = message!("This is neither a club role nor one of the site's own.");
        return Err(Error::invalid("role", problem));
    }
    Ok(subjects)
}

/// Lists the grants at and below the path. The cursor's limit counts paths, not grants.
pub async fn grants(
    app: &App,
    caller: &BackEnd,
    path: &str,
    cursor: &Cursor,
) -> Result<Listing<Grant>> {
    let site = caller.site();
    let role_index = role_index::current(app).await?;
    let path = records::checked_path(path)?;
    let page = list::<Resource, _>(app, records::under(site, path), cursor, Some).await?;

    let grants = page.items.iter().flat_map(|resource| {
        resource.permits.iter().filter_map(|permit| Grant::of(&role_index, resource, permit))
    });
    Ok(Listing { items: grants.collect(), next: page.next })
}
