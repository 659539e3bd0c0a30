//! The console's one switch for a second step for admins, which stands for a list of roles.

use super::change::Edits;
use crate::model::admin::settings::key;
use crate::model::sessions::Strength;
use crate::model::sites::role::Power;
use crate::service::base::admin::Admin;
use crate::service::base::role_index;
use crate::service::{App, Result};

async fn admin_roles(app: &App) -> Result<Vec<String>> {
    let role_index = role_index::current(app).await?;
    let roles = role_index.club_roles().filter(|role| role.power == Power::Admin);
    Ok(roles.map(|role| role.name.clone()).collect())
}

fn all_need_it(app: &App, roles: &[String]) -> bool {
    roles.iter().all(|role| !app.settings.login.carries(Strength::OneStep, role))
}

pub async fn is_needed_by_admins(app: &App, _: &Admin) -> Result<bool> {
    Ok(all_need_it(app, &admin_roles(app).await?))
}

/// Adds the edit that turns the switch on or off, if it is not so already. Other roles stay as they are.
pub async fn edit_for_admins(app: &App, is_needed: bool, edits: &mut Edits) -> Result<()> {
    let admin_roles = admin_roles(app).await?;
    if is_needed == all_need_it(app, &admin_roles) {
        return Ok(());
    }
    let mut roles = app.settings.login.second_step_roles.clone();
    roles.retain(|role| !admin_roles.iter().any(|admin| admin.eq_ignore_ascii_case(role)));
    if is_needed {
        roles.extend(admin_roles);
    }
    edits.set(key::SECOND_STEP_ROLES.name, roles);
    Ok(())
}
