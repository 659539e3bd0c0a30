//! What DevClub's CASI sites expect, with `compat = "casi"`. `service::casi` applies it.

use crate::model::sites::role::Power;

/// The universal roles. A role's place here is its `user.privilege`.
pub const LEVELS: [(&str, Power); 6] = [
    ("external_user", Power::None),
    ("iitd_user", Power::None),
    ("dc_member", Power::Member),
    ("dc_core", Power::Member),
    ("admin", Power::Admin),
    ("superadmin", Power::Admin),
];

pub fn privilege(roles: &[String]) -> usize {
    LEVELS.iter().rposition(|(name, _)| roles.iter().any(|role| role == name)).unwrap_or(0)
}
