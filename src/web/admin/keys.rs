//! The console's page for making and revoking API keys.

use std::fmt;

use askama::Template;

use super::Console;
use crate::model::admin::api_key::Scope;
use crate::service::admin::api_keys::{self, KeyView, Maker, NewKey};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::typed_form::{Named, typed_form};

#[derive(Template)]
#[template(path = "admin/keys.html")]
struct KeysPage<'a> {
    page: Page<'a>,
    keys: Vec<KeyView>,
    new_key: Option<String>,
}

pub async fn list(visit: Console, form: Form) -> Reply {
    render(&visit, &form, None).await
}

async fn render(visit: &Console, form: &Form, new_key: Option<String>) -> Reply {
    // Making a key needs a recent sign-in. Ask for it now, so that nothing typed is lost to it.
    visit.actor.require_recent(visit.app())?;
    let keys = api_keys::all(visit.app(), &visit.admin).await?;
    visit.show(form, |page| KeysPage { page, keys, new_key })
}

typed_form! {
    /// The form also has a `ScopeCheckbox` for each scope.
    struct KeyForm {
        name: String,
        until: String,
        #[expect(dead_code, reason = "names the problem with the checkboxes as a whole")]
        scopes: String,
    }
}

/// A field that has the name of its scope, such as `users:read`.
struct ScopeCheckbox {
    scope: Scope,
}

impl ScopeCheckbox {
    fn all() -> impl Iterator<Item = Self> {
        Scope::ALL.into_iter().map(|scope| Self { scope })
    }
}

impl Named for ScopeCheckbox {
    fn name(&self) -> &str {
        self.scope.name()
    }
}

impl fmt::Display for ScopeCheckbox {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

pub async fn create(visit: Console, form: Form) -> Reply {
    let KeyForm { name, until, .. } = form.read();
    let ticked = ScopeCheckbox::all().filter(|checkbox| form.is_on(checkbox));
    let scopes = ticked.map(|checkbox| checkbox.scope.name().to_owned()).collect();
    let new_key = NewKey { name: &name, scopes, until: &until };

    match api_keys::create(visit.app(), Maker::InConsole(&visit.actor), new_key).await {
        Ok(key) => {
            visit.shows_secret("/admin/keys");
            render(&visit, &Form::default(), Some(key)).await
        }
        Err(error) => render(&visit, &form.rejected(error)?, None).await,
    }
}

typed_form! {
    struct RevokeKeyForm {
        key: String,
    }
}

pub async fn revoke(visit: Console, form: Form) -> Reply {
    let RevokeKeyForm { key } = form.read();
    api_keys::revoke(visit.app(), &visit.admin, &key).await?;
    visit.done(Note::Removed, "/admin/keys")
}
