//! The client itself is tested against the station, in `engine::tests::on_air`.

use std::net::Ipv4Addr;
use std::time::Duration;

use super::ppp::{self, Ppp};
use super::slip::{SLIP, Unwrapper};
use super::*;
use crate::clock::{Time, WallTime};
use crate::services::record::{Answer, Finding};
use crate::testing::octets;

#[test]
fn slip_stuffs_as_rfc_1055_says_and_outlasts_noise() {
    assert_eq!(SLIP.wrap(&[1, 0xC0, 0xDB]), octets("C0 01 DBDC DBDD C0"));
    let line = [vec![7; 9000], SLIP.wrap(&[1, 0xC0, 0xDB])].concat();
    let mut unwrapper = Unwrapper::default();
    let frames: Vec<_> = line.chunks(3).flat_map(|piece| unwrapper.push(&SLIP, piece)).collect();
    assert_eq!(frames, [[1, 0xC0, 0xDB]]);
}

#[test]
fn ppp_opens_with_a_fussy_peer_and_opens_again_when_that_restarts() {
    let (mut ppp, at) = (Ppp::new(None), |seconds| Time::default() + Duration::from_secs(seconds));
    let frame = |protocol, hex: &str| ppp::frame(protocol, &octets(hex));
    assert_eq!(ppp.poll(at(0)), octets("7E FF7D23 C021 7D21 7D21 7D20 7D24 D1B5 7E"));
    let mut answer = |protocol, hex: &str| {
        ppp.push(at(1), &[&[0xFF, 3, 9, 0x7E][..], &frame(protocol, hex)].concat());
        ppp.poll(at(1))
    };
    // It wants PAP, and names itself at length.
    let fussy = answer(0xC021, "01 07 0017 0206 00000000 0304 C023 1309 03 010203040506");
    assert_eq!(fussy, frame(0xC021, "04 07 0011 0304 C023 1309 03 010203040506"));
    assert_eq!(
        answer(0xC021, "01 08 000A 0206 00000000"),
        frame(0xC021, "02 08 000A 0206 00000000")
    );
    assert_eq!(answer(0xC021, "02 01 0004"), frame(0x8021, "01 02 000A 0306 00000000"));
    assert_eq!(
        answer(0x8021, "03 02 000A 0306 0A010005"),
        frame(0x8021, "01 03 000A 0306 0A010005")
    );
    answer(0x8021, "02 03 000A 0306 0A010005");
    // As slirp does, on a computer whose only address is its loopback's.
    let nameless = answer(0x8021, "01 09 000A 0306 00000000");
    assert_eq!(nameless, frame(0x8021, "03 09 000A 0306 0A404040"));
    answer(0x8021, "01 01 000A 0306 0A010006");
    assert_eq!(answer(0x80FD, "01 01 0004"), frame(0xC021, "08 03 000A 80FD 01010004"));
    assert_eq!(ppp.address(), Some(Ipv4Addr::new(10, 1, 0, 5)));
    assert_eq!(ppp.push(at(1), &Ppp::wrap(&[0x45, 0x7E])), [[0x45, 0x7E]]);
    assert_eq!(ppp.poll(at(12)), frame(0xC021, "09 03 0008 00000000"));
    assert_eq!((ppp.poll(at(40)), ppp.address()), (frame(0xC021, "01 04 0004"), None));
}

#[test]
fn what_lasts_has_no_answer_and_no_key_that_has_been_answered() {
    let (mut notebook, now) = (Notebook::default(), WallTime::default());
    notebook.look_up(now, "plate", "ANSWERED").unwrap();
    notebook.look_up(now, "plate", "WAITING").unwrap();
    notebook.lookups[0].answer =
        Some(Answer { finding: Finding::Found, text: "Status: SECRET".into() });
    let stored = serde_json::to_string(&notebook.lasting()).unwrap();
    assert!(
        stored.contains("WAITING") && !stored.contains("ANSWERED") && !stored.contains("SECRET")
    );
    let written = (0..40).filter(|_| notebook.write(now, "Hello").is_ok()).count();
    (0..200).for_each(|serial| notebook.receive(now, Some(serial), "News".into()));
    assert_eq!((written, notebook.unsent().count(), notebook.texts.len()), (32, 32, 100));
}

#[test]
fn the_soak_test_counts_both_ways() {
    let (mut messenger, mut notebook) = (Messenger::default(), Notebook::default());
    messenger.start_counting(2, Duration::from_secs(2));
    let sent = (0..9)
        .filter_map(|s| messenger.poll(Time::default() + Duration::from_secs(s), &mut notebook));
    assert_eq!(
        sent.collect::<Vec<_>>(),
        [b"Transmit Message Count: 1", b"Transmit Message Count: 2"]
    );
    for text in ["1", "2", "2", "5", "words"].map(|end| format!("Transmit Message Count: {end}")) {
        messenger.hear(WallTime::default(), text.as_bytes(), &mut notebook);
    }
    let Count { received, missed, doubled, .. } = messenger.count;
    assert_eq!((received, missed, doubled, notebook.texts.len()), (3, 2, 1, 1));
}
