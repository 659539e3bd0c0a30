//! Remembers whom a set of cookies stands for, so that forward-auth needs no read per request.
//!
//! The store announces each change to a user or session before it makes it. One read of those
//! announcements a second keeps every checked session up to date.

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

/// How often the store's announcements are read, while requests come in.
const POLL: Duration = Duration::from_secs(1);

/// How long a checked session is used at most, even if nothing changes.
const LIFETIME: Duration = Duration::from_secs(300);

/// While the cache is this large, nothing more is added to it.
const MAX_BYTES: usize = 16 * 1024 * 1024;

/// All that forward-auth needs to know of a session and its user.
pub struct CheckedSession {
    pub user_id: UserId,
    pub username: String,
    pub email: String,
    pub name: String,
    /// The names of the user's club roles, separated by commas.
    club_groups: Arc<str>,
    /// `club_groups`, followed by the names of the user's site roles that do not sound like power.
    all_groups: Arc<str>,
    /// Whether `all_groups` leaves out a site role because its name sounds like power.
    has_power_names: bool,
    /// A token to replace one that is half spent or missing, and when it expires.
    pub renewed: Option<(String, Timestamp)>,
    /// The id of each role, with its name if it is a site's.
    roles: HashMap<RoleId, Option<String>>,
    /// Roles that a new sign-in at a provider may bring back.
    pub(in crate::service) lapsed_ids: HashSet<RoleId>,
    /// Whether the sign-in had a second step.
    pub(in crate::service) is_strong: bool,
    /// Roles that the user holds, but that need a second step.
    pub(in crate::service) withheld_ids: HashSet<RoleId>,
    session_id: SessionId,
    /// The role index that gave these roles. Once there is a newer one, they are worked out again.
    role_index: Weak<RoleIndex>,
    valid_until: Timestamp,
}

impl CheckedSession {
    pub(in crate::service) fn holds(&self, role_id: &RoleId) -> bool {
        self.roles.contains_key(role_id)
    }

    /// Returns the role names that this site is told of, separated by commas.
    pub(in crate::service) fn groups_at(&self, site: &Entry) -> Arc<str> {
        let own_groups_only = site.site.own_groups_only;
        if !own_groups_only && !self.has_power_names {
            return self.all_groups.clone();
        }

        let common_groups = if own_groups_only { &self.club_groups } else { &self.all_groups };
        let mut groups = common_groups.to_string();

        // Add those of the site's own roles that the common list leaves out.
        let own_names = site.group_ids.iter().filter_map(|id| self.roles.get(id)?.as_deref());
        let is_left_out = |name: &&str| own_groups_only || sounds_like_power(name);
        for name in own_names.filter(is_left_out) {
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

    /// Returns roughly how much memory this takes.
    fn bytes(&self) -> usize {
        let group_bytes = 2 * self.all_groups.len();
        let role_bytes = 120 * self.roles.len();
        let token_bytes = self.renewed.as_ref().map_or(0, |(jwt, _)| jwt.len());
        1024 + group_bytes + role_bytes + token_bytes
    }
}

#[derive(Default)]
pub struct Cache {
    state: RwLock<State>,
    polling: tokio::sync::Mutex<()>,
}

#[derive(Default)]
struct State {
    /// The key is the hash of the cookies.
    sessions: HashMap<[u8; 32], Arc<CheckedSession>>,
    bytes: usize,
    /// The users and sessions whose change was announced at the last poll.
    changing: Changing,
    poll: Option<Poll>,
}

/// When the store's announcements were last read.
#[derive(Clone, Copy)]
struct Poll {
    instant: Instant,
    time: Timestamp,
    /// How many changes this instance had made by then. After one more, it polls again at once.
    own_changes: u64,
}

impl State {
    /// Drops the checked sessions that have expired or whose user or session is changing. If the
    /// last poll was so long ago that an announcement may have been missed, it drops them all.
    fn apply(&mut self, poll: Poll, changing: Changing) {
        let missed_some =
            self.poll.is_none_or(|last| poll.time.since(last.time) > changes::SURELY_SEEN_FOR);
        self.sessions.retain(|_, checked| {
            !missed_some && poll.time < checked.valid_until && !checked.is_outdated_by(&changing)
        });

        self.bytes = self.sessions.values().map(|checked| checked.bytes()).sum();
        self.changing = changing;
        self.poll = Some(poll);
    }
}

/// Reads the store's announcements, unless that was done within the last second and this instance
/// has changed nothing since.
async fn catch_up(app: &App, cache: &Cache) -> Result<()> {
    let asked = Instant::now();
    let own_changes = app.store.own_changes();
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
    cache.state.write().apply(poll, changing);
    Ok(())
}

/// Returns the checked session that these cookies stand for, from the cache if it can. Returns
/// `None` if they prove no session.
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

    let key = cache_key(&presented);
    let is_current = |checked: &&Arc<CheckedSession>| {
        app.now() < checked.valid_until && checked.role_index.as_ptr() == Arc::as_ptr(role_index)
    };
    if let Some(checked) = cache.state.read().sessions.get(&key).filter(is_current) {
        return Ok(Some(checked.clone()));
    }

    casi::unwrap_remember(app, &mut presented);
    let Some(login) = sessions::shared(app, &presented).await? else { return Ok(None) };
    let checked = Arc::new(check(app, role_index, login).await?);

    let mut state = cache.state.write();
    if state.bytes < MAX_BYTES && !checked.is_outdated_by(&state.changing) {
        state.bytes += checked.bytes();
        state.sessions.insert(key, checked.clone());
    }
    Ok(Some(checked))
}

fn cache_key(presented: &Presented) -> [u8; 32] {
    let tokens = presented.tokens.iter().map(String::as_str);
    let remember = presented.remember.iter().map(String::as_str);
    // The empty part keeps a cookie of one kind from being taken for one of the other.
    secret::digest(tokens.chain([""]).chain(remember))
}

fn is_power_named_site_role(held: &Holding) -> bool {
    held.site.is_some() && sounds_like_power(&held.role.name)
}

/// Notes that the session is in use, renews its token if that is due, and works out its roles.
async fn check(app: &App, role_index: &Arc<RoleIndex>, login: Login) -> Result<CheckedSession> {
    let now = app.now();
    let Login { user, session, .. } = &login;
    sessions::touch(app, user, session).await;

    let (renewed, review_at) = match login.renew_at(app) {
        Some(due) if now < due => (None, due),
        _ => {
            let token = tokens::issue(app, &login).await?;
            (Some((token.jwt, now + token.lifetime)), now + MINUTE.min(token.lifetime / 2))
        }
    };

    // A role that needs a second step is withheld from a session that had none.
    let is_carried =
        |held: &Holding| app.settings.login.carries(session.strength(), &held.role.name);
    let holdings = role_index.ranked_holdings(user, now);
    let (held, withheld): (Vec<_>, Vec<_>) = holdings.into_iter().partition(is_carried);
    let lapsed = role_index.lapsed_roles(user, now);

    let id_and_name = |held: &Holding| {
        let name = held.site.is_some().then(|| held.role.name.clone());
        (held.role.id.clone(), name)
    };
    Ok(CheckedSession {
        user_id: user.id.clone(),
        username: user.username.clone(),
        email: user.email().map(Email::to_string).unwrap_or_default(),
        name: user.name(),
        club_groups: joined_names(&held, |held| held.site.is_none()),
        all_groups: joined_names(&held, |held| !is_power_named_site_role(held)),
        has_power_names: held.iter().any(is_power_named_site_role),
        renewed,
        roles: held.iter().map(id_and_name).collect(),
        lapsed_ids: lapsed.iter().map(|role| role.id.clone()).collect(),
        withheld_ids: withheld.iter().map(|held| held.role.id.clone()).collect(),
        is_strong: session.is_strong(),
        session_id: session.id.clone(),
        role_index: Arc::downgrade(role_index),
        valid_until: next_change(role_index, &login, now).min(review_at),
    })
}

/// Returns the names of the roles that `is_listed` accepts, separated by commas.
fn joined_names(holdings: &[Holding], is_listed: fn(&Holding) -> bool) -> Arc<str> {
    let listed = holdings.iter().filter(|held| is_listed(held));
    let names: Vec<&str> = listed.map(|held| held.role.name.as_str()).collect();
    Arc::from(names.join(","))
}

/// Returns the first moment at which time alone changes something about this login, which the
/// store does not announce. It is at most `LIFETIME` away.
fn next_change(role_index: &RoleIndex, login: &Login, now: Timestamp) -> Timestamp {
    let Login { user, session, .. } = login;

    let grant_starts = user.grants.iter().filter_map(|grant| grant.from).filter(|from| now < *from);
    let held_grants = user.grants.iter().filter(|grant| grant.term().holds(now));
    let grant_ends = held_grants.filter_map(|grant| grant.until);

    let accounts = user.outside_accounts.iter();
    let lapses = accounts.filter_map(|account| role_index.vouching.lapses_at(account));
    let coming_lapses = lapses.filter(|lapses_at| now < *lapses_at);

    grant_starts
        .chain(grant_ends)
        .chain(coming_lapses)
        .chain([session.touch_at(), session.expires_at()])
        .chain(login.token_expires())
        .fold(now + LIFETIME, Ord::min)
}
