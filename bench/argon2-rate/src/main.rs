//! Hashes a password as often as it is told to, with Lanyard's default cost and nothing else to do.

use std::hint::black_box;

use argon2::{Argon2, Block, Params};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let count: u32 = std::env::args().nth(1).ok_or("usage: argon2-rate COUNT")?.parse()?;
    let params = Params::new(19 * 1024, 2, 1, Some(32))?;
    // Allocated once, which makes this the hardest baseline to meet.
    let mut memory = vec![Block::default(); params.block_count()];
    let (argon2, mut output) = (Argon2::from(params), [0; 32]);
    for _ in 0..count {
        argon2.hash_password_into_with_memory(
            black_box(b"a password"),
            &[7; 16],
            &mut output,
            &mut memory,
        )?;
        black_box(output);
    }
    Ok(())
}
