//! Decides what each user of the realm gets: an account, a registration, or nothing.

use std::collections::{BTreeSet, HashMap};

use super::Job;
use crate::model::admin::import::Candidate;
use crate::model::admin::import::keycloak::people::{Extras, People};
use crate::model::admin::import::keycloak::{Realm, WHOLE_REALM, listed};
use crate::model::message::message;
use crate::model::sites::role::Power;
use crate::model::users::{Profile, User, username};
use crate::service::account::second_step::codes;
use crate::service::admin::import::unverified::{self, DAYS_TO_VERIFY};
use crate::service::{Result, users};

impl Job<'_> {
    /// Seals the keys of authenticator apps into their users.
    pub(super) fn keep_authenticators(&self, people: &mut People) -> Result<()> {
        for person in &mut people.all {
            let Candidate { record, user } = &mut person.candidate;
            if let Some(key) = people.extras.get(record).and_then(|extras| extras.totp_key.as_ref())
            {
                user.second_step.totp = Some(codes::imported(self.app, key)?);
            }
        }
        Ok(())
    }

    /// In Keycloak, users may have set their attributes themselves. Here they count as vouched for.
    pub(super) fn vet_attributes(&mut self, people: &mut People) {
        let mut names = BTreeSet::new();
        for person in &people.all {
            names.extend(
                person.candidate.user.attributes.iter().map(|attribute| attribute.name.clone()),
            );
        }
        names.retain(|name| self.role_index.roles().any(|role| role.filter.contains_key(name)));
        let (empowering, plain): (Vec<_>, Vec<_>) =
            names.into_iter().partition(|name| self.role_index.power_rests_on(name));

        if !empowering.is_empty() {
            let note = message!(
                "These attributes are left out, since a role with power filters on them: {names}.",
                names = listed(&empowering)
            );
            self.report.note(WHOLE_REALM, note);
        }
        if !plain.is_empty() {
            let note = message!(
                "Roles here filter on these attributes, so check that users could not edit them in Keycloak: {names}.",
                names = listed(&plain)
            );
            self.report.note(WHOLE_REALM, note);
        }
        for person in &mut people.all {
            self.role_index.strip_power(&mut person.candidate.user);
        }
    }

    /// Takes the operator's word for the addresses that Keycloak never verified, unless one gives power
    /// or its user may have brought it.
    pub(super) fn trust_addresses(&self, people: &mut People) {
        let now = self.app.now();
        for person in &mut people.all {
            let Candidate { record, user } = &person.candidate;
            let is_from_admin = people
                .extras
                .get(record)
                .is_some_and(|extras| !extras.had_to_verify && !extras.has_provider);
            let with_address = User { emails: user.emails.clone(), ..User::default() };
            let gives_power = self.role_index.manages_any(&with_address, now)
                || self.role_index.power(&with_address, now) > self.power_of_everyone();
            person.is_verified |= is_from_admin && !gives_power;
        }
    }

    fn power_of_everyone(&self) -> Power {
        self.role_index.power(&User::default(), self.app.now())
    }

    /// Sites may take a user named `admin` for one. Such a name stays only if an admin gave it.
    pub(super) fn avoid_reserved_names(
        &mut self,
        realm: &Realm,
        extras: &HashMap<String, Extras>,
        candidates: &mut [Candidate],
    ) {
        for Candidate { record, user } in candidates {
            let has_provider = extras.get(record).is_some_and(|extras| extras.has_provider);
            let wish = match user.username.as_str() {
                "" => username::suggest(user.emails[0].local_part()),
                own if has_provider || realm.lets_users_choose_names() => own.to_owned(),
                _ => continue,
            };
            if self.app.settings.login.is_reserved_username(&wish) {
                user.username = format!("{}-{:.4}", username::suggest(&wish), user.id.as_str());
                let note = message!(
                    "The username “{wish}” is reserved, so it becomes “{username}”.",
                    wish,
                    username = user.username
                );
                self.report.note(&*record, note);
            }
        }
    }

    /// Notes whose address has an account here, and leaves out those whose address had one before.
    /// Or deleting that account would make way for one with the old password and roles.
    pub(super) async fn pass_over_members(&mut self, people: &mut People) -> Result<()> {
        for person in std::mem::take(&mut people.all) {
            let Candidate { record, user } = &person.candidate;
            let email = &user.emails[0];
            if let Some(owner) = users::by_email(self.app, email).await? {
                if !self.options.dry_run && !owner.has_id(&user.id) {
                    users::mark_passed_over(self.app, &user.id, email).await?;
                }
            } else if users::was_passed_over(self.app, &user.id, email).await?
                && !users::is_or_was(self.app, &user.id).await?
            {
                let reason = message!(
                    "Its address had an account here, which has been deleted or has given it up since."
                );
                self.report.skip(record, reason);
                continue;
            }
            people.all.push(person);
        }
        Ok(())
    }

    /// Returns the id of the registration that the user has, or would get, as this export has them.
    pub(super) fn signup_id(
        &self,
        candidate: &Candidate,
        extras: &HashMap<String, Extras>,
    ) -> String {
        let fingerprint = extras.get(&candidate.record).map_or("", |extras| &extras.fingerprint);
        self.waiting.id(&candidate.user.id, fingerprint)
    }

    /// Keeps the account ready for whoever proves both its address and its password. The address
    /// alone may be a stranger's, and so may the password.
    pub(super) async fn keep_ready(
        &mut self,
        candidate: Candidate,
        extras: &HashMap<String, Extras>,
    ) -> Result<()> {
        let id = self.signup_id(&candidate, extras);
        let Candidate { record, user } = candidate;
        let email = user.emails[0].clone();
        if users::by_email(self.app, &email).await?.is_some() {
            let reason =
                message!("Its address is not verified, and belongs to an account here already.");
            self.report.skip(record, reason);
            return Ok(());
        }
        if user.disabled {
            self.report.skip(record, message!("It is disabled, and its address is not verified."));
            return Ok(());
        }
        let Some(password_hash) = user.password_hash.clone() else {
            self.report.skip(record, message!("It is not verified, and has no usable password."));
            return Ok(());
        };

        let note = message!(
            "Its address is not verified. It gets its account once its user signs in with the password and verifies the address, within {days} days.",
            days = DAYS_TO_VERIFY
        );
        self.report.skip(&record, note);

        let profile = Profile {
            firstname: user.firstname.clone(),
            lastname: user.lastname.clone(),
            username: user.username.clone(),
        };
        let mut signup = unverified::signup(self.app, id, email, profile, password_hash);
        signup.imported = Some(Box::new(user));
        self.waiting.want(record, signup);
        Ok(())
    }
}
