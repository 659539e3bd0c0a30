//! The console's three pages for importing a member list: upload, preview and progress.

use actix_web::web::Payload;
use askama::Template;

use super::Console;
use crate::model::admin::import::Options;
use crate::service::admin::import::File;
use crate::service::admin::import::upload::{self, Preview};
use crate::web::Reply;
use crate::web::base::error::WebError;
use crate::web::base::form::{self, Form, malformed};
use crate::web::base::page::{Page, redirect};
use crate::web::base::typed_form::{Named, typed_form};

#[derive(Template)]
#[template(path = "admin/import/upload.html")]
struct UploadPage<'a> {
    page: Page<'a>,
}

#[derive(Template)]
#[template(path = "admin/import/preview.html")]
struct PreviewPage<'a> {
    page: Page<'a>,
    preview: Preview,
    upload: Option<String>,
}

#[derive(Template)]
#[template(path = "admin/import/progress.html")]
struct ProgressPage<'a> {
    page: Page<'a>,
    remaining: u64,
}

typed_form! {
    /// The upload page and the preview each send some of these. The API takes them in its query.
    pub struct ImportForm {
        #[expect(dead_code, reason = "`read_upload` takes the file as bytes")]
        file: String,
        encoding: String,
        update: bool,
        send_invitations: bool,
    }
}

pub fn options(form: &Form) -> Options {
    let ImportForm { update, send_invitations, .. } = form.read();
    Options { dry_run: false, update, send_invitations, private_columns: false }
}

pub async fn ask(visit: Console, form: Form) -> Reply {
    visit.show(&form, |page| UploadPage { page })
}

/// Reads the upload page's multipart body. Returns the file, and a form with the other fields.
async fn read_upload(visit: &Console, payload: Payload) -> Result<(Vec<u8>, Form), WebError> {
    let content_type = visit.header("content-type").unwrap_or_default();
    let boundary = multer::parse_boundary(content_type).map_err(malformed)?;
    let body = form::read_file(payload).await?;
    let stream = futures_util::stream::iter([Ok::<_, std::io::Error>(body)]);
    let mut parts = multer::Multipart::new(stream, boundary);

    let text_fields = [ImportForm::encoding, ImportForm::update];
    let mut file = Vec::new();
    let mut form = Form::default();
    while let Some(part) = parts.next_field().await.map_err(malformed)? {
        let name = part.name().unwrap_or_default();
        if name == ImportForm::file.name() {
            file = part.bytes().await.map_err(malformed)?.into();
        } else if let Some(field) = text_fields.iter().find(|field| field.name() == name) {
            let text = part.text().await.map_err(malformed)?;
            form.set(field, &text);
        }
    }
    Ok((file, form))
}

pub async fn preview(visit: Console, payload: Payload) -> Reply {
    let (bytes, form) = read_upload(&visit, payload).await?;
    let ImportForm { encoding, .. } = form.read();
    let file = File { bytes: &bytes, encoding: encoding.trim() };

    let preview = match upload::preview(visit.app(), &visit.admin, file, options(&form)).await {
        Ok(preview) => preview,
        Err(error) => return ask(visit, form.rejected(error)?).await,
    };
    let upload = upload::keep(visit.app(), &visit.admin, &preview).await?;
    visit.show(&form, |page| PreviewPage { page, preview, upload })
}

pub async fn start(visit: Console, form: Form) -> Reply {
    let options = Options { private_columns: true, ..options(&form) };
    upload::start(visit.app(), &visit.admin, visit.param("upload"), options).await?;
    Ok(redirect(visit.request.path()))
}

pub async fn progress(visit: Console, form: Form) -> Reply {
    let remaining = upload::remaining(visit.app(), &visit.admin, visit.param("upload")).await?;
    visit.show(&form, |page| ProgressPage { page, remaining })
}
