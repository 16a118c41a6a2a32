//! One run of the engine on one feed, with its instruments.

use std::sync::{Arc, OnceLock};
use std::thread::JoinHandle;
use std::time::Instant;

use super::board::Board;
use super::instrument;
use super::stored::Stored;
use crate::device::audio::recording::player::Transport;
use crate::device::system::lock::Stay;
use crate::engine::ports::{Fault, Outside};
use crate::engine::{AlarmKind, Event, EventKind, Halt, RECALLING, Threads};
use crate::link::Endpoint;
use crate::modem::measure::Calibration;
use crate::settings::Source;
use crate::wiring::{Feed, Wiring};

/// What stays the same from run to run.
#[derive(Clone)]
pub struct Options {
    pub endpoint: Endpoint,
    pub halt: Halt,
    /// False if no console can ever attach.
    pub instruments: bool,
    /// True for a console that found a service running on this machine.
    pub beside_service: bool,
}

pub struct Run {
    pub engine: Threads,
    /// An I/Q recording's, once it has been opened.
    pub exact_calibration: Arc<OnceLock<Option<Calibration>>>,
    pub transport: Transport,
    instruments: Option<JoinHandle<()>>,
}

impl Run {
    /// Returns when what came before a restart is on the board, so that no desk is told half of it.
    pub fn start(
        feed: &Feed,
        stored: &Stored,
        options: &Options,
        board: &Board,
    ) -> Result<Run, Fault> {
        let wiring = Wiring::new(
            feed.clone(),
            stored.file.clone(),
            &stored.settings,
            options.halt.clone(),
            Stay::Lasting,
        )?;
        // An engine would keep trying for the service's devices, and take them when that restarts.
        if options.beside_service && feed.is_real() {
            wiring.gateway(&stored.settings, stored.settings.network.address.addr())?;
            match feed {
                Feed::Live(Source::P25cai) => drop(wiring.site(&stored.settings)?),
                _ => drop(wiring.radio(&stored.settings)?),
            }
        }
        board.open().practice_lead =
            (*feed == Feed::Live(Source::Simulator)).then(|| wiring.leads[0].clone());
        let (exact_calibration, transport) =
            (wiring.exact_calibration.clone(), wiring.transport.clone());
        let (tap, instruments) =
            options.instruments.then(|| instrument::start(board.clone())).transpose()?.unzip();
        let engine =
            Threads::start((*stored.settings).clone(), options.endpoint, Arc::new(wiring), tap)?;
        let (run, deadline) =
            (Run { engine, exact_calibration, transport, instruments }, Instant::now() + RECALLING);
        while let Ok(event) = run.engine.events.recv_deadline(deadline) {
            let is_over = match &event.kind {
                EventKind::Alarm(alarm) => alarm.kind == AlarmKind::Journal,
                kind => matches!(kind, EventKind::Recalled { .. }),
            };
            run.post(vec![event], board);
            if is_over {
                break;
            }
        }
        Ok(run)
    }

    /// Puts events on the board, with the snapshot that goes with them.
    pub fn post(&self, events: Vec<Event>, board: &Board) {
        let snapshot = self.engine.snapshots.try_recv().ok();
        board.post(|state| {
            snapshot.into_iter().for_each(|snapshot| state.show(snapshot));
            events.into_iter().for_each(|event| state.add(event));
        });
    }

    /// Releases the radio, and posts its last events.
    pub fn stop(self, board: &Board) {
        let remaining = self.engine.events.clone();
        drop(self.engine);
        // A thread that panicked has already said why.
        drop(self.instruments.map(JoinHandle::join));
        board.post(|state| remaining.try_iter().for_each(|event| state.add(event)));
    }
}

#[cfg(test)]
mod tests {
    use std::net::UdpSocket;
    use std::time::Duration;

    use super::*;
    use crate::device::files::settings_file::SettingsFile;
    use crate::station::Station;

    #[test]
    fn a_console_beside_a_service_does_not_lie_in_wait_for_its_radio() {
        let (folder, services) = (
            tempfile::tempdir().unwrap(),
            UdpSocket::bind(crate::testing::free_address()).unwrap(),
        );
        let address = services.local_addr().unwrap();
        let text = format!(
            "[radio]\nsource = \"udp\"\n[audio]\nudp_listen = \"{address}\"\n[gateway]\nreflector = false"
        );
        let file = SettingsFile::locate(Some(folder.path().join("site.toml")));
        let options = Options {
            endpoint: Endpoint::Station,
            halt: Halt::default(),
            instruments: false,
            beside_service: true,
        };
        let station =
            Station::start(file, Ok(crate::settings::parse(&text).unwrap()), options).unwrap();
        drop(services);
        // Twice the time after which a device is tried again.
        std::thread::sleep(Duration::from_secs(2));
        UdpSocket::bind(address).unwrap();
        assert!(station.fault.as_ref().unwrap().0.contains("in use"));
    }
}
