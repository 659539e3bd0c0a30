//! Imports the roles of CASI that belong to no site. They become club roles with no power.

use std::collections::{BTreeSet, HashMap};

use super::{Job, role_record};
use crate::model::admin::import::person::Person;
use crate::model::id::RoleId;
use crate::model::message::message;
use crate::model::sites::filter::FilterSource;
use crate::model::sites::role::{Power, Role, check_name, name_key};
use crate::service::Result;
use crate::service::admin::roles;

impl Job<'_> {
    /// Returns, by name, the ids of the roles that their holders keep as grants.
    pub(super) async fn import_club_roles(
        &mut self,
        people: &[Person],
    ) -> Result<HashMap<String, RoleId>> {
        let unplaced = std::mem::take(&mut self.unplaced_roles);
        let verified = people.iter().filter(|person| person.is_verified);
        let held = verified.flat_map(|person| &person.roles);
        let names: BTreeSet<&String> = held.chain(unplaced.keys()).collect();

        let mut grantable = HashMap::new();
        for name in names {
            let filter = unplaced.get(name).map(|role| role.filter.clone()).unwrap_or_default();
            if let Some(id) = self.import_club_role(name, filter).await? {
                grantable.insert(name.clone(), id);
            }
        }
        Ok(grantable)
    }

    /// Returns the role's id if its holders are to be granted it. `filter` is the one in the
    /// source.
    async fn import_club_role(
        &mut self,
        name: &str,
        filter: FilterSource,
    ) -> Result<Option<RoleId>> {
        let key = name_key(name);
        let ours = self.role_index.role_named(name).ok();

        if let Some(ours) = ours {
            let is_from_site_or_pattern =
                self.club_names_of_sites.contains(&key) || !filter.is_empty();
            if ours.power != Power::None && is_from_site_or_pattern {
                let reason = message!(
                    "It carries power here, but is a site's role or a pattern there. Grant it by hand to those who should have it."
                );
                self.report.skip(role_record(name), reason);
                return Ok(None);
            }
            // Grants carry power, so a name that only looks like ours gives none.
            if ours.name == name && self.role_index.is_club_role(name) {
                return Ok(self.use_existing_role(ours, &filter));
            }
        }

        if self.settled_names.contains(&key) {
            return Ok(None);
        }
        if ours.is_some() {
            self.report.skip(role_record(name), message!("Another role has this name."));
            return Ok(None);
        }
        self.create_club_role(name, filter).await
    }

    /// Returns the role's id, unless its holders in the source get it here without a grant.
    fn use_existing_role(&mut self, ours: &Role, filter: &FilterSource) -> Option<RoleId> {
        let had_filter = !filter.is_empty();
        let has_same_filter = had_filter && *filter == ours.filter;
        if had_filter && !has_same_filter {
            let note = message!(
                "It exists here, so its filter is not taken over. Its holders are granted it."
            );
            self.report.note(role_record(&ours.name), note);
        }
        if ours.everyone || has_same_filter {
            return None;
        }
        Some(ours.id.clone())
    }

    /// Returns the new role's id, unless it has a filter and so needs no grants.
    async fn create_club_role(
        &mut self,
        name: &str,
        filter: FilterSource,
    ) -> Result<Option<RoleId>> {
        if let Err(cause) = check_name(name) {
            self.report.skip(role_record(name), cause);
            return Ok(None);
        }
        self.settled_names.insert(name_key(name));
        self.report.note(role_record(name), message!("It becomes a club role with no power."));

        let id = self.app.new_id().into();
        let role = Role { id, name: name.to_owned(), filter, ..Role::default() };
        if !self.options.dry_run {
            roles::put(self.app, &role).await?;
        }
        Ok(role.filter.is_empty().then_some(role.id))
    }
}
