//! Asks the person at the terminal. Questions go to standard error, so that `--print` can be piped.

use std::io::IsTerminal;

use anyhow::Context;

use crate::cli::output::harmless;

pub fn can_ask() -> bool {
    std::io::stdin().is_terminal() && std::io::stderr().is_terminal()
}

/// Asks until `check` takes the answer. No answer stands for `offered`.
pub fn ask<T>(
    question: &str,
    offered: &str,
    check: impl Fn(&str) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    loop {
        if offered.is_empty() {
            eprint!("{question}: ");
        } else {
            eprint!("{question} [{offered}]: ");
        }
        let line = std::io::stdin().lines().next();
        let line = line.context("there was no answer, so nothing was written")??;

        let answer = if line.trim().is_empty() { offered } else { line.trim() };
        match check(answer) {
            Ok(value) => return Ok(value),
            Err(error) => eprintln!("That will not do: {}", harmless(&format!("{error:#}"))),
        }
    }
}
