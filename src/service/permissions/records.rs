//! Reads and writes the record that holds the grants on one path.

use crate::crypto::secret;
use crate::model::base::audit::Agent;
use crate::model::base::audit_action::Action;
use crate::model::id::UserId;
use crate::model::message::message;
use crate::model::permissions::{self, MAX_PERMITS, Permit, Resource, Subject};
use crate::model::sites::Site;
use crate::service::base::audit;
use crate::service::{App, Error, Result};
use crate::store::records::{CLIENT, PATH};
use crate::store::{LAST, Query, Span};

const MAX_PER_SITE: u64 = 200_000;

fn id_of(site: &Site, path: &str) -> String {
    secret::hash(&Resource::key(&site.id, path))
}

pub(super) fn checked_path(path: &str) -> Result<&str> {
    permissions::checked_path(path).map_err(|cause| Error::invalid("path", cause))
}

pub(super) async fn get(app: &App, site: &Site, path: &str) -> Result<Option<Resource>> {
    Ok(app.store.get(&id_of(site, path)).await?)
}

/// Returns the query for the records at and below the path.
pub(super) fn under(site: &Site, path: &str) -> Query {
    let key = Resource::key(&site.id, path);
    Query { key: Some((PATH, key)), prefix: true, ..Query::default() }
}

/// Changes the path's record, which is made first if there is none.
pub(super) async fn modify(
    app: &App,
    site: &Site,
    path: &str,
    change: impl FnMut(&mut Resource) -> Result<()>,
) -> Result<()> {
    if get(app, site, path).await?.is_none() {
        add_empty(app, site, path).await?;
    }
    let changed = app.store.try_update(&id_of(site, path), change).await?;
    if changed.is_none() {
        return Err(Error::refused(message!("The resource was deleted meanwhile.")));
    }
    Ok(())
}

async fn add_empty(app: &App, site: &Site, path: &str) -> Result<()> {
    let of_site = Span { key: (CLIENT, site.id.to_string()), ids: String::new()..LAST.into() };
    if app.store.count::<Resource>(Some(of_site)).await? >= MAX_PER_SITE {
        return Err(Error::refused(message!(
            "A site has at most {max} paths with grants.",
            max = MAX_PER_SITE
        )));
    }

    let resource = Resource {
        id: id_of(site, path),
        site_id: site.id.clone(),
        path: path.into(),
        creator: None,
        permits: Vec::new(),
    };
    app.store.ensure(&resource).await?;
    Ok(())
}

/// Takes away what the `replaced` subjects had, and adds the new permit if there is one.
pub(super) fn replace_permits(
    resource: &mut Resource,
    replaced: &[Subject],
    new: Option<Permit>,
) -> Result<()> {
    resource.permits.retain(|permit| !replaced.contains(&permit.subject));
    resource.permits.extend(new);
    if resource.permits.len() > MAX_PERMITS {
        return Err(Error::refused(message!(
            "A path has at most {max} grants. Grant to a role instead.",
            max = MAX_PERMITS
        )));
    }
    Ok(())
}

/// Writes to the audit log that the site did something.
pub(super) async fn site_did(
    app: &App,
    site: &Site,
    action: Action,
    user_id: Option<&UserId>,
    detail: &str,
) {
    let by = Agent { name: site.host.clone(), ..Agent::default() };
    audit::record(app, by, action, user_id, detail).await;
}
