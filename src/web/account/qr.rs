//! A QR code, drawn as an inline SVG. An image would need an address with the secret in it.

use qrcode::{Color, QrCode};

use crate::service::{Error, Result};

pub struct Qr {
    pub size: usize,
    pub path: String,
}

impl Qr {
    /// Scanners need this much white around the code.
    const MARGIN: usize = 4;

    pub fn of(text: &str) -> Result<Self> {
        let code =
            QrCode::new(text).map_err(|cause| Error::Internal(anyhow::anyhow!("{cause}")))?;
        let width = code.width();

        let mut path = String::new();
        for (index, colour) in code.to_colors().into_iter().enumerate() {
            if colour == Color::Dark {
                let x = Self::MARGIN + index % width;
                let y = Self::MARGIN + index / width;
                // A square of one unit, with its corner at (x, y).
                path += &format!("M{x} {y}h1v1h-1z");
            }
        }
        Ok(Self { size: width + 2 * Self::MARGIN, path })
    }
}
