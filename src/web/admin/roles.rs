//! The console's list of roles, each role's page, and what to do with roles that are gone.

use askama::Template;

use super::Console;
use super::role_details::{ManagerForm, WordingForm};
use crate::model::message::message;
use crate::model::sites::role::{Power, RoleDraft};
use crate::service::admin::roles;
use crate::service::admin::roles::details::{self, Managers};
use crate::service::admin::roles::gone_roles::{self, GoneRole};
use crate::service::admin::views::{RoleView, UserView};
use crate::service::base::paging::Listing;
use crate::service::sites::free_name::{self, Place};
use crate::service::{Error, Result};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::typed_form::Named;
use crate::web::base::typed_form::typed_form;
use crate::web::club::committees::{self, AddForm};
use crate::web::sites::role_editor::{Editor, EditorButtons, Pressed};
use crate::web::sites::role_fields::RoleFields;

#[derive(Template)]
#[template(path = "admin/roles.html")]
struct RolesPage<'a> {
    page: Page<'a>,
    roles: Vec<RoleView>,
    gone: Vec<GoneRole>,
    /// What was chosen in a form that was refused.
    typed: RestoreForm,
}

#[derive(Template)]
#[template(path = "admin/role.html")]
struct RolePage<'a> {
    page: Page<'a>,
    role: Option<&'a RoleView>,
    /// `None` for a role that cannot be edited here.
    editor: Option<Editor>,
    /// Whether the settings file names the role.
    is_configured: bool,
    holders: Option<Listing<UserView>>,
    /// `None` unless this is a club role.
    managers: Option<Managers>,
    /// Every role, for choosing one whose holders are to manage this.
    all: &'a [RoleView],
}

pub async fn list(visit: Console, form: Form) -> Reply {
    let roles = roles::all(visit.app(), &visit.admin).await?;
    let gone = gone_roles::all(visit.app(), &visit.admin).await?;
    visit.show(&form, |page| RolesPage { page, roles, gone, typed: form.read() })
}

pub async fn show(visit: Console, form: Form) -> Reply {
    let typed = Editor::kept(&visit, &form).await?;
    render(&visit, form, typed).await
}

typed_form! {
    /// The one field that a club role has besides the role editor's.
    struct PowerForm {
        power: String,
    }
}

/// Shows the role that the path names, or the page for a new one if it names none.
async fn render(visit: &Console, mut form: Form, typed: Option<Editor>) -> Reply {
    let app = visit.app();
    let name = visit.param("role");
    let all = roles::all(app, &visit.admin).await?;
    let role = all.iter().find(|role| role.name.eq_ignore_ascii_case(name));
    let holders = if name.is_empty() {
        None
    } else {
        Some(roles::holders(app, &visit.admin, name, &form.cursor()?).await?)
    };

    // A link must not put its own people into the form.
    if !form.is_unsaved() {
        for field in [AddForm::people, AddForm::from, AddForm::until] {
            form.set(field, "");
        }
    }

    let mut managers = None;
    if let Some(role) = role.filter(|role| role.site.is_none()) {
        managers = Some(details::managers(app, &visit.admin, name).await?);
        // A link must not put its own values into these forms.
        if !form.is_unsaved() && typed.is_none() {
            form.set(WordingForm::title, &role.title);
            form.set(WordingForm::description, &role.description);
            form.set(ManagerForm::user, "");
            form.set(ManagerForm::holders_of, "");
        }
        form.default_to(WordingForm::title, &role.title);
        form.default_to(WordingForm::description, &role.description);
    }

    let configured = roles::configured(app, name);
    let is_configured = configured.is_some();
    let is_site_role = role.is_some_and(|role| role.site.is_some());
    let has_configured_rule =
        configured.is_some_and(|role| role.everyone || !role.filter.is_empty());
    let is_editable = !is_site_role && !has_configured_rule;

    let mut editor = typed;
    if editor.is_none() && is_editable {
        let power = role.map_or(Power::None, |role| role.power);
        form.set(PowerForm::power, power.name());
        let stored = role.map(|role| RoleDraft::reopened(&role.name, &role.filter));
        editor = Some(Editor::new(visit, Vec::from_iter(stored)).await?);
    }
    if let Some(editor) = &mut editor {
        editor.is_name_fixed = role.is_some();
    }
    visit.show(&form, |page| RolePage {
        page,
        role,
        editor,
        is_configured,
        holders,
        managers,
        all: &all,
    })
}

pub async fn save(visit: Console, mut form: Form) -> Reply {
    let mut editor = Editor::read(&visit, &form).await?;
    match edit_or_save(&visit, &form, &mut editor).await {
        Ok(Some(role)) => return visit.done(Note::Saved, format!("/admin/roles/{}", role.name)),
        Ok(None) => {}
        Err(error) => form = form.rejected(error)?,
    }
    render(&visit, form, Some(editor)).await
}

/// Returns the saved role, or `None` if one of the role editor's buttons was pressed.
async fn edit_or_save(
    visit: &Console,
    form: &Form,
    editor: &mut Editor,
) -> Result<Option<RoleView>> {
    if editor.act(visit, form).await? == Pressed::EditorButton {
        return Ok(None);
    }

    let draft = &editor.drafts[0];
    let is_new = visit.param("role").is_empty();
    if is_new {
        require_unused_name(visit, draft.name.trim()).await?;
    }

    let PowerForm { power } = form.read();
    let role = roles::save(visit.app(), &visit.admin, draft, Power::named(&power).ok()).await?;
    Ok(Some(role))
}

/// Saving replaces the role of the same name, which nobody means by "New club role".
async fn require_unused_name(visit: &Console, name: &str) -> Result<()> {
    let all = roles::all(visit.app(), &visit.admin).await?;
    if all.iter().any(|role| role.name.eq_ignore_ascii_case(name)) {
        let field = RoleFields::at(0).name;
        let taken = message!("A role of this name already exists.");
        let problem = free_name::suggest(visit.app(), taken, name, Place::default()).await?;
        return Err(Error::taken(field.name(), problem));
    }
    Ok(())
}

pub async fn add_people(visit: Console, mut form: Form) -> Reply {
    let manager = roles::manage(visit.app(), &visit.actor, visit.param("role")).await?;
    match committees::add_typed(&visit, &manager, &mut form).await {
        Ok(()) => visit.done(Note::HoldersAdded, format!("/admin/roles/{}", manager.role().name)),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

pub async fn delete(visit: Console, form: Form) -> Reply {
    match roles::delete(visit.app(), &visit.admin, visit.param("role")).await {
        Ok(()) => visit.done(Note::Removed, "/admin/roles"),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

typed_form! {
    struct RestoreForm {
        /// The page has this form once for each role that is gone. This id says which one was sent.
        gone: String,
        /// The name of the club role that takes over.
        to: String,
    }
}

pub async fn restore(visit: Console, form: Form) -> Reply {
    let RestoreForm { to, .. } = form.read();
    match gone_roles::restore(visit.app(), &visit.admin, visit.param("gone"), &to).await {
        // This skips `Console::done`, since what is confirmed here costs nobody their admin role.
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
