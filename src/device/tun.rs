//! A network interface whose far side is the radio channel.

use std::io::{self, ErrorKind};
use std::net::Ipv4Addr;

use tun_rs::{DeviceBuilder, SyncDevice};

use crate::link::MTU;
use crate::station::ports::Fault;

pub struct Tun(SyncDevice);

impl Tun {
    pub fn open(name: &str, address: Ipv4Addr, prefix: u8) -> Result<Tun, Fault> {
        let device = DeviceBuilder::new()
            .name(name)
            .ipv4(address, prefix, None)
            .mtu(MTU as u16)
            .build_sync();
        #[cfg(unix)]
        let device = device.and_then(|device| device.set_nonblocking(true).map(|()| device));
        device.map(Tun).map_err(|error| {
            let advice = match error.kind() {
                ErrorKind::PermissionDenied => privilege_advice(),
                _ => "Check gateway.tun_name, or set gateway.tun to false.".to_owned(),
            };
            Fault(format!("Cannot create the TUN interface {name:?}: {error}. {advice}"))
        })
    }

    pub fn receive(&self, buffer: &mut [u8]) -> io::Result<usize> {
        #[cfg(windows)]
        return self.0.try_recv(buffer);
        #[cfg(not(windows))]
        self.0.recv(buffer)
    }

    pub fn send(&self, datagram: &[u8]) -> io::Result<usize> {
        #[cfg(windows)]
        return self.0.try_send(datagram);
        #[cfg(not(windows))]
        self.0.send(datagram)
    }
}

fn privilege_advice() -> String {
    if cfg!(target_os = "linux") {
        let program = std::env::current_exe().unwrap_or_else(|_| "p25base".into());
        let quoted = program.display().to_string().replace('\'', r"'\''");
        format!("Grant the privilege with: sudo setcap cap_net_admin+ep '{quoted}'")
    } else {
        "Run p25base as an administrator.".to_owned()
    }
}
