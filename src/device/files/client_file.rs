//! The learned half of the client table, kept across restarts. Names and fixed addresses are
//! settings, and live there.

use std::io::ErrorKind;
use std::net::Ipv4Addr;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{fault, read_text, write_atomically};
use crate::cai::Llid;
use crate::clock::WallTime;
use crate::engine::describe::printable;
use crate::engine::ports::Fault;
use crate::link::clients::{Client, Manner, StatusReport, Terminal};

pub const EXTENSION: &str = "clients.json";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Contents<Rows> {
    version: u32,
    clients: Rows,
}

#[derive(Serialize, Deserialize)]
struct Row {
    llid: Llid,
    address: Option<Ipv4Addr>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    given_up: Option<(Ipv4Addr, WallTime)>,
    last_heard: Option<WallTime>,
    packets: u64,
    retries: u64,
    #[serde(default)]
    manner: Manner,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    alias: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    status: Option<StatusReport>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    terminal: Option<Terminal>,
}

pub fn load(path: &Path) -> Result<Vec<Client>, Fault> {
    let text = match read_text(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        other => other.map_err(|error| fault(path, error))?,
    };
    let damaged = |error: serde_json::Error| {
        fault(path, format!("{error}. Mend or remove the file; it is left as it is."))
    };
    let contents: Contents<serde_json::Value> = serde_json::from_str(&text).map_err(damaged)?;
    if contents.version != VERSION {
        return Err(fault(
            path,
            format!("this client table is version {}: upgrade p25base", contents.version),
        ));
    }
    let client = |Row {
                      llid,
                      address,
                      given_up,
                      last_heard,
                      packets,
                      retries,
                      manner,
                      alias,
                      status,
                      terminal,
                  }: Row| Client {
        address,
        given_up,
        last_heard,
        packets,
        retries,
        manner,
        alias: printable(&alias),
        status,
        terminal,
        ..Client::new(llid)
    };
    Ok(Vec::<Row>::deserialize(contents.clients)
        .map_err(damaged)?
        .into_iter()
        .map(client)
        .collect())
}

pub fn save(path: &Path, clients: &[Client]) -> Result<(), Fault> {
    let row = |client: &Client| {
        let Client { llid, given_up, last_heard, packets, retries, manner, status, .. } = *client;
        Row {
            llid,
            address: client.address.filter(|_| !client.fixed),
            given_up,
            last_heard,
            packets,
            retries,
            // Whether a key in the settings has since been taken away could not be told.
            manner: Manner { key: manner.key.filter(|_| client.key.is_none()), ..manner },
            alias: client.alias.clone(),
            status,
            terminal: client.terminal.clone(),
        }
    };
    let learned: Vec<Row> = clients
        .iter()
        .filter(|client| client.packets > 0 || client.last_heard.is_some() || !client.configured)
        .map(row)
        .collect();
    let text = serde_json::to_vec_pretty(&Contents { version: VERSION, clients: learned })
        .map_err(|error| fault(path, error))?;
    write_atomically(path, &text)
        .map_err(|error| fault(path, format!("cannot save the client table: {error}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_loads_and_saves_whole() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("clients.json");
        let text = r#"{"version":1,"clients":[{"llid":54,"address":"10.1.0.2","last_heard":"2026-01-02T03:04:05Z","packets":9,"retries":1}]}"#;
        std::fs::write(&path, text).unwrap();
        let mut clients = load(&path).unwrap();
        assert_eq!(
            (clients[0].llid.value(), clients[0].address, clients[0].packets),
            (54, "10.1.0.2".parse().ok(), 9)
        );
        clients[0].manner = Manner {
            generated: true,
            extended: true,
            nsapi: Some(1),
            screen: true,
            key: "7".parse().ok(),
        };
        clients[0].alias = "ENGINE 7".into();
        let address = "10.1.0.2:5683".parse().unwrap();
        clients[0].terminal = Some(Terminal { name: "Car 2".into(), address });
        clients[0].status = clients[0].last_heard.map(|time| StatusReport { status: 3, time });
        save(&path, &clients).unwrap();
        assert_eq!(load(&path).unwrap(), clients);
    }
}
