//! The attributes that users have, and which of them sites' filters may use.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::model::admin::import::keycloak::attributes::OLD_ID;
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

/// Returns every attribute that the settings name or that is stored, sorted by name.
pub async fn all(app: &App) -> Result<Vec<AttributeView>> {
    // For each name, whether it is private. `None` means that nobody has decided.
    let mut decisions: BTreeMap<String, Option<bool>> = BTreeMap::new();
    for name in &app.settings.attributes {
        decisions.insert(name.clone(), None);
    }
    for stored in app.store.scan::<AttributeName>(None).collect().await? {
        decisions.insert(stored.id, stored.private);
    }

    let view = |(name, decision): (String, Option<bool>)| {
        let private = decision.unwrap_or_else(|| has_personal_name(&name));
        AttributeView { name, private }
    };
    Ok(decisions.into_iter().map(view).collect())
}

pub(in crate::service) async fn names(app: &App) -> Result<Vec<String>> {
    let attributes = all(app).await?;
    Ok(attributes.into_iter().map(|attribute| attribute.name).collect())
}

/// Makes these attributes known to role filters. A new one that looks personal starts private.
/// So does a user's id in Keycloak, which no site needs to filter on.
pub(in crate::service) async fn note(app: &App, attributes: &[Attribute]) -> Result<()> {
    note_with(app, attributes, |attribute| looks_personal(attribute) || attribute.name == OLD_ID)
        .await
}

/// Like `note`, but every new attribute starts private.
pub(in crate::service) async fn note_as_private(app: &App, attributes: &[Attribute]) -> Result<()> {
    note_with(app, attributes, |_| true).await
}

async fn note_with(
    app: &App,
    attributes: &[Attribute],
    is_private: fn(&Attribute) -> bool,
) -> Result<()> {
    for attribute in attributes {
        let stored = app.store.get::<AttributeName>(&attribute.name).await?;
        if stored.is_some() {
            continue;
        }

        // The operator names an attribute in the settings so that filters can use it.
        let is_in_settings = app.settings.attributes.contains(&attribute.name);
        let starts_private = !is_in_settings && is_private(attribute);
        let private = if starts_private { Some(true) } else { None };
        app.store.ensure(&AttributeName { id: attribute.name.clone(), private }).await?;
    }
    Ok(())
}
