//! What a site's roles do that a new role would not be allowed to.

use crate::model::base::role_index::RoleIndex;
use crate::model::sites::Site;
use crate::model::sites::role::sounds_like_power;
use crate::service::base::role_index;
use crate::service::users::attributes::{self, AttributeView};
use crate::service::{App, Result};

/// For its owners. Admins see the same, for every site.
pub async fn of(app: &App, site: &Site) -> Result<Vec<String>> {
    Ok(about(site, &*role_index::current(app).await?, &attributes::all(app).await?))
}

pub(in crate::service) fn about(
    site: &Site,
    role_index: &RoleIndex,
    attributes: &[AttributeView],
) -> Vec<String> {
    let host = &site.host;
    let mut warnings = Vec::new();
    for name in site.roles.iter().map(|role| &role.name) {
        if role_index.is_reserved(name) {
            warnings.push(format!(
                "Nobody holds the role “{name}” of {host}, because that name is kept for the club's roles. It works again once the site's owners rename it."
            ));
        } else if sounds_like_power(name) {
            warnings.push(format!(
                "Other sites may take a holder of the role “{name}” of {host} for an administrator. The site's owners should rename it."
            ));
        }
    }
    for private in attributes.iter().filter(|attribute| attribute.private).map(|a| &a.name) {
        let mut users = site.roles.iter().filter(|role| role.filter.contains_key(private));
        let Some(first) = users.next() else { continue };
        let roles = match users.count() {
            0 => format!("the role “{}”", first.name),
            more => format!("the role “{}” and {more} more", first.name),
        };
        warnings.push(format!(
            "{host} filters on the private attribute “{private}” in {roles}, which tells its owners about users' data. The site's owners should remove that, unless an administrator opens the attribute."
        ));
    }
    warnings
}
