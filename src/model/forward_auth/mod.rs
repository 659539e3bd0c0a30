//! Who may open which paths of a site behind forward-auth. Start with `PathRules::governing`.
//!
//! We cannot know how the site reads a path: it may decode it twice, ignore case or drop
//! `;parameters`. So `/Admin` and `/%61dmin` must meet the rule for `/admin` too.

use percent_encoding::percent_decode_str;
use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

use crate::model::id::RoleId;
use crate::model::message::{Message, message};

pub const MAX_RULES: usize = 100;

const MAX_PATH_LEN: usize = 500;

const MAX_DECODINGS: usize = 3;

/// Some servers take a segment to end at one of these.
const ENDINGS: [char; 3] = [';', '?', '#'];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PathRule {
    /// It is spelled as a browser sends it, with no trailing slash. The rule holds for all below it
    /// too.
    pub path: String,
    pub access: Access,
    pub second_step: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Access {
    Public,
    #[default]
    SignedIn,
    /// The user needs any one of these. They are ids, so a rule survives a rename, and a deleted
    /// role admits nobody.
    Roles(Vec<RoleId>),
}

impl PathRule {
    pub fn has_path_of(&self, other: &PathRule) -> bool {
        loosest_reading(&self.path) == loosest_reading(&other.path)
    }

    fn covers_as_spelled(&self, path: &str) -> bool {
        let rest = path.strip_prefix(self.path.trim_end_matches('/'));
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    }
}

/// Returns the path for a rule, spelled as a browser would send it.
pub fn checked_path(typed: &str) -> Result<String, Message> {
    let typed = typed.trim().trim_end_matches("/*");
    let is_plain = (typed.is_empty() || typed.starts_with('/'))
        && !typed.contains(['*', '\\'])
        && !typed.contains(ENDINGS)
        && loosest_reading(typed).is_some();
    let url = match url::Url::parse(&format!("http://site{typed}")) {
        Ok(url) if is_plain => url,
        _ => {
            return Err(message!(
                "Enter a path such as /admin, with no wildcard, query or “..”. It covers all below it."
            ));
        }
    };

    let segments: Vec<&str> = url.path().split('/').filter(|segment| !segment.is_empty()).collect();
    let path = format!("/{}", segments.join("/"));
    if path.len() > MAX_PATH_LEN {
        return Err(message!("A path has at most {max} characters.", max = MAX_PATH_LEN));
    }
    Ok(path)
}

/// A site's rules, each with its path as `loosest_reading` returns it. There is always one for `/`.
pub struct PathRules(Vec<(Vec<String>, PathRule)>);

impl PathRules {
    pub fn new(rules: &[PathRule]) -> Self {
        let mut rules: Vec<_> = rules
            .iter()
            .map(|rule| (loosest_reading(&rule.path).unwrap_or_default(), rule.clone()))
            .collect();
        if !rules.iter().any(|(_, rule)| rule.path == "/") {
            rules.push((Vec::new(), PathRule { path: "/".into(), ..PathRule::default() }));
        }
        Self(rules)
    }

    /// Returns the rules that a request for `path` must meet: the one for the path as it is
    /// spelled, and each below it that a looser reading reaches. There is always at least one.
    pub fn governing(&self, path: &str) -> Vec<&PathRule> {
        let Some(loose) = loosest_reading(path) else {
            // The path could lead anywhere, so every rule applies.
            return self.0.iter().map(|(_, rule)| rule).collect();
        };
        let as_spelled = self.0.iter().filter(|(_, rule)| rule.covers_as_spelled(path));
        let depth = as_spelled.map(|(segments, _)| segments.len()).max().unwrap_or(0);

        let mut governing = Vec::new();
        for (segments, rule) in self.0.iter().filter(|(segments, _)| segments.len() >= depth) {
            if loose.starts_with(segments) || rule.covers_as_spelled(path) {
                governing.push(rule);
            }
        }
        governing
    }
}

/// Returns the segments of the path, with every difference removed that some server ignores.
/// Returns `None` if it could lead anywhere, as with `..`, which browsers resolve before they send
/// it.
fn loosest_reading(path: &str) -> Option<Vec<String>> {
    let text = decoded(path)?.replace('\\', "/");
    let has_hidden_slash = text.matches('/').count() != path.matches('/').count();
    // A URL parser takes what follows two leading slashes for a host.
    if text.starts_with("//")
        || text.contains(char::is_control)
        || (has_hidden_slash && text.contains(ENDINGS))
    {
        return None;
    }

    let mut segments = Vec::new();
    for segment in text.split('/') {
        let segment = segment.split(ENDINGS).next().unwrap_or_default().trim_start();
        match segment.trim_end_matches(['.', ' ']) {
            "" if segment.matches('.').count() == 2 => return None,
            "" => {}
            name => segments.push(name.to_uppercase().to_lowercase()),
        }
    }
    Some(segments)
}

/// Percent-decodes and normalises the path until it stops changing. Returns `None` if it does not
/// stop, or if the result could hide something.
fn decoded(path: &str) -> Option<String> {
    let mut text = path.to_owned();
    for round in 0..=MAX_DECODINGS {
        if text.is_ascii() && !text.contains('%') {
            return Some(text);
        }
        let bytes: Vec<u8> = percent_decode_str(&text).collect();
        // A file name such as "50%fees" breaks in a second round, which is harmless. Only an
        // overlong form can hide a slash or dot.
        let is_broken = std::str::from_utf8(&bytes).is_err();
        let may_be_overlong = bytes.iter().any(|byte| matches!(byte, 0xC0 | 0xC1 | 0xE0 | 0xF0));
        if is_broken && (round == 0 || may_be_overlong) {
            return None;
        }

        let next: String = String::from_utf8_lossy(&bytes).nfkc().collect();
        if next == text {
            return Some(text);
        }
        text = next;
    }
    None
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn governing(path: &str) -> Vec<String> {
        let rule =
            |path: &str| PathRule { path: checked_path(path).unwrap(), ..PathRule::default() };
        let rules =
            PathRules::new(&["/open", "/open/admin", "/open/admin/help", "/café"].map(rule));
        rules.governing(path).into_iter().map(|rule| rule.path.clone()).collect()
    }

    #[test]
    fn the_longest_rule_governs_a_plain_path() {
        for (path, rule) in [
            ("/", "/"),
            ("/opening", "/"),
            ("/open", "/open"),
            ("/open/", "/open"),
            ("/open/My%20File.PDF", "/open"),
            ("/open/a%2Fb", "/open"),
            ("/open/50%25fees/%E2%80%A6", "/open"),
            ("/open/admin/users", "/open/admin"),
            ("/open/admin/help/x", "/open/admin/help"),
            ("/caf%C3%A9/menu", "/caf%C3%A9"),
        ] {
            assert_eq!(governing(path), [rule], "{path}");
        }
    }

    #[test]
    fn a_path_that_is_only_like_an_open_one_is_not_open() {
        for path in [
            "/OPEN",
            "/%6fpen",
            "//open",
            "/x/../open",
            "/open/..",
            "/open/%2e%2e/x",
            "/open/..;/x",
            "/open/%c0%ae",
            "/open/%00",
        ] {
            assert!(governing(path).contains(&"/".to_owned()), "{path}");
        }
    }

    #[test]
    fn rule_paths_are_tidied_or_refused() {
        assert_eq!(checked_path(" /a//b/* ").unwrap(), "/a/b");
        assert_eq!(checked_path("/").unwrap(), "/");
        for bad in ["admin", "/a/../b", "/a?x=1", "/a/*/b", "@other.test/"] {
            assert!(checked_path(bad).is_err(), "{bad}");
        }
    }

    fn spelling(word: &'static str) -> impl Strategy<Value = String> {
        let letters: Vec<_> = word
            .chars()
            .map(|c| {
                let upper = c.to_ascii_uppercase();
                let code = c as u32;
                let wide = char::from_u32(code + 0xFEE0).unwrap();
                prop::sample::select(vec![
                    c.to_string(),
                    upper.to_string(),
                    format!("%{code:x}"),
                    format!("%25{code:X}"),
                    wide.to_string(),
                ])
            })
            .collect();
        let before = prop::sample::select(vec![
            "/", "//", "/./", "/%2f", "/\\", "/x/../", "/x/%2E./", "/;x/",
        ]);
        let after = prop::sample::select(vec!["", ".", "%20", ";x=1", ";x%2fy", "%3f", "%09"]);
        (before, letters, after)
            .prop_map(|(before, letters, after)| format!("{before}{}{after}", letters.concat()))
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn no_spelling_escapes_a_rule(open in spelling("open"), admin in spelling("admin"), tail in "(/|/x|/HELP|/../x)?") {
            for path in [format!("{open}{admin}{tail}"), format!("/open{admin}{tail}")] {
                prop_assert!(governing(&path).contains(&"/open/admin".to_owned()), "{}", path);
            }
        }

        #[test]
        fn some_rule_governs_any_text(path in "(/open)?(\\PC|[/%.;\\\\]|%[0-9a-f]{2}){0,30}") {
            prop_assert!(!governing(&path).is_empty());
        }
    }
}
