//! Who said what, who took an emergency, and when a held text arrived.

use super::*;
use crate::engine::{Act, Author, Deed};

fn edited(kind: EventKind, edit: impl FnOnce(&mut TextMessage)) -> EventKind {
    let EventKind::Message(mut text) = kind else { unreachable!() };
    edit(&mut text);
    EventKind::Message(text)
}

fn shift() -> Site {
    let (mut site, llid) = (Site::new(|_| {}), Llid::new(1));
    let deed = |act| EventKind::Deed(Deed { by: "Nights".into(), llid: Some(llid), act });
    let author = Some(Author { name: "Nights".into(), key: "k".into(), batch: None });
    let events = [
        message(1, 1, "from the car", MessageState::Received),
        edited(message(2, 2, "car to car", MessageState::Delivered), |text| text.from = Some(llid)),
        edited(message(3, 1, "held", MessageState::Delivered), |text| {
            (text.author, text.settled) = (author, Some(at(3000)))
        }),
        message(4, Llid::EVERYONE.value(), "to all", MessageState::Unconfirmed),
        packet(b"raw"),
        deed(Act::Sent),
        deed(Act::Acknowledged),
        EventKind::Status { llid, status: 3, name: Some("En route".into()), terminal: None },
    ];
    site.record(40, events);
    site
}

#[test]
fn a_radios_rows_have_its_texts_to_other_radios_and_people_have_no_packets() {
    let of = |scope| shift().texts(Query { radio: Some(Llid::new(1)), scope, ..Query::default() });
    let taken = "Nights acknowledged the emergency";
    assert_eq!(of(Scope::People), ["En route", taken, "held", "car to car", "from the car"]);
    assert_eq!(of(Scope::Incident)[2..4], ["Nights sent a text", "to all"]);
    let all = of(Scope::Everything);
    assert!(["raw", "car to car"].iter().all(|text| all.contains(&text.to_string())));
}

#[test]
fn an_export_says_who_sent_each_text_and_when_it_arrived() {
    let site = shift();
    let path = site.folder.path().join("out");
    let query = Query { kind: Some(Kind::Message), until: Some(at(4)), ..Query::default() };
    let names = Names::from([(Llid::new(1), "Car 1".to_owned())]);
    export(|rows| site.reader().search(&query, rows), Format::Csv, Some(names), &path).unwrap();
    let mut file = csv::Reader::from_path(&path).unwrap();
    let last = ["name", "sender", "settled", "terminal", "encrypted"];
    assert!(file.headers().unwrap().iter().skip(9).eq(last));
    let rows: Vec<_> = file.records().map(Result::unwrap).collect();
    assert!(rows.iter().map(|row| &row[10]).eq(["Nights", "Car 1 (1)", "Car 1 (1)"]));
    assert_eq!(rows[0][11].parse::<WallTime>().unwrap(), at(3000));
}

#[test]
fn a_restart_recalls_who_took_an_emergency_and_when_a_text_arrived() {
    let (mut site, taken) = (shift(), Some(Taken { by: "Nights".into(), at: at(50) }));
    let (id, llid, cause) = (Ticket(9), Llid::new(1), Cause::Alarm);
    let emergency = Emergency { id, since: at(45), llid, cause, cancelled: false, taken };
    site.record(50, [EventKind::EmergencyAcknowledged(emergency.clone())]);
    let recalled = site.writer.recall().unwrap();
    assert_eq!(
        (recalled.attended, recalled.messages[2].settled),
        (vec![emergency], Some(at(3000)))
    );
}
