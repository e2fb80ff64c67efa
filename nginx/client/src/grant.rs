//! An admission, as the module keeps it.

use std::{cell::Cell, time::Duration};

use vestibule_common::{
    channel::{Admission, BadMessage},
    headers::IDENTITY,
};

use crate::Time;

/// The identity headers, and then the user name and the ticket.
const FIELDS: usize = IDENTITY.len() + 2;

/// It has no `Debug`, since it may hold an access token.
pub struct Grant {
    /// The fields share one buffer, so that a request fetches little from memory.
    bytes: Box<[u8]>,
    ends: [u32; FIELDS],
    pub removes_authorization: bool,
    pub(crate) activity_lag: Duration,
    /// When the service last heard of the user's activity through this grant.
    pub(crate) reported_at: Cell<Time>,
    /// The latest activity that it has yet to hear of.
    pub(crate) used_at: Cell<Option<Time>>,
}

impl Grant {
    pub(crate) fn new(admission: &Admission, asked_at: Time) -> Result<Self, BadMessage> {
        let headers = &admission.headers;
        // A line break would add a header to the app's request.
        if (headers.iter()).any(|(_, value)| value.iter().any(u8::is_ascii_control)) {
            return Err(BadMessage);
        }
        let value = |name: &str| {
            let header = headers
                .iter()
                .find(|(sent, _)| sent.eq_ignore_ascii_case(name));
            header.map_or(&[][..], |(_, value)| value)
        };
        let username = [value("x-vestibule-username"), value("x-user-email")];
        let username = username.into_iter().find(|name| !name.is_empty());
        let fields = (IDENTITY.iter().map(|header| value(header.name)))
            .chain([username.unwrap_or_default(), admission.ticket]);
        let (mut bytes, mut ends) = (Vec::new(), [0; FIELDS]);
        for (field, end) in fields.zip(&mut ends) {
            bytes.extend_from_slice(field);
            *end = bytes.len() as u32;
        }
        Ok(Self {
            bytes: bytes.as_slice().into(),
            ends,
            removes_authorization: admission.remove_authorization,
            activity_lag: admission.activity_lag,
            reported_at: Cell::new(asked_at),
            used_at: Cell::new(None),
        })
    }

    /// The value of each header in [`IDENTITY`]. It is empty where the app gets none.
    pub fn identity(&self) -> impl Iterator<Item = &[u8]> {
        (0..IDENTITY.len()).map(|index| self.field(index))
    }

    pub fn username(&self) -> &[u8] {
        self.field(FIELDS - 2)
    }

    /// Empty for a visitor without an identity.
    pub(crate) fn ticket(&self) -> &[u8] {
        self.field(FIELDS - 1)
    }

    pub(crate) fn size(&self) -> usize {
        size_of::<Self>() + self.bytes.len()
    }

    fn field(&self, index: usize) -> &[u8] {
        let end =
            |index: Option<usize>| *index.and_then(|it| self.ends.get(it)).unwrap_or(&0) as usize;
        let range = end(index.checked_sub(1))..end(Some(index));
        self.bytes.get(range).unwrap_or_default()
    }
}
