//! The one-time link that makes the first admin.

use super::door::{self, Entrance};
use super::registration::Registration;
use crate::model::base::one_time_secret::{OneTimeSecret, Purpose};
use crate::model::community::casi;
use crate::model::email::Email;
use crate::model::problems::Problems;
use crate::model::sessions::{Method, Proof, SessionLength};
use crate::model::sites::role::{Power, Role};
use crate::model::time::DAY;
use crate::model::users::User;
use crate::model::users::event::{Author, Change};
use crate::model::users::grant::Term;
use crate::service::account::password::{self, Typed};
use crate::service::base::admin::Operator;
use crate::service::base::one_time_secrets;
use crate::service::users::usernames::Chooser;
use crate::service::users::{self, last_admin};
use crate::service::{App, Error, Result, Source};

/// Returns a role that has this power. Of several it is the lowest in CASI's order, or else the first.
fn least(app: &App, power: Power) -> Option<&Role> {
    let roles = app.settings.roles.iter().filter(|role| role.power == power);
    roles.min_by_key(|role| casi::privilege(std::slice::from_ref(&role.name)))
}

/// Returns a new link, if there is no admin.
pub async fn offer(app: &App, _: &Operator) -> Result<Option<String>> {
    if last_admin::is_granted(app).await? {
        return Ok(None);
    }
    let secret = one_time_secrets::issue(app, Purpose::FirstAdmin, None, "", DAY).await?;
    Ok(Some(app.settings.home.url(&format!("/setup/{secret}"))))
}

pub async fn open(app: &App, secret: &str) -> Result<OneTimeSecret> {
    let (one_time, _) = one_time_secrets::peek(app, secret).await?;
    if !matches!(one_time.purpose, Purpose::FirstAdmin) || last_admin::is_granted(app).await? {
        return Err(Error::DeadLink);
    }
    Ok(one_time)
}

pub async fn complete(
    app: &App,
    one_time: &OneTimeSecret,
    form: Registration<'_>,
    source: &Source,
) -> Result<Entrance> {
    let mut problems = Problems::default();
    let email = problems.check("email", Email::parse_new(form.email));
    let themselves = |user: &User| Author::plain(source.as_user(user));

    let user = if let Some(email) = &email
        && let Some(user) = users::by_email(app, email).await?
    {
        // The operator registered first and found the link afterwards.
        let typed = Typed { field: "password", password: form.password };
        password::confirm(app, email.as_str(), user.password_hash.as_deref(), typed, source)
            .await?;
        one_time_secrets::spend(app, one_time).await?;
        let edit = |user: &mut User| Ok(promote(app, user));
        users::change(app, &user.id, &themselves(&user), edit).await?.ok_or(Error::DeadLink)?
    } else {
        let mut user = users::draft(email.as_ref(), form.profile.checked(&mut problems));
        if app.settings.login.password {
            let hash = password::hash_new(app, form.password, &user, problems).await?;
            user.password_hash = Some(hash);
        } else if !problems.is_empty() {
            return Err(problems.into());
        }
        let change = promote(app, &mut user);
        one_time_secrets::spend(app, one_time).await?;
        users::create(app, user, Chooser::Admin, themselves, change).await?
    };
    let proof = Proof::by(Method::Password, SessionLength::UntilBrowserCloses);
    door::start(app, &user, proof, source).await
}

fn promote(app: &App, user: &mut User) -> Change {
    for power in [Power::Member, Power::Admin] {
        if let Some(role) = least(app, power) {
            user.grant(&role.id, Term::LASTING);
        }
    }
    Change::MadeFirstAdmin
}
