//! The URL of a relayed request that actix would refuse in a request line, such as `/events?q=Zoë`.

use percent_encoding::{AsciiSet, CONTROLS, percent_decode, percent_encode, percent_encode_byte};

/// What nginx encodes in a path that it has rewritten.
const NOT_IN_A_PATH: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'#')
    .add(b'%')
    .add(b'<')
    .add(b'>')
    .add(b'?')
    .add(b'\\')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');

/// The URL that `proxy_pass` would have sent the app, from nginx's `$request_uri`, `$uri` and `?$args`
/// with tabs between them. The path is as the client spelt it, unless a rewrite has changed it.
pub fn rebuild(told: &[u8]) -> Option<String> {
    let parts: Vec<_> = told.split(|&byte| byte == b'\t').collect();
    let [sent, resolved, [b'?', query @ ..]] = parts[..] else {
        return None;
    };
    let sent_path = sent.split(|byte| b"?#".contains(byte)).next()?;
    let is_rewritten = merged(percent_decode(sent_path)) != merged(resolved.iter().copied());
    let path = match is_rewritten {
        true => percent_encode(resolved, NOT_IN_A_PATH).to_string(),
        false => sendable(sent_path, b" <>`"),
    };
    Some(match query {
        [] => path,
        _ => format!("{path}?{}", sendable(query, b" <>\"")),
    })
}

/// A path with each run of slashes made one, as in `$uri`.
fn merged(path: impl Iterator<Item = u8>) -> Vec<u8> {
    let mut path: Vec<u8> = path.collect();
    path.dedup_by(|a, b| [*a, *b] == *b"//");
    path
}

/// Encodes only what hyper would not send: the `refused` bytes, and those that are not UTF-8.
fn sendable(bytes: &[u8], refused: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for letter in chunk.valid().chars() {
            match u8::try_from(letter) {
                Ok(byte) if refused.contains(&byte) => text += percent_encode_byte(byte),
                _ => text.push(letter),
            }
        }
        text.extend(
            chunk
                .invalid()
                .iter()
                .map(|&byte| percent_encode_byte(byte)),
        );
    }
    text
}
