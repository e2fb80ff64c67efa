//! The nginx modules that hand a request to an app, and how each sets a header.

use super::headers::cgi_name;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Module {
    Proxy,
    FastCgi,
    Uwsgi,
    Grpc,
}

impl Module {
    pub const ALL: [Self; 4] = [Self::Proxy, Self::FastCgi, Self::Uwsgi, Self::Grpc];

    /// The include for a location that uses this module.
    pub fn file(self) -> &'static str {
        match self {
            Self::Proxy => "app.conf",
            Self::FastCgi => "fastcgi.conf",
            Self::Uwsgi => "uwsgi.conf",
            Self::Grpc => "grpc.conf",
        }
    }

    pub fn pass_directive(self) -> &'static str {
        match self {
            Self::Proxy => "proxy_pass",
            Self::FastCgi => "fastcgi_pass",
            Self::Uwsgi => "uwsgi_pass",
            Self::Grpc => "grpc_pass",
        }
    }

    pub fn header_directive(self) -> &'static str {
        match self {
            Self::Proxy => "proxy_set_header",
            Self::FastCgi => "fastcgi_param",
            Self::Uwsgi => "uwsgi_param",
            Self::Grpc => "grpc_set_header",
        }
    }

    /// Whether the app gets CGI variables rather than headers.
    pub fn is_cgi(self) -> bool {
        matches!(self, Self::FastCgi | Self::Uwsgi)
    }

    /// A header's name as [`Self::header_directive`] takes it.
    pub fn key(self, header: &str) -> String {
        match self.is_cgi() {
            true => cgi_name(header),
            false => header.to_owned(),
        }
    }

    /// The directive that replaces the client's header by `value`, or removes it if that is empty.
    pub(super) fn set_header(self, header: &str, value: &str) -> String {
        let (directive, key) = (self.header_directive(), self.key(header));
        let width = self.key("X-Vestibule-Identity").len();
        match value {
            "" => format!("{directive} {key:width$} \"\";"),
            _ if self.is_cgi() => format!("{directive} {key:width$} {value} if_not_empty;"),
            _ => format!("{directive} {key:width$} {value};"),
        }
    }
}
