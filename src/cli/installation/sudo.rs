//! Turns root into the owner of the data, so that a command leaves no file that the server cannot use.
//!
//! The change is for good. A command that was given a file keeps just the capabilities to reach it,
//! and they are off except while it holds a `CallersFiles`. On Linux each thread has its own user,
//! and a new one takes its parent's. So the change must come before any thread is started.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Context;
use rustix::process::{Gid, Uid, geteuid};
use rustix::thread::{self, CapabilitySet, CapabilitySets};

static WAS_ROOT: AtomicBool = AtomicBool::new(false);

/// What a command must still be able to do with a file of its caller's.
#[derive(Clone, Copy)]
pub enum Rights {
    None,
    Read,
    Write,
}

struct Owner {
    user: Uid,
    group: Gid,
    other_groups: Vec<Gid>,
}

/// As root, becomes the user who owns those of these paths that exist. Does nothing if they have
/// several owners or that user could not reach them, since the server then runs as root too.
pub fn become_owner_of(paths: &[PathBuf], rights: Rights) -> anyhow::Result<()> {
    if !geteuid().is_root() {
        return Ok(());
    }
    let paths = paths.iter().filter_map(|path| std::path::absolute(path).ok());
    let found: Vec<_> = paths.filter_map(|path| Some((path.metadata().ok()?, path))).collect();
    let Some((first, _)) = found.first() else { return Ok(()) };
    if first.uid() == 0 || found.iter().any(|(file, _)| file.uid() != first.uid()) {
        return Ok(());
    }

    let owner = Owner::of(first);
    let cannot_switch = || format!("cannot become user {}, who owns the data", first.uid());
    // A thread of its own can try this out, and the process is still root afterwards.
    let reaches_all = || {
        owner.assume(Rights::None)?;
        io::Result::Ok(found.iter().all(|(_, path)| path.exists()))
    };
    let trial = std::thread::scope(|scope| scope.spawn(reaches_all).join());
    if trial.ok().with_context(cannot_switch)?.with_context(cannot_switch)? {
        owner.assume(rights).with_context(cannot_switch)?;
        WAS_ROOT.store(true, Ordering::Relaxed);
    }
    Ok(())
}

impl Owner {
    /// A user who is not in `/etc/passwd`, as in a container, gets the file's group.
    fn of(file: &fs::Metadata) -> Self {
        let uid = file.uid().to_string();
        let users = records("/etc/passwd");
        let entry = users.iter().find(|fields| fields[2] == uid);
        let group = entry.and_then(|fields| fields[3].parse().ok()).unwrap_or(file.gid());

        let is_member = |fields: &&Vec<String>| {
            entry.is_some_and(|user| fields[3].split(',').any(|member| member == user[0]))
        };
        let groups = records("/etc/group");
        let other_groups =
            groups.iter().filter(is_member).filter_map(|fields| fields[2].parse().ok());
        Self {
            user: Uid::from_raw(file.uid()),
            group: Gid::from_raw(group),
            other_groups: other_groups.map(Gid::from_raw).collect(),
        }
    }

    fn assume(&self, rights: Rights) -> io::Result<()> {
        let held = thread::capabilities(None)?.permitted;
        let kept = match rights {
            Rights::None => CapabilitySet::empty(),
            Rights::Read if held.contains(CapabilitySet::DAC_READ_SEARCH) => {
                CapabilitySet::DAC_READ_SEARCH
            }
            // Docker gives root only this wider one.
            Rights::Read => CapabilitySet::DAC_OVERRIDE,
            Rights::Write => CapabilitySet::DAC_OVERRIDE | CapabilitySet::CHOWN,
        };

        thread::set_keep_capabilities(true)?;
        thread::set_thread_groups(&self.other_groups)?;
        thread::set_thread_res_gid(self.group, self.group, self.group)?;
        thread::set_thread_res_uid(self.user, self.user, self.user)?;
        let none = CapabilitySet::empty();
        let sets = CapabilitySets { effective: none, permitted: kept & held, inheritable: none };
        Ok(thread::set_capabilities(None, sets)?)
    }
}

/// Returns the lines of `/etc/passwd` or `/etc/group`, each with at least four fields.
fn records(path: &str) -> Vec<Vec<String>> {
    let text = fs::read_to_string(path).unwrap_or_default();
    let lines = text.lines().map(|line| line.split(':').map(str::to_owned).collect::<Vec<_>>());
    lines.filter(|fields| fields.len() >= 4).collect()
}

fn was_root() -> bool {
    WAS_ROOT.load(Ordering::Relaxed)
}

/// Whether the command was started by someone other than root.
pub fn could_help() -> bool {
    !was_root() && !geteuid().is_root()
}

/// Whether a file that is written in this folder is for whoever ran sudo, and not for the server.
pub fn is_callers_folder(folder: &Path) -> bool {
    was_root() && !folder.metadata().is_ok_and(|folder| folder.uid() == geteuid().as_raw())
}

/// While this lives, the thread that made it can reach the file that its caller named.
pub struct CallersFiles(Option<CapabilitySets>);

pub fn reach_callers_files() -> io::Result<CallersFiles> {
    if !was_root() {
        return Ok(CallersFiles(None));
    }
    let before = thread::capabilities(None)?;
    thread::set_capabilities(None, CapabilitySets { effective: before.permitted, ..before })?;
    Ok(CallersFiles(Some(before)))
}

impl Drop for CallersFiles {
    fn drop(&mut self) {
        if let Some(before) = self.0 {
            // Giving capabilities up is always allowed.
            let _ = thread::set_capabilities(None, before);
        }
    }
}

/// Makes the file belong to whoever ran sudo, or to root if root logged in.
pub fn give_to_caller(file: &File) -> io::Result<()> {
    let id = |name| std::env::var(name).ok().and_then(|id| id.parse().ok()).or(Some(0));
    fchown(file, id("SUDO_UID"), id("SUDO_GID"))
}

/// Lets the owner of a folder read a private file that root has made.
pub fn share_with_owner_of(folder: &Path, file: &File) -> io::Result<()> {
    let Ok(folder) = folder.metadata() else { return Ok(()) };
    if !geteuid().is_root() || folder.uid() == 0 {
        return Ok(());
    }
    fchown(file, None, Some(Owner::of(&folder).group.as_raw()))?;
    file.set_permissions(Permissions::from_mode(0o640))
}
