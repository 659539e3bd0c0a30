//! What DevClub's CASI sites expect, with `compat = "casi"`. `service::sessions::casi` applies it.

use crate::model::sites::role::Power;

/// The club roles. A role's position here is its `user.privilege`.
pub const LEVELS: [(&str, Power); 6] = [
    ("external_user", Power::None),
    ("iitd_user", Power::None),
    ("dc_member", Power::Member),
    ("dc_core", Power::Member),
    ("admin", Power::Admin),
    ("superadmin", Power::Admin),
];

/// Returns the position of the highest level among these role names.
pub fn privilege(roles: &[String]) -> usize {
    let is_held = |name: &str| roles.iter().any(|role| role == name);
    LEVELS.iter().rposition(|(name, _)| is_held(name)).unwrap_or(0)
}
