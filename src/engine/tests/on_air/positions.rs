//! Every way in which a radio says where it is.

use super::*;
use crate::cai::voice::LinkControl;

const PLACE: &str = "12.345 -100.000";
const POINT: &str = "118ECD8D B8E38E39";
const CALL: &str = "00 00 00 00 0001 0F4241";

impl Air {
    /// The positions told since the last call.
    fn places(&mut self) -> Vec<String> {
        let place = |event: EventKind| match event {
            EventKind::Position { llid: RADIO, fix, .. } => {
                Some(format!("{:.3} {:.3}", fix.point.latitude, fix.point.longitude))
            }
            _ => None,
        };
        std::mem::take(&mut self.events).into_iter().filter_map(place).collect()
    }

    fn call(&mut self, words: &[&str]) -> &mut Air {
        let unit = |kind, word: &str| {
            let signalling =
                Some(Signalling::LinkControl(LinkControl(octets(word).try_into().unwrap())));
            Unit::Voice(Voice { kind, signalling, low_speed_data: None })
        };
        let speech = words.iter().map(|word| unit(UnitKind::Ldu1, word));
        self.say(&speech.chain([unit(UnitKind::TerminatorWithControl, CALL)]).collect::<Vec<_>>())
    }
}

#[test]
fn location_reports_of_every_kind_give_a_position() {
    let mut air = Air::new("");
    for (port, report) in [
        (4001, format!("07 0B 23 01 66 {POINT}")),
        (4001, format!("13 09 66 {POINT}")),
        (49198, format!("0D 09 66 {POINT}")),
        (4001, format!("0D 14 55 {POINT} 0A 00 20 00 05 00 6C 0C 40 56 2D")),
    ] {
        assert_eq!(air.service(RADIO, port, &report).places(), [PLACE], "{report}");
    }
    let extras = air.snapshot().positions[&RADIO].extras;
    assert_eq!(describe::motion(&extras), ", 45 km/h, heading 090°, within 10 m");
}

#[test]
fn a_call_gives_its_callers_position_and_alias() {
    let mut air = Air::new("");
    let motorola = "06 90 00 118ECD B8E38E";
    assert_eq!(air.call(&[CALL, motorola, CALL, motorola]).places(), [PLACE]);
    let harris = ["2A A4 1C28 14 0C 0000 80", CALL, "2B A4 64 3840 00 000000"];
    assert_eq!(air.call(&harris).places(), [PLACE]);
    assert!(air.call(&["06 90 01 118ECD B8E38E"]).snapshot().positions[&RADIO].extras.stale);

    let alias = [
        format!("32 A4 {}", hex::encode("ENGINE ")),
        format!("33 A4 {}", hex::encode("7\x1b    \0")),
    ];
    air.call(&[&alias[0], CALL, &alias[1]]).call(&[CALL, &alias[0]]);
    assert_eq!(air.snapshot().clients[0].label(), "ENGINE 7");
    let mut named = Air::new("[[radios]]\nllid = 1000001\nname = \"Car 1\"");
    assert_eq!(named.call(&[&alias[0], &alias[1]]).snapshot().clients[0].label(), "Car 1");
    assert!(Air::new("radio.nac = 1").call(&[CALL, motorola]).places().is_empty());
}

#[test]
fn nmea_gives_a_position_and_gets_nothing_back() {
    let mut air = Air::new("");
    let sentence = b"$GPGLL,1220.7208,N,10000.0000,W,225444,A\r\n";
    assert_eq!(air.packet("15 F0 00 0F4241 80 00 00 00", sentence).places(), [PLACE]);
    assert!(air.sent.is_empty());
    let second_header = crc::seal(octets("15 F0 00 0F4241 00000000").try_into().unwrap());
    air.packet("35 DF 00 FFFFFF 80 00 00 00", &[&second_header[..], sentence].concat());
    assert!(air.places() == [PLACE] && air.sent.is_empty());
}

#[test]
fn reports_are_started_at_registration_and_a_radio_that_will_not_is_asked() {
    const ID: &str = "220450323542";
    for (answer, asked) in [
        (Some("0B 07 ID 38"), 0),
        (Some("0B 08 ID 37 16"), 0),
        (Some("0B 08 ID 37 0F"), 2),
        (None, 2),
    ] {
        let mut air = Air::new("services = { position_interval_s = 60, radio_text = false }");
        let started = air.service(RADIO, 4005, REGISTER).wait(7.0).payloads(RADIO, 4001);
        assert_eq!(started, [format!("0F06{ID}"), format!("0909{ID}34313C")]);
        air.sent.clear();
        answer.inspect(|answer| _ = air.service(RADIO, 4001, &answer.replace("ID", ID)));
        let requests = air.wait(100.0).payloads(RADIO, 4001);
        assert!(
            requests.len() == asked && requests.iter().all(|r| r.starts_with("05")),
            "{requests:?}"
        );
        // It never reports, and in the end is left alone.
        assert_eq!(air.wait(400.0).payloads(RADIO, 4001).len(), 3);
    }
    assert!(
        Air::new("").service(RADIO, 4005, REGISTER).wait(40.0).payloads(RADIO, 4001).is_empty()
    );
}

#[test]
fn a_radio_is_tracked_again_once_it_is_heard_if_it_has_a_location_service() {
    for (answers, resumed) in [(true, 2), (false, 0)] {
        let mut air = Air::new("services.position_interval_s = 10");
        // It registered before the station started.
        assert_eq!(air.service(RADIO, 9000, "01").wait(10.0).payloads(RADIO, 4001).len(), 2);
        if answers {
            air.service(RADIO, 4001, "0B 02 37 0F");
        }
        air.wait(100.0).control("98 00 0003 FFFFFC 0F4241");
        assert_eq!(air.wait(15.0).payloads(RADIO, 4001).len(), resumed);
    }
}
