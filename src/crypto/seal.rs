//! Encrypts the secrets that must be read back, so that the database alone gives none away.

use anyhow::{Context, anyhow};
use aws_lc_rs::aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use aws_lc_rs::hmac;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use super::secret;

pub struct Sealer {
    cipher: LessSafeKey,
    deriving_key: hmac::Key,
}

impl Sealer {
    pub fn new(key: &[u8]) -> anyhow::Result<Self> {
        let cipher =
            UnboundKey::new(&AES_256_GCM, key).map_err(|_| anyhow!("it is not a 32-byte key"))?;
        let mac = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, key), b"lanyard derive");
        Ok(Self {
            cipher: LessSafeKey::new(cipher),
            deriving_key: hmac::Key::new(hmac::HMAC_SHA256, mac.as_ref()),
        })
    }

    /// A secret that follows from `input`, and so needs no storing. It is also the way to hash
    /// something short, such as a code, which a plain hash would not hide.
    pub fn derive(&self, purpose: &str, input: &str) -> String {
        secret::base64url(hmac::sign(&self.deriving_key, format!("{purpose}\0{input}").as_bytes()))
    }

    /// `context` says whose secret this is; it will not open under another.
    pub fn seal(&self, context: &str, plain: &[u8]) -> anyhow::Result<String> {
        let nonce = secret::random::<NONCE_LEN>();
        let mut data = plain.to_vec();
        self.cipher
            .seal_in_place_append_tag(Nonce::from(&nonce), Aad::from(context), &mut data)
            .map_err(|_| anyhow!("sealing failed"))?;
        Ok(secret::base64url([&nonce[..], &data].concat()))
    }

    pub fn open(&self, context: &str, sealed: &str) -> anyhow::Result<Vec<u8>> {
        let mut bytes = URL_SAFE_NO_PAD.decode(sealed)?;
        let (nonce, data) =
            bytes.split_first_chunk_mut::<NONCE_LEN>().context("sealed text is cut short")?;
        let plain = self.cipher.open_in_place(Nonce::from(&*nonce), Aad::from(context), data);
        let plain = plain.map_err(|_| anyhow!("it was sealed with another sealing.key"))?;
        Ok(plain.to_vec())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_same_key_and_context_open_it() {
        let sealer = Sealer::new(&[1; 32]).unwrap();
        let sealed = sealer.seal("mira", b"hello").unwrap();
        assert_eq!(sealer.open("mira", &sealed).unwrap(), b"hello");
        assert!(sealer.open("ravi", &sealed).is_err());
        assert!(Sealer::new(&[2; 32]).unwrap().open("mira", &sealed).is_err());
    }
}
