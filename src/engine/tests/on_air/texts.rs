//! Texts between radios, and for radios that are off.

use super::*;
use crate::engine::ports::Recollection;

pub fn utf16(text: &str) -> String {
    hex::encode_upper(text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>())
}

impl Air {
    pub fn text(&mut self, address: &str, sequence: u8) -> &mut Air {
        let (length, address) = (2 * address.len(), utf16(address));
        let text = format!(
            "{:04X} E0 {length:02X} {address} {:02X} 04 6800 6900",
            length + 8,
            0x80 | sequence
        );
        self.service(RADIO, 4007, &text).wait(1.0)
    }

    pub fn start_up(&mut self, llid: Llid) -> &mut Air {
        self.service(llid, 4005, REGISTER).wait(4.0).service(llid, 4007, "0002 1F 00")
    }

    pub fn states(&self) -> Vec<&'static str> {
        let mut states: Vec<_> = self.messages().iter().map(|m| m.state.word()).collect();
        states.dedup();
        states
    }
}

#[test]
fn a_text_for_another_radio_goes_on_with_its_senders_id() {
    let mut air = Air::new("");
    air.start_up(OTHER).text("1000002", 3);
    assert_eq!(air.payloads(RADIO, 4007), ["0003BF0003"]);
    let passed_on = octets(&air.payloads(OTHER, 4007).concat());
    assert_like(&passed_on, &format!("0016 E0 0E {} xx 04 6800 6900", utf16("1000001")));
    assert!(air.text("1000002", 3).payloads(OTHER, 4007).is_empty(), "a repeat");
    assert_eq!(air.payloads(RADIO, 4007), ["0003BF0003"]);
    air.service(OTHER, 4007, &format!("0003 9F 00 {:02X}", passed_on[18] & 0x1F));
    assert_eq!(air.states(), ["queued", "sent", "delivered"]);
    assert!(
        air.messages().iter().all(|m| (m.from, m.llid, &*m.text) == (Some(RADIO), OTHER, "hi"))
    );
}

#[test]
fn any_other_address_is_the_dispatchers() {
    let mut air = Air::new("services.dispatch_id = 100");
    for (address, sequence) in
        ["", "100", "16777212", "dispatch", "99999999999"].into_iter().zip(1..)
    {
        assert_eq!(air.text(address, sequence).payloads(RADIO, 4007).len(), 1);
    }
    assert_eq!((air.states(), air.messages().len()), (vec!["received"], 5));
}

#[test]
fn a_text_is_held_for_a_radio_that_is_unknown_signed_off_or_silent() {
    let befores: [fn(&mut Air); 3] = [
        |_| {},
        |air| _ = air.start_up(OTHER).service(OTHER, 4005, "0001 31"),
        |air| air.start_up(OTHER).off.push(OTHER),
    ];
    for before in befores {
        let mut air = Air::new("");
        before(&mut air);
        assert_eq!(air.text("1000002", 3).payloads(RADIO, 4007), ["0003BF0003"]);
        assert_eq!(air.wait(120.0).states().last(), Some(&"waiting"));
        air.off.clear();
        air.packet("56 E0 90 0F4242 81 00 88 00", &octets("00 0F4242 00000000 00000000")).wait(3.0);
        assert_eq!(air.packets().len(), 2, "it is not ready for texts");
        assert_eq!(
            air.service(OTHER, 4005, REGISTER).wait(4.0).payloads(OTHER, 4007),
            ["0003F00003"]
        );
        let sent = air.service(OTHER, 4007, "0002 1F 00").payloads(OTHER, 4007);
        assert!(sent.len() == 1 && sent[0].ends_with("68006900"), "{sent:?}");
    }
}

#[test]
fn what_cannot_be_held_is_not_acknowledged_and_what_is_given_up_is_told() {
    let mut air = Air::new("services.hold_minutes = 2");
    let acknowledged = (0..33).filter(|&n| {
        !air.text(["1000002", "01000002"][n / 32], n as u8 % 32).payloads(RADIO, 4007).is_empty()
    });
    assert_eq!(acknowledged.count(), 32);
    assert!(
        matches!(&air.messages()[32].state, MessageState::Failed(why) if why.contains("32 texts"))
    );
    let first = air.messages()[0].id;
    air.engine.controller.command(Command::Withdraw(first));
    let told = air.wait(180.0).payloads(RADIO, 4007);
    let notice = utf16("Not delivered to 1000002: \"hi\"");
    assert!(told.len() == 32 && told.iter().all(|text| text.ends_with(&notice)), "{told:?}");
    assert_eq!(air.start_up(OTHER).wait(10.0).payloads(OTHER, 4007), [""; 0]);

    for settings in ["services.hold_minutes = 0", "network.allow = [1000001]"] {
        let mut air = Air::new(settings);
        assert!(
            air.text("1000002", 1).payloads(RADIO, 4007).is_empty() && air.states() == ["failed"]
        );
    }
}

#[test]
fn a_text_goes_on_waiting_after_a_restart_but_no_longer_than_its_time() {
    let mut before = Air::new("");
    let waiting = before.text("1000002", 3).messages()[0].clone();
    for (minutes_ago, sent) in [(59, 1), (61, 0)] {
        let mut air = Air::new("");
        let written = waiting.written - Duration::from_secs(60 * minutes_ago);
        let messages = vec![TextMessage { written, ..waiting.clone() }];
        air.engine.controller.recall(Recollection { messages, ..Default::default() });
        assert_eq!(air.start_up(OTHER).payloads(OTHER, 4007).len(), sent);
    }
}

#[test]
fn a_text_that_came_before_a_slow_radios_programs_is_sent_again() {
    let mut air = Air::new("");
    air.text("1000002", 3)
        .packet("56 E0 90 0F4242 81 00 88 00", &octets("00 0F4242 00000000 00000000"));
    assert_eq!(air.wait(15.0).states(), ["waiting", "queued", "sent"]);
    assert_eq!(air.start_up(OTHER).payloads(OTHER, 4007).len(), 1);
}

#[test]
fn a_repeat_is_known_behind_a_later_text_but_not_after_a_registration() {
    let mut air = Air::new("");
    assert_eq!(air.text("", 1).text("", 2).text("", 1).messages().len(), 2);
    air.packet("56 E0 00 0F4241 81 00 88 00", &octets("00 0F4241 00000000 00000000"));
    assert_eq!(air.text("", 1).messages().len(), 3);
}
