//! Takes over a CASI database: its clients and roles first, then its users.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;

use anyhow::{Context, anyhow, ensure};
use serde_json::Value;

use super::{Progress, record, store_all, vet};
use crate::crypto::{foreign, secret};
use crate::model::admin::import::casi::{self, COLLECTIONS, Person, text, texts};
use crate::model::admin::import::{Candidate, Options, Report, text};
use crate::model::base::audit_action::Action;
use crate::model::base::one_time_secret::Signup;
use crate::model::base::role_index::RoleIndex;
use crate::model::id::{RoleId, SiteId};
use crate::model::problems::{is_plain_name, one_line};
use crate::model::sites::role::{Power, Role, check_name, name_key};
use crate::model::sites::{self, MAX_DESCRIPTION_CHARS, MAX_ROLES, Site};
use crate::model::time::DAY;
use crate::model::users::{Profile, User};
use crate::service::admin::roles;
use crate::service::base::admin::{Admin, Operator};
use crate::service::base::role_index;
use crate::service::{App, Result, users};
use crate::store;

/// `source` is a MongoDB URL or a folder.
pub async fn run(
    app: &App,
    operator: &Operator,
    source: &str,
    dry_run: bool,
    progress: Progress<'_>,
) -> anyhow::Result<Report> {
    let mut report = Report::default();
    let [users, roles, sites, socials] = read(source, &mut report)
        .await?
        .try_into()
        .map_err(|_| anyhow!("a collection is missing"))?;
    ensure!(!users.is_empty(), "the source has no users");
    ensure!(
        !users.iter().any(|user| user.get("_keys").is_some()),
        "the source is a Lanyard database; use `lanyard backup`"
    );
    let people = casi::people(&users, &socials, &mut report);
    let role_index = role_index::current(app).await?;
    let mut job = Job {
        app,
        admin: operator.as_admin(),
        role_index: &role_index,
        dry_run,
        report,
        unplaced: BTreeMap::new(),
        placed: BTreeSet::new(),
        claimed: BTreeSet::new(),
    };
    job.read_roles(&roles);
    let names: HashMap<String, String> =
        roles.iter().map(|role| (text(&role["_id"]), text(&role["name"]))).collect();
    for document in &sites {
        if let Err(cause) = job.site(document, &names, &people).await? {
            job.report.skip(format!("client {:.254}", text(&document["domain"])), cause);
        }
    }
    let granted = job.club_roles(&people).await?;

    let (verified, unverified): (Vec<_>, Vec<_>) =
        people.into_iter().partition(|person| person.is_verified);
    let with_grants = |Person { mut candidate, roles, .. }| {
        roles
            .iter()
            .filter_map(|name| granted.get(name))
            .for_each(|id| candidate.user.grant(id, None));
        candidate
    };
    let mut candidates: Vec<Candidate> = verified.into_iter().map(with_grants).collect();
    for Candidate { record, user } in candidates
        .iter()
        .filter(|candidate| role_index.power(&candidate.user, app.now()) == Power::Admin)
    {
        job.report.note(record, format!("{} is an administrator.", user.name()));
    }
    let options = Options { dry_run, ..Options::default() };
    vet(&mut candidates, &mut job.report);
    store_all(app, &candidates, options, &mut job.report, progress).await?;
    for person in unverified {
        job.registration(person.candidate).await?;
    }
    record(app, &operator.as_admin(), "CASI", options, &job.report).await;
    Ok(job.report)
}

async fn read(source: &str, report: &mut Report) -> anyhow::Result<Vec<Vec<Value>>> {
    if source.starts_with("mongodb://") || source.starts_with("mongodb+srv://") {
        return store::read_foreign(source, &COLLECTIONS)
            .await
            .context("cannot read the source database");
    }
    let mut collections = Vec::new();
    for name in COLLECTIONS {
        let found = ["json", "jsonl", "ndjson"]
            .iter()
            .map(|ending| Path::new(source).join(format!("{name}.{ending}")))
            .find(|path| path.exists());
        ensure!(
            found.is_some() || name != "users",
            "the source is neither a mongodb:// URL nor a folder with users.json"
        );
        let Some(path) = found else {
            report.note(
                format!("{name}.json"),
                "There is no such file, so none of these are imported.",
            );
            collections.push(Vec::new());
            continue;
        };
        let (file, bytes) = (
            format!("{name}.json"),
            std::fs::read(&path).with_context(|| format!("cannot read {}", path.display()))?,
        );
        let text = text::decode(&bytes, "", report).map_err(|cause| anyhow!("{file}: {cause}"))?;
        collections.push(casi::documents(&text, &file, report).map_err(anyhow::Error::msg)?);
    }
    Ok(collections)
}

struct Job<'a> {
    app: &'a App,
    admin: Admin,
    role_index: &'a RoleIndex,
    dry_run: bool,
    report: Report,
    /// The source's roles that no client has claimed yet, by name.
    unplaced: BTreeMap<String, Role>,
    /// The keys of names that are dealt with, and so are no grants.
    placed: BTreeSet<String>,
    /// The keys of universal names that a client lists as its own.
    claimed: BTreeSet<String>,
}

impl Job<'_> {
    fn read_roles(&mut self, documents: &[Value]) {
        for document in documents {
            let name = text(&document["name"]);
            match casi::role(document) {
                Ok(role) => drop(self.unplaced.insert(name, role)),
                Err(cause) => {
                    self.report.skip(format!("role {name:.64}"), cause);
                    self.placed.insert(name_key(&name));
                }
            }
        }
    }

    /// The inner error says why it is skipped.
    async fn site(
        &mut self,
        document: &Value,
        names: &HashMap<String, String>,
        people: &[Person],
    ) -> Result<std::result::Result<(), String>> {
        let name = |reference: String| names.get(&reference).cloned().unwrap_or(reference);
        let default =
            Some(text(&document["default_role"])).filter(|name| !name.is_empty()).map(name);
        let host = sites::host_for(casi::host(&text(&document["domain"])), &self.app.settings.home);
        let id = Some(text(&document["_id"]))
            .filter(|id| is_plain_name(id, 64) && id != Site::CLUB_ROLES_ID);
        let id = SiteId::from(
            id.unwrap_or_else(|| secret::hash(&text(&document["domain"]))[..24].to_owned()),
        );
        let mut roles = Vec::new();
        for name in default
            .iter()
            .cloned()
            .chain(texts(&document["custom_roles"]).into_iter().map(name))
            .take(MAX_ROLES)
        {
            roles.extend(self.site_role(&id, &name, default.as_ref() == Some(&name)));
        }
        let host = match host {
            _ if self.role_index.site(&id).is_some() => return Ok(Ok(())),
            Ok(host)
                if self.role_index.at_host(&host).is_none()
                    && self.placed.insert(format!("//{host}")) =>
            {
                host
            }
            Ok(host) => return Ok(Err(format!("{host} is registered already."))),
            Err(cause) => return Ok(Err(cause)),
        };
        let record = format!("client {host}");
        let owner = people
            .iter()
            .filter(|person| person.is_verified)
            .map(|person| &person.candidate.user)
            .find(|user| user.id == text(&document["owner"]).as_str());
        let owners = match owner {
            // If the address has an account here already, the user is skipped, and that account is the same person's.
            Some(user) => vec![
                users::by_email(self.app, &user.emails[0])
                    .await?
                    .map_or(user.id.clone(), |existing| existing.id),
            ],
            None => Vec::new(),
        };
        if owners.is_empty() {
            self.report
                .note(&record, "Its owner is not imported. Transfer it to someone in the console.");
        }
        let mut secret = text(&document["access_token"]);
        if secret.is_empty()
            || self.role_index.with_secret(&secret::hash(&secret)).is_some()
            || !self.placed.insert(secret::hash(&secret))
        {
            self.report.note(
                &record,
                "It has no secret of its own. Its owner must rotate the secret to get one.",
            );
            secret = secret::generate();
        }
        let description: String =
            text(&document["description"]).chars().take(MAX_DESCRIPTION_CHARS).collect();
        let description = one_line(&description, MAX_DESCRIPTION_CHARS).unwrap_or_default();
        let site = Site {
            id,
            host,
            description,
            owners,
            secret_hash: secret::hash(&secret),
            roles,
            created_at: self.app.now(),
            ..Site::default()
        };
        if !self.dry_run {
            match self.app.store.insert(&site).await {
                Err(clash @ store::StoreError::Duplicate(_)) => return Ok(Err(clash.to_string())),
                other => other?,
            }
            self.app.role_index.invalidate();
            self.admin.did(self.app, Action::SiteImported, None, &site.host).await;
        }
        Ok(Ok(()))
    }

    fn site_role(&mut self, site_id: &SiteId, name: &str, is_default: bool) -> Option<Role> {
        if self.role_index.is_club_role(name) {
            // A site's owner chose this name there, and must not gain power by it here.
            self.claimed.insert(name_key(name));
            return None;
        }
        let (record, source) = (format!("role {name:.64}"), self.unplaced.remove(name));
        let is_first = self.placed.insert(name_key(name));
        let is_elsewhere = self.role_index.rules().any(|(rule, site)| {
            rule.role.name.eq_ignore_ascii_case(name) && site.is_some_and(|c| c.id != site_id)
        });
        let filter = match (check_name(name), source) {
            (Ok(()), None) if !is_first => return None,
            (Ok(()), _) if !is_first || is_elsewhere => Err("Another role has this name.".into()),
            (Ok(()), _) if is_default => Ok(Default::default()),
            (Ok(()), Some(role)) => Ok(role.filter),
            (Ok(()), None) => Err("A client names it, but it is not among the roles.".into()),
            (Err(cause), _) => Err(cause),
        };
        let filter = filter.map_err(|cause| self.report.skip(&record, cause)).ok()?;
        if filter.is_empty() && !is_default {
            self.report.note(record, "It has no conditions, so every user holds it, as in CASI.");
        }
        Some(Role {
            id: self.app.new_id().into(),
            name: name.into(),
            everyone: filter.is_empty(),
            filter,
            ..Role::default()
        })
    }

    /// What belongs to no client becomes universal, with no power. Gives the ids of those that
    /// users keep as grants, by name.
    async fn club_roles(&mut self, people: &[Person]) -> Result<HashMap<String, RoleId>> {
        let held: BTreeSet<&String> = people
            .iter()
            .filter(|person| person.is_verified)
            .flat_map(|person| &person.roles)
            .collect();
        let (mut granted, sources) = (HashMap::new(), std::mem::take(&mut self.unplaced));
        for name in held.into_iter().chain(sources.keys()).collect::<BTreeSet<_>>() {
            let (record, id) = (format!("role {name:.64}"), name_key(name));
            let filter = sources.get(name).map(|role| role.filter.clone()).unwrap_or_default();
            let role = match self.role_index.role_named(name) {
                Ok(ours)
                    if ours.power != Power::None
                        && (self.claimed.contains(&id) || !filter.is_empty()) =>
                {
                    self.report.skip(record, "It carries power here, but is a site's role or a pattern there. Grant it by hand to those who should have it.");
                    continue;
                }
                // Grants carry power, so a name that only looks like ours gives none.
                Ok(ours) if ours.name == *name && self.role_index.is_club_role(name) => {
                    if !filter.is_empty() && filter != ours.filter {
                        self.report.note(record, "It exists here, so its filter is not taken over. Its holders are granted it.");
                    }
                    Role {
                        filter: if filter == ours.filter { filter } else { Default::default() },
                        ..ours.clone()
                    }
                }
                _ if self.placed.contains(&id) => continue,
                Ok(_) => {
                    self.report.skip(record, "Another role has this name.");
                    continue;
                }
                Err(_) => {
                    if let Err(cause) = check_name(name) {
                        self.report.skip(record, cause);
                        continue;
                    }
                    self.placed.insert(id);
                    self.report.note(record, "It becomes a universal role with no power.");
                    let role = Role {
                        id: self.app.new_id().into(),
                        name: name.clone(),
                        filter,
                        ..Role::default()
                    };
                    if !self.dry_run {
                        roles::put(self.app, &role).await?;
                    }
                    role
                }
            };
            if !role.everyone && role.filter.is_empty() {
                granted.insert(name.clone(), role.id);
            }
        }
        Ok(granted)
    }

    /// An unverified address reserves nothing here, so such a user gets a registration and no account.
    async fn registration(&mut self, Candidate { record, user }: Candidate) -> Result<()> {
        let User { id, mut emails, firstname, lastname, password_hash, .. } = user;
        let password_hash = password_hash.and_then(|hash| foreign::import(&hash).ok());
        let (Some(email), Some(password_hash)) = (emails.pop(), password_hash) else {
            self.report.skip(record, "It is not verified, and has no usable password.");
            return Ok(());
        };
        self.report.skip(record, "It is not verified, so it gets no account. For 90 days, its user can still verify the address and keep the password.");
        if !self.dry_run && users::by_email(self.app, &email).await?.is_none() {
            let (profile, browser) = (
                Profile { firstname, lastname, username: String::new() },
                secret::hash(&secret::generate()),
            );
            self.app
                .store
                .ensure(&Signup {
                    id: id.into(),
                    email,
                    profile,
                    password_hash,
                    browser,
                    service_url: String::new(),
                    expires_at: self.app.now() + 90 * DAY,
                })
                .await?;
        }
        Ok(())
    }
}
