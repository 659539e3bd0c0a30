//! Takes over a Keycloak realm: its roles and groups first, then its users.
//!
//! Start with `run`. `source` finds the files, `club_roles` makes the roles, and `accounts` decides
//! what each user gets.

mod accounts;
mod club_roles;
mod source;

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use anyhow::ensure;

use super::unverified::Waiting;
use super::{Progress, record, store_all, vet};
use crate::crypto::secret;
use crate::model::admin::import::keycloak::people::{self, People};
use crate::model::admin::import::keycloak::roles::{Roles, SourceRole};
use crate::model::admin::import::keycloak::{Realm, SteadyIds, WHOLE_REALM, listed};
use crate::model::admin::import::person::note_admins;
use crate::model::admin::import::{Options, Report};
use crate::model::base::role_index::RoleIndex;
use crate::model::id::RoleId;
use crate::model::message::message;
use crate::model::switch::Switch;
use crate::service::base::admin::{Admin, Operator};
use crate::service::base::role_index;
use crate::service::{App, Result, users};

#[derive(clap::Args)]
pub struct Export {
    /// The file or folder that `kc.sh export` wrote
    pub source: PathBuf,
    /// Which realm, if the export has several
    #[arg(long)]
    realm: Option<String>,
    /// Vouch for the addresses that Keycloak never verified; only if admins entered them all
    #[arg(long)]
    trust_addresses: bool,
}

pub async fn run(
    app: &App,
    operator: &Operator,
    export: &Export,
    dry_run: Switch,
    progress: Progress<'_>,
) -> anyhow::Result<Report> {
    let mut report = Report::default();
    let realm = source::read(&export.source, export.realm.as_deref(), &mut report)?;
    ensure!(
        !(export.trust_addresses && realm.lets_anyone_register()),
        "anyone could register in this realm under any address, or the file does not say, so --trust-addresses is not safe"
    );
    realm.report_left_out(&mut report);
    let ids = SteadyIds { hash: secret::hash };
    let mut roles = Roles::of(&realm, ids);
    let mut people = people::read(&realm, &mut roles, ids, app.now(), &mut report)
        .map_err(|cause| source::wrong_file(&export.source, &cause))?;

    let role_index = role_index::current(app).await?;
    let waiting = Waiting::of(app, &format!("keycloak {}", realm.name)).await?;
    let mut job = Job {
        app,
        admin: operator.as_admin(),
        role_index: &role_index,
        options: Options { dry_run: dry_run.is_on(), ..Options::default() },
        report,
        is_first_run: !waiting.had_any(),
        new_roles: 0,
        waiting,
    };
    job.pass_over_members(&mut people).await?;
    job.keep_authenticators(&mut people)?;
    job.vet_attributes(&mut people);
    if export.trust_addresses {
        job.trust_addresses(&mut people);
    }

    job.report_roles(&realm, &mut roles);
    let wanted = job.wanted_roles(&roles, &people).await?;
    let grantable = job.import_roles(wanted).await?;
    job.import_people(&realm, people, &grantable, progress).await?;
    Ok(job.report)
}

/// One run of the import, and what it has done so far.
struct Job<'a> {
    app: &'a App,
    admin: Admin,
    /// Our sites and roles as they were before the import.
    role_index: &'a RoleIndex,
    options: Options,
    report: Report,
    /// False if an earlier run got as far as the users, and so made all the roles.
    is_first_run: bool,
    new_roles: usize,
    /// The accounts that wait for their address to be verified.
    waiting: Waiting,
}

impl Job<'_> {
    fn report_roles(&mut self, realm: &Realm, roles: &mut Roles) {
        for path in &roles.ambiguous {
            let reason =
                message!("Two groups have this path, so their members cannot be told apart.");
            self.report.skip(format!("group /{path:.255}"), reason);
        }

        let keys = roles.defaults(realm);
        let defaults: Vec<String> = roles
            .all()
            .into_iter()
            .filter(|role| keys.contains(&role.key))
            .map(|role| role.name)
            .collect();
        if !defaults.is_empty() {
            let note = message!(
                "Those who had the default roles and groups keep them, but new users do not get them here: {names}.",
                names = listed(&defaults)
            );
            self.report.note(WHOLE_REALM, note);
        }
    }

    /// A later run takes only the roles that someone new holds, so that a deleted one stays deleted.
    async fn wanted_roles(&mut self, roles: &Roles, people: &People) -> Result<Vec<SourceRole>> {
        let mut needed = HashSet::new();
        for person in &people.all {
            let user = &person.candidate.user;
            if users::is_or_was(self.app, &user.id).await? {
                self.is_first_run = false;
                continue;
            }
            let is_waiting = self.waiting.had(&self.signup_id(&person.candidate, &people.extras));
            let starts_waiting = !is_waiting && user.password_hash.is_some() && !user.disabled;
            let is_new = person.is_verified || starts_waiting;
            if is_new && users::by_email(self.app, &user.emails[0]).await?.is_none() {
                needed.extend(&person.roles);
            }
        }
        Ok(roles
            .all()
            .into_iter()
            .filter(|role| self.is_first_run || needed.contains(&role.key))
            .collect())
    }

    async fn import_people(
        &mut self,
        realm: &Realm,
        people: People,
        grantable: &HashMap<String, RoleId>,
        progress: Progress<'_>,
    ) -> Result<()> {
        let (app, options) = (self.app, self.options);
        let mut accounts = Vec::new();
        let mut unverified = Vec::new();
        for person in people.all {
            // Someone who has verified their address here since counts as unchanged.
            if person.is_verified || users::is_or_was(app, &person.candidate.user.id).await? {
                accounts.push(person.with_grants(grantable));
            } else {
                unverified.push(person.with_grants(grantable));
            }
        }
        for candidates in [&mut accounts, &mut unverified] {
            vet(candidates, &mut self.report);
            self.avoid_reserved_names(realm, &people.extras, candidates);
        }
        note_admins(&accounts, self.role_index, app.now(), &mut self.report);

        // These go first, so that a run which is cut short leaves no old password working.
        for candidate in unverified {
            self.keep_ready(candidate, &people.extras).await?;
        }
        self.waiting.save(app, &self.admin, "Keycloak", options, &mut self.report).await?;

        store_all(app, &self.admin.author(), &accounts, options, &mut self.report, progress)
            .await?;
        record(app, &self.admin, "Keycloak", options, &self.report).await;
        Ok(())
    }
}
