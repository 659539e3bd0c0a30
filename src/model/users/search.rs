//! How admins find a user: each word that they type must begin one of the user's.

use unicode_normalization::UnicodeNormalization;

use super::User;
use crate::model::host;

const MAX_ATTRIBUTES: usize = 8;

const MAX_WORDS: usize = 80;

const MAX_TYPED_WORDS: usize = 8;

/// Returns the text in lower case, with no accents.
pub fn fold(text: &str) -> String {
    let is_accent = |c: &char| ('\u{300}'..='\u{36f}').contains(c);
    text.nfkd().filter(|c| !is_accent(c)).flat_map(char::to_lowercase).collect()
}

/// Returns the words by which a user can be found.
pub fn words_of(user: &User) -> Vec<String> {
    let mut words = Vec::new();
    for email in &user.emails {
        words.push(email.to_string());
        let later_parts = email.as_str().split(['@', '+']).skip(1);
        words.extend(later_parts.map(str::to_owned));
    }

    for name in [&user.username, &user.firstname, &user.lastname] {
        add_words(&mut words, name);
    }
    for attribute in user.all_attributes().take(MAX_ATTRIBUTES) {
        add_words(&mut words, &attribute.value);
    }

    words.truncate(MAX_WORDS);
    words
}

/// Adds each word of the text, and its later parts, so that "marie" finds "Anne-Marie".
fn add_words(words: &mut Vec<String>, text: &str) {
    for word in fold(text).split_whitespace() {
        words.push(word.to_owned());
        let later_parts = word.split(['.', '-', '_', '\'']).skip(1);
        words.extend(later_parts.filter(|part| !part.is_empty()).map(str::to_owned));
    }
}

/// Writes the domain of an address as it is stored, so that an admin can find `max@müller.example`
/// by what the page shows.
fn with_stored_domain(word: &str) -> String {
    if let Some((local, domain)) = word.rsplit_once('@')
        && let Some(stored_domain) = host::normalise(domain)
    {
        return format!("{local}@{stored_domain}");
    }
    word.to_owned()
}

/// The words that an admin typed, folded.
#[derive(Default)]
pub struct Search(Vec<String>);

impl Search {
    pub fn new(typed: &str) -> Self {
        let typed: Vec<String> = typed.split_whitespace().map(with_stored_domain).collect();
        let folded = fold(&typed.join(" "));
        let words = folded.split_whitespace().take(MAX_TYPED_WORDS);
        Self(words.map(|word| word.trim_start_matches('@').to_owned()).collect())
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
