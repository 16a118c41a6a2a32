//! PTT through Hamlib's `rigctld`.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

use super::Keyer;
use crate::station::ports::Fault;

const TIMEOUT: Duration = Duration::from_millis(700);

pub struct Rigctld {
    address: SocketAddr,
    /// `None` after an error, when a late answer could be taken for the next one.
    connection: Option<BufReader<TcpStream>>,
}

fn connect(address: SocketAddr) -> io::Result<BufReader<TcpStream>> {
    let stream = TcpStream::connect_timeout(&address, TIMEOUT)?;
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(TIMEOUT))?;
    stream.set_write_timeout(Some(TIMEOUT))?;
    Ok(BufReader::new(stream))
}

impl Rigctld {
    pub fn open(address: SocketAddr) -> Result<Rigctld, Fault> {
        let connection = connect(address).map_err(|error| {
            Fault(format!(
                "Cannot reach rigctld at {address}: {error}. Start it, or change ptt.rigctld."
            ))
        })?;
        Ok(Rigctld { address, connection: Some(connection) })
    }

    /// Connects again if need be, so that a broken connection does not prevent a release.
    pub(super) fn ask(&mut self, command: &str) -> io::Result<String> {
        let mut connection = self.connection.take().map_or_else(|| connect(self.address), Ok)?;
        connection.get_mut().write_all(format!("{command}\n").as_bytes())?;
        let mut answer = String::new();
        if connection.by_ref().take(80).read_line(&mut answer)? == 0 {
            return Err(io::Error::other("it closed the connection"));
        }
        self.connection = Some(connection);
        Ok(answer.trim().to_owned())
    }
}

impl Keyer for Rigctld {
    fn name(&self) -> String {
        format!("rigctld at {}", self.address)
    }

    fn set(&mut self, keyed: bool) -> io::Result<()> {
        match self.ask(if keyed { "T 1" } else { "T 0" })?.as_str() {
            "RPRT 0" => Ok(()),
            answer => {
                Err(io::Error::other(format!("it answered {answer:?} (does it need --ptt-type?)")))
            }
        }
    }

    fn probe(&mut self) -> io::Result<()> {
        self.ask("t").map(drop)
    }
}
