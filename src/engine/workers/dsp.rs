//! The DSP thread. It owns the radio, and waits for nothing but audio.

use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};

use super::StopTogether;
use super::slot::Slot;
use crate::clock::Time;
use crate::engine::ports::{Outside, Radio};
use crate::engine::{Burst, Lamps, Learned, RadioReport, Transceiver};
use crate::modem::carrier::Busy;
use crate::modem::equaliser::Path;
use crate::modem::iq::Monitored;
use crate::settings::{SdrRole, Settings, Source};

pub const REPORT_CAPACITY: usize = 4096;
/// Between looks at the orders while there is no radio.
const IDLE: Duration = Duration::from_millis(50);
/// For this long after news, the link thread has every step: responses are timed to milliseconds.
const EVENTFUL: Duration = Duration::from_millis(150);
/// Then half a channel-access slot will do. Waking that thread costs more than anything it does.
const QUIET_TICK: Duration = Duration::from_millis(25);
/// A sound card's buffers make up a shorter gap in its audio. After a longer one, the time is gone.
const GAP: Duration = Duration::from_millis(500);
/// What has been learned of the input is offered for keeping this often.
const KEEPING: Duration = Duration::from_secs(1);

pub enum ToDsp {
    Transmit(Burst),
    Apply(Box<Settings>),
    RelearnIdle,
    StopTest,
}

/// A copy of the audio, for instruments and recordings.
pub enum Tap {
    Received {
        audio: Vec<f32>,
        busy: Option<Busy>,
        path: Path,
    },
    Monitored(Vec<Monitored>),
    /// A whole key-up.
    Sent(Vec<f32>),
}

pub struct FromDsp {
    pub report: RadioReport,
    pub alarm: (Option<String>, bool),
    /// Frames that did not fit in the channel since the last update.
    pub lost: u64,
    /// Gaps in the received audio since the last update.
    pub overruns: u64,
    pub learned: Option<Box<Learned>>,
}

pub struct Wires {
    pub orders: Receiver<ToDsp>,
    pub reports: Sender<FromDsp>,
    pub tap: Option<Sender<Tap>>,
    pub stop: StopTogether,
}

impl Wires {
    /// The one outcome that can be outstanding always has room, because the rest stop short.
    pub fn has_room(&self, report: &RadioReport, lamps_changed: bool) -> bool {
        let room = match report {
            RadioReport { transmitted: Some(_), .. } => REPORT_CAPACITY,
            RadioReport { heard, .. } if lamps_changed || !heard.is_empty() => REPORT_CAPACITY - 1,
            _ => REPORT_CAPACITY / 8,
        };
        self.reports.len() < room
    }
}

pub fn run(mut settings: Settings, outside: &dyn Outside, wires: &Wires) {
    let mut transceiver = Transceiver::new(&settings);
    let mut radio: Slot<Box<dyn Radio>> = Slot::new();
    if let Some(mut store) = outside.input_store(&settings) {
        transceiver.recall(store.load());
    }
    let (mut lost, mut overruns, mut lamps) = (0, 0, Lamps::default());
    let mut is_eventful = true;
    let (mut last_news, mut last_told) = (Time::default(), Time::default());
    // Up to when the engine's clock accounts for real time, and when what is learned was offered.
    let (mut accounted, mut offered) = (Instant::now(), Instant::now());
    while !wires.stop.0.is_raised() {
        radio.open_with(|| outside.look_up(&settings.radio_hosts()), || outside.radio(&settings));
        for order in wires.orders.try_iter() {
            match order {
                ToDsp::Transmit(burst) => transceiver.transmit(burst),
                ToDsp::RelearnIdle => transceiver.relearn_idle(),
                ToDsp::StopTest => transceiver.stop_test(),
                ToDsp::Apply(new) => {
                    if needs_reopening(&settings, &new) {
                        radio.reset();
                    }
                    radio.get().into_iter().for_each(|radio| radio.adjust(&new));
                    transceiver.apply(&new);
                    settings = *new;
                }
            }
        }
        let began = Instant::now();
        if began - accounted > GAP {
            transceiver.skip(began - std::mem::replace(&mut accounted, began));
        }
        let resting = lamps == Lamps::default() && !transceiver.has_burst() && !is_eventful;
        radio.get().into_iter().for_each(|radio| radio.rest(resting));
        let report = radio.with(|radio| transceiver.step(&mut **radio)).unwrap_or_else(|| {
            std::thread::sleep(IDLE);
            transceiver.interrupt()
        });
        if !transceiver.received.is_empty() {
            accounted = began;
        }
        overruns += radio.get().map_or(0, |radio| radio.take_overruns());
        if let Some(tap) = &wires.tap {
            let monitored = radio.get().map(|radio| radio.take_monitored()).unwrap_or_default();
            copy_to(tap, &mut transceiver, report.lamps.busy, monitored);
        }
        let mut alarm = radio.alarm();
        alarm.0 = alarm.0.or_else(|| radio.get()?.warning());
        let changed = std::mem::replace(&mut lamps, report.lamps) != report.lamps;
        if changed || !report.heard.is_empty() || report.transmitted.is_some() || alarm.0.is_some()
        {
            last_news = report.now;
        }
        is_eventful = report.now - last_news <= EVENTFUL;
        if !is_eventful && report.now - last_told < QUIET_TICK {
            continue;
        }
        last_told = report.now;
        if !wires.has_room(&report, changed) {
            lost += report.heard.len() as u64;
            continue;
        }
        let learned = (offered.elapsed() >= KEEPING).then(|| Box::new(transceiver.learned()));
        if learned.is_some() {
            offered = began;
        }
        let (lost, overruns) = (std::mem::take(&mut lost), std::mem::take(&mut overruns));
        if wires.reports.try_send(FromDsp { report, alarm, lost, overruns, learned }).is_err() {
            break;
        }
    }
}

fn copy_to(
    tap: &Sender<Tap>,
    transceiver: &mut Transceiver,
    busy: Option<Busy>,
    monitored: Vec<Monitored>,
) {
    let sent = std::mem::take(&mut transceiver.sent);
    let copies = [
        (!sent.is_empty()).then_some(Tap::Sent(sent)),
        Some(Tap::Received { audio: transceiver.received.clone(), busy, path: transceiver.path() }),
        (!monitored.is_empty()).then_some(Tap::Monitored(monitored)),
    ];
    copies.into_iter().flatten().for_each(|copy| drop(tap.try_send(copy)));
}

fn needs_reopening(old: &Settings, new: &Settings) -> bool {
    let fleet = |settings: &Settings| {
        (
            settings.simulator.mobiles,
            settings.simulator.removed.clone(),
            settings.simulator.traffic,
            settings.network.address,
            settings.site.point(),
        )
    };
    old.audio != new.audio
        || old.sdr_role() != new.sdr_role()
        || (new.sdr_role() != SdrRole::None
            && (&old.sdr, old.radio.nac) != (&new.sdr, new.radio.nac))
        || old.ptt != new.ptt
        || old.transmit.longest_key_down_s != new.transmit.longest_key_down_s
        || (new.radio.source == Source::Simulator && fleet(old) != fleet(new))
}
