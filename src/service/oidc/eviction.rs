//! Keeps a user's sign-ins to sites within a limit, by dropping what will be missed least.

use std::cmp::Reverse;

use crate::model::id::UserId;
use crate::model::oidc::Authorization;
use crate::model::time::Timestamp;
use crate::service::{App, Result};
use crate::store::records::OWNER;

const MAX_PER_USER: usize = 200;

/// Up to this many sign-ins to one site in one session may be as many open tabs.
const MAX_TABS: usize = 10;

/// What is lost if a record is dropped, from the least to the most.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Loss {
    /// Its tokens have expired, and another record can tell the site of a logout.
    Nothing,
    /// Tokens of a site that keeps fetching new ones.
    RenewedTokens,
    /// Its tokens have expired, but the site will not hear of a logout.
    LogoutCall,
    /// Tokens that the site has since got newer ones for.
    OlderTokens,
    NewestTokens,
}

/// Makes room for one more. No site is told, since the user has not signed out.
pub(super) async fn make_room(app: &App, user_id: &UserId) -> Result<()> {
    let mut stored: Vec<Authorization> = app.store.find_all(OWNER, user_id).await?;
    while stored.len() >= MAX_PER_USER
        && let Some(index) = least_missed(&stored, app.now())
    {
        let dropped = stored.swap_remove(index);
        app.store.take::<Authorization>(&dropped.id).await?;
    }
    Ok(())
}

/// Returns the index of the record with the least loss. Ties go to the one with the most siblings,
/// then to one without a refresh token, and then to the oldest.
fn least_missed(stored: &[Authorization], now: Timestamp) -> Option<usize> {
    (0..stored.len()).min_by_key(|&index| {
        let one = &stored[index];
        let siblings: Vec<_> = stored.iter().filter(|other| are_siblings(one, other)).collect();
        let has_refresh_token = one.is_collected() && one.scopes.has("offline_access");
        (loss(one, &siblings, now), Reverse(siblings.len()), has_refresh_token, &one.id)
    })
}

/// Whether these are two sign-ins to the same site in the same session. A device has no session,
/// and so no siblings.
fn are_siblings(one: &Authorization, other: &Authorization) -> bool {
    one.id != other.id
        && one.client_id == other.client_id
        && one.session_id.is_some()
        && one.session_id == other.session_id
}

fn loss(one: &Authorization, siblings: &[&Authorization], now: Timestamp) -> Loss {
    // A code that the site may never collect is no substitute for tokens.
    let mut substitutes =
        siblings.iter().filter(|other| other.is_collected() || !one.is_collected());
    if one.has_expired(now) {
        return if substitutes.next().is_some() { Loss::Nothing } else { Loss::LogoutCall };
    }
    if !substitutes.any(|other| other.id > one.id) {
        Loss::NewestTokens
    } else if siblings.len() >= MAX_TABS {
        Loss::RenewedTokens
    } else {
        Loss::OlderTokens
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::oidc::tests::authorization;

    const NOW: Timestamp = Timestamp(50);

    fn live(id: usize, site: &str) -> Authorization {
        Authorization { id: format!("{id:03}"), client_id: site.into(), ..authorization() }
    }

    fn expired(id: usize, site: &str) -> Authorization {
        Authorization { expires_at: NOW, ..live(id, site) }
    }

    fn order_of_eviction(mut stored: Vec<Authorization>) -> Vec<usize> {
        let next = || Some(stored.remove(least_missed(&stored, NOW)?).id.parse().unwrap());
        std::iter::from_fn(next).collect()
    }

    #[test]
    fn what_has_expired_goes_before_any_token_of_a_calm_site() {
        let stored = vec![
            live(1, "wiki"),
            live(2, "mail"),
            live(3, "mail"),
            expired(4, "chat"),
            expired(5, "wiki"),
        ];
        assert_eq!(order_of_eviction(stored), [5, 4, 2, 1, 3]);
    }

    #[test]
    fn codes_that_are_never_collected_displace_only_each_other() {
        let codes = (3..30).map(|id| Authorization { generation: 0, ..live(id, "wiki") });
        let stored = [expired(1, "chat"), live(2, "wiki")].into_iter().chain(codes).collect();
        assert_eq!(order_of_eviction(stored)[..3], [3, 4, 5]);
    }
}
