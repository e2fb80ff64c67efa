//! The servers of `upstream vestibule`, and a connection to one of them.

use std::{io, mem, ptr, ptr::NonNull};

use ngx::ffi::{
    NGX_AGAIN, NGX_DECLINED, NGX_OK, ngx_close_connection, ngx_connection_t,
    ngx_event_connect_peer, ngx_event_get_peer, ngx_event_t, ngx_handle_read_event,
    ngx_handle_write_event, ngx_http_upstream_rr_peers_t, ngx_http_upstream_srv_conf_t, ngx_int_t,
    ngx_log_t, ngx_peer_connection_t, ngx_rwlock_rlock, ngx_rwlock_unlock, ngx_sockaddr_t,
    ngx_tcp_nodelay, socklen_t,
};

use super::{EventLoop, from_ngx, guarded, to_ngx};
use crate::worker;

const OK: ngx_int_t = NGX_OK as _;
const AGAIN: ngx_int_t = NGX_AGAIN as _;
const CHUNK: usize = 16 * 1024;

/// A log that takes nothing. nginx would log each attempt to connect, and the worker logs only the first.
// SAFETY: Zeros are a log whose level is below that of every message.
static mut SILENT: ngx_log_t = unsafe { mem::zeroed() };

#[derive(Clone, Copy)]
pub struct Upstream(pub(super) NonNull<ngx_http_upstream_srv_conf_t>);

pub struct Address {
    pub name: String,
    address: ngx_sockaddr_t,
    length: socklen_t,
}

impl Upstream {
    /// The servers that are not marked `down`: the usual ones, and the backups.
    pub fn addresses(self) -> (Vec<Address>, Vec<Address>) {
        // SAFETY: The configuration is static, and each of nginx's balancers keeps its servers in this form.
        unsafe {
            let peers = self
                .0
                .as_ref()
                .peer
                .data
                .cast::<ngx_http_upstream_rr_peers_t>();
            let backups = peers.as_ref().map_or(ptr::null_mut(), |peers| peers.next);
            (addresses_in(peers), addresses_in(backups))
        }
    }
}

/// # Safety
///
/// `peers` must be null or a list of a running worker's configuration.
unsafe fn addresses_in(peers: *mut ngx_http_upstream_rr_peers_t) -> Vec<Address> {
    let mut addresses = Vec::new();
    if peers.is_null() {
        return addresses;
    }
    // SAFETY: Other workers may change a list in a shared zone, so it is read under its lock.
    // `ngx_sockaddr_t` has room for any address that nginx knows.
    unsafe {
        let lock = (!(*peers).shpool.is_null()).then_some(&raw mut (*peers).rwlock);
        lock.inspect(|&lock| ngx_rwlock_rlock(lock));
        let mut peer = (*peers).peer;
        while !peer.is_null() {
            if (*peer).down == 0 {
                let (mut address, length) = (mem::zeroed::<ngx_sockaddr_t>(), (*peer).socklen);
                ptr::copy_nonoverlapping(
                    (*peer).sockaddr.cast::<u8>(),
                    (&raw mut address).cast(),
                    length as usize,
                );
                let name = String::from_utf8_lossy(from_ngx((*peer).name)).into();
                addresses.push(Address {
                    name,
                    address,
                    length,
                });
            }
            peer = (*peer).next;
        }
        lock.inspect(|&lock| ngx_rwlock_unlock(lock));
    }
    addresses
}

/// Has [`worker::work`] called whenever it can be read or written. Dropping it closes it.
pub struct Socket(NonNull<ngx_connection_t>);

impl Socket {
    /// Does not wait: a refusal may also show at the first read or write. When nginx is short of
    /// connections, this closes others, and so frees their requests.
    pub fn connect(_: &EventLoop, to: &Address) -> io::Result<Self> {
        let (mut address, mut name) = (to.address, to_ngx(to.name.as_bytes()));
        // SAFETY: nginx reads `peer` and what it points to only during the call, but for the log,
        // which is static. A connection that it gives has both of its events.
        unsafe {
            let mut peer: ngx_peer_connection_t = mem::zeroed();
            (peer.sockaddr, peer.socklen, peer.name) =
                ((&raw mut address).cast(), to.length, &raw mut name);
            peer.get = Some(ngx_event_get_peer);
            peer.log = &raw mut SILENT;
            let status = ngx_event_connect_peer(&raw mut peer);
            match NonNull::new(peer.connection).filter(|_| matches!(status, OK | AGAIN)) {
                Some(connection) => {
                    (*connection.as_ref().read).handler = Some(ready);
                    (*connection.as_ref().write).handler = Some(ready);
                    ngx_tcp_nodelay(connection.as_ptr());
                    Ok(Self(connection))
                }
                None if status == NGX_DECLINED as ngx_int_t => Err(io::Error::last_os_error()),
                None => Err(io::Error::other(
                    "nginx is out of connections or open files",
                )),
            }
        }
    }

    /// Appends all that has arrived.
    pub fn read(&mut self, bytes: &mut Vec<u8>) -> io::Result<()> {
        let connection = self.0.as_ptr();
        // SAFETY: The connection is ours until it is dropped. `recv` fills no more than the spare
        // room that it is given, and says how much.
        unsafe {
            while let (Some(recv), 1) = ((*connection).recv, (*(*connection).read).ready()) {
                bytes.reserve(CHUNK);
                match recv(
                    connection,
                    bytes.spare_capacity_mut().as_mut_ptr().cast(),
                    CHUNK,
                ) {
                    0 => return Err(io::Error::other("it has closed the connection")),
                    read @ 1.. => bytes.set_len(bytes.len() + read as usize),
                    AGAIN => break,
                    _ => return Err(io::Error::last_os_error()),
                }
            }
            succeeded(ngx_handle_read_event((*connection).read, 0))
        }
    }

    /// Removes what it has written.
    pub fn write(&mut self, bytes: &mut Vec<u8>) -> io::Result<()> {
        let connection = self.0.as_ptr();
        // SAFETY: The connection is ours until it is dropped, and `send` only reads the bytes.
        unsafe {
            if let (Some(send), 1, 1..) = (
                (*connection).send,
                (*(*connection).write).ready(),
                bytes.len(),
            ) {
                match send(connection, bytes.as_mut_ptr(), bytes.len()) {
                    written @ 0.. => drop(bytes.drain(..written as usize)),
                    AGAIN => {}
                    _ => return Err(io::Error::last_os_error()),
                }
            }
            succeeded(ngx_handle_write_event((*connection).write, 0))
        }
    }
}

fn succeeded(status: ngx_int_t) -> io::Result<()> {
    (status == OK)
        .then_some(())
        .ok_or_else(io::Error::last_os_error)
}

impl Drop for Socket {
    fn drop(&mut self) {
        // SAFETY: Nobody else closes it.
        unsafe { ngx_close_connection(self.0.as_ptr()) }
    }
}

extern "C" fn ready(_: *mut ngx_event_t) {
    guarded(|| {
        worker::work(&EventLoop(()));
        Ok(())
    });
}
