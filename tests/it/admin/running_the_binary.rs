//! The real binary starts, stops, and says why it refuses bad settings or input.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;

use crate::support::*;

struct KillOnDrop(std::process::Child);

impl Drop for KillOnDrop {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

#[tokio::test]
async fn the_binary_starts_in_an_empty_folder_and_stops_gracefully() {
    let dir = tempfile::tempdir().unwrap();
    let env = [("LANYARD_LISTEN", "127.0.0.1:0"), ("LANYARD_LOG_FORMAT", "json")];
    let mut server = KillOnDrop(lanyard(dir.path()).envs(env).spawn().unwrap());
    let mut log = BufReader::new(server.0.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(log.next().unwrap().contains("mail is written to data/mail"));
    let address = capture(&log.next().unwrap(), r#""listen":"([^"]+)""#);
    let mut output = BufReader::new(server.0.stdout.take().unwrap()).lines().map(Result::unwrap);
    let link = capture(
        &output.find(|line| line.contains("http")).unwrap(),
        r"http://localhost:\d+(/setup/\S+)",
    );
    for file in ["keys/signing.pem", "keys/sealing.key", "data/lanyard.db"] {
        assert_eq!(
            dir.path().join(file).metadata().unwrap().permissions().mode() & 0o777,
            0o600,
            "{file}"
        );
    }
    assert!(
        lanyard(dir.path())
            .env("LANYARD_LISTEN", &address)
            .arg("health")
            .status()
            .unwrap()
            .success()
    );

    let ada = Browser::new(&format!("http://{address}"));
    let reply = ada
        .post(&link, &[("firstname", "Ada"), ("email", "ada@example.org"), ("password", PASSWORD)])
        .await;
    assert!(reply.set_cookie("lanyard").is_some_and(|cookie| !cookie.contains("Secure")));
    assert!(!reply.set_cookie("token").unwrap().contains("Domain"));
    ada.get("/static/app.css").await.expect(200);

    // The server has begun this request when the signal comes, and must finish it.
    let mut stream = TcpStream::connect(&address).unwrap();
    stream.write_all(b"POST /refresh-token HTTP/1.1\r\nHost: x\r\nExpect: 100-continue\r\nContent-Length: 7\r\n\r\n").unwrap();
    stream.read_exact(&mut [0; b"HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();
    std::process::Command::new("sh")
        .arg("-c")
        .arg(format!("kill {}", server.0.id()))
        .status()
        .unwrap();
    eventually("the port to close", async || TcpStream::connect(&address).err()).await;
    stream.write_all(b"token=x").unwrap();
    assert!(BufReader::new(stream).lines().next().unwrap().unwrap().contains("401"));
    assert!(server.0.wait().unwrap().success());

    let log: String = log.collect();
    assert!(log.contains(reply.header("x-request-id")) && log.contains("/setup/{secret}"), "{log}");
    assert!(!log.contains(&link) && !log.contains(PASSWORD));
}

#[test]
fn start_up_stops_with_the_cause() {
    let dir = tempfile::tempdir().unwrap();
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = silent.local_addr().unwrap().to_string();
    for (name, value, cause) in [
        ("LANYARD_CONFIG", "missing.toml", "cannot read missing.toml"),
        ("LANYARD_COOKIE_DOMAIN", "ac.in", "public suffix"),
        ("LANYARD_LISTEN", &address, "cannot listen"),
        ("LANYARD_DATABASE_URL", &format!("mongodb://u:hunter2@{address}/x"), "cannot use MongoDB"),
        ("LANYARD_DATABASE_URL", &format!("mongodb://{address}"), "names no database"),
    ] {
        let output = lanyard(dir.path())
            .env("LANYARD_LISTEN", "127.0.0.1:0")
            .env(name, value)
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            !output.status.success() && message.contains(cause) && !message.contains("hunter2"),
            "{message}"
        );
    }
}

#[tokio::test]
async fn user_add_refuses_bad_input_with_the_cause() {
    let app = spawn_app().await;
    app.add_user("mira", &[]).await;
    for (args, password, cause) in [
        (&["Mira@example.org"][..], PASSWORD, "already has an account"),
        (&["x@example.org", "--role", "boss"], PASSWORD, "no role “boss”"),
        (&["x@example.org", "--attr", "email=y"], PASSWORD, "profile field"),
        (&["x@example.org"], "short", "at least 10"),
    ] {
        let output =
            app.cli(&[&["user", "add", "--password-stdin"], args].concat(), password).await;
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && message.contains(cause), "{message}");
    }
}

#[tokio::test]
async fn large_and_malformed_bodies_are_refused() {
    let app = spawn_app().await;
    let browser = app.browser();
    let of_size =
        async |size: usize| browser.post("/refresh-token", &[("x", &"y".repeat(size - 2))]).await;
    of_size(65_536).await.expect(401);
    of_size(65_537).await.expect(413).says("64 KiB");

    let mut stream = TcpStream::connect(app.base.trim_start_matches("http://")).unwrap();
    let chunked = format!(
        "POST /login HTTP/1.1\r\nHost: x\r\nTransfer-Encoding: chunked\r\n\r\n10001\r\n{}\r\n0\r\n\r\n",
        "y".repeat(65_537)
    );
    stream.write_all(chunked.as_bytes()).unwrap();
    assert!(BufReader::new(stream).lines().next().unwrap().unwrap().contains("413"));

    let request = browser
        .request(reqwest::Method::POST, "/refresh-token")
        .header("content-type", "application/json");
    browser.send(request.body("{\"token\": ")).await.expect(400).says("cannot be read");
}

#[tokio::test]
async fn pages_are_hardened_and_branded_and_probes_answer() {
    let app = spawn_with("[brand]\nname = 'Chess & Go'\naccent = '#700'").await;
    let browser = app.browser();
    for (path, status) in [("/login", 200), ("/nothing", 404)] {
        let reply = browser.get(path).await.expect(status).says("Chess &#38; Go");
        assert!(reply.header("content-security-policy").contains("frame-ancestors 'none'"));
        assert_eq!(reply.header("cache-control"), "no-store");
    }
    browser.get("/static/app.css").await.says("--accent-light:#770000");
    browser.get("/healthz").await.expect(200);
    browser.get("/readyz/").await.expect(200);
    browser.get("/refresh-token").await.expect(405);
}
