//! One connection to an `rtl_tcp` server: a greeting, a few commands, and then samples for ever.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::modem::iq::Plan;

const CONNECTING: Duration = Duration::from_secs(2);
/// The longest that a read waits, so that the thread can be stopped.
const GLANCE: Duration = Duration::from_millis(50);
/// Without a sample for this long, the server has stalled.
const STALL: Duration = Duration::from_millis(1500);
const MAGIC: &[u8] = b"RTL0";
const GREETING_OCTETS: usize = 12;
/// Twice what the server sends at a time.
const BUFFER_OCTETS: usize = 1 << 19;
/// For the server to notice that the connection is ending.
const PARTING: Duration = Duration::from_millis(300);
/// Other tuners take the nearest gain that they have. This one ignores any that is not among these.
const E4000: [u8; 4] = [0, 0, 0, 1];
const E4000_TENTHS_DB: [i32; 14] =
    [-10, 15, 40, 65, 90, 115, 140, 165, 190, 215, 240, 290, 340, 420];

#[derive(Clone, Copy)]
enum Setting {
    Frequency = 1,
    SampleRate = 2,
    ManualGain = 3,
    GainTenthsDb = 4,
    CorrectionPpm = 5,
    DigitalAgc = 8,
}

/// Tells the server, when it is dropped, that this end has finished. A socket that is closed with
/// samples unread sends a reset instead, after which the server is deaf for five seconds.
pub struct Farewell(Arc<TcpStream>);

impl Drop for Farewell {
    fn drop(&mut self) {
        self.0.shutdown(Shutdown::Write).ok();
    }
}

pub struct Connection {
    stream: Arc<TcpStream>,
    buffer: Vec<u8>,
    /// How much of the buffer has been handed out, and how much read.
    given: usize,
    filled: usize,
    last_sample: Instant,
}

impl Connection {
    pub fn open(server: &str, plan: &Plan, gain_db: f64) -> io::Result<Connection> {
        let mut attempt = Err(io::Error::other("it has no address"));
        for address in server.to_socket_addrs()? {
            attempt = attempt.or_else(|_| TcpStream::connect_timeout(&address, CONNECTING));
        }
        let mut stream = attempt?;
        stream.set_read_timeout(Some(CONNECTING))?;
        stream.set_write_timeout(Some(CONNECTING))?;
        let mut greeting = [0; GREETING_OCTETS];
        let unanswered =
            |_| io::Error::other("it does not answer, and may be serving another program");
        stream.read_exact(&mut greeting).map_err(unanswered)?;
        if !greeting.starts_with(MAGIC) {
            return Err(io::Error::other("what answers there is not rtl_tcp"));
        }
        let wanted = (10.0 * gain_db).round() as i32;
        let steps = E4000_TENTHS_DB.into_iter().filter(|_| greeting[4..8] == E4000);
        let gain = steps.min_by_key(|step| step.abs_diff(wanted)).unwrap_or(wanted);
        // Automatic gain would move the noise that signals are measured against. The frequency error
        // is corrected here, so whatever an earlier client left is cleared.
        let commands = [
            (Setting::SampleRate, plan.rate_hz),
            (Setting::CorrectionPpm, 0),
            (Setting::Frequency, plan.centre_hz()),
            (Setting::DigitalAgc, 0),
            (Setting::ManualGain, 1),
            (Setting::GainTenthsDb, gain.cast_unsigned()),
        ];
        let command = |(setting, value): (Setting, u32)| {
            [setting as u8].into_iter().chain(value.to_be_bytes())
        };
        stream.write_all(&commands.into_iter().flat_map(command).collect::<Vec<u8>>())?;
        stream.set_read_timeout(Some(GLANCE))?;
        let (stream, buffer) = (Arc::new(stream), vec![0; BUFFER_OCTETS]);
        Ok(Connection { stream, buffer, given: 0, filled: 0, last_sample: Instant::now() })
    }

    pub fn farewell(&self) -> Farewell {
        Farewell(self.stream.clone())
    }

    /// What has arrived, in whole pieces of so many octets. It may be nothing.
    pub fn read(&mut self, piece: usize) -> io::Result<&[u8]> {
        self.buffer.copy_within(self.given..self.filled, 0);
        self.filled -= self.given;
        match (&*self.stream).read(&mut self.buffer[self.filled..]) {
            Ok(0) => return Err(io::Error::other("it closed the connection")),
            Ok(count) => (self.filled, self.last_sample) = (self.filled + count, Instant::now()),
            Err(error) => match error.kind() {
                ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted => {}
                _ => return Err(error),
            },
        }
        if self.last_sample.elapsed() > STALL {
            return Err(io::Error::other("it has stopped sending"));
        }
        self.given = self.filled / piece * piece;
        Ok(&self.buffer[..self.given])
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        drop(self.farewell());
        let deadline = Instant::now() + PARTING;
        while Instant::now() < deadline && self.read(1).is_ok() {}
    }
}
