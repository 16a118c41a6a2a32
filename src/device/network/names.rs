//! Host names. Each is looked up on a thread of its own and remembered, so that the radio's threads,
//! which ask [`look_up`] first, never wait for a resolver.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::engine::ports::{Fault, Lookup};
use crate::settings::HostPort;

/// A lookup that has taken this long is worth an alarm.
const SLOW: Duration = Duration::from_secs(2);
/// Between lookups of one name, while the device that wants it is not open.
const AGAIN: Duration = Duration::from_secs(5);
/// Past this many, a name that has not been asked for lately is forgotten.
const MOST_NAMES: usize = 256;

struct Name {
    /// The last that were found, which outlast a resolver's failure.
    found: Vec<IpAddr>,
    failure: Option<Fault>,
    asked: Instant,
    is_being_asked: bool,
}

fn table() -> MutexGuard<'static, BTreeMap<String, Name>> {
    static NAMES: Mutex<BTreeMap<String, Name>> = Mutex::new(BTreeMap::new());
    NAMES.lock().unwrap_or_else(PoisonError::into_inner)
}

fn ask(name: &str) -> Result<Vec<IpAddr>, Fault> {
    let failed = |error| Fault(format!("Cannot find the host {name}: {error}."));
    let mut found: Vec<IpAddr> =
        (name, 0).to_socket_addrs().map_err(failed)?.map(|address| address.ip()).collect();
    // Most radio programs listen only on IPv4.
    found.sort_by_key(IpAddr::is_ipv6);
    Ok(found)
}

fn known(host: &HostPort) -> Option<Vec<IpAddr>> {
    match host {
        HostPort::Address(address) => Some(vec![address.ip()]),
        _ if host.is_loopback() => {
            Some(vec![Ipv4Addr::LOCALHOST.into(), Ipv6Addr::LOCALHOST.into()])
        }
        HostPort::Name(name, _) => {
            Some(table().get(name)?.found.clone()).filter(|ips| !ips.is_empty())
        }
    }
}

pub fn look_up(hosts: &[&HostPort]) -> Lookup {
    let named = || hosts.iter().filter(|host| host.ip().is_none() && !host.is_loopback());
    named().for_each(|host| begin(host.host()));
    let Some(name) = named().find(|host| known(host).is_none()).map(|host| host.host()) else {
        return Lookup::Known;
    };
    match table().get(&name) {
        Some(Name { failure: Some(fault), .. }) => Lookup::Troubled(fault.clone()),
        Some(Name { asked, .. }) if asked.elapsed() > SLOW => {
            Lookup::Troubled(Fault(format!("The host {name} is still being looked up.")))
        }
        _ => Lookup::Begun,
    }
}

fn begin(name: String) {
    let mut names = table();
    let is_current = |known: &Name| known.is_being_asked || known.asked.elapsed() < AGAIN;
    if names.get(&name).is_some_and(is_current) {
        return;
    } else if names.len() >= MOST_NAMES {
        names.retain(|other, known| *other == name || is_current(known));
    }
    let (found, failure) =
        names.remove(&name).map(|old| (old.found, old.failure)).unwrap_or_default();
    let wanted = name.clone();
    let thread = std::thread::Builder::new().name("lookup".into()).spawn(move || {
        let answer = ask(&wanted);
        if let Some(known) = table().get_mut(&wanted) {
            known.is_being_asked = false;
            known.failure = answer.map(|found| known.found = found).err();
        }
    });
    names.insert(
        name,
        Name { found, failure, asked: Instant::now(), is_being_asked: thread.is_ok() },
    );
}

/// IPv4 first. It waits for the resolver unless [`look_up`] has said that the name is known.
pub fn all(host: &HostPort) -> Result<Vec<SocketAddr>, Fault> {
    if let HostPort::Address(address) = host {
        return Ok(vec![*address]);
    }
    let found = known(host).map_or_else(|| ask(&host.host()), Ok)?;
    Ok(found.into_iter().map(|ip| SocketAddr::new(ip, host.port())).collect())
}

pub fn first(host: &HostPort) -> Result<SocketAddr, Fault> {
    all(host)?.first().copied().ok_or_else(|| Fault(format!("The host {host} has no address.")))
}

/// For one socket that listens and sends: of the same family, if they can be.
pub fn pair(own: &HostPort, peer: &HostPort) -> Result<(SocketAddr, SocketAddr), Fault> {
    let peers = all(peer)?;
    let with_its_like =
        |own: SocketAddr| Some((own, *peers.iter().find(|peer| peer.is_ipv4() == own.is_ipv4())?));
    all(own)?
        .into_iter()
        .find_map(with_its_like)
        .map_or_else(|| Ok((first(own)?, first(peer)?)), Ok)
}
