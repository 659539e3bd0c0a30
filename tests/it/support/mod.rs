//! What the tests share: a running server, a browser that keeps cookies and fills in forms, an
//! inbox, and mock providers. Start at `TestApp`, below.

mod browser;
mod databases;
mod inbox;
mod operator;
mod page;
mod terminal;
pub mod totp;
pub mod upstream;

use std::io::Write;
use std::net::TcpListener;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};
use std::sync::LazyLock;
use std::time::Duration;

pub use browser::{Browser, Reply, claims};
pub use inbox::Mail;
use lanyard::testing::{self, Server};
pub use page::{Form, Page};
pub use serde_json::{Value, json};
pub use terminal::at_terminal;
pub use upstream::Upstream;

pub const ORIGIN: &str = "https://auth.club.example";
pub const PASSWORD: &str = "walrus teacup gravel";
pub const NEW_PASSWORD: &str = "pelican sofa thunder";
pub const MINUTE: Duration = Duration::from_secs(60);
pub const HOUR: Duration = Duration::from_secs(3600);
pub const DAY: Duration = Duration::from_secs(86_400);

/// Making a key takes longer than most tests.
pub static SIGNING_PEM: LazyLock<String> = LazyLock::new(|| testing::signing_pem().unwrap());

pub struct TestApp {
    pub server: Server,
    /// Where it really listens. It believes that it is at `ORIGIN`, behind a proxy.
    pub base: String,
    pub dir: tempfile::TempDir,
    pub settings: String,
}

pub async fn spawn_app() -> TestApp {
    spawn_with("").await
}

/// `extra` is appended to the settings file.
pub async fn spawn_with(extra: &str) -> TestApp {
    let dir = tempfile::tempdir().unwrap();
    std::fs::create_dir(dir.path().join("keys")).unwrap();
    std::fs::write(dir.path().join("keys/signing.pem"), &*SIGNING_PEM).unwrap();
    let settings = format!(
        "public_url = '{ORIGIN}'\ncookie_domain = 'club.example'\ntrusted_proxies = ['127.0.0.1']\n\
         log_level = 'warn'\ndata_dir = '{0}/data'\nkeys_dir = '{0}/keys'\ndatabase_url = '{1}'\n{extra}",
        dir.path().display(),
        databases::borrow().await.unwrap_or_default(),
    );
    std::fs::write(dir.path().join("lanyard.toml"), &settings).unwrap();
    let (server, base) = start(&settings).await.unwrap();
    TestApp { server, base, dir, settings }
}

pub async fn start(settings: &str) -> anyhow::Result<(Server, String)> {
    start_with_variables(settings, &[]).await
}

pub async fn start_with_variables(
    settings: &str,
    variables: &[(&str, &str)],
) -> anyhow::Result<(Server, String)> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let base = format!("http://{}", listener.local_addr()?);
    Ok((Server::start_with_variables(settings, variables, listener).await?, base))
}

impl TestApp {
    pub fn browser(&self) -> Browser {
        Browser::new(&self.base)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }

    pub fn advance(&self, span: Duration) {
        self.server.advance(span);
    }

    /// Returns the date in UTC that is so many days ahead of the server's clock, as a form takes it.
    pub fn day_in(&self, days: i64) -> String {
        let time = time::OffsetDateTime::from_unix_timestamp(self.server.now() + days * 86_400);
        time.unwrap().date().to_string()
    }

    /// Runs the real binary against this server's database.
    pub async fn cli(&self, args: &[&str], stdin: &str) -> Output {
        let mut command = lanyard(self.dir.path());
        let mut child = command.args(args).stdin(Stdio::piped()).spawn().unwrap();
        // A command that fails early never reads its input.
        let _ = child.stdin.take().unwrap().write_all(stdin.as_bytes());
        tokio::task::spawn_blocking(|| child.wait_with_output().unwrap()).await.unwrap()
    }

    /// What a command that must succeed prints.
    pub async fn run(&self, args: &[&str]) -> String {
        let output = self.cli(args, "").await;
        assert!(output.status.success(), "{args:?}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    pub async fn run_json(&self, args: &[&str]) -> Value {
        serde_json::from_str(&self.run(args).await).unwrap()
    }

    pub async fn fails(&self, args: &[&str], cause: &str) {
        let output = self.cli(args, "").await;
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && said.contains(cause), "{args:?}: {said}");
    }

    pub async fn admin(&self, name: &str) -> Browser {
        self.user(name, &["--role", "admin"]).await
    }

    /// A program with an API key.
    pub async fn keyed(&self, scopes: &[&str]) -> Browser {
        let flags = scopes.iter().flat_map(|scope| ["--scope", scope]);
        let key = self
            .run(&["api-key", "create", "test"].into_iter().chain(flags).collect::<Vec<_>>())
            .await;
        self.browser().with_header("authorization", &format!("Bearer {}", key.trim()))
    }

    /// Adds `{name}@example.org`, and gives the id.
    pub async fn add_user(&self, name: &str, flags: &[&str]) -> String {
        let email = email(name);
        let output = self
            .cli(&[&["user", "add", &email, "--password-stdin"], flags].concat(), PASSWORD)
            .await;
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap().trim().to_owned()
    }

    /// A new user, signed in and remembered.
    pub async fn user(&self, name: &str, flags: &[&str]) -> Browser {
        self.add_user(name, flags).await;
        self.signed_in(name).await
    }

    pub async fn member(&self, name: &str) -> Browser {
        self.user(name, &["--role", "member"]).await
    }

    pub async fn signed_in(&self, name: &str) -> Browser {
        let browser = self.browser();
        let form = [("email", &*email(name)), ("password", PASSWORD), ("rememberme", "true")];
        browser.post("/login", &form).await.expect(303);
        browser
    }
}

pub fn email(name: &str) -> String {
    format!("{name}@example.org")
}

/// The binary, in `dir`, with none of the developer's own settings.
pub fn lanyard(dir: &std::path::Path) -> Command {
    isolated(env!("CARGO_BIN_EXE_lanyard"), dir)
}

fn isolated(program: &str, dir: &std::path::Path) -> Command {
    let mut command = Command::new(program);
    for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("LANYARD_")) {
        command.env_remove(name);
    }
    // The developer's machine may have the package installed.
    command.env("LANYARD_TEST_ROOT", dir.join("machine"));
    command.current_dir(dir).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// Waits for something that happens in the background.
pub async fn eventually<T>(what: &str, mut probe: impl AsyncFnMut() -> Option<T>) -> T {
    for _ in 0..1500 {
        if let Some(found) = probe().await {
            return found;
        }
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    panic!("gave up waiting for {what}");
}

/// For a change that reaches the server from another process.
pub async fn until_status(status: u16, mut ask: impl AsyncFnMut() -> Reply) -> Reply {
    eventually(&format!("status {status}"), async || {
        Some(ask().await).filter(|reply| reply.status == status)
    })
    .await
}

pub fn fixture(name: &str) -> String {
    format!("{}/tests/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// The first group of `pattern`.
#[track_caller]
pub fn capture(text: &str, pattern: &str) -> String {
    let found = regex::Regex::new(pattern).unwrap().captures(text);
    found.unwrap_or_else(|| panic!("no {pattern} in {text}"))[1].to_owned()
}
