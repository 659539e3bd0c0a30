//! Reads the address that someone types for `lanyard init`, and works out its cookie domain.

use anyhow::{Context, ensure};
use url::Url;

use crate::config;
use crate::model::host;

/// A host that begins with one of these is the sign-in of the domain above it. Any other, such as
/// `chess.ethz.ch`, may be all that the club has of someone else's domain.
const SIGN_IN_NAMES: [&str; 16] = [
    "account", "accounts", "auth", "id", "identity", "idp", "lanyard", "login", "members", "my",
    "oauth", "portal", "sign-in", "signin", "sso", "www",
];

/// Takes a URL or a bare host name. A localhost name gets http, and `port` unless it has its own.
pub fn public_url(typed: &str, port: u16) -> anyhow::Result<Url> {
    let typed = typed.trim();
    let not_an_address = || format!("“{typed}” is not an address like auth.club.example");
    let is_bare = !typed.contains("://");
    let whole = if is_bare { format!("https://{typed}") } else { typed.to_owned() };
    let mut url = Url::parse(&whole).ok().with_context(not_an_address)?;
    ensure!(url.username().is_empty() && url.password().is_none(), not_an_address());

    if let Some(name) = url.domain() {
        let name = host::normalise(name.trim_end_matches('.')).with_context(not_an_address)?;
        ensure!(name.contains('.') || host::is_local(&name), not_an_address());
        url.set_host(Some(&name))?;
    }
    let name = url.host_str().with_context(not_an_address)?;
    if is_bare && host::is_local(name) {
        let port = url.port().unwrap_or(port);
        url = format!("http://{name}:{port}{}", &url[url::Position::BeforePath..]).parse()?;
    }
    config::public_url(url.as_str())
}

/// Returns the domain that the club's other sites are likely to be under. In doubt it is the
/// narrower one, since whoever runs a site there is handed each visitor's cookie.
pub fn cookie_domain(url: &Url) -> Option<&str> {
    let own = url.domain().filter(|own| !host::is_public_suffix(own))?;
    let is_for_signing_in = own.split('.').next().is_some_and(|name| SIGN_IN_NAMES.contains(&name));
    let clubs_own = parent(own).filter(|parent| is_for_signing_in && !is_institution(parent));
    Some(clubs_own.unwrap_or(own))
}

/// Returns the domain above this one, if browsers take cookies for it.
pub fn parent(domain: &str) -> Option<&str> {
    let (_, parent) = domain.split_once('.')?;
    (!host::is_public_suffix(parent)).then_some(parent)
}

/// Whether this looks like the domain of a whole university or school.
pub fn is_institution(domain: &str) -> bool {
    let Some((name, suffix)) = domain.split_once('.') else { return false };
    let is_academic = |label| matches!(label, "ac" | "edu" | "gov" | "k12" | "sch");
    let is_telling = |word: &str| {
        matches!(word, "uni" | "univ" | "tu" | "fh" | "hs")
            || ["universi", "college", "school", "schule"].iter().any(|part| word.contains(part))
    };
    host::is_public_suffix(suffix)
        && (suffix.split('.').any(is_academic) || name.split('-').any(is_telling))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::property_config;

    proptest! {
        #![proptest_config(property_config())]

        #[test]
        fn a_cookie_domain_covers_its_host_and_no_suffix_or_university(
            typed in r"((auth|www|chess|uni|é)\.){0,3}(example|localhost|co\.uk|ac\.uk|edu|duckdns\.org)"
        ) {
            let Ok(url) = public_url(&typed, 8000) else { return Ok(()) };
            let own = url.host_str().unwrap();
            match cookie_domain(&url) {
                Some(domain) => {
                    prop_assert!(host::is_under(own, domain) && !host::is_public_suffix(domain));
                    prop_assert!(domain == own || !is_institution(domain));
                }
                None => prop_assert!(host::is_public_suffix(own)),
            }
        }
    }
}
