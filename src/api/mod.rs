//! A station's interface over HTTP, at both ends. `docs/api.md` describes it.

mod connection;
mod metrics;
pub mod objects;
mod remote;
mod routes;
mod server;
mod target;
mod tls;
mod wire;

pub use self::connection::{Call, Connection};
pub use self::remote::Remote;
pub use self::server::Server;
pub use self::target::{Credentials, Target, Url};
pub use self::tls::{Identity, parse_fingerprint};
