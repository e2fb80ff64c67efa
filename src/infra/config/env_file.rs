//! Reads a `.env` file as editors save it.
//!
//! Values are literal. The usual crates expand `$NAME` and cut at `#`, which silently changes a
//! secret, so where dialects disagree about a line this reader refuses it and says what to write.

use super::names;
use crate::infra::text_file;

/// A line that sets one of Vestibule's settings.
#[derive(Debug, PartialEq)]
pub struct EnvLine<'a> {
    pub line: usize,
    pub name: &'a str,
    pub value: Result<&'a str, &'static str>,
}

/// Refuses a file that would lose settings unnoticed: one that is partly UTF-8 and partly UTF-16, or
/// UTF-16 without a byte-order mark.
pub fn text(bytes: &[u8]) -> Result<String, &'static str> {
    let text = text_file::decode(bytes);
    // UTF-16 that was read as UTF-8 leaves NULs. In the opposite case a name is missing from the text.
    let is_name = |run: &[u8]| run.iter().all(|&it| it.is_ascii_uppercase() || it == b'_');
    let has_utf8_name = bytes.windows("VESTIBULE_".len()).any(is_name);
    if text.contains('\0') || (bytes.contains(&0) && has_utf8_name) {
        return Err(
            "part of it is UTF-16, as PowerShell's >> writes, or all of it without a byte-order mark; save it all as UTF-8",
        );
    }
    Ok(text)
}

pub fn assignments(text: &str) -> impl Iterator<Item = EnvLine<'_>> {
    text.lines().zip(1..).filter_map(|(text, line)| {
        let text = text.trim();
        let exported = text
            .strip_prefix("export")
            .filter(|rest| rest.starts_with(char::is_whitespace));
        let text = exported.unwrap_or(text).trim_start();
        let name_ends = text
            .find(|c: char| !c.is_ascii_alphanumeric() && c != '_')
            .unwrap_or(text.len());
        let (name, rest) = text.split_at(name_ends);
        names::is_ours(name).then(|| EnvLine {
            line,
            name,
            value: value(rest, names::is_secret(name)),
        })
    })
}

fn value(after_name: &str, secret: bool) -> Result<&str, &'static str> {
    let written = after_name
        .trim_start()
        .strip_prefix('=')
        .ok_or("write it as NAME=value")?;
    let text = written.trim_start();
    let value = if let Some(rest) = text.strip_prefix('\'') {
        quoted(rest, '\'')?
    } else if let Some(rest) = text.strip_prefix('"') {
        let value = unexpanded(quoted(rest, '"')?)?;
        if value.contains('\\') {
            return Err("a backslash in double quotes is ambiguous; use single quotes");
        }
        value
    } else {
        unexpanded(bare(written, secret)?)?
    };
    if value.contains('\u{FFFD}') {
        return Err("the value is not valid text; save the file as UTF-8");
    }
    Ok(value)
}

fn quoted(after_quote: &str, quote: char) -> Result<&str, &'static str> {
    let (value, rest) = after_quote
        .split_once(quote)
        .ok_or("the closing quote is missing")?;
    if rest.is_empty() || rest.trim_start().starts_with('#') {
        Ok(value)
    } else {
        Err("text follows the closing quote")
    }
}

fn bare(text: &str, secret: bool) -> Result<&str, &'static str> {
    if text
        .trim_start()
        .starts_with(['“', '”', '„', '‘', '’', '`'])
    {
        return Err("use plain quotes, ' or \", around the value");
    }
    let comment = text.match_indices('#').find_map(|(at, _)| {
        text.get(..at)
            .filter(|before| before.ends_with(char::is_whitespace))
    });
    match comment {
        Some(before) if secret && !before.trim().is_empty() => Err(
            "' #' could start a comment or be part of the secret; put the value in single quotes",
        ),
        Some(before) => Ok(before.trim()),
        None => Ok(text.trim()),
    }
}

fn unexpanded(value: &str) -> Result<&str, &'static str> {
    if value.contains("${") {
        return Err(
            "${…} is not expanded; write the value out, in single quotes if it is meant literally",
        );
    }
    Ok(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8]) -> Vec<Result<String, &'static str>> {
        assignments(&text(bytes).unwrap())
            .map(|found| found.value.map(String::from))
            .collect()
    }

    #[test]
    fn every_ordinary_way_to_write_a_secret_gives_the_same_secret() {
        for line in [
            "VESTIBULE_SECRET=a$b#c",
            "\u{FEFF}VESTIBULE_SECRET=a$b#c\r\n",
            "# a comment\rVESTIBULE_SECRET=a$b#c\r",
            "  export VESTIBULE_SECRET = a$b#c  \n",
            "VESTIBULE_SECRET='a$b#c' # a comment",
            "OTHER=\"unclosed\nVESTIBULE_SECRET=\"a$b#c\"",
        ] {
            let marked = format!("\u{FEFF}{line}");
            let little: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [line.as_bytes(), &little, &big] {
                assert_eq!(read(bytes), [Ok("a$b#c".to_owned())], "{line:?}");
            }
        }
    }

    #[test]
    fn utf16_without_a_byte_order_mark_is_refused() {
        for unit in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes: Vec<_> = "VESTIBULE_SECRET=a".encode_utf16().flat_map(unit).collect();
            assert!(text(&bytes).unwrap_err().contains("save it all as UTF-8"));
        }
    }

    #[test]
    fn a_secret_that_could_be_read_in_two_ways_is_refused() {
        for rest in [
            "=a #b",
            "=${A}",
            "=\"a\\nb\"",
            "='a",
            "='a'b'",
            "=“a”",
            ": a",
        ] {
            assert!(
                matches!(
                    read(format!("VESTIBULE_SECRET{rest}").as_bytes())[..],
                    [Err(_)]
                ),
                "{rest}"
            );
        }
        assert!(matches!(read(b"VESTIBULE_SECRET=caf\xE9")[..], [Err(_)]));
    }

    #[test]
    fn a_comment_may_follow_a_plain_setting_in_any_encoding() {
        assert_eq!(
            read(b"VESTIBULE_WORKERS=2 # f\xFCr den Test"),
            [Ok("2".to_owned())]
        );
    }
}
