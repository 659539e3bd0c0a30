//! `[brand]`: the club's name, colour and logo.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::{Context, anyhow, bail, ensure};
use serde::Deserialize;

use crate::model::colour::Colour;
use crate::model::problems::one_line;
use crate::model::settings::{Brand, Logo};

const MAX_LOGO_BYTES: usize = 512 * 1024;

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Section {
    name: String,
    accent: String,
    logo: Option<PathBuf>,
    mail_logo: Option<PathBuf>,
}

impl Default for Section {
    fn default() -> Self {
        Self { name: "Lanyard".into(), accent: "#3451d1".into(), logo: None, mail_logo: None }
    }
}

impl Section {
    pub fn checked(self) -> anyhow::Result<Brand> {
        let name = one_line(&self.name, 60).map_err(|cause| anyhow!("name: {cause}"))?;
        ensure!(!name.is_empty(), "name is empty");
        let accent = Colour::parse(&self.accent)
            .with_context(|| format!("accent “{}” is not a colour like #3451d1", self.accent))?;
        let logo = named_logo("logo", self.logo)?;
        let mail_logo = named_logo("mail_logo", self.mail_logo)?;
        ensure!(
            !mail_logo.as_ref().is_some_and(Logo::is_svg),
            "mail_logo must be a .png, .jpg or .webp file, since Gmail and Outlook show no SVG"
        );
        Ok(Brand { name, accent, logo, mail_logo, shrunk_logo: OnceLock::new() })
    }
}

fn named_logo(setting: &str, path: Option<PathBuf>) -> anyhow::Result<Option<Logo>> {
    let read = |path: PathBuf| logo(&path).with_context(|| format!("{setting} {}", path.display()));
    path.map(read).transpose()
}

fn logo(path: &Path) -> anyhow::Result<Logo> {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let content_type = match extension.to_str() {
        Some("svg") => "image/svg+xml",
        Some("png") => "image/png",
        Some("jpg" | "jpeg") => "image/jpeg",
        Some("webp") => "image/webp",
        _ => bail!("it must be an .svg, .png, .jpg or .webp file"),
    };
    let bytes = std::fs::read(path)?;
    ensure!(bytes.len() <= MAX_LOGO_BYTES, "it is larger than 512 KiB");
    Ok(Logo { content_type, bytes })
}
