//! How long a packet counts as a copy, how long a message lives, and what a full queue refuses.

use super::*;

const SECOND: Duration = Duration::from_secs(1);
const EXPIRED: Status = Status::Failed(Failure::Expired);

impl End {
    fn busy(&mut self, seconds: u64) {
        assert!((0..seconds * 100).all(|_| self.step(true).is_empty()));
    }
}

fn first_packet() -> Packet {
    inbound(CAR, Sap::IP, 0, &udp(CAR_IP, STATION_IP, b"hello"))
}

#[test]
fn the_same_packet_is_a_copy_only_while_its_sender_could_be_retrying() {
    for (busy, free, deliveries) in [(0, 30, 1), (58, 2, 1), (30, 30, 1), (0, 40, 2), (95, 5, 2)] {
        let mut station = End::station();
        station.answer_to(&first_packet());
        station.busy(busy);
        station.run(free * 1000);
        assert_eq!(station.answer_to(&first_packet()).0, Verdict::Ack);
        assert_eq!(station.delivered.len(), deliveries, "{busy} s busy, {free} s free");
    }
}

#[test]
fn each_try_that_is_heard_renews_the_test_for_copies() {
    let (mut station, mut damaged) = (End::station(), first_packet());
    damaged.blocks.remove(0);
    for packet in [first_packet(), first_packet(), damaged, first_packet(), first_packet()] {
        station.answer_to(&packet);
        station.run(25_000);
    }
    assert_eq!(station.delivered.len(), 1);
}

#[test]
fn a_leap_of_the_clock_is_not_taken_for_a_free_channel() {
    let mut station = End::station();
    station.answer_to(&first_packet());
    station.run(1000);
    station.now = station.now + 50 * SECOND;
    station.run(1000);
    station.answer_to(&first_packet());
    assert_eq!(station.delivered.len(), 1);
}

#[test]
fn no_retry_is_made_once_it_would_pass_for_a_new_packet() {
    let mut station = End::station();
    station.send(CAR, b"x");
    station.next_packet();
    // The channel is free, but this end is kept from using it.
    for _ in 0..40 {
        station.now = station.now + SECOND;
        station.network.tick(station.now, Occupancy::Free);
    }
    assert_eq!(station.run(3000), []);
    assert_eq!(station.outcomes(), [Status::Failed(Failure::NoAnswer(1))]);
}

#[test]
fn a_message_fails_at_a_minute_whatever_it_waits_for() {
    let mut station = End::station();
    station.send(CAR, b"awaits its response");
    station.send(CAR, b"is behind it");
    let unknown = udp(STATION_IP, Ipv4Addr::new(10, 1, 0, 77), b"is held for ARP");
    station.next_packet();
    station.network.send(station.now, &unknown, Delivery::Confirmed, None).unwrap();
    station.busy(59);
    assert_eq!(station.outcomes(), []);
    station.busy(2);
    assert_eq!(station.outcomes(), [EXPIRED; 4], "the three, and the ARP request");
    assert_eq!(station.run(20_000), []);
}

#[test]
fn time_spent_on_arp_counts_towards_the_minute() {
    let mut station = End::station();
    let datagram = udp(STATION_IP, CAR_IP, b"held");
    station.network.send(station.now, &datagram, Delivery::Confirmed, None).unwrap();
    station.busy(50);
    station.send(CAR, b"younger, but ahead of it");
    station.network.clients.vouch(CAR, CAR_IP).unwrap();
    station.busy(11);
    let reports = station.network.reports();
    assert!(reports.iter().any(|r| r.message.data == datagram && r.status == EXPIRED));
    assert_eq!(station.network.link.queued_for(CAR), 1);
}

#[test]
fn a_transmitter_that_never_reports_keeps_no_message_alive() {
    let mut station = End::station();
    station.send(CAR, b"handed over");
    station.now = station.now + 5 * SECOND;
    station.network.tick(station.now, Occupancy::Free);
    while station.network.link.poll(station.now).is_none() {
        station.now = station.now + ms(10);
        station.network.tick(station.now, Occupancy::Free);
    }
    station.now = station.now + 60 * SECOND;
    station.network.tick(station.now, Occupancy::Free);
    assert_eq!(station.outcomes(), [EXPIRED]);
    station.network.link.transmitted(station.now, Transmitted::Deferred);
    assert_eq!(station.run(5000), []);
}

#[test]
fn a_datagram_for_a_radio_whose_queue_is_full_is_refused() {
    let (other, other_ip) = (Llid::new(55), Ipv4Addr::new(10, 1, 0, 55));
    let mut policy = Settings::default().policy();
    policy.destinations = vec![policy.subnet];
    policy.entries = vec![Entry {
        key: None,
        llid: other,
        name: String::new(),
        address: Some(other_ip),
        more_addresses: Vec::new(),
    }];
    let mut station = End::with(Endpoint::Station, policy, 1);
    (0..outbound::MAX_QUEUED_PER_RADIO).for_each(|_| station.send(other, b"earlier"));
    let packet = inbound(CAR, Sap::IP, 0, &udp(CAR_IP, other_ip, b"x"));
    assert_eq!(station.answer_to(&packet).0, Verdict::Nack(Nack::MemoryFull));
    station.network.link.forget(other);
    assert_eq!(station.answer_to(&packet).0, Verdict::Ack);
    assert_eq!(station.network.link.queued_for(other), 1);
}
