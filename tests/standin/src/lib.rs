//! A stand-in for hosted Supabase Auth: an in-process server on a loopback port that
//! records its calls and can be told to fail.
//!
//! ```
//! use standin::{Endpoint, Fault, Standin, User};
//!
//! let supabase = Standin::start();
//! let ada = supabase.add_user(User::new("ada@example.com", "correct horse"));
//! supabase.fail_once(Endpoint::Refresh, Fault::Error(409, "conflict"));
//! // Aim the code under test at `supabase.url()`, with `supabase.anon_key()`.
//! assert_eq!(supabase.count(Endpoint::Password), 0);
//! assert_eq!(supabase.session_count(ada), 0);
//! ```

mod api;
mod calls;
mod faults;
mod gateway;
mod http;
mod keys;
mod limits;
mod mailbox;
mod options;
mod provider;
mod random;
mod saml_provider;
mod server;
mod session;
mod smtp;
mod software_key;
mod standin;
mod texts;
mod totp;
mod user;
mod webauthn;
mod world;

pub use api::token_hash;
pub use calls::{Call, Endpoint};
pub use faults::{Fault, Gate};
pub use keys::{Algorithm, claims_of};
pub use mailbox::{Mail, MailKind, Mailbox};
pub use options::{Builder, Options};
pub use saml_provider::saml_post;
pub use smtp::SmtpSink;
pub use software_key::SoftwareKey;
pub use standin::Standin;
pub use texts::{Texts, UNREACHABLE_NUMBER, new_phone_number};
pub use totp::{totp_code, totp_code_at, wrong_totp_code};
pub use user::{Factor, FactorKind, User};
pub use uuid::Uuid;
pub use webauthn::Credential;
