//! Addresses as a mail program writes them: `Anna Lee <anna@uni.example>, bo@uni.example`.

/// Splits `Name <address>` into its two parts. Anything else is all address, and so is a text that
/// has another address where the name should be.
pub fn split_name(entry: &str) -> (&str, &str) {
    let parts = entry.strip_suffix('>').and_then(|rest| rest.rsplit_once('<'));
    let Some((name, address)) = parts else { return ("", without_mailto(entry)) };
    let address = without_mailto(address.trim());
    let unquoted = name.rsplit('"').next().unwrap_or(name);
    if unquoted.contains('@') && !unquoted.contains(address) {
        return ("", entry);
    }
    (name.trim().trim_matches(['"', '\'']), address)
}

fn without_mailto(word: &str) -> &str {
    word.strip_prefix("mailto:").unwrap_or(word)
}

/// Cuts one line into entries such as `Lee, Anna <anna@uni.example>`. Nothing is dropped but a label
/// such as "To:", so an entry need not be an address.
pub fn entries(line: &str) -> Vec<&str> {
    let line = without_label(line);
    let mut entries = Vec::new();
    let mut pieces = pieces(line).into_iter().peekable();
    let mut end = 0;
    while let Some(piece) = pieces.next() {
        let start = end;
        end += piece.len();
        // Outlook puts no quotation marks around "Lee, Anna".
        let may_be_family_name = piece.ends_with(',')
            && !piece.trim_matches(is_gap).is_empty()
            && !piece.contains(['@', '<']);
        let has_name = |next: &&str| !split_name(next.trim()).0.is_empty();
        if may_be_family_name && let Some(rest) = pieces.next_if(has_name) {
            end += rest.len();
        }

        let entry = line[start..end].trim_matches(is_gap);
        if entry.split_whitespace().all(|word| word.contains('@')) && split_name(entry).0.is_empty()
        {
            entries.extend(entry.split_whitespace());
        } else {
            entries.push(entry);
        }
    }
    entries
}

fn without_label(line: &str) -> &str {
    let is_label = |word: &str| ["to", "cc", "bcc"].contains(&word.trim().to_lowercase().as_str());
    line.split_once(':').filter(|(word, _)| is_label(word)).map_or(line, |(_, rest)| rest)
}

fn is_separator(c: char) -> bool {
    matches!(c, ',' | ';' | '\t' | '，' | '；' | '、')
}

fn is_gap(c: char) -> bool {
    c.is_whitespace() || is_separator(c)
}

/// Cuts the line after each separator and each `>` that is outside quotation marks.
fn pieces(line: &str) -> Vec<&str> {
    // One that is never closed must not hide the rest of the line.
    let are_quotes_paired = line.matches('"').count().is_multiple_of(2);
    let mut is_quoted = false;
    let ends_piece = |c: char| {
        is_quoted ^= c == '"' && are_quotes_paired;
        !is_quoted && (is_separator(c) || c == '>')
    };
    line.split_inclusive(ends_piece).collect()
}
