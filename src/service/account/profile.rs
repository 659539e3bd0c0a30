//! A user's names, and the roles that they hold.

use crate::model::club::role_reason;
use crate::model::message::{Message, message};
use crate::model::problems::Problems;

use crate::model::time::DAY;
use crate::model::users::event::Change;
use crate::model::users::{Profile, User};
use crate::service::base::role_index;
use crate::service::base::throttle::Limit;
use crate::service::users;
use crate::service::users::usernames::{self, Chooser};
use crate::service::{Actor, App, Error, Result};

pub struct HeldRole {
    pub name: String,
    pub title: String,
    /// The site's host, or `None` for a club role.
    pub host: Option<String>,
    pub site_title: Option<String>,
    /// As the export and the API word it.
    pub reason: Message,
    /// As pages word it, unless the role was granted or everyone has it.
    pub because: Option<Message>,
}

pub async fn roles(app: &App, user: &User) -> Result<Vec<HeldRole>> {
    let role_index = role_index::current(app).await?;
    let held = role_index.holdings(user, app.now()).map(|held| HeldRole {
        name: held.role.name.clone(),
        title: role_index.title(held.role).to_owned(),
        host: held.site.map(|site| site.host.clone()),
        site_title: held.site.map(|site| site.title().to_owned()),
        reason: held.reason.message(&app.settings.time_zone),
        because: role_reason::of(&held, user, &app.settings),
    });
    Ok(held.collect())
}

pub async fn update_profile(app: &App, actor: &Actor, typed: Profile) -> Result<User> {
    let mut problems = Problems::default();
    let profile = typed.checked(&mut problems);
    let renamed = !profile.username.is_empty() && profile.username != actor.user.username;
    if renamed && app.settings.login.freeze_usernames {
        problems.add("username", message!("Only an administrator can change your username."));
    } else if renamed {
        let id = &actor.user.id;
        usernames::check(app, &profile.username, Some(id), Chooser::User, &mut problems).await?;
    }
    let profile = problems.finish(Some(profile))?;

    if renamed {
        // Old names stay reserved, so without a limit one user could hoard them.
        Limit::new("renames", &actor.user.id, 5, DAY).spend(app).await?;
        usernames::retire(app, &actor.user, &actor.user.id).await?;
    }
    let apply = |user: &mut User| {
        usernames::require_unchanged(user, &actor.user)?;
        user.firstname.clone_from(&profile.firstname);
        user.lastname.clone_from(&profile.lastname);
        if renamed {
            user.username.clone_from(&profile.username);
            user.username_approved = false;
        }
        Ok(Change::ProfileChanged { name: user.name(), username: user.username.clone() })
    };
    users::change(app, &actor.user.id, &actor.author(), apply).await?.ok_or(Error::SIGNED_OUT)
}
