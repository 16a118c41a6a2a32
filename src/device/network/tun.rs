//! A network interface whose far side is the radio channel.

use std::io::{self, ErrorKind};
use std::net::Ipv4Addr;

use tun_rs::{DeviceBuilder, SyncDevice};

use crate::engine::ports::Fault;
use crate::link::MTU;

pub struct Tun(SyncDevice);

impl Tun {
    pub fn open(name: &str, address: Ipv4Addr, prefix: u8) -> Result<Tun, Fault> {
        let builder = DeviceBuilder::new().name(name).ipv4(address, prefix, None).mtu(MTU as u16);
        #[cfg(windows)]
        let builder = builder.wintun_file(wintun()?);
        let device = builder.build_sync();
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

/// Only from beside the program, since it runs with the program's privileges.
#[cfg(windows)]
fn wintun() -> Result<String, Fault> {
    let path = std::env::current_exe().unwrap_or_default().with_file_name("wintun.dll");
    match path.is_file() {
        true => Ok(path.display().to_string()),
        false => Err(Fault(format!(
            "TUN needs {}, which p25base does not include. Copy the amd64 one from wintun.net there, or set gateway.tun to false.",
            path.display()
        ))),
    }
}

fn privilege_advice() -> String {
    if cfg!(windows) {
        return "Run p25base as an administrator, or install its service with --privileged.".into();
    } else if !cfg!(target_os = "linux") {
        return "Run p25base as root.".into();
    }
    // The service's unit sets this, and a capability on the file then gives nothing.
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    if status.lines().any(|line| line.split_whitespace().eq(["NoNewPrivs:", "1"])) {
        return "Grant the privilege with `sudo systemctl edit p25base`: add the lines [Service] and AmbientCapabilities=CAP_NET_ADMIN.".into();
    }
    let program = std::env::current_exe().unwrap_or_else(|_| "p25base".into());
    let quoted = program.display().to_string().replace('\'', r"'\''");
    format!("Grant the privilege with: sudo setcap cap_net_admin+ep '{quoted}'")
}
