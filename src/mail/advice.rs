//! What an admin can do about a failure of the mail server.
//!
//! Mail servers and the TLS library tell these causes apart only in words, so the words are read
//! here. They choose only the advice; what becomes of the mail is `reply::Verdict`.

use super::reply::Stage;
use crate::model::message::{Message, message};

const MICROSOFT: Message = message!(
    "Microsoft 365 takes no password for this mailbox. Use one of the other \
    ways in docs/mail.md."
);

const DAILY_CAP: Message = message!(
    "The account has sent all that it may for now. Mail goes on when the \
    provider allows it. Set the most mails a day (mails_per_day) to keep room for sign-in codes."
);

const SENDER: Message =
    message!("Set the sender (mail_from) to an address that this account may send from.");

const LOGIN: Message = message!("Check the user name and password. Gmail needs an app password.");

const NO_RELAY: Message = message!(
    "The server does not pass on mail from here. Give a user name and \
    password, or have its owner allow this machine."
);

const ADDRESS: Message = message!(
    "Check the server's name and port, and that no firewall is in the way. \
    Port 465 needs SSL/TLS (smtps://), and port 587 needs STARTTLS (smtp://)."
);

/// A sign in the failure's text, in lower case, and the cure. The first that fits is given.
const CURES: &[(&str, Message)] = &[
    (
        "causedasendentity",
        message!(
            "The server's certificate is marked as that of an authority (CA:TRUE), so it cannot also \
         be a server's. Make it again with basicConstraints=critical,CA:FALSE, and name the file \
         in SSL_CERT_FILE."
        ),
    ),
    (
        "unknownissuer",
        message!(
            "The server's certificate is signed by nobody that this machine trusts. If it is your \
         own, add it or its authority to the file in SSL_CERT_FILE."
        ),
    ),
    (
        "not valid for name",
        message!(
            "The server's certificate is for another name. Use that name for the server, or make one \
         whose subjectAltName has this name."
        ),
    ),
    (
        "certificate expired",
        message!("Renew the server's certificate, or correct this machine's clock."),
    ),
    (
        "no ca certificates",
        message!("Install the package ca-certificates, or correct SSL_CERT_FILE."),
    ),
    ("peer certificate", message!("Give the server a valid certificate; docs/mail.md shows how.")),
    (
        "corrupt message",
        message!(
            "This port does not start with TLS. Try STARTTLS (smtp://) in the place of SSL/TLS (smtps://)."
        ),
    ),
    (
        "starttls is not supported",
        message!(
            "Use a port that has TLS, or choose the encryption None (?tls=none) on a network that you trust."
        ),
    ),
    ("must issue a starttls", message!("Choose the encryption STARTTLS (?tls=required).")),
    (
        "no compatible authentication",
        message!(
            "The server takes no password on this connection. Use its port for TLS, or leave out the user \
         name and password."
        ),
    ),
    ("5.7.30 ", MICROSOFT),
    ("5.7.139 ", MICROSOFT),
    ("too many login", message!("The provider wants a rest. Mail goes on when it allows that.")),
    ("5.4.5 ", DAILY_CAP),
    ("relay limit", DAILY_CAP),
    ("submissionquotaexceeded", DAILY_CAP),
    ("5.7.60 ", SENDER),
    ("sendasdenied", SENDER),
    ("sender address", SENDER),
    ("authentication required", NO_RELAY),
    ("relay access", NO_RELAY),
    ("relay denied", NO_RELAY),
    ("relay not permitted", NO_RELAY),
];

/// Returns the advice for a failure, if we have any. `code` is that of the server's reply, if it gave one.
pub fn cure(stage: Stage, code: Option<u16>, text: &str) -> Option<Message> {
    let text = text.to_lowercase();
    if let Some((_, cure)) = CURES.iter().find(|(sign, _)| text.contains(sign)) {
        return Some(cure.clone());
    }

    match (stage, code) {
        (Stage::Connecting, None) => Some(ADDRESS),
        (Stage::Login, Some(500..)) => Some(LOGIN),
        (Stage::Sender, Some(530)) => Some(NO_RELAY),
        (Stage::Sender, Some(500..)) => Some(SENDER),
        _ => None,
    }
}
