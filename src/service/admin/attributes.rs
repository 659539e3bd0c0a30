//! Opening attributes to sites' filters, and closing them.

use crate::model::admin::api_key::Scope;
use crate::model::base::audit_action::Action;
use crate::model::message::message;
use crate::model::users::attribute_name::AttributeName;
use crate::service::base::admin::Admin;
use crate::service::users::attributes::{self, AttributeView};
use crate::service::{App, Error, Result};

pub async fn all(app: &App, admin: &Admin) -> Result<Vec<AttributeView>> {
    admin.require(Scope::RolesRead)?;
    attributes::all(app).await
}

/// Opens or closes an attribute. Filters that exist keep working either way.
pub async fn set(app: &App, admin: &Admin, wanted: AttributeView) -> Result<AttributeView> {
    admin.require(Scope::RolesWrite)?;
    let AttributeView { name, private } = &wanted;
    let known = attributes::names(app).await?;
    if !known.contains(name) {
        let known = known.join(", ");
        return Err(Error::unknown(message!(
            "There is no attribute “{name}”. There are: {known}.",
            name,
            known
        )));
    }

    app.store.ensure(&AttributeName { id: name.clone(), private: Some(*private) }).await?;
    app.store.update(name, |record: &mut AttributeName| record.private = Some(*private)).await?;

    let action = if *private { Action::AttributeClosed } else { Action::AttributeOpened };
    admin.did(app, action, None, name).await;
    Ok(wanted)
}
