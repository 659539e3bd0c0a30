//! Runs the binary at a real pseudo-terminal, where it talks to a person and not to a program.

use std::path::Path;

use super::*;

/// Types `typed` in a window so many columns wide. Returns all that the window shows, as an error
/// if the command fails.
pub fn at_terminal(dir: &Path, columns: u16, args: &[&str], typed: &str) -> Result<String, String> {
    let mut python = isolated("python3", dir);
    python.args(["-c", include_str!("terminal.py"), &columns.to_string(), typed]);
    let output = python.arg(env!("CARGO_BIN_EXE_lanyard")).args(args).output().unwrap();
    assert!(output.stderr.is_empty(), "{}", String::from_utf8_lossy(&output.stderr));
    let shown = String::from_utf8(output.stdout).unwrap().replace("\r\n", "\n");
    if output.status.success() { Ok(shown) } else { Err(shown) }
}
