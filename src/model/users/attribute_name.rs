//! Which attributes sites' filters may use. A member can in effect read any attribute that they may
//! filter on: a hundred roles, one for each digit and place, spell out a phone number. Secrets may
//! not be attributes at all.

use serde::{Deserialize, Serialize};

use super::Attribute;
use super::search::fold;
use crate::model::email::Email;

/// The name of an attribute that some user has, or that an admin has decided on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AttributeName {
    pub id: String,
    /// Whether it is closed to sites' filters. If nobody has decided, `has_personal_name` does.
    #[serde(default)]
    pub private: Option<bool>,
}

/// These mark a name as personal wherever in it they appear.
const STEMS: &str = "phone mobil telefon telefoon whatsapp wechat birth geburt geboorte naissance \
    nacimiento narozeni address adres direccion street strasse straat postal postcode zipcode \
    email health gesundheit medic allerg dietary disabilit emergency insurance comment remark \
    bemerkung notiz opmerking passport gender religion ethnic nationality salary password";

/// These count only as whole words, since they are too short to look for inside others.
const WORDS: &str = "tel cell handy gsm portable contact dob bday born age zip plz city town \
    ville sante salud diet note notes notas sex ssn iban bank mail";

/// Returns whether the name suggests personal data, such as a phone number or a birthday.
pub fn has_personal_name(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    if STEMS.split_whitespace().any(|stem| name.contains(stem)) {
        return true;
    }

    let is_personal = |word: &str| WORDS.split_whitespace().any(|known| known == word);
    name.split(|c: char| !c.is_ascii_alphabetic()).any(is_personal)
}

/// Returns whether an attribute seems personal by its value. This catches a heading in a language
/// that `has_personal_name` does not know.
pub fn looks_personal(attribute: &Attribute) -> bool {
    let value = &attribute.value;
    let digits = value.chars().filter(char::is_ascii_digit).count();
    let is_phone = value.starts_with(['+', '0', '('])
        && digits >= 9
        && value.chars().all(|c| c.is_ascii_digit() || "+-()/. ".contains(c));

    // An import gives a column such a name if its heading has no Latin letters.
    let is_unread = attribute.name.starts_with("column_");
    is_phone || is_unread || Email::parse(value).is_ok()
}

/// These mark a heading as a secret's wherever in a word they appear.
const SECRET_STEMS: &str = "password passwd passcode passphrase passwort kennwort geheimzahl \
    zugangscode wachtwoord paswoord motdepasse contrasena contrasenya pasahitz lösenord passord \
    adgangskode kodeord salasana lykilorð jelszó hasło lozinka slaptažod pincode apikey privatekey \
    secretkey clientsecret accesstoken refreshtoken парол συνθηματικ 密码 密碼 口令 パスワード \
    パスコード パスフレーズ 暗証 비밀번호";

/// These count only as whole words. A hyphen joins words that must follow each other.
const SECRET_WORDS: &str = "pw pwd pswd psw pin pins secret secrets secreto segreto segredo geheim \
    otp totp mdp senha senhas heslo hesla geslo haslo parola parool şifre şifresi pass-word \
    pass-code pass-phrase user-pass temp-pass initial-pass mot-de-passe mots-de-passe \
    palavra-passe clave-de-acceso codigo-de-acceso code-d-acces access-code api-key private-key \
    access-token refresh-token recovery-code recovery-codes backup-codes security-answer \
    κωδικός-πρόσβασης";

/// These count only as the whole heading: a season pass is no secret.
const SECRET_HEADINGS: [&str; 4] = ["pass", "clave", "token", "credentials"];

/// Returns whether a column's heading, or an attribute's name, suggests a password or the like.
pub fn names_a_secret(heading: &str) -> bool {
    let folded = fold(heading);
    if fold(SECRET_STEMS).split_whitespace().any(|stem| folded.contains(stem)) {
        return true;
    }

    let words = words_of(heading);
    let joined = format!("-{}-", words.join("-"));
    SECRET_HEADINGS.iter().any(|known| words == [*known])
        || fold(SECRET_WORDS).split_whitespace().any(|known| joined.contains(&format!("-{known}-")))
}

/// Splits a heading such as `doorPIN (2024)` into folded words, leaving out its digits.
fn words_of(heading: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut previous = ' ';
    for c in heading.chars() {
        if previous.is_lowercase() && c.is_uppercase() {
            spaced.push(' ');
        }
        spaced.push(c);
        previous = c;
    }

    // Chinese and Japanese put no space around a Latin word, and have no letter case.
    let is_separator = |c: char| !c.is_lowercase();
    fold(&spaced).split(is_separator).filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

/// How the hashes of crypt(3), PHC, WordPress, Drupal, Django, Werkzeug, LDAP and Spring begin.
const HASH_PREFIXES: &str = "$1$ $2$ $2a$ $2b$ $2x$ $2y$ $5$ $6$ $7$ $y$ $apr1$ $argon2 $scrypt$ \
    $pbkdf2 $bcrypt $p$ $h$ $s$ $wp$ argon2$ bcrypt$ bcrypt_sha256$ pbkdf2_ scrypt$ md5$ sha1$ \
    pbkdf2: scrypt: {sha {ssha {md5} {smd5} {crypt} {bcrypt} {argon2 {pbkdf2 {scrypt}";

/// Returns whether the value is a password hash in a format that names its scheme. Bare hex digits
/// do not count, since many ids look the same.
pub fn looks_like_password_hash(value: &str) -> bool {
    let value = value.trim().to_ascii_lowercase();
    value.len() >= 20
        && !value.contains(char::is_whitespace)
        && HASH_PREFIXES.split_whitespace().any(|prefix| value.starts_with(prefix))
}

/// Returns whether a stored attribute seems to hold a secret. A yes or no, as under "Change password
/// at next sign-in", is none.
pub fn seems_secret(attribute: &Attribute) -> bool {
    let is_answer =
        ["true", "false", "yes", "no"].contains(&attribute.value.to_lowercase().as_str());
    looks_like_password_hash(&attribute.value) || (!is_answer && names_a_secret(&attribute.name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn personal_headings_are_told_from_a_clubs_own() {
        for name in ["Phone", "tel_2", "date_of_birth", "dob", "home_address", "allergies", "notes"]
        {
            assert!(has_personal_name(name), "{name}");
        }
        for name in ["entry_num", "hostel", "stage", "year", "groups", "mailing_list", "faculty"] {
            assert!(!has_personal_name(name), "{name}");
        }
    }

    #[test]
    fn headings_of_secrets_are_told_from_their_lookalikes() {
        let secrets = "Initial password (temp)|initial_password_temp|Password [Required]|PWD|pw2|\
            doorPIN|PINコード|clientSecret|Mot de passe|mot_de_passe|Contraseña|Startkennwort|Hasło|\
            Lösenord|Пароль|初始密码|初期パスワード|ﾊﾟｽﾜｰﾄﾞ|Pass|Change Password at Next Sign-In";
        for heading in secrets.split('|') {
            assert!(names_a_secret(heading), "{heading}");
        }
        let others = "Passport|compass|Secretary|Secrétaire|shipping|Season pass|Opinion|Resenha|\
            Bus pass ordered|パスポート|";
        for heading in others.split('|') {
            assert!(!names_a_secret(heading), "{heading}");
        }
    }

    #[test]
    fn hashes_are_told_from_prices_and_ids() {
        for value in [
            "$2y$10$abcdefghijklmnopqrstuv",
            "$argon2id$v=19$m=19456,t=2,p=1$c2FsdA$aGFzaA",
            "pbkdf2_sha256$600000$salt$aGFzaA==",
            "{SSHA}c2FsdGVkIGFuZCBoYXNoZWQ=",
        ] {
            assert!(looks_like_password_hash(value), "{value}");
        }
        for value in ["$5", "$5$ a term, or $12 for the year", "5f4dcc3b5aa765d61d8327deb882cf99"] {
            assert!(!looks_like_password_hash(value), "{value}");
        }
    }
}
