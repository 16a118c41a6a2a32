//! Extended addresses, ARP and SNDCP.

use super::*;

fn presence() -> Vec<u8> {
    udp(GENERATED, STATION, 4005, &octets(REGISTER))
}

fn second_header(sap: &str, source: &str) -> Vec<u8> {
    crc::seal(octets(&format!("15 {sap} 00 {source} 00000000")).try_into().unwrap()).to_vec()
}

#[test]
fn an_extended_packet_is_served_and_answered_in_kind_whichever_way_it_claims_to_go() {
    for first_octet in ["76", "56"] {
        let mut air = Air::new("");
        air.packet(
            &format!("{first_octet} DF 00 FFFFFC 80 00 38 00"),
            &[octets("0F4241 C4"), presence()].concat(),
        );
        let sent = air.packets();
        assert_eq!(sent.len(), 2);
        assert_like(&sent[0].0, "23 0B 00 0F4241 00 FFFFFC");
        assert_like(&sent[1].0, "76 DF 00 0F4241 xx xx x8 00");
        assert!(
            sent[1].1.starts_with(&octets("FFFFFC C4 45"))
                && sent[1].1.ends_with(&octets("0002BF01"))
        );
        air.assert_logged("1000001 delivered: From 1000001 to the fixed network: Presence");
        assert_eq!(air.snapshot().counters.delivered, 1, "its extended ACK counts");
    }
}

#[test]
fn extended_packets_between_others_are_only_logged() {
    let mut air = Air::new("");
    for (to, from) in [("0F4242", "0F4241"), ("0F4242", "FFFFFC")] {
        air.packet(
            &format!("76 DF 00 {to} 80 00 38 00"),
            &[octets(&format!("{from} C4")), presence()].concat(),
        );
        assert!(air.sent.is_empty());
    }
    air.assert_logged("1000001 ignored: From 1000001 to 1000002: Presence");
    air.assert_logged("1000002 ignored: From the fixed network to 1000002");
}

#[test]
fn long_and_unconfirmed_datagrams_keep_their_wrapping() {
    let mut air = Air::new("link.confirmed = false");
    let up = [second_header("C0", "0F4241"), octets("42 00"), udp(GENERATED, STATION, 9, b"up")];
    air.packet("35 DF 00 FFFFFC 80 00 00 02", &up.concat());
    assert_eq!(air.lan.delivered, [udp(FIRST_LEASE, STATION, 9, b"up")]);
    air.lan
        .waiting
        .extend([&[1; 470][..], &[2; 1472]].map(|payload| udp(STATION, FIRST_LEASE, 9, payload)));
    let sent = air.wait(8.0).packets();
    assert!(sent.len() == 4 && sent.iter().all(|(_, data)| data.len() <= 512));
    assert_like(&sent[0].0, "35 DF 00 0F4241 xx xx 00 02");
    let short =
        [second_header("C0", "FFFFFC"), octets("42 00"), udp(STATION, GENERATED, 9, &[1; 470])];
    assert_eq!(sent[0].1, short.concat());
    assert!(sent[1..].iter().all(|(_, data)| data.starts_with(&octets("FFFFFC C0"))));
    assert_eq!(sent[1..].iter().map(|(header, _)| header[9]).collect::<Vec<_>>(), [2, 0, 0]);
    let long: Vec<u8> = sent[1..].iter().flat_map(|(_, data)| data[4..].to_vec()).collect();
    assert_eq!(long, [octets("52 00"), udp(STATION, GENERATED, 9, &[2; 1472])].concat());
}

#[test]
fn arp_goes_extended() {
    let mut air = Air::new("");
    air.lan.waiting.push_back(udp(STATION, Ipv4Addr::new(10, 1, 0, 77), 9, b"x"));
    let (header, request) = air.wait(1.0).packets().remove(0);
    assert_like(&header, "35 DF 00 FFFFFF 84 0A 00 00");
    let asks = octets("0021 0004 03 04 0001 FFFFFC 0A010001 000000 0A01004D");
    assert_eq!(request, [second_header("C5", "FFFFFC"), asks].concat());
    let reply = octets("0021 0004 03 04 0002 0F4241 0A01004D FFFFFC 0A010001");
    air.packet("35 DF 00 FFFFFC 80 00 00 00", &[second_header("C5", "0F4241"), reply].concat());
    assert_like(&air.packets()[0].0, "76 DF 00 0F4241 xx xx x8 00");

    let asks = octets("0021 0800 03 04 0001 0F4241 D0F42411 000000 0A010001");
    air.packet("35 DF 00 FFFFFF 80 00 00 00", &[second_header("C5", "0F4241"), asks].concat());
    let reply = octets("0021 0800 03 04 0002 FFFFFC 0A010001 0F4241 D0F42411");
    assert_eq!(air.packets()[0].1, [second_header("C5", "FFFFFC"), reply].concat());
}

#[test]
fn an_sndcp_context_is_opened_used_and_closed() {
    let mut air = Air::new("");
    let sent = air.confirmed(RADIO, 6, &octets("01 11 00000000 30 00 00 00")).packets();
    assert_like(&sent[1].0, "76 C6 00 0F4241 xx xx x8 00");
    assert_like(&sent[1].1, "01 4F F1 0A010002 00 00 20 00 0001");
    let (up, down) = (udp(FIRST_LEASE, STATION, 9, b"up"), udp(STATION, FIRST_LEASE, 9, b"down"));
    air.packet("56 C0 00 0F4241 80 00 58 02", &[&[0x51, 0], &up[..]].concat());
    air.lan.waiting.push_back(down.clone());
    let sent = air.wait(2.0).packets();
    assert_like(&sent[0].0, "23 0D 00 0F4241 80 000000");
    assert_like(&sent[1].0, "76 C0 00 0F4241 xx xx x8 02");
    assert_eq!(sent[1].1, [&[0x51, 0], &down[..]].concat());

    air.packet("56 C0 00 0F4241 80 00 68 02", &[&[0x51, 0x10], &up[..]].concat());
    assert_like(&air.packets()[0].0, "23 46 00 0F4241 80 000000");
    assert_eq!(air.lan.delivered, [up]);
    assert_eq!(air.confirmed(RADIO, 6, &octets("21 01")).packets().len(), 1);
    air.lan.waiting.push_back(down.clone());
    assert_eq!(air.wait(2.0).packets()[1].1, down);
}

#[test]
fn an_sndcp_request_is_rejected_with_its_reason() {
    let taken = "[[radios]]\nllid = 1\naddress = \"10.1.0.2\"";
    for (settings, request, answer) in [
        ("network.allow = [1]", "01 11 00000000", "31 01"),
        ("", "02 11 00000000", "31 04"),
        ("", "01 1F 00000000", "31 06"),
        ("", "01 20 C0000201", "32 07"),
        (taken, "01 10 0A010002", "31 09"),
        (&format!("network.address = \"10.1.0.1/30\"\n{taken}"), "01 11 00000000", "31 0B"),
        (taken, "01 10 0A010003", "01 4F F0 0A010003 00 00 20 00 0001"),
    ] {
        let mut air = Air::new(settings);
        air.confirmed(RADIO, 6, &octets(&format!("{request} 30 00 00 00")));
        assert_like(&air.packets()[1].1, answer);
    }
}

#[test]
fn a_selective_retry_that_does_not_name_its_sender_is_credited_to_the_right_one() {
    let mut air = Air::new("");
    let from = |llid: Llid| {
        let datagram = udp(
            Ipv4Addr::from(0xD000_0001 | llid.value() << 4),
            STATION,
            9,
            &[llid.value() as u8; 30],
        );
        packet("76 DF 00 FFFFFC 80 00 38 00", &[&llid.octets()[..], &[0xC4], &datagram].concat())
    };
    for llid in [RADIO, OTHER] {
        let mut frame = Unit::Packet(from(llid)).frame(Nac::DEFAULT);
        // Its third block.
        frame[365..445].fill(Dibit::new(1));
        air.put_on_air(frame);
        assert_like(
            &air.wait(1.5).packets().pop().unwrap().0,
            &format!("23 83 00 {:06X} 01 FFFFFC", llid.value()),
        );
    }
    for llid in [RADIO, OTHER] {
        air.say(&[Unit::Packet(from(llid).retry_missing(!4))]);
        assert_like(&air.packets()[0].0, &format!("23 0B 00 {:06X} 00 FFFFFC", llid.value()));
    }
    assert_eq!(air.lan.delivered.len(), 2);
}
