//! Remembers whom a set of cookies stands for, so that forward-auth needs no read per request.
//!
//! The store announces each change to a user or session before it makes it. One read of those
//! announcements a second keeps every pass true.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use parking_lot::RwLock;

use crate::crypto::secret;
use crate::model::base::role_index::{Entry, Holding, RoleIndex};
use crate::model::email::Email;
use crate::model::id::{RoleId, SessionId, UserId};
use crate::model::sites::role::sounds_like_power;
use crate::model::time::{MINUTE, Timestamp};
use crate::service::sessions::{self, Login, Presented, casi, tokens};
use crate::service::{App, Result};
use crate::store::changes::{self, Changing};

const POLL: Duration = Duration::from_secs(1);

const LIFETIME: Duration = Duration::from_secs(300);

const MAX_BYTES: usize = 16 * 1024 * 1024;

pub struct CheckedSession {
    pub user_id: UserId,
    pub username: String,
    pub email: String,
    pub name: String,
    /// The names of its club roles, separated by commas.
    club_groups: Arc<str>,
    /// The same, followed by those of its site roles that do not sound like power.
    all_groups: Arc<str>,
    /// Whether `all_groups` leaves any out.
    has_power_names: bool,
    /// A token to replace one that is half spent or missing, and when it expires.
    pub renewed: Option<(String, Timestamp)>,
    /// The id of each role, with its name if it is a site's.
    roles: HashMap<RoleId, Option<String>>,
    /// Roles that a new sign-in at a provider may bring back.
    pub(in crate::service) lapsed_ids: HashSet<RoleId>,
    pub(in crate::service) is_strong: bool,
    /// Roles that the user holds, but that need a second step.
    pub(in crate::service) withheld_ids: HashSet<RoleId>,
    session_id: SessionId,
    role_index: Weak<RoleIndex>,
    valid_until: Timestamp,
}

impl CheckedSession {
    pub(in crate::service) fn holds(&self, role_id: &RoleId) -> bool {
        self.roles.contains_key(role_id)
    }

    /// The role names that this site is told of, separated by commas.
    pub(in crate::service) fn groups_at(&self, site: &Entry) -> Arc<str> {
        let is_narrow = site.site.own_groups_only;
        if !is_narrow && !self.has_power_names {
            return self.all_groups.clone();
        }
        let mut groups = if is_narrow { &self.club_groups } else { &self.all_groups }.to_string();
        let own = site.group_ids.iter().filter_map(|id| self.roles.get(id)?.as_deref());
        for name in own.filter(|name| is_narrow || sounds_like_power(name)) {
            if !groups.is_empty() {
                groups.push(',');
            }
            groups.push_str(name);
        }
        groups.into()
    }

    fn is_outdated_by(&self, changing: &Changing) -> bool {
        changing.includes(&self.user_id) || changing.includes(&self.session_id)
    }

    /// Roughly.
    fn bytes(&self) -> usize {
        1024 + 2 * self.all_groups.len()
            + 120 * self.roles.len()
            + self.renewed.as_ref().map_or(0, |(jwt, _)| jwt.len())
    }
}

#[derive(Default)]
pub struct Cache {
    state: RwLock<State>,
    polling: tokio::sync::Mutex<()>,
}

#[derive(Default)]
struct State {
    /// By the hash of the cookies.
    sessions: HashMap<[u8; 32], Arc<CheckedSession>>,
    bytes: usize,
    changing: Changing,
    poll: Option<Poll>,
}

#[derive(Clone, Copy)]
struct Poll {
    instant: Instant,
    time: Timestamp,
    own_changes: u64,
}

async fn catch_up(app: &App, cache: &Cache) -> Result<()> {
    let (asked, own_changes) = (Instant::now(), app.store.own_changes());
    let is_fresh = || {
        let poll = cache.state.read().poll;
        poll.is_some_and(|poll| {
            asked.duration_since(poll.instant) < POLL && poll.own_changes >= own_changes
        })
    };
    if is_fresh() {
        return Ok(());
    }
    // Requests wait for one read, but not for a whole queue of them while the store is down.
    let _turn = tokio::time::timeout(POLL, cache.polling.lock()).await;
    if is_fresh() {
        return Ok(());
    }
    let poll =
        Poll { instant: Instant::now(), time: app.now(), own_changes: app.store.own_changes() };
    let changing = app.store.changing().await?;
    let mut state = cache.state.write();
    let missed_some =
        state.poll.is_none_or(|last| poll.time.since(last.time) > changes::SURELY_SEEN_FOR);
    state.sessions.retain(|_, checked| {
        !missed_some && poll.time < checked.valid_until && !checked.is_outdated_by(&changing)
    });
    state.bytes = state.sessions.values().map(|checked| checked.bytes()).sum();
    (state.changing, state.poll) = (changing, Some(poll));
    Ok(())
}

pub(in crate::service) async fn find(
    app: &App,
    cache: &Cache,
    role_index: &Arc<RoleIndex>,
    mut presented: Presented,
) -> Result<Option<Arc<CheckedSession>>> {
    if presented.tokens.is_empty() && presented.remember.is_empty() {
        return Ok(None);
    }
    catch_up(app, cache).await?;
    let key = secret::digest(
        presented
            .tokens
            .iter()
            .map(String::as_str)
            .chain([""])
            .chain(presented.remember.iter().map(String::as_str)),
    );
    let is_current = |checked: &&Arc<CheckedSession>| {
        app.now() < checked.valid_until && checked.role_index.as_ptr() == Arc::as_ptr(role_index)
    };
    if let Some(checked) = cache.state.read().sessions.get(&key).filter(is_current) {
        return Ok(Some(checked.clone()));
    }
    casi::unwrap_remember(app, &mut presented);
    let Some(login) = sessions::shared(app, &presented).await? else { return Ok(None) };
    let checked = Arc::new(issue(app, role_index, login).await?);
    let mut state = cache.state.write();
    if state.bytes < MAX_BYTES && !checked.is_outdated_by(&state.changing) {
        state.bytes += checked.bytes();
        state.sessions.insert(key, checked.clone());
    }
    Ok(Some(checked))
}

fn is_power_named_site_role(held: &Holding) -> bool {
    held.site.is_some() && sounds_like_power(&held.role.name)
}

async fn issue(app: &App, role_index: &Arc<RoleIndex>, login: Login) -> Result<CheckedSession> {
    let (now, Login { user, session, .. }) = (app.now(), &login);
    sessions::touch(app, session).await;
    let (renewed, review_at) = match login.renew_at(app) {
        Some(due) if now < due => (None, due),
        _ => {
            let token = tokens::issue(app, user, session).await?;
            (Some((token.jwt, now + token.lifetime)), now + MINUTE.min(token.lifetime / 2))
        }
    };
    let grant_ends =
        user.grants.iter().filter(|grant| grant.holds(now)).filter_map(|grant| grant.until);
    let ends = [review_at, session.touch_at(), session.expires_at()];
    let lapses = user.outside_accounts.iter().filter_map(|own| role_index.vouching.lapses_at(own));
    let (held, withheld): (Vec<_>, Vec<_>) = role_index
        .ranked_holdings(user, now)
        .into_iter()
        .partition(|held| app.settings.login.carries(session.strength(), &held.role.name));
    let names = |is_listed: fn(&Holding) -> bool| {
        let names = held.iter().filter(|held| is_listed(held)).map(|held| held.role.name.as_str());
        Arc::from(names.collect::<Vec<_>>().join(","))
    };
    let id_and_name =
        |held: &Holding| (held.role.id.clone(), held.site.map(|_| held.role.name.clone()));
    Ok(CheckedSession {
        user_id: user.id.clone(),
        username: user.username.clone(),
        email: user.email().map(Email::to_string).unwrap_or_default(),
        name: user.name(),
        club_groups: names(|held| held.site.is_none()),
        all_groups: names(|held| !is_power_named_site_role(held)),
        has_power_names: held.iter().any(is_power_named_site_role),
        renewed,
        roles: held.iter().map(id_and_name).collect(),
        lapsed_ids: role_index.lapsed_roles(user, now).iter().map(|role| role.id.clone()).collect(),
        withheld_ids: withheld.iter().map(|held| held.role.id.clone()).collect(),
        is_strong: session.is_strong(),
        session_id: session.id.clone(),
        role_index: Arc::downgrade(role_index),
        valid_until: grant_ends
            .chain(lapses.filter(|end| now < *end))
            .chain(ends)
            .chain(login.token_expires)
            .fold(now + LIFETIME, Ord::min),
    })
}
