//! The words in headings and cells that say what a column is.

use super::columns::Meaning;
use crate::model::sites::filter::check_attribute_name;
use crate::model::users::search::fold;

/// The headings that we know, separated by spaces and spelled as `squeezed` returns them.
const KNOWN: [(Meaning, &str); 10] = [
    (
        Meaning::Email,
        "email mail emails emailaddress mailaddress emailid mailid primaryemail emailadresse \
         mailadresse adresseemail adressemail courriel correo correoelectronico emailadres \
         mailadres adresemail indirizzoemail epost epostadress sahkoposti 邮箱 电子邮箱 电子邮件 \
         電子郵件 メールアドレス 이메일 почта",
    ),
    (Meaning::SpareEmail, "userprincipalname upn"),
    (
        Meaning::Firstname,
        "firstname firstnames first fname givenname givennames forename forenames vorname prenom \
         nombre voornaam roepnaam imie fornamn fornavn etunimi krestnijmeno 名 имя",
    ),
    (Meaning::NamePrefix, "tussenvoegsel tussenvoegsels voorvoegsel"),
    (
        Meaning::Lastname,
        "lastname last lname surname familyname nachname familienname nomdefamille apellido \
         apellidos achternaam cognome sobrenome nazwisko efternamn etternavn sukunimi prijmeni 姓 \
         фамилия",
    ),
    (
        Meaning::Name,
        "name fullname membername displayname firstandlastname firstnameandsurname nom nomcomplet \
         nometprenom vorundnachname nombrecompleto nombreyapellidos naam volledigenaam nome \
         nomecompleto nomeecognome jmeno namn navn nimi imieinazwisko 姓名 名字 氏名 名前 이름 фио",
    ),
    (Meaning::Username, "username login benutzername"),
    (Meaning::Password, "password passwordhash passwort passwd motdepasse"),
    (
        Meaning::Status,
        "status accountstatus membershipstatus memberstatus accountenabled enabled active isactive \
         suspended accountdisabled blockcredential paymentstatus subscriptionstatus paid",
    ),
    (
        Meaning::Until,
        "until expires expireson expiry expirydate expiration expirationdate validuntil validto \
         paiduntil enddate ends lastday membershipend membershipends membershipenddate \
         membershipexpires membershipexpiry membershipexpirydate gultigbis ablaufdatum \
         datedexpiration datedefin geldigtot einddatum vencimiento 有效期 到期日",
    ),
];

/// What a form puts around the word that matters, as in "Please enter your name".
const FILLERS: &str = "what whats s is please enter your student students member members \
    dein deine ihr ihre votre ton tu su je jouw uw";

/// Beside a first or a last name, these can mean the other half.
const BARE_NAMES: &str = "name nom naam nome jmeno namn navn nimi";

/// An address under such a heading is not the member's own, or not their main one.
const OF_OTHERS: &str = "parent guardian mother father emergency refer sponsor manager friend \
    partner alternat recovery secondary backup other eltern ouder";

/// Dates under such a heading may be when the membership ends, or may be something else.
const OF_ENDINGS: &str = "expir until renew ablauf";

/// A row that begins with one of these, and has no address, is about the list and nobody on it.
const TOTALS: &str = "total totals sum count summe gesamt anzahl totaal";

const TIMESTAMPS: &str = "timestamp completiontime submittedat submitted zeitstempel horodateur \
    marcatemporal tijdstempel";

fn words(text: &str) -> Vec<String> {
    let folded = fold(text);
    let words = folded.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(str::to_owned).collect()
}

/// Returns only the text's letters and digits, in lower case.
pub(super) fn squeezed(text: &str) -> String {
    words(text).concat()
}

/// Whether the list, which has spaces between its words, has this one.
pub(super) fn is_among(list: &str, word: &str) -> bool {
    // `fold` takes Korean and Japanese letters apart, so the list's must be too.
    list.split_whitespace().any(|known| known == word || (!word.is_ascii() && fold(known) == word))
}

fn has_any(stems: &str, heading: &str) -> bool {
    let words = words(heading);
    stems.split_whitespace().any(|stem| words.iter().any(|word| word.starts_with(stem)))
}

fn look_up(squeezed: &str) -> Option<Meaning> {
    KNOWN
        .into_iter()
        .find(|(_, spellings)| is_among(spellings, squeezed))
        .map(|(meaning, _)| meaning)
}

/// Returns the meaning of a heading that has no other words.
pub(super) fn exact_meaning(heading: &str) -> Option<Meaning> {
    if heading.len() > 60 || heading.contains('@') { None } else { look_up(&squeezed(heading)) }
}

/// Also knows "First Name [Required]" and "What is your name?".
pub(super) fn meaning(heading: &str) -> Option<Meaning> {
    if let Some(exact) = exact_meaning(heading) {
        return Some(exact);
    }
    let (main, remark) = heading.split_once(['(', '[', '\n']).unwrap_or((heading, ""));
    if main.len() > 60 || main.contains('@') || is_of_someone_else(remark) {
        return None;
    }
    let mut words = words(main);
    words.retain(|word| !is_among(FILLERS, word));
    // A form's "Your password" holds what anyone typed, and must not open an account.
    look_up(&words.concat()).filter(|found| !matches!(found, Meaning::Password | Meaning::Username))
}

pub(super) fn is_email(heading: &str) -> bool {
    exact_meaning(heading) == Some(Meaning::Email)
}

/// Whether the heading is one such as "Student e-mail".
pub(super) fn mentions_email(heading: &str) -> bool {
    let is_short = heading.len() <= 60 && !heading.contains('@');
    (is_short && squeezed(heading).contains("email")) || meaning(heading) == Some(Meaning::Email)
}

pub(super) fn is_of_someone_else(heading: &str) -> bool {
    has_any(OF_OTHERS, heading)
}

pub(super) fn is_bare_name(heading: &str) -> bool {
    is_among(BARE_NAMES, &squeezed(heading))
}

pub(super) fn hints_at_an_end(heading: &str) -> bool {
    has_any(OF_ENDINGS, heading)
}

pub(super) fn begins_a_total(cell: &str) -> bool {
    let words = words(cell);
    let is_figure =
        |word: &String| word.chars().all(|c| c.is_ascii_digit()) || is_among(FILLERS, word);
    matches!(&words[..], [first, rest @ ..] if is_among(TOTALS, first) && rest.iter().all(is_figure))
}

pub(super) fn is_timestamp(heading: &str) -> bool {
    is_among(TIMESTAMPS, &squeezed(heading))
}

/// Names an attribute after a heading, or else after the column's number.
pub(super) fn attribute_name(heading: &str, column: usize) -> String {
    let folded = fold(heading);
    let is_separator = |c: char| !c.is_ascii_alphanumeric() && c != '.';
    let words: Vec<&str> = folded.split(is_separator).filter(|word| !word.is_empty()).collect();
    let name: String = words.join("_").trim_matches('.').chars().take(64).collect();
    if check_attribute_name(&name).is_ok() { name } else { format!("column_{}", column + 1) }
}

/// What a column of statuses says of someone. The later is the worse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    Active,
    /// They are no member now, so they do not get the list's role.
    Lapsed,
    /// They get no account either.
    Disabled,
}

const YES: &str = "true yes y 1 ja oui si wahr vrai waar";
const NO: &str = "false no n 0 nein non nee falsch faux onwaar";
const NOT: &str = "not no never nicht non niet pas";
const ACTIVE: &str =
    "active enabled invited current paid completed valid aktiv actif actief activo";
const LAPSED: &str = "expired lapsed inactive cancelled canceled left former resigned ended \
    unpaid refunded pending unsubscribed inaktiv abgelaufen ausgetreten gekundigt inactif expire \
    inactief verlopen opgezegd inactivo";
const DISABLED: &str = "disabled suspended blocked banned archived deactivated deleted gesperrt \
    deaktiviert suspendu desactive geblokkeerd suspendido";

/// Returns `None` for a word that we do not know.
pub(super) fn standing(heading: &str, cell: &str) -> Option<Standing> {
    let heading = squeezed(heading);
    let word = squeezed(cell);
    let (if_yes, if_no) = match heading.as_str() {
        "suspended" | "accountdisabled" | "blockcredential" => {
            (Standing::Disabled, Standing::Active)
        }
        "enabled" | "accountenabled" => (Standing::Active, Standing::Disabled),
        _ => (Standing::Active, Standing::Lapsed),
    };
    let lists = [
        (YES, if_yes),
        (NO, if_no),
        (ACTIVE, Standing::Active),
        (LAPSED, Standing::Lapsed),
        (DISABLED, Standing::Disabled),
    ];
    if let Some((_, standing)) = lists.into_iter().find(|(list, _)| is_among(list, &word)) {
        return Some(standing);
    }

    // Such as "Suspended by admin", "Cancelled - refunded" and "Not paid".
    let words = words(cell);
    let has = |list: &str| words.iter().any(|word| is_among(list, word));
    match (has(NOT), has(DISABLED), has(LAPSED), has(ACTIVE)) {
        (false, true, _, _) => Some(Standing::Disabled),
        (false, false, true, _) | (true, false, false, true) => Some(Standing::Lapsed),
        (false, false, false, true) => Some(Standing::Active),
        _ => None,
    }
}
