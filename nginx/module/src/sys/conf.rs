//! nginx's configuration, while it is being read.

use std::{ffi::CStr, mem, ptr, ptr::NonNull};

use ngx::{
    ffi::*,
    http::{
        HttpModuleLocationConf, HttpModuleMainConf, HttpModuleServerConf, NgxHttpCoreModule,
        NgxHttpUpstreamModule,
    },
};

use super::{Pooled, Upstream, Variable, entry::Module, flags, from_ngx, to_ngx};
use crate::config::{HttpConfig, LocationConfig, Mistake, ServerConfig};

const NO_MEMORY: &str = "no memory is left";

/// When a handler runs among those that its phase has so far.
pub(super) enum Place {
    First,
    /// Only so many run after it.
    BeforeTheLast(usize),
}

impl Place {
    pub const LAST: Self = Self::BeforeTheLast(0);
}

/// The block that nginx is reading or merging.
pub struct Conf {
    raw: *mut ngx_conf_t,
    http: &'static mut HttpConfig,
    server: &'static mut ServerConfig,
    location: &'static mut LocationConfig,
}

impl Conf {
    /// # Safety
    ///
    /// `raw` must be that of a callback inside the `http` block, and outlive the result. No other
    /// `Conf` may be in use meanwhile.
    pub(super) unsafe fn new(raw: *mut ngx_conf_t) -> Option<Self> {
        // SAFETY: The caller vouches for it.
        let conf = unsafe { &*raw };
        Some(Self {
            raw,
            http: Module::main_conf_mut(conf)?,
            server: Module::server_conf_mut(conf)?,
            location: Module::location_conf_mut(conf)?,
        })
    }

    fn raw(&self) -> &ngx_conf_t {
        // SAFETY: See `new`.
        unsafe { &*self.raw }
    }

    pub fn http(&mut self) -> &mut HttpConfig {
        self.http
    }

    pub fn server(&mut self) -> &mut ServerConfig {
        self.server
    }

    pub fn location(&mut self) -> &mut LocationConfig {
        self.location
    }

    pub fn location_name(&self) -> String {
        let core = NgxHttpCoreModule::location_conf(self.raw());
        core.map(|it| String::from_utf8_lossy(it.name.as_bytes()).into())
            .unwrap_or_default()
    }

    pub fn server_names(&self) -> Vec<String> {
        let core = NgxHttpCoreModule::server_conf(self.raw());
        // SAFETY: The array holds this type, and lives until the configuration has been read.
        let names = core.map(|it| unsafe { it.server_names.as_slice::<ngx_http_server_name_t>() });
        let text = |it: &ngx_http_server_name_t| {
            // nginx has taken the `~` off a regex.
            let mark = if it.regex.is_null() { "" } else { "~" };
            format!("{mark}{}", String::from_utf8_lossy(it.name.as_bytes()))
        };
        names.unwrap_or_default().iter().map(text).collect()
    }

    /// The `upstream` block of this name.
    pub fn upstream(&self, name: &str) -> Option<Upstream> {
        let all = &NgxHttpUpstreamModule::main_conf(self.raw())?.upstreams;
        // SAFETY: The array holds pointers to this type, none of them null.
        let mut all = unsafe { all.as_slice::<NonNull<ngx_http_upstream_srv_conf_t>>() }.iter();
        let found = all.find(|upstream| {
            // SAFETY: As above.
            let upstream = unsafe { upstream.as_ref() };
            // A `proxy_pass` to a host name makes an upstream too, without this flag.
            upstream.flags & NGX_HTTP_UPSTREAM_CREATE as ngx_uint_t != 0
                && upstream
                    .host
                    .as_bytes()
                    .eq_ignore_ascii_case(name.as_bytes())
        });
        found.copied().map(Upstream)
    }

    /// Adds a variable that is empty until it is set, by us or by the site's `set` or `map`.
    pub fn add_variable(&self, name: &str) -> Result<Variable, Mistake> {
        let mut bare = to_ngx(name.trim_start_matches('$').as_bytes());
        // SAFETY: nginx copies the name, and gives null or a variable for us to fill in.
        let added = unsafe {
            ngx_http_add_variable(self.raw, &raw mut bare, NGX_HTTP_VAR_CHANGEABLE as _).as_mut()
        };
        added.ok_or(NO_MEMORY)?.get_handler = Some(empty);
        self.variable(name)
    }

    pub fn variable(&self, name: &str) -> Result<Variable, Mistake> {
        let mut bare = to_ngx(name.trim_start_matches('$').as_bytes());
        // SAFETY: nginx copies the name.
        let index = unsafe { ngx_http_get_variable_index(self.raw, &raw mut bare) };
        Ok(Variable(index.try_into().map_err(|_| NO_MEMORY)?))
    }

    /// Has nginx read `text` as if it stood in the server block, on the current line.
    pub fn parse_in_server(&mut self, text: &str) -> Result<(), Mistake> {
        let server = NgxHttpCoreModule::server_conf(self.raw()).ok_or("there is no server")?;
        let lines = text
            .lines()
            .filter(|line| !line.trim_start().starts_with('#'));
        let mut text = lines
            .chain(["}"])
            .collect::<Vec<_>>()
            .join(" ")
            .into_bytes();
        // SAFETY: The parser takes its input from the file's buffer, and reads no file whose offset is
        // at its size, which is 0 here. With any descriptor but -1 it expects the rest of a block, up
        // to the `}` that we added. It copies each word, so the text need not outlive the call. The
        // text has none of our directives, so no second `Conf` is made.
        let failure = unsafe {
            let (mut buffer, mut file) =
                (mem::zeroed::<ngx_buf_t>(), mem::zeroed::<ngx_conf_file_t>());
            let range = text.as_mut_ptr_range();
            (buffer.start, buffer.pos, buffer.last, buffer.end) =
                (range.start, range.start, range.end, range.end);
            let (mut conf, outer) = (*self.raw, &*(*self.raw).conf_file);
            (file.buffer, file.file.name, file.line) =
                (&raw mut buffer, outer.file.name, outer.line);
            (conf.conf_file, conf.ctx, conf.cmd_type) =
                (&raw mut file, server.ctx.cast(), NGX_HTTP_SRV_CONF as _);
            conf.args = ngx_array_create(conf.pool, 4, size_of::<ngx_str_t>());
            if conf.args.is_null() {
                return Err(NO_MEMORY.into());
            }
            ngx_conf_parse(&raw mut conf, ptr::null_mut())
        };
        failure
            .is_null()
            .then_some(())
            .ok_or("\"vestibule\" cannot add its locations".into())
    }

    /// Does what `proxy_cache off` does, for each module that has such a directive. Those modules have
    /// merged all their blocks already, so a location inside this one keeps what it has inherited.
    pub fn turn_caches_off(&mut self) {
        #[cfg(has_cache)]
        for (module, directive) in self.directives() {
            let is_caches = [c"proxy", c"fastcgi", c"uwsgi", c"scgi"]
                .map(CStr::to_bytes)
                .iter()
                .any(|kind| {
                    directive.name.as_bytes().strip_prefix(*kind) == Some(b"_cache_min_uses")
                });
            if is_caches {
                let offset =
                    directive.offset - mem::offset_of!(ngx_http_upstream_conf_t, cache_min_uses);
                // SAFETY: The directive's offset is that of this field in the module's settings for a
                // location, so it tells where they have their `ngx_http_upstream_conf_t`.
                unsafe {
                    let settings = *(*self.raw().ctx.cast::<ngx_http_conf_ctx_t>())
                        .loc_conf
                        .add(module.ctx_index);
                    (*settings.byte_add(offset).cast::<ngx_http_upstream_conf_t>()).set_cache(0);
                }
            }
        }
    }

    pub fn has_directive(&self, name: &str) -> bool {
        let mut all = self.directives().into_iter();
        all.any(|(_, directive)| directive.name.as_bytes() == name.as_bytes())
    }

    /// Every directive of every HTTP module.
    fn directives(&self) -> Vec<(&ngx_module_t, &ngx_command_t)> {
        let mut all = Vec::new();
        // SAFETY: The cycle has that many modules, and each list of directives ends with a nameless one.
        unsafe {
            let cycle = &*self.raw().cycle;
            for module in std::slice::from_raw_parts(cycle.modules, cycle.modules_n)
                .iter()
                .map(|it| &**it)
            {
                let mut directive = module.commands;
                while module.type_ == NGX_HTTP_MODULE as ngx_uint_t
                    && let Some(named) = directive.as_ref().filter(|it| it.name.len > 0)
                {
                    all.push((module, named));
                    directive = directive.add(1);
                }
            }
        }
        all
    }

    /// The directive's arguments.
    pub(super) fn words(&self) -> Result<Vec<String>, Mistake> {
        // SAFETY: While a directive is read, `args` holds its words.
        let words = unsafe {
            (*self.raw().args)
                .as_slice::<ngx_str_t>()
                .iter()
                .map(|it| from_ngx(*it))
        };
        let texts = words.skip(1).map(|word| String::from_utf8(word.into()));
        texts
            .collect::<Result<_, _>>()
            .map_err(|_| "the line is not UTF-8".into())
    }

    pub(super) fn add_handler(
        &mut self,
        phase: ngx_http_phases,
        place: Place,
        handler: ngx_http_handler_pt,
    ) -> Result<(), Mistake> {
        let core = NgxHttpCoreModule::main_conf_mut(self.raw());
        let handlers = &mut core
            .and_then(|it| it.phases.get_mut(phase as usize))
            .ok_or("no such phase")?
            .handlers;
        // SAFETY: The array holds this type, and its new element is written before it is read.
        unsafe {
            NonNull::new(ngx_array_push(handlers))
                .ok_or(NO_MEMORY)?
                .cast()
                .write(handler);
            // nginx runs them from the end of the array.
            if let Place::BeforeTheLast(count) = place {
                let all = handlers.as_slice_mut::<ngx_http_handler_pt>();
                all.get_mut(count..)
                    .filter(|it| !it.is_empty())
                    .ok_or("no such place")?
                    .rotate_right(1);
            }
        }
        Ok(())
    }
}

unsafe extern "C" fn empty(
    _: *mut ngx_http_request_t,
    value: *mut ngx_variable_value_t,
    _: usize,
) -> ngx_int_t {
    // SAFETY: nginx gives us a value to fill in.
    unsafe { flags::set_value(value, to_ngx(&Pooled::EMPTY)) };
    NGX_OK as _
}
