//! Reads the mail folder. Real SMTP is covered by the browser tests.

use std::path::PathBuf;

use super::{Browser, Reply, TestApp, capture, email, eventually};

pub struct Mail {
    pub to: String,
    pub subject: String,
    pub text: String,
    pub html: String,
    pub headers: Vec<String>,
    /// The picture that travels with the HTML.
    pub logo: Option<Vec<u8>>,
    path: PathBuf,
}

impl Mail {
    pub fn code(&self) -> String {
        capture(&self.text, r"(?m)^(\d{8})\r?$")
    }

    pub fn link(&self) -> String {
        capture(&self.text, r"(https://\S+)")
    }
}

impl TestApp {
    /// Types the mailed code into the page that `asked` leads to.
    pub async fn type_code(&self, browser: &Browser, name: &str, asked: Reply) -> Reply {
        let page = asked.expect(303);
        browser
            .post(page.header("location"), &[("code", &self.mail(name, "code").await.code())])
            .await
    }

    pub async fn sign_in_by_code(&self, browser: &Browser, name: &str) -> Reply {
        self.type_code(browser, name, browser.post("/login/code", &[("email", &email(name))]).await)
            .await
    }

    pub async fn add_email(&self, browser: &Browser, name: &str) -> Reply {
        self.type_code(
            browser,
            name,
            browser.post("/account/emails", &[("email", &email(name))]).await,
        )
        .await
    }

    /// Oldest first.
    pub fn unread_mail(&self) -> Vec<Mail> {
        let entries = std::fs::read_dir(self.path("data/mail")).into_iter().flatten();
        let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
        paths.retain(|path| path.extension().is_some_and(|extension| extension == "eml"));
        paths.sort();
        paths.into_iter().map(read).collect()
    }

    /// Waits until all mail has been sent, and marks it read.
    pub async fn take_all_mail(&self) -> Vec<Mail> {
        self.server.settle().await.unwrap();
        let mails = self.unread_mail();
        for mail in &mails {
            std::fs::remove_file(&mail.path).unwrap();
        }
        mails
    }

    /// Waits for the next mail to `{name}@example.org` with this in its subject, and marks it read.
    pub async fn mail(&self, name: &str, subject: &str) -> Mail {
        let wanted = |mail: &Mail| mail.to == email(name) && mail.subject.contains(subject);
        let mail = eventually(subject, async || self.unread_mail().into_iter().find(wanted)).await;
        std::fs::remove_file(&mail.path).unwrap();
        mail
    }
}

fn read(path: PathBuf) -> Mail {
    let raw = std::fs::read(&path).unwrap();
    let message = mail_parser::MessageParser::default().parse(&raw).unwrap();
    Mail {
        to: message.to().unwrap().first().unwrap().address().unwrap().to_owned(),
        subject: message.subject().unwrap().to_owned(),
        text: message.body_text(0).unwrap().into_owned(),
        html: message.body_html(0).unwrap().into_owned(),
        headers: message.headers().iter().map(|header| header.name().to_lowercase()).collect(),
        logo: message.attachment(0).map(|part| part.contents().to_vec()),
        path,
    }
}
