//! Users who never verified their address on the old server. Such an address reserves nothing here,
//! so they get a registration and no account.
//!
//! A registration's id is `import:SOURCE:USER_ID:FINGERPRINT`. So the same export adds no second one,
//! and a changed user gets a new one, which no link that was mailed for the old one opens.

use std::collections::{BTreeMap, HashSet};

use crate::crypto::secret;
use crate::model::admin::import::{Options, Report};
use crate::model::base::audit_action::Action;
use crate::model::base::one_time_secret::Signup;
use crate::model::email::Email;
use crate::model::id::UserId;
use crate::model::message::message;
use crate::model::sites::role::Power;
use crate::model::time::DAY;
use crate::model::users::Profile;
use crate::service::base::admin::Admin;
use crate::service::base::role_index;
use crate::service::{App, Result, users};
use crate::store::records::CLAIMED_EMAIL;

/// How long they can still verify it here.
pub(super) const DAYS_TO_VERIFY: u32 = 90;

/// Returns the user whom an import made this registration for, if one did.
fn user_id(signup_id: &str) -> Option<UserId> {
    signup_id.strip_prefix("import:")?.split(':').nth(1).map(UserId::from)
}

pub(super) fn signup(
    app: &App,
    id: String,
    email: Email,
    profile: Profile,
    password_hash: String,
) -> Signup {
    Signup {
        id,
        email,
        profile,
        password_hash,
        // No browser began this registration, so none may match.
        browser: secret::hash(&secret::generate()),
        service_url: String::new(),
        imported: None,
        expires_at: app.now() + DAYS_TO_VERIFY * DAY,
    }
}

/// The registrations of one source. Its latest export decides who waits, and with what.
pub(super) struct Waiting {
    start_of_ids: String,
    /// The addresses of those that earlier runs made, by their ids.
    earlier: BTreeMap<String, Email>,
    /// Those that this export calls for, each after its name in the report.
    wanted: Vec<(String, Signup)>,
}

impl Waiting {
    pub async fn of(app: &App, source: &str) -> Result<Self> {
        let start_of_ids = format!("import:{:.12}:", secret::hash(source));
        let mut earlier = BTreeMap::new();
        let mut all = app.store.scan::<Signup>(None);
        while let Some(signup) = all.next().await? {
            if signup.id.starts_with(&start_of_ids) {
                earlier.insert(signup.id, signup.email);
            }
        }
        Ok(Self { start_of_ids, earlier, wanted: Vec::new() })
    }

    pub fn id(&self, user_id: &UserId, fingerprint: &str) -> String {
        format!("{}{user_id}:{fingerprint:.24}", self.start_of_ids)
    }

    pub fn had_any(&self) -> bool {
        !self.earlier.is_empty()
    }

    pub fn had(&self, id: &str) -> bool {
        self.earlier.contains_key(id)
    }

    /// Counts a registration whose id has another form as one of this source's.
    pub fn adopt(&mut self, signup: Signup) {
        self.earlier.insert(signup.id, signup.email);
    }

    pub fn want(&mut self, record: String, signup: Signup) {
        self.wanted.push((record, signup));
    }

    /// Drops the earlier registrations that are not wanted, and then adds the new ones. `source`
    /// names the import in the audit log.
    pub async fn save(
        &self,
        app: &App,
        admin: &Admin,
        source: &str,
        options: Options,
        report: &mut Report,
    ) -> Result<()> {
        self.note_admins(app, report).await?;

        let wanted: HashSet<&String> = self.wanted.iter().map(|(_, signup)| &signup.id).collect();
        let mut dropped = 0;
        for (id, email) in self.earlier.iter().filter(|(id, _)| !wanted.contains(id)) {
            let note = message!(
                "What an earlier import kept for it is dropped, since its user has changed or is not in this export."
            );
            report.note(format!("address {email}"), note);
            if !options.dry_run && app.store.take::<Signup>(id).await?.is_some() {
                dropped += 1;
            }
        }
        let mut added = 0;
        for (_, signup) in &self.wanted {
            if !options.dry_run && app.store.ensure(signup).await? {
                added += 1;
            }
        }

        if added + dropped > 0 {
            let detail = format!("{source}: {added} to verify their address, {dropped} dropped");
            admin.did(app, Action::UsersImported, None, &detail).await;
        }
        Ok(())
    }

    async fn note_admins(&self, app: &App, report: &mut Report) -> Result<()> {
        let role_index = role_index::current(app).await?;
        for (record, signup) in &self.wanted {
            let newcomer = users::draft(Some(&signup.email), signup.profile.clone());
            let user = signup.imported.as_deref().unwrap_or(&newcomer);
            if role_index.power(user, app.now()) == Power::Admin {
                let note = message!(
                    "{name} becomes an administrator once the address is verified.",
                    name = user.name()
                );
                report.note(record, note);
            }
        }
        Ok(())
    }
}

/// Returns the id of each registration that an import made for this address, and that of its user.
async fn of_address(app: &App, address: &str) -> Result<Vec<(String, UserId)>> {
    let Ok(email) = Email::parse(address.trim()) else { return Ok(Vec::new()) };
    let signups: Vec<Signup> = app.store.find_all(CLAIMED_EMAIL, email.as_str()).await?;
    let ids = |signup: Signup| user_id(&signup.id).map(|user_id| (signup.id, user_id));
    Ok(signups.into_iter().filter_map(ids).collect())
}

pub(in crate::service::admin) async fn is_waiting(app: &App, address: &str) -> Result<bool> {
    Ok(!of_address(app, address).await?.is_empty())
}

/// Deletes whoever waits at this address, so that no later import brings them back. Says whether
/// anyone did.
pub(in crate::service::admin) async fn delete(
    app: &App,
    admin: &Admin,
    address: &str,
) -> Result<bool> {
    let waiting = of_address(app, address).await?;
    for (signup_id, user_id) in &waiting {
        // An account that has this id, with another address, is not the one meant.
        if users::by_any_id(app, user_id).await?.is_none() {
            users::mark_deleted(app, user_id).await?;
        }
        app.store.take::<Signup>(signup_id).await?;
        admin.did(app, Action::UserDeleted, None, "imported, and not verified yet").await;
    }
    Ok(!waiting.is_empty())
}
