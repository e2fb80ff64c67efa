//! Splits pasted text into rows and cells. A CSV reader would not do: the separator may change from
//! line to line, and a mail program's quotes enclose only a part of a cell.

/// The most lines that one quoted cell is taken to span. Beyond that its quote is a stray one.
const TALLEST_CELL: usize = 20;

/// The names, or their beginnings, that a column of email addresses has in common languages.
const COLUMN_NAMES: [&str; 8] = [
    "email",
    "mail",
    "addres",
    "adres",
    "courriel",
    "correo",
    "indirizzo",
    "endere",
];

pub struct PastedRow {
    /// The number of the row's first line, from 1.
    pub number: usize,
    pub text: String,
    pub separator: char,
    /// The cells that are not empty.
    pub cells: Vec<String>,
}

impl PastedRow {
    pub fn names_columns(&self) -> bool {
        let text = self.text.to_lowercase();
        // A word with a dot is more likely an email address that has lost its @, as in `ada
        // mail.example`.
        let words = text.split(|c: char| !c.is_alphanumeric() && c != '.');
        let mut words = words.filter(|word| !word.trim_end_matches('.').contains('.'));
        words.any(|word| COLUMN_NAMES.iter().any(|name| word.starts_with(name)))
    }
}

/// Splits the text into rows, and leaves out the empty ones.
pub fn rows(text: &str) -> Vec<PastedRow> {
    let text: String = text
        .replace("\r\n", "\n")
        .chars()
        .filter_map(plain)
        .collect();
    let lines: Vec<_> = text.split('\n').collect();
    let (mut rows, mut start) = (Vec::new(), 0);
    while let Some(rest @ [_, ..]) = lines.get(start..) {
        let height = height_of_row(rest);
        let text = rest.get(..height).unwrap_or(rest).join(" ");
        rows.push(row(start + 1, text.trim()));
        start += height;
    }
    // Excel reads the separator from such a line.
    rows.retain(|row| !row.cells.is_empty() && !row.text.starts_with("sep="));
    rows
}

/// Drops what cannot be seen, and makes all spaces, line ends and apostrophes the usual ones.
fn plain(character: char) -> Option<char> {
    match character {
        '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}' => None,
        '\u{2060}'..='\u{2069}' | '\u{FEFF}' | '\u{1A}' => None,
        '\n' | '\r' | '\u{2028}' | '\u{2029}' => Some('\n'),
        '\t' => Some('\t'),
        '‘' | '’' => Some('\''),
        space if space.is_whitespace() => Some(' '),
        other => Some(other),
    }
}

/// The number of lines in the first row. A spreadsheet puts a cell with a line break in quotes.
fn height_of_row(lines: &[&str]) -> usize {
    let is_odd = |line: &&str| line.matches('"').count() % 2 == 1;
    let opens_cell = |line: &&str| {
        line.starts_with('"') || ["\t\"", ",\"", ";\""].iter().any(|it| line.contains(it))
    };
    match lines {
        [first, rest @ ..] if is_odd(first) && opens_cell(first) => {
            let closing = rest.iter().take(TALLEST_CELL).position(is_odd);
            closing.map_or(1, |index| index + 2)
        }
        _ => 1,
    }
}

fn row(number: usize, text: &str) -> PastedRow {
    let outside_quotes: String = text.split('"').step_by(2).collect();
    let separator = ['\t', ';', '|']
        .into_iter()
        .find(|it| outside_quotes.contains(*it));
    let separator = separator.unwrap_or(',');
    let mut is_quoted = false;
    let cells = text.split(|character| {
        is_quoted ^= character == '"';
        character == separator && !is_quoted
    });
    let cells = cells.filter(|cell| cell.contains(|c: char| c.is_alphanumeric() || c == '@'));
    PastedRow {
        number,
        text: text.to_owned(),
        separator,
        cells: cells.map(|cell| cell.trim().to_owned()).collect(),
    }
}
