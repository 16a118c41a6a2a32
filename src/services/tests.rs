use super::in_call::{Listener, News};
use super::location::Occasion;
use super::nmea::Sentence;
use super::position::{Extras, Point, Position};
use super::*;
use crate::cai::nid::UnitKind;
use crate::cai::voice::{LinkControl, Signalling, Voice};
use crate::cai::{Llid, Nac};
use crate::clock::{Time, ms};
use crate::testing::octets;

fn parse(port: u16, text: &str) -> Service {
    Service::parse(port, &octets(text)).unwrap()
}

fn reply(port: u16, octets: &str) -> Option<String> {
    parse(port, octets).reply().map(|reply| hex::encode(reply.payload()))
}

fn text(address: &str, sequence: Option<u8>, acknowledge: bool) -> RadioText {
    RadioText::Text { address: address.into(), sequence, acknowledge, text: "hi".into() }
}

/// Each is read as the message, and the message is written as it.
fn check(port: u16, examples: impl IntoIterator<Item = (&'static str, Service)>) {
    for (example, message) in examples {
        assert_eq!((parse(port, example), message.payload()), (message.clone(), octets(example)));
    }
}

#[test]
fn radio_text_matches_published_examples() {
    let examples = [
        ("0008 E0 00 85 04 6800 6900", text("", Some(5), true)),
        ("0006 20 00 6800 6900", text("", None, false)),
        (
            "0016 E0 0E 3100 3000 3000 3000 3000 3000 3200 83 04 6800 6900",
            text("1000002", Some(3), true),
        ),
        ("0004 BF 00 95 20", RadioText::Acknowledgement(Some(53))),
        ("0003 D0 00 01", RadioText::Availability),
        ("0002 1F 00", RadioText::Acknowledgement(None)),
        ("0003 F0 00 03", RadioText::Announcement),
    ];
    check(4007, examples.map(|(example, message)| (example, Service::RadioText(message))));
    for (variant, message) in [
        ("000C E0 00 85 04 0d00 0a00 6800 6900", text("", Some(5), true)),
        ("0004 9F 00 95 20", RadioText::Acknowledgement(Some(53))),
        ("0002 BF 00", RadioText::Acknowledgement(None)),
        ("0002 2F 00", RadioText::Acknowledgement(None)),
    ] {
        assert_eq!(parse(4007, variant), Service::RadioText(message));
    }
    assert_eq!(reply(4007, "0008 E0 00 95 24 6800 6900").unwrap(), "0004bf009520");
    assert_eq!(reply(4007, "0003 D0 00 01").unwrap(), "00021f00");
    assert_eq!(reply(4007, "0008 A0 00 85 04 6800 6900"), None);
}

#[test]
fn presence_matches_published_examples() {
    let register = |first| Presence::Register { device: "11".into(), first };
    let examples = [
        ("0007 F0 20 02 3131 00 00", register(true)),
        ("0007 F0 40 02 3131 00 00", register(false)),
        ("0002 BF 01", Presence::Registered(true)),
        ("0002 FF 00", Presence::Registered(false)),
        (
            "000B F5 00 02 3131 04 75736572 00",
            Presence::Login { device: "11".into(), user: "user".into() },
        ),
        ("0002 B7 01", Presence::LoggedIn(true)),
        ("0002 F7 01", Presence::LoggedIn(false)),
        ("0001 31", Presence::SignOff),
        ("0001 74", Presence::Query),
        ("0001 3F", Presence::Here),
    ];
    check(4005, examples.map(|(example, message)| (example, Service::Presence(message))));
    assert_eq!([reply(4005, "0001 31"), reply(4005, "0001 3F")], [None, None]);
}

#[test]
fn location_requests_match_published_examples() {
    let examples = [
        ("05 06 22 04 00000007", Location::Request { id: 7, details: false }),
        ("05 09 22 04 00000007 51 62 57", Location::Request { id: 7, details: true }),
        ("09 09 22 04 00000007 34 31 3C", Location::Start { id: 7, interval_s: 60 }),
        ("09 0A 22 04 00000007 34 31 822C", Location::Start { id: 7, interval_s: 300 }),
        ("0B 07 22 04 00000007 38", Location::Started { id: Some(7), result: 0 }),
        ("0B 09 22 04 00000007 37 8148", Location::Started { id: Some(7), result: 200 }),
        ("0F 06 22 04 00000007", Location::Stop { id: 7 }),
        ("11 07 22 04 00000007 38", Location::Stopped { id: Some(7) }),
    ];
    check(4001, examples.map(|(example, message)| (example, Service::Location(message))));
}

/// The position in an answer with these tokens.
fn reported(tokens: &str) -> Option<Option<Position>> {
    let tokens = octets(tokens);
    match Location::parse(&[&[0x07, tokens.len() as u8], &tokens[..]].concat())? {
        Location::Report { occasion: Occasion::Asked, position, .. } => Some(position),
        other => panic!("{other:?}"),
    }
}

#[test]
fn every_location_token_is_read_or_stepped_over() {
    let south_west = Position::from(Point { latitude: -45.0, longitude: -90.0 });
    let with = |accuracy_m, altitude_m| Extras { accuracy_m, altitude_m, ..Extras::default() };
    for (token, rest, extras) in [
        ("66", "", with(None, None)),
        ("51", "0A 40", with(Some(10.5), None)),
        ("69", "41 20", with(None, Some(-1.25))),
        ("54", "8100 00 8148 00", with(Some(128.0), Some(200.0))),
        ("55", "0A 00 C148 00 05 00", with(Some(10.0), Some(-200.0))),
        ("6A", "07 00 05 00", with(None, Some(7.0))),
    ] {
        let before = "23 01 22 02 0001 36 8101 38 65 01 6B 02 70 41 00 39 00 01 FF 34 1FA0D3117B";
        let tokens = format!("{before} {token} C0000000 C0000000 {rest} 6C 8100 40 56 2D FF");
        let extras = Extras { speed_mps: Some(128.5), heading_degrees: Some(90.0), ..extras };
        let time = "2024-03-09T17:05:59Z".parse().ok();
        assert_eq!(
            reported(&tokens),
            Some(Some(Position { time, extras, ..south_west })),
            "{token}"
        );
    }
    let north_east = Point { latitude: 22.5, longitude: 45.0 };
    assert_eq!(reported("66 20000000 20000000"), Some(Some(north_east.into())));
    assert!(reported("37 10 66 20000000 20000000").unwrap().unwrap().extras.stale);
    for no_fix in ["37 0F", "37 10", "37 8148", "66 00000000 00000000"] {
        assert_eq!(reported(no_fix), Some(None));
    }
    assert_eq!([reported("66 2000"), reported("FF 66 20000000 20000000")], [None, None]);
}

#[test]
fn nmea_gives_a_position_only_if_it_is_valid() {
    let now = "2026-03-10T00:00:30.5Z".parse().unwrap();
    let fix = |text: &str| match Sentence::parse(text.as_bytes(), now) {
        Some(Sentence::Fix(position)) => position,
        other => panic!("{text}: {other:?}"),
    };
    let rmc = fix("$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*6A\r\n");
    let gga = fix("$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\0\0");
    let gll = fix("$GPRMC,,V,,,,\r\n$GNGLL,4916.45,S,12311.12,W,225444,A");
    let points = [rmc, gga, gll].map(|position| position.point.to_string());
    assert_eq!(points, ["48.11730, 11.51667", "48.11730, 11.51667", "-49.27417, -123.18533"]);
    assert_eq!(
        (rmc.time, rmc.extras.heading_degrees),
        ("1994-03-23T12:35:19Z".parse().ok(), Some(84.4))
    );
    assert_eq!(
        [gga, gll].map(|position| position.time.unwrap().to_string()),
        ["2026-03-09T12:35:19Z", "2026-03-09T22:54:44Z"]
    );
    assert!(
        (rmc.extras.speed_mps.unwrap() - 11.52).abs() < 0.01
            && gga.extras.altitude_m == Some(545.4)
    );
    for (text, read) in [
        ("$GPRMC,123519,V,4807.038,N,01131.000,E,,,230394,,", Some(Sentence::NoFix)),
        ("$GPGGA,123519,4807.038,N,01131.000,E,0,00,,,M,,M,,", Some(Sentence::NoFix)),
        ("$GPGLL,4916.45,N,12311.12,W,225444,V", Some(Sentence::NoFix)),
        ("$GPGGA,123519,4807.039,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47", None),
        ("$GPGLL,9116.45,N,12311.12,W,225444,A", None),
        ("$GPGLL,NaN,N,inf,W,225444,A", None),
        ("$GPGSV,2,1,08", None),
    ] {
        assert_eq!(Sentence::parse(text.as_bytes(), now), read, "{text}");
    }
}

#[test]
fn what_a_call_says_goes_to_its_own_caller_and_no_other() {
    const POSITION: &str = "06 90 00 118ECD B8E38E";
    let [first, second] = ["00 00 00 00 0001 000001", "00 00 00 00 0001 000002"];
    // Each unit follows the last after so many milliseconds.
    let told = |units: &[(u64, UnitKind, &str)]| {
        let (mut listener, mut now, mut told) = (Listener::default(), Time(0), Vec::new());
        for &(gap, kind, word) in units {
            let word = octets(word).try_into().ok().map(LinkControl);
            let voice =
                Voice { kind, signalling: word.map(Signalling::LinkControl), low_speed_data: None };
            now = now + ms(gap);
            told.extend(listener.hear(now, now, Nac::DEFAULT, &voice));
        }
        assert!(told.iter().all(|(_, news)| matches!(news, News::Position(_))));
        told.into_iter().map(|(llid, _): (Llid, _)| llid.value()).collect::<Vec<_>>()
    };
    let (ldu, end) = (UnitKind::Ldu1, UnitKind::TerminatorWithControl);
    assert_eq!(told(&[(0, ldu, first), (180, ldu, POSITION), (540, ldu, POSITION)]), [1]);
    assert_eq!(told(&[(0, ldu, POSITION), (180, ldu, first)]), [1]);
    assert_eq!(told(&[(0, end, first), (0, end, POSITION)]), [1]);
    for between in [(0, end, first), (0, UnitKind::VoiceHeader, ""), (900, UnitKind::Ldu2, "")] {
        assert_eq!(told(&[(0, ldu, first), between, (0, ldu, POSITION), (180, ldu, second)]), [2]);
    }
    for nothing in [
        "86 90 00 118ECD B8E38E",
        "06 90 00 000000 000000",
        "2B A4 64 3840 00 000000",
        "15 90 41424344454647",
    ] {
        assert!(told(&[(0, ldu, first), (0, ldu, nothing)]).is_empty(), "{nothing}");
    }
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

#[test]
fn a_soft_id_is_believed_when_two_rounds_agree() {
    let aliases = |rounds: &[&[u8]]| {
        let (mut listener, mut now, mut told) = (Listener::default(), Time(0), Vec::new());
        let word = LinkControl(octets("00 00 00 00 0001 000036").try_into().unwrap());
        for (pair, kind) in rounds
            .concat()
            .as_chunks()
            .0
            .iter()
            .zip([UnitKind::Ldu1, UnitKind::Ldu2].into_iter().cycle())
        {
            let signalling = (kind == UnitKind::Ldu1).then_some(Signalling::LinkControl(word));
            now = now + ms(180);
            told.extend(listener.hear(
                now,
                now,
                Nac::DEFAULT,
                &Voice { kind, signalling, low_speed_data: Some(*pair) },
            ));
        }
        told
    };
    let (round, garbled) = (b"\x02\x08CAR 54  \x9c\x41", b"\x02\x08CAT 54  \x9c\x41");
    let believed = [(Llid::new(54), News::Alias { text: "CAR 54".into(), whole: true })];
    assert_eq!(aliases(&[round, round, round]), believed);
    assert_eq!(aliases(&[&round[6..], garbled, round, round]), believed);
    assert_eq!(aliases(&[round, garbled]), []);
    assert_eq!(aliases(&[&[0; 48]]), []);
}
