mod encryption;
mod lifetimes;

use std::net::{Ipv4Addr, SocketAddrV4};

use proptest::prelude::*;
use rand::RngExt;

use super::arp::Arp;
use super::clients::{Clients, Entry, MAX_CLIENTS, Policy};
use super::ip::{Datagram, Udp};
use super::network::Network;
use super::registration::{Action, Registration};
use super::*;
use crate::cai::header::{Answer, Numbering, Verdict};
use crate::cai::nid::UnitKind;
use crate::cai::voice::Voice;
use crate::cai::{Sap, Sequence, crc};
use crate::clock::ms;
use crate::settings::Settings;
use crate::testing::seeded;

const CAR: Llid = Llid::new(54);
const CAR_IP: Ipv4Addr = Ipv4Addr::new(10, 1, 0, 54);
const STATION_IP: Ipv4Addr = Ipv4Addr::new(10, 1, 0, 1);

fn udp(from: Ipv4Addr, to: Ipv4Addr, payload: &[u8]) -> Vec<u8> {
    Udp { from: SocketAddrV4::new(from, 9), to: SocketAddrV4::new(to, 9), payload }.datagram(1)
}

fn inbound(llid: Llid, sap: Sap, sequence: u8, data: &[u8]) -> Packet {
    Packet::data(false, llid, sap, Some(Numbering::lone(false, Sequence::new(sequence))), data)
}

fn answer_of(packet: &Packet) -> (Verdict, u8) {
    let Format::Response { answer, .. } = packet.header.format else { panic!("{packet:?}") };
    (answer.verdict, answer.status.value())
}

/// One end of the link, with its own clock.
struct End {
    network: Network,
    now: Time,
    delivered: Vec<Vec<u8>>,
    gateway: Result<(), Refusal>,
}

impl End {
    fn with(endpoint: Endpoint, policy: Policy, seed: u64) -> End {
        let mut network = Network::new(endpoint, Rules::default(), policy, seed);
        if endpoint.is_station() {
            network.clients.admit(CAR).ok();
        } else {
            network.set_mobile_address(CAR_IP);
        }
        End { network, now: Time::default(), delivered: Vec::new(), gateway: Ok(()) }
    }

    fn station() -> End {
        End::with(Endpoint::Station, Settings::default().policy(), 1)
    }

    fn hear(&mut self, packet: &Packet) -> Reception {
        self.network.link.overhear(self.now, self.now, &Unit::Packet(packet.clone()));
        self.network.receive(self.now, packet, &mut |_, datagram| {
            self.gateway.clone().map(|()| self.delivered.push(datagram.octets.to_vec()))
        })
    }

    /// Ten milliseconds, and whatever is sent in them.
    fn step(&mut self, busy: bool) -> Vec<Packet> {
        self.now = self.now + ms(10);
        self.network.tick(self.now, if busy { Occupancy::Taken } else { Occupancy::Free });
        let burst = self.network.link.poll(self.now).unwrap_or_default();
        self.network.link.transmitted(self.now, Transmitted::Sent);
        burst
            .into_iter()
            .filter_map(|frame| if let Unit::Packet(p) = frame.unit { Some(p) } else { None })
            .collect()
    }

    fn run(&mut self, milliseconds: u64) -> Vec<Packet> {
        (0..milliseconds / 10).flat_map(|_| self.step(false)).collect()
    }

    fn next_packet(&mut self) -> Packet {
        (0..3000).find_map(|_| self.step(false).pop()).expect("nothing was sent")
    }

    fn answer_to(&mut self, packet: &Packet) -> (Verdict, u8) {
        self.hear(packet);
        answer_of(&self.next_packet())
    }

    fn send(&mut self, peer: Llid, data: &[u8]) {
        self.network
            .link
            .send(self.now, Message::new(peer, Sap::IP, data.to_vec(), Delivery::Confirmed));
    }

    fn respond(&mut self, to: &Packet, verdict: Verdict, received: u64) {
        let answer = Answer { verdict, status: to.header.numbering().unwrap().sequence };
        self.hear(&Packet::response(false, to.header.llid, None, answer, received));
    }

    fn outcomes(&mut self) -> Vec<Status> {
        let statuses = self.network.reports().into_iter().map(|report| report.status);
        statuses.filter(|status| !matches!(status, Status::Sent { .. })).collect()
    }
}

#[test]
fn lost_ack_delivers_once() {
    let mut station = End::station();
    let packet = inbound(CAR, Sap::IP, 3, &udp(CAR_IP, STATION_IP, b"one"));
    assert_eq!([station.answer_to(&packet), station.answer_to(&packet)], [(Verdict::Ack, 3); 2]);
    assert_eq!(station.delivered.len(), 1);
    station.answer_to(&inbound(CAR, Sap::IP, 3, &udp(CAR_IP, STATION_IP, b"restarted")));
    assert_eq!(station.delivered.len(), 2);
    assert_eq!(station.network.clients.owner(CAR_IP), Some(CAR));
}

#[test]
fn some_packets_are_never_answered() {
    let mut station = End::station();
    let (data, numbering) =
        (udp(CAR_IP, STATION_IP, b"x"), Some(Numbering::lone(true, Sequence::new(0))));
    station.hear(&Packet::data(false, CAR, Sap::IP, None, &data));
    station.hear(&Packet::data(false, Llid::EVERYONE, Sap::IP, numbering, &data));
    assert_eq!(
        station.hear(&Packet::data(true, CAR, Sap::IP, numbering, &data)),
        Reception::NotOurs
    );
    assert_eq!((station.run(5000).len(), station.delivered.len()), (0, 2));
}

#[test]
fn damage_is_answered_selectively_or_with_a_nack() {
    let mut station = End::station();
    let packet = inbound(CAR, Sap::IP, 1, &udp(CAR_IP, STATION_IP, &[5; 40]));
    let mut damaged = packet.clone();
    damaged.blocks.remove(1);
    station.hear(&damaged);
    assert_eq!(station.next_packet().received_flags(), Some(!2));
    let retry = packet.retry_missing(!2);
    assert_eq!([station.answer_to(&retry), station.answer_to(&retry)], [(Verdict::Ack, 1); 2]);
    assert_eq!(station.delivered.len(), 1);
    let mut wrong = inbound(CAR, Sap::IP, 2, &[0; 40]);
    wrong.blocks[0].data[0] = 1;
    assert_eq!(station.answer_to(&wrong), (Verdict::Nack(Nack::PacketCrc), 2));
}

#[test]
fn a_packet_is_acknowledged_only_once_the_gateway_takes_it() {
    let mut station = End::station();
    let packet = inbound(CAR, Sap::IP, 0, &udp(CAR_IP, STATION_IP, b"x"));
    station.gateway = Err(Refusal::new(Nack::MemoryFull, "busy"));
    assert_eq!(station.answer_to(&packet).0, Verdict::Nack(Nack::MemoryFull));
    station.gateway = Ok(());
    assert_eq!((station.answer_to(&packet).0, station.delivered.len()), (Verdict::Ack, 1));
}

#[test]
fn offset_miscounted_pad_and_extended_addresses_are_understood() {
    let mut station = End::station();
    let data = udp(CAR_IP, STATION_IP, b"hello");
    let mut sndcp = inbound(CAR, Sap::IP, 0, &[&[0x51, 0], &data[..]].concat());
    let Format::Confirmed(layout, _) = &mut sndcp.header.format else { unreachable!() };
    (layout.offset, layout.pad) = (2, layout.pad + 3);
    assert_eq!(station.answer_to(&sndcp).0, Verdict::Ack);

    station.hear(&inbound(
        Llid::FIXED_NETWORK,
        Sap::EXTENDED_ADDRESS,
        1,
        &[&[0, 0, 54, 0xC4], &data[..]].concat(),
    ));
    let ack = station.next_packet().header.octets();
    assert_eq!(ack[1..10], [0x09, 0, 0, 0, 54, 0, 0xFF, 0xFF, 0xFC]);

    let second_header = crc::seal([0, 0xC4, 0, 0, 0, 54, 0, 0, 0, 0]);
    let with_header = [&second_header[..], &data].concat();
    station.hear(&Packet::data(
        false,
        Llid::FIXED_NETWORK,
        Sap::EXTENDED_ADDRESS,
        None,
        &with_header,
    ));
    assert_eq!(station.delivered, [data.clone(), data.clone(), data]);
}

#[test]
fn fragments_out_of_order_are_refused() {
    let mut station = End::station();
    let fragment = |sequence, fragment| {
        let numbering = Numbering {
            syn: false,
            sequence: Sequence::new(sequence),
            last_fragment: false,
            fragment,
        };
        Packet::data(false, CAR, Sap::IP, Some(numbering), &[sequence; 512])
    };
    assert_eq!(station.answer_to(&fragment(0, 2)), (Verdict::Nack(Nack::FragmentOutOfOrder), 2));
    assert_eq!(station.answer_to(&fragment(4, 0)), (Verdict::Ack, 4));
    assert_eq!(station.answer_to(&fragment(7, 1)), (Verdict::Nack(Nack::OutOfSequence), 5));
    assert_eq!(station.answer_to(&fragment(5, 1)), (Verdict::Ack, 5));
    assert_eq!(station.answer_to(&fragment(6, 2)), (Verdict::Nack(Nack::IllegalFormat), 6));
}

#[test]
fn four_retries_at_uneven_times_then_syn() {
    let mut station = End::station();
    station.send(CAR, b"first");
    let first = station.next_packet();
    station.respond(&first, Verdict::Ack, 0);
    station.send(CAR, b"second");
    let tries: Vec<(Packet, Time)> = (0..5).map(|_| (station.next_packet(), station.now)).collect();
    let waits: std::collections::BTreeSet<_> =
        tries.windows(2).map(|pair| pair[1].1 - pair[0].1).collect();
    assert_eq!(waits.len(), 4);
    assert!(first.header.numbering().unwrap().syn && !tries[0].0.header.numbering().unwrap().syn);
    assert!(
        tries.iter().all(|(packet, _)| *packet == tries[0].0) && station.run(20_000).is_empty()
    );
    assert_eq!(station.outcomes(), [Status::Delivered, Status::Failed(Failure::NoAnswer(5))]);
    station.send(CAR, b"third");
    assert!(station.next_packet().header.numbering().unwrap().syn);
}

#[test]
fn each_response_is_acted_on() {
    let mut station = End::station();
    station.send(CAR, &[1; 60]);
    let whole = station.next_packet();
    station.respond(&whole, Verdict::SelectiveAck, !4);
    assert_eq!(station.next_packet(), whole.retry_missing(!4));
    for nack in [Nack::PacketCrc, Nack::MemoryFull, Nack::OutOfSequence] {
        station.respond(&whole, Verdict::Nack(nack), 0);
        assert_eq!(station.next_packet(), whole);
    }
    station.respond(&whole, Verdict::Ack, 0);
    assert_eq!(station.outcomes(), [Status::Delivered]);
    for nack in [Nack::IllegalFormat, Nack::Undeliverable, Nack::NotAllowed] {
        station.send(CAR, b"x");
        let packet = station.next_packet();
        station.respond(&packet, Verdict::Nack(nack), 0);
        assert_eq!(station.outcomes(), [Status::Failed(Failure::Refused(nack))]);
    }
}

#[test]
fn a_radio_that_is_off_holds_up_no_other() {
    let mut station = End::station();
    (0..40).for_each(|_| station.send(Llid::new(9), b"anyone there?"));
    assert_eq!(station.outcomes(), [Status::Failed(Failure::QueueFull); 8]);
    (0..10).for_each(|n| station.send(CAR, &[n]));
    while station.network.link.queued_for(CAR) > 0 {
        let packet = station.next_packet();
        if packet.header.llid == CAR {
            station.respond(&packet, Verdict::Ack, 0);
        }
    }
    assert!(station.now.seconds() < 4.0, "{:?}", station.now.seconds());
    station.run(70_000);
    assert!(station.outcomes().contains(&Status::Failed(Failure::Expired)));
    assert_eq!(station.network.link.queued_for(Llid::new(9)), 0);
}

#[test]
fn voice_and_its_hang_time_come_before_everything() {
    let speech =
        Unit::Voice(Voice { kind: UnitKind::Ldu2, signalling: None, low_speed_data: None });
    for digital in [true, false] {
        let mut station = End::station();
        station.run(1000);
        station.send(CAR, b"data");
        station.hear(&inbound(CAR, Sap::IP, 0, &udp(CAR_IP, STATION_IP, b"x")));
        assert!((0..if digital { 10 } else { 300 }).all(|_| station.step(true).is_empty()));
        if digital {
            station.network.link.overhear(station.now, station.now, &speech);
        }
        assert!(station.run(1490).is_empty());
        assert_eq!(answer_of(&station.next_packet()).0, Verdict::Ack);
        assert!(station.next_packet().header.numbering().is_some());
    }
}

#[test]
fn response_and_data_share_a_key_up_if_asked() {
    let mut station = End::station();
    station.network.link.set_rules(Rules { combine: true, ..Rules::default() });
    station.send(CAR, b"data");
    station.hear(&inbound(CAR, Sap::IP, 0, &udp(CAR_IP, STATION_IP, b"x")));
    let burst = (0..10).map(|_| station.step(false)).find(|burst| !burst.is_empty()).unwrap();
    assert_eq!(
        burst.iter().map(|p| p.header.format.name()).collect::<Vec<_>>(),
        ["response", "confirmed"]
    );
}

#[test]
fn registration_gives_out_and_takes_back_addresses() {
    let mut station = End::station();
    let mut register = |llid, sequence, action, address| {
        let request = Registration { action, llid, address };
        assert_eq!(
            station.answer_to(&inbound(llid, Sap::REGISTRATION, sequence, &request.octets())).0,
            Verdict::Ack
        );
        let reply = station.run(1000).pop()?;
        assert!(reply.header.numbering().unwrap().syn);
        station.respond(&reply, Verdict::Ack, 0);
        Registration::parse(reply.payload().unwrap().user_data())
            .map(|reply| (reply.action, reply.address))
    };
    let (any, first, other) = (Ipv4Addr::UNSPECIFIED, Ipv4Addr::new(10, 1, 0, 2), Llid::new(55));
    assert_eq!(register(CAR, 0, Action::Connect, any), Some((Action::Accept, first)));
    assert_eq!(
        register(CAR, 0, Action::Connect, any),
        Some((Action::Accept, first)),
        "a restart repeats itself"
    );
    assert_eq!(register(other, 0, Action::Connect, first), Some((Action::Deny, any)));
    assert_eq!(register(CAR, 1, Action::Disconnect, any), None);
    assert_eq!(register(other, 1, Action::Connect, first), Some((Action::Deny, any)), "too soon");
    assert_eq!(register(CAR, 2, Action::Connect, first), Some((Action::Accept, first)));
}

#[test]
fn arp_is_answered_and_asked() {
    let mut station = End::station();
    let broadcast = |arp: Arp| Packet::data(false, Llid::EVERYONE, Sap::ARP, None, &arp.octets());
    station.hear(&broadcast(Arp::request((CAR, CAR_IP), STATION_IP)));
    let reply = station.next_packet().payload().unwrap();
    assert_eq!(hex::encode(reply.user_data()), "0021000403040002fffffc0a0100010000360a010036");

    let (known, unknown) = (Ipv4Addr::new(10, 1, 0, 77), Ipv4Addr::new(10, 1, 0, 78));
    station
        .network
        .send(station.now, &udp(STATION_IP, known, b"x"), Delivery::Unconfirmed, None)
        .unwrap();
    let request =
        Arp::parse(&wrapping::contents(&station.next_packet(), &Default::default()).unwrap().data)
            .unwrap();
    station.hear(&broadcast(request.reply(Llid::new(77))));
    assert_eq!(station.next_packet().header.llid, Llid::new(77));

    station
        .network
        .send(station.now, &udp(STATION_IP, unknown, b"x"), Delivery::Confirmed, None)
        .unwrap();
    assert_eq!(station.run(20_000).len(), 3);
    assert_eq!(station.outcomes().last(), Some(&Status::Failed(Failure::UnknownAddress)));
}

#[test]
fn policy_refusals_give_their_reasons() {
    let (other, outside) = (Llid::new(55), Ipv4Addr::new(192, 0, 2, 10));
    let mut policy = Settings::default().policy();
    policy.allowed = [CAR, other].into();
    policy.destinations = vec![outside.into()];
    policy.entries = vec![Entry {
        key: None,
        llid: CAR,
        name: String::new(),
        address: Some(CAR_IP),
        more_addresses: Vec::new(),
    }];
    let mut station = End::with(Endpoint::Station, policy, 1);
    for (llid, from, to, reason) in [
        (Llid::new(56), Ipv4Addr::new(10, 1, 0, 56), STATION_IP, "allow-list"),
        (other, CAR_IP, STATION_IP, "belongs to radio 54"),
        (other, STATION_IP, STATION_IP, "not an address for a radio"),
        (CAR, Ipv4Addr::new(10, 1, 0, 99), STATION_IP, "not radio 54's address"),
        (CAR, CAR_IP, Ipv4Addr::new(192, 0, 2, 11), "not an allowed destination"),
    ] {
        let reception = station.hear(&inbound(llid, Sap::IP, 0, &udp(from, to, b"x")));
        assert!(
            matches!(&reception, Reception::Refused(r) if r.reason.contains(reason)),
            "{reception:?}"
        );
        assert_eq!(answer_of(&station.next_packet()).0, Verdict::Nack(Nack::NotAllowed));
    }
    assert!(station.delivered.is_empty() && station.network.clients.get(Llid::new(56)).is_none());
    assert_eq!(
        station.answer_to(&inbound(CAR, Sap::IP, 0, &udp(CAR_IP, outside, b"x"))).0,
        Verdict::Ack
    );

    let request = Registration {
        action: Action::Connect,
        llid: Llid::new(56),
        address: Ipv4Addr::UNSPECIFIED,
    };
    station.answer_to(&inbound(request.llid, Sap::REGISTRATION, 0, &request.octets()));
    assert_eq!(station.next_packet().payload().unwrap().user_data()[0], 0x50);
}

#[test]
fn the_station_answers_ping() {
    let mut station = End::station();
    let icmp = pnet_packet::ip::IpNextHeaderProtocols::Icmp;
    station.answer_to(&inbound(
        CAR,
        Sap::IP,
        0,
        &ip::build(CAR_IP, STATION_IP, icmp, 1, &[8, 0, 0xF7, 0xFD, 0, 1, 0, 1]),
    ));
    let reply = station.next_packet().payload().unwrap();
    assert_eq!(Datagram::parse(reply.user_data()).unwrap().destination, CAR_IP);
    assert_eq!(reply.user_data()[20..], [0, 0, 0xFF, 0xFD, 0, 1, 0, 1]);
}

#[test]
fn chatter_stays_off_the_air() {
    let mut station = End::station();
    let mdns = udp(STATION_IP, Ipv4Addr::new(224, 0, 0, 251), b"x");
    let ipv6 = [&[0x60][..], &[0; 47]].concat();
    for datagram in [mdns, ipv6] {
        assert!(station.network.send(station.now, &datagram, Delivery::Confirmed, None).is_err());
    }
    station
        .network
        .send(
            station.now,
            &udp(STATION_IP, Ipv4Addr::new(10, 1, 255, 255), b"all"),
            Delivery::Confirmed,
            None,
        )
        .unwrap();
    let sent = station.run(5000);
    assert_eq!(
        sent.iter().map(|p| (p.header.llid, p.header.format.name())).collect::<Vec<_>>(),
        [(Llid::EVERYONE, "unconfirmed")]
    );
}

#[test]
fn a_flood_of_llids_cannot_push_out_configured_radios() {
    let entries = vec![Entry {
        key: None,
        llid: CAR,
        name: "Car 54".into(),
        address: Some(CAR_IP),
        more_addresses: Vec::new(),
    }];
    let mut clients = Clients::new(Policy { entries, ..Settings::default().policy() });
    (100..5000).for_each(|n| clients.admit(Llid::new(n)).unwrap());
    assert_eq!((clients.iter().count(), clients.owner(CAR_IP)), (MAX_CLIENTS, Some(CAR)));
}

proptest! {
    #![proptest_config(seeded(150))]

    /// Frames are lost, repeated and damaged, and either end restarts now and then.
    #[test]
    fn confirmed_messages_arrive_once_or_are_reported_failed(seed: u64, loss in 0.0..0.45, restarts: bool) {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let endpoints = [Endpoint::Station, Endpoint::Mobile(CAR)];
        let mut ends = endpoints.map(|endpoint| End::with(endpoint, Settings::default().policy(), rng.random()));
        let (mut pending, mut acknowledged) = ([Vec::new(), Vec::new()], Vec::new());
        let mut ever_delivered = Vec::new();
        for tick in 0..16_000u32 {
            let (me, peer) = (tick as usize % 2, 1 - tick as usize % 2);
            if tick < 3000 && rng.random_bool(0.005) {
                let payload = tick.to_be_bytes().repeat(rng.random_range(1..=368));
                let data = if me == 0 { udp(STATION_IP, CAR_IP, &payload) } else { udp(CAR_IP, STATION_IP, &payload) };
                ends[me].send(CAR, &data);
                pending[me].push(data);
            }
            if restarts && rng.random_bool(0.001) {
                ever_delivered.append(&mut ends[me].delivered);
                ends[me] = End { now: ends[me].now, ..End::with(endpoints[me], Settings::default().policy(), rng.random()) };
                pending[me].clear();
            }
            for mut packet in ends[me].step(false) {
                if rng.random_bool(loss) {
                    match rng.random_range(0..3) {
                        0 => continue,
                        1 if packet.header.numbering().is_some() => packet.blocks.retain(|_| rng.random_bool(0.8)),
                        _ => packet.blocks.iter_mut().take(1).for_each(|block| block.data[0] ^= 1),
                    }
                }
                for _ in 0..rng.random_range(1..=2) {
                    ends[peer].hear(&packet);
                }
            }
            for Report { message, status, .. } in ends[me].network.reports() {
                if matches!(status, Status::Delivered | Status::Failed(_)) {
                    pending[me].retain(|data| *data != message.data);
                    acknowledged.extend((status == Status::Delivered).then_some(message.data));
                }
            }
            let delivered = &ends[peer].delivered;
            prop_assert!(delivered.split_last().is_none_or(|(last, rest)| !rest.contains(last)), "delivered twice");
        }
        ever_delivered.extend(ends.into_iter().flat_map(|end| end.delivered));
        prop_assert!(pending.iter().all(Vec::is_empty), "neither delivered nor failed");
        prop_assert!(acknowledged.iter().all(|data| ever_delivered.contains(data)), "acknowledged but lost");
        prop_assert!(loss > 0.1 || restarts || !acknowledged.is_empty());
    }
}
