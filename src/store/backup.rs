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
use crate::model::base::keyring::Keyring;
use crate::model::base::memo::Memo;
use crate::model::sites::Site;
use crate::model::users::User;

const VERSION: u32 = 1;

/// These describe one database, or one moment.
const LEFT_OUT: [&Collection; 4] =
    [Format::COLLECTION, Change::COLLECTION, Lock::COLLECTION, Memo::COLLECTION];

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
    /// Of every byte before this line.
    sha256: String,
}

impl Store {
    pub async fn back_up(&self, out: &mut impl std::io::Write) -> anyhow::Result<()> {
        let (mut sum, mut records) = (digest::Context::new(&digest::SHA256), 0);
        let mut put = |line: String| {
            sum.update(line.as_bytes());
            out.write_all(line.as_bytes())
        };
        let header = Header {
            lanyard_backup: VERSION,
            // The database's own, so that a backup from before an upgrade is also the way back.
            format: self.format_version().await?,
            created_at: self.clock.now().rfc3339(),
        };
        put(format!("{}\n", json!(header)))?;
        for collection in
            COLLECTIONS.iter().filter(|c| LEFT_OUT.iter().all(|out| out.name != c.name))
        {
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
        writeln!(out, "{}", json!(Trailer { records, sha256: hex::encode(sum.finish()) }))?;
        Ok(out.flush()?)
    }

    /// Into an empty database, or one where restoring this same file was cut short.
    pub async fn restore(
        &self,
        path: &Path,
        checked: &Trailer,
        progress: impl Fn(),
    ) -> anyhow::Result<()> {
        match self.get::<Lock>(RESTORING).await? {
            Some(lock) => ensure!(
                lock.holder == checked.sha256,
                "this database holds part of another backup; use an empty one"
            ),
            None => {
                let first = Query { limit: 2, ..Query::default() };
                let is_mere_register =
                    |site: &Site| site.id == Site::CLUB_ROLES_ID && site.roles.is_empty();
                let is_empty = self.page::<User>(first.clone()).await?.is_empty()
                    && self.page::<Site>(first).await?.iter().all(is_mere_register);
                ensure!(
                    is_empty,
                    "this database already has users or clients; restore into an empty one"
                );
                self.insert(&Lock {
                    id: RESTORING.into(),
                    holder: checked.sha256.clone(),
                    expires_at: None,
                })
                .await?;
            }
        }
        // A server that ran here once has left its own.
        self.take::<Keyring>(Keyring::ID).await?;
        self.take::<Site>(Site::CLUB_ROLES_ID).await?;
        let insert = async |record: anyhow::Result<(&'static Collection, Write)>| {
            let (collection, write) = record?;
            progress();
            match self.backend.insert(collection, write.clone()).await {
                Err(StoreError::Duplicate(_))
                    if self.backend.get(collection, &write.row.id).await?.is_some() =>
                {
                    Ok(())
                }
                other => other.map_err(anyhow::Error::from),
            }
        };
        let mut reader = Reader::open(path)?;
        // So that the next start upgrades what an earlier release wrote.
        self.set_format_version(reader.format).await?;
        let records = stream::iter(std::iter::from_fn(|| reader.next().transpose()));
        records.map(insert).buffer_unordered(PARALLEL).try_collect::<()>().await?;
        self.take::<Lock>(RESTORING).await?;
        Ok(())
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
    let (mut reader, mut taken) = (Reader::open(path)?, HashSet::new());
    while let Some((collection, Write { row, keys })) = reader.next()? {
        for (index, value) in
            keys.iter().filter(|(index, _)| index.unique).chain([&(Index::ID, row.id)])
        {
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
        self.file.by_ref().take(MAX_LINE).read_until(b'\n', &mut line).map(|_| line)
    }

    fn trailer(&self) -> Trailer {
        Trailer { records: self.records, sha256: hex::encode(self.sum.clone().finish()) }
    }

    fn next(&mut self) -> anyhow::Result<Option<(&'static Collection, Write)>> {
        let (line, number) = (self.line()?, self.records + 2);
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
