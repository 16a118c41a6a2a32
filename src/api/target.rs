//! Where a station is, and what lets a client in. What has worked can be remembered.

use std::collections::BTreeMap;
use std::fmt;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::str::FromStr;

use hyper::Uri;
use serde::{Deserialize, Serialize};

use super::tls::Identity;
use crate::device::files::settings_file::SettingsFile;
use crate::device::files::{fault, read_text, write_atomically};
use crate::engine::ports::Fault;
use crate::settings::Settings;

const DEFAULT_PORT: u16 = 9426;
const VERSION: u32 = 1;

#[derive(Clone, Debug, PartialEq)]
pub struct Url {
    pub tls: bool,
    /// An IPv6 address has no brackets.
    pub host: String,
    pub port: u16,
}

impl Url {
    /// Of a station with these settings, on this machine.
    pub fn of(settings: &Settings) -> Url {
        let listen = &settings.api.listen;
        let is_any = listen.ip().is_some_and(|ip| ip.is_unspecified());
        let host = if is_any { Ipv4Addr::LOCALHOST.to_string() } else { listen.host() };
        Url { tls: settings.api.uses_tls(), host, port: listen.port() }
    }

    pub fn is_loopback(&self) -> bool {
        is_loopback(&self.host)
    }

    pub fn authority(&self) -> String {
        match self.host.parse() {
            Ok(address) => SocketAddr::new(address, self.port).to_string(),
            Err(_) => format!("{}:{}", self.host, self.port),
        }
    }
}

fn is_loopback(host: &str) -> bool {
    host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback())
}

impl FromStr for Url {
    type Err = String;

    fn from_str(text: &str) -> Result<Url, String> {
        let unlike = || format!("{text:?} is not like https://station.example:{DEFAULT_PORT}");
        let uri: Uri = text.trim().parse().map_err(|_| unlike())?;
        let host = uri
            .host()
            .filter(|_| matches!(uri.path(), "" | "/" | "/v1" | "/v1/"))
            .ok_or_else(unlike)?;
        let host = host.trim_matches(['[', ']']).to_lowercase();
        let is_loopback = is_loopback(&host);
        let tls = match uri.scheme_str() {
            None => !is_loopback,
            Some("https") => true,
            Some("http") if is_loopback => false,
            Some("http") => return Err("a station on another machine needs https, or the token would cross the network in clear".into()),
            Some(_) => return Err(unlike()),
        };
        Ok(Url { tls, host, port: uri.port_u16().unwrap_or(DEFAULT_PORT) })
    }
}

impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}", if self.tls { "https" } else { "http" }, self.authority())
    }
}

/// It is not `Debug`, so that the token cannot be logged.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Credentials {
    pub token: Option<String>,
    pub fingerprint: Option<String>,
}

#[derive(Clone, PartialEq)]
pub struct Target {
    pub url: Url,
    pub credentials: Credentials,
}

#[derive(Default, Serialize, Deserialize)]
struct Remembered {
    version: u32,
    stations: BTreeMap<String, Credentials>,
}

fn path(file: &SettingsFile) -> PathBuf {
    file.path().with_extension("stations.json")
}

fn remembered(file: &SettingsFile) -> Remembered {
    read_text(&path(file))
        .ok()
        .and_then(|text| serde_json::from_str(&text).ok())
        .unwrap_or_default()
}

impl Target {
    /// What is not `given` is as it was remembered. The station that `file` is for needs no pinning.
    pub fn new(url: Url, given: Credentials, file: &SettingsFile) -> Target {
        let known = remembered(file).stations.remove(&url.to_string()).unwrap_or_default();
        let own = || {
            let settings =
                file.load_or_default().ok().filter(|settings| Url::of(settings) == url)?;
            Identity::of(file, &settings).fingerprint().ok()
        };
        let fingerprint = given.fingerprint.or(known.fingerprint).or_else(own);
        Target { credentials: Credentials { token: given.token.or(known.token), fingerprint }, url }
    }

    /// In a file that only its owner can read; the token only `with_token`.
    pub fn remember(&self, file: &SettingsFile, with_token: bool) -> Result<(), Fault> {
        let (path, Remembered { version, mut stations }) = (path(file), remembered(file));
        if version > VERSION {
            return Err(fault(&path, format!("this file is version {version}: upgrade p25base")));
        }
        let known = stations.entry(self.url.to_string()).or_default();
        known.fingerprint.clone_from(&self.credentials.fingerprint);
        if with_token {
            known.token.clone_from(&self.credentials.token);
        }
        let text = serde_json::to_vec_pretty(&Remembered { version: VERSION, stations })
            .map_err(|error| fault(&path, error))?;
        write_atomically(&path, &text).map_err(|error| fault(&path, error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_goes_without_tls() {
        for (text, whole) in [
            ("localhost", "http://localhost:9426"),
            ("http://[::1]:80/", "http://[::1]:80"),
            (" Closet.example ", "https://closet.example:9426"),
            ("192.0.2.1:1", "https://192.0.2.1:1"),
            ("https://127.0.0.1", "https://127.0.0.1:9426"),
        ] {
            assert_eq!(text.parse::<Url>().unwrap().to_string(), whole);
        }
        for text in ["http://192.0.2.1", "ftp://localhost", "https://a/b", "", "a b"] {
            assert!(text.parse::<Url>().is_err(), "{text}");
        }
    }
}
