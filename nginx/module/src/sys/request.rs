//! A request, the state that goes with it, and what is done to it once our code has returned.

use std::{
    cell::{Cell, RefCell},
    ffi::c_void,
    ops::Deref,
    ptr,
    rc::{Rc, Weak},
};

use ngx::{
    ffi::*,
    http::{
        HttpModule, HttpModuleLocationConf, HttpModuleMainConf, HttpModuleServerConf,
        NgxHttpCoreModule,
    },
};
use smallvec::SmallVec;
use vestibule_client::{grant::Grant, reply::Reply};

use super::{
    EventLoop, Fault, Result, allocated, entry::Module, flags, from_ngx, guarded, to_ngx,
    tunnel::Reads,
};
use crate::{
    config::{LocationConfig, ServerConfig},
    state::State,
    variables::Variables,
};

/// A main request or a subrequest, in a server that uses the module. It is live for `'r`.
pub struct Request<'r> {
    pub(super) raw: *mut ngx_http_request_t,
    pub(super) attached: &'r Rc<Attached>,
    pub state: &'r State,
    pub variables: &'static Variables,
    pub server: &'static ServerConfig,
    pub location: &'static LocationConfig,
}

/// The request's pool holds the only strong reference to this, so it is there while the request is.
pub(super) struct Attached {
    state: State,
    pub sent_headers: ngx_list_t,
    /// nginx has pointers into these.
    grants: RefCell<SmallVec<[Rc<Grant>; 2]>>,
    pub reads: Cell<Option<Reads>>,
}

/// Bytes that last as long as the request, so that nginx may keep a pointer to them.
#[derive(Clone, Copy)]
pub struct Pooled<'r>(pub(super) &'r [u8]);

/// The index of an nginx variable.
#[derive(Clone, Copy)]
pub struct Variable(pub(super) usize);

/// One pass of a request through a location. An internal redirect or a rewrite begins another.
#[derive(Clone, Copy, PartialEq)]
pub struct LocationPass(usize, u32);

/// How a phase goes on.
pub enum Step {
    Next,
    Admit,
    /// Until [`Then::Resume`].
    Wait,
    /// nginx's own error page, or the site's.
    Status(u16),
    Reply(Reply),
    /// To this named location.
    GoTo(&'static str),
}

/// What follows a visit to a request from outside its phases.
pub enum Then {
    Nothing,
    /// The phase that waits runs again.
    Resume,
    /// Both sides of the WebSocket are read, whether they have sent anything or not.
    ReadAgain,
    /// The answer ends as if it were complete, if it can. Otherwise it is cut.
    EndResponse,
    /// The upstream has yet to answer, and this takes its place if it can. Otherwise the request is cut.
    Reply(Reply),
    Abort,
}

/// Leads back to a request for as long as that is live.
#[derive(Clone)]
pub struct Handle {
    raw: *mut ngx_http_request_t,
    attached: Weak<Attached>,
}

impl<'r> Request<'r> {
    /// Gives the request its state if it has none yet. `None` in a server that does not use the module.
    ///
    /// # Safety
    ///
    /// `raw` must be live for `'r`.
    pub(super) unsafe fn attach(raw: *mut ngx_http_request_t) -> Result<Option<Self>> {
        // SAFETY: The caller vouches for it. The cleanup's data has room for the `Rc`, and its handler
        // is set only once that is written.
        unsafe {
            let is_used = Module::server_conf(&*raw).is_some_and(|server| server.is_used);
            if is_used && find_attached(raw).is_null() {
                let cleanup =
                    allocated(ngx_pool_cleanup_add((*raw).pool, size_of::<Rc<Attached>>()))?;
                (*cleanup)
                    .data
                    .cast::<Rc<Attached>>()
                    .write(Rc::new(Attached {
                        state: State::default(),
                        sent_headers: (*(*raw).main).headers_in.headers,
                        grants: RefCell::default(),
                        reads: Cell::new(None),
                    }));
                (*cleanup).handler = Some(detach);
            }
            is_used
                .then(|| Self::attached(raw).ok_or(Fault::OutOfOrder))
                .transpose()
        }
    }

    /// `None` for a request without state.
    ///
    /// # Safety
    ///
    /// `raw` must be live for `'r`.
    pub(super) unsafe fn attached(raw: *mut ngx_http_request_t) -> Option<Self> {
        // SAFETY: The caller vouches for it, and the state lasts as long as the request's pool.
        unsafe {
            let server = Module::server_conf(&*raw).filter(|server| server.is_used)?;
            let attached = find_attached(raw).as_ref()?;
            Some(Self {
                raw,
                attached,
                state: &attached.state,
                variables: Module::main_conf(&*raw)?.variables.as_ref()?,
                server,
                location: Module::location_conf(&*raw)?,
            })
        }
    }

    /// The result must not be kept across a call that changes the request.
    pub(super) fn raw(&self) -> &ngx_http_request_t {
        // SAFETY: The request is live.
        unsafe { &*self.raw }
    }

    fn main(&self) -> &ngx_http_request_t {
        // SAFETY: A subrequest's main request outlives it.
        unsafe { &*self.raw().main }
    }

    pub(super) fn pooled(&self, text: ngx_str_t) -> Pooled<'r> {
        // SAFETY: A request's strings lie in its pool, its connection's or the configuration.
        Pooled(unsafe { from_ngx(text) })
    }

    pub fn handle(&self) -> Handle {
        let (raw, attached) = (self.raw, Rc::downgrade(self.attached));
        Handle { raw, attached }
    }

    pub fn location_pass(&self) -> LocationPass {
        LocationPass(self.raw.addr(), flags::uri_changes(self.raw()))
    }

    pub fn is_main(&self) -> bool {
        self.raw == self.raw().main
    }

    /// The main request's.
    pub fn method(&self) -> Pooled<'r> {
        self.pooled(self.main().method_name)
    }

    /// The path and the query as the client sent them.
    pub fn sent_uri(&self) -> Pooled<'r> {
        self.pooled(self.raw().unparsed_uri)
    }

    /// Resolved, and as rewrites have left it.
    pub fn path(&self) -> Pooled<'r> {
        self.pooled(self.raw().uri)
    }

    pub fn query(&self) -> Pooled<'r> {
        self.pooled(self.raw().args)
    }

    /// Negative if the request names none.
    pub fn body_length(&self) -> i64 {
        self.raw().headers_in.content_length_n
    }

    /// The port on which nginx listens. `None` on a Unix socket.
    pub fn port(&self) -> Option<u16> {
        // SAFETY: An accepted connection has at least its listener's address.
        let port = unsafe { ngx_inet_get_port((*self.raw().connection).local_sockaddr) };
        (port != 0).then_some(port)
    }

    pub fn is_satisfied_by_any(&self) -> bool {
        let core = NgxHttpCoreModule::location_conf(self.raw());
        core.is_some_and(|core| core.satisfy == NGX_HTTP_SATISFY_ANY as ngx_uint_t)
    }

    /// Whether the main request's head has gone out.
    pub fn has_sent_head(&self) -> bool {
        flags::header_sent(self.main()) != 0
    }

    /// A `proxy_pass` without a path then sends these, and not what the client sent.
    pub fn set_uri(&self, path: Pooled<'r>, query: Pooled<'r>) {
        // SAFETY: The request is live, and so are the strings for as long.
        unsafe {
            ((*self.raw).uri, (*self.raw).args) = (to_ngx(&path), to_ngx(&query));
            flags::set_valid_unparsed_uri(self.raw, 0);
        }
    }

    pub fn copy(&self, bytes: &[u8]) -> Result<Pooled<'r>> {
        if bytes.is_empty() {
            return Ok(Pooled::EMPTY);
        }
        // SAFETY: The pool is the live request's.
        let copy = unsafe { ngx_str_t::from_bytes(self.raw().pool, bytes) };
        Ok(self.pooled(copy.ok_or(Fault::NoMemory)?))
    }

    /// Empty if the variable has no value.
    pub fn get(&self, variable: Variable) -> Pooled<'r> {
        // SAFETY: nginx gave the index, and gives null or a value of the request's.
        let value = unsafe { ngx_http_get_flushed_variable(self.raw, variable.0).as_ref() };
        value.map_or(Pooled::EMPTY, |value| self.pooled(flags::value(value)))
    }

    pub fn has_evaluated(&self, variable: Variable) -> bool {
        // SAFETY: Each request has a value for each index that nginx gave.
        unsafe { (*self.raw().variables.add(variable.0)).valid() != 0 }
    }

    /// Does what `set` does, but also to nginx's own variables.
    pub fn set(&self, variable: Variable, value: Pooled<'r>) {
        // SAFETY: Each request has a value for each index that nginx gave, and the bytes last as long.
        unsafe { flags::set_value(self.raw().variables.add(variable.0), to_ngx(&value)) }
    }

    /// The grant's identity headers and its user name, without a copy.
    pub fn hold(&self, grant: &Rc<Grant>) -> (impl Iterator<Item = Pooled<'r>>, Pooled<'r>) {
        self.attached.grants.borrow_mut().push(Rc::clone(grant));
        // SAFETY: Nothing leaves that list before the request is freed, and a grant's bytes never change.
        let grant: &'r Grant = unsafe { &*Rc::as_ptr(grant) };
        (grant.identity().map(Pooled), Pooled(grant.username()))
    }
}

/// An internal redirect clears the modules' contexts, so ours only saves the search among the cleanups.
///
/// # Safety
///
/// `raw` must be live.
unsafe fn find_attached(raw: *mut ngx_http_request_t) -> *const Rc<Attached> {
    // SAFETY: The caller vouches for the request, which has a context for each module.
    unsafe {
        let context = (*(*raw).main).ctx.add(Module::module().ctx_index);
        let mut cleanup = (*(*raw).pool).cleanup;
        while (*context).is_null() && !cleanup.is_null() {
            let ours: unsafe extern "C" fn(*mut c_void) = detach;
            if (*cleanup)
                .handler
                .is_some_and(|handler| ptr::fn_addr_eq(handler, ours))
            {
                *context = (*cleanup).data;
            }
            cleanup = (*cleanup).next;
        }
        (*context).cast()
    }
}

unsafe extern "C" fn detach(data: *mut c_void) {
    // SAFETY: `attach` wrote this, and nginx runs a cleanup once.
    let attached = unsafe { data.cast::<Rc<Attached>>().read() };
    if let Some(reads) = attached.reads.take() {
        // SAFETY: nginx frees a request before its connection.
        unsafe { reads.restore() };
    }
    guarded(|| {
        drop(attached);
        Ok(())
    });
}

/// Gives what the phase's handler is to return.
///
/// # Safety
///
/// `raw` must be live and in that phase. It may be gone afterwards.
pub(super) unsafe fn carry_out(
    raw: *mut ngx_http_request_t,
    step: Step,
    admitted: ngx_int_t,
) -> Result<ngx_int_t> {
    // SAFETY: The caller vouches for the request. "Done" makes every phase leave it alone, so we
    // finalize it ourselves where we have answered or redirected it.
    unsafe {
        let status = match step {
            Step::Next => return Ok(NGX_DECLINED as _),
            Step::Admit => return Ok(admitted),
            Step::Wait => return Ok(NGX_DONE as _),
            Step::Status(status) => return Ok(status as _),
            Step::Reply(reply) => Request::attached(raw)
                .ok_or(Fault::OutOfOrder)?
                .send(&reply)?,
            Step::GoTo(name) => {
                // An `error_page` on the way here would put its status in place of the page's, and so
                // would a `deny` under `satisfy any`.
                ((*raw).err_status, (*raw).access_code) = (0, 0);
                ngx_http_named_location(raw, &mut to_ngx(name.as_bytes()))
            }
        };
        ngx_http_finalize_request(raw, status);
    }
    Ok(NGX_DONE as _)
}

impl Handle {
    /// Does nothing if the request is gone. Only the event loop may do this, since it can free a request.
    pub fn visit(&self, _: &EventLoop, visit: impl FnOnce(&Request) -> Then) {
        if self.attached.strong_count() == 0 {
            return;
        }
        // SAFETY: The state is there, so the request's pool is, and it holds the subrequests too.
        // `run_posted_requests` is what nginx calls after each event, and copes with a closed connection.
        unsafe {
            let Some(request) = Request::attached(self.raw) else {
                return;
            };
            // An HTTP/2 stream with frames to send keeps the pool of a request that has been terminated.
            if flags::count(request.main()) == 0 {
                return;
            }
            let connection = request.raw().connection;
            let then = guarded(|| Ok(visit(&request)));
            request.then(then.unwrap_or(Then::Abort));
            ngx_http_run_posted_requests(connection);
        }
    }
}

impl<'r> Pooled<'r> {
    /// Its pointer is not null, as some of nginx expects.
    pub const EMPTY: Self = Self(c"".to_bytes());

    pub fn bytes(self) -> &'r [u8] {
        self.0
    }
}

impl From<&'static str> for Pooled<'_> {
    fn from(text: &'static str) -> Self {
        Self(text.as_bytes())
    }
}

impl Deref for Pooled<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        self.0
    }
}
