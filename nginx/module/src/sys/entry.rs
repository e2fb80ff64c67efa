//! The tables by which nginx finds the module, and its calls into the rest of this crate.

#![allow(
    non_upper_case_globals,
    reason = "nginx looks the tables up by these names"
)]

use std::{
    ffi::{c_char, c_void},
    ptr,
};

use ngx::{
    core::NGX_CONF_ERROR,
    ffi::*,
    http::{
        HttpModule, HttpModuleLocationConf, HttpModuleMainConf, HttpModuleServerConf,
        NgxHttpCoreModule,
    },
    ngx_string,
};

use super::{
    Conf, Filtered, Request, Result, Step, conf::Place, guarded, request::carry_out,
    response::is_location_rewrite,
};
use crate::{
    arrival, check,
    config::{self, HttpConfig, LocationConfig, Mistake, ServerConfig},
    forwarding, response, worker,
};

const OK: ngx_int_t = NGX_OK as _;
const ERROR: ngx_int_t = NGX_ERROR as _;
const NAME: *const c_char = c"ngx_http_vestibule_module".as_ptr();
const FILTER_NAME: *const c_char = c"ngx_http_vestibule_filter_module".as_ptr();

#[unsafe(no_mangle)]
static mut ngx_modules: [*const ngx_module_t; 3] =
    [&raw const MODULE, &raw const FILTER_MODULE, ptr::null()];
#[unsafe(no_mangle)]
static mut ngx_module_names: [*const c_char; 3] = [NAME, FILTER_NAME, ptr::null()];
/// The second module is there only to have a filter that runs after `expires` and `add_header`.
#[unsafe(no_mangle)]
static mut ngx_module_order: [*const c_char; 3] = [
    FILTER_NAME,
    c"ngx_http_headers_filter_module".as_ptr(),
    ptr::null(),
];

static mut MODULE: ngx_module_t = ngx_module_t {
    ctx: (&raw const CONTEXT).cast_mut().cast(),
    commands: (&raw mut DIRECTIVES).cast(),
    type_: NGX_HTTP_MODULE as _,
    init_process: Some(start_worker),
    exit_process: Some(stop_worker),
    ..ngx_module_t::default()
};

static CONTEXT: ngx_http_module_t = ngx_http_module_t {
    preconfiguration: Some(begin),
    postconfiguration: Some(finish),
    create_main_conf: Some(Module::create_main_conf),
    init_main_conf: None,
    create_srv_conf: Some(Module::create_srv_conf),
    merge_srv_conf: Some(finish_server),
    create_loc_conf: Some(Module::create_loc_conf),
    merge_loc_conf: Some(finish_location),
};

static mut DIRECTIVES: [ngx_command_t; 3] = [
    ngx_command_t {
        name: ngx_string!("vestibule"),
        type_: (NGX_HTTP_SRV_CONF | NGX_HTTP_LOC_CONF | NGX_CONF_1MORE) as _,
        set: Some(vestibule),
        conf: NGX_HTTP_LOC_CONF_OFFSET,
        ..ngx_command_t::empty()
    },
    ngx_command_t {
        name: ngx_string!("vestibule_pages"),
        type_: (NGX_HTTP_SRV_CONF | NGX_CONF_TAKE1) as _,
        set: Some(vestibule_pages),
        conf: NGX_HTTP_SRV_CONF_OFFSET,
        ..ngx_command_t::empty()
    },
    ngx_command_t::empty(),
];

static mut FILTER_MODULE: ngx_module_t = ngx_module_t {
    ctx: (&raw const FILTER_CONTEXT).cast_mut().cast(),
    type_: NGX_HTTP_MODULE as _,
    ..ngx_module_t::default()
};

static FILTER_CONTEXT: ngx_http_module_t = ngx_http_module_t {
    preconfiguration: None,
    postconfiguration: Some(add_late_filter),
    create_main_conf: None,
    init_main_conf: None,
    create_srv_conf: None,
    merge_srv_conf: None,
    create_loc_conf: None,
    merge_loc_conf: None,
};

static mut AFTER_EARLY_FILTER: ngx_http_output_header_filter_pt = None;
static mut AFTER_LATE_FILTER: ngx_http_output_header_filter_pt = None;

pub(super) struct Module;

impl HttpModule for Module {
    fn module() -> &'static ngx_module_t {
        // SAFETY: nginx writes to it only between our calls, while it loads a configuration.
        unsafe { &*ptr::addr_of!(MODULE) }
    }
}

// SAFETY: `CONTEXT` creates the settings through this trait, so they have this type.
unsafe impl HttpModuleMainConf for Module {
    type MainConf = HttpConfig;
}

// SAFETY: As above.
unsafe impl HttpModuleServerConf for Module {
    type ServerConf = ServerConfig;
}

// SAFETY: As above.
unsafe impl HttpModuleLocationConf for Module {
    type LocationConf = LocationConfig;
}

/// Gives whether `call` found no mistake, and logs one that it found.
fn configure(raw: *mut ngx_conf_t, call: impl FnOnce(&mut Conf) -> Result<(), Mistake>) -> bool {
    // SAFETY: Each caller is a callback inside the `http` block, and passes on what nginx gave it.
    let conf = unsafe { Conf::new(raw) };
    let outcome = conf.and_then(|mut conf| guarded(|| Ok(call(&mut conf))));
    if let Some(Err(mistake)) = &outcome {
        ngx::ngx_conf_log_error!(NGX_LOG_EMERG, raw, "{mistake}");
    }
    outcome == Some(Ok(()))
}

fn status(has_succeeded: bool) -> ngx_int_t {
    if has_succeeded { OK } else { ERROR }
}

fn conf_status(has_succeeded: bool) -> *mut c_char {
    if has_succeeded {
        ptr::null_mut()
    } else {
        NGX_CONF_ERROR
    }
}

fn directive(
    raw: *mut ngx_conf_t,
    read: fn(&mut Conf, &[&str]) -> Result<(), Mistake>,
) -> *mut c_char {
    conf_status(configure(raw, |conf| {
        let words = conf.words()?;
        read(conf, &Vec::from_iter(words.iter().map(String::as_str)))
    }))
}

extern "C" fn vestibule(
    raw: *mut ngx_conf_t,
    _: *mut ngx_command_t,
    _: *mut c_void,
) -> *mut c_char {
    directive(raw, config::vestibule)
}

extern "C" fn vestibule_pages(
    raw: *mut ngx_conf_t,
    _: *mut ngx_command_t,
    _: *mut c_void,
) -> *mut c_char {
    directive(raw, config::vestibule_pages)
}

extern "C" fn begin(raw: *mut ngx_conf_t) -> ngx_int_t {
    status(configure(raw, config::begin))
}

extern "C" fn finish_server(raw: *mut ngx_conf_t, _: *mut c_void, _: *mut c_void) -> *mut c_char {
    conf_status(configure(raw, config::finish_server))
}

unsafe extern "C" fn finish_location(
    raw: *mut ngx_conf_t,
    outer: *mut c_void,
    _: *mut c_void,
) -> *mut c_char {
    // SAFETY: nginx gives our settings for the block around the current one.
    let outer = unsafe { &*outer.cast::<LocationConfig>() };
    conf_status(configure(raw, |conf| {
        config::finish_location(conf, outer);
        Ok(())
    }))
}

/// An nginx handler that runs this function of a request.
macro_rules! handler {
    ($phase:path, $admitted:expr) => {{
        extern "C" fn handler(raw: *mut ngx_http_request_t) -> ngx_int_t {
            run_phase(raw, $phase, $admitted as _)
        }
        Some(handler as unsafe extern "C" fn(_) -> _)
    }};
}

extern "C" fn finish(raw: *mut ngx_conf_t) -> ngx_int_t {
    // This comes first, since the master keeps the new chain even if it refuses the configuration.
    // SAFETY: Every filter joins the chain in this way, in this callback.
    unsafe {
        AFTER_EARLY_FILTER = ptr::replace(&raw mut ngx_http_top_header_filter, Some(early_filter))
    };
    status(configure(raw, |conf| {
        if !conf.http().is_used {
            return Ok(());
        }
        config::finish(conf)?;
        let before_auth_request = Place::BeforeTheLast(conf.has_directive("auth_request").into());
        // Outside the access phase, "OK" would skip other modules' handlers, such as `limit_req`.
        #[rustfmt::skip]
        let handlers = [
            (ngx_http_phases_NGX_HTTP_SERVER_REWRITE_PHASE, Place::First,        handler!(arrival::server_rewrite, NGX_DECLINED)),
            (ngx_http_phases_NGX_HTTP_REWRITE_PHASE,        Place::First,        Some(rewrite)),
            (ngx_http_phases_NGX_HTTP_PREACCESS_PHASE,      Place::LAST,         handler!(check::preaccess, NGX_DECLINED)),
            (ngx_http_phases_NGX_HTTP_ACCESS_PHASE,         before_auth_request, handler!(check::access, NGX_OK)),
            (ngx_http_phases_NGX_HTTP_ACCESS_PHASE,         Place::LAST,         handler!(check::last_access, NGX_OK)),
            (ngx_http_phases_NGX_HTTP_PRECONTENT_PHASE,     Place::First,        handler!(forwarding::precontent, NGX_DECLINED)),
        ];
        for (phase, place, handler) in handlers {
            conf.add_handler(phase, place, handler)?;
        }
        Ok(())
    }))
}

extern "C" fn add_late_filter(_: *mut ngx_conf_t) -> ngx_int_t {
    // SAFETY: Every filter joins the chain in this way, in this callback.
    unsafe {
        AFTER_LATE_FILTER = ptr::replace(&raw mut ngx_http_top_header_filter, Some(late_filter))
    };
    OK
}

fn run_phase(
    raw: *mut ngx_http_request_t,
    phase: fn(&Request) -> Result<Step>,
    admitted: ngx_int_t,
) -> ngx_int_t {
    // SAFETY: nginx is running the request's phases, so it is live, and it is not borrowed afterwards.
    let status = guarded(|| unsafe {
        let step = Request::attach(raw)?.map_or(Ok(Step::Next), |request| phase(&request))?;
        carry_out(raw, step, admitted)
    });
    status.unwrap_or(NGX_HTTP_INTERNAL_SERVER_ERROR as _)
}

/// For a request that matches no location, nginx skips its own handler only if that is the phase's first.
/// Ours has that place now, so it has to step over it, or the server's rewrites would run twice.
unsafe extern "C" fn rewrite(raw: *mut ngx_http_request_t) -> ngx_int_t {
    let status = run_phase(raw, check::rewrite, NGX_DECLINED as _);
    // SAFETY: A request that has been declined is still live. Phases follow this one, so the handlers
    // that are looked at exist.
    unsafe {
        if status == NGX_DECLINED as ngx_int_t
            && NgxHttpCoreModule::server_conf(&*raw)
                .is_some_and(|server| (*server.ctx).loc_conf == (*raw).loc_conf)
            && [1, 2].map(|ahead| is_location_rewrite(&*raw, ahead)) == [true, false]
        {
            (*raw).phase_handler += 1;
        }
    }
    status
}

extern "C" fn early_filter(raw: *mut ngx_http_request_t) -> ngx_int_t {
    // SAFETY: It is written only while a configuration is read.
    run_filter(raw, response::before_the_sites_headers, unsafe {
        AFTER_EARLY_FILTER
    })
}

extern "C" fn late_filter(raw: *mut ngx_http_request_t) -> ngx_int_t {
    // SAFETY: It is written only while a configuration is read.
    run_filter(raw, response::after_the_sites_headers, unsafe {
        AFTER_LATE_FILTER
    })
}

fn run_filter(
    raw: *mut ngx_http_request_t,
    filter: fn(&Request) -> Result<Filtered>,
    next: ngx_http_output_header_filter_pt,
) -> ngx_int_t {
    // SAFETY: nginx is sending the request's head, so it is live.
    let request = unsafe { Request::attached(raw) };
    let filtered = request
        .as_ref()
        .map_or(Some(Filtered::Passed), |it| guarded(|| filter(it)));
    match (filtered, request, next) {
        // SAFETY: This is the call that nginx would have made without us.
        (Some(Filtered::Passed), _, Some(next)) => unsafe { next(raw) },
        (Some(Filtered::HeldBack), Some(request), _) => request.hold_back(),
        _ => ERROR,
    }
}

unsafe extern "C" fn start_worker(cycle: *mut ngx_cycle_t) -> ngx_int_t {
    // SAFETY: nginx gives the worker's cycle, and has set these two for good.
    let (cycle, process, number) = unsafe { (&*cycle, ngx_process as u32, ngx_worker) };
    // The cache manager and the cache loader come here too.
    let serves = [NGX_PROCESS_WORKER, NGX_PROCESS_SINGLE].contains(&process);
    let upstream = Module::main_conf(cycle).and_then(|http| http.upstream);
    let started = guarded(|| {
        upstream
            .filter(|_| serves)
            .inspect(|&upstream| worker::start(number, upstream));
        Ok(())
    });
    status(started.is_some())
}

extern "C" fn stop_worker(_: *mut ngx_cycle_t) {
    guarded(|| {
        worker::stop();
        Ok(())
    });
}
