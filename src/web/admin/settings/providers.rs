//! `/admin/settings/providers`: adding, testing and turning on outside sign-in services.

use askama::Template;

use super::{SettingsVisit, fields};
use crate::model::admin::settings::key::{self, Key};
use crate::model::message::{Message, message};
use crate::model::sign_in::provider::{self as provider_name, ProviderSettings};
use crate::service::admin::settings::change::{self, Edits};
use crate::service::admin::settings::providers;
use crate::service::sign_in::provider::{self, Tested};
use crate::service::{Error, Result};
use crate::web::Reply;
use crate::web::base::cookies;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page, redirect};
use crate::web::base::request::{SignedIn, Visit};
use crate::web::base::typed_form::{RuntimeName, typed_form};
use crate::web::sign_in::provider::departure;

const LIST: &str = "/admin/settings/providers";

/// The kinds that can be added here. The mini program has no button, and needs a site as its back end.
static KINDS: [(&str, Message); 10] = [
    ("google", message!("Google")),
    ("entra", message!("Microsoft")),
    ("github", message!("GitHub")),
    ("discord", message!("Discord")),
    ("facebook", message!("Facebook")),
    ("ctu", message!("CTU")),
    ("iitd", message!("IIT Delhi")),
    ("ucl", message!("UCL")),
    ("oidc", message!("OpenID Connect")),
    ("oauth2", message!("OAuth 2")),
];

/// A kind of provider that can be added, and the name that it would get.
struct Offer {
    kind: &'static str,
    label: &'static Message,
    name: String,
}

#[derive(Template)]
#[template(path = "admin/settings/providers.html")]
struct ListPage<'a> {
    page: Page<'a>,
    offers: Vec<Offer>,
}

pub async fn list(visit: SettingsVisit, form: Form) -> Reply {
    let mut offers = Vec::new();
    for (kind, label) in &KINDS {
        let is_there = visit.settings().all_providers().any(|provider| provider.kind == *kind);
        if !is_there || providers::is_generic(kind) {
            let name = providers::free_name(visit.app(), &visit.admin, kind).await?;
            offers.push(Offer { kind, label, name });
        }
    }
    visit.show(&form, |page| ListPage { page, offers })
}

typed_form! {
    struct ProviderForm {
        /// Only for one that is being added.
        kind: String,
        enabled: bool,
    }
}

/// The provider that the path names, which may not be saved yet.
struct Subject<'a> {
    name: &'a str,
    kind: &'a str,
    label: String,
    saved: Option<&'a ProviderSettings>,
}

impl<'a> Subject<'a> {
    fn of(visit: &'a SettingsVisit, form: &Form) -> Result<Self> {
        let name = visit.param("provider");
        if let Some(saved) = visit.settings().all_providers().find(|saved| saved.name == name) {
            return Ok(Self {
                name,
                kind: &saved.kind,
                label: saved.label.clone(),
                saved: Some(saved),
            });
        }
        let ProviderForm { kind, .. } = form.read();
        let offered = KINDS.iter().find(|(known, _)| *known == kind);
        let (kind, label) = offered
            .filter(|_| provider_name::check_name(name).is_ok())
            .ok_or_else(|| Error::unknown(message!("There is no such provider, or no longer.")))?;
        Ok(Self { name, kind, label: label.to_string(), saved: None })
    }

    fn key(&self, field: &str) -> String {
        key::of_provider(self.name, field)
    }

    fn key_names(&self) -> Vec<String> {
        providers::form_fields(self.kind).iter().map(|field| self.key(field)).collect()
    }

    fn path(&self) -> String {
        format!("{LIST}/{}", self.name)
    }
}

fn keys(names: &[String]) -> Result<Vec<Key<'_>>> {
    names.iter().map(|name| Key::named(name).map_err(Error::unknown)).collect()
}

#[derive(Template)]
#[template(path = "admin/settings/provider.html")]
struct ProviderPage<'a> {
    page: Page<'a>,
    is_stale: bool,
    subject: Subject<'a>,
}

pub async fn show(visit: SettingsVisit, mut form: Form) -> Reply {
    let subject = Subject::of(&visit, &form)?;
    fields::fill(&mut form, visit.settings(), &keys(&subject.key_names())?);
    visit.show(&form, |page| ProviderPage { page, is_stale: visit.is_stale(), subject })
}

pub async fn save(visit: SettingsVisit, mut form: Form) -> Reply {
    let subject = Subject::of(&visit, &form)?;
    match store(&visit, &subject, &mut form).await {
        Ok(()) => visit.saved(Note::Saved, &subject.path()).await,
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

async fn store(visit: &SettingsVisit, subject: &Subject<'_>, form: &mut Form) -> Result<()> {
    let editor = visit.editor()?;
    let secret_key = subject.key("client_secret");
    let secret = fields::secret(visit, form, RuntimeName(&secret_key))?;
    let mut edits = fields::read(form, visit.settings(), &keys(&subject.key_names())?)?;
    if !secret.is_empty() {
        edits.set_typed(&secret_key, &secret)?;
    }
    providers::save(visit.app(), &editor, subject.name, subject.kind, edits).await
}

pub async fn turn_on_or_off(visit: SettingsVisit, form: Form) -> Reply {
    let subject = Subject::of(&visit, &Form::default())?;
    let ProviderForm { enabled, .. } = form.read();
    let mut edits = Edits::default();
    edits.set(&subject.key("enabled"), enabled);
    match change::save(visit.app(), &visit.editor()?, edits).await {
        Ok(()) => visit.saved(Note::Saved, &subject.path()).await,
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

pub async fn remove(visit: SettingsVisit, form: Form) -> Reply {
    match providers::remove(visit.app(), &visit.editor()?, visit.param("provider")).await {
        Ok(()) => visit.saved(Note::Removed, LIST).await,
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

/// Sends the admin to the provider, as a member would be sent.
pub async fn test(visit: SettingsVisit, form: Form) -> Reply {
    let browser = cookies::mark_browser(&visit);
    let source = visit.source();
    let departure = departure(&visit, &form, &browser, &source);
    match provider::begin_test(visit.app(), &visit.actor, departure).await {
        Ok(url) => Ok(redirect(url)),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

#[derive(Template)]
#[template(path = "admin/settings/provider_test.html")]
struct TestPage<'a> {
    page: Page<'a>,
    name: &'a str,
    tested: Tested,
}

/// Answers the provider's callback at the end of a test.
pub async fn show_test(visit: Visit, tested: Tested) -> Reply {
    let visit = SignedIn::of(visit).await?;
    let form = Form::default();
    visit.show(&form, |page| TestPage { page, name: visit.param("provider"), tested })
}
