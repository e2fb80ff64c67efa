//! A phone number, read from the many ways in which people write one.

/// The zero of each script's digits that a phone's keyboard may type: ASCII, Arabic, Persian,
/// Devanagari and full-width.
const ZEROS: [char; 5] = ['0', '\u{660}', '\u{6f0}', '\u{966}', '\u{ff10}'];

/// The digits of an international number (E.164), as Supabase stores them.
pub struct PhoneNumber(String);

impl PhoneNumber {
    /// `None` without a country code, since a guess at it would send texts to a stranger.
    pub fn parse(typed: &str) -> Option<Self> {
        let plain: String = typed.chars().filter_map(plain).collect();
        // In +44 (0)20, the zero is only for calls within the country.
        let plain = plain.replacen("(0)", "", 1).replace(['(', ')'], "");
        let number = plain.strip_prefix("tel:").unwrap_or(&plain);
        let digits = number.strip_prefix('+').or(number.strip_prefix("00"))?;
        let is_number = (7..=15).contains(&digits.len())
            && digits.bytes().all(|byte| byte.is_ascii_digit())
            && !digits.starts_with('0');
        is_number.then(|| Self(digits.into()))
    }

    pub fn digits(&self) -> &str {
        &self.0
    }
}

/// A character in its ASCII form, or `None` if it only groups the digits.
fn plain(typed: char) -> Option<char> {
    match typed {
        '-' | '.' | '/' | '\u{2010}'..='\u{2015}' | '\u{2212}' => None,
        // Address books put these invisible marks around a number that is copied.
        '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => None,
        '\u{ff0b}' => Some('+'),
        _ if typed.is_whitespace() => None,
        _ => {
            let digit = |zero| char::from_digit(u32::from(typed).checked_sub(zero)?, 10);
            let digit = ZEROS.into_iter().map(u32::from).find_map(digit);
            Some(digit.unwrap_or(typed))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_read_however_it_is_written() {
        for typed in [
            "+447700900123",
            " +44 7700 900-123 ",
            "0044 7700/900.123",
            "+44 (0) 7700 900123",
            "(+44) (7700) 900123",
            "tel:+44-7700-900123",
            "\u{202a}+44\u{a0}7700\u{2011}900123\u{202c}",
            "＋４４７７００９００１２３",
            "+٤٤٧٧٠٠٩٠٠١٢٣",
        ] {
            let number = PhoneNumber::parse(typed).map(|number| number.0);
            assert_eq!(number.as_deref(), Some("447700900123"), "{typed}");
        }
    }

    #[test]
    fn what_could_reach_another_phone_is_refused() {
        for typed in [
            "",
            "07700 900123",
            "(202) 555-0123",
            "+0 7700 900123",
            "+44 77",
            "+44 7700 900123 4567",
            "+44 7700 900123 x4",
            "+44 7700 +900123",
        ] {
            assert!(PhoneNumber::parse(typed).is_none(), "{typed}");
        }
    }
}
