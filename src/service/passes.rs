//! Remembers whom a set of cookies stands for, so that forward-auth needs no read per request.
//!
//! The store announces each change to a user or session before it makes it. One read of those
//! announcements a second keeps every pass true.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use parking_lot::RwLock;

use super::sessions::{self, Login, Presented};
use super::{App, Result, casi, tokens};
use crate::crypto::secret;
use crate::model::catalog::Catalog;
use crate::model::email::Email;
use crate::model::time::{MINUTE, Timestamp};
use crate::store::changes::{self, Changing};

const POLL: Duration = Duration::from_secs(1);
const LIFETIME: Duration = Duration::from_secs(300);
const MAX_BYTES: usize = 16 * 1024 * 1024;

pub struct Pass {
    pub user_id: String,
    pub username: String,
    pub email: String,
    pub name: String,
    /// Role names, separated by commas.
    pub groups: String,
    /// A token to replace one that is half spent or missing, and when it expires.
    pub renewed: Option<(String, Timestamp)>,
    pub(super) role_ids: HashSet<String>,
    pub(super) is_strong: bool,
    /// Roles that the user holds, but that need a second step.
    pub(super) withheld_ids: HashSet<String>,
    session_id: String,
    catalog: Weak<Catalog>,
    valid_until: Timestamp,
}

impl Pass {
    fn is_outdated_by(&self, changing: &Changing) -> bool {
        changing.includes(&self.user_id) || changing.includes(&self.session_id)
    }

    /// Roughly.
    fn bytes(&self) -> usize {
        1024 + self.groups.len()
            + 80 * self.role_ids.len()
            + self.renewed.as_ref().map_or(0, |(jwt, _)| jwt.len())
    }
}

#[derive(Default)]
pub(super) struct Cache {
    state: RwLock<State>,
    polling: tokio::sync::Mutex<()>,
}

#[derive(Default)]
struct State {
    /// By the hash of the cookies.
    passes: HashMap<[u8; 32], Arc<Pass>>,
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

async fn catch_up(app: &App) -> Result<()> {
    let (asked, own_changes) = (Instant::now(), app.store.own_changes());
    let is_fresh = || {
        let poll = app.passes.state.read().poll;
        poll.is_some_and(|poll| {
            asked.duration_since(poll.instant) < POLL && poll.own_changes >= own_changes
        })
    };
    if is_fresh() {
        return Ok(());
    }
    // Requests wait for one read, but not for a whole queue of them while the store is down.
    let _turn = tokio::time::timeout(POLL, app.passes.polling.lock()).await;
    if is_fresh() {
        return Ok(());
    }
    let poll =
        Poll { instant: Instant::now(), time: app.now(), own_changes: app.store.own_changes() };
    let changing = app.store.changing().await?;
    let mut state = app.passes.state.write();
    let missed_some =
        state.poll.is_none_or(|last| poll.time.since(last.time) > changes::SURELY_SEEN_FOR);
    state.passes.retain(|_, pass| {
        !missed_some && poll.time < pass.valid_until && !pass.is_outdated_by(&changing)
    });
    state.bytes = state.passes.values().map(|pass| pass.bytes()).sum();
    (state.changing, state.poll) = (changing, Some(poll));
    Ok(())
}

pub(super) async fn find(
    app: &App,
    catalog: &Arc<Catalog>,
    mut presented: Presented,
) -> Result<Option<Arc<Pass>>> {
    if presented.tokens.is_empty() && presented.remember.is_empty() {
        return Ok(None);
    }
    catch_up(app).await?;
    let key = secret::digest(
        presented
            .tokens
            .iter()
            .map(String::as_str)
            .chain([""])
            .chain(presented.remember.iter().map(String::as_str)),
    );
    let is_current = |pass: &&Arc<Pass>| {
        app.now() < pass.valid_until && pass.catalog.as_ptr() == Arc::as_ptr(catalog)
    };
    if let Some(pass) = app.passes.state.read().passes.get(&key).filter(is_current) {
        return Ok(Some(pass.clone()));
    }
    casi::unwrap_remember(app, &mut presented);
    let Some(login) = sessions::shared(app, &presented).await? else { return Ok(None) };
    let pass = Arc::new(issue(app, catalog, login).await?);
    let mut state = app.passes.state.write();
    if state.bytes < MAX_BYTES && !pass.is_outdated_by(&state.changing) {
        state.bytes += pass.bytes();
        state.passes.insert(key, pass.clone());
    }
    Ok(Some(pass))
}

async fn issue(app: &App, catalog: &Arc<Catalog>, login: Login) -> Result<Pass> {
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
    let carries = |role: &str| app.settings.login.carries(session.is_strong(), role);
    let ids = |carried| {
        catalog
            .holdings(user, now)
            .filter(|held| carries(&held.role.name) == carried)
            .map(|held| held.role.id.clone())
            .collect()
    };
    let names: Vec<String> =
        catalog.role_names(user, now).into_iter().filter(|name| carries(name)).collect();
    Ok(Pass {
        user_id: user.id.clone(),
        username: user.username.clone(),
        email: user.email().map(Email::to_string).unwrap_or_default(),
        name: user.name(),
        groups: names.join(","),
        renewed,
        role_ids: ids(true),
        withheld_ids: ids(false),
        is_strong: session.is_strong(),
        session_id: session.id.clone(),
        catalog: Arc::downgrade(catalog),
        valid_until: grant_ends
            .chain(ends)
            .chain(login.token_expires)
            .fold(now + LIFETIME, Ord::min),
    })
}
