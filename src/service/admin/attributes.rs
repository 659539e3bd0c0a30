//! Opening attributes to sites' filters, and closing them.

use crate::model::users::attribute_name::AttributeName;
use crate::service::base::admin::Admin;
use crate::service::users::attributes::{self, AttributeView};
use crate::service::{App, Error, Result};

pub async fn all(app: &App, admin: &Admin) -> Result<Vec<AttributeView>> {
    admin.require("roles:read")?;
    attributes::all(app).await
}

/// Filters that exist keep working either way.
pub async fn set(app: &App, admin: &Admin, wanted: AttributeView) -> Result<AttributeView> {
    admin.require("roles:write")?;
    let AttributeView { name, private } = &wanted;
    let known = attributes::names(app).await?;
    if !known.contains(name) {
        let known = known.join(", ");
        return Err(Error::Unknown(format!("There is no attribute “{name}”. There are: {known}.")));
    }
    app.store.ensure(&AttributeName { id: name.clone(), private: Some(*private) }).await?;
    app.store.update(name, |record: &mut AttributeName| record.private = Some(*private)).await?;
    let action = if *private { "attribute.closed" } else { "attribute.opened" };
    admin.did(app, action, None, name).await;
    Ok(wanted)
}
