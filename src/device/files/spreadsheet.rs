//! The client table as CSV, read as spreadsheets really save it, and written so that they are safe
//! to open it.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::net::Ipv4Addr;
use std::path::Path;

use super::{fault, read_text, write_atomically};
use crate::cai::Llid;
use crate::engine::describe::printable;
use crate::engine::ports::Fault;
use crate::link::clients::Client;
use crate::settings::{RadioEntry, Settings};

const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];
/// Column headings, in lower case and with only their letters; the surest first. A `*` stands for
/// any beginning.
const LLID: [&str; 17] = [
    "llid",
    "llidhex",
    "radioid",
    "radioidhex",
    "unitid",
    "unitidhex",
    "uid",
    "radioiddec",
    "unitiddec",
    "rid",
    "suid",
    "subscriberid",
    "id",
    "idhex",
    "radio",
    "decimal",
    "dec",
];
const NAME: [&str; 15] = [
    "name",
    "alias",
    "radioname",
    "alphatag",
    "unit",
    "callsign",
    "unitname",
    "*alias",
    "tag",
    "description",
    "*label",
    "*name",
    "*tag",
    "*description",
    "desc",
];
const ADDRESS: [&str; 5] = ["address", "ip", "ipaddress", "fixedaddress", "fixedip"];
const KEY_ID: [&str; 2] = ["keyid", "kid"];

/// The number that a spreadsheet shows for it, and its cells.
type Row = (usize, Vec<String>);

/// A cell that no spreadsheet takes for a formula, even one that splits lines at semicolons.
pub fn inert(cell: &str) -> String {
    let guard = |part: &str| {
        format!(
            "{}{part}",
            if part.trim_start_matches([' ', '"']).starts_with(FORMULA_STARTS) { "'" } else { "" }
        )
    };
    printable(cell).split(';').map(guard).collect::<Vec<_>>().join(";")
}

/// The byte-order mark tells Excel that this is UTF-8.
pub fn writer<W: Write>(mut output: W, headings: &[&str]) -> io::Result<csv::Writer<W>> {
    output.write_all("\u{FEFF}".as_bytes())?;
    let mut writer = csv::Writer::from_writer(output);
    writer.write_record(headings)?;
    Ok(writer)
}

/// A learned address has a column of its own, so that importing the file does not fix it.
pub fn export(path: &Path, clients: &[Client]) -> Result<(), Fault> {
    let mut bytes = Vec::new();
    let mut write = || -> io::Result<()> {
        let mut writer =
            writer(&mut bytes, &["LLID", "Name", "Address", "Learned address", "Key ID"])?;
        for client in clients {
            let address = |fixed: bool| {
                client
                    .address
                    .filter(|_| client.fixed == fixed)
                    .map(|address| address.to_string())
                    .unwrap_or_default()
            };
            writer.write_record([
                client.llid.to_string(),
                inert(&client.name),
                address(true),
                address(false),
                client.key.map(|key| key.to_string()).unwrap_or_default(),
            ])?;
        }
        writer.flush()
    };
    write().and_then(|()| write_atomically(path, &bytes)).map_err(|error| fault(path, error))
}

/// The settings with every radio in the file added or updated, and how many that was. If any row is
/// bad, it is named and there are no new settings.
pub fn import(path: &Path, settings: &Settings) -> Result<(Settings, usize), Fault> {
    let text = read_text(path).map_err(|error| fault(path, error))?;
    merge(&text, settings)
        .map_err(|problem| fault(path, format!("{problem}. Nothing was imported")))
}

struct Columns {
    llid: usize,
    hex: bool,
    name: Option<usize>,
    address: Option<usize>,
    key_id: Option<usize>,
}

impl Columns {
    /// From a row of headings. A radio that is named "Radio 2" makes none.
    fn headed(row: &[String]) -> Option<Columns> {
        row.iter().all(|cell| parse_llid(cell, false).is_err()).then_some(())?;
        let keys: Vec<String> = row
            .iter()
            .map(|cell| cell.to_lowercase().chars().filter(|c| c.is_alphabetic()).collect())
            .collect();
        let is_like = |key: &str, name: &str| {
            name.strip_prefix('*').map_or(key == name, |ending| key.ends_with(ending))
        };
        let find = |names: &[&str]| {
            names.iter().find_map(|name| keys.iter().position(|key| is_like(key, name)))
        };
        // Under the wrong separator, `4411,Radio` is one cell.
        let llid = find(&LLID).filter(|&index| !row[index].contains(char::is_numeric))?;
        Some(Columns {
            llid,
            hex: keys[llid].ends_with("hex"),
            name: find(&NAME),
            address: find(&ADDRESS),
            key_id: find(&KEY_ID),
        })
    }

    /// Where there are no headings, from what the cells hold.
    fn guessed(rows: &[Row]) -> Option<Columns> {
        let first = &rows.first()?.1;
        let llid = first.iter().position(|cell| parse_llid(cell, false).is_ok())?;
        let is_address = |cell: &String| cell.parse::<Ipv4Addr>().is_ok();
        let address = rows.iter().find_map(|(_, row)| row.iter().position(is_address));
        let name = (0..width(rows)).find(|&index| index != llid && Some(index) != address);
        Some(Columns { llid, hex: false, name, address, key_id: None })
    }
}

fn width(rows: &[Row]) -> usize {
    rows.iter().map(|(_, row)| row.len()).max().unwrap_or(0)
}

/// Those that are not empty.
fn rows(text: &str, delimiter: u8) -> Vec<Row> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let numbered = |record: csv::StringRecord| {
        // The reader's position is where it began to look, which is before any empty lines.
        let (line, byte) =
            record.position().map_or((0, 0), |at| (at.line() as usize, at.byte() as usize));
        let skipped = text.as_bytes()[byte..].iter().take_while(|&&byte| byte == b'\n').count();
        let cell = |cell: &str| {
            cell.trim_matches(|c: char| {
                c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}' | '\u{1A}')
            })
            .to_owned()
        };
        (line + skipped, record.iter().map(cell).collect::<Vec<String>>())
    };
    reader
        .records()
        .map_while(Result::ok)
        .map(numbered)
        .filter(|(_, row)| row.iter().any(|cell| !cell.is_empty()))
        .collect()
}

fn merge(text: &str, settings: &Settings) -> Result<(Settings, usize), String> {
    let with_headings = |delimiter: u8| {
        let rows = rows(text, delimiter);
        let (index, columns) = rows
            .iter()
            .enumerate()
            .find_map(|(index, (_, row))| Some((index, Columns::headed(row)?)))?;
        Some((rows[index].1.len(), columns, rows[index + 1..].to_vec()))
    };
    let without_headings = |delimiter: u8| {
        let mut rows = rows(text, delimiter);
        let is_title = |(_, row): &&Row| {
            parse_llid(&row[0], false).is_err() && row[1..].iter().all(String::is_empty)
        };
        let titles = if width(&rows) > 1 { rows.iter().take_while(is_title).count() } else { 0 };
        rows.drain(..titles);
        // Where names come first, one that has lost its LLID looks like a title.
        let columns = Columns::guessed(&rows).filter(|columns| titles == 0 || columns.llid == 0)?;
        Some((width(&rows), columns, rows))
    };
    let delimiters = || b"|\t;,".iter().copied();
    let best =
        delimiters().filter_map(with_headings).max_by_key(|(width, ..)| *width).or_else(|| {
            let guesses = delimiters().filter_map(without_headings);
            guesses.max_by_key(|(width, columns, _)| (columns.llid == 0, *width))
        });
    let (width, columns, rows) = best.ok_or("no column of radios was found: head one LLID, and others Name and Address; or begin each row with an LLID")?;
    let mut radios: BTreeMap<Llid, RadioEntry> =
        settings.radios.iter().map(|radio| (radio.llid, radio.clone())).collect();
    let (mut llid_rows, mut address_rows) = (BTreeMap::new(), BTreeMap::new());
    let has_odd_quote = text.matches('"').count() % 2 == 1;
    for (number, row) in &rows {
        let in_row = |problem: String| format!("row {number}: {problem}");
        if row.iter().skip(width).any(|cell| !cell.is_empty()) {
            return Err(in_row("it has more cells than there are headings".into()));
        }
        if has_odd_quote && row.iter().any(|cell| cell.contains('\n')) {
            return Err(in_row("a quotation mark is not closed".into()));
        }
        let radio = entry(row, &columns, &radios)
            .and_then(|radio| radio.check(settings.network.address).map(|()| radio))
            .map_err(in_row)?;
        let earlier = llid_rows
            .insert(radio.llid, number)
            .or(radio.address.and_then(|address| address_rows.insert(address, number)));
        if let Some(earlier) = earlier {
            return Err(in_row(format!("its LLID or address is in row {earlier} too")));
        }
        radios.insert(radio.llid, radio);
    }
    let merged = Settings { radios: radios.into_values().collect(), ..settings.clone() };
    merged.check()?;
    if rows.is_empty() {
        Err("there are no radios under the headings".into())
    } else {
        Ok((merged, rows.len()))
    }
}

/// A column that the file lacks leaves what is `known` as it is.
fn entry(
    row: &[String],
    columns: &Columns,
    known: &BTreeMap<Llid, RadioEntry>,
) -> Result<RadioEntry, String> {
    let cell = |index: usize| row.get(index).map_or("", String::as_str);
    let llid = parse_llid(cell(columns.llid), columns.hex)?;
    let mut radio = known.get(&llid).cloned().unwrap_or(RadioEntry::new(llid, String::new(), None));
    if let Some(name) = columns.name.map(cell) {
        let unguarded = |part: &'_ str| {
            part.strip_prefix('\'')
                .filter(|rest| rest.trim_start().starts_with(FORMULA_STARTS))
                .unwrap_or(part)
                .to_owned()
        };
        radio.name = printable(&name.split(';').map(unguarded).collect::<Vec<_>>().join(";"));
    }
    if let Some(address) = columns.address.map(cell) {
        radio.address = (!address.is_empty())
            .then(|| address.parse())
            .transpose()
            .map_err(|_| format!("{address:?} is not an address like 10.1.0.12"))?;
    }
    // An empty cell takes no key away: an old list must not put a radio's data in clear.
    if let Some(key_id) = columns.key_id.map(cell).filter(|cell| !cell.is_empty()) {
        radio.key_id = Some(key_id.parse()?);
    }
    Ok(radio)
}

/// As well as `1012`, `0x3F4` and `$3F4`, what a cell's number format makes of them.
fn parse_llid(cell: &str, hex: bool) -> Result<Llid, String> {
    let cell = cell.trim_start_matches(['\'', '=']).trim_matches('"');
    if hex && !cell.starts_with('$') && !cell.to_lowercase().starts_with("0x") {
        return format!("0x{cell}").parse();
    }
    let whole = [".0", ".00", ",0", ",00"]
        .iter()
        .find_map(|zeros| cell.strip_suffix(zeros))
        .unwrap_or(cell);
    let groups: Vec<&str> = whole.split([',', '.', ' ', '\'', '\u{A0}', '\u{202F}']).collect();
    let thousands = (1..=3).contains(&groups[0].len())
        && groups[1..].iter().all(|group| group.len() == 3)
        && !whole.starts_with('$');
    if thousands { groups.concat() } else { whole.to_owned() }.parse()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn radios(text: &str) -> Result<Vec<(u32, String, Option<String>)>, String> {
        let (settings, _) = merge(text, &Settings::default())?;
        Ok(settings
            .radios
            .into_iter()
            .map(|radio| (radio.llid.value(), radio.name, radio.address.map(|a| a.to_string())))
            .collect())
    }

    #[test]
    fn tables_as_spreadsheets_save_them_read_alike() {
        let expected = vec![
            (54, "Car, 1".to_owned(), None),
            (1012, "Café".to_owned(), Some("10.1.0.12".to_owned())),
        ];
        for text in [
            "LLID,Name,Address\n1012,Café,10.1.0.12\n54,\"Car, 1\",",
            "sep=;\r\nFleet list, 2026;;\r\n\r\n ip address ;ALIAS;Radio ID\r\n10.1.0.12;Café;0x3f4\r\n;;\r\n;Car, 1;$36\r\n",
            "name\tllid\tIP\tNotes\rCafé\t1,012\t10.1.0.12\tnew\rCar, 1\t54.0",
            "1012,Café,10.1.0.12\n54,\"Car, 1\"",
            "54;Car, 1\n1012;Café;10.1.0.12",
            "Café\t10.1.0.12\t1012\nCar, 1\t\t54",
            "Description,Unit ID,Alpha Tag,IP\nThe chief's,1012,Café,10.1.0.12\n,54,\"Car, 1\"",
            "LLID (hex),Name,Address\n3F4,Café,10.1.0.12\n36,\"Car, 1\",",
        ] {
            assert_eq!(radios(text), Ok(expected.clone()), "{text}");
        }
    }

    #[test]
    fn other_programs_unit_lists_are_read() {
        for headings in ["UID,Description\n", "Unit ID,Alpha Tag\n", "", "sep=,\nOur units\n"] {
            let read = radios(&format!("{headings}4410,Engine 2\n"));
            assert_eq!(read, Ok(vec![(4410, "Engine 2".to_owned(), None)]), "{headings}");
        }
        assert!(
            radios(",Engine 2\n4411,Chief").is_err() && radios("Engine 2,\nChief,4411").is_err()
        );
        assert_eq!(radios("4410,Engine 2\n4411,Radio\n4412,Engine 4").unwrap().len(), 3);
        assert_eq!(radios("UID,System Name,Description\n1,County,Chief").unwrap()[0].1, "Chief");
    }

    #[test]
    fn a_list_gives_radios_key_ids_and_takes_none_away() {
        let (keyed, _) = merge("Radio ID;Key ID\n1;0x1234\n2;7", &Settings::default()).unwrap();
        let (again, _) = merge("LLID,Key ID\n1,\n2,8\n3,", &keyed).unwrap();
        let ids: Vec<_> = again.radios.iter().map(|radio| radio.key_id.map(|id| id.0)).collect();
        assert_eq!(ids, [Some(4660), Some(8), None]);
    }

    #[test]
    fn a_bad_row_is_named() {
        for (rows, problem) in [
            ("1,a,\n\n\n5.5E+06,b,", "row 5: \"5.5E+06\" is not an LLID"),
            ("1,a,10.1.0.300", "row 2: \"10.1.0.300\" is not an address"),
            ("1,a,10.9.0.1", "row 2: radio 1 has 10.9.0.1"),
            ("1,a,\n0x1,b,", "row 3: its LLID or address is in row 2 too"),
            ("1,\"a,\n2,b,", "row 2: a quotation mark is not closed"),
            ("1,012,a,10.1.0.2", "row 2: it has more cells"),
        ] {
            let error = radios(&format!("llid,name,ip\n{rows}")).unwrap_err();
            assert!(error.contains(problem), "{error}");
        }
    }

    #[test]
    fn an_exported_table_imports_unchanged() {
        let folder = tempfile::tempdir().unwrap();
        let address = |last| Some(std::net::Ipv4Addr::new(10, 1, 0, last));
        let clients = [
            Client {
                name: "=HYPERLINK(\"x\");-1".into(),
                address: address(5),
                fixed: true,
                ..Client::new(Llid::new(5))
            },
            Client { address: address(6), ..Client::new(Llid::new(6)) },
        ];
        let path = folder.path().join("radios.csv");
        export(&path, &clients).unwrap();
        assert!(std::fs::read_to_string(&path).unwrap().contains("'=HYPERLINK"));
        let (settings, count) = import(&path, &Settings::default()).unwrap();
        assert_eq!(
            (
                count,
                &settings.radios[0].name,
                settings.radios[0].address,
                settings.radios[1].address
            ),
            (2, &clients[0].name, address(5), None)
        );
    }
}
