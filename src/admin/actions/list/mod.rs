//! Reads the email addresses in a list that was pasted from a spreadsheet or a mail program.
//!
//! A wrong guess would invite a stranger or leave someone out, so a line that can be read in two ways
//! is named instead.

mod address;
mod rows;
#[cfg(test)]
mod tests;

use std::{cmp::Reverse, collections::HashSet};

use address::{FoundAddress, addresses_in};
use rows::{PastedRow, rows};

use crate::domain::email::Email;

pub const MOST_ADDRESSES: usize = 5000;
/// How much of a bad line is shown, so that a file of another kind does not flood the report.
const SHOWN_CHARACTERS: usize = 120;

#[derive(Debug)]
pub struct AddressList {
    /// The addresses in the order given, without duplicates.
    pub emails: Vec<Email>,
    pub repeats: usize,
    /// The number of the line that names the columns. It and those above it are left out.
    pub heading: Option<usize>,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum BadList {
    #[error("The list has no email address.")]
    Empty,
    #[error(
        "The list has {0} email addresses, and the limit is {MOST_ADDRESSES}. Send it in parts."
    )]
    TooLong(usize),
    #[error("This is no text. Copy the cells out of the spreadsheet, or save it as CSV.")]
    NotText,
    #[error("Nothing was sent. Correct or remove these lines:")]
    Lines(Vec<BadLine>),
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("Line {number} {fault}: {text}")]
pub struct BadLine {
    number: usize,
    fault: LineFault,
    text: String,
}

#[derive(Debug, PartialEq, thiserror::Error)]
enum LineFault {
    #[error("has no email address")]
    NoAddress,
    #[error("has a malformed email address")]
    Malformed,
    #[error(
        "has an email address with an accent or a special character, which Supabase does not take"
    )]
    NotAscii,
    #[error("may have a space in its email address; put a comma after a name")]
    Space,
    #[error("has several email addresses among other text; give only those that are to be invited")]
    Several,
    #[error("has an email address outside the domains that may sign in here")]
    OtherDomain,
}

impl AddressList {
    /// `admits` says whether the owner of an email address could sign in.
    pub fn read(text: &str, admits: impl Fn(&Email) -> bool) -> Result<Self, BadList> {
        if text.contains('\0') {
            return Err(BadList::NotText);
        }
        let rows = rows(text);
        let above_addresses = rows.iter().take_while(|row| !row.text.contains('@'));
        let candidates = above_addresses.filter(|row| row.names_columns());
        // A title may speak of mail too, but has fewer cells.
        let heading = candidates.min_by_key(|row| Reverse(row.cells.len()));
        let is_data = |row: &&PastedRow| {
            heading.is_none_or(|heading| row.number > heading.number && row.text != heading.text)
        };
        let has_columns = heading.is_some_and(|heading| heading.cells.len() > 1);

        let (mut emails, mut bad_lines) = (Vec::new(), Vec::new());
        for row in rows.iter().filter(is_data) {
            match emails_in(row, has_columns) {
                Ok(found) if found.iter().all(&admits) => emails.extend(found),
                outcome => bad_lines.push(BadLine {
                    number: row.number,
                    fault: outcome.err().unwrap_or(LineFault::OtherDomain),
                    text: row.text.chars().take(SHOWN_CHARACTERS).collect(),
                }),
            }
        }
        let given = emails.len();
        let emails = distinct(emails);
        match emails.len() {
            _ if !bad_lines.is_empty() => Err(BadList::Lines(bad_lines)),
            0 => Err(BadList::Empty),
            count if count > MOST_ADDRESSES => Err(BadList::TooLong(count)),
            count => Ok(Self {
                emails,
                repeats: given - count,
                heading: heading.map(|heading| heading.number),
            }),
        }
    }
}

fn distinct(mut emails: Vec<Email>) -> Vec<Email> {
    let mut seen = HashSet::new();
    emails.retain(|email| seen.insert(email.as_str().to_owned()));
    emails
}

fn emails_in(row: &PastedRow, has_columns: bool) -> Result<Vec<Email>, LineFault> {
    let (with, without): (Vec<_>, Vec<_>) = row.cells.iter().partition(|cell| cell.contains('@'));
    let mut found = Vec::<FoundAddress>::new();
    for cell in with {
        found.extend(addresses_in(cell)?);
    }
    // Some mail programs write `Last, First <address>, …` without quotes.
    let commas_are_in_names = row.separator == ',' && found.iter().all(|it| it.is_bracketed);
    let has_remark = found.iter().any(|it| it.is_aside) && !found.iter().all(|it| it.is_aside);
    let emails = distinct(found.into_iter().map(|it| it.email).collect());
    match emails.as_slice() {
        [] => Err(LineFault::NoAddress),
        [email] if without.iter().any(|cell| has_lost_its_at(cell, email)) => {
            Err(LineFault::Malformed)
        }
        // For example, a row may have a pupil's address and a parent's.
        [_, _, ..] if has_columns || has_remark || !(without.is_empty() || commas_are_in_names) => {
            Err(LineFault::Several)
        }
        _ => Ok(emails),
    }
}

/// Whether the cell looks like an address without its `@`, such as `bob.example.com` beside
/// `ada@example.com`.
fn has_lost_its_at(cell: &str, neighbour: &Email) -> bool {
    let cell = cell.to_lowercase();
    let start = cell.strip_suffix(neighbour.domain()).unwrap_or_default();
    !matches!(start, "" | "www.") && !start.contains('/')
}
