//! Stands between nginx and the two connections of a WebSocket, by taking the place of their `recv`.

use std::{ptr, slice};

use ngx::ffi::*;
use vestibule_client::websocket::{Read, Side, Source};

use super::{Request, Then, flags, guarded};
use crate::connection;

type Recv = unsafe extern "C" fn(*mut ngx_connection_t, *mut u8, usize) -> isize;

/// The functions whose place we have taken.
#[derive(Clone, Copy)]
pub(super) struct Reads {
    client: *mut ngx_connection_t,
    from_client: Recv,
    from_app: Recv,
}

impl Reads {
    /// # Safety
    ///
    /// The client's connection must be open. The app's never outlives the request.
    pub(super) unsafe fn restore(self) {
        // SAFETY: The caller vouches for it.
        let recv = unsafe { &mut (*self.client).recv };
        // The end of TLS puts yet another function there.
        if recv.is_some_and(|it| ptr::fn_addr_eq(it, from_client as Recv)) {
            *recv = Some(self.from_client);
        }
    }
}

impl<'r> Request<'r> {
    /// Whether nginx is about to join the client's connection to the app's.
    pub fn is_upgraded(&self) -> bool {
        !self.app_connection().is_null()
    }

    fn app_connection(&self) -> *mut ngx_connection_t {
        // SAFETY: It is null or the request's.
        let upstream = unsafe { self.raw().upstream.as_ref() };
        let upgraded = upstream.filter(|upstream| upstream.upgrade() != 0);
        upgraded.map_or(ptr::null_mut(), |upstream| upstream.peer.connection)
    }

    /// Sends each read of an upgraded request through [`connection::read`]. Gives the bytes that nginx
    /// has read already, from the client and from the app.
    pub fn intercept_reads(&self) -> Option<[&[u8]; 2]> {
        let (client, app) = (self.raw().connection, self.app_connection());
        // A stream of HTTP/2 or HTTP/3 has no connection of its own to read.
        let has_own_connection = self.raw().http_version <= NGX_HTTP_VERSION_11 as ngx_uint_t;
        if app.is_null() || !has_own_connection || self.attached.reads.get().is_some() {
            return None;
        }
        // SAFETY: Both connections are open, and their `data` is this request for as long as we stand
        // in: neither is kept alive, and `detach` restores the client's. Both buffers are the request's.
        unsafe {
            let upstream = &mut *self.raw().upstream;
            self.attached.reads.set(Some(Reads {
                client,
                from_client: (*client).recv?,
                from_app: (*app).recv?,
            }));
            (*client).recv = Some(from_client);
            (*app).recv = Some(from_app);
            upstream.set_keepalive(0);
            flags::set_keepalive(self.raw, 0);
            let unread = |it: &ngx_buf_t| {
                slice::from_raw_parts(it.pos, it.last.offset_from_unsigned(it.pos))
            };
            Some([unread(&*self.raw().header_in), unread(&upstream.buffer)])
        }
    }

    pub(super) fn read_again(&self) {
        for connection in [self.raw().connection, self.app_connection()] {
            // SAFETY: Each is null or open, and nginx removes a posted event with its connection.
            unsafe {
                if let Some(connection) = connection.as_ref() {
                    (*connection.read).set_ready(1);
                    ngx_post_event(connection.read, &raw mut ngx_posted_events);
                }
            }
        }
    }
}

/// One call of `recv` by nginx.
struct Call {
    recv: Recv,
    connection: *mut ngx_connection_t,
    buffer: *mut u8,
    size: usize,
    /// What the real `recv` gave last.
    status: isize,
}

impl Source for Call {
    fn receive(&mut self) -> Option<&[u8]> {
        // SAFETY: This is the call that nginx meant to make, and it says how much it has filled.
        unsafe {
            self.status = (self.recv)(self.connection, self.buffer, self.size);
            (self.status > 0).then(|| slice::from_raw_parts(self.buffer, self.status as usize))
        }
    }

    fn substitute(&mut self, bytes: &[u8]) -> usize {
        let length = bytes.len().min(self.size);
        // SAFETY: The buffer has room for `size` bytes.
        unsafe { ptr::copy_nonoverlapping(bytes.as_ptr(), self.buffer, length) };
        length
    }
}

unsafe extern "C" fn from_client(
    connection: *mut ngx_connection_t,
    buffer: *mut u8,
    size: usize,
) -> isize {
    // SAFETY: These are nginx's arguments.
    unsafe { read(Side::Client, connection, buffer, size) }
}

unsafe extern "C" fn from_app(
    connection: *mut ngx_connection_t,
    buffer: *mut u8,
    size: usize,
) -> isize {
    // SAFETY: These are nginx's arguments.
    unsafe { read(Side::App, connection, buffer, size) }
}

/// # Safety
///
/// The arguments must be those of nginx's call, on a connection that `intercept_reads` has changed.
unsafe fn read(
    side: Side,
    connection: *mut ngx_connection_t,
    buffer: *mut u8,
    size: usize,
) -> isize {
    // SAFETY: See `intercept_reads`.
    let request = unsafe { Request::attached((*connection).data.cast()) };
    let Some((reads, request)) = request.and_then(|it| Some((it.attached.reads.get()?, it))) else {
        return NGX_ERROR as _;
    };
    let recv = if side == Side::Client {
        reads.from_client
    } else {
        reads.from_app
    };
    let mut call = Call {
        recv,
        connection,
        buffer,
        size,
        status: NGX_AGAIN as _,
    };
    let outcome = guarded(|| Ok(connection::read(&request, side, &mut call)));
    let (read, then) = outcome.unwrap_or((Read::Paused, Then::Abort));
    // SAFETY: The event is the open connection's. Nothing here finalizes the request.
    unsafe {
        let event = &mut *(*connection).read;
        let status = match read {
            Read::Bytes(length) => length as _,
            Read::Nothing => call.status,
            Read::Paused => {
                event.set_ready(0);
                NGX_AGAIN as _
            }
            Read::End => {
                event.set_ready(0);
                event.set_eof(1);
                0
            }
        };
        request.then(match then {
            Then::EndResponse | Then::Reply(_) => Then::Abort,
            other => other,
        });
        status
    }
}
