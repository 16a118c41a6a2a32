//! What goes first, and what is left when the transmitter must rest.

use super::outbox::draft;
use super::signalling::{ALARM, STATUS};
use super::*;

const SECOND_ALARM: &str = "A7 00 00 00 00 0001 0F4242";

impl Air {
    /// Radios 1 and up, each with an address.
    fn with_fleet(count: u32, more: &str) -> Air {
        let radios = (1..=count).map(|n| format!("{{ llid = {n}, address = \"10.1.1.{n}\" }}"));
        Air::new(&format!("radios = [{}]\n{more}", radios.collect::<Vec<_>>().join(",")))
    }

    fn write_to_all(&mut self, radios: std::ops::RangeInclusive<u32>, text: &str) -> &mut Air {
        let to = radios.map(|n| (Llid::new(n), Via::Computer)).collect();
        let draft = draft(Llid::EVERYONE, text, Via::Computer);
        self.engine.controller.command(Command::SendCopies(draft, to));
        self
    }

    /// Of the packets sent, the place of the first that ends with these words.
    fn place(&self, words: &str) -> Option<usize> {
        self.packets().iter().position(|(_, data)| data.ends_with(words.as_bytes()))
    }

    fn overload(&mut self) -> Option<String> {
        let alarms = self.snapshot().alarms;
        alarms.into_iter().find(|alarm| alarm.kind == AlarmKind::Overload).map(|alarm| alarm.text)
    }
}

#[test]
fn a_dispatchers_text_passes_a_group_text_and_takes_its_radios_copy_with_it() {
    let mut air = Air::with_fleet(20, "");
    air.write_to_all(1..=20, "All").write(Llid::new(20), "You", Via::Computer).wait(5.0);
    assert_eq!((air.packets()[0].0[5], air.place("All"), air.place("You")), (20, Some(0), Some(1)));
}

#[test]
fn a_stream_of_pressing_texts_starves_no_group_text() {
    let mut air = Air::with_fleet(4, "transmit.duty_percent = 100");
    air.write_to_all(4..=4, "All");
    for n in 0..90 {
        air.write(Llid::new(1 + n % 3), "You", Via::Computer);
    }
    let place = air.wait(20.0).place("All").unwrap();
    assert!(place > 10 && place + 1 < air.packets().len(), "{place}");
}

#[test]
fn time_lost_at_the_duty_limit_fails_no_held_text_and_is_an_alarm() {
    let mut air = Air::with_fleet(30, "transmit.duty_percent = 5\nservices.hold_minutes = 1");
    air.write_to_all(1..=30, &"x".repeat(400)).wait(120.0);
    let alarm = air.overload().unwrap();
    assert!(alarm.contains("duty limit") && alarm.ends_with("put off: held and group texts."));
    let messages = air.wait(600.0).messages();
    assert_eq!(messages.iter().filter(|m| m.state == MessageState::Delivered).count(), 30);
    assert_eq!(air.overload(), None);
}

#[test]
fn an_alarm_is_acknowledged_when_all_else_has_stopped() {
    let mut air = Air::new("transmit.duty_percent = 5");
    for _ in 0..4 {
        air.engine.controller.command(Command::Signal(Content::Carrier(ms(4000))));
        air.wait(6.0);
    }
    assert!(air.control(STATUS).blocks().is_empty() && air.overload().is_some());
    assert_eq!(air.control(ALARM).blocks().len(), 1);
}

#[test]
fn a_stuck_button_takes_nothing_from_the_other_radios() {
    for stuck in [STATUS, ALARM] {
        let mut air = Air::new("transmit.duty_percent = 5");
        let answers: usize = (0..150).map(|_| air.control(stuck).blocks().len()).sum();
        assert!((10..50).contains(&answers), "{answers}");
        assert!(air.overload().unwrap().contains("Radio 1000001 keeps sending"));
        for other in [SECOND_ALARM, "98 00 0003 FFFFFC 0F4242"] {
            assert_eq!(air.control(other).blocks().len(), 1);
        }
    }
}

#[test]
fn a_radio_that_keeps_drawing_answers_takes_nothing_from_the_others() {
    let mut air = Air::with_fleet(1, "transmit.duty_percent = 5");
    (0..100).for_each(|_| _ = air.service(RADIO, 4005, REGISTER));
    assert!(air.overload().unwrap().contains("Radio 1000001 keeps sending"));
    air.write(Llid::new(1), "You", Via::Computer).write(RADIO, "Stop", Via::Computer).wait(5.0);
    assert!(air.place("You").is_some() && air.place("Stop").is_some());
}

#[test]
fn once_a_dispatcher_has_taken_an_emergency_its_radio_has_the_reserve_again() {
    let mut air = Air::new("transmit.duty_percent = 5");
    (0..3).for_each(|_| _ = air.control(ALARM));
    for _ in 0..3 {
        air.engine.controller.command(Command::Signal(Content::Carrier(ms(4200))));
        air.wait(6.0);
    }
    assert!(air.control(ALARM).blocks().is_empty());
    air.engine.controller.command(Command::Acknowledge(
        RADIO,
        crate::link::Ticket(u64::MAX),
        "desk".into(),
    ));
    assert_eq!(air.control(ALARM).blocks().len(), 1);
}

#[test]
fn a_request_that_is_repeated_before_its_answer_has_one_answer() {
    let mut air = Air::new("");
    let request = udp(GENERATED, STATION, 4005, &octets(REGISTER));
    let numbered = |n| Some(Numbering::lone(false, Sequence::new(n)));
    let requests =
        [1, 2, 3].map(|n| Unit::Packet(Packet::data(false, RADIO, Sap::IP, numbered(n), &request)));
    assert_eq!(air.say(&requests).wait(1.0).payloads(RADIO, 4005), ["0002BF01"]);
}
