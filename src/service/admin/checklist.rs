//! What a club has to do before its sign-in is ready for members. Each step is checked against the
//! present state, so one that comes undone shows as open again.

use super::backup::health::{self, Health};
use super::mail;
use crate::model::admin::api_key::Scope;
use crate::model::admin::checklist::HiddenChecklist;
use crate::model::admin::settings::choices::Origin;
use crate::model::admin::settings::key;
use crate::model::base::audit_action::Action;
use crate::model::host;
use crate::model::message::{Message, message};
use crate::model::settings::{Login, Registration};
use crate::model::sites::last_sign_in::LastSignIn;
use crate::model::sites::role::Power;
use crate::model::users::User;
use crate::service::base::admin::Admin;
use crate::service::base::delivery::accepted;
use crate::service::base::role_index;
use crate::service::users::last_admin;
use crate::service::{App, Result};
use crate::store::Query;
use crate::store::records::{GRANT, STATUS};

/// Among how many accounts a member is looked for, so that the overview stays quick.
const USERS_READ: usize = 100;

const SITES_READ: usize = 100;

pub struct Checklist {
    pub steps: Vec<Step>,
}

pub struct Step {
    pub title: Message,
    pub is_done: bool,
    /// How things stand, and what is left to do.
    pub state: Message,
    /// The label of its button, which leads to `path`.
    pub button: Message,
    pub path: String,
}

impl Checklist {
    pub fn done(&self) -> usize {
        self.steps.iter().filter(|step| step.is_done).count()
    }

    /// Returns the first step that is open.
    pub fn next(&self) -> Option<&Step> {
        self.steps.iter().find(|step| !step.is_done)
    }
}

pub async fn read(app: &App, admin: &Admin) -> Result<Checklist> {
    admin.require(Scope::StatusRead)?;
    let steps = vec![
        name_and_logo(app),
        mail(app, admin).await?,
        joining(app),
        second_admin(app).await?,
        first_site(app, admin).await?,
        members(app).await?,
        backups(app).await?,
    ];
    Ok(Checklist { steps })
}

/// Whether an admin has taken the checklist off the overview.
pub async fn is_hidden(app: &App, admin: &Admin) -> Result<bool> {
    admin.require(Scope::StatusRead)?;
    Ok(app.store.get::<HiddenChecklist>(HiddenChecklist::ID).await?.is_some())
}

pub async fn hide(app: &App, admin: &Admin) -> Result<()> {
    admin.require(Scope::StatusWrite)?;
    if app.store.ensure(&HiddenChecklist { id: HiddenChecklist::ID.into() }).await? {
        admin.did(app, Action::ChecklistHidden, None, "").await;
    }
    Ok(())
}

pub async fn unhide(app: &App, admin: &Admin) -> Result<()> {
    admin.require(Scope::StatusWrite)?;
    if app.store.take::<HiddenChecklist>(HiddenChecklist::ID).await?.is_some() {
        admin.did(app, Action::ChecklistShown, None, "").await;
    }
    Ok(())
}

fn name_and_logo(app: &App) -> Step {
    let name = &app.settings.brand.name;
    let has_name = name != "Lanyard";
    let has_logo = app.settings.brand.logo.is_some();
    let (state, button) = match (has_name, has_logo) {
        (true, true) => (message!("Members see “{name}” and your logo.", name), message!("Change")),
        (true, false) => (
            message!(
                "Members see “{name}”. A logo helps them to know the real sign-in page.",
                name
            ),
            message!("Add a logo"),
        ),
        (false, _) => (
            message!("Pages and mails still say “Lanyard”, which your members do not know."),
            message!("Name your club"),
        ),
    };
    Step {
        title: message!("Name and logo"),
        is_done: has_name && has_logo,
        state,
        button,
        path: "/admin/settings/club".into(),
    }
}

async fn mail(app: &App, admin: &Admin) -> Result<Step> {
    let open = |state, button, path: &str| Step {
        title: message!("Mail"),
        is_done: false,
        state,
        button,
        path: path.into(),
    };
    let status = mail::status(app, admin).await?;
    let Some(server) = status.server else {
        let state = message!(
            "No mail leaves this server, so nobody gets a sign-in code, an invitation or a reset link."
        );
        return Ok(open(state, message!("Set up mail"), "/admin/settings/mail"));
    };
    // Compose starts with a mail catcher there, which accepts everything and delivers nothing.
    if app.settings.origin_of(key::SMTP_URL.name) == Origin::Initial {
        let state = message!(
            "Mail goes to “{server}”, which came with the installation and may deliver nothing. Set your own mail server, or test and save this one.",
            server
        );
        return Ok(open(state, message!("Set up mail"), "/admin/settings/mail"));
    }
    if let Some(pause) = status.pause {
        let state = message!("Mail is paused. {reason}", reason = pause.reason);
        return Ok(open(state, message!("See waiting mail"), "/admin/mail"));
    }
    let Some(at) = accepted::last(app).await? else {
        let state = message!("{server} is set, but has not accepted a mail from us yet.", server);
        return Ok(open(state, message!("Send a test"), "/admin/settings/mail"));
    };

    let day = app.settings.time_zone.date(at);
    let state = message!("{server} accepted a mail from us on {day}.", server, day);
    Ok(Step { is_done: true, ..open(state, message!("Change"), "/admin/settings/mail") })
}

fn joining(app: &App) -> Step {
    let is_done = app.settings.is_set(key::REGISTRATION.name);
    let mut state = who_may_join(&app.settings.login);
    if !is_done {
        state = state.then(message!("Nobody has chosen that yet."));
    }
    Step {
        title: message!("Who may join"),
        is_done,
        state,
        button: if is_done { message!("Change") } else { message!("Choose who may join") },
        path: "/admin/settings/joining".into(),
    }
}

fn who_may_join(login: &Login) -> Message {
    let domains: Vec<_> = login.domains.iter().map(|name| host::readable(name)).collect();
    let domains = domains.join(", ");
    match login.registration {
        Registration::Open => message!("Anyone on the internet can make an account."),
        Registration::Domains => {
            message!("Anyone with an address at {domains} can make an account.", domains)
        }
        Registration::Approval if login.domains.is_empty() => {
            message!("Anyone can ask to join, and an admin approves each one.")
        }
        Registration::Approval => message!(
            "Anyone with an address at {domains} can ask to join, and an admin approves each one.",
            domains
        ),
        Registration::Invite => message!("Only people with an invitation or a join link can join."),
    }
}

/// An account that a command or an import made is active before anyone has used it.
fn has_signed_in(user: &User) -> bool {
    user.last_seen_at.is_some()
}

async fn second_admin(app: &App) -> Result<Step> {
    let admins = last_admin::first(app, 2, has_signed_in).await?;
    let mut step = Step {
        title: message!("A second admin"),
        is_done: admins.len() == 2,
        state: message!(
            "If the only admin loses their phone or leaves, nobody can run this. Give someone else the admin role. They count once they have signed in."
        ),
        button: message!("Add an admin"),
        path: "/admin/roles".into(),
    };
    if let [first, second] = &admins[..] {
        step.state = message!(
            "{first} and {second} are both admins, and have signed in.",
            first = first.name(),
            second = second.name()
        );
        step.button = message!("See the admins");
    }

    let role_index = role_index::current(app).await?;
    let Some(role) = role_index.club_roles().find(|role| role.power == Power::Admin) else {
        return Ok(step);
    };
    step.path = format!("/committees/{}", role.name);
    if step.is_done {
        return Ok(step);
    }

    let key = Some((GRANT, role.id.to_string()));
    let holders: Vec<User> =
        app.store.page(Query { key, limit: USERS_READ, ..Query::default() }).await?;
    let first_two: Vec<User> = app.store.page(Query { limit: 2, ..Query::default() }).await?;
    if let Some(awaited) = holders.iter().find(|user| !user.disabled && !has_signed_in(user)) {
        step.state = message!(
            "{name} has been given the admin role, and counts once they have signed in.",
            name = awaited.name()
        );
        step.button = message!("See the admins");
    } else if first_two.len() < 2 {
        // Nobody else has an account that could be given the role.
        step.button = message!("Invite an admin");
        step.path = format!("/admin/invite?roles={}", role.name);
    }
    Ok(step)
}

async fn first_site(app: &App, admin: &Admin) -> Result<Step> {
    let role_index = role_index::current(app).await?;
    let mut step = Step {
        title: message!("A first site"),
        is_done: false,
        state: message!("No site uses this sign-in yet. Register one, such as your wiki."),
        button: message!("Register a site"),
        path: "/client/register".into(),
    };
    let Some(first) = role_index.sites().next() else { return Ok(step) };

    let sign_ins: Vec<LastSignIn> =
        app.store.page(Query { limit: SITES_READ, ..Query::default() }).await?;
    let with_site = |last: &LastSignIn| Some((last.at, role_index.site(&last.id)?));
    if let Some((at, indexed)) = sign_ins.iter().filter_map(with_site).max_by_key(|(at, _)| *at) {
        step.is_done = true;
        step.state = message!(
            "{host} signed someone in on {day}.",
            host = indexed.site.host,
            day = app.settings.time_zone.date(at)
        );
    } else {
        step.state = message!(
            "{host} is registered, but has not signed anyone in yet. Connect it as its page says, then sign out, open it, and sign in.",
            host = first.site.host
        );
        if first.site.owners.iter().any(|owner| Some(owner) == admin.agent.user_id.as_ref()) {
            step.button = message!("Open its page");
            step.path = format!("/client/{}", first.site.id);
            return Ok(step);
        }
    }
    step.button = message!("See the sites");
    step.path = "/admin/clients".into();
    Ok(step)
}

async fn members(app: &App) -> Result<Step> {
    let role_index = role_index::current(app).await?;
    let is_member = |user: &User| role_index.power(user, app.now()) < Power::Admin;
    let with_status = async |status: &str| {
        let key = Some((STATUS, status.to_owned()));
        app.store.page::<User>(Query { key, limit: USERS_READ, ..Query::default() }).await
    };

    let mut step = Step {
        title: message!("Members"),
        is_done: false,
        state: message!(
            "Only admins have accounts so far. Invite your members, import a list, or share a join link."
        ),
        button: message!("Add members"),
        path: "/admin/users".into(),
    };
    let active = with_status("active").await?;
    if active.iter().any(|user| is_member(user) && has_signed_in(user)) {
        step.is_done = true;
        step.state = message!("Members have begun to sign in.");
        step.button = message!("See the users");
    } else if active.iter().chain(&with_status("invited").await?).any(is_member) {
        step.state = message!("Members have accounts, but none of them has signed in yet.");
        step.button = message!("See the users");
    }
    Ok(step)
}

async fn backups(app: &App) -> Result<Step> {
    let health = health::current(app).await?;
    let button = match health {
        Health::Off => message!("Turn backups on"),
        _ => message!("See the backups"),
    };
    let mut step = Step {
        title: message!("Backups"),
        is_done: health.is_fresh(),
        state: health.in_words(&app.settings),
        button,
        path: "/admin/backups".into(),
    };
    if step.is_done && health::is_from_setting_up(app).await? {
        step.is_done = false;
        step.state = message!(
            "Daily backups are on, but the only one is from before you set the club up. Make another once the steps above are done."
        );
    }
    if health.is_fresh() {
        let keys = message!("Keep a copy of the keys too, since a restore needs them.");
        step.state = step.state.then(keys);
    }
    Ok(step)
}
