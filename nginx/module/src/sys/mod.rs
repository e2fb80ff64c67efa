//! The one layer that touches nginx. It decides nothing, and all that it offers is safe to call.
//!
//! Three facts carry most of it:
//!
//! - A worker has one thread, so nothing changes while our code runs, unless it calls nginx.
//! - A request's pool, and so all that its structures point to, lives until the request is finalized.
//!   Safe code cannot finalize one. It returns a [`Step`] or a [`Then`], which is carried out after
//!   its borrows have ended.
//! - A worker never sees a second configuration, so that is `'static` there.

mod alarm;
mod conf;
mod entry;
mod flags;
mod headers;
mod request;
mod response;
mod socket;
mod tunnel;

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    ptr::NonNull,
};

pub use alarm::Alarm;
pub use conf::Conf;
pub use headers::HeaderName;
use ngx::ffi::{NGX_LOG_ALERT, NGX_LOG_ERR, ngx_current_msec, ngx_exiting, ngx_str_t};
pub use request::{Handle, LocationPass, Pooled, Request, Step, Then, Variable};
pub use response::{Edit, Filtered};
pub use socket::{Address, Socket, Upstream};
use vestibule_client::Time;

/// A request that meets one of these is refused.
#[derive(Debug)]
pub enum Fault {
    NoMemory,
    /// A step runs without one that comes before it.
    OutOfOrder,
}

/// Shows that nginx has called from its event loop, and not on behalf of a request.
pub struct EventLoop(());

pub type Result<T, E = Fault> = std::result::Result<T, E>;

/// The time at which this round of the event loop began.
pub fn now() -> Time {
    // SAFETY: Only this thread writes it.
    Time::from_millis(unsafe { ngx_current_msec } as u64)
}

pub fn is_exiting() -> bool {
    // SAFETY: Only this thread writes it.
    unsafe { ngx_exiting != 0 }
}

pub fn log_error(message: &str) {
    ngx::ngx_log_error!(NGX_LOG_ERR, ngx::log::ngx_cycle_log().as_ptr(), "{message}");
}

/// Every call from nginx goes through this, so that no panic unwinds into C. `None` after a panic
/// or a fault, and the caller then refuses.
fn guarded<T>(call: impl FnOnce() -> Result<T>) -> Option<T> {
    let cause = match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(value)) => return Some(value),
        Ok(Err(fault)) => format!("{fault:?}"),
        Err(_) => "a panic".into(),
    };
    let log = ngx::log::ngx_cycle_log().as_ptr();
    ngx::ngx_log_error!(NGX_LOG_ALERT, log, "vestibule: the module failed: {cause}");
    None
}

fn allocated<T>(pointer: *mut T) -> Result<*mut T> {
    NonNull::new(pointer)
        .map(NonNull::as_ptr)
        .ok_or(Fault::NoMemory)
}

/// nginx's type has a mutable pointer, but it writes to none of the strings that we give it.
fn to_ngx(bytes: &[u8]) -> ngx_str_t {
    ngx_str_t {
        len: bytes.len(),
        data: bytes.as_ptr().cast_mut(),
    }
}

/// # Safety
///
/// The string's bytes must stay as they are for `'a`.
unsafe fn from_ngx<'a>(text: ngx_str_t) -> &'a [u8] {
    match text.len == 0 || text.data.is_null() {
        true => &[],
        // SAFETY: The caller vouches for them.
        false => unsafe { std::slice::from_raw_parts(text.data, text.len) },
    }
}
