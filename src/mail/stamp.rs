//! Brings the headers of a message that has waited up to date.

use std::time::{Duration, UNIX_EPOCH};

use lettre::message::header::{self, Headers};
use lettre::message::{Mailbox, Mailboxes};

use crate::model::time::Timestamp;

/// Replaces `From` and `Date`. Mail may be waiting just because the server refused `mail_from`,
/// and must go out once that is corrected. With its old date, an inbox would sort it out of sight.
pub fn stamp(message: &[u8], from: &Mailbox, now: Timestamp) -> Vec<u8> {
    let mut fresh = Headers::new();
    fresh.set(header::From::from(Mailboxes::from(from.clone())));
    fresh.set(header::Date::new(UNIX_EPOCH + Duration::from_secs(now.0.unsigned_abs())));
    let mut stamped = fresh.to_string().into_bytes();

    let mut lines = message.split_inclusive(|byte| *byte == b'\n').peekable();
    let mut is_replaced = false;
    while let Some(line) = lines.next_if(|line| *line != b"\r\n") {
        let continues_header = line.starts_with(b" ") || line.starts_with(b"\t");
        if !continues_header {
            is_replaced = line.starts_with(b"From:") || line.starts_with(b"Date:");
        }
        if !is_replaced {
            stamped.extend(line);
        }
    }
    stamped.extend(lines.flatten());
    stamped
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn only_the_sender_and_the_date_change(
            old_name in "[a-zé]{1,12}( [a-zé]{1,12}){0,12}",
            subject in "[a-zé]{1,12}( From:| [a-zé]{1,12}){0,20}",
            body in "(From: a\r\n|Date: b\r\n|\r\n| c\r\n){1,8}",
        ) {
            let old = lettre::Message::builder()
                .from(Mailbox::new(Some(old_name), "old@club.example".parse().unwrap()))
                .to("mira@example.org".parse().unwrap())
                .subject(subject)
                .body(body)
                .unwrap()
                .formatted();
            let from = "Club <new@club.example>".parse().unwrap();
            let new = stamp(&old, &from, Timestamp(1_800_000_000));
            prop_assert!(!String::from_utf8_lossy(&new).contains("old@club.example"));

            let parser = mail_parser::MessageParser::default();
            let old = parser.parse(&old).unwrap();
            let new = parser.parse(&new).unwrap();
            let sender = new.from().unwrap().first().unwrap();
            prop_assert_eq!(sender.address(), Some("new@club.example"));
            prop_assert_eq!(new.date().unwrap().to_timestamp(), 1_800_000_000);
            prop_assert_eq!(new.headers().len(), old.headers().len());
            prop_assert_eq!(new.subject(), old.subject());
            prop_assert_eq!(new.body_text(0), old.body_text(0));
        }
    }
}
