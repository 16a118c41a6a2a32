//! A CSV file as records systems and spreadsheets save it, with its first column for the key. The
//! text is kept as it is, with eight octets of index for each row, and a row is parsed when it is asked for.

use std::hash::{BuildHasher, Hasher, RandomState};
use std::ops::Range;

use csv::{ByteRecord, Reader, ReaderBuilder};

use crate::services::record::{Marks, Record, essence, is_same};

/// Of the rows, those that show what the separator is and where the headings are.
const SAMPLE_ROWS: usize = 50;
const SAMPLE_OCTETS: usize = 1 << 18;
/// Of one key. More would not fit in an answer.
const MOST_MATCHES: usize = 1000;
/// A table of this many rows that loses half of them has probably been cut short.
const SOME_ROWS: usize = 20;

const CUT_SHORT: &str = "its last line seems cut short. If it is whole, end it with a line break";

pub struct Table {
    text: String,
    delimiter: u8,
    headings: Vec<String>,
    key: usize,
    /// Each row's hash and where it begins, in order.
    index: Vec<(u32, u32)>,
    hasher: RandomState,
}

fn reader(text: &[u8], delimiter: u8) -> Reader<&[u8]> {
    ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text)
}

/// Without what is there only to make a spreadsheet take it for text: `="007"` or `'007`.
fn cell(row: &ByteRecord, index: usize) -> &str {
    let cell = row.get(index).and_then(|cell| str::from_utf8(cell).ok()).unwrap_or_default();
    let cell = cell.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}' | '\u{1A}')
    });
    let quoted = cell.strip_prefix('=').unwrap_or(cell).strip_prefix('"');
    quoted.and_then(|rest| rest.strip_suffix('"')).or(cell.strip_prefix('\'')).unwrap_or(cell)
}

fn filled(row: &ByteRecord) -> impl Iterator<Item = usize> {
    (0..row.len()).filter(|&index| !cell(row, index).is_empty())
}

fn sample(text: &str, delimiter: u8) -> Vec<ByteRecord> {
    let rows =
        reader(&text.as_bytes()[..text.len().min(SAMPLE_OCTETS)], delimiter).into_byte_records();
    let is_content =
        |row: &ByteRecord| filled(row).next().is_some() && !cell(row, 0).starts_with("sep=");
    rows.map_while(Result::ok).filter(is_content).take(SAMPLE_ROWS).collect()
}

/// The one that gives the most rows the same number of cells, and then the most cells.
fn delimiter(text: &str) -> u8 {
    let agreement = |&delimiter: &u8| {
        let widths: Vec<usize> = sample(text, delimiter).iter().map(ByteRecord::len).collect();
        let alike =
            |&width: &usize| (widths.iter().filter(|&&other| other == width).count(), width);
        widths.iter().filter(|&&width| width > 1).map(alike).max()
    };
    b"|\t;,".iter().copied().max_by_key(agreement).unwrap_or(b',')
}

/// The row that has every marked heading; or else the first that is full enough to be no title.
fn heading_row(rows: Vec<ByteRecord>, marks: &Marks) -> Result<ByteRecord, String> {
    let has = |row: &ByteRecord, heading: &str| filled(row).any(|i| is_same(cell(row, i), heading));
    let fullest = rows.iter().map(|row| filled(row).count()).max().ok_or("it is empty")?;
    let is_it = |row: &&ByteRecord| match marks.is_empty() {
        true => 4 * filled(row).count() >= 3 * fullest,
        false => marks.keys().all(|heading| has(row, heading)),
    };
    let Some(row) = rows.iter().find(is_it) else {
        let wanted: Vec<&str> = marks.keys().map(String::as_str).collect();
        return Err(format!(
            "it has no row of headings with {}, which alert names",
            wanted.join(" and ")
        ));
    };
    let key = filled(row).next().map_or("", |index| cell(row, index));
    match key.chars().filter(char::is_ascii_digit).count() {
        ..2 => Ok(row.clone()),
        _ => Err("it needs a row of headings above its first record, such as Plate,Status".into()),
    }
}

fn ends_a_line(text: &str) -> bool {
    text.trim_end_matches(['\u{1A}', ' ']).ends_with(['\n', '\r'])
}

impl Table {
    /// An error names a line, and never quotes it.
    pub fn parse(text: String, marks: &Marks) -> Result<Table, String> {
        // A writer may set the file's length first, and fill it in after.
        if text.contains('\0') {
            return Err(
                "it is only partly written, or is not a CSV file: it has zeros in it".into()
            );
        }
        // The station's own secrets are in such files, and a desk may name any file as a source.
        if ["{", "-----BEGIN"].iter().any(|start| text.trim_start().starts_with(start)) {
            return Err("it is JSON or PEM, and not a CSV file".into());
        }
        let delimiter = delimiter(&text);
        let top = heading_row(sample(&text, delimiter), marks)?;
        let width = filled(&top).last().unwrap_or(0) + 1;
        let heading = |index: usize| match cell(&top, index) {
            "" => format!("Column {}", index + 1),
            heading => heading.to_owned(),
        };
        let (headings, key) =
            ((0..top.len()).map(heading).collect(), filled(&top).next().unwrap_or(0));
        let mut table =
            Table { text, delimiter, headings, key, index: Vec::new(), hasher: RandomState::new() };
        table.index = table.rows(top.position().map_or(0, |at| at.byte() as usize), width)?;
        if table.index.is_empty() {
            Err("it has no records under its headings".into())
        } else if table.stops_within_a_mark(marks) {
            Err(CUT_SHORT.into())
        } else {
            Ok(table)
        }
    }

    /// As `STO` is the start of `STOLEN`.
    fn stops_within_a_mark(&self, marks: &Marks) -> bool {
        let last = self.text.rsplit([char::from(self.delimiter), '\r', '\n']).next();
        let last: String = essence(last.unwrap_or_default()).collect();
        let is_longer = |mark: &String| {
            let mark: String = essence(mark).collect();
            mark != last && mark.starts_with(&last)
        };
        let values = marks
            .iter()
            .filter(|(heading, _)| self.headings.last().is_some_and(|own| is_same(own, heading)));
        !last.is_empty() && values.flat_map(|(_, values)| values).any(is_longer)
    }

    fn hash(&self, key: &str) -> u32 {
        let mut hasher = self.hasher.build_hasher();
        essence(key).for_each(|c| hasher.write_u32(c.into()));
        hasher.finish() as u32
    }

    fn line_at(&self, offset: usize) -> usize {
        let begun = self.text[offset..]
            .find(|c| c != '\r' && c != '\n')
            .map_or(offset, |skip| offset + skip);
        let count = |end: char| self.text[..begun].matches(end).count();
        1 + count('\n').max(count('\r'))
    }

    fn rows(&self, top: usize, width: usize) -> Result<Vec<(u32, u32)>, String> {
        let (mut rows, mut row) =
            (reader(&self.text.as_bytes()[top..], self.delimiter), ByteRecord::new());
        let (mut index, mut last) = (Vec::new(), (top, width));
        rows.read_byte_record(&mut row).map_err(|error| error.to_string())?;
        while rows.read_byte_record(&mut row).map_err(|error| error.to_string())? {
            let offset = top + row.position().map_or(0, |at| at.byte() as usize);
            let wrong = |what: &str| Err(format!("line {} {what}", self.line_at(offset)));
            if (self.headings.len()..row.len()).any(|index| !cell(&row, index).is_empty()) {
                return wrong(
                    "has more cells than there are headings: a value with the separator in it needs quotation marks",
                );
            } else if self.has_swallowed_rows(&row, offset..top + rows.position().byte() as usize) {
                return wrong("has a quotation mark that is not closed");
            }
            let key = cell(&row, self.key);
            index.extend((!key.is_empty()).then(|| (self.hash(key), offset as u32)));
            last = if filled(&row).next().is_some() { (offset, row.len()) } else { last };
        }
        // If its last cell is still open, it takes in what is added here.
        let with_more = [&self.text[last.0..], "\n."].concat();
        let is_open = reader(with_more.as_bytes(), self.delimiter).byte_records().count() < 2;
        if is_open || (last.1 < width && !ends_a_line(&self.text)) {
            return Err(format!("it stops in the middle of line {}", self.line_at(last.0)));
        }
        index.sort_unstable();
        index.shrink_to_fit();
        Ok(index)
    }

    /// A cell may have several lines, but not lines that are as wide as rows, nor end at the quotation mark that begins another.
    fn has_swallowed_rows(&self, row: &ByteRecord, place: Range<usize>) -> bool {
        if !row.as_slice().iter().any(|octet| b"\r\n".contains(octet)) {
            return false;
        }
        let after_cells =
            self.text.as_bytes()[place].split(|&octet| octet == b'"').step_by(2).skip(1);
        let runs_on = |after: &[u8]| {
            after.first().is_some_and(|&next| next != self.delimiter && !next.is_ascii_whitespace())
        };
        let is_a_row = |line: &[u8]| {
            line.iter().filter(|&&octet| octet == self.delimiter).count() + 1 == self.headings.len()
        };
        let has_rows = |cell: &[u8]| {
            let lines: Vec<&[u8]> = cell.split(|&octet| octet == b'\n').collect();
            matches!(&lines[..], [_, within @ .., _] if !within.is_empty() && within.iter().all(|line| is_a_row(line)))
        };
        after_cells.into_iter().any(runs_on)
            || (self.headings.len() > 2 && row.iter().any(has_rows))
    }

    /// Whether it can follow the `earlier` one, which a file that is well formed may yet not.
    pub fn succeeds(&self, earlier: &Table) -> Result<(), String> {
        let rest = earlier.text.strip_prefix(&*self.text).unwrap_or_default();
        let is_start = !rest.is_empty() && !rest.starts_with(['\r', '\n']);
        let is_shorter = self.index.len() < earlier.index.len() && ends_a_line(&earlier.text);
        let (key, former) = (&self.headings[self.key], &earlier.headings[earlier.key]);
        if !is_same(key, former) && self.headings.iter().any(|one| is_same(one, former)) {
            Err(format!(
                "{former} was its first column, which is the key, and now {key} is. If that is right, restart the station"
            ))
        } else if !ends_a_line(&self.text) && (is_start || is_shorter) {
            Err(CUT_SHORT.into())
        } else {
            Ok(())
        }
    }

    /// That it has lost so many records of the `earlier` one as to be perhaps half written.
    pub fn doubt(&self, earlier: &Table) -> Option<String> {
        let (now, before) = (self.index.len(), earlier.index.len());
        (before >= SOME_ROWS && 2 * now < before)
            .then(|| format!("it has {now} records, and had {before}"))
    }

    pub fn checksum(&self) -> u32 {
        crate::cai::crc::crc32(self.text.as_bytes())
    }

    pub fn find(&self, key: &str) -> Vec<Record> {
        let hash = self.hash(key);
        let alike = self.index[self.index.partition_point(|&(other, _)| other < hash)..].iter();
        let record = |&(_, offset): &(u32, u32)| {
            let mut rows = reader(&self.text.as_bytes()[offset as usize..], self.delimiter)
                .into_byte_records();
            let row = rows.next()?.ok().filter(|row| is_same(cell(row, self.key), key))?;
            let named = self.headings.iter().enumerate();
            Some(
                named
                    .map(|(index, heading)| (heading.clone(), cell(&row, index).to_owned()))
                    .collect(),
            )
        };
        alike
            .take_while(|&&(other, _)| other == hash)
            .take(MOST_MATCHES)
            .filter_map(record)
            .collect()
    }
}
