//! Email addresses: checking a typed one, its stored spelling, and how it is shown to people.

use std::fmt;
use std::ops::Range;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::{Deserialize, Serialize};

use super::host;
use super::message::{Message, message};

const NOT_AN_ADDRESS: Message = message!("Enter an email address like name@example.org.");

/// An address in its one stored spelling: trimmed, lower case, with an ASCII domain.
/// It prints that way too, since it is used in keys and claims. For people, see [`readable`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Email(String);

impl Email {
    pub fn parse(typed: &str) -> Result<Self, Message> {
        let (local, domain) = typed.trim().rsplit_once('@').ok_or(NOT_AN_ADDRESS)?;
        let domain = host::normalise(domain).ok_or(NOT_AN_ADDRESS)?;
        check_local_part(local)?;
        if local.len() > 64 || local.len() + domain.len() >= 254 {
            return Err(message!(
                "An address has at most 254 characters, 64 of them before the @."
            ));
        }
        Ok(Self(format!("{}@{domain}", local.to_ascii_lowercase())))
    }

    /// Parses an address that is about to join an account.
    pub fn parse_new(typed: &str) -> Result<Self, Message> {
        let email = Self::parse(typed)?;
        email.check_direct()?;
        Ok(email)
    }

    /// Refuses an address that could be forwarded to another domain.
    ///
    /// A mail server may forward `eve%other.example@club.example` or `other.example!eve@club.example`
    /// to `eve@other.example`, whose owner would then pass for someone at the club. `parse` accepts
    /// these, since an account may have one already.
    pub fn check_direct(&self) -> Result<(), Message> {
        if self.local_part().contains(['%', '!']) {
            return Err(message!(
                "Mail servers can forward an address with % or ! in it to another domain, so {address} cannot be used.",
                address = readable(self)
            ));
        }
        Ok(())
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Whether its domain is one of these, or below one.
    pub fn is_under(&self, domains: &[String]) -> bool {
        let own = self.0.rsplit('@').next().unwrap_or_default();
        domains.iter().any(|domain| host::is_under(own, domain))
    }

    /// Returns a link that writes to it. An address can hold a `?`, which would start the link's query.
    pub fn mailto(&self) -> String {
        const SPECIAL: &AsciiSet =
            &NON_ALPHANUMERIC.remove(b'@').remove(b'.').remove(b'-').remove(b'_');
        format!("mailto:{}", utf8_percent_encode(&self.0, SPECIAL))
    }

    pub fn local_part(&self) -> &str {
        self.0.split('@').next().unwrap_or_default()
    }
}

impl fmt::Display for Email {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Checks the part of an address before the `@`.
fn check_local_part(local: &str) -> Result<(), Message> {
    if let Some(letter) = local.chars().find(|c| !c.is_ascii()) {
        if letter.is_alphanumeric() {
            return Err(message!(
                "An address cannot have “{letter}” before the @ here, since many mail servers take only a to z. Type it with plain letters, or use another address.",
                letter
            ));
        }
        return Err(message!(
            "An address cannot have special or invisible signs before the @ here, since many mail servers take only a to z. Type it with plain letters, or use another address."
        ));
    }

    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "!#$%&'*+-/=?^_`{|}~".contains(c);
    let is_atom = |part: &str| !part.is_empty() && part.chars().all(is_allowed);
    if !local.split('.').all(is_atom) {
        return Err(NOT_AN_ADDRESS);
    }
    Ok(())
}

/// Spells an address, or each address in a text, as its owner types it: `max@müller.example`.
pub fn readable(text: impl fmt::Display) -> String {
    respell_domains(&text.to_string(), |unicode, _| unicode.to_owned())
}

/// Adds the stored domain, for someone who must tell `müller` from `mūller`:
/// `max@müller.example (xn--mller-kva.example)`.
pub fn in_both_spellings(text: impl fmt::Display) -> String {
    respell_domains(&text.to_string(), |unicode, stored| format!("{unicode} ({stored})"))
}

fn respell_domains(text: &str, spell: impl Fn(&str, &str) -> String) -> String {
    let mut respelled = text.to_owned();
    // Work from the end, so that a replacement does not move the domains that are still to come.
    for (at, _) in text.rmatch_indices('@') {
        let place = domain_after(text, at);
        let stored = &text[place.clone()];
        if stored.contains("xn--") && stored.contains('.') {
            let unicode = host::readable(stored);
            if !unicode.is_ascii() {
                respelled.replace_range(place, &spell(&unicode, stored));
            }
        }
    }
    respelled
}

/// Returns where in `text` the domain is that follows the `@` at this position.
fn domain_after(text: &str, at: usize) -> Range<usize> {
    let is_outside = |c: char| !c.is_ascii_alphanumeric() && c != '-' && c != '.';
    let run = text[at + 1..].split(is_outside).next().unwrap_or_default();
    // A full stop ends the sentence.
    at + 1..at + 1 + run.trim_end_matches('.').len()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn case_and_padding_do_not_matter() {
        assert_eq!(Email::parse(" Mira.Sen@Example.org ").unwrap().0, "mira.sen@example.org");
        assert_eq!(Email::parse("o'neil+x@bücher.de").unwrap().0, "o'neil+x@xn--bcher-kva.de");
    }

    #[test]
    fn anything_but_one_plain_address_is_refused() {
        for bad in ["", "a", "a@", "@b.org", "a@b@c.org", "a@b.org,c", "a\r\nb@c.org", "a..b@c.org"]
        {
            assert!(Email::parse(bad).is_err(), "{bad:?}");
        }
    }

    #[test]
    fn a_domain_is_shown_as_typed_unless_it_could_pass_for_another() {
        for domain in
            ["müller.example", "maß.de", "sæby.dk", "čvut.cz", "пример.рф", "例え.jp", "ελλάδα.gr"]
        {
            let typed = format!("max@{domain}");
            assert_eq!(readable(Email::parse(&typed).unwrap()), typed);
        }
        // One Cyrillic letter; only Cyrillic letters; a Latin "g" from phonetics; a sign like "/".
        for domain in
            ["ex\u{430}mple.org", "\u{441}\u{43e}\u{440}.org", "\u{261}mail.com", "a\u{2044}ü.org"]
        {
            let email = Email::parse(&format!("max@{domain}")).unwrap();
            assert_eq!([readable(&email), in_both_spellings(&email)], [email.as_str(); 2]);
        }
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn what_is_shown_names_the_same_mailbox(typed in "[ab]{1,3}@[abüßæ\u{430}я例]{1,5}\\.(de|рф)") {
            let email = Email::parse(&typed).unwrap();
            let shown = readable(&email);
            prop_assert_eq!(&Email::parse(&shown).unwrap(), &email);
            prop_assert_eq!(readable(format!("Ü ({email}), {email}.")), format!("Ü ({shown}), {shown}."));
        }

        #[test]
        fn other_text_stays_as_it_is(text in "(@|xn--|\\.|-|ü| |<){0,8}") {
            prop_assert_eq!(readable(&text), text);
        }

        #[test]
        fn what_parses_is_stable_and_can_be_mailed(typed in "[a-cA-C.+'<\\s]{1,5}@[a-cA-Cü.>-]{1,8}") {
            if let Ok(email) = Email::parse(&typed) {
                prop_assert_eq!(&Email::parse(email.as_str()).unwrap(), &email);
                prop_assert!(email.as_str().parse::<lettre::Address>().is_ok());
            }
        }
    }
}
