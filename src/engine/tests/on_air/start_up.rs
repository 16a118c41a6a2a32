//! Registration, addresses and presence.

use super::*;
use crate::clock::WallTime;
use crate::link::clients::Client;

const CONNECT: &str = "56 E0 90 54369F 81 00 88 00";

#[test]
fn a_motorolas_registration_is_answered_with_its_manufacturer_octet() {
    for (settings, answer) in [
        ("", "40 54369F 00000000 0A010002"),
        ("network.allow = [1]", "50 54369F 00000000 00000000"),
    ] {
        let mut air = Air::new(settings);
        // The second time, it has been switched off and on.
        for _ in 0..2 {
            let sent = air.packet(CONNECT, &octets("00 54369F 00000000 00000000")).packets();
            assert_eq!(sent.len(), 2);
            assert_like(&sent[0].0, "23 08 90 54369F 80 00 00 00");
            assert_like(&sent[1].0, "76 E0 90 54369F 81 00 x8 00");
            assert!(sent[1].0[8] & 0x80 != 0 && sent[1].1 == octets(answer));
        }
    }
}

#[test]
fn a_radio_may_ask_for_its_own_generated_address_and_for_no_others() {
    let mut air = Air::new("");
    for (wanted, answer) in
        [("D0F42421", "50 0F4241 00000000 00000000"), ("D0F42411", "40 0F4241 00000000 D0F42411")]
    {
        let sent =
            air.confirmed(RADIO, 0x20, &octets(&format!("00 0F4241 00000000 {wanted}"))).packets();
        assert_like(&sent[1].1, answer);
    }
    let sent = air.confirmed(OTHER, 4, &udp(GENERATED, STATION, 9, b"x")).packets();
    assert_like(&sent[0].0, "23 7x 00 0F4242 80 000000");
    air.assert_logged("208.244.36.17 belongs to radio 1000001");
    assert!(
        air.packet("15 E0 00 0F4241 80 00 00 00", &octets("10 0F4241 00000000")).sent.is_empty()
    );
    assert!(air.snapshot().clients.iter().all(|client| client.address.is_none()));
}

#[test]
fn presence_is_accepted_and_the_server_announces_itself_until_it_is_answered() {
    let mut air = Air::new("");
    assert_eq!(air.service(RADIO, 4005, REGISTER).payloads(RADIO, 4005), ["0002BF01"]);
    assert_like(&air.packets()[0].0, "23 0x 00 0F4241 80 000000");
    assert_eq!(air.wait(60.0).payloads(RADIO, 4007), ["0003F00003"; 5]);
    let times: Vec<f64> = air.sent[1..].iter().map(|heard| heard.time.seconds()).collect();
    assert!(
        (3.0..4.0).contains(&(times[1] - times[0])) && (5.0..6.0).contains(&(times[2] - times[1]))
    );

    // A refresh is announced to only until the radio has answered; a first registration always is.
    let refresh = "0007 F0 40 02 3131 00 00";
    for (registration, announcements) in [(refresh, 1), (refresh, 0), (REGISTER, 1)] {
        assert_eq!(
            air.service(RADIO, 4005, registration).wait(4.0).payloads(RADIO, 4007).len(),
            announcements
        );
        assert!(air.service(RADIO, 4007, "0002 BF 00").wait(10.0).payloads(RADIO, 4007).is_empty());
    }
    assert_eq!(air.service(RADIO, 4007, "0003 D0 00 01").payloads(RADIO, 4007), ["00021F00"]);
    assert_eq!(air.service(RADIO, 4005, "0001 31").packets().len(), 1);
    assert!(air.lan.delivered.is_empty());
}

#[test]
fn a_login_is_accepted_and_no_password_is_recorded() {
    let mut air = Air::new("");
    let login = "000B F5 00 02 3131 04 75736572 00";
    assert_eq!(air.service(RADIO, 4005, login).payloads(RADIO, 4005), ["0002B701"]);
    air.assert_logged("user \"user\" logs in");
    let secret = hex::encode("hunter2");
    for opening in [
        "0012 F5 00 02 3131 04 75736572 07",
        "000E F0 20 02 3131 00 07",
        "0099 F0 20 02 3131 00 07",
        "0012 F5 00 02 3131 0C 75736572 07",
        "000E F0 20 0B 3131 00 07",
    ] {
        let datagram = udp(GENERATED, STATION, 4005, &octets(&format!("{opening} {secret}")));
        air.confirmed(RADIO, 4, &datagram);
        // Refused, for another radio, and badly wrapped.
        air.confirmed(OTHER, 4, &datagram);
        air.packet("56 DF 00 0F4242 80 00 08 00", &[&octets("0F4241 C4"), &datagram[..]].concat());
        air.packet("56 C0 00 0F4241 80 00 78 02", &[&[0x51, 1], &datagram[..]].concat());
    }
    let recorded = |event: &EventKind| match event {
        EventKind::Log(row) => [&row.data, row.summary.as_bytes()].concat(),
        EventKind::Delivered { data, .. } => data.clone(),
        _ => Vec::new(),
    };
    let recorded = hex::encode(air.events.iter().flat_map(recorded).collect::<Vec<u8>>());
    assert!(!recorded.contains(&secret) && recorded.contains("75736572"));
}

#[test]
fn the_gateway_sees_only_the_subnet_address() {
    let mut air = Air::new("");
    air.confirmed(RADIO, 4, &udp(GENERATED, STATION, 9000, b"up"));
    assert_eq!(air.lan.delivered, [udp(FIRST_LEASE, STATION, 9000, b"up")]);
    let down = udp(STATION, FIRST_LEASE, 9000, b"down");
    air.lan.waiting.push_back(down.clone());
    assert_eq!(air.wait(2.0).payloads(RADIO, 9000), [hex::encode_upper("down")]);

    air.off.push(RADIO);
    air.lan.waiting.push_back(down.clone());
    air.wait(25.0);
    let unreachable = Datagram::parse(&air.lan.notified[0]).unwrap();
    assert_eq!((unreachable.source, &unreachable.octets[28..]), (FIRST_LEASE, &down[..28]));

    // It has been programmed to take the address that it is given.
    air.off.clear();
    air.confirmed(RADIO, 4, &udp(FIRST_LEASE, STATION, 9000, b"up"));
    air.lan.waiting.push_back(down.clone());
    assert_eq!(air.wait(2.0).packets()[1].1, down);
}

#[test]
fn a_computer_behind_a_radio_keeps_its_own_address() {
    let mut air = Air::new("[[radios]]\nllid = 1000001\nmore_addresses = [\"192.168.128.2\"]");
    let computer = Ipv4Addr::new(192, 168, 128, 2);
    air.service(RADIO, 9000, "01").confirmed(OTHER, 4, &udp(computer, STATION, 9000, b"x"));
    air.confirmed(RADIO, 4, &udp(computer, STATION, 9000, b"y"));
    assert_eq!(air.lan.delivered[1..], [udp(computer, STATION, 9000, b"y")]);
    air.lan.waiting.extend([computer, FIRST_LEASE].map(|to| udp(STATION, to, 9000, b"z")));
    let draft =
        Draft { to: RADIO, text: "z".into(), via: Via::Computer, confirmed: true, author: None };
    air.wait(2.0).engine.controller.command(Command::SendText(draft));
    let sent = air.wait(2.0).packets();
    let to = sent[1..].iter().map(|(_, data)| Datagram::parse(data).unwrap().destination);
    assert_eq!(to.collect::<Vec<_>>(), [computer, GENERATED, computer]);
}

#[test]
fn only_the_address_of_a_radio_long_unheard_is_given_out_again() {
    for (hours, wanted, answer) in [
        (23, "00000000", "50 0F4241 00000000 00000000"),
        (25, "00000000", "40 0F4241 00000000 0A010002"),
        (23, "0A010002", "50 0F4241 00000000 00000000"),
        (25, "0A010002", "40 0F4241 00000000 0A010002"),
    ] {
        let mut air = Air::new("network.address = \"10.1.0.1/30\"");
        let last_heard = WallTime::from_second(-3600 * hours).ok();
        let old = Client { address: Some(FIRST_LEASE), last_heard, ..Client::new(OTHER) };
        air.engine.controller.restore_clients(vec![old]);
        air.confirmed(RADIO, 0x20, &octets(&format!("00 0F4241 00000000 {wanted}")));
        assert_like(&air.packets()[1].1, answer);
        assert_eq!(air.snapshot().clients.iter().filter_map(|client| client.address).count(), 1);
    }
}

#[test]
fn malformed_messages_are_logged_and_harm_nothing() {
    let mut air = Air::new("");
    let cases =
        [(4005, "0009 F0 20"), (4007, "0003 E0 7F 00"), (4001, "0D 03 66 0102"), (49198, "FF")];
    for (port, payload) in cases {
        assert_eq!(air.service(RADIO, port, payload).packets().len(), 1);
        assert!(air.summaries().iter().any(|row| {
            row.starts_with("1000001 ignored: Not understood") && row.ends_with(&port.to_string())
        }));
    }
    assert!(air.packet("15 F0 00 0F4241 80 00 00 00", b"$GPGGA,oops").sent.is_empty());
    air.assert_logged("no NMEA position");
    for sap in [0x05, 0x06, 0x20] {
        assert_like(
            &air.confirmed(RADIO, sap, &[0x0F]).packets()[0].0,
            "23 4x 00 0F4241 80 000000",
        );
    }
    let snapshot = air.snapshot();
    assert!(snapshot.positions.is_empty() && air.messages().is_empty());
    assert_eq!((air.lan.delivered.len(), air.lan.notified.len()), (0, cases.len()));
}
