//! The pages for importing a member list: upload, preview, progress and result. An admin has them
//! at `/admin/import`, and a role's managers at `/committees/{role}/list`.

use actix_web::dev::Payload as RawPayload;
use actix_web::web::Payload;
use actix_web::{FromRequest, HttpRequest};
use askama::Template;
use futures_util::future::LocalBoxFuture;

use crate::model::admin::import::list::Source;
use crate::model::admin::import::list::columns::{Choice, Column, Meaning};
use crate::model::admin::import::stored::{Choices, Stage, Upload};
use crate::model::message::message;
use crate::model::switch::Switch;
use crate::service::Error;
use crate::service::admin::import::list::importer::{Importer, RoleName, Wishes};
use crate::service::admin::import::list::undo::LastList;
use crate::service::admin::import::list::{self, Preview, upload};
use crate::service::base::admin::Admin;
use crate::web::Reply;
use crate::web::base::error::WebError;
use crate::web::base::form::{self, Form, MAX_BODY, malformed};
use crate::web::base::page::{Page, redirect};
use crate::web::base::request::{SignedIn, Visit};
use crate::web::base::shared_forms::IdForm;
use crate::web::base::typed_form::{Named, typed_form};

/// Each is a field of the preview's form, and a form has a limit on those.
const MAX_COLUMNS_SHOWN: usize = 150;

/// With the heading after it, this names the field in which a column's meaning is chosen.
const COLUMN_PREFIX: &str = "column.";

/// A visit by someone who may import at this address.
pub struct Importing {
    visit: SignedIn,
    importer: Importer,
}

impl FromRequest for Importing {
    type Error = WebError;
    type Future = LocalBoxFuture<'static, Result<Self, WebError>>;

    fn from_request(request: &HttpRequest, _: &mut RawPayload) -> Self::Future {
        let visit = Visit::of(request);
        Box::pin(async move {
            let visit = SignedIn::of(visit?).await?;
            let importer = match visit.param("role") {
                "" => Importer::admin(&Admin::of(&visit.actor)?)?,
                role => Importer::manager(visit.app(), &visit.actor, role).await?,
            };
            Ok(Self { visit, importer })
        })
    }
}

/// Where the pages are, and what they may offer.
struct Place {
    is_console: bool,
    /// The address of the upload page.
    path: String,
    /// Where "Cancel" leads.
    back: String,
    /// Those that can be chosen. For a manager, only their own.
    roles: Vec<RoleName>,
}

impl Place {
    /// `wanted` is a role that must be among those offered, even if it is a site's.
    async fn of(Importing { visit, importer }: &Importing, wanted: &str) -> Result<Self, Error> {
        let roles = importer.roles(visit.app(), wanted).await?;
        let Some(role) = importer.managed_role() else {
            return Ok(Self {
                is_console: true,
                path: "/admin/import".into(),
                back: "/admin/users".into(),
                roles,
            });
        };
        let back = format!("/committees/{}", role.name);
        Ok(Self { is_console: false, path: format!("{back}/list"), back, roles })
    }

    fn role(&self, form: &Form) -> Option<&RoleName> {
        let is_chosen =
            |role: &&RoleName| role.name.eq_ignore_ascii_case(form.get(ImportForm::role));
        self.roles.iter().find(|role| !self.is_console || is_chosen(role))
    }

    fn meanings(&self, column: &Column) -> Vec<Meaning> {
        let fits = |meaning: &Meaning| {
            let is_safe =
                !column.is_secret || matches!(meaning, Meaning::Password | Meaning::Ignored);
            let is_shown_already = *meaning == column.meaning && !column.is_asked;
            is_safe && !is_shown_already && (self.is_console || meaning.is_for_managers())
        };
        Meaning::ALL.into_iter().filter(fits).collect()
    }
}

#[derive(Template)]
#[template(path = "admin/import/upload.html")]
struct UploadPage<'a> {
    page: Page<'a>,
    place: Place,
    max_megabytes: usize,
    can_undo: bool,
}

#[derive(Template)]
#[template(path = "admin/import/preview.html")]
struct PreviewPage<'a> {
    page: Page<'a>,
    place: Place,
    upload: String,
    preview: Preview,
    removes_viewer: bool,
}

#[derive(Template)]
#[template(path = "admin/import/progress.html")]
struct ProgressPage<'a> {
    page: Page<'a>,
    place: Place,
    /// `None` if the upload has expired.
    stage: Option<Stage>,
}

typed_form! {
    /// The upload page and the preview each send some of these. The API takes them in its query.
    pub struct ImportForm {
        #[expect(dead_code, reason = "`read_upload` takes the file as bytes")]
        file: String,
        addresses: String,
        encoding: String,
        sheet: String,
        role: String,
        until: String,
        sync: bool,
        update: bool,
        send_invitations: bool,
    }
}

typed_form! {
    struct ConfirmForm {
        /// The button that asks for the preview again.
        refresh: bool,
        seen: Option<String>,
        remove: bool,
    }
}

pub fn wishes(form: &Form, columns: Vec<Choice>) -> Wishes {
    let ImportForm { sheet, role, until, sync, update, send_invitations, .. } = form.read();
    Wishes { sheet, columns, role, until, sync, update, send_invitations }
}

pub async fn ask(at: Importing, form: Form) -> Reply {
    let Importing { visit, importer } = &at;
    let place = Place::of(&at, form.get(ImportForm::role)).await?;
    let mut can_undo = false;
    if let Some(role) = place.role(&form) {
        can_undo = LastList::of(visit.app(), importer, &role.name).await?.undoable().is_some();
    }
    let max_megabytes = importer.max_bytes() / (1024 * 1024);
    visit.show(&form, |page| UploadPage { page, place, max_megabytes, can_undo })
}

/// Reads the upload page's multipart body. Returns the file, and a form with the other fields.
async fn read_upload(at: &Importing, payload: Payload) -> Result<(Vec<u8>, Form), WebError> {
    let content_type = at.visit.header("content-type").unwrap_or_default();
    let boundary = multer::parse_boundary(content_type).map_err(malformed)?;
    let body = form::read_file(payload, at.importer.max_bytes()).await?;
    let stream = futures_util::stream::iter([Ok::<_, std::io::Error>(body)]);
    let mut parts = multer::Multipart::new(stream, boundary);

    let short_fields = [
        ImportForm::encoding,
        ImportForm::role,
        ImportForm::until,
        ImportForm::sync,
        ImportForm::update,
    ];
    let mut file = Vec::new();
    let mut form = Form::default();
    while let Some(part) = parts.next_field().await.map_err(malformed)? {
        let name = part.name().unwrap_or_default().to_owned();
        if name == ImportForm::file.name() {
            file = part.bytes().await.map_err(malformed)?.into();
        } else if name == ImportForm::addresses.name() {
            form.set(ImportForm::addresses, &part.text().await.map_err(malformed)?);
        } else if name == IdForm::form_id.name() {
            form.is_from_page = true;
        } else if let Some(field) = short_fields.iter().find(|field| field.name() == name) {
            let text = part.text().await.map_err(malformed)?;
            if text.len() > MAX_BODY {
                return Err(WebError::TooLarge(MAX_BODY));
            }
            form.set(field, &text);
        }
    }
    Ok((file, form))
}

async fn keep(at: &Importing, bytes: Vec<u8>, form: &Form) -> Result<String, Error> {
    let (app, importer) = (at.visit.app(), &at.importer);
    let ImportForm { addresses, encoding, .. } = form.read();
    let source = match (bytes.is_empty(), addresses.trim().is_empty()) {
        (false, true) => Source::File { bytes, encoding },
        (true, false) => Source::Pasted(addresses),
        (true, true) => {
            return Err(Error::invalid(
                "file",
                message!("Choose a file that is not empty, or paste addresses."),
            ));
        }
        (false, false) => {
            return Err(Error::invalid(
                "addresses",
                message!("Choose a file or paste addresses, but not both."),
            ));
        }
    };
    let choices =
        Choices { private_columns: true, ..importer.check(app, wishes(form, Vec::new())).await? };
    importer.spend_upload(app).await?;
    upload::keep(app, importer, &list::open(source).await?, choices).await
}

pub async fn receive(at: Importing, payload: Payload) -> Reply {
    let (bytes, form) = read_upload(&at, payload).await?;
    let id = match keep(&at, bytes, &form).await {
        Ok(id) => id,
        Err(error) => return ask(at, form.rejected(error)?).await,
    };
    // A browser gets an address that it can reload and go back to. A program gets the page itself.
    if form.is_from_page {
        return Ok(redirect(format!("{}/{id}", at.visit.request.path())));
    }
    show_upload(&at, &id, form).await
}

pub async fn show(at: Importing, form: Form) -> Reply {
    show_upload(&at, at.visit.param("upload"), form).await
}

async fn show_upload(at: &Importing, id: &str, form: Form) -> Reply {
    let Importing { visit, importer } = at;
    let found = upload::find(visit.app(), importer, id).await?;
    let form = match &found {
        Some(upload) if !form.is_unsaved() => stored_form(at, upload).await?,
        _ => form,
    };
    let place = Place::of(at, form.get(ImportForm::role)).await?;

    let upload = match found {
        Some(upload) if matches!(upload.stage, Stage::Previewed) => upload,
        other => {
            return visit.show(&form, |page| ProgressPage {
                page,
                place,
                stage: other.map(|upload| upload.stage),
            });
        }
    };
    let preview = upload::show(visit.app(), importer, &upload).await?;
    let removes_viewer = preview.plan.as_ref().is_ok_and(|plan| plan.removes(&visit.actor.user));
    visit.show(&form, |page| PreviewPage {
        page,
        place,
        upload: upload.id,
        preview,
        removes_viewer,
    })
}

/// Returns a form that is filled in as the upload was last saved.
async fn stored_form(at: &Importing, upload: &Upload) -> Result<Form, Error> {
    let Wishes { role, until, sync, update, send_invitations, .. } =
        Wishes::of(at.visit.app(), &upload.choices).await?;
    let mut form = Form::default();
    form.set(ImportForm::role, &role);
    form.set(ImportForm::until, &until);
    form.set(ImportForm::sync, &sync.to_string());
    form.set(ImportForm::update, &update.to_string());
    form.set(ImportForm::send_invitations, &send_invitations.to_string());
    Ok(form)
}

async fn revise_or_start(at: &Importing, form: &Form) -> Result<(), Error> {
    let (app, importer) = (at.visit.app(), &at.importer);
    let id = at.visit.param("upload");
    let chosen = form.with_prefix(COLUMN_PREFIX).filter(|(_, field)| !field.is_empty());
    let columns =
        chosen.map(|(heading, field)| Choice::parse(heading, field)).collect::<Result<_, _>>();
    let wishes = wishes(form, columns.map_err(Error::refused)?);

    let Some(mut upload) = upload::find(app, importer, id).await? else {
        return upload::start_released(app, importer, id, wishes).await;
    };
    if !matches!(upload.stage, Stage::Previewed) {
        return Ok(());
    }
    upload::revise(app, importer, &mut upload, wishes).await?;

    let ConfirmForm { refresh, seen, remove } = form.read();
    if refresh {
        return Ok(());
    }
    upload::start(app, importer, &upload, seen.as_deref(), Switch::on_if(remove)).await
}

pub async fn submit(at: Importing, form: Form) -> Reply {
    match revise_or_start(&at, &form).await {
        Ok(()) => Ok(redirect(at.visit.request.path())),
        Err(error) => show(at, form.rejected(error)?).await,
    }
}
