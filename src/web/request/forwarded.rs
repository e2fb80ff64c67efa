//! The headers in which a proxy describes a request. A name given as text would be parsed, and
//! copied to the heap, at each look-up.

use actix_web::http::header::HeaderName;
pub use actix_web::http::header::{X_FORWARDED_HOST as HOST, X_FORWARDED_PROTO as PROTO};

pub const ORIGINAL_METHOD: HeaderName = HeaderName::from_static("x-original-method");
pub const ORIGINAL_URI: HeaderName = HeaderName::from_static("x-original-uri");
pub const METHOD: HeaderName = HeaderName::from_static("x-forwarded-method");
pub const URI: HeaderName = HeaderName::from_static("x-forwarded-uri");
pub const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
/// The version of the nginx files.
pub const FILES: HeaderName = HeaderName::from_static("x-vestibule-files");
/// The names of nginx's server block.
pub const SERVER: HeaderName = HeaderName::from_static("x-vestibule-server");
pub const RESOURCE: HeaderName = HeaderName::from_static("x-vestibule-resource");
/// The port on which nginx took the request.
pub const PORT: HeaderName = HeaderName::from_static("x-vestibule-port");
