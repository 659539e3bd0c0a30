//! One backup format for both databases: JSON lines with a header, the records and a checksum.

use std::collections::HashSet;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use anyhow::{Context, bail, ensure};
use aws_lc_rs::digest;
use futures_util::{StreamExt, TryStreamExt, stream};
use serde::{Deserialize, Serialize};
use serde_json::json;
use serde_json::value::RawValue;

use super::backend::Write;
use super::changes::Change;
use super::records::{self, COLLECTIONS, Format, Lock};
use super::{Collection, FORMAT_VERSION, Index, PAGE, Query, Record, Store, StoreError};
use crate::crypto::secret;
use crate::model::admin::import::stored::{Upload, UploadPart};
use crate::model::admin::proxy::ProxyFault;
use crate::model::base::keyring::Keyring;
use crate::model::base::memo::Memo;
use crate::model::sites::Site;
use crate::model::sites::package::Archive;
use crate::model::users::User;

const VERSION: u32 = 1;

/// These collections describe one database or one moment, so a backup leaves them out.
const LEFT_OUT: &[&Collection] = &[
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
    pub async fn back_up(&self, out: &mut impl std::io::Write) -> anyhow::Result<()> {
        let mut sum = digest::Context::new(&digest::SHA256);
        let mut put = |line: String| {
            sum.update(line.as_bytes());
            out.write_all(line.as_bytes())
        };

        let header = Header {
            lanyard_backup: VERSION,
            // This is the database's format, not this release's, so that the earlier release can
            // restore a backup from before an upgrade.
            format: self.format_version().await?,
            created_at: self.clock.now().rfc3339(),
        };
        put(format!("{}\n", json!(header)))?;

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
                for row in rows {
                    put(format!(
                        "{{\"collection\":\"{}\",\"record\":{}}}\n",
                        collection.name, row.body
                    ))?;
                    records += 1;
                }
            }
        }

        let trailer = Trailer { records, sha256: hex::encode(sum.finish()) };
        writeln!(out, "{}", json!(trailer))?;
        Ok(out.flush()?)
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
        // Its middleware must go too, since sites have locked the backup's at the same addresses.
        for archive in self.scan::<Archive>(None).collect().await? {
            self.take::<Archive>(&archive.id).await?;
        }

        let mut reader = Reader::open(path)?;
        // With the backup's format, the next start upgrades what an earlier release wrote.
        self.set_format_version(reader.format).await?;

        let insert = async |record: anyhow::Result<(&'static Collection, Write)>| {
            let (collection, write) = record?;
            progress();
            self.insert_unless_restored(collection, write).await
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

    /// A restore that was cut short may have written the record already.
    async fn insert_unless_restored(
        &self,
        collection: &'static Collection,
        write: Write,
    ) -> anyhow::Result<()> {
        let id = write.row.id.clone();
        let outcome = self.backend.insert(collection, write).await;
        let is_clash = matches!(outcome, Err(StoreError::Duplicate(_)));
        if is_clash && self.backend.get(collection, &id).await?.is_some() {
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
    let mut reader = Reader::open(path)?;
    let mut taken = HashSet::new();
    while let Some((collection, Write { row, keys })) = reader.next()? {
        let unique_keys = keys.iter().filter(|(index, _)| index.unique);
        for (index, value) in unique_keys.chain([&(Index::ID, row.id)]) {
            let is_first = taken.insert(secret::digest([collection.name, index.name, value]));
            ensure!(
                is_first,
                "it is damaged: two records of {} have the {} {value}",
                collection.name,
                index.name
            );
        }
    }
    Ok(reader.trailer())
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
