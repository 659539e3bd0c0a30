//! Makes a club role with no power of each realm role and group.

use std::collections::{HashMap, HashSet};

use super::Job;
use crate::model::admin::import::keycloak::role_names;
use crate::model::admin::import::keycloak::roles::SourceRole;
use crate::model::base::audit_action::Action;
use crate::model::club::role_details::Wording;
use crate::model::id::RoleId;
use crate::model::message::message;
use crate::model::sites::role::{Role, name_key};
use crate::model::sites::{MAX_ROLES, Site};
use crate::service::Result;
use crate::service::admin::roles;
use crate::service::club::role_details;
use crate::store::records::ROLE_NAME;

/// Begins the id of each role that this import makes, so that no later run takes it for another's.
const ID_START: &str = "keycloak-";

/// The rest of the id is random, since a role that was deleted must not come back with its old id.
fn start_of_id(source: &SourceRole) -> String {
    format!("{ID_START}{}-", source.key)
}

impl Job<'_> {
    /// Returns, by their keys, the ids of the roles that holders are to be granted.
    pub(super) async fn import_roles(
        &mut self,
        mut sources: Vec<SourceRole>,
    ) -> Result<HashMap<String, RoleId>> {
        // A name that needs no change has the first claim to it.
        sources.sort_by_cached_key(|source| role_names::closest(source) != source.name);

        let mut grantable = HashMap::new();
        let mut given_names = HashSet::new();
        for source in sources {
            if let Some(role) = self.import_role(&source, &given_names).await? {
                given_names.insert(name_key(&role.name));
                grantable.insert(source.key, role.id);
            }
        }
        Ok(grantable)
    }

    /// `given_names` has the keys of the names that other roles of the realm have got.
    async fn import_role(
        &mut self,
        source: &SourceRole,
        given_names: &HashSet<String>,
    ) -> Result<Option<Role>> {
        let start = start_of_id(source);
        if let Some(earlier) = self.role_index.club_roles().find(|role| role.id.starts_with(&start))
        {
            if self.role_index.empowers(earlier) {
                let reason = message!(
                    "The club role {name} has got power since it was imported, so nobody new is granted it.",
                    name = earlier.name
                );
                self.report.skip(source.record(), reason);
                return Ok(None);
            }
            if self.is_first_run && self.role_index.details(&earlier.id).is_none() {
                self.describe(earlier, source).await?;
            }
            return Ok(Some(earlier.clone()));
        }

        if let Some(ours) = self.namesake(source)
            && !given_names.contains(&name_key(&ours.name))
        {
            let note = message!(
                "A club role of this name exists, with no power. Its holders are granted that."
            );
            self.report.note(source.record(), note);
            return Ok(Some(ours));
        }
        self.create_role(source, given_names).await
    }

    /// Returns the club's own role of exactly this name, if it is only granted and gives no power.
    fn namesake(&self, source: &SourceRole) -> Option<Role> {
        let ours = self.role_index.club_roles().find(|role| role.name == source.name)?;
        let is_plain = ours.is_granted_only() && !self.role_index.empowers(ours);
        (is_plain && !ours.id.starts_with(ID_START)).then(|| ours.clone())
    }

    async fn create_role(
        &mut self,
        source: &SourceRole,
        given_names: &HashSet<String>,
    ) -> Result<Option<Role>> {
        if self.role_index.club_roles().count() + self.new_roles >= MAX_ROLES {
            let reason = message!("There are at most {max} club roles.", max = MAX_ROLES);
            self.report.skip(source.record(), reason);
            return Ok(None);
        }
        let Some(name) = self.free_name(source, given_names).await? else {
            self.report.skip(source.record(), message!("Another role has this name."));
            return Ok(None);
        };

        let note = if name == role_names::closest(source) {
            message!("It becomes the club role {name}, with no power.", name)
        } else {
            message!(
                "Its name is taken or cannot be used here, so it becomes the club role {name}, with no power.",
                name
            )
        };
        self.report.note(source.record(), note);
        self.new_roles += 1;

        let id = format!("{}{}", start_of_id(source), self.app.new_id()).into();
        let role = Role { id, name, ..Role::default() };
        if !self.options.dry_run {
            roles::put(self.app, &role).await?;
            let detail = format!("{}, power none, filter {{}}", role.name);
            self.admin.did(self.app, Action::RoleSaved, None, &detail).await;
        }
        self.describe(&role, source).await?;
        Ok(Some(role))
    }

    async fn free_name(
        &self,
        source: &SourceRole,
        given_names: &HashSet<String>,
    ) -> Result<Option<String>> {
        for name in role_names::choices(source) {
            let key = name_key(&name);
            // This also finds a name that a site's role had before, which the site may still check.
            let holder = self.app.store.find_one::<Site>(ROLE_NAME, &key).await?;
            let is_a_sites = holder.is_some_and(|site| site.id != Site::CLUB_ROLES_ID);
            if !is_a_sites && !self.role_index.is_reserved(&name) && !given_names.contains(&key) {
                return Ok(Some(name));
            }
        }
        Ok(None)
    }

    /// Keeps the role's description, and as its title a name that we had to change.
    async fn describe(&self, role: &Role, source: &SourceRole) -> Result<()> {
        let title = if role.name == source.name {
            None
        } else if role.name == role_names::closest(source) {
            Some(format!("{:.80}", source.name))
        } else {
            // Or pages would show two roles of one name.
            Some(format!("{:.69} (Keycloak)", source.name))
        };
        let description =
            Some(format!("{:.300}", source.description)).filter(|text| !text.is_empty());

        if !self.options.dry_run
            && let Ok(wording) = Wording::checked(title, description)
        {
            role_details::describe(self.app, self.admin.agent.clone(), role, &wording).await?;
        }
        Ok(())
    }
}
