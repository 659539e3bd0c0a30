use std::collections::BTreeMap;

use anyhow::{Context, anyhow, ensure};
use serde::Deserialize;

use crate::model::community::casi;
use crate::model::problems::Problems;
use crate::model::sign_in::provider::ProviderSettings;
use crate::model::sites::filter::FilterSource;
use crate::model::sites::role::{DEFAULTS, Power, Role, RoleDraft, name_key};

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Section {
    everyone: Option<bool>,
    power: Option<Power>,
    filter: Option<FilterSource>,
}

pub fn checked(
    mut sections: BTreeMap<String, Section>,
    attributes: &[String],
    providers: &[ProviderSettings],
    casi: bool,
) -> anyhow::Result<Vec<Role>> {
    for (level, (name, power)) in casi::LEVELS.into_iter().enumerate().filter(|_| casi) {
        let section = sections.entry(name.into()).or_default();
        section.everyone.get_or_insert(level == 0);
        section.power.get_or_insert(power);
    }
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
        let givers = providers
            .iter()
            .filter(|provider| provider.roles.iter().flatten().any(|given| *given == name));
        role.providers = givers.map(|provider| provider.name.clone()).collect();
        roles.push(role);
    }
    for (name, everyone, power) in DEFAULTS {
        let replaces = |role: &Role| {
            role.id == name || if everyone { role.everyone } else { role.power == power }
        };
        if !roles.iter().any(replaces) {
            roles.push(Role {
                id: name.into(),
                name: name.into(),
                everyone,
                power,
                ..Role::default()
            });
        }
    }
    ensure!(
        roles.iter().any(|role| role.power == Power::Admin),
        "[roles]: one role must have power = \"admin\""
    );
    roles.sort_by_key(|role| (!role.everyone, role.power));
    Ok(roles)
}

fn checked_role(name: &str, section: Section, attributes: &[String]) -> anyhow::Result<Role> {
    let id = name_key(name);
    let default = DEFAULTS.into_iter().find(|default| default.0 == id);
    let everyone = section.everyone.unwrap_or(default.is_some_and(|d| d.1));
    let power = section.power.or(default.map(|d| d.2)).unwrap_or_default();

    let granted_only = section.filter.is_none();
    let typed =
        Role { name: name.into(), filter: section.filter.unwrap_or_default(), ..Role::default() };
    let mut problems = Problems::default();
    let role =
        RoleDraft { granted_only, ..RoleDraft::of(&typed) }.checked(0, attributes, &mut problems);
    let role = problems.finish(Some(role))?;

    let role = Role { id: id.into(), everyone, power, ..role };
    role.check_power().map_err(|cause| anyhow!(cause))?;
    Ok(role)
}
