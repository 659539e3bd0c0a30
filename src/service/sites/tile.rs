//! What a site's owners say about its tile on the home page: the name, the icon and the start address.

use super::registry;
use crate::model::base::audit_action::Action;
use crate::model::id::SiteId;
use crate::model::problems::{Problems, one_line};
use crate::model::settings::Home;
use crate::model::sites::{MAX_DESCRIPTION_CHARS, Site, tile};
use crate::service::base::audit;
use crate::service::base::pictures::{self, Upload};
use crate::service::{Actor, App, Error, Result};

/// A tile as it was typed. What is `None` stays as it is.
#[derive(Default)]
pub struct TileDraft {
    pub name: Option<String>,
    pub description: Option<String>,
    pub start_url: Option<String>,
    pub hidden_by_owner: Option<bool>,
}

impl TileDraft {
    /// Puts the draft into the site, which must not be stored if this adds any problem.
    pub(in crate::service) fn apply(&self, site: &mut Site, home: &Home, problems: &mut Problems) {
        if let Some(typed) = &self.name {
            let name = tile::checked_name(typed, site, home);
            site.name = problems.check("name", name).unwrap_or_default();
        }
        if let Some(typed) = &self.description {
            let description = one_line(typed, MAX_DESCRIPTION_CHARS);
            site.description = problems.check("description", description).unwrap_or_default();
        }
        if let Some(typed) = &self.start_url {
            let url = tile::checked_start_url(typed, site, home);
            site.start_url = problems.check("start_url", url).flatten();
        }
        site.hidden_by_owner = self.hidden_by_owner.unwrap_or(site.hidden_by_owner);
    }
}

pub async fn save(app: &App, actor: &Actor, id: &SiteId, draft: &TileDraft) -> Result<()> {
    let mut was_hidden = false;
    let apply = |site: &mut Site| {
        was_hidden = site.is_hidden();
        let mut problems = Problems::default();
        draft.apply(site, &app.settings.home, &mut problems);
        Ok(problems.into_result()?)
    };
    let site = registry::modify(app, actor, id, apply).await?;

    let action = match (was_hidden, site.is_hidden()) {
        (false, true) => Action::SiteHidden,
        (true, false) => Action::SiteListed,
        _ => Action::SiteChanged,
    };
    audit::own(app, actor, action, &site.host).await;
    Ok(())
}

pub async fn set_icon(app: &App, actor: &Actor, id: &SiteId, upload: Upload) -> Result<()> {
    let site = registry::get(app, actor, id).await?;
    registry::require_keeper(actor, &site)?;
    let Some(icon) = pictures::store(app, id, site.icon.as_ref(), upload).await? else {
        return Ok(());
    };

    let mut replaced = None;
    let replace = |site: &mut Site| {
        replaced = site.icon.replace(icon.clone());
        Ok(())
    };
    let outcome = registry::modify(app, actor, id, replace).await;
    // After any other failure the write may have gone through, so the icon has to stay.
    if matches!(outcome, Err(Error::NotFound | Error::Forbidden(_) | Error::NeedsSecondStep)) {
        pictures::discard(app, Some(&icon)).await?;
    }
    audit::own(app, actor, Action::SiteChanged, &outcome?.host).await;
    pictures::discard(app, replaced.as_ref()).await
}

pub async fn remove_icon(app: &App, actor: &Actor, id: &SiteId) -> Result<()> {
    let mut removed = None;
    let remove = |site: &mut Site| {
        removed = site.icon.take();
        Ok(())
    };
    let site = registry::modify(app, actor, id, remove).await?;
    if removed.is_some() {
        audit::own(app, actor, Action::SiteChanged, &site.host).await;
    }
    pictures::discard(app, removed.as_ref()).await
}
