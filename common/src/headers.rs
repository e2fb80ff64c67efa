//! The request headers that an app may believe. The nginx module and includes are made from these lists, the
//! Caddy and Traefik examples are tested against the includes, and `doctor` judges by them.

/// A header that `/verify` answers with, and that nginx hands to the app under the same name.
pub struct HeaderVariable {
    pub name: &'static str,
    /// The nginx variable that carries the value from the check to the app.
    pub variable: &'static str,
}

const fn header(name: &'static str, variable: &'static str) -> HeaderVariable {
    HeaderVariable { name, variable }
}

pub const IDENTITY: &[HeaderVariable] = &[
    header("X-User-Id", "$vestibule_user_id"),
    header("X-User-Email", "$vestibule_user_email"),
    header("X-User-Role", "$vestibule_user_role"),
    header("X-User-Groups", "$vestibule_user_groups"),
    header("X-User-Name", "$vestibule_user_name"),
    header("X-User-Claims", "$vestibule_user_claims"),
    header("X-Tenant-Id", "$vestibule_tenant_id"),
    header("X-Resource-Role", "$vst_on_role"),
    header("X-Vestibule-Caller", "$vst_caller"),
    header("X-Access-Token", "$vestibule_access_token"),
    header("X-Vestibule-Identity", "$vestibule_identity"),
];

/// Headers from which well-known apps take a user, or in which other auth proxies name one.
/// Signed assertions are left alone, since an app can check those.
///
/// nginx warns once its hash table of header names is crowded, and for FastCGI, uWSGI and gRPC nothing enlarges
/// that table. A test notices the warning.
pub const FOREIGN: &[&str] = &[
    // Authelia, Django, Paperless, Navidrome
    "Remote-User",
    "Remote-Email",
    "Remote-Name",
    "Remote-Groups",
    // Radicale, Kubernetes
    "X-Remote-User",
    "X-Remote-Email",
    "X-Remote-Group",
    "X-Remote-Groups",
    // Grafana, Gitea, Forgejo
    "X-WebAuth-User",
    "X-WebAuth-Email",
    "X-WebAuth-Name",
    "X-WebAuth-FullName",
    "X-WebAuth-Role",
    "X-WebAuth-Groups",
    // oauth2-proxy, Jenkins, SonarQube
    "X-Forwarded-User",
    "X-Forwarded-Login",
    "X-Forwarded-Email",
    "X-Forwarded-Name",
    "X-Forwarded-Groups",
    "X-Forwarded-Preferred-Username",
    "X-Forwarded-Access-Token",
    "X-Auth-Request-User",
    "X-Auth-Request-Email",
    "X-Auth-Request-Groups",
    "X-Auth-Request-Preferred-Username",
    "X-Auth-Request-Access-Token",
    // authentik
    "X-Authentik-Username",
    "X-Authentik-Email",
    "X-Authentik-Name",
    "X-Authentik-Groups",
    "X-Authentik-Uid",
    // Pomerium, Vouch, Tailscale, and the proxies of Cloudflare, Google, AWS and Azure
    "X-Pomerium-Claim-Email",
    "X-Pomerium-Claim-Groups",
    "X-Vouch-User",
    "Tailscale-User-Login",
    "Cf-Access-Authenticated-User-Email",
    "X-Goog-Authenticated-User-Email",
    "X-Goog-Authenticated-User-Id",
    "X-Amzn-Oidc-Identity",
    "X-Ms-Client-Principal",
    "X-Ms-Client-Principal-Id",
    "X-Ms-Client-Principal-Name",
    // CouchDB, OpenSearch
    "X-Auth-CouchDB-UserName",
    "X-Auth-CouchDB-Roles",
    "X-Proxy-User",
    "X-Proxy-Roles",
    // The usual choices where an app lets the operator name the header.
    "X-User",
    "X-Username",
    "X-Email",
    "X-Auth-User",
    "X-Auth-Username",
    "X-Auth-Email",
    "X-Authenticated-User",
];

/// What the app is told about the request, in place of anything that the client sent.
pub const FORWARDING: &[(&str, &str)] = &[
    ("Host", "$vestibule_host"),
    ("X-Forwarded-Host", "$vestibule_host"),
    ("X-Forwarded-Proto", "$vestibule_scheme"),
    ("X-Forwarded-For", "$proxy_add_x_forwarded_for"),
    ("X-Real-IP", "$remote_addr"),
    ("X-Request-Id", "$request_id"),
    ("X-Original-URI", ""),
    ("X-Original-Method", ""),
    ("Forwarded", ""),
    // Some frameworks route by these two in place of the path.
    ("X-Original-URL", ""),
    ("X-Rewrite-URL", ""),
    // If a client sends one of these twice, nginx before 1.23 shows the check only the first.
    ("X-HTTP-Method-Override", "$http_x_http_method_override"),
    ("X-HTTP-Method", "$http_x_http_method"),
    ("X-Method-Override", "$http_x_method_override"),
];

/// Regexes for an `Authorization` header that holds an API token or a personal token. The second
/// finds the beginning of one in base64, after any number of bytes.
pub const TOKEN_IN_CLEAR: &str = r"\bvs[kp]1\.";
pub const TOKEN_IN_BASIC: &str =
    r"^[Bb][Aa][Ss][Ii][Cc]\s.*(?:dnN[rw]MS[4-7]|[HXn3]Zz(?:az|cD)Eu|2c(?:2s|3A)xL[g-v])";

impl HeaderVariable {
    /// nginx's variable for this header in the answer of `/verify`.
    pub fn in_answer(&self) -> String {
        format!("$upstream_{}", cgi_name(self.name).to_ascii_lowercase())
    }
}

/// `X-User-Id` is `HTTP_X_USER_ID` to FastCGI and uWSGI.
pub fn cgi_name(header: &str) -> String {
    format!("HTTP_{}", header.to_ascii_uppercase().replace('-', "_"))
}
