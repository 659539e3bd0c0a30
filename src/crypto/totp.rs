//! RFC 6238 as every authenticator app has it: SHA-1, six digits, 30 seconds.

use totp_rs::{Algorithm, Builder, Secret};

use crate::model::time::Timestamp;

pub const SECRET_BYTES: usize = 20;

/// Returns the time step whose code this is, if that is the present step or a neighbour of it.
pub fn step_of(secret: &[u8], code: &str, now: Timestamp) -> Option<u64> {
    let builder = Builder::new()
        .with_algorithm(Algorithm::SHA1)
        .with_digits(6)
        .with_step_duration(30)
        .with_skew(1);
    let totp = builder.with_secret(secret.to_vec()).build().ok()?;
    totp.check(code, now.0.unsigned_abs())
}

pub fn base32(bytes: &[u8]) -> String {
    Secret::from(bytes.to_vec()).to_base32()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The last six digits of the SHA-1 rows in RFC 6238, appendix B.
    #[test]
    fn the_rfc_vectors_hold_for_one_step_either_way() {
        let vectors = [
            (59, "287082"),
            (1111111109, "081804"),
            (1111111111, "050471"),
            (1234567890, "005924"),
            (2000000000, "279037"),
            (20000000000, "353130"),
        ];
        for (time, code) in vectors {
            let steps = [-30, 0, 30, 60]
                .map(|drift| step_of(b"12345678901234567890", code, Timestamp(time + drift)));
            let step = Some(time as u64 / 30);
            assert_eq!(steps, [step, step, step, None], "{time}");
        }
        assert_eq!(step_of(b"12345678901234567890", "279037", Timestamp(2000000000 - 60)), None);
    }
}
