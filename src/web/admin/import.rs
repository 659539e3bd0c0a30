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

#[derive(Template)]
#[template(path = "admin/import.html")]
struct UploadPage<'a> {
    page: Page<'a>,
}

#[derive(Template)]
#[template(path = "admin/preview.html")]
struct PreviewPage<'a> {
    page: Page<'a>,
    preview: Preview,
    upload: Option<String>,
}

#[derive(Template)]
#[template(path = "admin/progress.html")]
struct ProgressPage<'a> {
    page: Page<'a>,
    remaining: u64,
}

pub fn options(form: &Form) -> Options {
    Options {
        dry_run: false,
        update: form.is_on("update"),
        send_invitations: form.is_on("send_invitations"),
        private_columns: false,
    }
}

pub async fn ask(visit: Console, form: Form) -> Reply {
    visit.show(&form, |page| UploadPage { page })
}

/// The file, and the other fields.
async fn read_upload(visit: &Console, payload: Payload) -> Result<(Vec<u8>, Form), WebError> {
    let boundary = multer::parse_boundary(visit.header("content-type").unwrap_or_default())
        .map_err(malformed)?;
    let body = form::read_file(payload).await?;
    let mut parts = multer::Multipart::new(
        futures_util::stream::iter([Ok::<_, std::io::Error>(body)]),
        boundary,
    );
    let (mut file, mut form) = (Vec::new(), Form::default());
    while let Some(part) = parts.next_field().await.map_err(malformed)? {
        match part.name().unwrap_or_default().to_owned().as_str() {
            "file" => file = part.bytes().await.map_err(malformed)?.into(),
            name @ ("encoding" | "update") => {
                form.set(name, &part.text().await.map_err(malformed)?)
            }
            _ => {}
        }
    }
    Ok((file, form))
}

pub async fn preview(visit: Console, payload: Payload) -> Reply {
    let (bytes, form) = read_upload(&visit, payload).await?;
    let file = File { bytes: &bytes, encoding: form.get("encoding").trim() };
    let preview = match upload::preview(visit.app(), &visit.admin, file, options(&form)).await {
        Ok(preview) => preview,
        Err(error) => return ask(visit, form.rejected(error)?).await,
    };
    let upload = upload::keep(visit.app(), &preview).await?;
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
