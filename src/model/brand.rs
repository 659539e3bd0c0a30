//! How the club appears on pages and in mail: its name, colour, logos and links.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};
use url::Url;

use crate::model::colour::Colour;
use crate::model::email::Email;

#[derive(Clone, Debug)]
pub struct Brand {
    pub name: String,
    pub accent: Colour,
    pub logo: Option<Logo>,
    /// Takes the place of `logo` on dark pages.
    pub logo_dark: Option<Logo>,
    /// Takes the place of `logo` in mail.
    pub mail_logo: Option<Logo>,
    /// Whom members write to when they are stuck.
    pub contact: Option<Email>,
    pub privacy_url: Option<Url>,
    pub help_url: Option<Url>,
    /// Changes with the accent and the logos, so that browsers fetch those anew.
    pub looks_version: String,
    /// Filled in by the first mail. `None` inside means that mail goes without a logo.
    pub shrunk_logo: std::sync::OnceLock<Option<ShrunkLogo>>,
}

impl Brand {
    pub fn has_links(&self) -> bool {
        self.contact.is_some() || self.privacy_url.is_some() || self.help_url.is_some()
    }

    /// Whether the only logo is an SVG, which Gmail and Outlook do not show.
    pub fn lacks_mail_logo(&self) -> bool {
        self.mail_logo.is_none() && self.logo.as_ref().is_some_and(Logo::is_svg)
    }
}

#[derive(Clone, Debug)]
pub struct Logo {
    pub content_type: &'static str,
    pub bytes: Vec<u8>,
}

impl Logo {
    pub const MAX_BYTES: usize = 512 * 1024;

    pub const SVG: &str = "image/svg+xml";

    pub const CONTENT_TYPES: [&str; 4] = [Self::SVG, "image/png", "image/jpeg", "image/webp"];

    /// Returns it as the value of a stored setting.
    pub fn to_value(&self) -> Value {
        json!({ "type": self.content_type, "base64": STANDARD.encode(&self.bytes) })
    }

    pub fn from_value(value: &Value) -> Option<Self> {
        let content_type = Self::CONTENT_TYPES.into_iter().find(|known| value["type"] == *known)?;
        Some(Self { content_type, bytes: STANDARD.decode(value["base64"].as_str()?).ok()? })
    }

    pub fn is_svg(&self) -> bool {
        self.content_type == Self::SVG
    }
}

/// The logo as it goes into a mail, with the size to show it at.
#[derive(Clone, Debug)]
pub struct ShrunkLogo {
    pub file: Logo,
    pub width: u32,
    pub height: u32,
}
