//! A site's page of set-up snippets and path rules.

use askama::Template;

use crate::model::sites::Site;
use crate::model::switch::Switch;
use crate::service::Result;
use crate::service::base::role_index;
use crate::service::forward_auth::rules::{self, RuleDraft};
use crate::service::sites::registry::{self, Groups};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::request::SignedIn;

#[derive(Template)]
#[template(path = "forward_auth/rules.html")]
struct ProtectPage<'a> {
    page: Page<'a>,
    site: &'a Site,
    rules: Vec<(&'a str, String)>,
    middleware: Vec<Snippet>,
    proxies: Vec<Snippet>,
}

struct Snippet {
    title: &'static str,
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
    let rules = site
        .paths
        .iter()
        .map(|rule| (rule.path.as_str(), rules::describe(&role_index, rule)))
        .collect();
    let role =
        site.roles.iter().chain(role_index.club_roles()).next().map_or("", |role| &role.name);
    // None of the three values holds a character that any of these languages would need escaped.
    let fill = |&(title, text): &(&'static str, &str)| Snippet {
        title,
        text: text
            .trim_end()
            .replace("@URL@", app.settings.home.origin())
            .replace("@HOST@", &site.host)
            .replace("@ROLE@", role),
    };
    let (middleware, proxies) =
        (MIDDLEWARE.iter().map(fill).collect(), PROXIES.iter().map(fill).collect());
    visit.show(&form, |page| ProtectPage { page, site, rules, middleware, proxies })
}

async fn back(visit: SignedIn, form: Form, outcome: Result<()>, note: Note) -> Reply {
    match outcome {
        Ok(()) => visit.done(note, format!("/client/{}/protect", visit.site_id())),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

pub async fn save_rule(visit: SignedIn, form: Form) -> Reply {
    let draft = RuleDraft {
        path: form.get("path"),
        access: form.get("access"),
        roles: form.get("roles"),
        second_step: form.is_on("second_step"),
    };
    let outcome = rules::save_rule(visit.app(), &visit.actor, &visit.site_id(), draft).await;
    back(visit, form, outcome, Note::Saved).await
}

pub async fn remove_rule(visit: SignedIn, form: Form) -> Reply {
    let outcome =
        rules::remove_rule(visit.app(), &visit.actor, &visit.site_id(), form.get("rule")).await;
    back(visit, form, outcome, Note::Removed).await
}

pub async fn allow_preflight(visit: SignedIn, form: Form) -> Reply {
    let outcome = rules::allow_preflight(
        visit.app(),
        &visit.actor,
        &visit.site_id(),
        Switch::on_if(form.is_on("allow")),
    )
    .await;
    back(visit, form, outcome, Note::Saved).await
}

pub async fn choose_groups(visit: SignedIn, form: Form) -> Reply {
    let groups = if form.is_on("own_groups_only") { Groups::Own } else { Groups::All };
    let outcome = rules::choose_groups(visit.app(), &visit.actor, &visit.site_id(), groups).await;
    back(visit, form, outcome, Note::Saved).await
}
