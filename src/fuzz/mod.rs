//! What the fuzzer and the seeded property tests both run: each target must survive any input.
//! CRCs would keep a fuzzer out, so the targets put right those that the input asks them to.

mod encryption;
mod engine;
mod terminal;

use std::net::{Ipv4Addr, SocketAddrV4};

use crate::cai::control::ControlBlock;
use crate::cai::frame::SYNC;
use crate::cai::header::Header;
use crate::cai::nid::{Nid, UnitKind};
use crate::cai::packet::{Block, Packet};
use crate::cai::trellis::{self, Rate};
use crate::cai::udp::{Datagram, Resequencer};
use crate::cai::voice::{LinkControl, Signalling, Voice};
use crate::cai::{Dibit, Nac, Sap, crc, dibits, frame};
use crate::clock::{Time, ms};
use crate::engine::describe;
use crate::link::arp::Arp;
use crate::link::ip::{UDP_OVERHEAD, Udp};
use crate::link::registration::Registration;
use crate::link::sniffer::Sniffer;
use crate::link::{MTU, Reception, sndcp};
use crate::modem::equaliser::Equalised;
use crate::modem::measure::{Input, Meter};
use crate::modem::modulator::modulate;
use crate::modem::receiver::Heard;
use crate::services::in_call::{Listener, News};
use crate::services::location::Location;
use crate::services::nmea::Sentence;
use crate::services::position::Position;
use crate::services::presence::Presence;
use crate::services::{Service, location, presence, radio_text};
use crate::settings::{self, Settings};

/// A name, and the function.
pub type Target = (&'static str, fn(&[u8]));

pub const TARGETS: [Target; 25] = [
    ("frames", frames),
    ("packets", packets),
    ("registration", registration),
    ("arp", arp),
    ("text", |data| service(radio_text::PORT, data)),
    ("presence", |data| service(presence::PORT, data)),
    ("location", |data| service(location::PORT, data)),
    ("password", password),
    ("nmea", nmea),
    ("call", call),
    ("control", control),
    ("sndcp", sndcp),
    ("p25cai", p25cai),
    ("settings", |data| drop(settings::parse(&String::from_utf8_lossy(data)))),
    ("engine", engine::run),
    ("coap", terminal::coap),
    ("oscore", terminal::oscore),
    ("edhoc", terminal::edhoc),
    ("terminals", terminal::terminals),
    ("serial", terminal::serial),
    ("records", terminal::records),
    ("keys", terminal::keys),
    ("encrypted", encryption::packets),
    ("container", encryption::container),
    ("keyring", encryption::keyring),
];

const KINDS: [UnitKind; 6] = [
    UnitKind::Packet,
    UnitKind::Control,
    UnitKind::VoiceHeader,
    UnitKind::Ldu1,
    UnitKind::Ldu2,
    UnitKind::TerminatorWithControl,
];

/// Through the real receiver: a good sync and NID, perhaps a good first block, and then anything.
fn frames(data: &[u8]) {
    let Some((&[mode, first @ ..], rest)) = data.split_first_chunk::<11>() else { return };
    let block = (mode & 8 != 0).then(|| trellis::encode(Rate::Half, &crc::seal(first)));
    let body: Vec<Dibit> = block.into_iter().flatten().chain(dibits(rest)).collect();
    let symbols = frame::assemble(
        Nid { nac: Nac::DEFAULT, kind: KINDS[usize::from(mode) % KINDS.len()] },
        &body,
    );
    if mode & 0x30 == 0x30 {
        // The rest as raw audio after a sync, for the measurements.
        let audio = [
            modulate(&SYNC, 30.0),
            rest.repeat(8).iter().map(|&sample| f32::from(sample.cast_signed()) / 128.0).collect(),
        ]
        .concat();
        let mut meter = Meter::for_recording(Input::Unknown);
        meter.push(&[modulate(&symbols, 30.0), audio].concat());
        meter.finish();
    } else {
        let mut receiver = Equalised::default();
        let by_ear = [receiver.push(&modulate(&symbols, 30.0)), receiver.finish()].concat();
        for heard in by_ear.into_iter().chain(Heard::from_symbols(Time(0), &symbols)) {
            assert_eq!(heard.frame().len() % 36, 0);
        }
    }
}

/// Any header, with blocks to match it.
fn packet(data: &[u8]) -> Option<Packet> {
    let (&[mode, fields @ ..], rest) = data.split_first_chunk::<11>()?;
    let mut header = Header::parse(&crc::seal(fields))?;
    let size = if header.rate() == Rate::Half { 12 } else { 16 };
    let mut octets = rest.to_vec();
    octets.resize((rest.len() + 4).next_multiple_of(size) - 4, 0);
    octets.extend((crc::crc32(&octets) ^ u32::from(mode & 1)).to_be_bytes());
    let blocks =
        octets.chunks(size).zip(0..127).map(|(data, serial)| Block { serial, data: data.to_vec() });
    let mut blocks: Vec<Block> = blocks.collect();
    if mode & 2 == 0 {
        header.blocks_to_follow = blocks.len() as u8;
    }
    blocks.retain(|block| mode & 4 == 0 || block.serial != mode >> 4);
    Some(Packet { header, blocks })
}

fn packets(data: &[u8]) {
    let mut sniffer = Sniffer::default();
    for packet in data.split(|&octet| octet == 0xA5).filter_map(packet) {
        assert_eq!(Header::parse(&packet.header.octets()), Some(packet.header));
        assert!(!describe::packet(&packet).contains(char::is_control));
        let heard = sniffer.hear(Time(0), &packet, &Default::default());
        assert!(!matches!(heard, Some(Reception::Accepted(message)) if message.data.len() > MTU));
    }
}

fn registration(data: &[u8]) {
    Registration::parse(data)
        .inspect(|parsed| assert_eq!(Registration::parse(&parsed.octets()), Some(*parsed)));
}

fn arp(data: &[u8]) {
    Arp::parse(data).inspect(|parsed| assert_eq!(parsed.octets(), data[..22]));
}

fn service(port: u16, data: &[u8]) {
    let Some(service) = Service::parse(port, data) else { return };
    assert!(
        service.reply().is_none_or(|reply| Service::parse(port, &reply.payload()) == Some(reply))
    );
    if let Service::Location(Location::Report { position: Some(position), .. }) = service {
        assert_sensible(position);
    }
    let datagram = service.datagram(Ipv4Addr::LOCALHOST, Ipv4Addr::LOCALHOST, 0);
    assert!(!describe::user_data(Sap::IP, &datagram).contains(char::is_control));
}

/// A registration can still be read once its password is hidden.
fn password(data: &[u8]) {
    let address = SocketAddrV4::new(Ipv4Addr::LOCALHOST, presence::PORT);
    let mut datagram = Udp { from: address, to: address, payload: data }.datagram(0);
    presence::hide_password(&mut datagram);
    if let Some(before @ Presence::Register { .. }) = Presence::parse(data) {
        assert_eq!(Presence::parse(&datagram[UDP_OVERHEAD..]), Some(before));
    }
    presence::hide_password(&mut data.to_vec());
}

fn assert_sensible(Position { point, extras, .. }: Position) {
    assert!(point.latitude.abs() <= 90.0 && point.longitude.abs() <= 180.0);
    let figures = [extras.speed_mps, extras.heading_degrees, extras.accuracy_m, extras.altitude_m];
    assert!(figures.into_iter().flatten().all(f64::is_finite));
}

fn nmea(data: &[u8]) {
    if let Some(Sentence::Fix(position)) = Sentence::parse(data, crate::clock::WallTime::default())
    {
        assert_sensible(position);
    }
}

/// Link control words, one after another.
fn call(data: &[u8]) {
    let mut listener = Listener::default();
    for &word in data.as_chunks().0 {
        let signalling = Some(Signalling::LinkControl(LinkControl(word)));
        let voice = Voice { kind: UnitKind::Ldu1, signalling, low_speed_data: None };
        for (_, news) in listener.hear(Time(0), Time(0), Nac::DEFAULT, &voice) {
            match news {
                News::Position(position) => assert_sensible(position),
                News::Alias { text, .. } => {
                    assert!(text.is_ascii() && !text.contains(char::is_control))
                }
            }
        }
    }
}

fn control(data: &[u8]) {
    let block = data.first_chunk().and_then(|&octets| ControlBlock::parse(&crc::seal(octets)));
    assert!(!describe::control(&[block], &Settings::default()).contains(char::is_control));
    if let Some(message) = block.and_then(|block| block.message()) {
        assert!(message.block().is_none_or(|again| again.message() == Some(message)));
    }
}

fn sndcp(data: &[u8]) {
    describe::user_data(Sap::SNDCP_CONTROL, data);
    if let Some(answer) = sndcp::Answer::parse(data) {
        assert_eq!(sndcp::Answer::parse(&answer.octets()), Some(answer));
    }
}

fn p25cai(data: &[u8]) {
    let mut order = Resequencer::default();
    for (datagram, step) in data.split(|&octet| octet == 0xA5).filter_map(Datagram::parse).zip(0..)
    {
        assert_eq!(Datagram::parse(&datagram.octets(0)).as_ref(), Some(&datagram));
        order.push(Time(0) + ms(25 * step), datagram);
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::TARGETS;
    use crate::testing::seeded;

    /// Real messages, so that changing a few octets of one reaches deep into its parser.
    const EXAMPLES: [&str; 20] = [
        "004500002000010000401166c80a0100010a010002198c198c000cd9e870696e67",
        "42020001aabbb17105706c617465ff4b5834343731",
        "000302582000000000000000000000000000000000000000000000000000000000000000050a0f",
        "506c6174652c5374617475730a41312c22782c79220a",
        "0001070008010405dca50002010004a50101010a0a03060a010006",
        "0016e00e3100300030003000300030003200830468006900",
        "000ff500023131047573657204c0ffee00",
        "131f2301361f55118ecd8db8e38e390c4045200a006c8100057041003905026162",
        "244750524d432c3132333531392c412c343830372e3033382c4e2c30313133312e302c452c32322e342c38342e342c323330333934",
        "0000000000010f4241069000118ecdb8e38e2aa41c28140c0000802ba46438400000000032a4454e47494e4520",
        "a7009f600000000f4241",
        "01110000000030000000",
        "0054369f0000000000000000",
        "0021080003040002fffffc0a0100010000360a010036",
        "0008e000850468006900",
        "0007f0200231310000",
        "0d1c220200016c810005562d341fa0d3117b51c0000000c00000000a05ff",
        "00000018000000070000000f00000001000258000009ffa05575f5ff77ff054c8a5b1d0d73df095488aa",
        "0856c400000036830238004500002a00010000401166be0a0100010a010002198c198c0016701354657374",
        "5b726164696f5d0a6e6163203d2030783239330a5b5b726164696f735d5d0a6c6c6964203d2031",
    ];

    fn damaged_example() -> impl Strategy<Value = Vec<u8>> {
        (proptest::sample::select(&EXAMPLES[..]), vec(any::<(usize, u8)>(), 0..4), 4..120usize)
            .prop_map(|(example, edits, length)| {
                let mut octets = hex::decode(example).unwrap();
                octets.truncate(length);
                let length = octets.len();
                edits.into_iter().for_each(|(at, value)| octets[at % length] = value);
                octets
            })
    }

    proptest! {
        #![proptest_config(seeded(600))]

        #[test]
        fn every_target_survives(data in prop_oneof![3 => damaged_example(), 1 => vec(any::<u8>(), 0..3000)]) {
            TARGETS.iter().for_each(|(_, target)| target(&data));
        }
    }
}
