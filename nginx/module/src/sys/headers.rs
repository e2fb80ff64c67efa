//! A request's headers.
//!
//! The proxy module sends even a header that is marked as deleted, and nginx holds pointers into the
//! list. So a change makes a new list, and leaves the old one as it is.

use std::{iter, mem, ptr, slice};

use ngx::ffi::*;

use super::{Pooled, Request, Result, allocated, from_ngx, to_ngx};

pub struct HeaderName {
    name: &'static str,
    lower_case: Box<[u8]>,
    /// By this nginx finds a `proxy_set_header` line that replaces the header.
    hash: ngx_uint_t,
}

impl HeaderName {
    pub fn new(name: &'static str) -> Self {
        let mut lower_case: Box<[u8]> = name.to_ascii_lowercase().into_bytes().into();
        // SAFETY: It reads that many bytes.
        let hash = unsafe { ngx_hash_key(lower_case.as_mut_ptr(), lower_case.len()) };
        Self {
            name,
            lower_case,
            hash,
        }
    }
}

/// # Safety
///
/// The list must hold headers, and keep its length for `'a`.
pub(super) unsafe fn elements<'a>(
    list: &'a ngx_list_t,
) -> impl Iterator<Item = *mut ngx_table_elt_t> + 'a {
    // SAFETY: The caller vouches for the list, each of whose parts has `nelts` elements.
    let parts = iter::successors(Some(&list.part), |part| unsafe { part.next.as_ref() });
    parts.flat_map(|part| {
        (0..part.nelts).map(|index| part.elts.cast::<ngx_table_elt_t>().wrapping_add(index))
    })
}

/// The name of a request's header, in lower case.
fn name_of<'r>(header: &ngx_table_elt_t) -> &'r [u8] {
    // SAFETY: It has the key's length, and lies in the request's pool or the configuration.
    unsafe {
        from_ngx(ngx_str_t {
            len: header.key.len,
            data: header.lowcase_key,
        })
    }
}

impl<'r> Request<'r> {
    /// The headers as the client sent them, with names in lower case.
    pub fn sent_headers(&self) -> impl Iterator<Item = (&'r [u8], Pooled<'r>)> {
        // SAFETY: This is the list as it arrived, and its elements lie in the request's pool.
        let headers = unsafe { elements(&self.attached.sent_headers).map(|header| &*header) };
        headers.map(|header| (name_of(header), self.pooled(header.value)))
    }

    pub fn sent_header(&self, name: &str) -> Option<Pooled<'r>> {
        let found = self
            .sent_headers()
            .find(|(sent, _)| *sent == name.as_bytes());
        found.map(|(_, value)| value)
    }

    /// Keeps the headers for whose name and value `stays` holds, and adds those of `added` that are not empty.
    pub fn change_headers(
        &self,
        mut stays: impl FnMut(&[u8], &[u8]) -> bool,
        added: &[(&'static HeaderName, Pooled<'r>)],
    ) -> Result<()> {
        let (old, pool) = (self.raw().headers_in.headers, self.raw().pool);
        let added = added.iter().filter(|(_, value)| !value.is_empty());
        // SAFETY: The old list and the new array lie in the request's pool, and the array has room for
        // every element that is written. The spare one keeps the list's capacity above 0.
        unsafe {
            let room = elements(&old).count() + added.clone().count() + 1;
            let array = allocated(ngx_palloc(pool, room * size_of::<ngx_table_elt_t>()))?
                .cast::<ngx_table_elt_t>();
            let kept = elements(&old)
                .map(|it| *it)
                .filter(|it| it.hash != 0 && stays(name_of(it), from_ngx(it.value)));
            let mut length = 0;
            for header in kept.chain(added.map(|(name, value)| element(name, value))) {
                array.add(length).write(header);
                length += 1;
            }
            let all = &mut (*self.raw).headers_in;
            all.headers = ngx_list_t {
                last: &raw mut all.headers.part,
                part: ngx_list_part_t {
                    elts: array.cast(),
                    nelts: length,
                    next: ptr::null_mut(),
                },
                size: size_of::<ngx_table_elt_t>(),
                nalloc: room,
                pool,
            };
            point_at(all, slice::from_raw_parts_mut(array, length), pool)
        }
    }
}

fn element(name: &'static HeaderName, value: &[u8]) -> ngx_table_elt_t {
    // SAFETY: Zeros are an empty header.
    let mut header: ngx_table_elt_t = unsafe { mem::zeroed() };
    (header.hash, header.lowcase_key) = (name.hash, name.lower_case.as_ptr().cast_mut());
    (header.key, header.value) = (to_ngx(name.name.as_bytes()), to_ngx(value));
    header
}

/// Renews nginx's pointers to the headers that may have been removed. The others may stay in the old
/// list: so `$proxy_add_x_forwarded_for` still appends to what the client sent.
///
/// # Safety
///
/// `headers` must lie in `pool`, and hold at most one cookie header.
unsafe fn point_at(
    all: &mut ngx_http_headers_in_t,
    headers: &mut [ngx_table_elt_t],
    pool: *mut ngx_pool_t,
) -> Result<()> {
    #[cfg(links_headers)]
    {
        // The FastCGI module and others link repeated headers anew.
        headers
            .iter_mut()
            .for_each(|header| header.next = ptr::null_mut());
        all.set_multi_linked(0);
    }
    let mut cookie = ptr::null_mut();
    (all.authorization, all.upgrade) = (ptr::null_mut(), ptr::null_mut());
    for header in headers {
        match name_of(header) {
            b"authorization" => all.authorization = header,
            b"cookie" => cookie = ptr::from_mut(header),
            b"upgrade" => all.upgrade = header,
            _ => {}
        }
    }
    #[cfg(links_headers)]
    {
        (all.cookie, _) = (cookie, pool);
    }
    #[cfg(not(links_headers))]
    // SAFETY: The array is made anew, since a subrequest shares its parent's.
    unsafe {
        all.cookies = *allocated(ngx_array_create(pool, 1, size_of_val(&cookie)))?;
        if !cookie.is_null() {
            allocated(ngx_array_push(&raw mut all.cookies))?
                .cast::<*mut ngx_table_elt_t>()
                .write(cookie);
        }
    }
    Ok(())
}
