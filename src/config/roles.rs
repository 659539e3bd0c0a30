//! `[roles.NAME]`: the club roles in the settings, and the default ones.

use std::collections::BTreeMap;

use anyhow::{Context, anyhow, ensure};
use serde::Deserialize;

use crate::model::community::casi;
use crate::model::problems::Problems;
use crate::model::sign_in::provider::ProviderSettings;
use crate::model::sites::filter::FilterSource;
use crate::model::sites::role::{DEFAULTS, Power, Role, RoleDraft, name_key};

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Section {
    everyone: Option<bool>,
    power: Option<Power>,
    filter: Option<FilterSource>,
}

/// Returns the club roles: first those that everyone has, then the others by rising power.
pub fn checked(
    mut sections: BTreeMap<String, Section>,
    attributes: &[String],
    providers: &[ProviderSettings],
) -> anyhow::Result<Vec<Role>> {
    // A role that a provider gives needs no section of its own.
    for name in providers.iter().flat_map(|provider| provider.roles.iter().flatten()) {
        sections.entry(name.clone()).or_default();
    }

    let mut roles: Vec<Role> = Vec::new();
    for (name, section) in sections {
        let mut role =
            checked_role(&name, section, attributes).with_context(|| format!("[roles.{name}]"))?;
        ensure!(
            roles.iter().all(|other| other.id != role.id),
            "[roles.{name}] is there twice, in different letter case"
        );
        role.providers = givers_of(&name, providers);
        roles.push(role);
    }

    add_defaults(&mut roles);
    ensure!(
        roles.iter().any(|role| role.power == Power::Admin),
        "[roles]: one role must have power = \"admin\""
    );
    roles.sort_by_key(|role| (!role.everyone, role.power));
    Ok(roles)
}

/// Adds the roles that CASI has built in. What the operator has said of one of them stays.
pub fn add_casi_levels(sections: &mut BTreeMap<String, Section>) {
    for (level, (name, power)) in casi::LEVELS.into_iter().enumerate() {
        let section = sections.entry(name.into()).or_default();
        section.everyone.get_or_insert(level == 0);
        section.power.get_or_insert(power);
    }
}

/// Returns the names of the providers that give this role to their users.
fn givers_of(role: &str, providers: &[ProviderSettings]) -> Vec<String> {
    let gives =
        |provider: &&ProviderSettings| provider.roles.iter().flatten().any(|given| given == role);
    providers.iter().filter(gives).map(|provider| provider.name.clone()).collect()
}

/// Adds each default role, unless one of the operator's has its name or does its job.
fn add_defaults(roles: &mut Vec<Role>) {
    for (name, everyone, power) in DEFAULTS {
        let does_its_job = |role: &Role| if everyone { role.everyone } else { role.power == power };
        let is_replaced = roles.iter().any(|role| role.id == name || does_its_job(role));
        if !is_replaced {
            roles.push(Role {
                id: name.into(),
                name: name.into(),
                everyone,
                power,
                ..Role::default()
            });
        }
    }
}

fn checked_role(name: &str, section: Section, attributes: &[String]) -> anyhow::Result<Role> {
    let id = name_key(name);
    let (usual_everyone, usual_power) = match DEFAULTS.into_iter().find(|(name, ..)| *name == id) {
        Some((_, everyone, power)) => (everyone, power),
        None => (false, Power::default()),
    };
    let everyone = section.everyone.unwrap_or(usual_everyone);
    let power = section.power.unwrap_or(usual_power);

    let granted_only = section.filter.is_none();
    let filter = section.filter.unwrap_or_default();
    let draft = RoleDraft { granted_only, ..RoleDraft::new(name.into(), filter) };
    let mut problems = Problems::default();
    let role = draft.checked(0, attributes, &mut problems);
    problems.into_result()?;

    let role = Role { id: id.into(), everyone, power, ..role };
    role.check_power().map_err(|cause| anyhow!(cause))?;
    Ok(role)
}
