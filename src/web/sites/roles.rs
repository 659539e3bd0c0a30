//! One role of a site: its filter and its grants.

use askama::Template;

use super::role_editor::Editor;
use crate::model::id::RoleId;
use crate::model::sites::Site;
use crate::model::sites::role::{Role, RoleDraft};
use crate::model::users::User;
use crate::service::Error;
use crate::service::sites::{grants, registry, roles};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::request::SignedIn;
use crate::web::base::typed_form::typed_form;

#[derive(Template)]
#[template(path = "sites/role.html")]
struct RolePage<'a> {
    page: Page<'a>,
    site: &'a Site,
    role: Option<&'a Role>,
    editor: Editor,
    holders: Vec<User>,
}

/// Absent on the page for a new role.
fn role_id(visit: &SignedIn) -> Option<RoleId> {
    Some(visit.role_id()).filter(|id| !id.is_empty())
}

fn role_path(visit: &SignedIn) -> String {
    format!("/client/{}/roles/{}", visit.site_id(), visit.role_id())
}

pub async fn show(visit: SignedIn, form: Form) -> Reply {
    render(&visit, &form, Editor::kept(&visit, &form).await?).await
}

async fn render(visit: &SignedIn, form: &Form, editor: Option<Editor>) -> Reply {
    let site = registry::get(visit.app(), &visit.actor, &visit.site_id()).await?;
    let role = role_id(visit).map(|id| site.role(&id).ok_or(Error::NotFound)).transpose()?;
    let editor = match editor {
        Some(editor) => editor,
        None => Editor::new(visit, role.map(RoleDraft::of).into_iter().collect()).await?,
    };
    let holders = match role {
        Some(role) => grants::holders(visit.app(), role, form.get("after")).await?,
        None => Vec::new(),
    };
    visit.show(form, |page| RolePage { page, site: &site, role, editor, holders })
}

pub async fn save(visit: SignedIn, mut form: Form) -> Reply {
    let (app, actor, site) = (visit.app(), &visit.actor, &visit.site_id());
    registry::get(app, actor, site).await?;
    let mut editor = Editor::read(&visit, &form).await?;
    let saved = match editor.act(&visit, &form).await {
        Ok(false) => roles::save(app, actor, site, role_id(&visit).as_ref(), &editor.drafts[0])
            .await
            .map(|()| true),
        other => other.map(|_| false),
    };
    match saved {
        Ok(true) => return visit.done(Note::Saved, format!("/client/{site}")),
        Ok(false) => {}
        Err(error) => form = form.rejected(error)?,
    }
    render(&visit, &form, Some(editor)).await
}

pub async fn delete(visit: SignedIn) -> Reply {
    roles::delete(visit.app(), &visit.actor, &visit.site_id(), &visit.role_id()).await?;
    visit.done(Note::Removed, format!("/client/{}", visit.site_id()))
}

typed_form! {
    struct GrantForm {
        user: String,
        until: String,
    }
}

pub async fn grant(visit: SignedIn, form: Form) -> Reply {
    let GrantForm { user, until } = form.read();
    let (site, role) = (&visit.site_id(), &visit.role_id());
    match grants::grant(visit.app(), &visit.actor, site, role, &user, &until).await {
        Ok(()) => visit.done(Note::Saved, role_path(&visit)),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

pub async fn revoke(visit: SignedIn) -> Reply {
    grants::revoke(visit.app(), &visit.actor, &visit.site_id(), &visit.role_id(), &visit.user_id())
        .await?;
    visit.done(Note::Removed, role_path(&visit))
}
