//! What happens to grants when a site creates or deletes a resource.

use super::{Question, decide, records};
use crate::model::base::audit_action::Action;
use crate::model::id::UserId;
use crate::model::message::message;
use crate::model::permissions::{Level, Permit, Resource, ResourceAction, State, Subject};
use crate::model::sites::Site;
use crate::service::sites::back_end::BackEnd;
use crate::service::{App, Error, Result};

/// Whether the parent of a new resource takes new children.
#[derive(Clone, Copy, PartialEq)]
pub enum Parent {
    Open,
    Closed,
}

/// Makes the creator the resource's editor, if they may create it.
pub async fn create(
    app: &App,
    caller: &BackEnd,
    path: &str,
    creator: &UserId,
    parent: Parent,
) -> Result<()> {
    let site = caller.site();
    let question = Question {
        user: Some(creator.clone()),
        action: ResourceAction::Create,
        path: path.into(),
        state: State::Draft,
        publish_at: None,
        closed: parent == Parent::Closed,
    };
    require_allowed(app, caller, question).await?;

    let path = records::checked_path(path)?;
    let editor = Permit { subject: Subject::User(creator.clone()), level: Level::Editor };
    let is_repeat = records::get(app, site, path).await?.is_some_and(|resource| {
        resource.creator.as_ref() == Some(creator) && resource.permits.contains(&editor)
    });
    if is_repeat {
        return Ok(());
    }
    require_unclaimed(app, site, path).await?;

    let claim = |resource: &mut Resource| {
        if resource.creator.as_ref().is_some_and(|other| other != creator) {
            return Err(taken());
        }
        resource.creator = Some(creator.clone());
        let replaced = [editor.subject.clone()];
        records::replace_permits(resource, &replaced, Some(editor.clone()))
    };
    records::modify(app, site, path, claim).await?;
    records::site_did(app, site, Action::ResourceCreated, Some(creator), path).await;
    Ok(())
}

async fn require_allowed(app: &App, caller: &BackEnd, question: Question) -> Result<()> {
    let decisions = decide(app, caller, &[question]).await?;
    if let Some(refusal) = decisions.iter().find(|decision| !decision.allowed) {
        return Err(Error::forbidden(message!(
            "This user may not create it, by the rule {rule}.",
            rule = serde_json::json!(refusal.rule)
        )));
    }
    Ok(())
}

/// Without this check, a user could gain a whole tree by "creating" its root.
async fn require_unclaimed(app: &App, site: &Site, path: &str) -> Result<()> {
    let mut tree = app.store.walk::<Resource>(records::under(site, path));
    while let Some(resource) = tree.next().await? {
        if resource.creator.is_some() || !resource.permits.is_empty() {
            return Err(taken());
        }
    }
    if path == "/" {
        return Err(taken());
    }
    Ok(())
}

fn taken() -> Error {
    Error::taken("path", message!("This path, or one below it, has a creator or grants already."))
}

/// Drops all grants at and below the path, so that a new resource of that name inherits nothing.
pub async fn delete(app: &App, caller: &BackEnd, path: &str) -> Result<()> {
    let site = caller.site();
    let query = records::under(site, records::checked_path(path)?);
    let mut tree = app.store.walk::<Resource>(query);
    while let Some(resource) = tree.next().await? {
        app.store.take::<Resource>(&resource.id).await?;
    }
    records::site_did(app, site, Action::ResourceDeleted, None, path).await;
    Ok(())
}
