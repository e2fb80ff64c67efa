//! CSV output that is safe from formula injection.

use std::io;

use csv::{QuoteStyle, Terminator, WriterBuilder};

/// Without a byte-order mark, Excel reads UTF-8 in the system's legacy encoding.
pub const BYTE_ORDER_MARK: &str = "\u{FEFF}";

pub fn lines<const N: usize>(rows: impl IntoIterator<Item = [String; N]>) -> io::Result<Vec<u8>> {
    let mut writer = WriterBuilder::new()
        .quote_style(QuoteStyle::Always)
        .terminator(Terminator::CRLF)
        .from_writer(Vec::new());
    for row in rows {
        writer.write_record(row.map(|text| without_formulas(&text)))?;
    }
    writer.into_inner().map_err(csv::IntoInnerError::into_error)
}

/// Puts an apostrophe before each sign that could begin a formula.
///
/// That is not only at the start. Where lists are separated by semicolons, Excel overlooks our quotes,
/// and begins a cell after each semicolon and line break.
fn without_formulas(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    let mut may_begin_cell = true;
    for c in text.chars() {
        if may_begin_cell && "=+-@＝＋－＠".contains(c) {
            safe.push('\'');
        }
        safe.push(c);
        let may_be_dropped = c == '"' || c.is_whitespace() || c.is_control();
        may_begin_cell = ";\t\r\n".contains(c) || (may_begin_cell && may_be_dropped);
    }
    safe
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_cell_begins_with_a_formula() {
        for (text, safe) in [
            ("=1+1", "'=1+1"),
            ("+ada@example.com", "'+ada@example.com"),
            ("-1", "'-1"),
            ("@SUM(A1)", "'@SUM(A1)"),
            ("＝1", "'＝1"),
            (" \t=1", " \t'=1"),
            ("a;=1;\"\"+2\n@3", "a;'=1;\"\"'+2\n'@3"),
        ] {
            assert_eq!(without_formulas(text), safe);
        }
        for text in [
            "",
            "a-b+c@example.com",
            "Mozilla/5.0 (X11; Linux) a=b",
            "Zoë, \"Z\"",
        ] {
            assert_eq!(without_formulas(text), text);
        }
    }
}
