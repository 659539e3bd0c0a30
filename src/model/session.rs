use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::time::Timestamp;
use super::user::User;

/// One sign-in on one device.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Session {
    pub id: String,
    pub user_id: String,
    pub epoch: u32,
    /// Hash of the secret in the cookie that only the auth host sees.
    pub host_hash: String,
    /// Hash of the secret in `rememberme`, if the user asked for one.
    pub remember_hash: Option<String>,
    /// How the user last proved themselves, and when.
    pub methods: Vec<Method>,
    pub created_at: Timestamp,
    /// Hash of the secret in a mini program's bearer key. Such a session has no cookies.
    pub key_hash: Option<String>,
    pub last_seen_at: Timestamp,
    pub idle_seconds: u64,
    pub ends_at: Timestamp,
    pub device: String,
    pub address: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    Password,
    Mail,
    /// A mailed link, opened in another browser than the one that asked. A stranger may have sent
    /// it, to make the user take the stranger's account for their own.
    ForeignLink,
    Provider(String),
    Totp,
    /// The device has checked a PIN, face or finger, so it counts as two steps by itself.
    Passkey,
    Recovery,
}

pub fn is_strong(methods: &[Method]) -> bool {
    methods.iter().any(|method| matches!(method, Method::Totp | Method::Passkey | Method::Recovery))
}

/// The `amr` claim. RFC 8176 has no names for a mailed code or an outside sign-in.
pub fn amr(methods: &[Method]) -> Vec<&'static str> {
    let name = |method: &Method| match method {
        Method::Password => "pwd",
        Method::Mail | Method::ForeignLink => "mail",
        Method::Provider(_) => "fed",
        Method::Totp | Method::Recovery => "otp",
        Method::Passkey => "hwk",
    };
    methods.iter().map(name).chain(is_strong(methods).then_some("mfa")).collect()
}

/// What a sign-in has shown, and whether the user wants to be remembered.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Proof {
    pub methods: Vec<Method>,
    pub remember: bool,
    /// An outside account that is linked once the sign-in is complete.
    pub link: Option<Box<super::provider::Identity>>,
}

impl Proof {
    pub fn by(method: Method, remember: bool) -> Self {
        Self { methods: vec![method], remember, link: None }
    }
}

impl Session {
    pub fn is_strong(&self) -> bool {
        is_strong(&self.methods)
    }

    pub fn proof(&self) -> Proof {
        Proof { methods: self.methods.clone(), remember: self.remember_hash.is_some(), link: None }
    }

    pub fn expires_at(&self) -> Timestamp {
        self.ends_at.min(self.last_seen_at + Duration::from_secs(self.idle_seconds))
    }

    pub fn admits(&self, user: &User) -> bool {
        self.user_id == user.id
            && self.epoch == user.epoch
            && !user.disabled
            && user.is_satisfied_by(&self.methods)
    }

    /// Activity is recorded coarsely, so that most refreshes write nothing.
    pub fn touch_at(&self) -> Timestamp {
        self.last_seen_at + Duration::from_secs((self.idle_seconds / 10).clamp(1, 3600))
    }
}

/// Enough of a `User-Agent` for people to recognise their own devices.
pub fn describe_device(user_agent: &str) -> String {
    // Order matters: Edge also claims to be Chrome, and Chrome to be Safari.
    const BROWSERS: &[(&str, &str)] = &[
        ("Edg", "Edge"),
        ("OPR/", "Opera"),
        ("SamsungBrowser", "Samsung Internet"),
        ("Firefox", "Firefox"),
        ("FxiOS", "Firefox"),
        ("Chrome", "Chrome"),
        ("CriOS", "Chrome"),
        ("Safari", "Safari"),
    ];
    const SYSTEMS: &[(&str, &str)] = &[
        ("iPhone", "iPhone"),
        ("iPad", "iPad"),
        ("Android", "Android"),
        ("Windows", "Windows"),
        ("Macintosh", "Mac"),
        ("CrOS", "Chromebook"),
        ("Linux", "Linux"),
    ];
    let find = |table: &[(&str, &'static str)]| {
        table.iter().find(|(mark, _)| user_agent.contains(mark)).map(|(_, name)| *name)
    };
    match (find(BROWSERS), find(SYSTEMS)) {
        (Some(browser), Some(system)) => format!("{browser} on {system}"),
        (browser, system) => browser.or(system).unwrap_or("Unknown device").to_owned(),
    }
}
