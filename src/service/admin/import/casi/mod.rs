//! Takes over a CASI database: its sites and roles first, then its users.
//!
//! Start with `run`. `source` reads the collections, `sites` imports each site with its own roles,
//! and `club_roles` imports the roles that are left. CASI calls a site a "client".

mod club_roles;
mod sites;
mod source;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use serde_json::Value;

use super::unverified::{self, DAYS_TO_VERIFY, Waiting};
use super::{DELETED_SINCE, Progress, record, store_all, vet};
use crate::crypto::{foreign, secret};
use crate::model::admin::import::casi::{self, text};
use crate::model::admin::import::person::note_admins;
use crate::model::admin::import::{Candidate, Options, Report};
use crate::model::base::one_time_secret::Signup;
use crate::model::base::role_index::RoleIndex;
use crate::model::message::message;
use crate::model::sites::role::{Role, name_key};
use crate::model::switch::Switch;
use crate::model::users::{Profile, User};
use crate::service::base::admin::{Admin, Operator};
use crate::service::base::role_index;
use crate::service::{App, Result, users};

/// `source` is a MongoDB URL or a folder.
pub async fn run(
    app: &App,
    operator: &Operator,
    source: &str,
    dry_run: Switch,
    progress: Progress<'_>,
) -> anyhow::Result<Report> {
    let options = Options { dry_run: dry_run.is_on(), ..Options::default() };
    let mut report = Report::default();
    let source = source::read(source, &mut report).await?;
    let people = casi::people(&source.users, &source.outside_accounts, &mut report);

    let role_index = role_index::current(app).await?;
    let mut job = Job {
        app,
        admin: operator.as_admin(),
        role_index: &role_index,
        options,
        report,
        role_names: HashMap::new(),
        unplaced_roles: BTreeMap::new(),
        settled_names: BTreeSet::new(),
        club_names_of_sites: BTreeSet::new(),
        hosts: BTreeSet::new(),
        secret_hashes: BTreeSet::new(),
    };
    job.read_roles(&source.roles);
    for document in &source.sites {
        job.import_site(document, &people).await?;
    }
    let grantable = job.import_club_roles(&people).await?;

    let (verified, unverified): (Vec<_>, Vec<_>) =
        people.into_iter().partition(|person| person.is_verified);
    let mut candidates: Vec<Candidate> =
        verified.into_iter().map(|person| person.with_grants(&grantable)).collect();
    note_admins(&candidates, &role_index, app.now(), &mut job.report);
    vet(&mut candidates, &mut job.report);

    let mut waiting = Waiting::of(app, "casi").await?;
    for person in unverified {
        job.import_unverified(person.candidate, &mut waiting).await?;
    }
    waiting.save(app, &job.admin, "CASI", options, &mut job.report).await?;

    store_all(app, &job.admin.author(), &candidates, options, &mut job.report, progress).await?;
    record(app, &job.admin, "CASI", options, &job.report).await;
    Ok(job.report)
}

/// Returns how the report names a role.
fn role_record(name: &str) -> String {
    format!("role {name:.64}")
}

/// One run of the import, and what it has seen so far.
struct Job<'a> {
    app: &'a App,
    admin: Admin,
    /// Our sites and roles as they were before the import.
    role_index: &'a RoleIndex,
    options: Options,
    report: Report,
    /// The names of the source's roles, by their ids there.
    role_names: HashMap<String, String>,
    /// The source's roles that no site has claimed yet, by name.
    unplaced_roles: BTreeMap<String, Role>,
    /// The keys of role names that are dealt with, and so make no new club role.
    settled_names: BTreeSet<String>,
    /// The keys of our club roles' names that a site of the source lists as its own.
    club_names_of_sites: BTreeSet<String>,
    /// The hosts of the sites that this run has taken.
    hosts: BTreeSet<String>,
    /// The hashes of those sites' secrets.
    secret_hashes: BTreeSet<String>,
}

impl Job<'_> {
    fn read_roles(&mut self, documents: &[Value]) {
        for document in documents {
            let name = text(&document["name"]);
            self.role_names.insert(text(&document["_id"]), name.clone());
            match casi::role(document) {
                Ok(role) => {
                    self.unplaced_roles.insert(name, role);
                }
                Err(cause) => {
                    self.report.skip(role_record(&name), cause);
                    self.settled_names.insert(name_key(&name));
                }
            }
        }
    }

    /// An unverified address reserves nothing here, so such a user gets a registration and no account.
    async fn import_unverified(
        &mut self,
        Candidate { record, user }: Candidate,
        waiting: &mut Waiting,
    ) -> Result<()> {
        let User { id, mut emails, firstname, lastname, password_hash, .. } = user;
        // Release 0.1.0 gave the registration the user's own id.
        let released = self.app.store.get::<Signup>(&id).await?;
        if let Some(released) = &released {
            waiting.adopt(released.clone());
        }
        if users::was_deleted(self.app, &id).await? {
            self.report.skip(record, DELETED_SINCE);
            return Ok(());
        }
        let password_hash = password_hash.and_then(|hash| foreign::import(&hash));
        let (Some(email), Some(password_hash)) = (emails.pop(), password_hash) else {
            self.report.skip(record, message!("It is not verified, and has no usable password."));
            return Ok(());
        };

        let reason = message!(
            "It is not verified, so it gets no account. For {days} days, its user can still verify the address and keep the password.",
            days = DAYS_TO_VERIFY
        );
        self.report.skip(&record, reason);
        if users::by_email(self.app, &email).await?.is_some() {
            return Ok(());
        }

        let profile = Profile { firstname, lastname, username: String::new() };
        let unchanged = released
            .filter(|signup| signup.email == email && signup.password_hash == password_hash);
        let id = waiting.id(&id, &secret::hash(&format!("{email} {password_hash}")));
        let signup = unverified::signup(self.app, id, email, profile, password_hash);
        waiting.want(record, unchanged.unwrap_or(signup));
        Ok(())
    }
}
