//! What a site's roles do that a new role would not be allowed to.

use crate::model::base::role_index::RoleIndex;
use crate::model::message::{Message, message};
use crate::model::sites::Site;
use crate::model::sites::role::sounds_like_power;
use crate::service::base::role_index;
use crate::service::users::attributes::{self, AttributeView};
use crate::service::{App, Result};

/// Returns the warnings for the site's owners. Admins see the same, for every site.
pub async fn of(app: &App, site: &Site) -> Result<Vec<Message>> {
    let role_index = role_index::current(app).await?;
    let attributes = attributes::all(app).await?;
    Ok(about(site, &role_index, &attributes))
}

pub(in crate::service) fn about(
    site: &Site,
    role_index: &RoleIndex,
    attributes: &[AttributeView],
) -> Vec<Message> {
    let names = site.roles.iter().filter_map(|role| about_name(site, role_index, &role.name));
    let private = attributes.iter().filter(|attribute| attribute.private);
    let filters = private.filter_map(|attribute| about_private_attribute(site, &attribute.name));
    names.chain(filters).collect()
}

fn about_name(site: &Site, role_index: &RoleIndex, role: &str) -> Option<Message> {
    let host = &site.host;
    if role_index.is_reserved(role) {
        return Some(message!(
            "Nobody holds the role “{role}” of {host}, because that name is kept for the club's roles. It works again once the site's owners rename it.",
            role,
            host
        ));
    }
    if sounds_like_power(role) {
        return Some(message!(
            "Other sites may take a holder of the role “{role}” of {host} for an administrator. The site's owners should rename it.",
            role,
            host
        ));
    }
    None
}

fn about_private_attribute(site: &Site, attribute: &str) -> Option<Message> {
    let host = &site.host;
    let mut roles = site.roles.iter().filter(|role| role.filter.contains_key(attribute));
    let role = &roles.next()?.name;
    let finding = match roles.count() {
        0 => message!(
            "{host} filters on the private attribute “{attribute}” in the role “{role}”, which tells its owners about users' data.",
            host,
            attribute,
            role
        ),
        more => message!(
            "{host} filters on the private attribute “{attribute}” in the role “{role}” and {more} more, which tells its owners about users' data.",
            host,
            attribute,
            role,
            more
        ),
    };
    let advice = message!(
        "The site's owners should remove that, unless an administrator opens the attribute."
    );
    Some(finding.then(advice))
}
