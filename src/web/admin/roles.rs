use askama::Template;

use super::Console;
use crate::model::message::message;
use crate::model::sites::role::{Power, RoleDraft};
use crate::service::Error;
use crate::service::admin::roles;
use crate::service::admin::roles::gone_roles::{self, GoneRole};
use crate::service::admin::views::{RoleView, UserView};
use crate::service::base::paging::Listing;
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::sites::role_editor::Editor;

#[derive(Template)]
#[template(path = "admin/roles.html")]
struct RolesPage<'a> {
    page: Page<'a>,
    roles: Vec<RoleView>,
    gone: Vec<GoneRole>,
}

#[derive(Template)]
#[template(path = "admin/role.html")]
struct RolePage<'a> {
    page: Page<'a>,
    role: Option<&'a RoleView>,
    editor: Option<Editor>,
    is_configured: bool,
    holders: Option<Listing<UserView>>,
}

pub async fn list(visit: Console, form: Form) -> Reply {
    let roles = roles::all(visit.app(), &visit.admin).await?;
    let gone = gone_roles::all(visit.app(), &visit.admin).await?;
    visit.show(&form, |page| RolesPage { page, roles, gone })
}

pub async fn show(visit: Console, form: Form) -> Reply {
    let typed = Editor::kept(&visit, &form).await?;
    render(&visit, form, typed).await
}

/// With no role in the path, the page for a new one.
async fn render(visit: &Console, mut form: Form, typed: Option<Editor>) -> Reply {
    let (app, admin, name) = (visit.app(), &visit.admin, visit.param("role"));
    let all = roles::all(app, admin).await?;
    let role = all.iter().find(|role| role.name.eq_ignore_ascii_case(name));
    let holders = if name.is_empty() {
        None
    } else {
        Some(roles::holders(app, admin, name, &form.cursor()?).await?)
    };
    let configured = roles::configured(app, name);
    let is_fixed = role.is_some_and(|role| role.site.is_some())
        || configured.is_some_and(|role| role.everyone || !role.filter.is_empty());
    let mut editor = match typed {
        None if !is_fixed => {
            form.set("power", role.map_or(Power::None, |role| role.power).name());
            Some(
                Editor::new(
                    visit,
                    role.map(|role| RoleDraft::new(role.name.clone(), role.filter.clone()))
                        .into_iter()
                        .collect(),
                )
                .await?,
            )
        }
        typed => typed,
    };
    editor.iter_mut().for_each(|editor| editor.is_name_fixed = role.is_some());
    visit.show(&form, |page| RolePage {
        page,
        role,
        editor,
        is_configured: configured.is_some(),
        holders,
    })
}

pub async fn save(visit: Console, mut form: Form) -> Reply {
    let (app, admin) = (visit.app(), &visit.admin);
    let mut editor = Editor::read(&visit, &form).await?;
    let save = async {
        if editor.act(&visit, &form).await? {
            return Ok(None);
        }
        let (draft, name) = (&editor.drafts[0], visit.param("role"));
        if name.is_empty()
            && roles::all(app, admin)
                .await?
                .iter()
                .any(|role| role.name.eq_ignore_ascii_case(draft.name.trim()))
        {
            return Err(Error::taken(
                "roles.0.name",
                message!("A role of this name already exists."),
            ));
        }
        roles::save(app, admin, draft, Power::named(form.get("power")).ok()).await.map(Some)
    };
    match save.await {
        Ok(Some(role)) => return visit.done(Note::Saved, format!("/admin/roles/{}", role.name)),
        Ok(None) => {}
        Err(error) => form = form.rejected(error)?,
    }
    render(&visit, form, Some(editor)).await
}

pub async fn delete(visit: Console, form: Form) -> Reply {
    match roles::delete(visit.app(), &visit.admin, visit.param("role")).await {
        Ok(()) => visit.done(Note::Removed, "/admin/roles"),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

pub async fn restore(visit: Console, form: Form) -> Reply {
    match gone_roles::restore(visit.app(), &visit.admin, visit.param("gone"), form.get("to")).await
    {
        // Not the console's own `done`: what was confirmed here cost nobody their admin role.
        Ok(()) => visit.visit.done(Note::Saved, "/admin/roles"),
        Err(error) => list(visit, form.rejected(error)?).await,
    }
}

pub async fn discard(visit: Console, form: Form) -> Reply {
    match gone_roles::discard(visit.app(), &visit.admin, visit.param("gone")).await {
        Ok(()) => visit.done(Note::Removed, "/admin/roles"),
        Err(error) => list(visit, form.rejected(error)?).await,
    }
}
