//! Reads a mail server's refusal: whose fault it is, and what of it may be shown.
//!
//! The reply code alone does not tell. Gmail answers 550 both for an unknown recipient and for its
//! daily cap, and Postfix holds its objections to the sender back until it hears the recipient.
//! So `judge` reads the words of a reply, once, and all other code goes by its [`Verdict`].

const MAX_SHOWN: usize = 300;

/// The length of the secret in a mailed link.
const SECRET_LENGTH: usize = 32;

const CODE_LENGTH: usize = 8;

const HIDDEN: &str = "…";

/// How far the conversation had come.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    /// Up to and including the greeting and TLS.
    Connecting,
    Login,
    Sender,
    Recipient,
    Message,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    /// This address gets no mail, so trying again only hurts our reputation.
    RecipientRefused,
    /// This mail should come again later, as with greylisting. Others can go.
    TryLater,
    /// The server or our account there is at fault, though it might be this one mail.
    ProbablyServer,
    /// It failed before it knew anything of this mail.
    Server,
}

impl Stage {
    /// The verdict if nothing more is known, as when the connection breaks.
    pub fn verdict(self) -> Verdict {
        match self {
            Self::Connecting | Self::Login | Self::Sender => Verdict::Server,
            Self::Recipient | Self::Message => Verdict::ProbablyServer,
        }
    }
}

/// Enhanced status codes (RFC 3463) without their class: congestion, which Gmail uses for its cap,
/// and a bad sender.
const ABOUT_US: [&str; 3] = ["4.5", "1.7", "1.8"];

/// Words that blame us, in lower case. They are needed since many servers send no enhanced code, or
/// the same one for everything.
const WORDS_ABOUT_US: [&str; 16] = [
    "authenticat",
    "client host",
    "daily",
    "helo command",
    "per day",
    "per hour",
    "rate limit",
    "ratelimit",
    "relay access",
    "relay limit",
    "sender address",
    "sender verify",
    "sending limit",
    "sending quota",
    "storedrv.submission",
    "too many messages",
];

const WORDS_ABOUT_RECIPIENT: [&str; 3] = ["no such user", "unknown user", "user unknown"];

/// Says whose fault a refusal is. `text` is what follows the three digits of `code`.
pub fn judge(stage: Stage, code: u16, text: &str) -> Verdict {
    if stage.verdict() == Verdict::Server {
        return Verdict::Server;
    }
    let status = enhanced_status(text);
    let words = without_addresses(text);
    let says = |phrases: &[&str]| phrases.iter().any(|phrase| words.contains(phrase));
    let is_permanent = code >= 500;

    let is_closing_or_wants_login = matches!(code, 421 | 454 | 530..=538);
    if is_closing_or_wants_login
        || status.is_some_and(|status| ABOUT_US.contains(&status))
        || (says(&WORDS_ABOUT_US) && !words.contains("greylist"))
    {
        return Verdict::ProbablyServer;
    }
    if !is_permanent {
        return Verdict::TryLater;
    }
    if says(&WORDS_ABOUT_RECIPIENT) {
        return Verdict::RecipientRefused;
    }

    let is_about_recipient = match status {
        // A mailbox that is disabled or full.
        Some("2.1" | "2.2") => true,
        // Postfix says "Recipient address rejected" under this class to a client with no login, too.
        Some(status) if status.starts_with("7.") => false,
        Some(status) => status.starts_with("1.") || says(&["recipient address rejected"]),
        None => {
            let blames_us = says(&["relay", "sender", "blocked", "limit"]);
            stage == Stage::Recipient && matches!(code, 501 | 550..=553) && !blames_us
        }
    };
    if is_about_recipient { Verdict::RecipientRefused } else { Verdict::ProbablyServer }
}

/// Returns the `1.1` of `5.1.1 No such user`.
fn enhanced_status(text: &str) -> Option<&str> {
    let first_word = text.split_whitespace().next()?;
    let (class, status) = first_word.split_once('.')?;
    let (subject, detail) = status.split_once('.')?;
    let is_number = |part: &str| part.parse::<u16>().is_ok();
    [class, subject, detail].into_iter().all(is_number).then_some(status)
}

/// Returns the words in lower case, without addresses. Servers quote the recipient's address, and
/// anyone can put words such as “daily” in theirs.
fn without_addresses(text: &str) -> String {
    let words: Vec<&str> = text.split_whitespace().filter(|word| !word.contains('@')).collect();
    words.join(" ").to_lowercase()
}

/// Returns a reply as one short line, for admins and the log. A spam filter may quote the subject or
/// a link, so whatever could be a code or a secret is left out.
pub fn presentable(text: &str, own_host: &str) -> String {
    let is_gap = |c: char| c.is_whitespace() || c.is_control();
    let words = text.split(is_gap).filter(|word| !word.is_empty());
    let shown: Vec<String> = words.map(|word| without_secrets(word, own_host)).collect();
    let line = shown.join(" ");
    match line.char_indices().nth(MAX_SHOWN) {
        Some((end, _)) => format!("{}{HIDDEN}", &line[..end]),
        None => line,
    }
}

fn without_secrets(word: &str, own_host: &str) -> String {
    if word.contains(own_host) && word.contains('/') {
        return HIDDEN.into();
    }
    // The provider's own help pages have numbers in their addresses.
    let is_link = word.starts_with("https://");
    let is_separator = |c: char| !c.is_ascii_alphanumeric() && c != '-' && c != '_';
    let mut shown = String::new();
    for piece in word.split_inclusive(is_separator) {
        let token = piece.trim_end_matches(is_separator);
        let could_be_code = token.len() >= 4 && !token.contains(|c: char| c.is_ascii_alphabetic());
        // Microsoft names its errors in one long word.
        let could_be_secret = token.len() >= SECRET_LENGTH && !token.ends_with("Exception");
        // An encoded subject joins the code to the words after it.
        let holds_code =
            token.split(|c: char| !c.is_ascii_digit()).any(|run| run.len() >= CODE_LENGTH);
        let is_hidden = could_be_secret || holds_code || (could_be_code && !is_link);
        shown.push_str(if is_hidden { HIDDEN } else { token });
        shown.push_str(&piece[token.len()..]);
    }
    shown
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::Stage::{Connecting, Login, Message, Recipient, Sender};
    use super::*;

    #[track_caller]
    fn assert_all(verdict: Verdict, replies: &[(Stage, &str)]) {
        for (stage, reply) in replies {
            let (code, text) = reply.split_once(' ').unwrap();
            assert_eq!(judge(*stage, code.parse().unwrap(), text), verdict, "{reply}");
        }
    }

    #[test]
    fn only_a_refused_recipient_fails_for_good() {
        assert_all(
            Verdict::RecipientRefused,
            &[
                (Recipient, "550 5.1.1 The email account that you tried to reach does not exist."),
                (Recipient, "553 5.1.3 The recipient address is not a valid RFC 5321 address"),
                (Recipient, "550 5.1.1 <a@b.org>: User unknown in relay recipient table"),
                (Recipient, "550 5.4.1 Recipient address rejected: Access denied."),
                (Recipient, "552 5.2.2 The email account that you tried to reach is over quota."),
                (Recipient, "550 Unrouteable address"),
                (Recipient, "550 5.1.1 <daily@ratelimit.example>: no mailbox"),
                (Message, "550 5.1.1 Mailbox does not exist"),
            ],
        );
    }

    #[test]
    fn one_recipient_that_must_wait_stops_nobody_else() {
        assert_all(
            Verdict::TryLater,
            &[
                (Recipient, "450 4.2.0 <a@b.org>: Recipient address rejected: Greylisted"),
                (Recipient, "450 4.2.0 <b[192.0.2.1]>: Client host rejected: Greylisted"),
                (Recipient, "450 4.1.2 <a@b.org>: Recipient address rejected: Domain not found"),
                (
                    Recipient,
                    "450 4.2.1 The user you are trying to contact is receiving mail too quickly.",
                ),
                (Message, "451 4.7.1 Try again later"),
            ],
        );
    }

    #[test]
    fn a_cap_or_a_refused_sender_is_the_servers_fault_at_any_stage() {
        assert_all(
            Verdict::ProbablyServer,
            &[
                (Recipient, "550 5.4.5 Daily user sending limit exceeded."),
                (Message, "550 5.4.5 Try tomorrow"),
                (Recipient, "550 5.7.1 Daily SMTP relay limit exceeded for customer."),
                (Recipient, "450 4.2.1 Peak SMTP relay limit exceeded for customer."),
                (Recipient, "553 5.7.1 <a@b.org>: Sender address rejected: not owned by user"),
                (Recipient, "550 5.1.0 <a@b.org>: Sender address rejected: User unknown"),
                (Recipient, "554 5.7.1 <a@b.org>: Relay access denied"),
                (Recipient, "554 5.7.1 <a@b.org>: Recipient address rejected: Access denied"),
                (Recipient, "550 relay not permitted"),
                (Recipient, "550 SMTP AUTH is required: please turn on authentication"),
                (Recipient, "421 4.7.0 Try again later, closing connection."),
                (
                    Message,
                    "550 5.7.60 SMTP; Client does not have permissions to send as this sender",
                ),
                (
                    Message,
                    "554 5.2.2 mailbox full; STOREDRV.Submission.Exception:QuotaExceededException",
                ),
                (Message, "550 5.1.8 Access denied, bad outbound sender"),
                (Message, "550 Message looks like spam"),
            ],
        );
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn nothing_fails_for_good_before_the_recipient_is_named_or_on_a_4xx(
            code in 400..600_u16,
            text in "([45]\\.[0-7]\\.[0-9]{1,2} )?(user unknown|relay|\\PC{0,12}| ){0,4}",
        ) {
            for stage in [Connecting, Login, Sender] {
                prop_assert_eq!(judge(stage, code, &text), Verdict::Server);
            }
            for stage in [Recipient, Message] {
                prop_assert!(code >= 500 || judge(stage, code, &text) != Verdict::RecipientRefused);
            }
        }

        #[test]
        fn a_reply_is_shown_as_one_short_line_without_codes_or_secrets(
            before in "(?s).{0,200}",
            code in "[0-9]{8}",
            secret in "[A-Za-z0-9_-]{32}",
            after in "(?s).{0,400}",
        ) {
            let link = format!("<https://auth.example/verify/{}", &secret[..20]);
            let text = format!("{before} \"{code}\" is spam: Q?{code}_-_Club {secret}, {link} {after}");
            let shown = presentable(&text, "auth.example");
            prop_assert!(!shown.contains(&code) && !shown.contains(&secret[..20]), "{shown}");
            prop_assert!(!shown.contains(char::is_control));
            prop_assert!(shown.chars().count() <= MAX_SHOWN + 1);
        }
    }

    #[test]
    fn a_real_secret_is_hidden_and_a_providers_advice_is_not() {
        assert_eq!(presentable(&crate::crypto::secret::generate(), "auth.example"), HIDDEN);
        let text = "5.4.5 Daily limit exceeded. See https://support.google.com/a/answer/166852";
        assert_eq!(presentable(text, "auth.example"), text);
    }
}
