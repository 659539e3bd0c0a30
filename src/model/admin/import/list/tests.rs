//! Lists as they come from forms, directories and spreadsheet programs.

use proptest::prelude::*;

use super::columns::Choice;
use super::person::{LastDay, Person, Standing};
use super::*;
use crate::model::admin::import::stored::{Choices, RoleChoice};

fn read_with(source: Source, choices: &Choices) -> Result<(Vec<Person>, Report), String> {
    let mut list = open(source).map_err(|why| why.to_string())?;
    let table = list.tables.remove(0);
    let detected = detection::detect(&table, choices);
    if let Some(question) = detected.question {
        return Err(question.to_string());
    }
    let mut report = Report::default();
    let (people, remarks) = people::read(table, detected.columns, choices, &mut report);
    remarks.write_to(&mut report, people.len());
    Ok((people, report))
}

fn file(bytes: impl AsRef<[u8]>) -> Source {
    Source::File { bytes: bytes.as_ref().into(), encoding: String::new() }
}

fn describe(person: &Person) -> String {
    let mut user = person.draft();
    person.set_attributes(&mut user);
    let attributes: Vec<String> =
        user.attributes.iter().map(|a| format!("{}={}", a.name, a.value)).collect();
    format!("{}|{}|{}|{}", user.emails[0], user.firstname, user.lastname, attributes.join(","))
}

fn people_in(source: Source, choices: &Choices) -> Vec<String> {
    read_with(source, choices).unwrap().0.iter().map(describe).collect()
}

fn people(text: impl AsRef<[u8]>) -> Vec<String> {
    people_in(file(text), &Choices::default())
}

fn remarks(text: &str) -> String {
    let (_, report) = read_with(file(text), &Choices::default()).unwrap();
    let all = report.skipped.iter().chain(&report.notes);
    all.map(|remark| format!("{}: {}\n", remark.record, remark.reason)).collect()
}

fn fault(text: impl AsRef<[u8]>, choices: &Choices) -> String {
    read_with(file(text), choices).err().unwrap()
}

fn mapped(pairs: &[&str]) -> Choices {
    let columns = pairs.iter().map(|pair| Choice::parse_pair(pair).unwrap()).collect();
    Choices { columns, ..Choices::default() }
}

fn for_role(pairs: &[&str]) -> Choices {
    Choices {
        role: Some(RoleChoice { id: "crew".into(), until: None, sync: false }),
        ..mapped(pairs)
    }
}

#[test]
fn a_list_reads_the_same_however_it_was_saved() {
    let clean = "E-mail,First Name,Last Name,Entry No.\nzoe@example.org,Zoé,Müller,007\n";
    let utf16: Vec<u8> =
        clean.replace(',', "\t").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [
        clean.as_bytes(),
        &utf16,
        &[&[0xff, 0xfe], &utf16[..]].concat(),
        &encoding_rs::WINDOWS_1252.encode(&clean.replace(',', ";").replace('\n', "\r\n")).0,
        format!("\u{feff}sep=,\nMembers' e-mail list, 2026\n,,,\n{}", clean.replace('\n', "\r\r")).as_bytes(),
        format!("\"Knights and Rooks\n{clean}").as_bytes(),
        format!("Exported by,sec@example.org\n{clean}").as_bytes(),
        "Name|Student email|Entry No\n\"Müller, Zoe\u{301}\"| Zoé <Zoe@Example.org>\u{a0}|=\"007\"|\n".as_bytes(),
    ] {
        assert_eq!(people(bytes), ["zoe@example.org|Zoé|Müller|entry_no=007"], "{}", String::from_utf8_lossy(bytes));
    }
}

#[test]
fn what_cannot_be_read_is_named() {
    for (bytes, cause) in [
        (&b"a,b\n1,2\n"[..], "No column has email addresses"),
        (b"", "No column has email addresses"),
        (b"%PDF-1.7 a@example.org", "This is a PDF"),
        (b"{\n \"realm\" : \"club\", \"email\" : \"a@example.org\"}", "This is a Keycloak export"),
        (b"[\n {\"email\": \"a@example.org\"}]", "This is JSON"),
        (b"<html><td>a@example.org</td>", "This is a web page"),
        (b"email,name\n\na@example.org,\"A\nb@example.org,B\n", "Line 3 opens a quotation mark"),
        (b"email,name\na@example.org,\"A\nb@example.org,\"B\n", "Line 2 opens a quotation mark"),
        (b"email,name\na@example.org,\xc3\xa9\nb@example.org,\xe9\n", "Line 3 is not UTF-8"),
    ] {
        let said = fault(bytes, &Choices::default());
        assert!(said.contains(cause), "{said}");
    }
}

#[test]
fn each_section_is_read_by_its_own_headings() {
    let list = "Name,Email\nZoe Miller,zoe@example.org\n\nCommittee\nMail,Position,Name\n\
        ida@example.org,Treasurer,Ida Lind\nMail,Position,Name\nbo@example.org,no email,Bo Ek\n";
    let expected = [
        "zoe@example.org|Zoe|Miller|",
        "ida@example.org|Ida|Lind|position=Treasurer",
        "bo@example.org|Bo|Ek|position=no email",
    ];
    assert_eq!(people(list), expected);
    assert_eq!(
        remarks(list),
        "line 5: It has new headings, by which the rows below it are read.\n"
    );

    let wider = "Name,Email\nZoe,zoe@example.org\nName,Email,Position\nIda,ida@example.org,Cook";
    assert_eq!(people(wider)[1], "ida@example.org|Ida||position=Cook");
}

#[test]
fn whoever_fills_in_a_form_cannot_change_its_headings() {
    let hash = "$2b$04$abcdefghijklmnopqrstuuMMH1FyRlcOEkhlJiRlMJY1ug0pzzPoq";
    let typed = format!("Name,Email,office,Password\nPat,chair@example.org,treasurer,{hash}");
    let form = "Your name,Your email,Course,More\nAda,a@example.org,Law,\"x\n\n\"";
    assert!(
        fault(format!("{form}\n{typed}"), &Choices::default()).contains("new headings on line 5")
    );

    let (found, _) = read_with(file(format!("{form}\n\n{typed}")), &Choices::default()).unwrap();
    assert_eq!((found.len(), found[1].password_hash()), (2, None));

    let timed = "Timestamp,Your name,Your email,Course\n1/2/2026 9:00,Name,Email,office\n1/2/2026 9:01,Pat,p@example.org,chair";
    assert!(people(timed)[0].ends_with("course=chair"));
    assert!(people(timed.replace("Your email", "Elérhetőség"))[0].ends_with("course=chair"));
}

#[test]
fn a_members_broken_row_is_never_taken_for_headings_or_swallowed() {
    for (list, line) in [
        ("Name,Email,Status\nAda,a@example.org,Active\nSean,no email,Active", 3),
        ("Name,Email,By,Expires\nAda,a@example.org,,\nSean,sean.email.example,Email,2027-08-31", 3),
        ("Sean Neil,sean(at)example.org\nAda Obi,a@example.org", 1),
        ("Sean Neil,\nAda Obi,a@example.org", 1),
        ("sean.example.org\na@example.org", 1),
        ("Name,Email,Note\n\"Sean,s@example.org,x\nAda\",a@example.org,y", 2),
    ] {
        let (found, report) = read_with(file(list), &Choices::default()).unwrap();
        let skipped: Vec<&str> =
            report.skipped.iter().map(|remark| remark.record.as_str()).collect();
        assert_eq!((found.len(), skipped), (1, vec![&*format!("line {line}")]), "{list}");
    }
}

#[test]
fn a_status_that_is_not_plainly_a_members_gives_no_role() {
    let list =
        |status: &str| format!("Email,Payment status\na@example.org,Paid\nb@example.org,{status}");
    let standing =
        |status| read_with(file(list(status)), &for_role(&[])).unwrap().0[1].standing().0;
    for status in ["Not paid", "unpaid", "Expired 2025", "Cancelled - refunded"] {
        assert_eq!(standing(status), Standing::Lapsed, "{status}");
    }
    assert_eq!(standing("Membership suspended"), Standing::Disabled);
    assert_eq!(standing("Paid in full"), Standing::Active);

    assert!(fault(list("On hold"), &for_role(&[])).contains("whether “On hold” under"));
    for status in ["On hold", ""] {
        let (found, report) =
            read_with(file(list(status)), &for_role(&["Payment status=status"])).unwrap();
        assert_eq!((found.len(), report.skipped.len()), (1, 1));
    }
}

#[test]
fn a_ban_outweighs_a_payment_and_an_unpaid_renewal_does_not() {
    for (later, counts) in
        [("Banned,", 3), ("Banned,2020-01-31", 3), ("Cancelled,", 3), ("Pending,2099-08-31", 2)]
    {
        let list =
            format!("Email,Status,Expires\na@example.org,Paid,2098-08-31\na@example.org,{later}");
        assert_eq!(read_with(file(list), &for_role(&[])).unwrap().0[0].line(), counts, "{later}");
    }
}

#[test]
fn names_are_found_under_the_headings_that_people_use() {
    for (list, name) in [
        (
            "First Name [Required],Last Name [Required],Email Address [Required]\nAda,Obi,a@example.org",
            "Ada|Obi",
        ),
        ("Your name,Your email\n\"Ada Obi, PhD\",a@example.org", "Ada|Obi"),
        ("What is your full name?,Email\nAda Obi,a@example.org", "Ada|Obi"),
        ("Email,Name,Full name\na@example.org,AO,Ada Obi", "Ada|Obi"),
        ("Email,Name,Your name,Your email\nanonymous,,Ada Obi,a@example.org", "Ada|Obi"),
        (
            "Voornaam;Tussenvoegsel;Achternaam;E-mailadres\nAnna;van der;Berg;a@example.org",
            "Anna|van der Berg",
        ),
        ("Vorname;Name;E-Mail\nAda;Obi;a@example.org", "Ada|Obi"),
        ("First name,Name,Email\nAda,Ada Obi,a@example.org", "Ada|Obi"),
        ("displayName,surname,mail,givenName\nAda Obi,,a@example.org,", "Ada|Obi"),
        ("姓名,邮箱\n陈伟,a@example.org", "陈伟|"),
        ("이름,이메일\n김민준,a@example.org", "김민준|"),
    ] {
        let found = people(list).concat();
        assert!(found.starts_with(&format!("a@example.org|{name}|")), "{list}: {found}");
    }
    let nameless = "Team name,Email\nRed Rooks,a@example.org";
    assert_eq!(people(nameless), ["a@example.org|a||team_name=Red Rooks"]);
    assert!(remarks(nameless).contains("No column of names"));
}

#[test]
fn columns_are_found_by_their_values() {
    let unknown = "Tag;Elérhetőség;Csapat\nAda Obi;ada.obi@example.org;Red Rooks";
    assert_eq!(people(unknown), ["ada.obi@example.org|Ada|Obi|csapat=Red Rooks"]);
    assert_eq!(people("Ada Obi,ada@example.org\nBo Ekman,ekman@example.org").len(), 2);
    assert_eq!(people("Chess club\nAda Obi,ada@example.org"), ["ada@example.org|Ada|Obi|"]);

    let with_at = "Email,Instagram (e.g. @chessclub)\na@example.org,@ada";
    assert_eq!(people(with_at), ["a@example.org|a||instagram_e.g._chessclub=@ada"]);
    let with_parent = "Parent email,Student email\np@example.org,a@example.org";
    assert_eq!(people(with_parent), ["a@example.org|a||parent_email=p@example.org"]);

    let entra = "userPrincipalName,mail\nu@example.org,a@example.org\nb@example.org,\nc_x#EXT#@example.org,";
    assert!(people(entra)[1].starts_with("b@example.org|") && people(entra).len() == 2);
}

#[test]
fn what_could_be_meant_in_two_ways_is_asked() {
    let two = "Home email,Work email\nh@example.org,w@example.org";
    for (list, question) in [
        (two, "“Home email”, “Work email”"),
        ("a@example.org,b@example.org\nc@example.org,d@example.org", "“Column 1”, “Column 2”"),
        ("Ada,a@example.org,mum@example.org\nBo,b@example.org,", "“Column 2”, “Column 3”"),
        ("Email,Parent email\n,p@example.org", "may not be the members' own"),
        ("Name,Referred by\nAda,p@example.org", "may not be the members' own"),
        ("Email,First name,Given name\na@example.org,Ada,Adaeze", "could be the “First name”"),
    ] {
        let said = fault(list, &Choices::default());
        assert!(said.contains(question), "{said}");
    }
    let chosen = mapped(&["work EMAIL=email", "Home email=attribute:private"]);
    assert_eq!(people_in(file(two), &chosen), ["w@example.org|w||private=h@example.org"]);
    assert!(fault(two, &mapped(&["Mail=email"])).contains("No column has the heading “Mail”"));
    assert!(
        fault(two, &mapped(&["Home email=email", "Work email=email"])).contains("Only one column")
    );
}

#[test]
fn a_password_is_no_attribute_and_is_not_kept() {
    let hash = "$2b$04$abcdefghijklmnopqrstuuMMH1FyRlcOEkhlJiRlMJY1ug0pzzPoq";
    let list = format!(
        "Email,Initial password (temp),Your password,Code\na@example.org,hunter2,{hash},{hash}"
    );
    assert_eq!(people(&list), ["a@example.org|a||"]);
    assert_eq!(read_with(file(&list), &Choices::default()).unwrap().0[0].password_hash(), None);
    assert!(!serde_json::to_string(&open(file(&list)).unwrap()).unwrap().contains("hunter2"));
    assert!(
        fault(&list, &mapped(&["Initial password (temp)=attribute:start"]))
            .contains("never stored")
    );
}

#[test]
fn an_answer_of_several_lines_is_one_cell_and_its_addresses_are_reported() {
    let list = "Email,Name,More\na@example.org,Ada,\"Hi!\nIf I don't reply, try z@example.org\"\n\
        b@example.org,\"Bo\nc@example.org,Cy\",\n";
    assert_eq!(people(list).len(), 2);
    assert!(remarks(list).contains("line 3: Its address is not imported"), "{}", remarks(list));
    assert!(remarks(list).contains("line 5: It looks like a row"), "{}", remarks(list));
}

#[test]
fn the_later_answer_wins_and_a_long_cell_costs_only_itself() {
    let long = "x".repeat(501);
    let list = format!("Email,Year,Why\na@example.org,1,\nA@example.org,2,{long}");
    assert_eq!(people(&list), ["a@example.org|a||year=2"]);
    assert!(remarks(&list).contains("line 2: The same person is on line 3"));

    let newest_first = "Timestamp,Email,Year\n10/3/2026 1:00:00 PM,a@example.org,2\n10/3/2026 9:00:00 AM,a@example.org,1";
    assert!(people(newest_first)[0].ends_with("year=2"));
}

#[test]
fn last_days_are_read_in_the_order_that_the_column_shows() {
    let days = |cells: &[&str], choices: &Choices| {
        let rows: String =
            cells.iter().enumerate().map(|(n, day)| format!("u{n}@example.org,{day}\n")).collect();
        let (people, _) = read_with(file(format!("Email,Expires\n{rows}")), choices)?;
        Ok::<_, String>(people.iter().map(|person| person.last_day).collect::<Vec<_>>())
    };
    let on = |day: &str| LastDay::On(day.parse().unwrap());
    let found = for_role(&[]);
    assert_eq!(days(&["01/02/2099", "31/05/2099"], &found).unwrap()[0], on("2099-02-01"));
    assert_eq!(days(&["01/02/2099", "5/31/2099"], &found).unwrap()[0], on("2099-01-02"));
    assert_eq!(
        days(&["", "Lifetime", "soon"], &found).unwrap(),
        [LastDay::NotGiven, LastDay::Never]
    );
    assert!(days(&["01/02/2099"], &found).unwrap_err().contains("day/month or as month/day"));
    assert_eq!(
        days(&["01/02/2099"], &for_role(&["Expires=until-mdy"])).unwrap(),
        [on("2099-01-02")]
    );
    assert_eq!(days(&["01/02/2099"], &Choices::default()).unwrap(), [LastDay::NotGiven]);

    assert!(
        fault("Email,Card expiry\na@example.org,2099-01-31", &found)
            .contains("may be when the role ends")
    );
    let payments = "Email,Expires\na@example.org,2099-01-31\na@example.org,2020-01-31";
    assert_eq!(read_with(file(payments), &found).unwrap().0[0].last_day, on("2099-01-31"));
}

#[test]
fn a_to_line_reads_the_same_from_any_mail_program() {
    let expected = ["zoe@example.org|Zoé|Müller|", "bo@example.org|bo||"];
    for line in [
        "Zoé Müller <zoe@example.org>, bo@example.org",
        "To: \"Müller, Zoé\" <zoe@example.org>, \"bo@example.org\" <bo@example.org>,",
        "Müller, Zoé <zoe@example.org>; <bo@example.org>",
        "'Zoé Müller' <mailto:zoe@example.org> bo@example.org",
    ] {
        assert_eq!(people(line), expected, "{line}");
        assert_eq!(
            people_in(Source::Pasted(line.replace(">, ", ">,\r\n")), &Choices::default()),
            expected,
            "{line}"
        );
    }
    let cells = Source::Pasted("Zoé Müller\tzoe@example.org\n\tbo@example.org\nBo Ek\tbo.ekman@example.org\nAda Obi\tada@example.org\nIda Lind\tida@example.org".into());
    assert_eq!(people_in(cells, &Choices::default())[..2], expected);
    assert!(remarks("a@example.org, b@example.org, nobody").contains("entry 3: “nobody” is not"));
}

proptest! {
    #![proptest_config(crate::model::property_config())]

    #[test]
    fn each_line_is_accounted_for(lines in prop::collection::vec(
        "[a-e]@example\\.org(,[a-zé =']{0,5}){0,3}|[a-d]{1,5}||\nemail,name,year|\nyear,email,name|f@example\\.org,\"x\ng@example\\.org,y\",1",
        0..12,
    )) {
        let text = format!("email,name,year\nz@example.org\n{}\n", lines.join("\n"));
        let (people, report) = read_with(file(&text), &Choices::default()).or_else(|_| {
            read_with(file(&text), &mapped(&["email=email"]))
        }).unwrap();

        let counted = report.lines.unwrap();
        prop_assert_eq!(counted.total, text.lines().count());
        prop_assert_eq!(counted.empty, text.lines().filter(|line| line.is_empty()).count());
        for (line, _) in (1..).zip(text.lines()).filter(|(_, text)| text.contains('@')) {
            let mut remarks = report.skipped.iter().chain(&report.notes);
            let is_reported = remarks.any(|remark| remark.record == format!("line {line}"));
            prop_assert!(is_reported || people.iter().any(|person| person.line() == line), "line {}", line);
        }
    }

    #[test]
    fn no_address_of_a_to_line_is_lost(
        entries in prop::collection::vec(("|[A-Z][a-zé]{1,4} |[A-Z][a-z]{2}, [A-Z][a-z]{2} |\"[a-z,;<> ]{1,6}\" ", ", |; |,|\n"), 1..6),
    ) {
        let entry = |(n, (name, gap)): (usize, &(String, String))| format!("{name}<u{n}@example.org>{gap}");
        let text: String = entries.iter().enumerate().map(entry).collect();
        let (people, report) = read_with(Source::Pasted(text), &Choices::default()).unwrap();
        prop_assert_eq!((people.len(), report.skipped.len()), (entries.len(), 0));
    }
}
