//! Where a `serviceURL` may send the browser.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use url::Url;

use crate::model::settings::Home;

/// nginx takes no longer address for a site either, unless it is told to.
pub const MAX_LEN: usize = 8000;

const PARAMETER: &str = "serviceURL=";

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

#[derive(Debug, PartialEq)]
pub enum Destination {
    /// The shared cookie reaches it.
    Shared(Url),
    /// A web address that the cookie does not reach.
    Outside {
        host: String,
    },
    Invalid,
}

pub fn resolve(service_url: &str, home: &Home) -> Destination {
    let Some(mut url) = parse(service_url.trim(), home) else { return Destination::Invalid };
    let host = url.host_str().unwrap_or_default().to_owned();
    if !home.shares_cookie_with(&host) {
        return Destination::Outside { host };
    }
    // A site behind a TLS proxy often believes it is plain HTTP, where Secure cookies never arrive.
    if home.is_secure() && url.set_scheme("https").is_err() {
        return Destination::Invalid;
    }
    Destination::Shared(url)
}

/// If the address is too long to carry through a sign-in, returns the start page of its site.
pub fn cut_short(service_url: &str, home: &Home) -> Option<String> {
    if service_url.len() <= MAX_LEN {
        return None;
    }
    let origin = parse(service_url.trim(), home).map(|url| url.origin().ascii_serialization());
    Some(origin.filter(|origin| origin.len() <= MAX_LEN).unwrap_or_default())
}

/// Reads a path of ours, a whole URL, or a host with no scheme. Only web addresses with no username
/// or password pass.
pub fn parse(text: &str, home: &Home) -> Option<Url> {
    let has_scheme = text.split(['/', '?', '#']).next().is_some_and(|head| head.ends_with(':'));
    let url = if text.starts_with('/') || has_scheme {
        home.public_url.join(text)
    } else {
        Url::parse(&format!("{}://{text}", home.public_url.scheme()))
    };
    url.ok().filter(|url| {
        matches!(url.scheme(), "http" | "https")
            && url.username().is_empty()
            && url.password().is_none()
    })
}

/// Finds `serviceURL` in a query. Some sites append their address without encoding it; it then
/// runs to the end of the query, its own `&` included.
pub fn from_query(query: &str) -> String {
    let at_start = query.strip_prefix(PARAMETER);
    let further_on = || query.split_once(&format!("&{PARAMETER}")).map(|(_, rest)| rest);
    let rest = at_start.or_else(further_on).unwrap_or_default();

    let first = rest.split('&').next().unwrap_or_default();
    let is_unencoded =
        first.contains('?') || first.starts_with("http://") || first.starts_with("https://");
    if is_unencoded {
        return rest.to_owned();
    }

    let pair = format!("={first}");
    url::form_urlencoded::parse(pair.as_bytes()).map(|(_, value)| value).collect()
}

/// Returns the query without an unencoded `serviceURL`, whose parameters are the site's and not ours.
pub fn without_unencoded(query: &str) -> &str {
    let unencoded = format!("{PARAMETER}{}", from_query(query));
    query.strip_suffix(&unencoded).unwrap_or(query)
}

/// Returns a link to one of our own paths that carries the `serviceURL` along.
pub fn link(path: &str, service_url: &str) -> String {
    if service_url.is_empty() {
        return path.to_owned();
    }
    format!("{path}?{PARAMETER}{}", utf8_percent_encode(service_url, RESERVED))
}

/// Like `link`, for a page that fills in an email address.
pub fn link_for(path: &str, email: &str, service_url: &str) -> String {
    let mut link = format!("{path}?email={}", utf8_percent_encode(email, RESERVED));
    if !service_url.is_empty() {
        link += &format!("&{PARAMETER}{}", utf8_percent_encode(service_url, RESERVED));
    }
    link
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn home() -> Home {
        let public_url = "https://auth.club.example".parse().unwrap();
        Home { public_url, cookie_domain: Some("club.example".into()) }
    }

    fn target(service_url: &str) -> Option<String> {
        match resolve(service_url, &home()) {
            Destination::Shared(url) => Some(url.into()),
            _ => None,
        }
    }

    #[test]
    fn addresses_under_the_domain_are_completed() {
        for (given, expected) in [
            ("yearbook.club.example", "https://yearbook.club.example/"),
            ("a.club.example:8443/p?u=http://x", "https://a.club.example:8443/p?u=http://x"),
            ("http://a.club.example/p", "https://a.club.example/p"),
            ("/account", "https://auth.club.example/account"),
        ] {
            assert_eq!(target(given).as_deref(), Some(expected));
        }
    }

    #[test]
    fn look_alikes_lead_nowhere() {
        for given in [
            "https://club.example.other.test/",
            "https://otherclub.example/",
            "//other.test",
            "/\\other.test",
            "/\t/other.test",
            "javascript:alert(1)",
            "javascript://a.club.example/%0aalert(1)",
            "https://a.club.example@other.test",
            "https://other.test\\@a.club.example",
        ] {
            assert_eq!(target(given), None, "{given}");
        }
    }

    #[test]
    fn a_raw_address_keeps_its_own_query() {
        let raw = "https://a.club.example/p%20q?x=1&y=2%26";
        assert_eq!(from_query(&format!("lang=en&serviceURL={raw}")), raw);
        assert_eq!(from_query("serviceURL=a.club.example&lang=en"), "a.club.example");
        assert_eq!(without_unencoded(&format!("lang=en&serviceURL={raw}")), "lang=en&");
        assert_eq!(from_query("notserviceURL=x"), "");
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn no_spelling_leaves_the_domain(
            given in r"(https?:|//?|\\|@|\.|:|#|\?|\t|%2[ef]|a\.club\.example|other\.test){1,8}",
        ) {
            if let Some(location) = target(&given) {
                let reread = Url::parse(&location).unwrap();
                prop_assert_eq!(reread.scheme(), "https");
                prop_assert!(reread.host_str().unwrap().ends_with(".club.example"));
            }
        }

        #[test]
        fn a_link_carries_any_text_unchanged(text in "\\PC{1,40}") {
            prop_assert_eq!(from_query(link("", &text).trim_start_matches('?')), text);
        }

        #[test]
        fn an_unencoded_address_adds_no_parameter(tail in "(\\?|&|role=a|serviceURL=|%26){0,6}") {
            let query = format!("role=b&serviceURL=https://a.club.example/{tail}");
            prop_assert_eq!(without_unencoded(&query), "role=b&");
        }
    }
}
