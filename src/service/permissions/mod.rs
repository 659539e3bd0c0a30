//! A client's grants on its own resources, and the questions that it asks about them.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::crypto::secret;
use crate::model::base::audit::Agent;
use crate::model::base::audit_action::Action;
use crate::model::base::role_index::RoleIndex;
use crate::model::id::{RoleId, UserId};
use crate::model::message::message;
use crate::model::permissions::{
    self, Facts, Level, MAX_PERMITS, Permit, Resource, ResourceAction, Rule, Standing, State,
    Subject,
};
use crate::model::sites::Site;
use crate::model::sites::role::Power;
use crate::model::time::Timestamp;
use crate::service::base::paging::{Cursor, Listing, list};
use crate::service::base::{audit, role_index};
use crate::service::{App, Error, Result, users};
use crate::store::records::{CLIENT, PATH};
use crate::store::{LAST, Query, Span};

const MAX_BATCH: usize = 200;

const MAX_PER_CLIENT: u64 = 200_000;

fn id(site: &Site, path: &str) -> String {
    secret::hash(&Resource::key(&site.id, path))
}

fn checked(path: &str) -> Result<&str> {
    permissions::checked_path(path).map_err(|cause| Error::invalid("path", cause))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Question {
    /// A user's id. Null, unknown or disabled is a visitor.
    #[schema(value_type = Option<String>)]
    pub user: Option<UserId>,
    pub action: ResourceAction,
    /// For `create`, the path that the new resource would have.
    pub path: String,
    #[serde(default)]
    pub state: State,
    /// While this lies ahead, a published resource is not public.
    #[schema(format = DateTime)]
    pub publish_at: Option<String>,
    /// For `create`: whether the parent is closed to new children.
    #[serde(default)]
    pub closed: bool,
}

#[derive(Serialize, ToSchema)]
pub struct Decision {
    pub allowed: bool,
    pub rule: Rule,
    /// The grant that made the user an editor or reader, if one did.
    pub grant: Option<Grant>,
}

/// For a user or for a role.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Grant {
    pub path: String,
    /// A user's id.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub user: Option<UserId>,
    /// The name of a universal role, or of one of the client's own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub role: Option<String>,
    /// Null takes the grant back.
    #[serde(deserialize_with = "Option::deserialize")]
    #[schema(required)]
    pub level: Option<Level>,
}

fn describe(role_index: &RoleIndex, resource: &Resource, permit: &Permit) -> Option<Grant> {
    let (user, role) = match &permit.subject {
        Subject::User(id) => (Some(id.clone()), None),
        Subject::Role(id) => (None, Some(role_index.role(id)?.name.clone())),
    };
    Some(Grant { path: resource.path.clone(), user, role, level: Some(permit.level) })
}

/// Who someone is, before any grant is looked at.
struct Asker {
    standing: Standing,
    user_ids: HashSet<UserId>,
    role_ids: HashSet<RoleId>,
}

async fn asker(app: &App, role_index: &RoleIndex, id: Option<&UserId>) -> Result<Asker> {
    let user = match id {
        Some(id) => users::by_any_id(app, id).await?.filter(|user| !user.disabled),
        None => None,
    };
    Ok(Asker {
        standing: match &user {
            None => Standing::Visitor,
            Some(user) if role_index.power(user, app.now()) == Power::Admin => Standing::Admin,
            Some(_) => Standing::User,
        },
        user_ids: user.iter().flat_map(|user| user.all_ids()).cloned().collect(),
        role_ids: user
            .iter()
            .flat_map(|user| role_index.holdings(user, app.now()))
            .map(|held| held.role.id.clone())
            .collect(),
    })
}

/// Each user and each path is read once, however many questions name it.
pub async fn decide(app: &App, site: &Site, questions: &[Question]) -> Result<Vec<Decision>> {
    if questions.len() > MAX_BATCH {
        return Err(Error::invalid(
            "checks",
            message!("Ask at most {max_batch} questions at once.", max_batch = MAX_BATCH),
        ));
    }
    let role_index = role_index::current(app).await?;
    let (mut askers, mut read, mut decisions) = (HashMap::new(), HashMap::new(), Vec::new());
    for question in questions {
        let (path, user) = (checked(&question.path)?, question.user.as_ref());
        let publish_at = question.publish_at.as_deref().map(Timestamp::from_rfc3339);
        let publish_at = publish_at
            .map(|time| {
                time.ok_or_else(|| {
                    Error::invalid("publish_at", message!("Give a time like 2027-01-31T12:00:00Z."))
                })
            })
            .transpose()?;
        if let Entry::Vacant(unknown) = askers.entry(user) {
            unknown.insert(asker(app, &role_index, user).await?);
        }
        let asker = &askers[&user];
        let lineage = || permissions::lineage(path).filter(|_| asker.standing == Standing::User);
        for ancestor in lineage() {
            if !read.contains_key(ancestor) {
                read.insert(ancestor, app.store.get::<Resource>(&id(site, ancestor)).await?);
            }
        }
        let permits = lineage()
            .flat_map(|ancestor| &read[ancestor])
            .flat_map(|resource| resource.permits.iter().map(move |permit| (resource, permit)));
        let own = permits.filter(|(_, permit)| match &permit.subject {
            Subject::User(id) => asker.user_ids.contains(id),
            Subject::Role(id) => asker.role_ids.contains(id),
        });
        let best = own.max_by_key(|(_, permit)| permit.level);
        let standing = best.map_or(asker.standing, |(_, permit)| {
            if permit.level == Level::Editor { Standing::Editor } else { Standing::Reader }
        });
        let facts = Facts {
            state: question.state,
            is_future: publish_at.is_some_and(|time| time > app.now()),
            is_parent_closed: question.closed,
        };
        let rule = permissions::decide(standing, question.action, facts);
        decisions.push(Decision {
            allowed: rule.allows(),
            rule,
            grant: best.and_then(|(resource, permit)| describe(&role_index, resource, permit)),
        });
    }
    Ok(decisions)
}

async fn modify(
    app: &App,
    site: &Site,
    path: &str,
    change: impl FnMut(&mut Resource) -> Result<()>,
) -> Result<()> {
    let id = id(site, path);
    if app.store.get::<Resource>(&id).await?.is_none() {
        if app
            .store
            .count::<Resource>(Some(Span {
                key: (CLIENT, site.id.to_string()),
                ids: String::new()..LAST.into(),
            }))
            .await?
            >= MAX_PER_CLIENT
        {
            return Err(Error::refused(message!(
                "A site has at most {max_per_client} paths with grants.",
                max_per_client = MAX_PER_CLIENT
            )));
        }
        app.store
            .ensure(&Resource {
                id: id.clone(),
                site_id: site.id.clone(),
                path: path.into(),
                creator: None,
                permits: Vec::new(),
            })
            .await?;
    }
    app.store
        .try_update(&id, change)
        .await?
        .map(drop)
        .ok_or_else(|| Error::refused(message!("The resource was deleted meanwhile.")))
}

fn set(
    resource: &mut Resource,
    is_same: impl Fn(&Subject) -> bool,
    permit: Option<Permit>,
) -> Result<()> {
    resource.permits.retain(|permit| !is_same(&permit.subject));
    resource.permits.extend(permit);
    if resource.permits.len() > MAX_PERMITS {
        return Err(Error::refused(message!(
            "A path has at most {max_permits} grants. Grant to a role instead.",
            max_permits = MAX_PERMITS
        )));
    }
    Ok(())
}

async fn record(app: &App, site: &Site, action: Action, user_id: Option<&UserId>, detail: &str) {
    audit::record(
        app,
        Agent { name: site.host.clone(), ..Agent::default() },
        action,
        user_id,
        detail,
    )
    .await;
}

/// Replaces what the user or role had on this path.
pub async fn grant(app: &App, site: &Site, grant: &Grant) -> Result<()> {
    let (path, role_index) = (checked(&grant.path)?, role_index::current(app).await?);
    // After a merge, a user's older grants are under a former id.
    let subjects: Vec<Subject> = match (&grant.user, &grant.role) {
        (Some(id), None) => match users::by_any_id(app, id).await? {
            Some(user) => user.all_ids().cloned().map(Subject::User).collect(),
            None if grant.level.is_none() => vec![Subject::User(id.clone())],
            None => return Err(Error::invalid("user", message!("No user has this id."))),
        },
        (None, Some(name)) => {
            let mut present = role_index.club_roles().chain(&site.roles);
            let present = present.find(|role| role.name.eq_ignore_ascii_case(name));
            // Or an admin who restores that role would bring back what the site has taken away.
            let gone = role_index.gone().iter().filter(|line| line.name.eq_ignore_ascii_case(name));
            let ids = gone.map(|line| &line.id).chain(present.map(|role| &role.id));
            let subjects: Vec<_> = ids.cloned().map(Subject::Role).collect();
            if subjects.is_empty() || (present.is_none() && grant.level.is_some()) {
                let cause = "This is neither a universal role nor one of the site's own.";
                return Err(Error::invalid("role", cause));
            }
            subjects
        }
        _ => return Err(Error::invalid("user", message!("Name either a user or a role."))),
    };
    let permit =
        subjects.last().cloned().zip(grant.level).map(|(subject, level)| Permit { subject, level });
    if permit.is_some() || app.store.get::<Resource>(&id(site, path)).await?.is_some() {
        modify(app, site, path, |resource| {
            set(resource, |subject| subjects.contains(subject), permit.clone())
        })
        .await?;
    }
    record(
        app,
        site,
        Action::ResourceGrantSet,
        grant.user.as_ref(),
        &serde_json::json!(grant).to_string(),
    )
    .await;
    Ok(())
}

/// Makes the creator its editor, if they may create it.
pub async fn create(
    app: &App,
    site: &Site,
    path: &str,
    creator: &UserId,
    closed: bool,
) -> Result<()> {
    let question = Question {
        user: Some(creator.clone()),
        action: ResourceAction::Create,
        path: path.into(),
        state: State::Draft,
        publish_at: None,
        closed,
    };
    if let Some(refusal) =
        decide(app, site, &[question]).await?.into_iter().find(|decision| !decision.allowed)
    {
        return Err(Error::forbidden(message!(
            "This user may not create it, by the rule {rule}.",
            rule = serde_json::json!(refusal.rule)
        )));
    }
    let (path, subject) = (checked(path)?, Subject::User(creator.clone()));
    let taken = || {
        Error::taken(
            "path",
            message!("This path, or one below it, has a creator or grants already."),
        )
    };
    // Or a user could gain a whole tree by "creating" its root.
    let mut below = app.store.walk::<Resource>(under(site, path));
    let editor = Permit { subject: subject.clone(), level: Level::Editor };
    let is_repeat = |resource: Resource| {
        resource.creator.as_ref() == Some(creator) && resource.permits.contains(&editor)
    };
    if app.store.get::<Resource>(&id(site, path)).await?.is_some_and(is_repeat) {
        return Ok(());
    }
    while let Some(resource) = below.next().await? {
        if resource.creator.is_some() || !resource.permits.is_empty() {
            return Err(taken());
        }
    }
    if path == "/" {
        return Err(taken());
    }
    let claim = |resource: &mut Resource| {
        if resource.creator.replace(creator.clone()).is_some_and(|other| other != creator) {
            return Err(taken());
        }
        set(resource, |other| *other == subject, Some(editor.clone()))
    };
    modify(app, site, path, claim).await?;
    record(app, site, Action::ResourceCreated, Some(creator), path).await;
    Ok(())
}

fn under(site: &Site, path: &str) -> Query {
    Query { key: Some((PATH, Resource::key(&site.id, path))), prefix: true, ..Query::default() }
}

/// At and below the path. The limit counts paths.
pub async fn grants(app: &App, site: &Site, path: &str, cursor: &Cursor) -> Result<Listing<Grant>> {
    let role_index = role_index::current(app).await?;
    let Listing { items, next } =
        list::<Resource, _>(app, under(site, checked(path)?), cursor, Some).await?;
    let grants = items.iter().flat_map(|resource| {
        resource.permits.iter().filter_map(|permit| describe(&role_index, resource, permit))
    });
    Ok(Listing { items: grants.collect(), next })
}

/// Drops all at and below the path, so that a new resource of that name inherits nothing.
pub async fn delete(app: &App, site: &Site, path: &str) -> Result<()> {
    let mut found = app.store.walk::<Resource>(under(site, checked(path)?));
    while let Some(resource) = found.next().await? {
        app.store.take::<Resource>(&resource.id).await?;
    }
    record(app, site, Action::ResourceDeleted, None, path).await;
    Ok(())
}
