//! How a site appears on the home page: its name, its start address, and who sees it there.

use url::Url;

use super::Site;
use crate::model::host;
use crate::model::id::PictureId;
use crate::model::message::{Message, message};
use crate::model::problems::one_line;
use crate::model::settings::Home;

const MAX_NAME_CHARS: usize = 40;

const MAX_START_URL_LEN: usize = 500;

impl Site {
    /// Returns the address that the site's tile opens. It is always on the site's own host.
    pub fn start(&self, home: &Home) -> String {
        match &self.start_url {
            Some(url) => url.to_string(),
            None => format!("{}://{}/", self.usual_scheme(home), self.host),
        }
    }

    pub fn start_path(&self) -> &str {
        self.start_url.as_ref().map_or("/", Url::path)
    }

    fn usual_scheme<'a>(&self, home: &'a Home) -> &'a str {
        if self.is_inside(home) { home.public_url.scheme() } else { "https" }
    }

    /// Gives the site another host, and takes its start address along.
    pub fn move_to(&mut self, host: &str) {
        host.clone_into(&mut self.host);
        let moved = |mut url: Url| url.set_host(Some(host)).ok().map(|()| url);
        self.start_url = self.start_url.take().and_then(moved);
    }

    pub fn icon_path(&self) -> Option<String> {
        self.icon.as_ref().map(PictureId::path)
    }

    /// Whether it is on the home page of a user who has never used it. Any member can register any
    /// host, so a site outside the club's domain needs an admin's trust for that.
    pub fn is_listed_for_all(&self, home: &Home) -> bool {
        !self.is_hidden() && (self.is_inside(home) || self.oidc.trusted)
    }

    pub fn is_hidden(&self) -> bool {
        self.hidden_by_owner || self.hidden_by_admin
    }
}

/// Returns the name to store, which is empty if the site is to go by its host.
///
/// Pages show the host beside the name. So a name may not look like one of the club's hosts, and may
/// hold nothing that reorders the text around it.
pub fn checked_name(typed: &str, site: &Site, home: &Home) -> Result<String, Message> {
    let visible: String = typed.chars().filter(|c| !is_invisible(*c)).collect();
    if visible.trim().eq_ignore_ascii_case(&site.host) {
        return Ok(String::new());
    }
    let name = one_line(&visible, MAX_NAME_CHARS)?;

    let domain = home.base_domain();
    let shape = |text: &str| unicode_security::skeleton(&text.to_lowercase()).collect::<String>();
    if shape(&name).contains(&shape(&host::readable(domain))) {
        return Err(message!(
            "Leave {domain} out of the name. The site's own address is always shown beside it.",
            domain
        ));
    }
    Ok(name)
}

/// Whether the character has no width, or sets the direction of text. The two joiners are not among
/// these, since Persian and emoji need them.
fn is_invisible(c: char) -> bool {
    matches!(c, '\u{ad}' | '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}')
        || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}')
}

/// Reads a path, or a whole address with or without its scheme. Nothing stands for the front page.
pub fn checked_start_url(typed: &str, site: &Site, home: &Home) -> Result<Option<Url>, Message> {
    let typed = typed.trim();
    if typed.is_empty() {
        return Ok(None);
    }
    let scheme = site.usual_scheme(home);
    let has_scheme = typed.split('/').next().is_some_and(|head| head.ends_with(':'));
    let whole = if has_scheme {
        typed.to_owned()
    } else if typed.starts_with('/') {
        format!("{scheme}://{}{typed}", site.host)
    } else {
        format!("{scheme}://{typed}")
    };

    let is_own = |url: &Url| {
        matches!(url.scheme(), "http" | "https")
            && url.host_str() == Some(&site.host)
            && url.username().is_empty()
            && url.password().is_none()
    };
    let Some(url) = Url::parse(&whole).ok().filter(is_own) else {
        return Err(message!(
            "Enter an address on {host}, or a path such as /welcome.",
            host = site.host
        ));
    };
    if url.as_str().len() > MAX_START_URL_LEN {
        return Err(message!("Use at most {max} characters.", max = MAX_START_URL_LEN));
    }
    Ok(Some(url))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn home() -> Home {
        let public_url = "https://auth.club.example".parse().unwrap();
        Home { public_url, cookie_domain: Some("club.example".into()) }
    }

    fn wiki() -> Site {
        Site { host: "wiki.club.example".into(), ..Site::default() }
    }

    #[test]
    fn a_start_address_is_completed() {
        for (typed, expected) in [
            ("/start?a=https://b", "https://wiki.club.example/start?a=https://b"),
            (" Wiki.Club.Example:8443/a ", "https://wiki.club.example:8443/a"),
            ("http://wiki.club.example", "http://wiki.club.example/"),
        ] {
            let url = checked_start_url(typed, &wiki(), &home()).unwrap().unwrap();
            assert_eq!(url.as_str(), expected);
        }
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn no_start_address_leaves_the_host(
            typed in r"(https?:|javascript:|//?|\\|@|\.|:|#|\?|\t|wiki\.club\.example|other\.test){1,8}",
        ) {
            if let Ok(Some(url)) = checked_start_url(&typed, &wiki(), &home()) {
                let reread = Url::parse(url.as_str()).unwrap();
                prop_assert!(reread.scheme().starts_with("http"));
                prop_assert_eq!(reread.host_str(), Some("wiki.club.example"));
            }
        }

        #[test]
        fn no_name_passes_for_another_host(typed in "[a-z ]{0,5}pay\\.[cCс]lu\u{200b}?b\\.[eEе]xample") {
            prop_assert!(checked_name(&typed, &wiki(), &home()).is_err());
        }
    }
}
