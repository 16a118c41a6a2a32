//! PTT through Hamlib's `rigctld`.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

use super::keyer::Keyer;
use crate::device::network::names;
use crate::engine::ports::Fault;
use crate::settings::HostPort;

const TIMEOUT: Duration = Duration::from_millis(700);

pub struct Rigctld {
    address: SocketAddr,
    /// What follows each command's letter: `rigctld --vfo` wants a VFO there.
    vfo: &'static str,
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
    /// It keeps to the first of the host's addresses that answers.
    pub fn open(host: &HostPort) -> Result<Rigctld, Fault> {
        let mut attempt = Err(io::Error::other("it has no address"));
        for address in names::all(host)? {
            attempt = attempt.or_else(|_| Ok((address, connect(address)?)));
        }
        let (address, connection) = attempt.map_err(|error: io::Error| {
            Fault(format!(
                "Cannot reach rigctld at {host}: {error}. Start it, or change ptt.rigctld."
            ))
        })?;
        let mut rigctld = Rigctld { address, vfo: "", connection: Some(connection) };
        // Hamlib 3 puts a word before the digit. A program that only imitates rigctld may not know
        // the question, and then wants no VFO.
        if matches!(rigctld.ask("\\chk_vfo").as_deref(), Ok("1" | "CHKVFO 1")) {
            rigctld.vfo = " currVFO";
        }
        Ok(rigctld)
    }

    /// Connects again if need be, so that a broken connection does not prevent a release.
    fn ask(&mut self, command: &str) -> io::Result<String> {
        let mut connection = self.connection.take().map_or_else(|| connect(self.address), Ok)?;
        connection.get_mut().write_all(format!("{command}\n").as_bytes())?;
        let mut answer = String::new();
        let error = match connection.by_ref().take(80).read_line(&mut answer) {
            Ok(0) => io::Error::other("it closed the connection"),
            Ok(_) => {
                self.connection = Some(connection);
                return Ok(answer.trim().to_owned());
            }
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {
                io::Error::other(format!("it did not answer in {} ms", TIMEOUT.as_millis()))
            }
            Err(error) => error,
        };
        // It may yet key. Only a release on this same connection is sure to come after that.
        if command == self.ptt_command(true) {
            let release = format!("{}\n", self.ptt_command(false));
            connection.get_mut().write_all(release.as_bytes()).ok();
        }
        Err(error)
    }

    fn ptt_command(&self, keyed: bool) -> String {
        format!("T{} {}", self.vfo, u8::from(keyed))
    }

    pub(super) fn ask_ptt(&mut self) -> io::Result<String> {
        self.ask(&format!("t{}", self.vfo))
    }
}

impl Keyer for Rigctld {
    fn name(&self) -> String {
        format!("rigctld at {}", self.address)
    }

    fn set(&mut self, keyed: bool) -> io::Result<()> {
        match self.ask(&self.ptt_command(keyed))?.as_str() {
            "RPRT 0" => Ok(()),
            answer => {
                Err(io::Error::other(format!("it answered {answer:?} (does it need --ptt-type?)")))
            }
        }
    }

    fn probe(&mut self) -> io::Result<()> {
        self.ask_ptt().map(drop)
    }
}
