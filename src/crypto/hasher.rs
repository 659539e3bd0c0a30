//! Argon2id on a few threads of its own, so that a flood of sign-ins starves nothing else.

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
use crate::model::settings::Passwords;

const MAX_THREADS: usize = 4;

/// About two seconds of work.
const QUEUE_PER_THREAD: usize = 128;

/// Refused at once, callers that simply try again would keep the request threads busy.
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

    /// Judging a password is as slow as hashing one, so it waits in the same queue.
    pub async fn judge(
        &self,
        typed: &str,
        known: Vec<String>,
    ) -> Result<Result<(), String>, HashError> {
        let (typed, min_length) = (typed.to_owned(), self.min_length);
        self.run(self.reserve().await?, move |_| Ok(password::judge(&typed, min_length, &known)))
            .await
    }

    pub async fn reserve(&self) -> Result<Place, HashError> {
        let place = tokio::time::timeout(WAIT_FOR_ROOM, self.room.clone().acquire_owned()).await;
        Ok(Place(place.map_err(|_| HashError::Busy)?.context("the password queue is closed")?))
    }

    pub async fn hash(&self, typed: &str) -> Result<String, HashError> {
        self.hash_in(self.reserve().await?, typed).await
    }

    async fn hash_in(&self, place: Place, typed: &str) -> Result<String, HashError> {
        let (typed, params) = (password::normalise(typed), self.params.clone());
        self.run(place, move |memory| {
            let salt = secret::random::<16>();
            let prefix = prefix(&params);
            let output = derive(&Argon2::from(params), &typed, &salt, 32, memory)?;
            let (salt, output) = (STANDARD_NO_PAD.encode(salt), STANDARD_NO_PAD.encode(output));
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
            return self.hash_in(place, typed).await.map(|_| false);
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
    // Lets a refresh go first. Elsewhere the call would lower the whole process.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(5);
    let mut memory = Vec::new();
    loop {
        let next =
            queue.try_lock_for(RELEASE_MEMORY_AFTER).map(|q| q.recv_timeout(RELEASE_MEMORY_AFTER));
        match next {
            // A panic in a library must cost one request, not a thread of the pool.
            Some(Ok(job)) => {
                drop(std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| job(&mut memory))))
            }
            Some(Err(RecvTimeoutError::Disconnected)) => return,
            Some(Err(RecvTimeoutError::Timeout)) | None => memory = Vec::new(),
        }
    }
}

fn prefix(params: &Params) -> String {
    format!("$argon2id$v=19$m={},t={},p={}$", params.m_cost(), params.t_cost(), params.p_cost())
}

/// With the salt and the output.
pub(super) fn parse_argon2(stored: &str) -> Option<(Argon2<'static>, Vec<u8>, Vec<u8>)> {
    let hash = PasswordHash::new(stored).ok()?;
    let algorithm = Algorithm::new(hash.algorithm.as_str()).ok()?;
    let version = Version::try_from(hash.version.unwrap_or(16)).ok()?;
    Some((
        Argon2::new(algorithm, version, Params::try_from(&hash).ok()?),
        hash.salt?.to_vec(),
        hash.hash?.as_bytes().to_vec(),
    ))
}

pub(super) fn verify_argon2(
    typed: &str,
    stored: &str,
    memory: &mut Vec<Block>,
) -> anyhow::Result<bool> {
    let (argon2, salt, expected) =
        parse_argon2(stored).context("a stored password hash is malformed")?;
    let output = derive(&argon2, typed, &salt, expected.len(), memory)?;
    Ok(constant_time::verify_slices_are_equal(&output, &expected).is_ok())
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
