//! Adds one user on an admin's word.

use crate::model::email::Email;
use crate::model::problems::Problems;
use crate::model::users::event::Change;
use crate::model::users::grant::Term;
use crate::model::users::invitation::Greeting;
use crate::model::users::{Attribute, Profile, User};
use crate::service::account::password;
use crate::service::base::admin::Admin;
use crate::service::base::role_index;
use crate::service::users;
use crate::service::users::usernames::{self, Chooser};
use crate::service::{App, Result};

pub struct NewUser {
    pub email: String,
    pub profile: Profile,
    /// Without one, the user is invited by mail.
    pub password: Option<String>,
    pub greeting: Greeting,
    pub roles: Vec<String>,
    pub attributes: Vec<(String, String)>,
}

/// The settings on who may register do not apply.
pub(super) async fn add(app: &App, admin: &Admin, new: NewUser) -> Result<User> {
    let mut problems = Problems::default();
    let email = problems.check("email", Email::parse_new(&new.email));
    let mut profile = new.profile;
    if profile.firstname.is_empty() && profile.lastname.is_empty() {
        profile.firstname = email.as_ref().map_or("user", Email::local_part).to_owned();
    }
    let mut user = users::draft(email.as_ref(), profile.checked(&mut problems));
    usernames::check(app, &user.username, None, Chooser::Admin, &mut problems).await?;
    let role_index = role_index::current(app).await?;
    for name in &new.roles {
        if let Some(role) = problems.check("roles", role_index.role_named(name)) {
            user.grant(&role.id, Term::LASTING);
        }
    }
    user.attributes =
        problems.check("attributes", Attribute::checked(new.attributes)).unwrap_or_default();
    let greeting = new.greeting.checked(&mut problems);

    let mut changes = vec![Change::AddedByAdmin { roles: new.roles }];
    match &new.password {
        Some(password) => {
            user.password_hash = Some(password::hash_new(app, password, &user, problems).await?)
        }
        None => {
            problems.into_result()?;
            user.invited = true;
            changes.push(user.invite(greeting, app.now()));
        }
    }
    user.username_approved = !user.username.is_empty();
    // An invitation may go to an address that a stranger typed into a form.
    let is_strangers_choice = user.invited && user.username.is_empty();
    let chooser = if is_strangers_choice { Chooser::User } else { Chooser::Admin };
    users::create(app, user, chooser, |_| admin.author(), changes).await
}
