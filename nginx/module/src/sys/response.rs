//! A request's answer: its head, a reply of our own, and ways to end it early.

use std::{mem, ptr};

use ngx::{
    ffi::*,
    http::{HttpModuleMainConf, NgxHttpCoreModule},
};
use vestibule_client::reply::Reply;

use super::{Pooled, Request, Result, Then, allocated, flags, from_ngx, headers::elements, to_ngx};

const OK: ngx_int_t = NGX_OK as _;
const ERROR: ngx_int_t = NGX_ERROR as _;

/// What a filter makes of a head.
pub enum Filtered {
    Passed,
    /// Only for a location's `return` with a text. Nothing is sent, and the location's rewrite phase begins again.
    HeldBack,
}

/// What becomes of one of the answer's headers.
pub enum Edit {
    Keep,
    Empty,
    Remove,
}

impl<'r> Request<'r> {
    pub fn status(&self) -> usize {
        self.raw().headers_out.status
    }

    pub fn response_has_text(&self) -> bool {
        self.raw().headers_out.content_length_n > 0 && !self.is_header_only()
    }

    /// Holds for the subrequests of `auth_request` and `mirror`.
    pub fn is_header_only(&self) -> bool {
        flags::header_only(self.raw()) != 0
    }

    /// The answer's.
    pub fn content_type(&self) -> Pooled<'r> {
        self.pooled(self.raw().headers_out.content_type)
    }

    pub fn edit_response_headers(&self, mut edit: impl FnMut(&[u8], &[u8]) -> Edit) {
        let list = self.raw().headers_out.headers;
        // SAFETY: The elements lie in the request's pool. One that is deleted may have no valid value.
        unsafe {
            for header in elements(&list).filter(|&header| (*header).hash != 0) {
                match edit(from_ngx((*header).key), from_ngx((*header).value)) {
                    Edit::Keep => {}
                    Edit::Empty => (*header).value.len = 0,
                    Edit::Remove => (*header).hash = 0,
                }
            }
        }
    }

    pub fn add_response_header(&self, name: &'static str, value: &[u8]) -> Result<()> {
        let value = self.copy(value)?;
        // SAFETY: The list holds headers, for which zeros are a valid start.
        unsafe {
            let mut header: ngx_table_elt_t = mem::zeroed();
            (header.hash, header.key, header.value) = (1, to_ngx(name.as_bytes()), to_ngx(&value));
            allocated(ngx_list_push(&raw mut (*self.raw).headers_out.headers))?
                .cast::<ngx_table_elt_t>()
                .write(header);
        }
        Ok(())
    }

    pub fn turn_buffering_off(&self) {
        // SAFETY: It is null or the request's. nginx looks at the flag after it has sent the head.
        if let Some(upstream) = unsafe { self.raw().upstream.as_mut() } {
            upstream.set_buffering(0);
        }
    }

    /// Has the body skipped, and the proxy module find it empty. `Err` has the status for a malformed one.
    pub fn drop_body(&self) -> Result<Result<(), u16>> {
        let status = self.discard_body();
        if status != OK {
            return Ok(Err(status.try_into().unwrap_or(500)));
        }
        if self.raw().request_body.is_null() {
            // SAFETY: Zeros are an empty body.
            unsafe {
                let body = ngx_pcalloc(self.raw().pool, size_of::<ngx_http_request_body_t>());
                (*self.raw).request_body = allocated(body)?.cast();
            }
        }
        Ok(Ok(()))
    }

    fn discard_body(&self) -> ngx_int_t {
        // SAFETY: The request is live, and this does not finalize it. The flag spares the client a
        // "100 Continue", as for nginx's own error pages.
        unsafe {
            flags::set_expect_tested(self.raw, 1);
            ngx_http_discard_request_body(self.raw)
        }
    }

    /// Gives the status with which the request is to be finalized.
    pub(super) fn send(self, reply: &Reply) -> Result<ngx_int_t> {
        let has_skipped_body = self.discard_body() == OK;
        let (raw, body) = (self.raw, self.copy(reply.body.as_bytes())?);
        for (name, value) in &reply.headers {
            self.add_response_header(name, value.as_bytes())?;
        }
        // SAFETY: The request is live, and neither call finalizes it. The buffer and its bytes lie in its pool.
        unsafe {
            let buffer = &mut *allocated(ngx_pcalloc((*raw).pool, size_of::<ngx_buf_t>()))?
                .cast::<ngx_buf_t>();
            let range = body.as_ptr_range();
            (buffer.pos, buffer.last) = (range.start.cast_mut(), range.end.cast_mut());
            buffer.set_memory(1);
            buffer.set_last_buf(self.is_main().into());
            buffer.set_last_in_chain(1);

            let head = &mut (*raw).headers_out;
            (head.status, head.status_line.len) = (reply.status.into(), 0);
            (head.content_type, head.content_type_len) = (
                to_ngx(reply.content_type.as_bytes()),
                reply.content_type.len(),
            );
            (head.content_type_lowcase, head.content_length_n) = (ptr::null_mut(), body.len() as _);
            (*raw).err_status = 0;
            if !has_skipped_body {
                flags::set_keepalive(raw, 0);
            }
            if body.is_empty() {
                flags::set_header_only(raw, 1);
            }
            let status = ngx_http_send_header(raw);
            if status == ERROR || status > OK || flags::header_only(&*raw) != 0 {
                return Ok(status);
            }
            Ok(ngx_http_output_filter(
                raw,
                &mut ngx_chain_t {
                    buf: buffer,
                    next: ptr::null_mut(),
                },
            ))
        }
    }

    /// Whether the location's `rewrite`, `if` and `return` are running.
    pub fn is_in_location_rewrite(&self) -> bool {
        // SAFETY: The index is always that of one of the handlers.
        unsafe { is_location_rewrite(self.raw(), 0) }
    }

    /// Gives what the header filter is to return. With `header_only`, `return` passes that status on
    /// without sending its text, and "done" suspends the phase.
    pub(super) fn hold_back(self) -> ngx_int_t {
        let phases = phases(self.raw()).filter(|_| self.is_in_location_rewrite());
        let Some(first) = phases.map(|phases| phases.location_rewrite_index) else {
            return ERROR;
        };
        unsafe extern "C" fn begin_again(raw: *mut ngx_http_request_t) {
            // SAFETY: nginx runs a posted request only while it is live.
            unsafe {
                ngx_http_clean_header(raw);
                flags::set_header_only(raw, 0);
                (*raw).write_event_handler = Some(ngx_http_core_run_phases);
                ngx_http_core_run_phases(raw);
            }
        }
        // SAFETY: The request is live, and nginx runs the posted requests when its event is handled.
        unsafe {
            flags::set_header_only(self.raw, 1);
            (*self.raw).phase_handler = first as _;
            (*self.raw).write_event_handler = Some(begin_again);
            match ngx_http_post_request(self.raw, ptr::null_mut()) {
                OK => NGX_DONE as _,
                _ => ERROR,
            }
        }
    }

    /// # Safety
    ///
    /// With [`Then::EndResponse`] or [`Then::Reply`], nothing may be working on the request, and it may
    /// be gone afterwards.
    pub(super) unsafe fn then(self, then: Then) {
        let (raw, has_length) = (self.raw, self.raw().headers_out.content_length_n >= 0);
        // SAFETY: The request is live, and the caller vouches for the rest. After `leave_upstream` we
        // do what nginx does at the end of an answer.
        unsafe {
            match then {
                Then::Nothing => {}
                Then::Resume if ngx_http_post_request(raw, ptr::null_mut()) == OK => {}
                Then::ReadAgain => self.read_again(),
                Then::EndResponse if !has_length && self.leave_upstream() => {
                    ngx_http_finalize_request(raw, ngx_http_send_special(raw, NGX_HTTP_LAST as _));
                }
                Then::Reply(reply) if !self.has_sent_head() && self.leave_upstream() => {
                    ngx_http_finalize_request(raw, self.send(&reply).unwrap_or(ERROR));
                }
                Then::Resume | Then::EndResponse | Then::Reply(_) | Then::Abort => self.abort(),
            }
        }
    }

    /// Gives false if the request is not simply waiting for an upstream.
    ///
    /// # Safety
    ///
    /// Nothing may be working on the request, and after true the caller has to finalize it.
    unsafe fn leave_upstream(&self) -> bool {
        let raw = self.raw;
        // SAFETY: The upstream's cleanup closes its connection and gives up one count on the request,
        // so we add one first.
        unsafe {
            let cleanup = (*raw)
                .upstream
                .as_ref()
                .and_then(|upstream| *upstream.cleanup.as_ref()?);
            let is_alone = (*(*raw).connection).data == raw.cast() && (*raw).postponed.is_null();
            let Some(cleanup) = cleanup.filter(|_| is_alone) else {
                return false;
            };
            flags::set_count(raw, flags::count(&*raw) + 1);
            cleanup(raw.cast());
            (*raw).write_event_handler = Some(ngx_http_request_empty_handler);
        }
        true
    }

    /// Does what `worker_shutdown_timeout` does. Over HTTP/2 and HTTP/3 the connection is only this
    /// request's stream.
    fn abort(&self) {
        // SAFETY: The connection is the live request's, and nginx removes a posted event with it.
        unsafe {
            let connection = &mut *self.raw().connection;
            connection.set_close(1);
            connection.set_error(1);
            ngx_post_event(connection.read, &raw mut ngx_posted_events);
            // nginx only queues the stream's reset, so the connection has to be written afterwards.
            if let Some(shared) = flags::http2_connection(self.raw).as_ref() {
                if (*shared.write).posted() != 0 {
                    ngx_delete_posted_event(shared.write);
                }
                ngx_post_event(shared.write, &raw mut ngx_posted_events);
            }
        }
    }
}

fn phases(request: &ngx_http_request_t) -> Option<&ngx_http_phase_engine_t> {
    NgxHttpCoreModule::main_conf(request).map(|core| &core.phase_engine)
}

/// Whether the handler that lies so many places `ahead` of the current one is in a location's rewrite phase.
///
/// # Safety
///
/// There must be such a handler.
pub(super) unsafe fn is_location_rewrite(request: &ngx_http_request_t, ahead: usize) -> bool {
    let index = request.phase_handler as usize + ahead;
    let rewrites: unsafe extern "C" fn(_, _) -> _ = ngx_http_core_rewrite_phase;
    phases(request).is_some_and(|phases| {
        // SAFETY: The caller vouches for it.
        let checker = unsafe { (*phases.handlers.add(index)).checker };
        index >= phases.location_rewrite_index
            && checker.is_some_and(|it| ptr::fn_addr_eq(it, rewrites))
    })
}
