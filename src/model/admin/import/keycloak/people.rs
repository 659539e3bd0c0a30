//! The users of a Keycloak realm.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::attributes::{self, LeftOut, OLD_ID};
use super::credentials;
use super::roles::Roles;
use super::{Realm, SteadyIds, WHOLE_REALM, items, listed};
use crate::model::admin::import::casi::{text, texts};
use crate::model::admin::import::person::{Person, names, without_collisions};
use crate::model::admin::import::{Candidate, Report};
use crate::model::email::Email;
use crate::model::id::UserId;
use crate::model::message::{Message, message};
use crate::model::time::Timestamp;
use crate::model::users::{Attribute, User};

/// What a `Person` has no place for.
pub struct Extras {
    /// The key of their authenticator app, not sealed yet.
    pub totp_key: Option<Vec<u8>>,
    /// Whether Keycloak let nobody in until the address was verified.
    pub had_to_verify: bool,
    /// Whether they have an identity provider, and so may have chosen their own address and username.
    pub has_provider: bool,
    /// Changes when anything that we take over of them does.
    pub fingerprint: String,
}

pub struct People {
    /// Their `roles` hold the keys of `Roles`.
    pub all: Vec<Person>,
    /// By each person's `record`.
    pub extras: HashMap<String, Extras>,
}

/// `now` stands in for a missing time of creation. Fails if the realm has nobody but programs.
pub fn read(
    realm: &Realm,
    roles: &mut Roles,
    ids: SteadyIds,
    now: Timestamp,
    report: &mut Report,
) -> Result<People, Message> {
    let mut reader = Reader { realm, roles, ids, now, left_out: LeftOut::default() };
    let mut people = People { all: Vec::new(), extras: HashMap::new() };
    let mut service_accounts = 0;
    let mut federated = realm.federated_users.len();

    for (index, raw) in realm.users.iter().enumerate() {
        let document: Value = serde_json::from_str(raw.get()).unwrap_or_default();
        if !text(&document["serviceAccountClientId"]).is_empty() {
            service_accounts += 1;
            continue;
        }
        // Only the directory knows their password, and whether they still belong.
        if !text(&document["federationLink"]).is_empty() {
            federated += 1;
            continue;
        }

        let record = record(&document, index);
        if people.extras.contains_key(&record) {
            report.skip(record, message!("It is there twice."));
            continue;
        }
        match reader.person(&document, &record, report) {
            Ok((person, extras)) => {
                people.all.push(person);
                people.extras.insert(record, extras);
            }
            Err(cause) => report.skip(record, cause),
        }
    }

    if service_accounts == realm.users.len() && federated == 0 {
        return Err(message!(
            "It has no users. The admin console's “Partial export” leaves out all users and passwords."
        ));
    }
    report_left_out(service_accounts, federated, &reader.left_out, report);
    people.all = without_collisions(people.all, report);
    Ok(people)
}

fn record(document: &Value, index: usize) -> String {
    let (username, email) = (text(&document["username"]), text(&document["email"]));
    if username.is_empty() {
        format!("user number {}", index + 1)
    } else if email.is_empty() || email == username {
        format!("user {username:.255}")
    } else {
        format!("user {username:.255} ({email:.254})")
    }
}

fn report_left_out(
    service_accounts: usize,
    federated: usize,
    attributes: &LeftOut,
    report: &mut Report,
) {
    if service_accounts > 0 {
        let reason = message!("Service accounts are left out: {count}.", count = service_accounts);
        report.skip(WHOLE_REALM, reason);
    }
    if federated > 0 {
        let reason = message!(
            "Federated users, who live in a directory such as LDAP, are left out: {count}.",
            count = federated
        );
        report.skip(WHOLE_REALM, reason);
    }
    if !attributes.secret.is_empty() {
        let names = listed(&attributes.secret);
        report.note(
            WHOLE_REALM,
            message!("Attributes that look like secrets are left out: {names}.", names),
        );
    }
    if !attributes.unfit.is_empty() {
        let names = listed(&attributes.unfit);
        let note = message!(
            "Attributes are left out where their name cannot be used here, or they hold too much: {names}.",
            names
        );
        report.note(WHOLE_REALM, note);
    }
}

struct Reader<'a> {
    realm: &'a Realm,
    roles: &'a mut Roles,
    ids: SteadyIds,
    now: Timestamp,
    left_out: LeftOut,
}

impl Reader<'_> {
    fn person(
        &mut self,
        document: &Value,
        record: &str,
        report: &mut Report,
    ) -> Result<(Person, Extras), Message> {
        let username = text(&document["username"]);
        if username.is_empty() {
            return Err(message!("It has no username."));
        }
        let Ok(email) = Email::parse(&text(&document["email"])) else {
            return Err(message!(
                "It has no valid email address, and users sign in by theirs here."
            ));
        };
        email.check_direct()?;
        let (firstname, lastname) =
            names(&text(&document["firstName"]), &text(&document["lastName"]), &email)?;

        let credentials = credentials::read(document);
        for note in credentials.notes {
            report.note(record, note);
        }
        let mut user = User {
            firstname,
            lastname,
            emails: vec![email],
            password_hash: credentials.password_hash,
            attributes: attributes::read(document, &mut self.left_out),
            // Keycloak, too, takes a user for disabled unless the file says otherwise.
            disabled: document["enabled"] != true,
            // They have not signed in here, so they can be invited, and are no admin to count on.
            invited: true,
            created_at: self.creation_time(document),
            ..User::default()
        };
        self.identify(&mut user, document, &username);

        // Many realms use addresses as usernames. Such a user gets one made for them.
        if !username.contains('@') {
            user.username = username;
        }

        let had_to_verify = texts(&document["requiredActions"]).contains(&"VERIFY_EMAIL".into());
        let person = Person {
            candidate: Candidate { record: record.to_owned(), user },
            is_verified: document["emailVerified"] == true && !had_to_verify,
            roles: self.roles.held_by(document),
        };
        let extras = Extras {
            fingerprint: self.fingerprint(&person, credentials.totp_key.as_deref()),
            totp_key: credentials.totp_key,
            had_to_verify,
            has_provider: !items(&document["federatedIdentities"]).is_empty(),
        };
        Ok((person, extras))
    }

    fn fingerprint(&self, person: &Person, totp_key: Option<&[u8]>) -> String {
        let user = &person.candidate.user;
        let names = [&user.firstname, &user.lastname, &user.username];
        let taken = json!([
            user.emails,
            user.password_hash,
            totp_key,
            names,
            user.attributes,
            person.roles
        ]);
        self.ids.of(&["fingerprint", &taken.to_string()])
    }

    fn creation_time(&self, document: &Value) -> Timestamp {
        let seconds = document["createdTimestamp"].as_i64().map(|millis| millis / 1000);
        seconds.filter(|seconds| (0..=self.now.0).contains(seconds)).map_or(self.now, Timestamp)
    }

    /// Gives the user an id of ours, and keeps the old one where sites and the operator find it.
    fn identify(&self, user: &mut User, document: &Value, username: &str) {
        let old_id = &text(&document["id"]);
        let created = document["createdTimestamp"].as_i64();
        if is_uuid(old_id) {
            user.id = self.ids.of_user(created, &["user", old_id]);
            // An id of any other form could stand for someone else here.
            user.former_ids.push(UserId::from(old_id.as_str()));
        } else if old_id.is_empty() {
            user.id = self.ids.of_user(created, &["username", &self.realm.name, username]);
        } else {
            user.id = self.ids.of_user(created, &["user", &self.realm.name, old_id]);
        }
        let old_id = Attribute::checked([(OLD_ID.to_owned(), old_id.to_owned())]);
        user.attributes.extend(old_id.unwrap_or_default());
    }
}

fn is_uuid(id: &str) -> bool {
    id.split('-').map(str::len).eq([8, 4, 4, 4, 12])
        && id.chars().all(|c| c == '-' || c.is_ascii_hexdigit())
}
