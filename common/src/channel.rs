//! The messages between the nginx module and the service.
//!
//! Each nginx worker has one connection to one instance. It begins as an HTTP upgrade, and then
//! carries messages in both directions, each as four bytes of length and its postcard encoding.
//! Messages arrive in order, so a heartbeat vouches for all that was not revoked before it.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::{ending::Ending, request::RequestHeaders};

pub const PATH: &str = "/module";
/// The value of `Upgrade`. Any change to the messages needs a new number.
pub const PROTOCOL: &str = "vestibule/1";
/// Far above nginx's default limit on a request's headers, which is 32 kB.
pub const LONGEST_MESSAGE: usize = 1 << 20;

/// The module's number for a question or a watch.
pub type Id = u64;
/// The beginning of a session's key. Two sessions that share one only cost each other a question.
pub type SessionTag = u64;

#[derive(Serialize, Deserialize)]
#[expect(clippy::large_enum_variant, reason = "a message is never stored")]
pub enum ToService<'a> {
    Ask(Id, #[serde(borrow)] Question<'a>),
    /// Asks for a heartbeat, and counts the requests that the cache has admitted since the last.
    Ping {
        cache_hits: u64,
    },
    /// The ticket's user was active without a question.
    Used {
        ticket: &'a [u8],
        ago: Duration,
    },
    /// Asks for the [`Standing`] of an open connection, now and whenever it changes.
    Watch {
        id: Id,
        ticket: &'a [u8],
        /// Whether its client reconnects by itself, so that routine endings apply.
        reconnects: bool,
    },
    Unwatch(Id),
}

#[derive(Serialize, Deserialize)]
pub enum ToModule<'a> {
    /// The first message.
    Greeting(SiteFacts),
    Answer(Id, #[serde(borrow)] Answer<'a>),
    /// No answer to an earlier question holds for this session any longer. `None` stands for all.
    Revoked(Option<SessionTag>),
    /// For this long from its ping, cached answers may be believed.
    Heartbeat(Duration),
    Standing(Id, Standing),
}

/// The settings that the module needs, so that nobody has to repeat them in nginx.
#[derive(Debug, Serialize, Deserialize)]
pub struct SiteFacts {
    pub prefix: String,
    pub login_host: String,
    /// Whether any of the site's URLs has a port.
    pub has_ports: bool,
    pub is_https: bool,
}

/// A visitor's request, and what nginx's configuration says about its location.
#[derive(Default, Serialize, Deserialize)]
pub struct Question<'a> {
    /// Separated by commas.
    pub terms: &'a str,
    pub request_id: &'a [u8],
    pub method: &'a [u8],
    pub uri: &'a [u8],
    pub authority: &'a [u8],
    #[serde(borrow)]
    pub headers: RequestHeaders<'a>,
    pub server_names: &'a [u8],
    pub has_pages: bool,
    pub port: Option<u16>,
    pub resource_id: &'a [u8],
    pub receipts: &'a [u8],
}

#[derive(Serialize, Deserialize)]
pub enum Answer<'a> {
    Admit(#[serde(borrow)] Admission<'a>),
    Refuse(Rejection),
}

#[derive(Default, Serialize, Deserialize)]
pub struct Admission<'a> {
    /// The identity headers, with names in lower case.
    #[serde(borrow)]
    pub headers: Vec<(&'a str, &'a [u8])>,
    pub remove_authorization: bool,
    /// Shows a later check of the same request that a quota has counted it.
    pub receipt: &'a [u8],
    /// Names the caller's session or JWT to any instance. Empty for a visitor without an identity.
    pub ticket: &'a [u8],
    /// For how long the module may hold back news of the user's activity.
    pub activity_lag: Duration,
    pub reuse: Option<Reuse>,
}

/// The answer holds for other requests with the same cache key.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Reuse {
    pub session: SessionTag,
    /// From the time of the question.
    pub lasts: Duration,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Rejection {
    Redirect(String),
    /// A 401, with this `WWW-Authenticate`.
    Challenge(Option<String>),
    /// The service has a page for this. `denial` is the value of `X-Vestibule-Denial` that fetches it.
    Page {
        denial: String,
        /// Set where a quota is used up.
        retry_after: Option<u64>,
    },
    /// The request's headers do not fit into a message.
    TooLarge,
    Misconfigured,
    Unavailable,
}

/// Whether an open connection may go on.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Standing {
    Confirmed,
    InDoubt,
    Ends(Ending),
}

/// Bytes that are no message. Nothing more on that connection can be believed.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("a message is malformed or too long")]
pub struct BadMessage;

pub fn encode(message: &impl Serialize) -> Result<Vec<u8>, BadMessage> {
    let mut bytes = Vec::with_capacity(512);
    bytes.extend([0; 4]);
    postcard::to_io(message, &mut bytes).map_err(|_| BadMessage)?;
    match bytes.split_first_chunk_mut() {
        Some((length, body)) if body.len() <= LONGEST_MESSAGE => {
            *length = (body.len() as u32).to_be_bytes();
            Ok(bytes)
        }
        _ => Err(BadMessage),
    }
}

/// Takes the first message's body off `input`, if all of it has arrived.
pub fn take_body<'a>(input: &mut &'a [u8]) -> Result<Option<&'a [u8]>, BadMessage> {
    let Some((length, rest)) = input.split_first_chunk() else {
        return Ok(None);
    };
    let length = u32::from_be_bytes(*length) as usize;
    if length > LONGEST_MESSAGE {
        return Err(BadMessage);
    }
    Ok(rest.split_at_checked(length).map(|(body, rest)| {
        *input = rest;
        body
    }))
}

pub fn decode<'a, T: Deserialize<'a>>(body: &'a [u8]) -> Result<T, BadMessage> {
    match postcard::take_from_bytes(body) {
        Ok((message, [])) => Ok(message),
        _ => Err(BadMessage),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_is_taken_only_when_it_is_whole() {
        let bytes = encode(&ToModule::Revoked(Some(7))).unwrap();
        for end in 0..bytes.len() {
            assert_eq!(take_body(&mut &bytes[..end]), Ok(None));
        }
        let mut input = &bytes[..];
        let body = take_body(&mut input).unwrap().unwrap();
        assert!(matches!(decode(body), Ok(ToModule::Revoked(Some(7)))) && input.is_empty());
    }

    #[test]
    fn a_message_that_is_too_long_is_neither_sent_nor_awaited() {
        let (ticket, ago) = (&vec![0; LONGEST_MESSAGE][..], Duration::ZERO);
        assert_eq!(encode(&ToService::Used { ticket, ago }), Err(BadMessage));
        assert_eq!(take_body(&mut &b"HTTP/1.1"[..]), Err(BadMessage));
    }

    /// If this fails, old modules misread the service: give `PROTOCOL` a new number.
    #[test]
    fn the_encoding_is_that_of_the_protocols_number() {
        let mut question = Question {
            terms: "mfa",
            method: b"GET",
            port: Some(80),
            ..Question::default()
        };
        question.headers.add("cookie", b"a");
        let admission = Admission {
            ticket: b"t",
            ..Admission::default()
        };
        let bytes = [
            encode(&ToService::Ask(1, question)),
            encode(&ToModule::Answer(1, Answer::Admit(admission))),
            encode(&ToModule::Standing(1, Standing::Ends(Ending::Outage))),
        ];
        let bytes = bytes.map(|it| {
            it.unwrap()[4..]
                .escape_ascii()
                .to_string()
                .replace("\\x0", "")
        });
        assert_eq!(
            (PROTOCOL, bytes.join(" ").as_str()),
            (
                "vestibule/1",
                "013mfa03GET0011a0000000000001P00 1100001t000 4122"
            )
        );
    }
}
