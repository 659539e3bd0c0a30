//! A user's names, and the roles that they hold.

use crate::model::base::role_index::Reason;
use crate::model::message::{Message, message};
use crate::model::problems::Problems;
use crate::model::sites::role::Role;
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
    pub reason: Message,
}

pub async fn roles(app: &App, user: &User) -> Result<Vec<HeldRole>> {
    let role_index = role_index::current(app).await?;
    let held = role_index.holdings(user, app.now()).map(|held| HeldRole {
        name: held.role.name.clone(),
        title: role_index.title(held.role).to_owned(),
        host: held.site.map(|site| site.host.clone()),
        site_title: held.site.map(|site| site.title().to_owned()),
        reason: match held.reason {
            Reason::Filter => because_of(held.role),
            other => other.message(&app.settings.time_zone),
        },
    });
    Ok(held.collect())
}

/// Names the facts that the role's filter looks at, since its holder has never seen the filter.
fn because_of(role: &Role) -> Message {
    let fact = |field: &String| match field.as_str() {
        "email" => message!("email address"),
        "firstname" => message!("first name"),
        "lastname" => message!("last name"),
        other => Message::verbatim(other.replace('_', " ")),
    };
    let both = |earlier: Message, next: Message| message!("{earlier} and {next}", earlier, next);
    let facts = role.filter.keys().map(fact).reduce(both).unwrap_or_default();
    message!("Because of your {facts}", facts)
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
