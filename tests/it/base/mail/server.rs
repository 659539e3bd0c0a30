//! An SMTP server on loopback that refuses what a test tells it to. It keeps `cargo test` free of
//! Python; `tests/browser/mail*.spec.js` send to aiosmtpd, with TLS.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;

use parking_lot::{Condvar, Mutex};

/// Stands for the end of a message in `refuse`, followed by a space and the recipient.
pub const MESSAGE: &str = "MESSAGE";

#[derive(Clone)]
pub struct Received {
    pub to: String,
    pub from_header: String,
    pub text: String,
}

#[derive(Default)]
struct State {
    /// The start of a command, and the reply to it.
    refusals: Vec<(String, String)>,
    commands: Vec<String>,
    received: Vec<Received>,
    is_holding: bool,
    mails_per_connection: Option<usize>,
}

#[derive(Clone)]
pub struct MailServer {
    pub port: u16,
    state: Arc<Mutex<State>>,
    released: Arc<Condvar>,
}

impl MailServer {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let port = listener.local_addr().unwrap().port();
        let server = Self { port, state: Arc::default(), released: Arc::default() };
        let accepting = server.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let server = accepting.clone();
                std::thread::spawn(move || server.converse(stream));
            }
        });
        server
    }

    pub fn setting(&self) -> String {
        format!("smtp_url = 'smtp://club:hunter2@127.0.0.1:{}'\n", self.port)
    }

    /// In `reply`, `{text}` quotes the refused message.
    pub fn refuse(&self, command: &str, reply: &str) {
        self.state.lock().refusals.push((command.into(), reply.into()));
    }

    pub fn accept_all(&self) {
        self.state.lock().refusals.clear();
    }

    pub fn hang_up_after(&self, mails: usize) {
        self.state.lock().mails_per_connection = Some(mails);
    }

    /// While it holds, a message that arrives gets no answer.
    pub fn hold(&self, is_holding: bool) {
        self.state.lock().is_holding = is_holding;
        self.released.notify_all();
    }

    /// How many commands so far began like this.
    pub fn heard(&self, start: &str) -> usize {
        self.state.lock().commands.iter().filter(|command| command.starts_with(start)).count()
    }

    pub fn received(&self) -> Vec<Received> {
        self.state.lock().received.clone()
    }

    /// What stands before the `@` of each accepted mail, in order.
    pub fn names(&self) -> Vec<String> {
        self.received().iter().map(|mail| mail.to.split('@').next().unwrap().to_owned()).collect()
    }

    fn hear(&self, command: &str) -> Option<String> {
        let mut state = self.state.lock();
        state.commands.push(command.to_owned());
        let refusal = state.refusals.iter().find(|(start, _)| command.starts_with(start));
        refusal.map(|(_, reply)| reply.clone())
    }

    fn converse(&self, mut stream: TcpStream) -> std::io::Result<()> {
        let mut lines = BufReader::new(stream.try_clone()?).lines().map_while(Result::ok);
        let mut say = |reply: &str| stream.write_all(format!("{reply}\r\n").as_bytes());
        let mut to = String::new();
        let mut mails = 0;
        say("220 ready")?;
        while let Some(command) = lines.next() {
            if let Some(refusal) = self.hear(&command) {
                say(&refusal)?;
                continue;
            }
            match &command[..4] {
                "EHLO" => say("250-hello\r\n250 AUTH PLAIN")?,
                "AUTH" => say("235 2.7.0 Accepted")?,
                "QUIT" => return say("221 Bye"),
                "RCPT" => {
                    to = command.split(['<', '>']).nth(1).unwrap().to_owned();
                    say("250 OK")?;
                }
                "DATA" => {
                    say("354 Go ahead")?;
                    let message: Vec<_> = lines.by_ref().take_while(|line| line != ".").collect();
                    say(&self.receive(&to, &message.join("\r\n")))?;
                    mails += 1;
                    if self.state.lock().mails_per_connection == Some(mails) {
                        break;
                    }
                }
                _ => say("250 OK")?,
            }
        }
        Ok(())
    }

    fn receive(&self, to: &str, raw: &str) -> String {
        let message = mail_parser::MessageParser::default().parse(raw).unwrap();
        let text = message.body_text(0).unwrap().into_owned();
        if let Some(refusal) = self.hear(&format!("{MESSAGE} {to}")) {
            let has_digit_or_link =
                |word: &&str| word.contains(|c: char| c == '/' || c.is_numeric());
            let quoted: Vec<&str> = text.split_whitespace().filter(has_digit_or_link).collect();
            return refusal.replace("{text}", &quoted.join(" "));
        }
        let from_header = message.from().unwrap().first().unwrap().address().unwrap().to_owned();
        let mut state = self.state.lock();
        self.released.wait_while(&mut state, |state| state.is_holding);
        state.received.push(Received { to: to.into(), from_header, text });
        "250 2.0.0 Queued".into()
    }
}
