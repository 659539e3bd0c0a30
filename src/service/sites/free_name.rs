//! Suggests a role name that is free, in the place of one that is taken or reserved.

use crate::model::message::{Message, message};
use crate::model::sites::Site;
use crate::model::sites::role::{RoleDraft, check_name, name_key, sounds_like_power};
use crate::service::base::role_index;
use crate::service::{App, Result};
use crate::store::records::ROLE_NAME;

const MAX_TRIES: u32 = 50;

/// Leaves room for a number within the 64 characters of a name.
const MAX_STEM_CHARS: usize = 60;

/// Where a role is being named. The default is for a club role.
#[derive(Clone, Copy, Default)]
pub struct Place<'a> {
    /// The host of the role's site. A suggestion starts with its first part.
    pub host: &'a str,
    /// The roles in the same form, whose names are as good as taken.
    pub drafts: &'a [RoleDraft],
}

/// Returns the problem with the name, followed by a name that is free.
pub async fn suggest(app: &App, problem: Message, name: &str, place: Place<'_>) -> Result<Message> {
    let role_index = role_index::current(app).await?;
    let stem = stem(name.trim(), place.host);
    for number in 1..=MAX_TRIES {
        let free = if number == 1 { stem.clone() } else { format!("{stem}_{number}") };
        let is_this = |other: &str| other.trim().eq_ignore_ascii_case(&free);
        let is_unusable = check_name(&free).is_err()
            || role_index.is_reserved(&free)
            || sounds_like_power(&free)
            || is_this(name)
            || place.drafts.iter().any(|draft| is_this(&draft.name));
        // The store also knows the names that sites once had, and keep.
        if !is_unusable && app.store.find_one::<Site>(ROLE_NAME, &name_key(&free)).await?.is_none()
        {
            return Ok(problem.then(message!("“{free}” is free.", free)));
        }
    }
    Ok(problem)
}

fn stem(name: &str, host: &str) -> String {
    let site = host.split('.').next().unwrap_or_default();
    let names_site = site.is_empty() || name_key(name).starts_with(&format!("{site}_"));
    let stem = if names_site { name.to_owned() } else { format!("{site:.30}_{name}") };
    stem.chars().take(MAX_STEM_CHARS).collect()
}
