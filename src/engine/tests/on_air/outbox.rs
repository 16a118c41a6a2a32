//! Each radio's texts have one owner, and leave in order.

use super::texts::utf16;
use super::*;
use crate::engine::ports::Recollection;

const REFRESH: &str = "0007 F0 40 02 3131 00 00";

pub fn draft(to: Llid, text: &str, via: Via) -> Draft {
    Draft { to, text: text.into(), via, confirmed: true, author: None }
}

impl Air {
    pub fn write(&mut self, to: Llid, text: &str, via: Via) -> &mut Air {
        self.engine.controller.command(Command::SendText(draft(to, text, via)));
        self
    }

    pub fn state_of(&self, text: &str) -> &MessageState {
        &self.messages().into_iter().rfind(|message| message.text == text).unwrap().state
    }

    fn texts_sent(&self, llid: Llid) -> Vec<String> {
        let words = |payload: &String| String::from_utf8(octets(payload)).unwrap();
        self.payloads(llid, 6540).iter().map(words).collect()
    }

    /// Its text has gone unanswered, and it has come back without a word.
    fn with_one_held() -> Air {
        let mut air = Air::new("");
        air.start_up(RADIO).off.push(RADIO);
        air.write(RADIO, "Go in", Via::Computer).wait(25.0);
        assert_eq!(air.state_of("Go in"), &MessageState::Waiting);
        air.off.clear();
        air.sent.clear();
        air
    }
}

#[test]
fn a_new_text_takes_a_held_one_with_it_in_the_order_written() {
    let mut air = Air::with_one_held();
    air.write(RADIO, "Hold off", Via::Computer).wait(3.0);
    assert_eq!(air.texts_sent(RADIO), ["Go in", "Hold off"]);
}

#[test]
fn a_held_text_is_tried_again_though_nothing_is_heard_of_its_radio() {
    let mut air = Air::with_one_held();
    assert_eq!(air.wait(40.0).texts_sent(RADIO), ["Go in"]);
    assert_eq!(air.state_of("Go in"), &MessageState::Delivered);
}

#[test]
fn no_number_is_used_again_while_its_text_is_unsettled() {
    let mut air = Air::new("");
    air.start_up(RADIO).sent.clear();
    let number = |air: &Air| octets(air.payloads(RADIO, 4007).last().unwrap())[20] & 0x1F;
    let first = number(air.write(RADIO, "First", Via::Screen).wait(0.5));
    for turn in 0..34 {
        let text = format!("Text {turn}");
        let later = number(air.write(RADIO, &text, Via::Screen).wait(0.5));
        assert_ne!(later, first, "{text}");
        // Unconfirmed, so that all this is over before the first is given up.
        let shown = udp(GENERATED, STATION, 4007, &[0, 3, 0x9F, 0, later]);
        air.put_on_air(
            Unit::Packet(Packet::data(false, RADIO, Sap::IP, None, &shown)).frame(Nac::DEFAULT),
        );
        assert_eq!(air.wait(0.0).state_of(&text), &MessageState::Delivered);
    }
    assert_eq!(air.state_of("First"), &MessageState::Sent { attempt: 1 });
}

#[test]
fn the_reply_to_a_radio_that_has_left_does_not_go_to_the_next() {
    let mut air = Air::new("");
    let connect = |llid: Llid| octets(&format!("00 {:06X} 00000000 00000000", llid.value()));
    air.confirmed(RADIO, 0x20, &connect(RADIO));
    air.confirmed(RADIO, 4, &udp(FIRST_LEASE, STATION, 9, b"Whose is ABC123?"));
    air.confirmed(RADIO, 0x20, &octets("10 0F4241 00000000")).wait(2.0);
    assert_like(
        &air.confirmed(OTHER, 0x20, &connect(OTHER)).packets()[1].1,
        "40 0F4242 00000000 0A010003",
    );
    air.sent.clear();
    air.lan.waiting.push_back(udp(STATION, FIRST_LEASE, 9, b"Stolen"));
    assert!(air.wait(20.0).packets().iter().all(|(_, data)| !data.ends_with(b"Stolen")));
}

#[test]
fn a_repeat_is_known_across_a_presence_refresh_and_a_restart() {
    let mut air = Air::new("");
    air.start_up(RADIO).text("", 1).service(RADIO, 4005, REFRESH).text("", 1);
    assert_eq!(air.messages().len(), 1);

    let mut restarted = Air::new("");
    let messages = vec![air.messages()[0].clone()];
    restarted.engine.controller.recall(Recollection { messages, ..Default::default() });
    assert_eq!(restarted.text("", 1).payloads(RADIO, 4007), ["0003BF0001"]);
    assert!(restarted.messages().is_empty() && restarted.text("", 2).messages().len() == 1);
}

#[test]
fn a_radio_is_told_when_its_text_goes_no_further_than_the_others_link() {
    let mut air = Air::new("");
    air.start_up(RADIO).start_up(OTHER).text("1000002", 3).sent.clear();
    let told = air.wait(60.0).payloads(RADIO, 4007);
    assert!(told.len() == 1 && told[0].ends_with(&utf16("Not confirmed by 1000002: \"hi\"")));
}

#[test]
fn copies_that_wait_their_turn_can_be_withdrawn_and_do_expire() {
    let mut air = Air::new("services.hold_minutes = 1");
    air.start_up(RADIO).start_up(OTHER).sent.clear();
    let to = vec![(RADIO, Via::Computer), (OTHER, Via::Computer)];
    air.engine
        .controller
        .command(Command::SendCopies(draft(Llid::EVERYONE, "All", Via::Computer), to));
    // A carrier that is stuck on takes the channel.
    air.wire.arriving.extend((0..samples(ms(90_000))).map(|n| 0.2 * (n as f32 * 0.1).sin()));
    (0..1000).for_each(|_| air.step());
    let first = air.messages().into_iter().find(|message| message.llid == RADIO).unwrap().id;
    air.engine.controller.command(Command::Withdraw(first));
    air.wait(0.0).wait(10.0);
    let failures: Vec<_> = air.messages().into_iter().filter(|m| m.has_failed()).collect();
    assert!(failures.len() == 2 && failures[0].id == first && air.sent.is_empty(), "{failures:?}");
}
