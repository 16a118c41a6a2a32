//! Retention and recall, with the time of day right and wrong.

use super::*;
use crate::engine::Fix;
use crate::services::position::Point;

const YEAR: i64 = 365 * DAY;
/// In 2020.
const START: i64 = 50 * YEAR;

impl Site {
    fn restart(&mut self) {
        self.writer = Writer::open(&self.folder.path().join("journal"), &self.settings).unwrap();
    }

    fn all(&self) -> Vec<String> {
        self.texts(Query::default())
    }

    /// Switched on once a day.
    fn days(&mut self, days: std::ops::RangeInclusive<i64>) {
        for day in days {
            self.restart();
            self.record(START + day * DAY, []);
        }
    }
}

fn emergency(id: u64, llid: u32) -> Emergency {
    Emergency {
        taken: None,
        id: Ticket(id),
        since: at(START),
        llid: Llid::new(llid),
        cause: Cause::Alarm,
        cancelled: false,
    }
}

fn position(latitude: f64, second: i64) -> EventKind {
    let fix = Fix {
        extras: Extras::default(),
        point: Point { latitude, longitude: 0.0 },
        time: at(second),
    };
    EventKind::Position { llid: Llid::new(1), fix, terminal: None }
}

#[test]
fn a_wrong_clock_loses_nothing_and_its_rows_have_the_usual_term() {
    for errors in [&[YEAR][..], &[-YEAR], &[-START], &[YEAR, YEAR, 2 * YEAR, -YEAR, 3 * YEAR]] {
        let mut site = Site::new(|_| {});
        site.record(START, [packet(b"before")]);
        for error in errors {
            site.restart();
            (0..10).for_each(|hour| site.record(START + error + hour * 3600, [packet(b"during")]));
        }
        site.record(START + DAY, [packet(b"after")]);
        site.days(1..=87);
        assert_eq!(site.all().len(), 2 + 10 * errors.len(), "{errors:?}");
        site.days(88..=92);
        assert_eq!(site.all(), [""; 0], "{errors:?}");
    }
}

#[test]
fn a_clock_that_swings_back_and_forth_ages_nothing_twice() {
    let mut site = Site::new(|_| {});
    site.record(START, [packet(b"kept")]);
    (0..100).for_each(|swing| site.record(START + swing % 2 * 3 * DAY, []));
    assert_eq!(site.all(), ["kept"]);
}

#[test]
fn a_station_that_restarts_daily_keeps_just_its_term() {
    for term in [1, 30] {
        let mut site = Site::new(|storage| storage.retention_days = Whole(term));
        for day in 0..40 {
            site.restart();
            site.record(START + day * (DAY + 1), [packet(b"daily")]);
        }
        assert_eq!(site.all().len(), term as usize);
    }
}

#[test]
fn a_row_written_after_the_journal_has_emptied_is_not_taken_for_an_old_one() {
    let mut site = Site::new(|storage| storage.retention_days = Whole(5));
    site.record(START, [packet(b"old")]);
    site.days(1..=6);
    site.record(START + 6 * DAY, [packet(b"new")]);
    site.days(7..=10);
    assert_eq!(site.all(), ["new"]);
}

#[test]
fn an_emergency_has_no_term_until_it_is_acknowledged() {
    let mut site = Site::new(|storage| storage.retention_days = Whole(2));
    site.record(START, [EventKind::Emergency(emergency(1, 7)), packet(b"old")]);
    site.days(1..=10);
    assert_eq!(site.writer.recall().unwrap().emergencies, [emergency(1, 7)]);
    site.record(START + 10 * DAY, [EventKind::EmergencyAcknowledged(emergency(1, 7))]);
    site.days(11..=11);
    assert_eq!(site.all(), ["emergency alarm"]);
    site.days(12..=13);
    assert_eq!(site.all(), [""; 0]);
}

#[test]
fn size_takes_the_first_written_and_spares_an_emergency() {
    let mut site = Site::new(|storage| storage.journal_limit_mb = Whole(2));
    site.record(START, [EventKind::Emergency(emergency(1, 7))]);
    site.record(START + YEAR, [packet(b"stamped ahead")]);
    let fill = |site: &mut Site, batches| {
        (0..batches).for_each(|_| site.record(START, (0..50).map(|_| packet(&[b'x'; 600]))));
    };
    fill(&mut site, 25);
    site.record(START - YEAR, [packet(b"stamped behind")]);
    fill(&mut site, 10);
    let left: Vec<String> = site.all().into_iter().filter(|text| text.len() < 600).collect();
    assert_eq!(left, ["emergency alarm", "stamped behind"]);
}

#[test]
fn a_position_with_a_wrong_year_is_kept_at_the_time_it_was_received() {
    let mut site = Site::new(|_| {});
    site.record(START, [position(1.0, START - 20 * YEAR), position(2.0, START + YEAR)]);
    site.days(1..=3);
    let then = Query { since: Some(at(START)), until: Some(at(START + 1)), ..Query::default() };
    assert_eq!(site.texts(then).len(), 2);
}

#[test]
fn rows_stamped_in_the_future_hide_nothing() {
    let (mut site, future) = (Site::new(|_| {}), START + 500 * YEAR);
    let texts =
        (0..2100).map(|n| message((future + n) as u64, 1, "ahead", MessageState::Delivered));
    site.record(future, texts.chain([position(1.0, future)]));
    site.record(
        START,
        [message(START as u64, 1, "latest", MessageState::Received), position(2.0, START)],
    );
    let recalled = site.writer.recall().unwrap();
    assert_eq!(recalled.messages[0].text, "latest", "they come in the order of their tickets");
    assert_eq!(recalled.positions.last().unwrap().1.point.latitude, 2.0);
    assert_eq!(recalled.highest_ticket, Some(Ticket(future as u64 + 2099)));
    let newest = Query { kind: Some(Kind::Message), limit: Some(2), ..Query::default() };
    assert_eq!(site.texts(newest), ["latest", "ahead"]);
}

#[test]
fn no_count_of_later_emergencies_keeps_one_from_being_recalled() {
    let mut site = Site::new(|_| {});
    site.record(START, [EventKind::Emergency(emergency(1, 7))]);
    site.record(START, (2..3000).map(|id| EventKind::Emergency(emergency(id, 8))));
    site.record(
        START,
        (3000..6000).map(|id| EventKind::EmergencyAcknowledged(emergency(id, id as u32))),
    );
    let recalled = site.writer.recall().unwrap().emergencies;
    assert_eq!((&recalled[0], recalled.len()), (&emergency(1, 7), Emergency::MAX_SHOWN));
    assert_eq!(recalled.last(), Some(&emergency(2999, 8)));
}

#[test]
fn a_young_journal_without_ages_is_dated_from_its_first_row() {
    let mut site = Site::new(|storage| storage.retention_days = Whole(1));
    site.record(START, [packet(b"old")]);
    let other = Connection::open(site.folder.path().join("journal")).unwrap();
    other.execute("DROP TABLE ages", []).unwrap();
    site.restart();
    site.record(START + DAY + 1, []);
    assert_eq!(site.all(), [""; 0]);
}

#[test]
fn a_journal_without_ages_is_dated_from_its_rows() {
    for (error, left) in [(0, 5), (YEAR, 6), (-YEAR, 6)] {
        let mut site = Site::new(|storage| storage.retention_days = Whole(5));
        let other = Connection::open(site.folder.path().join("journal")).unwrap();
        for day in 0..10 {
            let insert = "INSERT INTO entries VALUES (NULL, ?, 'call', 1, '', '', '', '', 0, x'', NULL, NULL)";
            other.execute(insert, [(START + day * DAY) * 1000]).unwrap();
        }
        site.record(START + 9 * DAY + 1 + error, []);
        assert_eq!(site.all().len(), left, "with the clock out by {error} s");
    }
}
