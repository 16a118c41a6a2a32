//! The station and the strict Motorola, over the simulated channel.

use super::*;
use crate::cai::header::Format;
use crate::clock::Time;
use crate::engine::log::{Direction, Kind};
use crate::sim::motorola::Press;

const APX: Llid = Llid::new(1014);
const FLEET: &str = "[simulator]\ntalkers = false\ntraffic = false\n";

impl Site {
    fn press(&mut self, press: Press, then_seconds: u64) -> Snapshot {
        self.radio.motorola().plan(Time(0), None, press);
        self.run(Duration::from_secs(then_seconds))
    }

    fn powered_up(settings: &str) -> Site {
        let mut site = Site::new(settings);
        site.run(ms(25_000));
        assert!(site.radio.motorola().is_ready());
        site
    }

    fn count(&self, llid: Llid, direction: Direction, summary: &str) -> usize {
        let matches = |event: &&Event| {
            matches!(&event.kind, EventKind::Log(row) if (row.llid, row.direction) == (Some(llid), direction)
                && row.summary.starts_with(summary)
                && !matches!(row.outcome, log::Outcome::Retry | log::Outcome::Copy))
        };
        self.events.iter().filter(matches).count()
    }
}

fn text(to: &str, text: &str) -> Press {
    Press::Text { to: to.into(), text: text.into() }
}

#[test]
fn with_default_settings_it_gets_from_power_up_to_text_position_and_alarm() {
    let mut site = Site::new("");
    let snapshot = site.run(ms(200_000));
    assert!(site.states(APX).contains(&"received"));
    assert_eq!(snapshot.positions[&APX].point.seen_from(snapshot.site.unwrap()).0.round(), 4.0);
    let emergency = snapshot.emergencies.iter().find(|emergency| emergency.llid == APX).unwrap();
    assert_eq!((emergency.cause, emergency.cancelled), (Cause::ManDown, true));
    assert!(site.count(APX, Direction::Out, "Acknowledges an alarm") > 0);
    assert!(site.radio.motorola().screen().contains(&["1012", "10-4"]));
    assert!(site.radio.motorola().is_satisfied() && site.radio.keyed_over_voice() == 0);
}

#[test]
fn it_refuses_an_accept_with_another_manufacturer_and_a_server_that_keeps_quiet() {
    let mut site = Site::new(&format!("{FLEET}[transmit]\ninhibit = true"));
    site.run(ms(4000));
    for (manufacturer, sequence) in [(0, 1), (0x90, 2)] {
        let numbering =
            crate::cai::header::Numbering::lone(true, crate::cai::Sequence::new(sequence));
        let accept = crate::testing::octets("40 0003F6 00000000 0A01000E");
        let mut packet = Packet::data(true, APX, Sap::REGISTRATION, Some(numbering), &accept);
        packet.header.manufacturer = manufacturer;
        let (time, unit) = (site.engine.controller.now(), Unit::Packet(packet));
        let heard = Heard { time, nac: Nac::DEFAULT, unit, signal: Default::default() };
        site.radio.motorola().unkeyed(time);
        site.radio.motorola().hear(time, &heard);
        assert_eq!(site.radio.motorola().is_registered(), manufacturer == 0x90);
    }

    let mut site = Site::new(&format!("{FLEET}[services]\nradio_text = false"));
    site.run(ms(30_000));
    assert!(site.count(APX, Direction::Out, "Presence accepted") > 0);
    site.events.clear();
    site.press(text("1011", "Anyone?"), 10);
    assert!(site.events.is_empty(), "{:?}", site.events);
}

#[test]
fn it_repeats_an_alarm_until_someone_is_there_to_see_it() {
    let mut site = Site::powered_up(FLEET);
    site.command(Command::Watched(false));
    assert_eq!(site.press(Press::Alarm { man_down: false }, 20).emergencies.len(), 1);
    assert!(site.count(APX, Direction::In, "EMERGENCY alarm") > 5);
    assert_eq!(site.count(APX, Direction::In, "The alarm is left unanswered: no console"), 1);
    assert_eq!(site.count(APX, Direction::Out, "Acknowledges"), 0);
    site.command(Command::Watched(true));
    site.run(ms(4000));
    site.events.clear();
    assert_eq!(site.run(ms(10_000)).emergencies.len(), 1);
    assert!(site.events.is_empty());
}

#[test]
fn it_answers_every_question() {
    let mut site = Site::powered_up(FLEET);
    for question in Question::all() {
        site.command(Command::Ask(APX, question));
        let snapshot = site.until(|snapshot| snapshot.questions[0].answer != Answer::Waiting);
        assert!(matches!(snapshot.questions[0].answer, Answer::Given(_)), "{question:?}");
    }
    let extras = site.run(ms(2)).positions[&APX].extras;
    let figures = [extras.speed_mps, extras.heading_degrees, extras.accuracy_m];
    assert_eq!(figures, [12.0, 70.0, 12.5].map(Some));
}

#[test]
fn a_text_waits_while_it_is_off_and_reaches_its_screen_when_it_is_back() {
    let mut site = Site::powered_up(FLEET);
    site.press(Press::Off, 5);
    site.send(APX, Via::Screen, true);
    assert_eq!((site.states(APX), site.rows("confirmed").len()), (vec!["waiting"], 0));
    site.run(ms(300_000));
    site.press(Press::On, 25);
    assert_eq!(site.states(APX), ["waiting", "queued", "sent", "delivered", "received"]);
    assert_eq!(site.radio.motorola().screen(), [["16777212", "Call dispatch"]]);
}

#[test]
fn radios_report_at_the_interval_or_are_asked_and_stop_when_told() {
    let mut site = Site::powered_up(&format!("{FLEET}[services]\nposition_interval_s = 30"));
    site.run(ms(60_000));
    site.events.clear();
    site.run(ms(300_000));
    for (llid, requests) in [(APX, 0..=0), (CAR, 9..=11)] {
        assert!((9..=11).contains(&site.count(llid, Direction::In, "Position 4")), "{llid}");
        assert!(requests.contains(&site.count(llid, Direction::Out, "Position request")), "{llid}");
    }
    site.change(|settings| settings.services.position_interval_s = Whole(0));
    site.run(ms(30_000));
    site.events.clear();
    site.run(ms(100_000));
    assert!(site.events.is_empty(), "{:?}", site.events);
}

#[test]
fn positions_keep_to_their_share_of_the_channel() {
    let mut site = Site::new(&format!("{FLEET}mobiles = 16\n[services]\nposition_interval_s = 1"));
    site.run(ms(300_000));
    site.events.clear();
    let in_use = |snapshot: Snapshot| snapshot.lamps.ptt || snapshot.lamps.busy.is_some();
    let percent = (0..3000).filter(|_| in_use(site.run(ms(100)))).count() / 30;
    assert!((10..=25).contains(&percent), "{percent}");
    assert_eq!(site.run(ms(2)).positions.len(), 16);
    let is_request = |row: &LogEntry| {
        matches!(row.kind, Kind::Packet(Format::Confirmed(..))) && row.outcome == log::Outcome::Sent
    };
    let rows = site.rows("confirmed");
    let times: Vec<f64> =
        rows.iter().filter(|(_, row)| is_request(row)).map(|(time, _)| *time).collect();
    assert!(times.windows(4).all(|four| four[3] - four[0] > 6.0), "{times:?}");
}
