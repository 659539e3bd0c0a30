//! `/admin/settings/mail`: the mail server, with presets for the usual services.

use askama::Template;

use super::{SettingsVisit, fields};
use crate::model::admin::settings::key::{self, Key};
use crate::model::admin::settings::mail_server::{Encryption, MailServer};
use crate::model::message::{Message, message};
use crate::service::Result;
use crate::service::admin::settings::mail::{self, TypedServer};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::typed_form::{RuntimeName, typed_form};

const KEYS: [Key; 3] = [key::SMTP_URL, key::MAIL_FROM, key::MAILS_PER_DAY];

/// What is known of a mail service. The template has its steps.
struct Preset {
    name: &'static str,
    label: Message,
    host: &'static str,
    port: u16,
    encryption: Encryption,
    /// Somewhat below the cap of its free plan.
    mails_per_day: Option<u32>,
}

const fn usual(name: &'static str, label: Message, host: &'static str) -> Preset {
    // Not port 465, which some hosting companies block.
    Preset { name, label, host, port: 587, encryption: Encryption::StartTls, mails_per_day: None }
}

static PRESETS: [Preset; 5] = [
    Preset {
        name: "gmail",
        label: message!("Gmail"),
        host: "smtp.gmail.com",
        port: 587,
        encryption: Encryption::StartTls,
        mails_per_day: Some(400),
    },
    usual("brevo", message!("Brevo"), "smtp-relay.brevo.com"),
    usual("microsoft", message!("Microsoft"), "smtp.azurecomm.net"),
    Preset {
        name: "local",
        label: message!("This machine"),
        host: "localhost",
        port: 25,
        encryption: Encryption::None,
        mails_per_day: None,
    },
    usual("other", message!("Another server"), ""),
];

typed_form! {
    struct ServerForm {
        preset: String,
        host: String,
        port: String,
        encryption: String,
        user: String,
        password: String,
        to: String,
    }
}

#[derive(Template)]
#[template(path = "admin/settings/mail.html")]
struct MailPage<'a> {
    page: Page<'a>,
    is_stale: bool,
    /// Whether the form shows the stored server, and that has a password.
    has_password: bool,
    encryptions: [(&'static str, Message); 3],
}

pub async fn show(visit: SettingsVisit, mut form: Form) -> Reply {
    let settings = visit.settings();
    fields::fill(&mut form, settings, &KEYS);
    let own_address = visit.actor.user.email().map_or("", |email| email.as_str());

    let is_locked = settings.is_locked(key::SMTP_URL.name);
    let ServerForm { preset, .. } = form.read();
    let preset = PRESETS.iter().find(|known| known.name == preset).filter(|_| !is_locked);
    let stored = settings.smtp_url.as_ref().map(MailServer::of);
    if !form.is_unsaved() {
        form.set(ServerForm::to, own_address);
    }
    if !form.is_unsaved() || is_locked {
        fill_server(&mut form, preset, stored.as_ref());
    }
    if let Some(cap) = preset.and_then(|preset| preset.mails_per_day)
        && !form.is_unsaved()
        && settings.limits.mails_per_day.is_none()
    {
        form.set(RuntimeName(key::MAILS_PER_DAY.name), &cap.to_string());
    }

    let has_password = stored.is_some_and(|stored| {
        !stored.password.is_empty() && form.is(ServerForm::host, &stored.host)
    });
    let encryptions = Encryption::ALL.map(|choice| (choice.name(), choice.label()));
    visit.show(&form, |page| MailPage {
        page,
        is_stale: visit.is_stale(),
        has_password,
        encryptions,
    })
}

fn fill_server(form: &mut Form, preset: Option<&Preset>, stored: Option<&MailServer>) {
    let (host, port, encryption, user) = match (preset, stored) {
        (Some(preset), _) => (preset.host, preset.port, preset.encryption, ""),
        (None, Some(stored)) => (&*stored.host, stored.port, stored.encryption, &*stored.user),
        (None, None) => ("", 587, Encryption::StartTls, ""),
    };
    form.set(ServerForm::host, host);
    form.set(ServerForm::port, &port.to_string());
    form.set(ServerForm::encryption, encryption.name());
    form.set(ServerForm::user, user);
}

pub async fn save(visit: SettingsVisit, mut form: Form) -> Reply {
    match test_and_save(&visit, &mut form).await {
        Ok(()) => visit.saved(Note::MailServerSaved, "/admin/settings/mail").await,
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

async fn test_and_save(visit: &SettingsVisit, form: &mut Form) -> Result<()> {
    let editor = visit.editor()?;
    let ServerForm { host, port, encryption, user, password, to, .. } = form.read();
    let carried = fields::secret(visit, form, ServerForm::password)?;
    // Emptying the user name takes the login away, with a password that was typed earlier.
    let password = if user.trim().is_empty() { &password } else { &carried };

    let edits = fields::read(form, visit.settings(), &KEYS)?;
    let typed =
        TypedServer { host: &host, port: &port, encryption: &encryption, user: &user, password };
    let server = (!visit.settings().is_locked(key::SMTP_URL.name)).then_some(typed);
    mail::test_and_save(visit.app(), &editor, server, edits, &to).await
}
