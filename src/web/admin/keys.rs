use askama::Template;

use super::Console;
use crate::model::admin::api_key::Scope;
use crate::service::admin::api_keys::{self, KeyView, NewKey};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};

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
    // Asked for before the form is shown, so that nothing typed is lost to it.
    visit.actor.require_recent(visit.app())?;
    let keys = api_keys::all(visit.app(), &visit.admin).await?;
    visit.show(form, |page| KeysPage { page, keys, new_key })
}

pub async fn create(visit: Console, form: Form) -> Reply {
    let scopes = Scope::ALL
        .map(Scope::name)
        .into_iter()
        .filter(|name| form.is_on(name))
        .map(String::from)
        .collect();
    match api_keys::create(
        visit.app(),
        api_keys::Maker::InConsole(&visit.actor),
        NewKey { name: form.get("name"), scopes, until: form.get("until") },
    )
    .await
    {
        Ok(key) => {
            visit.shows_secret("/admin/keys");
            render(&visit, &Form::default(), Some(key)).await
        }
        Err(error) => render(&visit, &form.rejected(error)?, None).await,
    }
}

pub async fn revoke(visit: Console, form: Form) -> Reply {
    api_keys::revoke(visit.app(), &visit.admin, form.get("key")).await?;
    visit.done(Note::Removed, "/admin/keys")
}
