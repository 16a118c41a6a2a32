//! Journals of the first released version.

use super::*;

const ROWS: &str = "INSERT INTO entries VALUES
    (1, 1000, 'message', 7, 'in', 'screen', 'received', 'On scene', 8, x'', 1),
    (2, 2000, 'message', 7, 'out', 'computer', 'failed: refused: \"full\"', 'Call in', 7, x'', 2),
    (3, 3000, 'message', 7, 'out', 'screen', 'delivered', '(not stored)', 7, x'', 3),
    (4, 4000, 'position', 7, '', '', '', '-12.34534, -124.66887', 0, x'', NULL),
    (5, 5000, 'position', 8, '', '', '', '(not stored)', 0, x'', NULL),
    (6, 6000, 'emergency', 7, '', '', 'unacknowledged', 'emergency call', 0, x'', 6)";

fn all(path: &Path) -> Vec<Record> {
    let mut records = Vec::new();
    let keep = |record| {
        records.push(record);
        Ok(())
    };
    Reader::open(path).unwrap().search(&Query::default(), keep).unwrap();
    records
}

#[test]
fn it_is_read_as_it_is_and_upgraded_whole() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("journal");
    let table = "CREATE TABLE entries (id INTEGER PRIMARY KEY, time_ms, kind, llid, direction, what, \
        result, text, size, data, ticket); \
        CREATE UNIQUE INDEX by_ticket ON entries (ticket) WHERE ticket IS NOT NULL";
    let marks = format!("PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = 1");
    Connection::open(&path).unwrap().execute_batch(&format!("{table}; {ROWS}; {marks}")).unwrap();
    let before = all(&path);
    assert_eq!(before.len(), 6);
    for _ in 0..2 {
        let recalled = Writer::open(&path, &Settings::default().storage).unwrap().recall().unwrap();
        let numbers: Vec<_> = recalled.messages.iter().map(|m| m.number).collect();
        assert_eq!(numbers, [None, None], "neither went to a screen");
        let messages: Vec<_> = recalled.messages.into_iter().map(|m| (m.via, m.state)).collect();
        let failed = MessageState::Failed("refused: \"full\"".into());
        assert_eq!(messages, [(Via::Screen, MessageState::Received), (Via::Computer, failed)]);
        let point = Point { latitude: -12.34534, longitude: -124.66887 };
        let fix = Fix { point, time: at(4), extras: Extras::default() };
        assert_eq!(recalled.positions, [(Llid::new(7), fix)]);
        assert_eq!(recalled.emergencies[0].cause, Cause::Call);
        let without_points =
            all(&path).into_iter().map(|row| Record { point: None, course: None, ..row });
        assert_eq!(without_points.collect::<Vec<_>>(), before);
    }
}
