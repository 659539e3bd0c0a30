//! How admins find a user: each word that they type must begin one of the user's.

use unicode_normalization::UnicodeNormalization;

use super::User;
use crate::model::host;

const MAX_ATTRIBUTES: usize = 8;

const MAX_WORDS: usize = 80;

/// Lower case, with no accents.
pub fn fold(text: &str) -> String {
    text.nfkd()
        .filter(|c| !('\u{300}'..='\u{36f}').contains(c))
        .flat_map(char::to_lowercase)
        .collect()
}

pub fn words_of(user: &User) -> Vec<String> {
    let mut words = Vec::new();
    for email in &user.emails {
        words.push(email.to_string());
        words.extend(email.as_str().split(['@', '+']).skip(1).map(str::to_owned));
    }
    let attributes =
        user.all_attributes().take(MAX_ATTRIBUTES).map(|attribute| attribute.value.as_str());
    let names = [&user.username, &user.firstname, &user.lastname].map(String::as_str);
    for text in names.into_iter().chain(attributes).map(fold) {
        for word in text.split_whitespace() {
            words.push(word.to_owned());
            words.extend(
                word.split(['.', '-', '_', '\''])
                    .skip(1)
                    .filter(|part| !part.is_empty())
                    .map(str::to_owned),
            );
        }
    }
    words.truncate(MAX_WORDS);
    words
}

/// Lets an admin find `max@müller.example` by what the page shows.
fn with_stored_domain(word: &str) -> String {
    let stored = word
        .rsplit_once('@')
        .and_then(|(local, domain)| Some(format!("{local}@{}", host::normalise(domain)?)));
    stored.unwrap_or_else(|| word.to_owned())
}

pub struct Search(Vec<String>);

impl Search {
    pub fn new(typed: &str) -> Self {
        let typed: Vec<String> = typed.split_whitespace().map(with_stored_domain).collect();
        Self(
            fold(&typed.join(" "))
                .split_whitespace()
                .map(|word| word.trim_start_matches('@').to_owned())
                .take(8)
                .collect(),
        )
    }

    pub fn words(&self) -> &[String] {
        &self.0
    }

    pub fn matches(&self, user: &User) -> bool {
        let words = words_of(user);
        self.0.iter().all(|typed| words.iter().any(|word| word.starts_with(typed)))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn the_starts_of_a_name_find_it(first in "[A-Zé][a-zöñ]{2,9}", last in "[A-Z][a-zç]{2,9}") {
            let typed = format!("{} {}", last.to_uppercase(), fold(&first).chars().take(2).collect::<String>());
            let user = User { firstname: first, lastname: last, ..User::default() };
            prop_assert!(Search::new(&typed).matches(&user));
            prop_assert!(!Search::new(&(typed + " 9")).matches(&user));
        }
    }
}
