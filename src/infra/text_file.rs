//! Turns the bytes of a file that a person has saved into text.

use std::borrow::Cow;

/// Reads UTF-8, or UTF-16 with a byte-order mark. Undecodable bytes become U+FFFD.
pub fn decode_verbatim(bytes: &[u8]) -> Cow<'_, str> {
    encoding_rs::UTF_8.decode(bytes).0
}

/// Decodes the bytes, ends every line with `\n`, and drops the invisible U+FEFF that joined files
/// have in the middle.
pub fn decode(bytes: &[u8]) -> String {
    let text = decode_verbatim(bytes).replace('\u{FEFF}', "");
    text.replace("\r\n", "\n").replace('\r', "\n")
}
