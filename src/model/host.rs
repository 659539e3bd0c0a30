//! Host names, compared in one spelling.

use unicode_security::{RestrictionLevel, RestrictionLevelDetection, skeleton};

/// Returns the name in lower case and punycode, or `None` if it is no DNS name. An IP address is none.
pub fn normalise(typed: &str) -> Option<String> {
    if typed.contains('%') {
        return None;
    }
    let url::Host::Domain(name) = url::Host::parse(typed).ok()? else { return None };
    let is_label = |label: &str| {
        (1..=63).contains(&label.len())
            && !label.starts_with('-')
            && !label.ends_with('-')
            && label.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
    };
    if name.len() > 253 || !name.split('.').all(is_label) {
        return None;
    }
    Some(name)
}

/// Turns a normalised name back into its own letters: `xn--mller-kva.example` into `müller.example`.
/// As in browsers, one that could pass for another name stays in punycode.
pub fn readable(name: &str) -> String {
    match idna::domain_to_unicode(name) {
        (unicode, Ok(())) if !could_deceive(&unicode) => unicode,
        _ => name.to_owned(),
    }
}

/// Whether the name could pass for another by Unicode's rules (UTS 39): a label mixes alphabets or
/// has odd signs, or the whole name looks like ASCII.
fn could_deceive(name: &str) -> bool {
    let is_orderly =
        |label: &str| label.check_restriction_level(RestrictionLevel::HighlyRestrictive);
    // Those rules count "æ" as "ae", but nobody takes it for two letters.
    let looks_ascii = |letter: char| {
        let look: String = skeleton(&letter.to_string()).collect();
        letter.is_ascii() || (look.is_ascii() && !matches!(letter, 'æ' | 'œ'))
    };
    !name.split('.').all(is_orderly) || name.chars().all(looks_ascii)
}

/// Whether `host` is `domain` itself or lies below it.
pub fn is_under(host: &str, domain: &str) -> bool {
    host.strip_suffix(domain).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
}

/// Whether calls to this host never leave the machine, so that plain HTTP is harmless.
pub fn is_local(host: &str) -> bool {
    let address = host.trim_matches(['[', ']']).parse::<std::net::IpAddr>();
    is_under(host, "localhost") || address.is_ok_and(|address| address.is_loopback())
}

/// Browsers drop a cookie whose domain is a public suffix such as `ac.in` or `duckdns.org`.
pub fn is_public_suffix(domain: &str) -> bool {
    psl::domain_str(domain).is_none()
}
