//! The nginx variables that the module reads and sets, and the headers that it makes of them.

use vestibule_client::request_headers::replaced;
use vestibule_common::headers::IDENTITY;

use crate::{
    config::Mistake,
    sys::{Conf, HeaderName, Variable},
};

/// A header for the app, and the variable that holds its value.
pub struct AppHeader {
    pub name: HeaderName,
    pub value: Variable,
}

pub struct Variables {
    /// In the order of [`IDENTITY`].
    pub identity: Vec<AppHeader>,
    pub forwarding: Vec<AppHeader>,
    pub cookie: AppHeader,
    pub authorization: AppHeader,
    /// `$vestibule_remote_user`, and nginx's `$remote_user`, which would be the client's own word.
    pub usernames: [Variable; 2],
    pub authority: Variable,
    pub scheme: Variable,
    pub server_names: Variable,
    pub resource_id: Variable,
    pub upgrade: Variable,
    pub connection: Variable,
    /// For `locations.conf`: the headers as the client sent them, and why it is refused.
    pub sent_cookie: Variable,
    pub sent_authorization: Variable,
    pub denial: Variable,
    pub nginx: NginxVariables,
}

pub struct NginxVariables {
    pub host: Variable,
    pub scheme: Variable,
    pub request_id: Variable,
    pub http_authorization: Variable,
}

impl Variables {
    pub fn add(conf: &Conf) -> Result<Self, Mistake> {
        let own = |name| conf.add_variable(name);
        let header = |name, value: Result<_, _>| {
            let name = HeaderName::new(name);
            value.map(|value| AppHeader { name, value })
        };
        // A site with the includes repeats a line with this. The module needs none, so it stays empty.
        own("$vestibule_cache_control")?;
        Ok(Self {
            identity: (IDENTITY.iter().map(|it| header(it.name, own(it.variable))))
                .collect::<Result<_, _>>()?,
            forwarding: (replaced().map(|(name, value)| header(name, conf.variable(value))))
                .collect::<Result<_, _>>()?,
            cookie: header("Cookie", own("$vestibule_app_cookie"))?,
            authorization: header("Authorization", own("$vestibule_authorization"))?,
            usernames: [
                own("$vestibule_remote_user")?,
                conf.variable("$remote_user")?,
            ],
            authority: own("$vestibule_host")?,
            scheme: own("$vestibule_scheme")?,
            server_names: own("$vestibule_server")?,
            resource_id: own("$vestibule_resource")?,
            upgrade: own("$vestibule_upgrade")?,
            connection: own("$vestibule_app_connection")?,
            sent_cookie: own("$vst_cookie")?,
            sent_authorization: own("$vst_authorization")?,
            denial: own("$vst_denial")?,
            nginx: NginxVariables {
                host: conf.variable("$host")?,
                scheme: conf.variable("$scheme")?,
                request_id: conf.variable("$request_id")?,
                http_authorization: conf.variable("$http_authorization")?,
            },
        })
    }
}
