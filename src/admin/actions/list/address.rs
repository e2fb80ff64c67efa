//! Finds the email addresses in one cell.

use super::LineFault;
use crate::domain::email::Email;

/// The characters that end a phrase. A space ends only a word.
const PUNCTUATION: [char; 16] = [
    '\t', ',', ';', ':', '|', '"', '<', '>', '(', ')', '[', ']', '“', '”', '«', '»',
];

pub struct FoundAddress {
    pub email: Email,
    /// Whether the address was written as in `Name <address>`.
    pub is_bracketed: bool,
    /// Whether the address was written in parentheses.
    pub is_aside: bool,
}

pub fn addresses_in(cell: &str) -> Result<Vec<FoundAddress>, LineFault> {
    let mut found = Vec::new();
    let mut rest = cell;
    for phrase in cell.split_inclusive(PUNCTUATION) {
        rest = rest.get(phrase.len()..).unwrap_or_default();
        // A quoted display name may look like an address, as in `"old@example.com" <new@example.com>`.
        let is_a_name = phrase.contains('@')
            && phrase.ends_with('"')
            && rest.trim_start_matches([' ', '"']).starts_with('<');
        if is_a_name && rest.contains('@') {
            continue;
        }
        let text = phrase.trim_end_matches(PUNCTUATION);
        // Two spaces set columns apart.
        for column in text.split("  ") {
            found.extend(in_words(column)?.into_iter().map(|email| FoundAddress {
                email,
                is_bracketed: phrase.ends_with('>'),
                is_aside: phrase.ends_with(')'),
            }));
        }
    }
    Ok(found)
}

fn in_words(text: &str) -> Result<Vec<Email>, LineFault> {
    let words: Vec<_> = text.split_whitespace().collect();
    let runs = words.split_inclusive(|word| word.contains('@'));
    let addresses = runs.filter_map(|run| match run {
        [.., last] if !last.contains('@') => None,
        // A whole name or a list's number may come first. One word may be the start of the address.
        [word, last] if word.contains(char::is_alphabetic) => {
            Some(address(last).and(Err(LineFault::Space)))
        }
        _ => run.last().map(|last| address(last)),
    });
    addresses.collect()
}

fn address(word: &str) -> Result<Email, LineFault> {
    let word = word.trim_start_matches(['\'', '•']);
    let word = word.trim_end_matches(['\'', '.']);
    let (name, domain) = word.split_once('@').ok_or(LineFault::Malformed)?;
    // A mailto: link may go on with a subject.
    let domain = domain.split_once('?').map_or(domain, |(domain, _)| domain);
    if !(name.is_ascii() && domain.is_ascii()) {
        return Err(LineFault::NotAscii);
    }
    let is_dotted = |text: &str, others: &str| {
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || others.contains(c);
        let mut parts = text.split('.');
        parts.all(|part| !part.is_empty() && part.chars().all(is_allowed))
    };
    // The standard allows more in a name, but in a pasted list that is a link or a formula.
    let is_sound = is_dotted(name, "_-+'&")
        && !name.starts_with('-')
        && is_dotted(domain, "-")
        && domain.contains('.');
    let email = Email::parse(&format!("{name}@{domain}")).filter(|_| is_sound);
    email.ok_or(LineFault::Malformed)
}
