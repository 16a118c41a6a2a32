//! What other makers' stations and receivers do, and need.

use super::signalling::STATUS;
use super::*;

fn voice(kind: UnitKind) -> Vec<Dibit> {
    Unit::Voice(Voice { kind, signalling: None, low_speed_data: None }).frame(Nac::DEFAULT)
}

/// How long after a packet, with this before it and a terminator after, its ACK begins.
fn wait_for_ack(before: Vec<Dibit>) -> Duration {
    let mut air = Air::new("");
    let data = packet("56 C4 00 0F4241 81 00 88 00", &udp(GENERATED, STATION, 9, b"x"));
    let data = Unit::Packet(data).frame(Nac::DEFAULT);
    air.put_on_air([before, data, voice(UnitKind::Terminator)].concat());
    let ended = Time(air.engine.controller.now().0 + air.wire.arriving.len() as u64);
    air.wait(4.0).sent[0].time - ended
}

#[test]
fn a_terminator_before_a_packet_is_no_call_but_voice_is() {
    let (terminator, fill) = (voice(UnitKind::Terminator), vec![Dibit::default(); 400]);
    assert!(wait_for_ack([terminator.clone(), fill].concat()) < ms(200));
    assert!(wait_for_ack([voice(UnitKind::Ldu2), terminator].concat()) > ms(1500));
}

#[test]
fn a_control_block_is_followed_by_a_terminator() {
    let mut air = Air::new("");
    let [block, after] = &air.control(STATUS).sent[..] else { panic!("{:?}", air.sent) };
    assert!(matches!(block.unit, Unit::Control(_)));
    assert!(matches!(after.unit, Unit::Voice(Voice { kind: UnitKind::Terminator, .. })));
}

#[test]
fn no_packet_carries_more_than_the_largest_fragment() {
    let mut air = Air::new("link.largest_fragment = 100");
    air.start_up(RADIO).sent.clear();
    let sent = air.write(RADIO, &"x".repeat(222), Via::Computer).wait(5.0).packets();
    assert_eq!(sent.iter().map(|(_, data)| data.len()).collect::<Vec<_>>(), [100, 100, 50]);
    assert_eq!(air.states().last(), Some(&"delivered"));
}
