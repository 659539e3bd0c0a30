//! Finds the first and the last name in a name that comes in one piece.

/// These are compared with their case, since Ma and Ba are names.
const DEGREES: &[&str] =
    &["PhD", "DPhil", "MD", "MSc", "BSc", "MA", "BA", "MBA", "MEng", "BEng", "CSc", "DiS", "Esq"];

const GENERATIONS: &[&str] = &["Jr", "Sr", "II", "III", "IV"];

/// Returns the first and the last name in "Ann Lee" or "Lee, Ann". A degree after a comma, or a
/// closing "(Student)", is left out.
pub fn split(whole: &str) -> (String, String) {
    let mut parts = without_remark(whole).split(',').map(str::trim).filter(|part| !part.is_empty());
    let opening = parts.next().unwrap_or_default();
    let (opening, suffix) = without_suffix(opening);
    let parts = suffix.into_iter().chain(parts);

    // In "LI, MA" the second part must be a name, or there would be only one.
    let may_have_degree = opening.contains(' ') || parts.clone().count() > 1;
    let is_degree = |part: &str| may_have_degree && is_in(DEGREES, part);
    let (generations, given_names): (Vec<&str>, Vec<&str>) =
        parts.filter(|part| !is_degree(part)).partition(|part| is_in(GENERATIONS, part));

    let (first, family_name) = if given_names.is_empty() {
        let (first, family_name) = opening.rsplit_once(' ').unwrap_or((opening, ""));
        (first.trim().to_owned(), family_name)
    } else {
        (given_names.join(" "), opening)
    };

    let last = format!("{family_name} {}", generations.join(" "));
    (first, last.trim().to_owned())
}

/// Takes a degree or a generation off "Ada Obi PhD". In capitals, the last word may be a family name.
fn without_suffix(name: &str) -> (&str, Option<&str>) {
    let is_suffix = |word: &str| {
        is_in(GENERATIONS, word) || (is_in(DEGREES, word) && word.contains(char::is_lowercase))
    };
    match name.rsplit_once(' ') {
        Some((rest, word)) if rest.contains(' ') && is_suffix(word) => (rest, Some(word)),
        _ => (name, None),
    }
}

/// Returns whether the list has this part of a name. Dots do not count, as in "Ph.D.".
fn is_in(list: &[&str], part: &str) -> bool {
    list.contains(&part.replace('.', "").as_str())
}

/// Returns the first and the last name, taking from `whole` whichever of them is empty.
pub fn complete(whole: &str, first: &str, last: &str) -> (String, String) {
    let (found_first, found_last) = split(whole);
    let in_order = format!("{found_first} {found_last}");

    if !first.is_empty() {
        let rest = in_order.strip_prefix(&format!("{first} ")).unwrap_or_default();
        let last = if last.is_empty() { rest } else { last };
        return (first.to_owned(), last.to_owned());
    }

    match in_order.strip_suffix(&format!(" {last}")) {
        Some(rest) => (rest.to_owned(), last.to_owned()),
        None => (found_first, found_last),
    }
}

/// Cuts off a closing remark in brackets, such as "(she/her)".
fn without_remark(whole: &str) -> &str {
    let whole = whole.trim();
    if let Some(unclosed) = whole.strip_suffix(')')
        && let Some((name, _remark)) = unclosed.rsplit_once(" (")
    {
        return name;
    }
    whole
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
            ("Ada Obi PhD", "Ada", "Obi"),
            ("Martin King Jr.", "Martin", "King Jr."),
            ("Li Wei MA", "Li Wei", "MA"),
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
