//! The packet log's rows, within a fixed budget of memory, and the filter over them.

use std::collections::VecDeque;

use crate::cai::control::{ControlBlock, Topic};
use crate::cai::header::{Format, Verdict};
use crate::clock::WallTime;
use crate::engine::log::{Kind, LogEntry, Outcome, Severity};
use crate::link::clients::Client;
use crate::link::ip::Datagram;
use crate::services::Service;
use crate::services::radio_text::RadioText;

/// Past either limit the oldest rows go.
const MAX_ROWS: usize = 131_072;
const MAX_BYTES: usize = 64 << 20;
/// How far back the row that an acknowledgement answers is looked for.
const MAX_BETWEEN: usize = 64;

#[derive(Clone)]
pub struct Row {
    /// Counts up from the first row ever.
    pub number: u64,
    pub wall: WallTime,
    pub entry: LogEntry,
    /// When its acknowledgement was on the air.
    pub acknowledged: Option<WallTime>,
    /// It is the acknowledgement of an earlier row.
    answers: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Subset {
    #[default]
    Everything,
    Messages,
    Problems,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Filter {
    /// Each must be in some column.
    pub words: String,
    pub subset: Subset,
    /// Acknowledgements show only in the rows that they answer.
    pub folds: bool,
}

fn control_block(entry: &LogEntry) -> Option<ControlBlock> {
    ControlBlock::parse(&entry.data).filter(|_| entry.kind == Kind::Control)
}

fn acknowledges(answer: &LogEntry, earlier: &LogEntry) -> bool {
    let is_its = match (answer.kind, earlier.kind) {
        (
            Kind::Packet(Format::Response { answer, .. }),
            Kind::Packet(Format::Confirmed(_, numbering)),
        ) => answer.verdict == Verdict::Ack && answer.status == numbering.sequence,
        _ => control_block(answer).zip(control_block(earlier)).is_some_and(|(answer, earlier)| {
            answer
                .message()
                .is_some_and(|answer| answer.topic == Topic::Acknowledgement(earlier.opcode()))
        }),
    };
    is_its && answer.llid == earlier.llid && answer.direction != earlier.direction
}

impl Row {
    fn bytes(&self) -> usize {
        size_of::<Row>() + self.entry.summary.len() + self.entry.data.len()
    }

    fn is_in(&self, subset: Subset) -> bool {
        let entry = &self.entry;
        match subset {
            Subset::Everything => true,
            Subset::Messages => {
                let udp = Datagram::parse(&entry.data).and_then(|datagram| datagram.udp());
                let service = udp.and_then(|udp| Service::parse(udp.to.port(), udp.payload));
                let topic = control_block(entry).and_then(|block| Some(block.message()?.topic));
                matches!(
                    service,
                    Some(Service::Messenger(_) | Service::RadioText(RadioText::Text { .. }))
                ) || matches!(topic, Some(Topic::ShortMessage(_)))
            }
            Subset::Problems => {
                matches!(entry.outcome.severity(), Severity::Warning | Severity::Bad)
                    || matches!(entry.kind, Kind::Packet(Format::Response { answer, .. }) if answer.verdict != Verdict::Ack)
            }
        }
    }

    fn matches(&self, words: &[String], clients: &[Client]) -> bool {
        let LogEntry { direction, llid, kind, outcome, summary, .. } = &self.entry;
        let client =
            llid.and_then(|llid| clients.binary_search_by_key(&llid, |client| client.llid).ok());
        let (name, llid) = (
            client.map_or("", |index| clients[index].label()),
            llid.map(|llid| llid.to_string()).unwrap_or_default(),
        );
        let text =
            format!("{llid} {name} {} {} {summary}", kind.word(), outcome.word()).to_lowercase();
        words.iter().all(|word| {
            if matches!(&**word, "in" | "out") {
                word == direction.word()
            } else {
                text.contains(word)
            }
        })
    }
}

#[derive(Default)]
pub struct LogBook {
    rows: VecDeque<Row>,
    bytes: usize,
    next_number: u64,
    filter: Filter,
    /// The numbers of the rows that pass the filter, among those before `filtered_to`.
    passing: VecDeque<u64>,
    filtered_to: u64,
    paused_at: Option<u64>,
}

impl LogBook {
    pub fn push(&mut self, wall: WallTime, entry: LogEntry) {
        let mut latest = self.rows.iter_mut().rev().take(MAX_BETWEEN);
        let answered = latest.find(|row| acknowledges(&entry, &row.entry));
        let answered = answered.filter(|_| matches!(entry.outcome, Outcome::Sent | Outcome::Heard));
        let answers = answered.map(|row| row.acknowledged.get_or_insert(wall)).is_some();
        let row = Row { number: self.next_number, wall, entry, acknowledged: None, answers };
        self.next_number += 1;
        self.bytes += row.bytes();
        while (self.rows.len() >= MAX_ROWS || self.bytes > MAX_BYTES)
            && let Some(oldest) = self.rows.pop_front()
        {
            self.bytes -= oldest.bytes();
            self.passing.pop_front_if(|number| *number == oldest.number);
        }
        self.rows.push_back(row);
    }

    pub fn is_paused(&self) -> bool {
        self.paused_at.is_some()
    }

    /// Rows are still collected while it is paused.
    pub fn pause(&mut self, paused: bool) {
        self.paused_at = paused.then_some(self.next_number);
    }

    /// Only the rows that are new since the last call are looked at, unless the filter has changed.
    pub fn refresh(&mut self, filter: &Filter, clients: &[Client]) {
        if self.filter != *filter {
            (self.filter, self.filtered_to) = (filter.clone(), 0);
            self.passing.clear();
        }
        let words: Vec<String> = filter.words.split_whitespace().map(str::to_lowercase).collect();
        let end = self.paused_at.unwrap_or(self.next_number);
        let index = |number: u64| self.rows.partition_point(|row| row.number < number);
        let fresh = self.rows.range(index(self.filtered_to)..index(end));
        self.passing.extend(
            fresh
                .filter(|row| !(filter.folds && row.answers) && row.is_in(filter.subset))
                .filter(|row| words.is_empty() || row.matches(&words, clients))
                .map(|row| row.number),
        );
        self.filtered_to = end;
    }

    pub fn shown(&self) -> usize {
        self.passing.len()
    }

    pub fn index_of(&self, number: u64) -> Option<usize> {
        self.passing.binary_search(&number).ok().map(|index| self.passing.len() - 1 - index)
    }

    /// Of the rows shown; 0 is the newest.
    pub fn newest(&self, index: usize) -> Option<&Row> {
        let number = self.passing.iter().nth_back(index)?;
        self.rows.get((number - self.rows.front()?.number) as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::log::Direction;

    fn fill(book: &mut LogBook, numbers: std::ops::Range<usize>, size: usize) {
        for n in numbers {
            let entry = LogEntry::new(
                Direction::In,
                None,
                Kind::Datagram,
                Outcome::Delivered,
                format!("Row {n}."),
            );
            book.push(WallTime::default(), LogEntry { data: vec![0; size], ..entry });
        }
    }

    #[test]
    fn memory_is_bounded_and_the_newest_rows_stay() {
        for (size, at_least) in [(100, 100_000), (1500, 35_000)] {
            let mut book = LogBook::default();
            fill(&mut book, 0..1000, size);
            book.refresh(&Filter::default(), &[]);
            fill(&mut book, 1000..140_000, size);
            book.refresh(&Filter::default(), &[]);
            assert!(book.bytes <= MAX_BYTES && (at_least..=MAX_ROWS).contains(&book.shown()));
            assert_eq!(book.newest(0).unwrap().entry.summary, "Row 139999.");
            assert_eq!(
                book.newest(book.shown() - 1).unwrap().number,
                140_000 - book.shown() as u64
            );
        }
    }

    #[test]
    fn pausing_hides_new_rows_but_keeps_them() {
        let mut book = LogBook::default();
        fill(&mut book, 0..20, 0);
        book.pause(true);
        fill(&mut book, 20..30, 0);
        book.refresh(&Filter { words: "IN row 5.".into(), ..Filter::default() }, &[]);
        assert_eq!(book.shown(), 2);
        book.pause(false);
        book.refresh(&Filter { words: "IN row 5.".into(), ..Filter::default() }, &[]);
        assert_eq!(book.shown(), 3);
    }
}
