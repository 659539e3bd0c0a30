//! Names for the club roles that a realm's roles and groups become. Keycloak allows any text.

use super::roles::{Kind, SourceRole};
use crate::model::problems::is_plain_name;
use crate::model::sites::role::sounds_like_power;
use crate::model::users::search::fold;

const MAX_LEN: usize = 64;

/// Returns the name as it is if we allow it, and otherwise its Latin letters and digits, with
/// `joiner` between the words. That may be nothing.
pub(super) fn plain(name: &str, joiner: char) -> String {
    if is_plain_name(name, MAX_LEN) {
        return name.to_owned();
    }
    let folded = fold(name).replace('ß', "ss");
    let words: Vec<&str> = folded
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect();
    format!("{:.MAX_LEN$}", words.join(&joiner.to_string()))
}

/// Returns the name that is closest to the role's own, as in `events.bar-crew` for a group
/// `/events/Bar crew`.
pub fn closest(role: &SourceRole) -> String {
    if role.kind == Kind::Role {
        return plain(&role.name, '-');
    }
    let parts: Vec<String> = role.name.split('/').map(|part| plain(part, '-')).collect();
    // What is left of the path would be the name of another group.
    if parts.iter().any(String::is_empty) {
        return String::new();
    }
    format!("{:.MAX_LEN$}", parts.join("."))
}

/// Returns the valid names that the role could have, the best first. No other role has the last.
pub fn choices(role: &SourceRole) -> Vec<String> {
    let closest = closest(role);
    let prefix = if role.kind == Kind::Role { "keycloak" } else { "group" };
    if closest.is_empty() {
        return vec![format!("{prefix}-{:.8}", role.key)];
    }

    let prefixed = format!("{prefix}-{closest:.46}");
    let unique = format!("{prefixed}-{:.8}", role.key);
    let mut choices = vec![closest, prefixed, unique];
    choices.retain(|name| !sounds_like_power(name));
    choices
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::sites::role::check_name;

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn any_name_has_valid_choices(name in "(\\PC|/|[a-z ]{0,9}|admins){1,20}", is_group: bool) {
            let kind = if is_group { Kind::Group } else { Kind::Role };
            let role = SourceRole { kind, name, description: String::new(), key: "0123456789ab".into() };
            let choices = choices(&role);
            prop_assert!(choices.last().is_some_and(|last| last.ends_with("01234567")));
            for choice in choices {
                prop_assert!(check_name(&choice).is_ok() && !sounds_like_power(&choice), "{choice}");
            }
        }
    }
}
