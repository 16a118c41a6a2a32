//! A terminal's key file. No error quotes it.

use std::io::Write;
use std::net::Ipv4Addr;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::{could_write, fault, private, read_text};
use crate::engine::ports::Fault;
use crate::secure::{Credential, Identity};
use crate::services::terminal::TerminalKey;

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Contents {
    version: u32,
    station: Ipv4Addr,
    private_key: String,
    credential: String,
    station_credential: String,
}

/// JSON of a `version` that holds a secret, and `is` what the error says that it is not.
pub(super) fn secret_json<T: DeserializeOwned>(
    text: &str,
    version: u32,
    is: &str,
) -> Result<T, String> {
    let value: serde_json::Value = serde_json::from_str(text).map_err(|error| {
        format!("this is not {is}, or it is cut short at line {}", error.line())
    })?;
    match value.get("version").and_then(serde_json::Value::as_u64) {
        Some(later) if later > version.into() => {
            Err(format!("this file is version {later}: upgrade p25base"))
        }
        _ => T::deserialize(value).map_err(|error| match error.to_string() {
            missing if missing.starts_with("missing field") => {
                format!("this is not {is}: {missing}")
            }
            _ => format!("this is not {is}: a field is of the wrong kind"),
        }),
    }
}

pub(super) fn credential(name: &str, text: &str) -> Result<Credential, String> {
    let parsed = hex::decode(text.trim()).ok().and_then(|octets| Credential::parse(&octets));
    parsed.ok_or(format!("its {name} is damaged"))
}

pub(super) fn identity(private_key: String, public: &str) -> Result<Identity, String> {
    let (text, public) = (Zeroizing::new(private_key), credential("credential", public)?);
    let key = Zeroizing::new(hex::decode(text.trim()).unwrap_or_default());
    Identity::new(&key, public)
        .ok_or("its private_key is damaged, or is not its credential's".into())
}

pub fn parse(text: &str) -> Result<TerminalKey, String> {
    let read: Contents = secret_json(text, VERSION, "a terminal's key file")?;
    Ok(TerminalKey {
        station: read.station,
        own: identity(read.private_key, &read.credential)?,
        station_credential: credential("station_credential", &read.station_credential)?,
    })
}

pub fn load(path: &Path) -> Result<TerminalKey, Fault> {
    let text = Zeroizing::new(read_text(path).map_err(|error| fault(path, error))?);
    parse(&text).map_err(|cause| fault(path, cause))
}

pub fn text(key: &TerminalKey) -> String {
    let contents = Contents {
        version: VERSION,
        station: key.station,
        private_key: hex::encode(key.own.private_key()),
        credential: hex::encode(key.own.credential.octets()),
        station_credential: hex::encode(key.station_credential.octets()),
    };
    serde_json::to_string_pretty(&contents).unwrap_or_default() + "\n"
}

/// A key is never written over another file, which may be the only copy of another terminal's.
pub fn check_free(path: &Path) -> Result<(), Fault> {
    let folder = std::path::absolute(path).and_then(|path| path.with_file_name("").metadata());
    folder.and_then(|_| could_write(path)).map_err(|error| fault(path, error))?;
    if path.exists() {
        Err(fault(path, "there is already such a file; choose another name"))
    } else {
        Ok(())
    }
}

pub fn write(path: &Path, text: &str) -> Result<(), Fault> {
    let mut file = private::create(path).map_err(|error| fault(path, error))?;
    file.write_all(text.as_bytes()).and_then(|()| file.sync_all()).map_err(|error| {
        std::fs::remove_file(path).ok();
        fault(path, error)
    })
}
