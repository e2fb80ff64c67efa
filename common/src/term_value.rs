//! How a role, a group or a tenant is spelt in a term or a setting: percent-encoded.

use std::borrow::Cow;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

const ENCODED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'_').remove(b'-');

/// Whether it is a name that needs no encoding anywhere, such as a quota's.
pub fn is_plain(name: &str) -> bool {
    !name.is_empty() && name.bytes().all(is_plain_byte)
}

fn is_plain_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"._-".contains(&byte)
}

/// Whether it is well formed. Most punctuation must be encoded, so that a mistyped separator, as in
/// `write=editor;role=admin`, is refused and does not swallow a term.
pub fn is_valid(value: &str) -> bool {
    let may_stand = |byte: u8| is_plain_byte(byte) || b"% :@".contains(&byte) || !byte.is_ascii();
    let is_escape = |rest: &str| {
        let digits = rest.as_bytes().first_chunk::<2>();
        digits.is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit))
    };
    !value.is_empty()
        && value.trim() == value
        && value.bytes().all(may_stand)
        && value.split('%').skip(1).all(is_escape)
        && percent_decode_str(value).decode_utf8().is_ok()
}

pub fn decode(value: &str) -> Cow<'_, str> {
    percent_decode_str(value).decode_utf8_lossy()
}

pub fn encode(text: &str) -> Cow<'_, str> {
    utf8_percent_encode(text, ENCODED).into()
}

/// The texts in `a|b`. It is split first, so that an encoded `|` stays inside its text.
pub fn alternatives(values: &str) -> impl Iterator<Item = Cow<'_, str>> {
    values.split('|').map(decode)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn any_text_is_one_value_of_one_term(text in "(.|[,|%=]|mfa|%2C){1,8}") {
            let value = encode(&text);
            prop_assert!(is_valid(&value) && !value.contains([',', '|', '=']));
            prop_assert_eq!(alternatives(&value).collect::<Vec<_>>(), [text.as_str()]);
        }
    }

    #[test]
    fn a_mistyped_separator_or_escape_is_no_value() {
        for bad in [
            "", "a;mfa", "a&mfa", "a/mfa", "a+mfa", "a?mfa", "a=b", " a", "a ", "a%", "a%2",
            "a%zz", "%FF", "$role", "a\n",
        ] {
            assert!(!is_valid(bad), "{bad}");
        }
    }
}
