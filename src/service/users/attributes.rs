//! The attributes that users have, and which of them sites' filters may use.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::model::users::Attribute;
use crate::model::users::attribute_name::{AttributeName, has_personal_name, looks_personal};
use crate::service::{App, Result};

#[derive(Serialize, utoipa::ToSchema)]
#[schema(as = KnownAttribute)]
pub struct AttributeView {
    pub name: String,
    /// Whether it is closed to the filters of site roles.
    pub private: bool,
}

/// In the order of their names.
pub async fn all(app: &App) -> Result<Vec<AttributeView>> {
    let mut decided: BTreeMap<String, Option<bool>> =
        app.settings.attributes.iter().map(|name| (name.clone(), None)).collect();
    let stored = app.store.scan::<AttributeName>(None).collect().await?;
    decided.extend(stored.into_iter().map(|record| (record.id, record.private)));
    let view = |(name, private): (String, Option<bool>)| AttributeView {
        private: private.unwrap_or_else(|| has_personal_name(&name)),
        name,
    };
    Ok(decided.into_iter().map(view).collect())
}

pub async fn names(app: &App) -> Result<Vec<String>> {
    Ok(all(app).await?.into_iter().map(|attribute| attribute.name).collect())
}

/// Makes these attributes known to role filters. A new one that looks personal starts private.
pub(in crate::service) async fn note(app: &App, attributes: &[Attribute]) -> Result<()> {
    note_with(app, attributes, looks_personal).await
}

/// The same, but every new one starts private.
pub(in crate::service) async fn note_as_private(app: &App, attributes: &[Attribute]) -> Result<()> {
    note_with(app, attributes, |_| true).await
}

async fn note_with(
    app: &App,
    attributes: &[Attribute],
    is_private: fn(&Attribute) -> bool,
) -> Result<()> {
    for attribute in attributes {
        if app.store.get::<AttributeName>(&attribute.name).await?.is_none() {
            // The operator named those in the settings for filters to use.
            let is_new = !app.settings.attributes.contains(&attribute.name);
            let private = (is_new && is_private(attribute)).then_some(true);
            app.store.ensure(&AttributeName { id: attribute.name.clone(), private }).await?;
        }
    }
    Ok(())
}
