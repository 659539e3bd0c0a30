//! One backup format for both databases: JSON lines with a header, the records and a checksum.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use anyhow::{Context, bail, ensure};
use aws_lc_rs::digest;
use futures_util::{StreamExt, TryStreamExt, stream};
use serde::{Deserialize, Serialize};
use serde_json::json;
use serde_json::value::RawValue;
use tokio::io::{AsyncWrite, AsyncWriteExt};

use super::backend::Write;
use super::changes::Change;
use super::records::{self, COLLECTIONS, Format, Lock};
use super::{Collection, FORMAT_VERSION, Index, Query, Record, Store, StoreError};
use crate::crypto::secret;
use crate::model::admin::backup::BackupState;
use crate::model::admin::import::stored::{Upload, UploadPart};
use crate::model::admin::proxy::ProxyFault;
use crate::model::base::keyring::Keyring;
use crate::model::base::mail::AcceptedMail;
use crate::model::base::memo::Memo;
use crate::model::sites::Site;

use crate::model::users::User;

const VERSION: u32 = 1;

/// These collections describe one database or one moment, so a backup leaves them out.
const LEFT_OUT: &[&Collection] = &[
    BackupState::COLLECTION,
    AcceptedMail::COLLECTION,
    Upload::COLLECTION,
    UploadPart::COLLECTION,
    ProxyFault::COLLECTION,
    Format::COLLECTION,
    Change::COLLECTION,
    Lock::COLLECTION,
    Memo::COLLECTION,
];

const RESTORING: &str = "restoring";

const MAX_LINE: u64 = 32 * 1024 * 1024;

const PARALLEL: usize = 64;

/// Few records at a time, since they may be pictures, and the server has other work in between.
const PAGE: usize = 64;

/// How many unique keys the server compares in one reading of a file. They take about 5 MB.
const KEYS_AT_ONCE: usize = 200_000;

#[derive(Serialize, Deserialize)]
struct Header {
    lanyard_backup: u32,
    format: u32,
    created_at: String,
}

#[derive(Deserialize)]
struct Line<'a> {
    collection: &'a str,
    #[serde(borrow)]
    record: &'a RawValue,
}

#[derive(Serialize, Deserialize, PartialEq)]
pub struct Trailer {
    pub records: u64,
    /// The checksum of every byte before this line.
    sha256: String,
}

impl Store {
    pub async fn back_up(&self, out: &mut (impl AsyncWrite + Unpin)) -> anyhow::Result<()> {
        let mut sum = digest::Context::new(&digest::SHA256);
        let header = Header {
            lanyard_backup: VERSION,
            // This is the database's format, not this release's, so that the earlier release can
            // restore a backup from before an upgrade.
            format: self.format_version().await?,
            created_at: self.clock.now().rfc3339(),
        };
        let header = format!("{}\n", json!(header));
        sum.update(header.as_bytes());
        out.write_all(header.as_bytes()).await?;

        let mut records = 0;
        for collection in COLLECTIONS {
            if LEFT_OUT.iter().any(|left_out| left_out.name == collection.name) {
                continue;
            }

            let mut query = Query { limit: PAGE, ..Query::default() };
            loop {
                let rows = self.backend.find(collection, query.clone(), self.clock.now()).await?;
                let Some(last) = rows.last() else { break };
                query.after = Some(last.id.clone());

                let mut lines = String::new();
                for row in rows {
                    lines += &format!(
                        "{{\"collection\":\"{}\",\"record\":{}}}\n",
                        collection.name, row.body
                    );
                    records += 1;
                }
                sum.update(lines.as_bytes());
                out.write_all(lines.as_bytes()).await?;
            }
        }

        let trailer = Trailer { records, sha256: hex::encode(sum.finish()) };
        out.write_all(format!("{}\n", json!(trailer)).as_bytes()).await?;
        Ok(out.flush().await?)
    }

    /// Restores into an empty database, or one where restoring this same file was cut short.
    pub async fn restore(
        &self,
        path: &Path,
        checked: &Trailer,
        progress: impl Fn(),
    ) -> anyhow::Result<()> {
        self.lock_for_restore(checked).await?;
        // A server that ran here once has left a keyring and a register of roles of its own.
        self.take::<Keyring>(Keyring::ID).await?;
        self.take::<Site>(Site::CLUB_ROLES_ID).await?;
        // What it knows of backups is not about the data that comes now.
        self.take::<BackupState>(BackupState::ID).await?;

        let mut reader = Reader::open(path)?;
        // With the backup's format, the next start upgrades what an earlier release wrote.
        self.set_format_version(reader.format).await?;

        let insert = async |record: anyhow::Result<(&'static Collection, Write)>| {
            let (collection, write) = record?;
            progress();
            self.insert_or_replace(collection, write).await
        };
        let records = stream::iter(std::iter::from_fn(|| reader.next().transpose()));
        records.map(insert).buffer_unordered(PARALLEL).try_collect::<()>().await?;

        self.take::<Lock>(RESTORING).await?;
        Ok(())
    }

    /// Marks the database as holding part of this backup, so that no server starts on it meanwhile.
    async fn lock_for_restore(&self, backup: &Trailer) -> anyhow::Result<()> {
        if let Some(lock) = self.get::<Lock>(RESTORING).await? {
            ensure!(
                lock.holder == backup.sha256,
                "this database holds part of another backup; use an empty one"
            );
            return Ok(());
        }

        ensure!(
            self.is_unused().await?,
            "this database already has users or clients; restore into an empty one"
        );
        let lock = Lock { id: RESTORING.into(), holder: backup.sha256.clone(), expires_at: None };
        self.insert(&lock).await?;
        Ok(())
    }

    /// Whether it has no users, sites or club roles. A first start makes only the register of roles.
    async fn is_unused(&self) -> anyhow::Result<bool> {
        let first = Query { limit: 2, ..Query::default() };
        if !self.page::<User>(first.clone()).await?.is_empty() {
            return Ok(false);
        }

        let sites = self.page::<Site>(first).await?;
        Ok(sites.iter().all(|site| site.id == Site::CLUB_ROLES_ID && site.roles.is_empty()))
    }

    /// The record may be there already, from a restore that was cut short or from a command such as
    /// `lanyard settings set`. The backup's then takes its place.
    async fn insert_or_replace(
        &self,
        collection: &'static Collection,
        write: Write,
    ) -> anyhow::Result<()> {
        let outcome = self.backend.insert(collection, write.clone()).await;
        if matches!(outcome, Err(StoreError::Duplicate(_)))
            && let Some(present) = self.backend.get(collection, &write.row.id).await?
        {
            let is_replaced = self.backend.replace(collection, write, present.version).await?;
            ensure!(is_replaced, "something else writes to this database; stop the server first");
            return Ok(());
        }
        Ok(outcome?)
    }

    pub async fn require_whole(&self) -> anyhow::Result<()> {
        let lock = self.get::<Lock>(RESTORING).await?;
        ensure!(
            lock.is_none(),
            "a restore into this database did not finish; run `lanyard restore` again with the same file"
        );
        Ok(())
    }
}

/// Reads the whole file, and refuses one that could not be restored whole.
pub fn check(path: &Path) -> anyhow::Result<Trailer> {
    check_unique(path, |index| index.unique, usize::MAX)
}

/// Like `check`, in a fixed amount of memory, for a file that `back_up` has just written. That reads
/// records in the order of their ids, so those need no comparing.
pub fn check_own(path: &Path) -> anyhow::Result<Trailer> {
    check_unique(path, |index| index.unique && index != Index::ID, KEYS_AT_ONCE)
}

/// Refuses a file that is damaged, or in which two records share a key of an index that
/// `is_compared`. Each reading compares the lowest `keys_at_once` hashes that are left.
fn check_unique(
    path: &Path,
    is_compared: impl Fn(Index) -> bool,
    keys_at_once: usize,
) -> anyhow::Result<Trailer> {
    let mut compared_up_to = None;
    loop {
        let mut reader = Reader::open(path)?;
        let mut taken = BTreeSet::new();
        let mut has_more = false;
        while let Some((collection, Write { row, mut keys })) = reader.next()? {
            keys.push((Index::ID, row.id));
            for (index, value) in keys.iter().filter(|(index, _)| is_compared(*index)) {
                let digest = secret::digest([collection.name, index.name, value]);
                let hash = digest.first_chunk::<16>().copied();
                ensure!(
                    hash <= compared_up_to || taken.insert(hash),
                    "it is damaged: two records of {} have the {} {value}",
                    collection.name,
                    index.name
                );
                if taken.len() > keys_at_once {
                    taken.pop_last();
                    has_more = true;
                }
            }
        }
        if !has_more {
            return Ok(reader.trailer());
        }
        compared_up_to = taken.pop_last().flatten();
    }
}

struct Reader {
    file: BufReader<File>,
    sum: digest::Context,
    records: u64,
    format: u32,
}

impl Reader {
    fn open(path: &Path) -> anyhow::Result<Self> {
        let mut reader = Self {
            file: BufReader::new(File::open(path)?),
            sum: digest::Context::new(&digest::SHA256),
            records: 0,
            format: 0,
        };
        let line = reader.line()?;
        let header: Header = serde_json::from_slice(&line)
            .ok()
            .context("it is not a Lanyard backup, or is damaged")?;
        ensure!(
            header.lanyard_backup <= VERSION && header.format <= FORMAT_VERSION,
            "it was made by a newer Lanyard"
        );
        reader.sum.update(&line);
        Ok(Self { format: header.format, ..reader })
    }

    fn line(&mut self) -> std::io::Result<Vec<u8>> {
        let mut line = Vec::new();
        self.file.by_ref().take(MAX_LINE).read_until(b'\n', &mut line)?;
        Ok(line)
    }

    fn trailer(&self) -> Trailer {
        Trailer { records: self.records, sha256: hex::encode(self.sum.clone().finish()) }
    }

    fn next(&mut self) -> anyhow::Result<Option<(&'static Collection, Write)>> {
        let line = self.line()?;
        // Lines count from 1, and the first is the header.
        let number = self.records + 2;
        if let Ok(Line { collection, record }) = serde_json::from_slice(&line) {
            self.sum.update(&line);
            self.records += 1;
            return records::parse(collection, record.get())
                .map(Some)
                .with_context(|| format!("it is damaged at line {number}"));
        }
        match serde_json::from_slice::<Trailer>(&line) {
            Ok(trailer) if trailer == self.trailer() && self.line()?.is_empty() => Ok(None),
            Ok(_) => bail!("it is damaged: its checksum does not match"),
            Err(_) => bail!("it is damaged or cut short at line {number}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn backup_of_locks(ids: &[u8]) -> tempfile::NamedTempFile {
        let header = Header { lanyard_backup: VERSION, format: 1, created_at: String::new() };
        let mut text = format!("{}\n", json!(header));
        for id in ids {
            let record = json!({"id": id.to_string(), "holder": ""});
            text += &format!("{}\n", json!({"collection": "locks", "record": record}));
        }
        let trailer = Trailer { records: ids.len() as u64, sha256: secret::hash(&text) };
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, format!("{text}{}\n", json!(trailer))).unwrap();
        file
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn a_shared_key_is_found_however_few_are_compared_at_once(
            ids in prop::collection::vec(0..100_u8, 0..16),
            keys_at_once in 1..6_usize,
        ) {
            let are_unique = BTreeSet::from_iter(&ids).len() == ids.len();
            let checked = check_unique(backup_of_locks(&ids).path(), |_| true, keys_at_once);
            prop_assert_eq!(checked.is_ok(), are_unique);
        }
    }
}
