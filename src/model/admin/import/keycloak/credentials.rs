//! Which of a Keycloak user's credentials can come along without making the account easier to open.

use serde_json::{Value, json};

use super::{items, listed};
use crate::model::admin::import::casi::{text, texts};
use crate::model::message::{Message, message};

/// RFC 4226 asks for this many bytes, and our check of a code refuses a shorter key.
const SHORTEST_KEY: usize = 16;

/// Any other type of credential is taken for a second step, even one that we do not know.
const FIRST_STEPS: [&str; 3] = ["password", "password-history", "kerberos"];

#[derive(Default)]
pub struct Credentials {
    /// In a form that `crypto::foreign` reads, unless it is of an unknown kind.
    pub password_hash: Option<String>,
    /// The key of their authenticator app.
    pub totp_key: Option<Vec<u8>>,
    pub notes: Vec<Message>,
}

pub(super) fn read(user: &Value) -> Credentials {
    let all = items(&user["credentials"]);
    let is_second_step = |one: &&Value| !FIRST_STEPS.contains(&text(&one["type"]).as_str());
    let second_steps: Vec<&Value> = all.iter().filter(is_second_step).collect();
    let totp_key = second_steps.iter().copied().find_map(totp_key);
    let loses_second_step =
        totp_key.is_none() && (!second_steps.is_empty() || user["totp"] == true);

    let mut notes = Vec::new();
    if totp_key.is_some() && second_steps.len() > 1 {
        notes.push(message!(
            "Its first authenticator app is kept. Its other second steps must be set up again."
        ));
    }

    let mut actions = texts(&user["requiredActions"]);
    let password = all.iter().find(|one| one["type"] == "password");
    let must_change = actions.iter().any(|action| action == "UPDATE_PASSWORD");
    let mut password_hash = None;
    match password {
        _ if loses_second_step => notes.push(message!(
            "Its second step cannot be moved, so it gets no password, which would let it in alone."
        )),
        None => {}
        Some(password) if must_change || password["temporary"] == true => {
            notes.push(message!(
                "Its password is left out: it was temporary, or had to be changed."
            ));
        }
        Some(password) if password["value"].is_string() => {
            notes.push(message!("Its password is left out: it is in the file as plain text."));
        }
        Some(password) => password_hash = Some(hash(password)),
    }

    // These two have their answer: no password, and an address that counts as not verified.
    actions.retain(|action| !matches!(action.as_str(), "UPDATE_PASSWORD" | "VERIFY_EMAIL"));
    if !actions.is_empty() {
        let actions = listed(&actions);
        notes.push(message!("Lanyard does not ask for its required actions: {actions}.", actions));
    }
    Credentials { password_hash, totp_key, notes }
}

/// Returns a credential's secret and its settings. Keycloak writes each as JSON inside a string.
/// Early releases had all their fields in the credential itself.
fn parts(credential: &Value) -> (Value, Value) {
    if credential["secretData"].is_null() {
        let secret = json!({"value": credential["hashedSaltedValue"], "salt": credential["salt"]});
        return (secret, credential.clone());
    }
    let inner = |field: &str| serde_json::from_str(&text(&credential[field])).unwrap_or_default();
    (inner("secretData"), inner("credentialData"))
}

fn hash(password: &Value) -> String {
    let (secret, settings) = parts(password);
    let (salt, output) = (text(&secret["salt"]), text(&secret["value"]));
    let rounds = text(&settings["hashIterations"]);

    match text(&settings["algorithm"]).as_str() {
        "argon2" => {
            let setting = |name: &str| text(&settings["additionalParameters"][name][0]);
            let version = match setting("version").as_str() {
                "1.0" => "16",
                "1.3" => "19",
                _ => "unknown",
            };
            // The output has the length that `hashLength` names.
            format!(
                "$argon2{kind}$v={version}$m={memory},t={rounds},p={lanes}${salt}${output}",
                kind = setting("type"),
                memory = setting("memory"),
                lanes = setting("parallelism"),
                salt = salt.trim_end_matches('='),
                output = output.trim_end_matches('='),
            )
        }
        algorithm => format!("keycloak_{algorithm}${rounds}${salt}${output}"),
    }
}

/// Returns the key of an authenticator app that makes the same codes as ours: Keycloak's default.
fn totp_key(credential: &Value) -> Option<Vec<u8>> {
    let (secret, settings) = parts(credential);
    let is_by_time = credential["type"] == "totp"
        || (credential["type"] == "otp" && settings["subType"] == "totp");
    let is_like_ours = settings["algorithm"] == "HmacSHA1"
        && settings["digits"] == 6
        && settings["period"] == 30
        && settings["secretEncoding"].is_null();

    // The text itself is the key.
    let key = secret["value"].as_str()?.as_bytes();
    (is_by_time && is_like_ours && (SHORTEST_KEY..=128).contains(&key.len())).then(|| key.to_vec())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn credential() -> impl Strategy<Value = Value> {
        let kind = "password|password-history|otp|totp|hotp|webauthn|[a-z]{0,5}";
        let inner = r#"\{"value":"[a-z]{0,24}"\}|\[\]|7|\PC{0,9}"#;
        (kind, inner, 6..8, any::<bool>()).prop_map(|(kind, secret, digits, temporary)| {
            let settings = json!({"subType": "totp", "algorithm": "HmacSHA1", "digits": digits, "period": 30});
            json!({"type": kind, "secretData": secret, "credentialData": settings.to_string(), "temporary": temporary})
        })
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn a_password_never_opens_more_than_it_did(all in prop::collection::vec(credential(), 0..4)) {
            let kept = read(&json!({"credentials": all}));
            if kept.password_hash.is_some() {
                let is_password = |one: &Value| text(&one["type"]).starts_with("password");
                prop_assert!(kept.totp_key.is_some() || all.iter().all(is_password));
                prop_assert!(all.iter().any(|one| one["type"] == "password" && one["temporary"] == false));
            }
        }
    }
}
