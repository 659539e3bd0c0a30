//! `sudo.rs` for systems other than Linux, which have no package. A command runs as it was started.

use std::fs::File;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy)]
pub enum Rights {
    None,
    Read,
    Write,
}

pub struct CallersFiles;

pub fn become_owner_of(_: &[PathBuf], _: Rights) -> anyhow::Result<()> {
    Ok(())
}

pub fn could_help() -> bool {
    true
}

pub fn is_callers_folder(_: &Path) -> bool {
    false
}

pub fn reach_callers_files() -> std::io::Result<CallersFiles> {
    Ok(CallersFiles)
}

pub fn give_to_caller(_: &File) -> std::io::Result<()> {
    Ok(())
}

pub fn share_with_owner_of(_: &Path, _: &File) -> std::io::Result<()> {
    Ok(())
}
