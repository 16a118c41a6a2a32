//! What the DSP thread does when the source is a remote site: it only passes frames.

use std::time::{Duration, Instant};

use super::dsp::{FromDsp, ToDsp, Wires};
use super::slot::Slot;
use crate::clock::Time;
use crate::engine::ports::{FrameNetwork, Outside};
use crate::engine::remote::RemoteSite;
use crate::settings::Settings;

/// As long as the link waits before a response.
const STEP: Duration = Duration::from_millis(8);

pub fn run(mut settings: Settings, outside: &dyn Outside, wires: &Wires) {
    let (mut site, started, mut lost) = (RemoteSite::default(), Instant::now(), 0);
    let mut network: Slot<Box<dyn FrameNetwork>> = Slot::new();
    while !wires.stop.0.is_raised() {
        network.open_with(|| outside.look_up(&settings.p25cai.hosts()), || outside.site(&settings));
        std::thread::sleep(STEP);
        for order in wires.orders.try_iter() {
            match order {
                ToDsp::Transmit(burst) => site.transmit(burst),
                ToDsp::Apply(new) => {
                    if new.p25cai != settings.p25cai {
                        network.reset();
                    }
                    settings = *new;
                }
                ToDsp::RelearnIdle | ToDsp::StopTest => {}
            }
        }
        let now = Time::default() + started.elapsed();
        let may_transmit = settings.why_not_transmit().is_none();
        let report = (network.with(|network| site.step(now, may_transmit, &mut **network)))
            .unwrap_or_else(|| site.interrupt(now));
        if !wires.has_room(&report, false) {
            lost += report.heard.len() as u64;
            continue;
        }
        let (text, at_start) = network.alarm();
        let (alarm, lost) = ((text.or(site.warning()), at_start), std::mem::take(&mut lost));
        let update = FromDsp { report, alarm, lost, overruns: 0, learned: None };
        if wires.reports.try_send(update).is_err() {
            break;
        }
    }
}
