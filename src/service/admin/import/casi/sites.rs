//! Imports CASI's sites, each with its owner, its secret and its own roles.

use serde_json::Value;

use super::{Job, role_record};
use crate::crypto::secret;
use crate::model::admin::import::casi::{self, text, texts};
use crate::model::admin::import::person::Person;
use crate::model::base::audit_action::Action;
use crate::model::id::{SiteId, UserId};
use crate::model::message::{Message, message};
use crate::model::problems::{is_plain_name, one_line};
use crate::model::sites::filter::FilterSource;
use crate::model::sites::role::{Role, check_name, name_key};
use crate::model::sites::{self, MAX_DESCRIPTION_CHARS, MAX_ROLES, Site};
use crate::service::{Result, users};
use crate::store::StoreError;

/// How a site of the source lists a role.
#[derive(Clone, Copy, PartialEq)]
enum Listed {
    /// As its `default_role`, which every user holds.
    AsDefault,
    AsCustom,
}

impl Job<'_> {
    /// A site that cannot be imported is no error. The report says why it was skipped.
    pub(super) async fn import_site(&mut self, document: &Value, people: &[Person]) -> Result<()> {
        let id = site_id(document);
        // Even a site that is left out claims its roles, so that they do not become club roles.
        let roles = self.claim_roles(&id, document);
        if self.role_index.site(&id).is_some() {
            return Ok(());
        }

        let domain = text(&document["domain"]);
        let record_as_typed = format!("client {domain:.254}");
        let host = match self.claim_host(&domain) {
            Ok(host) => host,
            Err(cause) => {
                self.report.skip(record_as_typed, cause);
                return Ok(());
            }
        };

        let record = format!("client {host}");
        let owner = self.owner(document, people).await?;
        if owner.is_none() {
            let note =
                message!("Its owner is not imported. Transfer it to someone in the console.");
            self.report.note(&record, note);
        }
        let site = Site {
            id,
            host,
            description: description(document),
            owners: owner.into_iter().collect(),
            secret_hash: self.claim_secret(document, &record),
            roles,
            created_at: self.app.now(),
            ..Site::default()
        };
        if self.options.dry_run {
            return Ok(());
        }

        match self.app.store.insert(&site).await {
            Ok(()) => {
                self.app.role_index.invalidate();
                self.admin.did(self.app, Action::SiteImported, None, &site.host).await;
            }
            Err(clash @ StoreError::Duplicate(_)) => {
                self.report.skip(record_as_typed, message!("{clash}", clash));
            }
            Err(other) => return Err(other.into()),
        }
        Ok(())
    }

    /// Returns the host for what was typed as the site's domain, unless another site has it.
    fn claim_host(&mut self, domain: &str) -> std::result::Result<String, Message> {
        let host = sites::host_for(casi::host(domain), &self.app.settings.home)?;
        if self.role_index.at_host(&host).is_some() || self.hosts.contains(&host) {
            return Err(message!("{host} is registered already.", host));
        }
        self.hosts.insert(host.clone());
        Ok(host)
    }

    /// Returns the hash of the site's secret. If it has none, or the same as another site, it gets
    /// one that nobody knows.
    fn claim_secret(&mut self, document: &Value, record: &str) -> String {
        let secret = text(&document["access_token"]);
        let hash = secret::hash(&secret);
        let is_taken =
            self.role_index.with_secret(&hash).is_some() || self.secret_hashes.contains(&hash);
        if secret.is_empty() || is_taken {
            let note = message!(
                "It has no secret of its own. Its owner must rotate the secret to get one."
            );
            self.report.note(record, note);
            return secret::hash(&secret::generate());
        }
        self.secret_hashes.insert(hash.clone());
        hash
    }

    /// Returns the id that the site's owner has here, if they are among the verified users.
    async fn owner(&self, document: &Value, people: &[Person]) -> Result<Option<UserId>> {
        let id = text(&document["owner"]);
        let is_owner = |person: &&Person| person.is_verified && person.candidate.user.id == *id;
        let Some(person) = people.iter().find(is_owner) else { return Ok(None) };
        let owner = &person.candidate.user;

        // If the address has an account here already, the user is skipped. That account is the same
        // person's, so it gets the site.
        match users::by_email(self.app, &owner.emails[0]).await? {
            Some(existing) => Ok(Some(existing.id)),
            None => Ok(Some(owner.id.clone())),
        }
    }

    /// Returns the site's own roles, with its default role first.
    fn claim_roles(&mut self, site_id: &SiteId, document: &Value) -> Vec<Role> {
        // A site lists a role either by its id or by its name.
        let name_of = |listed: String| self.role_names.get(&listed).cloned().unwrap_or(listed);
        let default = text(&document["default_role"]);
        let default = if default.is_empty() { None } else { Some(name_of(default)) };
        let custom = texts(&document["custom_roles"]).into_iter().map(name_of);
        let names: Vec<String> = default.iter().cloned().chain(custom).take(MAX_ROLES).collect();

        let mut roles = Vec::new();
        for name in names {
            let is_default = default.as_ref() == Some(&name);
            let listed = if is_default { Listed::AsDefault } else { Listed::AsCustom };
            match self.claim_role(site_id, &name, listed) {
                Ok(Some(role)) => roles.push(role),
                Ok(None) => {}
                Err(cause) => self.report.skip(role_record(&name), cause),
            }
        }
        roles
    }

    /// Returns `None` if the role is left out and there is nothing to report.
    fn claim_role(
        &mut self,
        site_id: &SiteId,
        name: &str,
        listed: Listed,
    ) -> std::result::Result<Option<Role>, Message> {
        if self.role_index.is_club_role(name) {
            // A site's owner chose this name there, and must not gain power by it here.
            self.club_names_of_sites.insert(name_key(name));
            return Ok(None);
        }

        let in_source = self.unplaced_roles.remove(name);
        let is_first = self.settled_names.insert(name_key(name));
        check_name(name)?;
        if !is_first && in_source.is_none() {
            return Ok(None);
        }
        if !is_first || self.is_role_of_another_site(site_id, name) {
            return Err(message!("Another role has this name."));
        }

        let filter = match (listed, in_source) {
            (Listed::AsDefault, _) => FilterSource::new(),
            (Listed::AsCustom, Some(role)) => role.filter,
            (Listed::AsCustom, None) => {
                return Err(message!("A client names it, but it is not among the roles."));
            }
        };
        if filter.is_empty() && listed == Listed::AsCustom {
            let note = message!("It has no conditions, so every user holds it, as in CASI.");
            self.report.note(role_record(name), note);
        }
        Ok(Some(Role {
            id: self.app.new_id().into(),
            name: name.into(),
            everyone: filter.is_empty(),
            filter,
            ..Role::default()
        }))
    }

    fn is_role_of_another_site(&self, site_id: &SiteId, name: &str) -> bool {
        self.role_index.rules().any(|(rule, site)| {
            rule.role.name.eq_ignore_ascii_case(name) && site.is_some_and(|site| site.id != site_id)
        })
    }
}

/// A site keeps its id if that can be used here. Otherwise one is derived from its domain, so that
/// a second run finds the site again.
fn site_id(document: &Value) -> SiteId {
    let id = text(&document["_id"]);
    if is_plain_name(&id, 64) && id != Site::CLUB_ROLES_ID {
        return id.into();
    }
    let domain_hash = secret::hash(&text(&document["domain"]));
    domain_hash[..24].into()
}

fn description(document: &Value) -> String {
    let cut: String = text(&document["description"]).chars().take(MAX_DESCRIPTION_CHARS).collect();
    one_line(&cut, MAX_DESCRIPTION_CHARS).unwrap_or_default()
}
