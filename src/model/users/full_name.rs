//! Finds the first and the last name in a name that comes in one piece.

/// Compared with their case, since Ma and Ba are names.
const DEGREES: &[&str] =
    &["PhD", "DPhil", "MD", "MSc", "BSc", "MA", "BA", "MBA", "MEng", "BEng", "CSc", "DiS", "Esq"];

const GENERATIONS: &[&str] = &["Jr", "Sr", "II", "III", "IV"];

/// Reads "Ann Lee" and "Lee, Ann". A degree after a comma, or a closing "(Student)", is left out.
pub fn split(whole: &str) -> (String, String) {
    let is_in = |list: &[&str], part: &str| list.contains(&part.replace('.', "").as_str());
    let mut parts = without_remark(whole).split(',').map(str::trim).filter(|part| !part.is_empty());
    let opening = parts.next().unwrap_or_default();
    // In "LI, MA" the second part must be a name, or there would be only one.
    let may_have_degree = opening.contains(' ') || parts.clone().count() > 1;
    let (generation, given): (Vec<&str>, Vec<&str>) = parts
        .filter(|part| !(may_have_degree && is_in(DEGREES, part)))
        .partition(|part| is_in(GENERATIONS, part));
    let (first, last) = if given.is_empty() {
        let (first, last) = opening.rsplit_once(' ').unwrap_or((opening, ""));
        (first.trim().to_owned(), last)
    } else {
        (given.join(" "), opening)
    };
    (first, [&[last], &generation[..]].concat().join(" ").trim().to_owned())
}

/// Returns the first and the last name, taking from `whole` whichever of them is empty.
pub fn complete(whole: &str, first: &str, last: &str) -> (String, String) {
    let (found_first, found_last) = split(whole);
    let in_order = format!("{found_first} {found_last}");
    if !first.is_empty() {
        let rest = in_order.strip_prefix(&format!("{first} ")).unwrap_or_default();
        return (first.to_owned(), if last.is_empty() { rest } else { last }.to_owned());
    }
    match in_order.strip_suffix(&format!(" {last}")) {
        Some(rest) => (rest.to_owned(), last.to_owned()),
        None => (found_first, found_last),
    }
}

fn without_remark(whole: &str) -> &str {
    let whole = whole.trim();
    whole.strip_suffix(')').and_then(|open| open.rsplit_once(" (")).map_or(whole, |(name, _)| name)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn what_is_no_name_does_not_become_one() {
        for (whole, first, last) in [
            ("Ada Obi, Ph.D.", "Ada", "Obi"),
            ("Obi, Ada, PhD", "Ada", "Obi"),
            ("Martin King, Jr.", "Martin", "King Jr."),
            ("King, Jr., Martin", "Martin", "King Jr."),
            ("Ann Lee (she/her)", "Ann", "Lee"),
            ("LI, MA", "MA", "LI"),
            ("Lee,", "Lee", ""),
            ("李安", "李安", ""),
            ("(none)", "(none)", ""),
            (" , ", "", ""),
        ] {
            assert_eq!(split(whole), (first.into(), last.into()), "{whole}");
        }
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn both_orders_give_the_same(first in "[A-Z][a-zé]{3,6}( [A-Z][a-z]{3,6})?", last in "[A-Z][a-zñ-]{3,8}") {
            let both = (first.clone(), last.clone());
            for whole in [format!("{first} {last}"), format!("{last}, {first}"), format!("{last},{first} (Guest)")] {
                for (known_first, known_last) in [("", ""), (&*first, ""), ("", &*last), (&*first, &*last)] {
                    prop_assert_eq!(&complete(&whole, known_first, known_last), &both);
                }
            }
        }
    }
}
