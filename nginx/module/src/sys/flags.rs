//! A request's bit-fields, as the C compiler lays them out. Never use bindgen's methods for them:
//! since nginx 1.29.3 the fields begin in the middle of a word, and most of its methods miss by two bits.
//! A variable's are here too, since those methods go bit by bit, and each request sets dozens.

use std::ffi::c_uint;

use ngx::ffi::{ngx_connection_t, ngx_http_request_t, ngx_str_t, ngx_variable_value_t};

// SAFETY: `flags.c` defines each of these, and touches only what it names.
unsafe extern "C" {
    #[link_name = "vestibule_count"]
    pub safe fn count(request: &ngx_http_request_t) -> c_uint;
    #[link_name = "vestibule_header_only"]
    pub safe fn header_only(request: &ngx_http_request_t) -> c_uint;
    #[link_name = "vestibule_header_sent"]
    pub safe fn header_sent(request: &ngx_http_request_t) -> c_uint;
    #[link_name = "vestibule_uri_changes"]
    pub safe fn uri_changes(request: &ngx_http_request_t) -> c_uint;
    #[link_name = "vestibule_value"]
    pub safe fn value(value: &ngx_variable_value_t) -> ngx_str_t;

    /// The connection that carries the request's stream. Null unless that is one of HTTP/2.
    #[link_name = "vestibule_http2_connection"]
    pub fn http2_connection(request: *const ngx_http_request_t) -> *mut ngx_connection_t;
    #[link_name = "vestibule_set_value"]
    pub fn set_value(value: *mut ngx_variable_value_t, text: ngx_str_t);
    #[link_name = "vestibule_set_count"]
    pub fn set_count(request: *mut ngx_http_request_t, value: c_uint);
    #[link_name = "vestibule_set_expect_tested"]
    pub fn set_expect_tested(request: *mut ngx_http_request_t, value: c_uint);
    #[link_name = "vestibule_set_header_only"]
    pub fn set_header_only(request: *mut ngx_http_request_t, value: c_uint);
    #[link_name = "vestibule_set_keepalive"]
    pub fn set_keepalive(request: *mut ngx_http_request_t, value: c_uint);
    #[link_name = "vestibule_set_valid_unparsed_uri"]
    pub fn set_valid_unparsed_uri(request: *mut ngx_http_request_t, value: c_uint);
}
