//! `[brand]`: the club's name, colour, logos and links.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::{Context, anyhow, bail, ensure};
use serde::Deserialize;
use url::Url;

use crate::crypto::secret;
use crate::model::admin::settings::key;
use crate::model::brand::{Brand, Logo};
use crate::model::colour::Colour;
use crate::model::email::Email;
use crate::model::problems::one_line;

/// Logos by the name of their key.
pub type Logos = BTreeMap<&'static str, Logo>;

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Section {
    name: String,
    accent: String,
    logo: Option<PathBuf>,
    logo_dark: Option<PathBuf>,
    mail_logo: Option<PathBuf>,
    contact: Option<String>,
    privacy_url: Option<String>,
    help_url: Option<String>,
}

impl Default for Section {
    fn default() -> Self {
        Self {
            name: "Lanyard".into(),
            accent: "#3451d1".into(),
            logo: None,
            logo_dark: None,
            mail_logo: None,
            contact: None,
            privacy_url: None,
            help_url: None,
        }
    }
}

impl Section {
    /// Reads the files that the section names.
    pub fn read_logos(&self) -> anyhow::Result<Logos> {
        let mut logos = Logos::new();
        for (key, path) in [
            (key::LOGO, &self.logo),
            (key::LOGO_DARK, &self.logo_dark),
            (key::MAIL_LOGO, &self.mail_logo),
        ] {
            let Some(path) = path else { continue };
            let setting = key.name.trim_start_matches("brand.");
            let logo = logo(path).with_context(|| format!("{setting} {}", path.display()))?;
            logos.insert(key.name, logo);
        }
        Ok(logos)
    }

    pub fn checked(self, mut logos: Logos) -> anyhow::Result<Brand> {
        let name = one_line(&self.name, 60).map_err(|cause| anyhow!("name: {cause}"))?;
        ensure!(!name.is_empty(), "name is empty");
        let accent = Colour::parse(&self.accent)
            .with_context(|| format!("accent “{}” is not a colour like #3451d1", self.accent))?;
        ensure!(
            !logos.get(key::MAIL_LOGO.name).is_some_and(Logo::is_svg),
            "mail_logo must be a .png, .jpg or .webp file, since Gmail and Outlook show no SVG"
        );

        Ok(Brand {
            name,
            looks_version: looks_version(&accent, &logos),
            accent,
            logo: logos.remove(key::LOGO.name),
            logo_dark: logos.remove(key::LOGO_DARK.name),
            mail_logo: logos.remove(key::MAIL_LOGO.name),
            contact: self.contact.as_deref().map(Email::parse).transpose().context("contact")?,
            privacy_url: link(self.privacy_url).context("privacy_url")?,
            help_url: link(self.help_url).context("help_url")?,
            shrunk_logo: OnceLock::new(),
        })
    }
}

fn link(setting: Option<String>) -> anyhow::Result<Option<Url>> {
    Ok(setting.as_deref().map(key::link).transpose()?)
}

fn looks_version(accent: &Colour, logos: &Logos) -> String {
    let mut looks = accent.to_string();
    for (name, logo) in logos {
        looks.push_str(name);
        looks.push_str(&secret::base64url(&logo.bytes));
    }
    secret::hash(&looks)[..6].to_owned()
}

fn logo(path: &Path) -> anyhow::Result<Logo> {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let content_type = match extension.to_str() {
        Some("svg") => Logo::SVG,
        Some("png") => "image/png",
        Some("jpg" | "jpeg") => "image/jpeg",
        Some("webp") => "image/webp",
        _ => bail!("it must be an .svg, .png, .jpg or .webp file"),
    };
    let bytes = std::fs::read(path)?;
    ensure!(bytes.len() <= Logo::MAX_BYTES, "it is larger than 512 KiB");
    Ok(Logo { content_type, bytes })
}
