//! A user's home page: the club's sites that are listed for them, and their roles.
//!
//! Start with `of`. `tiles` chooses the sites, and `roles` puts each role into plain words.

pub mod roles;
pub mod tiles;

use self::roles::RoleLine;
use self::tiles::Tile;
use crate::service::base::role_index;
use crate::service::{Actor, App, Result};

pub struct Overview {
    pub tiles: Vec<Tile>,
    pub roles: Vec<RoleLine>,
    /// The terms that have yet to begin, the earliest first.
    pub coming: Vec<RoleLine>,
    pub ended: Vec<RoleLine>,
    pub has_lapsed_roles: bool,
}

pub async fn of(app: &App, actor: &Actor) -> Result<Overview> {
    let role_index = role_index::current(app).await?;
    let tiles = tiles::of(app, &role_index, actor).await?;
    Ok(Overview {
        roles: roles::held(app, &role_index, actor, &tiles),
        coming: roles::coming(app, &role_index, &actor.user),
        ended: roles::lately_ended(app, &role_index, &actor.user),
        has_lapsed_roles: !role_index.lapsed_roles(&actor.user, app.now()).is_empty(),
        tiles,
    })
}
