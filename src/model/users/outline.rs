//! A few lines that hold what the members table filters by. They are stored as one key of the user,
//! and are far quicker to read than the whole record. They hold facts, and never a computed role.
//!
//! An outline only rules users out. Whoever passes is then read whole, and checked properly.

use std::fmt::Write;

use super::User;
use super::grant::Term;
use crate::model::sites::filter::{Field, PROFILE_FIELDS};
use crate::model::time::Timestamp;

const MAX_BYTES: usize = 2000;

// Each starts with a colon, so that it is no field's name.
const STATUS: &str = ":status";
const UNSEEN_SINCE: &str = ":unseen";
const PROVIDER: &str = ":provider";
const GRANT: &str = ":grant";

/// Each line is `NAME=VALUE`, and a name may come several times.
#[derive(Clone, Copy)]
pub struct Outline<'a>(&'a str);

/// Returns the user's outline. It is empty if their facts do not fit, and then rules nothing out.
pub fn write(user: &User) -> String {
    let mut text = String::new();
    let mut fits = true;
    let mut add = |name: &str, value: &str| {
        fits &= !name.contains(['=', '\n']) && !value.contains('\n');
        fits &= writeln!(text, "{name}={value}").is_ok();
    };

    add(STATUS, user.status());
    add(UNSEEN_SINCE, &user.unseen_since().0.to_string());
    for grant in &user.grants {
        let end = |time: Option<Timestamp>| time.map(|time| time.0.to_string()).unwrap_or_default();
        add(GRANT, &format!("{} {} {}", end(grant.from), end(grant.until), grant.role_id));
    }
    for account in &user.outside_accounts {
        add(PROVIDER, &account.provider);
    }
    for name in PROFILE_FIELDS {
        Field::named(name).values(user).for_each(|value| add(name, value));
    }
    for attribute in user.all_attributes() {
        add(&attribute.name, &attribute.value);
    }
    if fits && text.len() <= MAX_BYTES { text } else { String::new() }
}

impl<'a> Outline<'a> {
    pub fn read(text: &'a str) -> Option<Self> {
        (!text.is_empty()).then_some(Self(text))
    }

    /// Returns the values of a profile field or an attribute.
    pub fn values(self, name: &str) -> impl Iterator<Item = &'a str> {
        self.0.split('\n').filter_map(move |line| line.strip_prefix(name)?.strip_prefix('='))
    }

    pub fn has_status(self, status: &str) -> bool {
        self.values(STATUS).any(|own| own == status)
    }

    pub fn has_provider(self, provider: &str) -> bool {
        self.values(PROVIDER).any(|own| own == provider)
    }

    pub fn unseen_since(self) -> Timestamp {
        self.values(UNSEEN_SINCE).find_map(time).unwrap_or_default()
    }

    /// Returns the role's id and the term of each grant.
    pub fn grants(self) -> impl Iterator<Item = (&'a str, Term)> {
        self.values(GRANT).filter_map(|line| {
            let (from, rest) = line.split_once(' ')?;
            let (until, role_id) = rest.split_once(' ')?;
            Some((role_id, Term { from: time(from), until: time(until) }))
        })
    }
}

fn time(text: &str) -> Option<Timestamp> {
    text.parse().ok().map(Timestamp)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::property_config;
    use crate::model::sites::filter::Filter;
    use crate::model::users::Attribute;

    proptest! {
        #![proptest_config(property_config())]

        #[test]
        fn it_never_rules_out_someone_whom_a_filter_matches(
            firstname in "[ab= ]{0,3}",
            pairs in prop::collection::vec(("x|y|xy|x=", "[ab=\r\n]{0,3}"), 0..4),
            source in prop::collection::btree_map("x|y|fname", r"\^?[ab=.]{1,2}\$?", 1..3),
        ) {
            let attributes = pairs.into_iter().map(|(name, value)| Attribute { name, value });
            let user = User { firstname, attributes: attributes.collect(), ..User::default() };
            let filter = Filter::compile(&source).unwrap();
            if let Some(outline) = Outline::read(&write(&user)) {
                prop_assert_eq!(filter.matches_outline(outline), filter.matches(&user));
            }
        }

        #[test]
        fn a_grant_reads_as_it_was_written(
            role in "[a-z: ]{1,9}",
            from in prop::option::of(any::<i64>()),
            until in prop::option::of(any::<i64>()),
        ) {
            let term = Term { from: from.map(Timestamp), until: until.map(Timestamp) };
            let mut user = User::default();
            user.grant(&role.as_str().into(), term);
            let text = write(&user);
            let grants: Vec<_> = Outline::read(&text).unwrap().grants().collect();
            prop_assert_eq!(grants, [(role.as_str(), term)]);
        }
    }
}
