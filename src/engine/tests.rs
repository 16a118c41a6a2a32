//! The whole engine against the simulated channel.

mod encryption;
mod motorola;
mod nothing_lost;
mod on_air;
mod outcomes;
mod random_shifts;

use std::time::Duration;

use super::bench::{CountTest, Test, TimingSearch};
use super::log::LogEntry;
use super::ports::{NoGateway, Radio};
use super::*;
use crate::cai::control::ControlBlock;
use crate::cai::frame::Unit;
use crate::cai::nid::UnitKind;
use crate::cai::packet::Packet;
use crate::cai::voice::{Call, Called, Signalling, Voice};
use crate::cai::{Llid, Nac, Sap, crc};
use crate::clock::ms;
use crate::modem::pattern::Pattern;
use crate::modem::receiver::Heard;
use crate::settings::{self, Settings, Timing, Whole};
use crate::sim::headquarters::Headquarters;
use crate::sim::radio::SimulatedRadio;
use crate::sim::with_fleet;

const CAR: Llid = Llid::new(1011);
const QUIET: &str = "[simulator]\nmobiles = 1\ntalkers = false\ntraffic = false\n";

struct Site {
    settings: Settings,
    engine: Engine,
    radio: SimulatedRadio,
    gateway: Headquarters<NoGateway>,
    events: Vec<Event>,
}

impl Site {
    fn new(settings: &str) -> Site {
        Site::seeded(settings, 1)
    }

    fn seeded(settings: &str, seed: u64) -> Site {
        let settings = with_fleet(settings::parse(settings).unwrap());
        let (engine, radio) =
            (Engine::new(&settings, seed), SimulatedRadio::demonstration(&settings, seed + 1));
        let keys = Command::Keys(crate::sim::keyring(&settings, seed));
        let mut site = Site {
            settings,
            engine,
            radio,
            gateway: Headquarters::new(NoGateway),
            events: Vec::new(),
        };
        site.command(keys);
        site
    }

    fn run(&mut self, length: Duration) -> Snapshot {
        for _ in 0..length.as_millis() / 2 {
            self.events.extend(self.engine.step(&mut self.radio, &mut self.gateway).unwrap());
        }
        self.engine.controller.snapshot()
    }

    fn until(&mut self, done: impl Fn(&Snapshot) -> bool) -> Snapshot {
        (0..20_000).map(|_| self.run(ms(50))).find(done).expect("it never happened")
    }

    fn command(&mut self, command: Command) {
        self.engine.controller.command(command);
    }

    fn change(&mut self, edit: impl FnOnce(&mut Settings)) {
        edit(&mut self.settings);
        self.radio.adjust(&self.settings);
        self.engine.transceiver.apply(&self.settings);
        self.command(Command::Apply(Box::new(self.settings.clone())));
    }

    fn test(&mut self, test: Test) -> Test {
        self.command(Command::StartTest(test));
        self.until(|snapshot| !snapshot.test.as_ref().unwrap().is_running()).test.unwrap()
    }

    /// How many of `total` messages are delivered at the first try with this timing.
    fn first_time(&mut self, timing: Timing, total: u32) -> u32 {
        let whole = |length: Duration| length.as_millis() as u32;
        self.change(|settings| {
            let transmit = &mut settings.transmit;
            (transmit.lead_ms, transmit.preamble_ms, transmit.lag_ms) = (
                Whole(whole(timing.lead)),
                Whole(whole(timing.preamble)),
                Whole(whole(timing.lag)),
            );
            settings.link.retries = Whole(0);
        });
        let Test::Count(count) = self.test(Test::Count(CountTest::new(CAR, total, ms(0)))) else {
            unreachable!()
        };
        count.delivered
    }

    fn rows(&self, kind: &str) -> Vec<(f64, &LogEntry)> {
        let rows = self.events.iter().filter_map(|event| {
            if let EventKind::Log(entry) = &event.kind {
                Some((event.time.seconds(), entry))
            } else {
                None
            }
        });
        rows.filter(|(_, entry)| entry.kind.word() == kind).collect()
    }
}

#[test]
fn the_timing_search_finds_what_a_slow_radio_needs() {
    for cut in [0, 40] {
        // The mobile registers first; otherwise it would keep asking, and collide with the count.
        let mut site = Site::new(QUIET);
        site.run(ms(10_000));
        site.change(|s| {
            (s.faults.key_up_delay_ms, s.faults.release_cut_ms) = (Whole(90), Whole(cut))
        });
        let Test::Timing(search) = site.test(Test::Timing(TimingSearch::new(CAR))) else {
            unreachable!()
        };
        let found = search.outcome.unwrap().unwrap();
        assert_eq!(site.first_time(found, 200), 200);
        // However 30 ms is taken off, it is too much.
        for (front, back) in
            [(30, 0), (15, 15), (10, 20)].into_iter().filter(|&(_, back)| ms(back) <= found.lag)
        {
            let shorter =
                Timing { preamble: found.preamble - ms(front), lag: found.lag - ms(back), ..found };
            assert!(site.first_time(shorter, 8) < 8, "{shorter:?}");
        }
    }
}

#[test]
fn a_radio_cannot_hear_an_inverted_station_until_the_polarity_is_changed() {
    let mut site = Site::new(&format!("{QUIET}[faults]\ntransmit_inverted = true"));
    let Test::Timing(search) = site.test(Test::Timing(TimingSearch::new(CAR))) else {
        unreachable!()
    };
    assert!(search.outcome.unwrap().unwrap_err().contains("polarity"));
    site.change(|settings| settings.transmit.invert = true);
    site.run(ms(60_000));
    assert_eq!(site.first_time(site.settings.transmit.timing(), 3), 3);
}

#[test]
fn a_pattern_is_bounded_and_inhibit_cuts_it_short() {
    let mut site = Site::new(&format!("{QUIET}[transmit]\nlongest_key_down_s = 5"));
    site.run(ms(10_000));
    site.command(Command::Signal(Content::Pattern(Pattern::V52, Duration::from_secs(60))));
    assert!((3900..4100).contains(&site.run(ms(8000)).timeline.unwrap().keyed_for.as_millis()));
    site.command(Command::Signal(Content::Pattern(Pattern::V52, Duration::from_secs(60))));
    site.until(|snapshot| snapshot.lamps.ptt);
    site.change(|settings| settings.transmit.inhibit = true);
    assert!(!site.run(ms(2)).lamps.ptt && !site.run(ms(2)).signalling);
}

#[test]
fn the_duty_limit_rests_the_transmitter() {
    let mut site = Site::new(&format!("{QUIET}[transmit]\nduty_percent = 5"));
    site.command(Command::StartTest(Test::Count(CountTest::new(CAR, 10_000, ms(0)))));
    let keyed = (0..5600).filter(|_| site.run(ms(50)).lamps.ptt).count();
    assert!((230..255).contains(&keyed), "data stops a sixth short of the limit: {keyed}");
    assert!(site.run(ms(2)).alarms.iter().any(|alarm| alarm.text.contains("duty limit")));
    site.until(|snapshot| snapshot.lamps.ptt);
}

#[test]
fn morse_goes_out_at_its_interval_and_never_over_a_call() {
    let mut site = Site::new("[transmit]\nidentification = \"K9X\"\nidentification_minutes = 1");
    site.radio.set_voice_load(0.7);
    site.run(ms(400_000));
    let times: Vec<f64> = site.rows("Morse").iter().map(|(time, _)| *time).collect();
    assert!(
        times.len() >= 4
            && times[0] > 60.0
            && times.windows(2).all(|pair| pair[1] - pair[0] > 60.0),
        "{times:?}"
    );
    assert!(site.rows("voice").len() > 10 && site.radio.keyed_over_voice() == 0);
}

impl Site {
    fn send(&mut self, to: Llid, via: Via, confirmed: bool) {
        self.events.clear();
        self.command(Command::SendText(Draft {
            to,
            text: "Call dispatch".into(),
            via,
            confirmed,
            author: None,
        }));
        self.run(ms(15_000));
    }

    fn states(&self, llid: Llid) -> Vec<&'static str> {
        let states = self.events.iter().filter_map(|event| match &event.kind {
            EventKind::Message(message) if message.llid == llid => Some(message.state.word()),
            _ => None,
        });
        let mut states: Vec<&str> = states.collect();
        states.dedup();
        states
    }

    fn hear(&mut self, nac: u16, unit: Unit) {
        let now = self.engine.controller.now();
        let heard = vec![Heard { time: now, nac: Nac::new(nac), unit, signal: Default::default() }];
        self.engine
            .controller
            .update(RadioReport { now, heard, ..RadioReport::default() }, &mut NoGateway);
    }
}

#[test]
fn texts_reach_computers_screens_and_everyone() {
    let mut site = Site::new(&QUIET.replace("mobiles = 1", "mobiles = 2"));
    site.run(ms(10_000));
    for via in [Via::Computer, Via::Screen] {
        site.send(CAR, via, true);
        assert_eq!(site.states(CAR), ["queued", "sent", "delivered", "received"]);
    }
    site.send(Llid::EVERYONE, Via::Computer, true);
    assert!([CAR, Llid::new(1012)].iter().all(|&llid| site.states(llid).contains(&"delivered")));
    site.send(Llid::EVERYONE, Via::Screen, false);
    assert_eq!(
        (site.states(Llid::EVERYONE), site.states(CAR)),
        (vec!["queued", "sent", "unconfirmed"], vec!["received"])
    );
}

#[test]
fn every_question_is_answered_or_seen_not_to_be() {
    let mut site = Site::new(QUIET);
    site.run(ms(10_000));
    for (llid, question) in Question::all()
        .map(|question| (CAR, question))
        .chain([(Llid::new(9), Question::all().next().unwrap())])
    {
        site.command(Command::Ask(llid, question));
        let snapshot = site.until(|snapshot| {
            snapshot.questions.iter().all(|asked| asked.answer != Answer::Waiting)
        });
        assert_eq!(
            matches!(snapshot.questions.last().unwrap().answer, Answer::Given(_)),
            llid == CAR,
            "{question:?}"
        );
    }
    let snapshot = site.run(ms(2));
    assert!(
        (2.0..9.0).contains(&snapshot.positions[&CAR].point.seen_from(snapshot.site.unwrap()).0)
    );
    assert_eq!(
        site.rows("control").iter().filter(|(_, row)| row.llid == Some(Llid::new(9))).count(),
        3
    );
}

#[test]
fn an_emergency_call_raises_one_banner_and_makes_one_row() {
    let mut site = Site::new(QUIET);
    let call = Call { source: CAR, called: Called::Group(7), emergency: true, encrypted: false };
    let unit = |kind| {
        Unit::Voice(Voice {
            kind,
            signalling: Some(Signalling::LinkControl(call.into())),
            low_speed_data: None,
        })
    };
    site.hear(0x111, unit(UnitKind::Ldu1));
    assert!(site.run(ms(2000)).emergencies.is_empty(), "another network's emergency");
    site.hear(0x293, unit(UnitKind::Ldu1));
    assert_eq!(site.run(ms(100)).emergencies.len(), 1);
    site.command(Command::Acknowledge(CAR, crate::link::Ticket(u64::MAX), "desk".into()));
    [UnitKind::Ldu1, UnitKind::TerminatorWithControl, UnitKind::TerminatorWithControl]
        .into_iter()
        .for_each(|kind| site.hear(0x293, unit(kind)));
    assert!(site.run(ms(2000)).emergencies.is_empty());
    let rows = site.rows("voice");
    assert!(
        rows.len() == 2 && rows[1].1.summary.starts_with("EMERGENCY call to group 7, clear"),
        "{rows:?}"
    );
}

#[test]
fn the_demonstration_shows_everything_and_a_service_that_is_off_is_left_to_the_gateway() {
    let mut site = Site::new("");
    let snapshot = site.run(ms(180_000));
    assert_eq!(
        (snapshot.positions.len(), snapshot.emergencies.len(), snapshot.counters.failed),
        (4, 2, 0)
    );
    assert!(
        snapshot.last_hour.delivery_percent == Some(100)
            && (10..70).contains(&snapshot.last_hour.channel_use_percent)
    );
    for summary in ["Presence accepted", "Screen text", "Text", "Reports status", "Call to group 1"]
    {
        assert!(site.events.iter().any(|event| matches!(&event.kind, EventKind::Log(row) if row.summary.starts_with(summary))), "{summary}");
    }
    let mut site = Site::new("[services]\nlocation = false\npresence = false");
    assert!(site.run(ms(40_000)).positions.is_empty());
    assert!(site.rows("confirmed").iter().all(|(_, row)| row.summary != "Presence accepted"));
}

#[test]
fn frames_from_the_network_wait_for_voice_and_cannot_loop() {
    let mut site =
        Site::new(&format!("{QUIET}[p25cai]\ntransmit = true\nsenders = [\"127.0.0.1\"]"));
    site.run(ms(10_000));
    let frame = |n: u8| {
        Unit::Packet(Packet::data(true, Llid::new(7), Sap::USER_DATA, None, &[n]))
            .frame(Nac::DEFAULT)
    };
    let relayed = |site: &Site| site.rows("unconfirmed").len();
    // However slowly another site sends back what it hears, the frame dies out.
    for (n, delay, at_most) in [(1, 100, 1), (2, 3000, 5)] {
        site.events.clear();
        for turn in 0..10 {
            if relayed(&site) == turn {
                site.engine.controller.relay(&frame(n));
            }
            (0..100).take_while(|_| (site.run(ms(10)), relayed(&site) <= turn).1).count();
            site.run(ms(delay));
        }
        assert_eq!(relayed(&site), at_most);
    }
    let inhibit = ControlBlock::parse(&crc::seal([0xA4, 0, 0, 0x7F, 0, 0, 1, 0, 0, 2]));
    site.engine.controller.relay(&Unit::Control(vec![inhibit]).frame(Nac::DEFAULT));
    site.run(ms(2000));
    assert!(
        site.rows("control").is_empty()
            && site.rows("P25CAI").last().unwrap().1.summary.contains("never sent")
    );

    site.radio.set_voice_load(0.6);
    for n in 10..110 {
        site.engine.controller.relay(&frame(n));
        site.run(ms(1000));
    }
    assert!(
        relayed(&site) > 20 && site.rows("voice").len() > 3 && site.radio.keyed_over_voice() == 0
    );
}
