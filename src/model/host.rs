//! Host names, compared in one spelling.

/// Lower case and punycode, or `None` if this is no DNS name. IP addresses are none.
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
    (name.len() <= 253 && name.split('.').all(is_label)).then_some(name)
}

/// Whether `host` is `domain` itself or lies below it.
pub fn is_under(host: &str, domain: &str) -> bool {
    host.strip_suffix(domain).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
}

/// Names that never leave the machine, where plain HTTP is harmless.
pub fn is_local(host: &str) -> bool {
    is_under(host, "localhost")
        || host.trim_matches(['[', ']']).parse().is_ok_and(|ip: std::net::IpAddr| ip.is_loopback())
}

/// Browsers drop a cookie whose domain is a public suffix such as `ac.in` or `duckdns.org`.
pub fn is_public_suffix(domain: &str) -> bool {
    psl::domain_str(domain).is_none()
}
