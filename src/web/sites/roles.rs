//! The page of one site role, with its filter and its grants.

use askama::Template;

use super::role_editor::{Editor, EditorButtons, Pressed};
use super::role_fields::RoleFields;
use crate::model::id::RoleId;
use crate::model::sites::Site;
use crate::model::sites::role::{Role, RoleDraft};
use crate::model::users::User;
use crate::service::club::access::lists::{self, Summary};
use crate::service::sites::{grants, registry, roles};
use crate::service::{Error, Result};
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
    requests: Vec<Summary>,
}

typed_form! {
    struct HoldersQuery {
        /// The id of the last holder on the page before.
        after: String,
    }
}

/// Returns `None` on the page for a new role.
fn role_id(visit: &SignedIn) -> Option<RoleId> {
    let id = visit.role_id();
    if id.is_empty() { None } else { Some(id) }
}

fn role_path(visit: &SignedIn) -> String {
    format!("/client/{}/roles/{}", visit.site_id(), visit.role_id())
}

pub async fn show(visit: SignedIn, form: Form) -> Reply {
    let typed = Editor::kept(&visit, &form).await?;
    render(&visit, &form, typed).await
}

/// The editor shows what was `typed`, or else the role as it is stored.
async fn render(visit: &SignedIn, form: &Form, typed: Option<Editor>) -> Reply {
    let site = registry::get(visit.app(), &visit.actor, &visit.site_id()).await?;
    let role = match role_id(visit) {
        Some(id) => Some(site.role(&id).ok_or(Error::NotFound)?),
        None => None,
    };

    let editor = match typed {
        Some(editor) => editor,
        None => {
            let stored = role.map(|role| RoleDraft::reopened(&role.name, &role.filter));
            Editor::new(visit, Vec::from_iter(stored)).await?
        }
    };

    let HoldersQuery { after } = form.read();
    let holders = match role {
        Some(role) => {
            grants::holders(visit.app(), &visit.actor, &site.id, &role.id, &after).await?
        }
        None => Vec::new(),
    };
    let requests = match role {
        Some(role) => lists::waiting(visit.app(), &visit.actor, Some(&role.id)).await?,
        None => Vec::new(),
    };
    visit.show(form, |page| RolePage { page, site: &site, role, editor, holders, requests })
}

pub async fn save(visit: SignedIn, mut form: Form) -> Reply {
    let site_id = visit.site_id();
    // This refuses anyone but the site's owners, before they can try a filter.
    registry::get(visit.app(), &visit.actor, &site_id).await?;

    let mut editor = Editor::read(&visit, &form).await?;
    match edit_or_save(&visit, &form, &mut editor).await {
        Ok(Pressed::Save) => return visit.done(Note::Saved, format!("/client/{site_id}")),
        Ok(Pressed::EditorButton) => {}
        Err(error) => form = form.rejected(error)?,
    }
    render(&visit, &form, Some(editor)).await
}

async fn edit_or_save(visit: &SignedIn, form: &Form, editor: &mut Editor) -> Result<Pressed> {
    let pressed = editor.act(visit, form).await?;
    if pressed == Pressed::Save {
        let role_id = role_id(visit);
        let draft = &editor.drafts[0];
        roles::save(visit.app(), &visit.actor, &visit.site_id(), role_id.as_ref(), draft).await?;
    }
    Ok(pressed)
}

pub async fn delete(visit: SignedIn) -> Reply {
    roles::delete(visit.app(), &visit.actor, &visit.site_id(), &visit.role_id()).await?;
    visit.done(Note::Removed, format!("/client/{}", visit.site_id()))
}

typed_form! {
    struct GrantForm {
        user: String,
        from: String,
        until: String,
    }
}

pub async fn grant(visit: SignedIn, form: Form) -> Reply {
    let GrantForm { user, from, until } = form.read();
    let site_id = visit.site_id();
    let role_id = visit.role_id();

    match grants::grant(visit.app(), &visit.actor, &site_id, &role_id, &user, &from, &until).await {
        Ok(()) => visit.done(Note::Saved, role_path(&visit)),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

pub async fn revoke(visit: SignedIn) -> Reply {
    let site_id = visit.site_id();
    let role_id = visit.role_id();
    grants::revoke(visit.app(), &visit.actor, &site_id, &role_id, &visit.user_id()).await?;
    visit.done(Note::Removed, role_path(&visit))
}
