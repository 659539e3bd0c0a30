//! Argon2id on a few threads of its own, so that a flood of sign-ins starves nothing else.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

use anyhow::{Context, anyhow};
use argon2::{Algorithm, Argon2, Block, Params, PasswordHash, Version};
use aws_lc_rs::constant_time;
use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

use super::foreign::Foreign;
use super::secret;
use crate::model::account::password;
use crate::model::message::Message;
use crate::model::settings::Passwords;

const MAX_THREADS: usize = 4;

/// About two seconds of work.
const QUEUE_PER_THREAD: usize = 128;

/// A caller waits this long before it is refused. If it were refused at once, callers that simply
/// try again would keep the request threads busy.
const WAIT_FOR_ROOM: Duration = Duration::from_millis(500);

const RELEASE_MEMORY_AFTER: Duration = Duration::from_secs(1);

/// glibc keeps freed blocks of up to 32 MiB for reuse, but gives larger ones back to the system.
/// Pages that are never touched cost nothing, so reserving more keeps the idle server small.
const RESERVED_BLOCKS: usize = 33 * 1024;

type Job = Box<dyn FnOnce(&mut Vec<Block>) + Send>;

#[derive(Debug, thiserror::Error)]
pub enum HashError {
    #[error("the password queue is full")]
    Busy,
    #[error(transparent)]
    Failed(#[from] anyhow::Error),
}

/// Room in the queue for one job.
pub struct Place(OwnedSemaphorePermit);

pub struct Hasher {
    jobs: Sender<Job>,
    room: Arc<Semaphore>,
    params: Params,
    min_length: usize,
}

impl Hasher {
    pub fn start(settings: &Passwords) -> anyhow::Result<Self> {
        let params = Params::new(settings.memory_mib * 1024, settings.iterations, 1, Some(32))
            .map_err(|cause| anyhow!("[passwords]: {cause}"))?;
        let threads = std::thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS);
        let (jobs, queue) = mpsc::channel();
        let queue = Arc::new(Mutex::new(queue));
        for _ in 0..threads {
            let queue = queue.clone();
            std::thread::Builder::new().name("hasher".into()).spawn(move || work(&queue))?;
        }
        let room = Arc::new(Semaphore::new(threads * QUEUE_PER_THREAD));
        Ok(Self { jobs, room, params, min_length: settings.min_length })
    }

    /// Says whether a new password is good enough. That is as slow as hashing one, so it waits in
    /// the same queue.
    pub async fn judge(
        &self,
        typed: &str,
        known: Vec<String>,
    ) -> Result<Result<(), Message>, HashError> {
        let typed = typed.to_owned();
        let min_length = self.min_length;
        let place = self.reserve().await?;
        self.run(place, move |_| Ok(password::judge(&typed, min_length, &known))).await
    }

    pub async fn reserve(&self) -> Result<Place, HashError> {
        let wait = tokio::time::timeout(WAIT_FOR_ROOM, self.room.clone().acquire_owned());
        let Ok(permit) = wait.await else { return Err(HashError::Busy) };
        Ok(Place(permit.context("the password queue is closed")?))
    }

    pub async fn hash(&self, typed: &str) -> Result<String, HashError> {
        self.hash_in(self.reserve().await?, typed).await
    }

    async fn hash_in(&self, place: Place, typed: &str) -> Result<String, HashError> {
        let typed = password::normalise(typed);
        let params = self.params.clone();
        self.run(place, move |memory| {
            let salt = secret::random::<16>();
            let prefix = prefix(&params);
            let output = derive(&Argon2::from(params), &typed, &salt, 32, memory)?;
            let salt = STANDARD_NO_PAD.encode(salt);
            let output = STANDARD_NO_PAD.encode(output);
            Ok(format!("{prefix}{salt}${output}"))
        })
        .await
    }

    /// With no stored hash this takes just as long, so that timing does not reveal accounts.
    pub async fn verify(
        &self,
        place: Place,
        typed: &str,
        stored: Option<&str>,
    ) -> Result<bool, HashError> {
        let Some(stored) = stored.map(str::to_owned) else {
            self.hash_in(place, typed).await?;
            return Ok(false);
        };
        let typed = typed.to_owned();
        self.run(place, move |memory| match Foreign::parse(&stored) {
            Some(foreign) => foreign.verify(&typed, memory),
            None => verify_argon2(&password::normalise(&typed), &stored, memory),
        })
        .await
    }

    /// Whether the hash was imported, or made at another cost.
    pub fn is_outdated(&self, stored: &str) -> bool {
        !stored.starts_with(&prefix(&self.params))
    }

    async fn run<T: Send + 'static>(
        &self,
        Place(place): Place,
        job: impl FnOnce(&mut Vec<Block>) -> anyhow::Result<T> + Send + 'static,
    ) -> Result<T, HashError> {
        let (reply, result) = oneshot::channel();
        let job: Job = Box::new(move |memory| {
            drop(place);
            if !reply.is_closed() {
                let _ = reply.send(job(memory));
            }
        });
        self.jobs.send(job).map_err(|_| anyhow!("the password threads have ended"))?;
        Ok(result.await.context("a password job panicked")??)
    }
}

fn work(queue: &Mutex<Receiver<Job>>) {
    // A lower priority lets a refresh go first. Outside Linux it would lower the whole process.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(5);

    let mut memory = Vec::new();
    loop {
        let next = match queue.try_lock_for(RELEASE_MEMORY_AFTER) {
            Some(queue) => queue.recv_timeout(RELEASE_MEMORY_AFTER),
            None => Err(RecvTimeoutError::Timeout),
        };
        match next {
            Ok(job) => {
                // A panic in a library must cost one request, not a thread of the pool.
                let _ = catch_unwind(AssertUnwindSafe(|| job(&mut memory)));
            }
            Err(RecvTimeoutError::Timeout) => memory = Vec::new(),
            Err(RecvTimeoutError::Disconnected) => return,
        }
    }
}

fn prefix(params: &Params) -> String {
    format!("$argon2id$v=19$m={},t={},p={}$", params.m_cost(), params.t_cost(), params.p_cost())
}

/// The parts of a stored Argon2 hash.
pub(super) struct Argon2Hash {
    pub argon2: Argon2<'static>,
    salt: Vec<u8>,
    output: Vec<u8>,
}

pub(super) fn parse_argon2(stored: &str) -> Option<Argon2Hash> {
    let hash = PasswordHash::new(stored).ok()?;
    let algorithm = Algorithm::new(hash.algorithm.as_str()).ok()?;
    let version = Version::try_from(hash.version.unwrap_or(16)).ok()?;
    let params = Params::try_from(&hash).ok()?;
    Some(Argon2Hash {
        argon2: Argon2::new(algorithm, version, params),
        salt: hash.salt?.to_vec(),
        output: hash.hash?.as_bytes().to_vec(),
    })
}

pub(super) fn verify_argon2(
    typed: &str,
    stored: &str,
    memory: &mut Vec<Block>,
) -> anyhow::Result<bool> {
    let hash = parse_argon2(stored).context("a stored password hash is malformed")?;
    let output = derive(&hash.argon2, typed, &hash.salt, hash.output.len(), memory)?;
    Ok(constant_time::verify_slices_are_equal(&output, &hash.output).is_ok())
}

fn derive(
    argon2: &Argon2,
    typed: &str,
    salt: &[u8],
    length: usize,
    memory: &mut Vec<Block>,
) -> anyhow::Result<Vec<u8>> {
    let blocks = argon2.params().block_count();
    if memory.len() < blocks {
        *memory = Vec::with_capacity(blocks.max(RESERVED_BLOCKS));
        memory.resize(blocks, Block::default());
    }
    let mut output = vec![0; length];
    argon2
        .hash_password_into_with_memory(typed.as_bytes(), salt, &mut output, &mut memory[..blocks])
        .map_err(|cause| anyhow!("Argon2 failed: {cause}"))?;
    Ok(output)
}

#[cfg(test)]
mod tests {
    use argon2::PasswordVerifier;

    use super::*;

    #[tokio::test]
    async fn hashes_are_standard_argon2id() {
        let hasher = Hasher::start(&Passwords::default()).unwrap();
        let hash = hasher.hash("walrus teacup").await.unwrap();
        assert!(hash.starts_with("$argon2id$v=19$m=19456,t=2,p=1$"));
        assert!(Argon2::default().verify_password(b"walrus teacup", hash.as_str()).is_ok());
        let verify = async |typed, stored| {
            hasher.verify(hasher.reserve().await.unwrap(), typed, stored).await.unwrap()
        };
        assert!(verify("walrus teacup", Some(&hash)).await);
        assert!(!verify("walrus teapot", Some(&hash)).await);
        assert!(!verify("walrus teacup", None).await);
    }

    #[tokio::test]
    async fn a_full_queue_refuses_until_it_has_room() {
        let hasher = Hasher::start(&Passwords::default()).unwrap();
        let size = hasher.room.available_permits();
        let all = hasher.room.acquire_many(size as u32).await.unwrap();
        assert!(matches!(hasher.hash("x").await, Err(HashError::Busy)));
        drop(all);
        hasher.hash("x").await.unwrap();
        assert_eq!(hasher.room.available_permits(), size);
    }
}
