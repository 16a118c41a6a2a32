use super::location::Point;
use super::*;

fn parse(port: u16, octets: &str) -> Service {
    Service::parse(port, &hex::decode(octets.replace(' ', "")).unwrap()).unwrap()
}

fn reply(port: u16, octets: &str) -> Option<String> {
    parse(port, octets).reply().map(|reply| hex::encode(reply.payload()))
}

#[test]
fn radio_text_matches_published_examples() {
    let hi = Service::RadioText(RadioText::Text {
        sequence: Some(5),
        acknowledge: true,
        text: "hi".into(),
    });
    assert_eq!(hex::encode(hi.payload()), "0008e000850468006900");
    assert_eq!(parse(4007, "000C E0 00 85 04 0d00 0a00 6800 6900"), hi);
    assert_eq!(
        parse(4007, "0004 9F 00 95 20"),
        Service::RadioText(RadioText::Acknowledgement(Some(53)))
    );
    assert_eq!(reply(4007, "0008 E0 00 95 24 6800 6900").unwrap(), "00049f009520");
    let unnumbered = RadioText::Text { sequence: None, acknowledge: false, text: "hi".into() };
    assert_eq!(hex::encode(unnumbered.octets()), "0006200068006900");
    assert_eq!(parse(4007, "0006 20 00 6800 6900"), Service::RadioText(unnumbered));
    assert_eq!(reply(4007, "0003 D0 00 01").unwrap(), "00021f00");
    assert_eq!(reply(4007, "0008 A0 00 85 04 6800 6900"), None);
}

#[test]
fn presence_matches_published_examples() {
    assert_eq!(
        parse(4005, "0007 F0 20 02 3131 00 00"),
        Service::Presence(Presence::Register("11".into()))
    );
    assert_eq!(reply(4005, "0007 F0 20 02 3131 00 00").unwrap(), "0002bf01");
    assert_eq!(
        (parse(4005, "0001 31"), reply(4005, "0001 31")),
        (Service::Presence(Presence::SignOff), None)
    );
}

#[test]
fn location_reports_are_read_in_every_hemisphere() {
    assert_eq!(hex::encode(Location::Request { id: 7 }.octets()), "05082204000000075162");
    let south_west = Some(Point { latitude: -45.0, longitude: -90.0 });
    let time = "2024-03-09T17:05:59Z".parse().ok();
    let full = "0D 1C 22 02 0001 6C 8100 05 56 2D 34 1FA0D3117B 51 C0000000 C0000000 0A 05 FF";
    assert_eq!(
        parse(4001, full),
        Service::Location(Location::Report { periodic: true, point: south_west, time })
    );
    let north_east = Some(Point { latitude: 22.5, longitude: 45.0 });
    assert_eq!(
        parse(4001, "07 09 66 20000000 20000000"),
        Service::Location(Location::Report { periodic: false, point: north_east, time: None })
    );
    assert_eq!(
        parse(4001, "07 02 37 10"),
        Service::Location(Location::Report { periodic: false, point: None, time: None })
    );
}

#[test]
fn range_and_bearing_follow_the_great_circle() {
    let (london, paris) = (
        Point { latitude: 51.5074, longitude: -0.1278 },
        Point { latitude: 48.8566, longitude: 2.3522 },
    );
    let (kilometres, bearing) = paris.seen_from(london);
    assert!((kilometres - 343.6).abs() < 0.5 && (bearing - 148.1).abs() < 0.5);
}

#[test]
fn the_messenger_takes_text_and_leaves_other_data() {
    assert_eq!(messenger::text(b"caf\xE9 au lait\r\n\0").unwrap(), "café au lait");
    assert_eq!(messenger::text(&[0xFF, 0x01, 0x93, 0x41]), None);
}
