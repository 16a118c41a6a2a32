//! Encrypted packets against the octets that other programs make and read.

use super::*;
use crate::cai::cipher::{Algorithm, Envelope, Key, KeyId, Keys, Mi};
use crate::cai::header::Header;
use crate::link::encryption::{KeyTrouble, Keyring};
use crate::testing::{KEY, octets};

const ID: KeyId = KeyId(4660);
const PLAINTEXT: &str = "4500002000010000401166C80A0100010A010002198C198C000CD9E870696E67";
const USER_DATA: &str = "1234567890ABCDEF00 84 1234 C4 E1A452006522E33BED24EC3D7BCA029B99AFFF99C2F728F3B857D01D38BEA006";

fn key(id: KeyId) -> Key {
    if id == ID { KEY.parse() } else { format!("{:064X}", id.0).parse() }.unwrap()
}

fn keys(ids: &[KeyId]) -> Keys {
    ids.iter().map(|&id| (id, key(id))).collect()
}

fn policy(radios: &[(u32, Option<KeyId>)]) -> Policy {
    let entry = |&(llid, key): &(u32, Option<KeyId>)| Entry {
        llid: Llid::new(llid),
        name: String::new(),
        address: Some(Ipv4Addr::new(10, 1, 0, llid as u8)),
        more_addresses: Vec::new(),
        key,
    };
    Policy { entries: radios.iter().map(entry).collect(), ..Settings::default().policy() }
}

fn keyed(endpoint: Endpoint, held: &[KeyId]) -> End {
    let mut end = End::with(endpoint, policy(&[(54, Some(ID))]), 1);
    end.network.set_keyring(Keyring::new(keys(held), [u8::from(endpoint.is_station()); 32]));
    end
}

/// User data as a radio would make it, that names one key and is encrypted with another.
fn sealed(named: KeyId, used: KeyId, sap: u8, plaintext: &[u8]) -> Vec<u8> {
    let (mi, mut data) = (Mi::new(77.try_into().unwrap()), plaintext.to_vec());
    key(used).apply(mi, &mut data);
    [&mi.octets()[..], &[0x84], &named.0.to_be_bytes(), &[sap], &data].concat()
}

fn trouble(end: &mut End) -> Option<KeyTrouble> {
    end.network.table(|_| {})[0].key_trouble
}

fn envelope(packet: &Packet) -> Option<Envelope> {
    Ends::of(packet).envelope
}

impl End {
    fn post(&mut self, datagram: &[u8], delivery: Delivery) {
        self.network.send(self.now, datagram, delivery, None).unwrap();
    }
}

#[test]
fn the_published_packets_are_made_and_read() {
    let (message, mi) = (
        Message::new(CAR, Sap::IP, octets(PLAINTEXT), Delivery::Confirmed),
        Envelope::parse(&octets(USER_DATA)).unwrap().0.mi,
    );
    for (numbering, header, sum) in [
        (Some(Numbering::lone(false, Sequence::new(0))), "76C100000036840F08002BB3", 0x2110_2162),
        (None, "35C100000036850B0000CBBB", 0x5D96_7B06),
    ] {
        let made =
            wrapping::packet(true, &message, numbering, &message.data, Some((ID, &key(ID), mi)));
        let payload = made.payload().unwrap();
        assert_eq!(
            (&made.header.octets()[..], payload.user_data(), payload.crc),
            (&*octets(header), &*octets(USER_DATA), sum)
        );
    }
    // dvmhost's: the SAP's top bits are clear, and the CRC leaves out the pad.
    let all = [octets(&USER_DATA.replace(" C4 ", "04")), vec![0; 15], octets("597F2C8F")].concat();
    let blocks = all
        .chunks(16)
        .zip(0..)
        .map(|(data, serial)| crate::cai::packet::Block { serial, data: data.to_vec() });
    let header = Header::parse(&octets("76C100000036840F08002BB3")).unwrap();
    let mut car = keyed(Endpoint::Mobile(CAR), &[ID]);
    assert_eq!(car.answer_to(&Packet { header, blocks: blocks.collect() }), (Verdict::Ack, 0));
    assert_eq!(car.delivered, [octets(PLAINTEXT)]);
}

#[test]
fn a_radio_is_answered_with_extended_addresses_and_sndcp_whatever_offset_it_gives() {
    let ping = ip::build(
        CAR_IP,
        STATION_IP,
        pnet_packet::ip::IpNextHeaderProtocols::Icmp,
        1,
        &octets("0800F7FF00000000"),
    );
    for offset in [0, 2, 13, 15, 19] {
        let data =
            [octets("000036 C1"), sealed(ID, ID, 0xC0, &[&[0x51, 0][..], &ping].concat())].concat();
        let mut packet = inbound(Llid::FIXED_NETWORK, Sap::EXTENDED_ADDRESS, 1, &data);
        let Format::Confirmed(layout, _) = &mut packet.header.format else { unreachable!() };
        layout.offset = offset;
        let mut station = keyed(Endpoint::Station, &[ID]);
        assert_eq!(station.answer_to(&packet), (Verdict::Ack, 1));
        let reply = station.next_packet();
        let (layout, mut data) =
            (reply.header.layout().unwrap(), reply.payload().unwrap().user_data().to_vec());
        assert_eq!((layout.sap, layout.offset), (Sap::EXTENDED_ADDRESS, 15));
        assert_eq!([&data[..4], &data[12..17]].concat(), octets("FFFFFC C1 00 84 1234 C0"));
        key(ID).apply(envelope(&reply).unwrap().mi, &mut data[17..]);
        assert_eq!(data[17..20], [0x51, 0, 0x45]);
    }
}

#[test]
fn what_does_not_decrypt_is_refused_and_named_until_it_does() {
    let (mut station, datagram) =
        (keyed(Endpoint::Station, &[ID, KeyId(2)]), udp(CAR_IP, STATION_IP, b"secret"));
    let mut des = sealed(ID, ID, 0xC4, &datagram);
    des[9] = 0x81;
    let mut altered = sealed(ID, ID, 0xC4, &datagram);
    altered[45] ^= 1;
    let enveloped = [&octets("000000000000000000 80 0000 C4")[..], &datagram].concat();
    let cases = [
        (Sap::IP, datagram.clone(), KeyTrouble::Clear(ID)),
        (Sap::LOCATION, b"$GPGLL".to_vec(), KeyTrouble::Clear(ID)),
        (Sap::ENCRYPTED, enveloped, KeyTrouble::Clear(ID)),
        (
            Sap::ENCRYPTED,
            sealed(KeyId(9), KeyId(9), 0xC4, &datagram),
            KeyTrouble::Unknown(KeyId(9)),
        ),
        (Sap::ENCRYPTED, sealed(ID, KeyId(9), 0xC4, &datagram), KeyTrouble::Wrong(ID)),
        (Sap::ENCRYPTED, sealed(ID, KeyId(9), 0xF0, b"$GPGLL,4916.45,N"), KeyTrouble::Wrong(ID)),
        (Sap::ENCRYPTED, des, KeyTrouble::Cipher(Algorithm(0x81))),
    ];
    assert_eq!(
        station.answer_to(&inbound(CAR, Sap::ENCRYPTED, 1, &altered)).0,
        Verdict::Nack(Nack::IllegalFormat)
    );
    for (sap, data, cause) in cases {
        assert!(
            matches!(station.answer_to(&inbound(CAR, sap, 1, &data)).0, Verdict::Nack(_)),
            "{cause}"
        );
        station.network.set_keyring(Keyring::new(keys(&[ID, KeyId(2)]), [2; 32]));
        assert_eq!(trouble(&mut station), Some(cause));
    }
    station.hear(&Packet::data(false, Llid::EVERYONE, Sap::IP, None, &datagram));
    assert_eq!((station.delivered.len(), trouble(&mut station)), (0, Some(KeyTrouble::Clear(ID))));
    for (sequence, used, remark) in
        [(2, KeyId(2), Some(KeyTrouble::Other(KeyId(2)))), (3, ID, None)]
    {
        let packet = inbound(CAR, Sap::ENCRYPTED, sequence, &sealed(used, used, 0x04, &datagram));
        assert_eq!((station.answer_to(&packet).0, trouble(&mut station)), (Verdict::Ack, remark));
    }
    assert_eq!(station.delivered, [datagram.clone(), datagram]);
}

#[test]
fn a_retry_has_the_same_ciphertext_and_nothing_else_does() {
    let (mut station, datagram) =
        (keyed(Endpoint::Station, &[ID]), udp(STATION_IP, CAR_IP, b"again"));
    station.post(&datagram, Delivery::Confirmed);
    let mut tries = vec![station.next_packet()];
    station.network.set_keyring(Keyring::new([(ID, key(KeyId(9)))].into(), [2; 32]));
    tries.extend(station.run(40_000));
    station.network.set_keyring(Keyring::new(keys(&[ID]), [3; 32]));
    // Once it has been given up, too: the radio may have it, and must know it for a copy.
    station.post(&datagram, Delivery::Confirmed);
    tries.push(station.next_packet());
    assert!(tries.len() == 6 && tries.iter().all(|packet| packet.blocks == tries[0].blocks));
    station.respond(&tries[5], Verdict::Ack, 0);
    (0..3).for_each(|_| station.post(&datagram, Delivery::Unconfirmed));
    let later = station.run(5000);
    let indicators: std::collections::BTreeSet<_> =
        later.iter().chain(&tries).map(|packet| envelope(packet).unwrap().mi.octets()).collect();
    assert_eq!(indicators.len(), 4);
}

#[test]
fn a_long_datagram_goes_in_pieces_both_ways_whatever_the_wrapping() {
    let plain = Wrapping { key: Some(ID), ..Wrapping::default() };
    let fancy = Wrapping { extended: true, nsapi: Some(1), ..plain };
    for (from_station, wrapping, fragment) in
        [(true, plain, 512), (false, plain, 512), (true, fancy, 512), (true, fancy, 64)]
    {
        let mut ends = [Endpoint::Station, Endpoint::Mobile(CAR)].map(|end| keyed(end, &[ID]));
        let mut addresses = [STATION_IP, CAR_IP];
        if !from_station {
            ends.reverse();
            addresses.reverse();
        }
        let ([sender, receiver], datagram) =
            (&mut ends, udp(addresses[0], addresses[1], &[b'x'; 1472]));
        sender.network.link.set_rules(Rules { fragment, ..Rules::default() });
        sender.network.link.send(
            sender.now,
            Message {
                wrapping,
                ..Message::new(CAR, Sap::IP, datagram.clone(), Delivery::Confirmed)
            },
        );
        let mut indicators = std::collections::BTreeSet::new();
        while receiver.delivered.is_empty() {
            let packet = sender.next_packet();
            let (numbering, data) = (packet.header.numbering().unwrap(), packet.payload().unwrap());
            assert!(
                numbering.fragment == 0
                    && numbering.last_fragment
                    && data.user_data().len() <= fragment
            );
            assert!(
                indicators.insert(envelope(&packet).unwrap().mi.octets())
                    && !data.checked.windows(4).any(|four| four == b"xxxx")
            );
            receiver.hear(&packet);
            sender.hear(&receiver.next_packet());
        }
        assert_eq!(
            (&receiver.delivered, sender.outcomes()),
            (&vec![datagram], vec![Status::Delivered])
        );
    }
}

#[test]
fn pieces_join_in_any_order_and_an_end_without_its_start_is_not_acknowledged() {
    let datagram = udp(CAR_IP, STATION_IP, &[7; 900]);
    let whole = Datagram::parse(&datagram).unwrap();
    let piece = |sequence: u8, from: usize, to: usize| {
        let piece = whole.with_body(&whole.contents()[from..to], from, to < 908);
        inbound(CAR, Sap::ENCRYPTED, sequence, &sealed(ID, ID, 0xC4, &piece))
    };
    let mut station = keyed(Endpoint::Station, &[ID]);
    assert_eq!(station.answer_to(&piece(1, 800, 908)).0, Verdict::Nack(Nack::Undeliverable));
    for packet in [piece(2, 400, 800), piece(3, 0, 400)] {
        assert_eq!(station.answer_to(&packet).0, Verdict::Ack);
    }
    assert_eq!(station.delivered, std::slice::from_ref(&datagram));
}

#[test]
fn no_broadcast_is_in_clear_once_a_radio_has_a_key() {
    let mut station = keyed(Endpoint::Station, &[ID, KeyId(2)]);
    station.network.set_policy(policy(&[
        (54, Some(ID)),
        (55, Some(ID)),
        (56, Some(KeyId(2))),
        (57, None),
    ]));
    station.post(&udp(STATION_IP, Ipv4Addr::BROADCAST, b"all"), Delivery::Unconfirmed);
    let mut sent: Vec<_> = station
        .run(5000)
        .iter()
        .map(|packet| (packet.header.llid, envelope(packet).map(|one| one.key)))
        .collect();
    sent.sort();
    assert_eq!(
        sent,
        [(Llid::new(57), None), (Llid::EVERYONE, Some(KeyId(2))), (Llid::EVERYONE, Some(ID))]
    );

    let (mut station, mut car) =
        (keyed(Endpoint::Station, &[ID]), keyed(Endpoint::Mobile(CAR), &[ID]));
    let long = udp(STATION_IP, Ipv4Addr::BROADCAST, &[1; 1472]);
    station.post(&long, Delivery::Unconfirmed);
    station.run(10_000).iter().for_each(|packet| drop(car.hear(packet)));
    assert_eq!((car.delivered, station.outcomes()), (vec![long], vec![Status::SentUnconfirmed]));
}

#[test]
fn a_key_that_is_set_or_lost_binds_what_is_already_queued() {
    let mut station = keyed(Endpoint::Station, &[ID]);
    station.network.set_policy(policy(&[(54, None)]));
    [&b"first"[..], b"second"]
        .iter()
        .for_each(|text| station.post(&udp(STATION_IP, CAR_IP, text), Delivery::Confirmed));
    assert_eq!(envelope(&station.next_packet()), None);
    station.network.set_policy(policy(&[(54, Some(ID))]));
    assert!(envelope(&station.next_packet()).is_some());
    station.network.set_keyring(Keyring::empty());
    assert_eq!(station.run(20_000), []);
    assert_eq!(station.outcomes(), [Failure::Keyed, Failure::NoKey(ID)].map(Status::Failed));
    assert_eq!(trouble(&mut station), Some(KeyTrouble::Missing(ID)));
}

#[test]
fn a_radio_that_encrypts_unasked_is_not_answered_in_clear() {
    let mut station = keyed(Endpoint::Station, &[ID]);
    station.network.set_policy(policy(&[(54, None)]));
    station.answer_to(&inbound(
        CAR,
        Sap::ENCRYPTED,
        1,
        &sealed(ID, ID, 0xC4, &udp(CAR_IP, STATION_IP, b"?")),
    ));
    station.post(&udp(STATION_IP, CAR_IP, b"!"), Delivery::Unconfirmed);
    assert_eq!(envelope(&station.next_packet()).map(|one| one.key), Some(ID));
    assert_eq!(trouble(&mut station), Some(KeyTrouble::Other(ID)));
}

#[test]
fn registration_is_answered_as_it_was_asked() {
    let request =
        Registration { action: Action::Connect, llid: CAR, address: Ipv4Addr::UNSPECIFIED }
            .octets();
    for (sap, data, answer) in [
        (Sap::REGISTRATION, request.clone(), None),
        (Sap::ENCRYPTED, sealed(ID, ID, 0xE0, &request), Some(ID)),
    ] {
        let mut station = keyed(Endpoint::Station, &[ID]);
        assert_eq!(station.answer_to(&inbound(CAR, sap, 1, &data)).0, Verdict::Ack);
        let accept = wrapping::contents(&station.next_packet(), &keys(&[ID])).unwrap();
        assert_eq!(
            (accept.wrapping.key, Registration::parse(&accept.data).unwrap().address),
            (answer, CAR_IP)
        );
    }
}
