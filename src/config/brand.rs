//! `[brand]`: the club's name, colour and logo.

use std::path::{Path, PathBuf};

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
}

impl Default for Section {
    fn default() -> Self {
        Self { name: "Lanyard".into(), accent: "#3451d1".into(), logo: None }
    }
}

impl Section {
    pub fn checked(self) -> anyhow::Result<Brand> {
        let name = one_line(&self.name, 60).map_err(|cause| anyhow!("name: {cause}"))?;
        ensure!(!name.is_empty(), "name is empty");
        let accent = Colour::parse(&self.accent)
            .with_context(|| format!("accent “{}” is not a colour like #3451d1", self.accent))?;
        let logo =
            self.logo.map(|path| logo(&path).with_context(|| format!("logo {}", path.display())));
        Ok(Brand { name, accent, logo: logo.transpose()? })
    }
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
