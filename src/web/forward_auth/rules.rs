//! The page where a site's owners find set-up snippets and edit its path rules.

use askama::Template;

use crate::model::message::Message;
use crate::model::sites::Site;
use crate::model::switch::Switch;
use crate::service::base::role_index;
use crate::service::forward_auth::rules::{self, RuleDraft};
use crate::service::sites::packages::{self, NODE, PYTHON};
use crate::service::sites::registry::{self, Groups};
use crate::service::{App, Result};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::request::SignedIn;
use crate::web::base::typed_form::typed_form;

#[derive(Template)]
#[template(path = "forward_auth/rules.html")]
struct ProtectPage<'a> {
    page: Page<'a>,
    site: &'a Site,
    /// Each rule's path, and who may open it.
    rules: Vec<(&'a str, Message)>,
    middleware: Vec<Snippet>,
    proxies: Vec<Snippet>,
}

struct Snippet {
    title: &'static str,
    /// The command that installs what the snippet imports.
    install: Option<String>,
    text: String,
}

const MIDDLEWARE: &[(&str, &str)] = &[
    ("Express", include_str!("../../../templates/forward_auth/snippets/express.txt")),
    ("FastAPI", include_str!("../../../templates/forward_auth/snippets/fastapi.txt")),
    ("Flask", include_str!("../../../templates/forward_auth/snippets/flask.txt")),
    ("Django", include_str!("../../../templates/forward_auth/snippets/django.txt")),
    ("actix-web", include_str!("../../../templates/forward_auth/snippets/actix.txt")),
];

const PROXIES: &[(&str, &str)] = &[
    ("nginx", include_str!("../../../templates/forward_auth/snippets/nginx.txt")),
    ("Caddy", include_str!("../../../templates/forward_auth/snippets/caddy.txt")),
    ("Traefik", include_str!("../../../templates/forward_auth/snippets/traefik.txt")),
];

pub async fn show(visit: SignedIn, form: Form) -> Reply {
    let app = visit.app();
    let site = &registry::get(app, &visit.actor, &visit.site_id()).await?;
    let role_index = role_index::current(app).await?;

    let mut rules = Vec::new();
    for rule in &site.paths {
        rules.push((rule.path.as_str(), rules::describe(&role_index, rule)));
    }

    // The snippets use the site's first role as their example, or else the club's first.
    let mut roles = site.roles.iter().chain(role_index.club_roles());
    let example_role = roles.next().map_or("", |role| &role.name);
    let middleware = fill_in(MIDDLEWARE, app, site, example_role);
    let proxies = fill_in(PROXIES, app, site, example_role);

    visit.show(&form, |page| ProtectPage { page, site, rules, middleware, proxies })
}

/// None of the three values holds a character that any of the snippets' languages would need escaped.
fn fill_in(blanks: &[(&'static str, &str)], app: &App, site: &Site, role: &str) -> Vec<Snippet> {
    let mut snippets = Vec::new();
    for &(title, blank) in blanks {
        let text = blank
            .trim_end()
            .replace("@URL@", app.settings.home.origin())
            .replace("@HOST@", &site.host)
            .replace("@ROLE@", role);
        snippets.push(Snippet { title, install: install_command(app, title), text });
    }
    snippets
}

/// The address is in double quotes, which keep its `?` as it is in every shell.
fn install_command(app: &App, title: &str) -> Option<String> {
    match title {
        "Express" => Some(format!("npm install \"{}\"", packages::newest_url(app, &NODE))),
        "FastAPI" | "Flask" | "Django" => {
            Some(format!("pip install \"{}\" python-dotenv", packages::newest_url(app, &PYTHON)))
        }
        _ => None,
    }
}

/// Goes back to this page, with the note or with what was wrong.
async fn back(visit: SignedIn, form: Form, outcome: Result<()>, note: Note) -> Reply {
    match outcome {
        Ok(()) => visit.done(note, format!("/client/{}/protect", visit.site_id())),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

typed_form! {
    struct RuleForm {
        path: String,
        access: String,
        roles: String,
        second_step: bool,
    }
}

pub async fn save_rule(visit: SignedIn, form: Form) -> Reply {
    let RuleForm { path, access, roles, second_step } = form.read();
    let draft = RuleDraft { path: &path, access: &access, roles: &roles, second_step };
    let outcome = rules::save_rule(visit.app(), &visit.actor, &visit.site_id(), draft).await;
    back(visit, form, outcome, Note::Saved).await
}

typed_form! {
    struct RemoveRuleForm {
        path as "rule": String,
    }
}

pub async fn remove_rule(visit: SignedIn, form: Form) -> Reply {
    let RemoveRuleForm { path } = form.read();
    let outcome = rules::remove_rule(visit.app(), &visit.actor, &visit.site_id(), &path).await;
    back(visit, form, outcome, Note::Removed).await
}

typed_form! {
    struct PreflightForm {
        allow: bool,
    }
}

pub async fn allow_preflight(visit: SignedIn, form: Form) -> Reply {
    let PreflightForm { allow } = form.read();
    let allow = Switch::on_if(allow);
    let outcome = rules::allow_preflight(visit.app(), &visit.actor, &visit.site_id(), allow).await;
    back(visit, form, outcome, Note::Saved).await
}

typed_form! {
    struct GroupsForm {
        own_groups_only: bool,
    }
}

pub async fn choose_groups(visit: SignedIn, form: Form) -> Reply {
    let GroupsForm { own_groups_only } = form.read();
    let groups = if own_groups_only { Groups::Own } else { Groups::All };
    let outcome = rules::choose_groups(visit.app(), &visit.actor, &visit.site_id(), groups).await;
    back(visit, form, outcome, Note::Saved).await
}
