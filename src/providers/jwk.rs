//! Reads an issuer's public key, also where its numbers are not written as RFC 7518 asks.

use anyhow::Context;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jsonwebtoken::DecodingKey;
use serde_json::Value;

pub fn read(jwk: &Value) -> anyhow::Result<DecodingKey> {
    // RSA's numbers must have no leading zeros, and a curve's must have its full width. So a
    // width of 0 means no padding.
    let (names, width) = match (jwk["kty"].as_str(), jwk["crv"].as_str()) {
        (Some("RSA"), _) => (&["n", "e"][..], 0),
        (Some("EC"), Some("P-256")) => (&["x", "y"][..], 32),
        (Some("EC"), Some("P-384")) => (&["x", "y"][..], 48),
        _ => (&[][..], 0),
    };
    let mut tidy = jwk.clone();
    for name in names {
        let number = jwk[name].as_str().and_then(|written| respell(written, width));
        tidy[name] = number.with_context(|| format!("the key's {name} is not base64"))?.into();
    }
    Ok(DecodingKey::from_jwk(&serde_json::from_value(tidy)?)?)
}

/// Returns the same number in base64url, with just the leading zeros that fill `width` bytes.
fn respell(written: &str, width: usize) -> Option<String> {
    let url_safe = written.trim_end_matches('=').replace('+', "-").replace('/', "_");
    let bytes = URL_SAFE_NO_PAD.decode(url_safe).ok()?;
    let digits: Vec<u8> = bytes.into_iter().skip_while(|byte| *byte == 0).collect();
    let zeros = vec![0; width.saturating_sub(digits.len())];
    Some(URL_SAFE_NO_PAD.encode([zeros, digits].concat()))
}

#[cfg(test)]
mod tests {
    use base64::engine::general_purpose::STANDARD;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn every_spelling_gives_the_same_number(first in 1u8.., rest: [u8; 30], zeros in 0..4usize) {
            let digits = [&[first][..], &rest].concat();
            let written = STANDARD.encode([&vec![0; zeros][..], &digits].concat());
            prop_assert_eq!(respell(&written, 0).unwrap(), URL_SAFE_NO_PAD.encode(&digits));
            let full_width = [&[0][..], &digits].concat();
            prop_assert_eq!(respell(&written, 32).unwrap(), URL_SAFE_NO_PAD.encode(full_width));
        }
    }
}
