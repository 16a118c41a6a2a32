use proptest::prelude::*;

use super::assembly::{Assembly, Progress};
use super::frame::Unit;
use super::header::{Answer, Header, Nack, Numbering, Verdict};
use super::nid::{Nid, UnitKind};
use super::packet::{Packet, Payload};
use super::trellis::{Candidates, Rate};
use super::*;
use crate::testing::{corpus_json, seeded};

fn to_hex(dibits: &[Dibit]) -> String {
    let octet = |four: &[Dibit]| four.iter().fold(0, |octet, dibit| octet << 2 | dibit.bits());
    hex::encode(dibits.chunks(4).map(octet).collect::<Vec<u8>>())
}

fn hard_costs(block: &[Dibit; 98]) -> trellis::Soft {
    block.map(|sent| Dibit::ALL.map(|dibit| (dibit.level() - sent.level()).powi(2)))
}

fn confirmed(data: &[u8]) -> Packet {
    let numbering = Numbering::lone(false, Sequence::new(3));
    Packet::data(true, Llid::new(54), Sap::IP, Some(numbering), data)
}

#[test]
fn frames_equal_the_corpus_bit_for_bit() {
    let Some(vectors) = corpus_json("frames.json") else { return };
    let data = hex::decode(vectors[0]["data"].as_str().unwrap()).unwrap();
    let llid = Llid::new(54);
    let response = |outbound, verdict, status, received| {
        let answer = Answer { verdict, status: Sequence::new(status) };
        Packet::response(outbound, llid, None, answer, received)
    };
    let packets = [
        Packet::data(true, llid, Sap::IP, None, &data),
        confirmed(&data),
        confirmed(&data).retry_missing(!2),
        response(false, Verdict::Ack, 3, 0),
        response(true, Verdict::Nack(Nack::PacketCrc), 5, 0),
        response(false, Verdict::SelectiveAck, 3, !2),
    ];
    assert_eq!(vectors.as_array().unwrap().len(), packets.len());
    for (packet, vector) in packets.into_iter().zip(vectors.as_array().unwrap()) {
        let header = hex::decode(vector["blocks"][0].as_str().unwrap()).unwrap();
        assert_eq!(Header::parse(&header), Some(packet.header));
        let frame = Unit::Packet(packet).frame(Nac::new(84));
        assert_eq!(to_hex(&frame), vector["frame"], "{}", vector["name"]);
    }
}

#[test]
fn nid_and_header_crc_match_published_values() {
    let nid = Nid { nac: Nac::new(0x54), kind: UnitKind::Packet };
    assert_eq!(to_hex(&nid.encode()), "054c896c7435cf7c");
    assert_eq!(crc::seal([0x35, 0xC4, 0, 0, 0, 0x36, 0x83, 0x0E, 0, 0])[10..], [0x70, 0x1E]);
}

#[test]
fn crc32_is_accepted_with_or_without_the_pad() {
    for covered in [&b"hello\0\0\0"[..], b"hello"] {
        let octets = [&b"hello\0\0\0"[..], &crc::crc32(covered).to_be_bytes()].concat();
        assert_eq!(Payload::check(octets, 3).unwrap().user_data(), b"hello");
    }
    assert_eq!(Payload::check(b"hello\0\0\0oops".to_vec(), 3), None);
}

#[test]
fn selective_retry_completes_a_packet() {
    let packet = confirmed(&[7; 50]);
    let mut damaged = packet.clone();
    damaged.blocks.remove(2);
    let retry = packet.retry_missing(!4);
    assert_eq!(Assembly::default().add(&retry), Progress::Orphan);
    let mut assembly = Assembly::default();
    assert_eq!(assembly.add(&damaged), Progress::Missing { received: !4 });
    assert_eq!(assembly.add(&retry), Progress::Complete(packet.payload().unwrap()));
}

#[test]
fn numbers_are_read_in_decimal_and_hex() {
    for text in ["659", "0x293", "$293", " 0X293 "] {
        assert_eq!(text.parse(), Ok(Nac::DEFAULT));
    }
    assert!("0x1000".parse::<Nac>().unwrap_err().contains("0xFFF"));
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn nid_survives_eleven_errors(
        nac in 0..4096u16,
        errors in proptest::sample::subsequence((0..63).collect::<Vec<usize>>(), 11),
    ) {
        let nid = Nid { nac: Nac::new(nac), kind: UnitKind::Ldu2 };
        let sent = nid.encode();
        let soft = std::array::from_fn(|i| {
            let one = sent[i / 2].bits() >> (1 - i % 2) & 1 == 1;
            if one != errors.contains(&i) { -1.0 } else { 1.0 }
        });
        prop_assert_eq!(Nid::decode(&soft), nid);
    }

    #[test]
    fn trellis_lists_distinct_readings_cheapest_first(data: [u8; 18], half: bool, hit in 0..98usize) {
        let rate = if half { Rate::Half } else { Rate::ThreeQuarters };
        let data = &data[..rate.octets()];
        let mut block = trellis::encode(rate, data);
        block[hit] = Dibit::new(block[hit].bits() ^ 1);
        let costs = hard_costs(&block);
        let cost_of = |octets: &[u8]| -> f32 {
            trellis::encode(rate, octets).iter().zip(&costs).map(|(d, cost)| cost[d.index()]).sum()
        };
        let list: Vec<_> = Candidates::new(rate, &costs).take(20).collect();
        prop_assert_eq!(&list[0].octets, data);
        for (i, candidate) in list.iter().enumerate() {
            prop_assert_eq!(candidate.penalty, cost_of(&candidate.octets) - cost_of(data));
            prop_assert!(list[..i].iter().all(|c| c.octets != candidate.octets && c.penalty <= candidate.penalty));
        }
    }

    #[test]
    fn reed_solomon_corrects_half_its_parity(
        data in proptest::collection::vec(0..64u8, 20),
        places in proptest::sample::subsequence((0..36).collect::<Vec<usize>>(), 0..=8),
        error in 1..64u8,
    ) {
        let mut word = reed_solomon::encode(&data, 16);
        places.iter().for_each(|&place| word[place] ^= error);
        prop_assert_eq!(reed_solomon::decode(word, 16), Some(data));
    }
}
