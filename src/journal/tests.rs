mod people;
mod version_1;
mod wrong_clock;

use super::*;
use crate::clock::Time;
use crate::engine::log::{self, Direction, LogEntry, Outcome};
use crate::engine::{Cause, Emergency, Event, EventKind, Fix, MessageState, TextMessage, Via};
use crate::link::Ticket;
use crate::services::position::{Extras, Point};
use crate::settings::{Settings, Storage, Whole};

const DAY: i64 = 86_400;

struct Site {
    folder: tempfile::TempDir,
    settings: Storage,
    writer: Writer,
}

fn at(second: i64) -> WallTime {
    WallTime::from_second(second).unwrap()
}

fn message(id: u64, llid: u32, text: &str, state: MessageState) -> EventKind {
    EventKind::Message(TextMessage {
        encrypted: false,
        exposed: false,
        id: Ticket(id),
        written: at(id as i64),
        llid: Llid::new(llid),
        from: None,
        via: Via::Screen,
        text: text.into(),
        state,
        settled: None,
        author: None,
        number: None,
        serial: None,
        terminal: None,
        unread: false,
    })
}

fn packet(data: &[u8]) -> EventKind {
    let entry = LogEntry::new(
        Direction::In,
        Some(Llid::new(1)),
        log::Kind::Datagram,
        Outcome::Delivered,
        String::from_utf8_lossy(data).into(),
    );
    EventKind::Log(LogEntry { data: data.to_vec(), ..entry })
}

impl Site {
    fn new(edit: impl FnOnce(&mut Storage)) -> Site {
        let (folder, mut settings) = (tempfile::tempdir().unwrap(), Settings::default().storage);
        edit(&mut settings);
        Site {
            writer: Writer::open(&folder.path().join("journal"), &settings).unwrap(),
            folder,
            settings,
        }
    }

    fn record(&mut self, second: i64, kinds: impl IntoIterator<Item = EventKind>) {
        let events: Vec<Event> =
            kinds.into_iter().map(|kind| Event { time: Time(0), wall: at(second), kind }).collect();
        self.writer.record(&events, at(second)).unwrap();
    }

    fn reader(&self) -> Reader {
        Reader::open(&self.folder.path().join("journal")).unwrap()
    }

    fn texts(&self, query: Query) -> Vec<String> {
        let mut texts = Vec::new();
        self.reader()
            .search(&query, |record| {
                texts.push(record.text);
                Ok(())
            })
            .unwrap();
        texts
    }
}

#[test]
fn searches_by_radio_time_kind_and_text() {
    let mut site = Site::new(|_| {});
    let texts = [(10, 1, "Étoile 100%"), (20, 2, "a*b [x]"), (30, 2, "'; DROP TABLE entries; --")];
    site.record(
        40,
        texts
            .map(|(id, llid, text)| message(id, llid, text, MessageState::Received))
            .into_iter()
            .chain([packet(b"raw")]),
    );
    let text = |text: &str| Query { text: text.into(), ..Query::default() };
    assert_eq!(
        site.texts(Query { radio: Some(Llid::new(1)), ..Query::default() }),
        ["raw", "Étoile 100%"]
    );
    assert_eq!(
        site.texts(Query { since: Some(at(20)), until: Some(at(30)), ..Query::default() }),
        ["a*b [x]"]
    );
    assert_eq!(site.texts(Query { kind: Some(Kind::Packet), ..Query::default() }), ["raw"]);
    assert_eq!(
        ["éTOILE", "%", "*", "[x]", "'; drop", "_", "?"].map(|word| site.texts(text(word)).len()),
        [1, 1, 1, 1, 1, 0, 0]
    );
}

#[test]
fn a_restart_recalls_messages_and_unacknowledged_emergencies() {
    let mut site = Site::new(|_| {});
    let emergency = |id| Emergency {
        id: Ticket(id),
        since: at(5),
        llid: Llid::new(id as u32),
        cause: Cause::Alarm,
        cancelled: false,
        taken: None,
    };
    site.record(
        9,
        [
            message(1, 7, "done", MessageState::Queued),
            message(2, 7, "in flight", MessageState::Sent { attempt: 1 }),
        ],
    );
    site.record(
        9,
        [
            message(1, 7, "done", MessageState::Delivered),
            message(3, 7, "no", MessageState::Failed("refused: full".into())),
        ],
    );
    site.record(
        9,
        [
            EventKind::Emergency(emergency(8)),
            EventKind::Emergency(emergency(9)),
            EventKind::EmergencyAcknowledged(emergency(8)),
        ],
    );
    let recalled = Writer::open(&site.folder.path().join("journal"), &Settings::default().storage)
        .unwrap()
        .recall()
        .unwrap();
    let states: Vec<_> = recalled.messages.into_iter().map(|message| message.state).collect();
    assert_eq!(
        states,
        [
            MessageState::Delivered,
            MessageState::Sent { attempt: 1 },
            MessageState::Failed("refused: full".into())
        ]
    );
    assert_eq!(recalled.emergencies, [emergency(9)]);
}

#[test]
fn a_restart_recalls_no_number_from_before_its_radio_was_switched_on() {
    let mut site = Site::new(|_| {});
    let serial = Some(crate::engine::Serial::Screen(1));
    let numbered = |id, llid, unread| match message(id, llid, "10-4", MessageState::Received) {
        EventKind::Message(text) => EventKind::Message(TextMessage { serial, unread, ..text }),
        other => other,
    };
    site.record(9, [numbered(1, 7, true), numbered(2, 7, false), numbered(3, 8, true)]);
    site.record(9, [EventKind::Renumbered(Llid::new(7)), numbered(4, 7, true)]);
    let serials = site.writer.recall().unwrap().messages.into_iter().map(|text| text.serial);
    assert_eq!(serials.collect::<Vec<_>>(), [None, None, serial, serial]);
}

#[test]
fn a_restart_recalls_waiting_texts_cancels_and_all_of_a_position() {
    let mut site = Site::new(|_| {});
    let EventKind::Message(text) = message(1, 7, "hi", MessageState::Waiting) else {
        unreachable!()
    };
    let text = TextMessage {
        from: Some(Llid::new(8)),
        number: Some(4),
        serial: Some(crate::engine::Serial::Screen(9)),
        exposed: true,
        ..text
    };
    let (llid, cause) = (Llid::new(7), Cause::ManDown);
    let emergency =
        Emergency { id: Ticket(2), since: at(5), llid, cause, cancelled: true, taken: None };
    let extras = Extras { speed_mps: Some(1.5), stale: true, ..Extras::default() };
    let fix = Fix { point: Point { latitude: 1.25, longitude: -2.5 }, time: at(9), extras };
    let raised = EventKind::Emergency(Emergency { cancelled: false, ..emergency.clone() });
    site.record(
        9,
        [
            EventKind::Message(text.clone()),
            raised,
            EventKind::EmergencyCancelled(emergency.clone()),
        ],
    );
    site.record(9, [EventKind::Position { llid, fix, terminal: None }]);
    site.record(9, (10..2100).map(|id| message(id, 7, "later", MessageState::Received)));
    let recalled = site.writer.recall().unwrap();
    assert_eq!(recalled.messages[0], text);
    assert_eq!((recalled.emergencies, recalled.positions), (vec![emergency], vec![(llid, fix)]));
    let query = Query { kind: Some(Kind::Emergency), ..Query::default() };
    assert_eq!(site.texts(query), ["man down, cancelled by the radio"]);
}

#[test]
fn old_rows_go_by_age_and_by_size() {
    let mut site = Site::new(|storage| {
        (storage.retention_days, storage.journal_limit_mb) = (Whole(2), Whole(2))
    });
    site.record(0, [packet(b"old")]);
    site.record(DAY, [packet(b"new")]);
    site.record(2 * DAY + 1, []);
    assert_eq!(site.texts(Query::default()), ["new"]);
    (0..100).for_each(|_| site.record(3 * DAY, (0..50).map(|_| packet(&[b'x'; 600]))));
    assert!((500..2000).contains(&site.texts(Query::default()).len()));
}

#[test]
fn without_payloads_the_files_hold_no_content_and_they_are_private() {
    let mut site = Site::new(|storage| storage.payloads = false);
    site.record(1, [packet(b"SECRET"), message(1, 1, "SECRET", MessageState::Received)]);
    assert_eq!(site.texts(Query::default()).len(), 2);
    for file in std::fs::read_dir(site.folder.path()).unwrap().map(Result::unwrap) {
        assert!(!std::fs::read(file.path()).unwrap().windows(6).any(|bytes| bytes == b"SECRET"));
        #[cfg(unix)]
        assert_eq!(
            std::os::unix::fs::PermissionsExt::mode(&file.metadata().unwrap().permissions())
                & 0o077,
            0
        );
    }
}

#[test]
fn exported_text_cannot_become_a_formula() {
    let mut site = Site::new(|_| {});
    let texts = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1", "a\n=1", "x;=1"];
    site.record(
        20,
        texts.iter().zip(1..).map(|(text, id)| message(id, 1, text, MessageState::Received)),
    );
    let path = site.folder.path().join("out");
    assert_eq!(site.reader().export(&Query::default(), Format::Csv, &path).unwrap(), 8);
    let cells: Vec<String> = csv::Reader::from_path(&path)
        .unwrap()
        .records()
        .map(|row| row.unwrap()[6].to_owned())
        .collect();
    assert_eq!(cells, ["x;'=1", "a =1", "' =1", "' =1", "'@SUM(A1)", "'-1", "'+1", "'=1+1"]);
    site.reader()
        .export(&Query { limit: Some(1), ..Query::default() }, Format::JsonLines, &path)
        .unwrap();
    assert_eq!(
        serde_json::from_slice::<serde_json::Value>(&std::fs::read(path).unwrap()).unwrap()["text"],
        "x;=1"
    );
}

#[test]
fn a_newer_or_foreign_database_is_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    for (name, sql, cause) in [
        (
            "newer",
            format!("PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = 99"),
            "version 99",
        ),
        ("other", "CREATE TABLE t (x)".into(), "other database"),
    ] {
        let path = folder.path().join(name);
        Connection::open(&path).unwrap().execute_batch(&sql).unwrap();
        let before = std::fs::read(&path).unwrap();
        assert!(
            Writer::open(&path, &Settings::default().storage)
                .is_err_and(|fault| fault.0.contains(cause))
        );
        assert_eq!(std::fs::read(&path).unwrap(), before);
    }
}
