//! Where an app may have its users sent back to.

use url::{Host, Url};

use crate::model::host;

pub const MAX_PER_CLIENT: usize = 20;

const MAX_LEN: usize = 500;

/// Separated by white space. They are kept as typed, since they are compared as text.
pub fn checked_list(typed: &str) -> Result<Vec<String>, String> {
    let uris: Vec<String> = typed.split_whitespace().map(str::to_owned).collect();
    if uris.len() > MAX_PER_CLIENT {
        return Err(format!("Give at most {MAX_PER_CLIENT} addresses."));
    }
    match uris.iter().find(|uri| !is_usable(uri)) {
        None => Ok(uris),
        Some(uri) => Err(format!(
            "“{uri:.80}” cannot be used. Give a whole https address, an http one on this machine, or an app's own scheme such as org.club.app:/done. \
             It has up to {MAX_LEN} ASCII characters, and no *, password or #fragment."
        )),
    }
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

/// Exactly, except that a native app listens on whichever loopback port is free.
pub fn matches(registered: &str, asked: &str, is_public: bool) -> bool {
    registered == asked
        || without_port(registered, is_public)
            .is_some_and(|parts| Some(parts) == without_port(asked, is_public))
}

fn without_port(uri: &str, is_public: bool) -> Option<(&str, &str)> {
    let rest = uri.strip_prefix("http://")?;
    let (authority, tail) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    let is_port =
        |text: &str| text.bytes().all(|byte| byte.is_ascii_digit()) && text.parse::<u16>().is_ok();
    let name = authority
        .rsplit_once(':')
        .filter(|(_, port)| is_port(port))
        .map_or(authority, |(name, _)| name);
    let is_loopback = match Host::parse(name).ok()? {
        Host::Domain(name) => is_public && name == "localhost",
        _ => host::is_local(name),
    };
    is_loopback.then_some((name, tail))
}

/// Adds parameters, and leaves the rest as it is spelled.
pub fn with_query<'a>(
    uri: &str,
    parameters: impl IntoIterator<Item = (&'a str, &'a str)>,
) -> String {
    let query = url::form_urlencoded::Serializer::new(String::new())
        .extend_pairs(parameters.into_iter().filter(|(_, value)| !value.is_empty()))
        .finish();
    let joint = if query.is_empty() {
        ""
    } else if uri.contains('?') {
        "&"
    } else {
        "?"
    };
    format!("{uri}{joint}{query}")
}

/// How to name it to a user.
pub fn place(uri: &str) -> String {
    match Url::parse(uri)
        .ok()
        .filter(|url| url.scheme().starts_with("http"))
        .as_ref()
        .and_then(Url::host_str)
    {
        Some(name)
            if name != "localhost" && host::normalise(name).is_some() || !host::is_local(name) =>
        {
            name.to_owned()
        }
        _ => "an app on this device".into(),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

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
        assert!(matches("http://127.0.0.1/cb", "http://127.0.0.1:5000/cb", false));
        assert!(matches("http://[::1]:1/cb", "http://[::1]:5000/cb", false));
        assert!(matches("http://localhost/cb", "http://localhost:5000/cb", true));
        assert!(!matches("http://localhost/cb", "http://localhost:5000/cb", false));
        assert!(!matches("https://a.test/cb", "https://a.test:443/cb", true));
        assert!(!matches("https://a.test/cb?a=1&b=2", "https://a.test/cb?b=2&a=1", true));
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn what_matches_leads_to_the_same_host_and_path(middle in "(:|80|@|\\.|/|\\\\|#|\\?|other\\.test|\\+){0,4}") {
            let asked = format!("http://127.0.0.1{middle}/cb");
            if matches("http://127.0.0.1/cb", &asked, true) {
                let url = Url::parse(&asked).unwrap();
                prop_assert_eq!((url.host_str(), url.path(), url.query()), (Some("127.0.0.1"), "/cb", None));
            }
        }
    }
}
