//! Where a site may have its users sent back to.

use url::{Host, Url};

use crate::model::host;
use crate::model::message::{Message, message};

pub const MAX_PER_SITE: usize = 20;

const MAX_LEN: usize = 500;

/// OAuth's two kinds of client.
#[derive(Clone, Copy, PartialEq)]
pub enum SiteKind {
    /// It runs on the user's device, and so can keep no secret.
    Public,
    Confidential,
}

/// Reads addresses that are separated by white space. They are kept as typed, since they are
/// compared as text.
pub fn checked_list(typed: &str) -> Result<Vec<String>, Message> {
    let uris: Vec<String> = typed.split_whitespace().map(str::to_owned).collect();
    if uris.len() > MAX_PER_SITE {
        return Err(message!("Give at most {max} addresses.", max = MAX_PER_SITE));
    }
    if let Some(uri) = uris.iter().find(|uri| !is_usable(uri)) {
        return Err(message!(
            "“{uri}” cannot be used. Give a whole https address, an http one on this machine, or an app's own scheme such as org.club.app:/done. \
             It has up to {max} ASCII characters, and no *, password or #fragment.",
            uri = format!("{uri:.80}"),
            max = MAX_LEN
        ));
    }
    Ok(uris)
}

fn is_usable(uri: &str) -> bool {
    let Ok(url) = Url::parse(uri) else { return false };
    let is_safe = match url.scheme() {
        "https" => uri.starts_with("https://"),
        "http" => uri.starts_with("http://") && url.host_str().is_some_and(host::is_local),
        // A reversed domain, as RFC 8252 asks. It also keeps out javascript: and its kin.
        scheme => scheme.contains('.'),
    };
    let is_plain = uri.len() <= MAX_LEN
        && uri.bytes().all(|byte| byte.is_ascii_graphic() && !b"*#\\".contains(&byte));
    is_safe && is_plain && url.username().is_empty() && url.password().is_none()
}

/// The two must be the same, except that a native app listens on whichever loopback port is free.
pub fn matches(registered: &str, asked: &str, kind: SiteKind) -> bool {
    if registered == asked {
        return true;
    }
    let Some(registered) = loopback_without_port(registered, kind) else { return false };
    loopback_without_port(asked, kind) == Some(registered)
}

/// Returns the host of a loopback address, and all that follows its port. Returns `None` for any
/// other address. The name `localhost` counts only for a public site.
fn loopback_without_port(uri: &str, kind: SiteKind) -> Option<(&str, &str)> {
    let rest = uri.strip_prefix("http://")?;
    let authority_len = rest.find(['/', '?']).unwrap_or(rest.len());
    let (authority, tail) = rest.split_at(authority_len);

    let is_port =
        |text: &str| text.bytes().all(|byte| byte.is_ascii_digit()) && text.parse::<u16>().is_ok();
    let name = match authority.rsplit_once(':') {
        Some((name, port)) if is_port(port) => name,
        _ => authority,
    };

    let is_loopback = match Host::parse(name).ok()? {
        Host::Domain(name) => kind == SiteKind::Public && name == "localhost",
        _ => host::is_local(name),
    };
    is_loopback.then_some((name, tail))
}

/// Adds the parameters that are not empty, and leaves the rest of the address as it is spelled.
pub fn with_query<'a>(
    uri: &str,
    parameters: impl IntoIterator<Item = (&'a str, &'a str)>,
) -> String {
    let filled = parameters.into_iter().filter(|(_, value)| !value.is_empty());
    let query = url::form_urlencoded::Serializer::new(String::new()).extend_pairs(filled).finish();
    if query.is_empty() {
        return uri.to_owned();
    }
    let separator = if uri.contains('?') { '&' } else { '?' };
    format!("{uri}{separator}{query}")
}

/// Returns how the consent page names the place that the address leads to. Consents are stored
/// under this text, so it must not change.
pub fn place(uri: &str) -> String {
    web_host(uri).unwrap_or_else(|| "an app on this device".into())
}

/// Returns `None` for a program's own scheme, for `localhost` itself and for a loopback IP address.
fn web_host(uri: &str) -> Option<String> {
    let url = Url::parse(uri).ok()?;
    if !url.scheme().starts_with("http") {
        return None;
    }
    let name = url.host_str()?;
    let is_domain = name != "localhost" && host::normalise(name).is_some();
    if host::is_local(name) && !is_domain {
        return None;
    }
    Some(name.to_owned())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::SiteKind::{Confidential, Public};
    use super::*;

    #[test]
    fn only_safe_addresses_are_registered() {
        assert_eq!(
            checked_list("https://a.test/cb?a=1&b=2\r\nhttp://[::1]/cb org.club.app:/done")
                .unwrap()
                .len(),
            3
        );
        for bad in [
            "http://a.test/",
            "javascript:alert(1)",
            "/cb",
            "https://a.test/#x",
            "https://*.a.test/",
            "https://u@a.test/",
            "https:a.test",
        ] {
            assert!(checked_list(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn only_a_loopback_port_may_differ() {
        assert!(matches("http://127.0.0.1/cb", "http://127.0.0.1:5000/cb", Confidential));
        assert!(matches("http://[::1]:1/cb", "http://[::1]:5000/cb", Confidential));
        assert!(matches("http://localhost/cb", "http://localhost:5000/cb", Public));
        assert!(!matches("http://localhost/cb", "http://localhost:5000/cb", Confidential));
        assert!(!matches("https://a.test/cb", "https://a.test:443/cb", Public));
        assert!(!matches("https://a.test/cb?a=1&b=2", "https://a.test/cb?b=2&a=1", Public));
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn what_matches_leads_to_the_same_host_and_path(middle in "(:|80|@|\\.|/|\\\\|#|\\?|other\\.test|\\+){0,4}") {
            let asked = format!("http://127.0.0.1{middle}/cb");
            if matches("http://127.0.0.1/cb", &asked, Public) {
                let url = Url::parse(&asked).unwrap();
                prop_assert_eq!((url.host_str(), url.path(), url.query()), (Some("127.0.0.1"), "/cb", None));
            }
        }
    }
}
