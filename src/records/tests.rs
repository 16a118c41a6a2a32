use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::mpsc;

use super::table::Table;
use super::*;
use crate::link::Ticket;
use crate::services::record::{Finding, Marks};
use crate::settings::parse;
use crate::testing::until;

const PLATES: &str = "Plate,Make,Status\nKX4471,\"Van, blue\",STOLEN\nABC123,Café racer,Valid\n";
const ALERT: &str = "alert = { Status = [\"STOLEN\"] }";

fn table(text: &str) -> Result<Table, String> {
    Table::parse(text.to_owned(), &Marks::new())
}

#[test]
fn files_as_people_save_them_read_alike() {
    for text in [
        PLATES,
        "sep=;\r\nPlates, December;;\r\n\r\n Plate ;Make;Status\r\nkx-4471;Van, blue;STOLEN\r\n;;\r\nA;B;C\r\n",
        "Plate\tMake\tStatus\rKX 4471\tVan, blue\tSTOLEN",
        ",Plate,Make,Status,\n,=\"KX4471\",\"Van,\nblue\",STOLEN,\n,A\nTotal: 2\n",
        "Plate|Make|Status\n'KX4471|Van, blue|STOLEN\n\u{1A}",
    ] {
        let answer = Answer::of(&table(text).unwrap().find(" Kx44-71"), &Marks::new(), None);
        let lines: Vec<&str> = answer.text.lines().skip(1).collect();
        assert_eq!(lines, ["Make: Van, blue", "Status: STOLEN"], "{text}");
    }
    let twice = table("Plate\nA1\nB2\na-1\n").unwrap();
    assert_eq!(["A1", "A", "Plate"].map(|key| twice.find(key).len()), [2, 0, 0]);
}

#[test]
fn a_broken_file_is_refused_by_its_line_which_is_not_quoted() {
    for (text, cause) in [
        ("", "empty"),
        ("Plate,Status\n", "no records"),
        ("KX4471,STOLEN\nABC123,Valid\n", "needs a row of headings"),
        (
            "Plate,Make,Status\nA1,Van,Valid\n\nKX4471,Van, blue,STOLEN\nB,C,D\n",
            "line 4 has more cells",
        ),
        ("Plate,Make,Status\nA1,Van,Valid\nKX4471,Va", "middle of line 3"),
        ("Plate,Make,Status\nA1,Van,Valid\nKX4471,Van,\"STO\n", "middle of line 3"),
        (
            "Plate,Make,Status\nA1,\"Van,Valid\nKX4471,Van,STOLEN\nB2,Van\",Valid\n",
            "line 2 has a quotation mark",
        ),
        (
            "Plate,Make,Status\nA1,\"Van,Valid\nKX4471,\"Kia\",STOLEN\n",
            "line 2 has a quotation mark",
        ),
        ("Plate,Status\nA1,Valid\n\0\0\0\0", "partly written"),
    ] {
        let error = table(text).err().unwrap();
        assert!(error.contains(cause) && !error.contains("KX4471"), "{text:?}: {error}");
    }
    let stolen = Marks::from([("Status".to_owned(), vec!["STOLEN".to_owned()])]);
    let ending = |end: &str| Table::parse(format!("Plate,Status\nKX4471,{end}"), &stolen).is_ok();
    assert_eq!(
        ["STO", "STO\n", "STOLEN", "Valid", ""].map(ending),
        [false, true, true, true, true]
    );
    let marks = Marks::from([("State".to_owned(), vec!["STOLEN".to_owned()])]);
    assert!(Table::parse(PLATES.into(), &marks).err().unwrap().contains("State"));
}

struct Office {
    records: Records,
    folder: tempfile::TempDir,
    alarm: Option<String>,
    answers: BTreeMap<u64, Answer>,
    asked: u64,
}

impl Office {
    fn new(settings: &str, prepare: impl FnOnce(&std::path::Path)) -> Office {
        let folder = tempfile::tempdir().unwrap();
        prepare(folder.path());
        let file = SettingsFile::locate(Some(folder.path().join("site.toml")));
        let records = Records::start(&file, &parse(settings).unwrap(), false);
        Office { records, folder, alarm: None, answers: BTreeMap::new(), asked: 0 }
    }

    fn ask(&mut self, kind: &str, key: &str) -> u64 {
        self.asked += 1;
        self.records.ask(&Inquiry {
            encrypted: false,
            id: Ticket(self.asked),
            time: Default::default(),
            llid: Llid::new(1),
            terminal: None,
            kind: kind.into(),
            key: key.into(),
            finding: Finding::Unreadable,
            alert: None,
        });
        self.asked
    }

    fn until(&mut self, what: &str, done: impl Fn(&Office) -> bool) {
        until(what, || {
            match self.records.news() {
                Some(Command::Answer(id, answer)) => drop(self.answers.insert(id.0, answer)),
                Some(Command::Alarm(AlarmKind::Records, text)) => self.alarm = text,
                _ => {}
            }
            done(self)
        });
    }

    fn alarmed(&mut self, words: &str) {
        self.until(words, |office| {
            office.alarm.as_ref().is_some_and(|alarm| alarm.contains(words))
        });
    }

    fn calm(&mut self) {
        self.until("the alarm to clear", |office| office.alarm.is_none());
    }

    fn answer(&mut self, kind: &str, key: &str) -> Answer {
        let id = self.ask(kind, key);
        self.until("the answer", |office| office.answers.contains_key(&id));
        self.answers[&id].clone()
    }

    fn finding(&mut self, key: &str) -> Finding {
        self.answer("plate", key).finding
    }

    fn save(&self, text: &str) {
        std::fs::write(self.folder.path().join("plates.csv"), text).unwrap();
    }
}

#[test]
fn a_file_is_read_again_and_the_last_good_one_outlasts_a_bad_one() {
    let mut office =
        Office::new(&format!("[records.plate]\nfile = \"plates.csv\"\n{ALERT}"), |_| {});
    assert_eq!(office.finding("KX4471"), Finding::Unreadable);
    office.alarmed("plates.csv");
    let many: String = (0..40).map(|n| format!("P{n},Van,Valid\n")).collect();
    office.save(&format!("{PLATES}{many}"));
    office.calm();
    until("the file", || office.finding("KX4471") == Finding::Hit);
    assert_eq!(office.answer("plate", "NONE1").text, "File age: 0 min\n");

    office.save(&PLATES[..30]);
    office.alarmed("The last good one is in use");
    office.save(PLATES);
    office.alarmed("it has 2 records, and had 42");
    assert_eq!(office.finding("P39"), Finding::Found);
    office.save(PLATES);
    office.calm();
    assert_eq!(office.finding("P39"), Finding::NoRecord);

    office.save("Status,Plate\nSTOLEN,KX4471\n");
    office.alarmed("Plate was its first column");
    assert_eq!(office.finding("KX4471"), Finding::Hit);
    office.save(PLATES.strip_suffix("id\n").unwrap());
    office.alarmed("last line seems cut short");
    std::fs::remove_file(office.folder.path().join("plates.csv")).unwrap();
    assert!(office.answer("plate", "abc 123").text.contains("Make: Café racer\nStatus: Valid\n"));
}

#[test]
fn a_key_stays_text_in_sql_and_a_database_that_has_gone_is_not_no_record() {
    let query =
        |kind: &str, sql: &str| format!("[records.{kind}]\nsqlite = \"r.db\"\nquery = \"{sql}\"\n");
    let settings = query("plate", "SELECT * FROM p WHERE plate = ?1")
        + ALERT
        + "\n"
        + &query("bad", "DELETE FROM p WHERE plate = ?1");
    let mut office = Office::new(&settings, |folder| {
        let sql =
            "CREATE TABLE p (plate, status, year); INSERT INTO p VALUES ('KX4471', 'Stolen', 2019)";
        rusqlite::Connection::open(folder.join("r.db")).unwrap().execute_batch(sql).unwrap();
    });
    assert_eq!(office.answer("bad", "KX4471").finding, Finding::Unreadable);
    office.alarmed("must be a SELECT");
    assert_eq!(
        office.answer("plate", "kx 4471").text,
        "ALERT: STOLEN\nplate: KX4471\nstatus: Stolen\nyear: 2019\n"
    );
    assert_eq!(office.finding("x' OR '1'='1"), Finding::NoRecord);
    std::fs::remove_file(office.folder.path().join("r.db")).unwrap();
    assert_eq!(office.finding("KX4471"), Finding::Unreadable);
}

#[test]
fn a_key_stays_text_in_a_url_and_a_slow_answer_delays_no_other() {
    let (listener, (paths, seen)) = (TcpListener::bind("127.0.0.1:0").unwrap(), mpsc::channel());
    let settings = format!(
        "[records.plate]\nurl = \"http://{}/p/{{key}}\"\n{ALERT}",
        listener.local_addr().unwrap()
    );
    std::thread::spawn(move || {
        let mut unanswered = Vec::new();
        for mut stream in listener.incoming().map(Result::unwrap) {
            let lines = BufReader::new(&stream).lines().map(Result::unwrap);
            let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
            let path = head[0].split(' ').nth(1).unwrap().to_owned();
            paths.send(path.clone()).ok();
            let (status, body) = match &*path {
                "/p/SLOW" => {
                    unanswered.push(stream);
                    continue;
                }
                "/p/JSON" => {
                    (200, r#"{"car":{"status":["expired","stolen"],"year":2019},"error":null}"#)
                }
                "/p/TEXT" => (200, "Status: Valid\r\n"),
                "/p/PAGE" => (200, "<html>Sign in</html>"),
                "/p/OOPS" => (200, r#"{"error":{"message":"no database"}}"#),
                "/p/SORRY" => (200, "Error: no database"),
                "/p/DOWN" => (500, ""),
                "/p/AWAY" => (302, ""),
                _ => (404, ""),
            };
            write!(
                stream,
                "HTTP/1.1 {status} X\r\nLocation: /none\r\nContent-Length: {}\r\n\r\n{body}",
                body.len()
            )
            .unwrap();
        }
    });
    let mut office = Office::new(&settings, |_| {});
    assert_eq!(office.finding("../A?B=C#D%"), Finding::NoRecord);
    assert_eq!(seen.try_iter().collect::<Vec<_>>(), ["/p/..%2FA%3FB%3DC%23D%25"]);
    assert_eq!((office.finding(".."), seen.try_iter().count()), (Finding::NoRecord, 0));
    let slow = office.ask("plate", "SLOW");
    assert_eq!(["JSON", "te-xt"].map(|key| office.finding(key)), [Finding::Hit, Finding::Found]);
    assert!(!office.answers.contains_key(&slow));
    assert_eq!(
        ["PAGE", "OOPS", "SORRY", "AWAY", "DOWN"].map(|key| office.finding(key)),
        [Finding::Unreadable; 5]
    );
    office.alarmed("it answers 500");
}

#[test]
fn settings_for_records_are_checked_and_saved_with_their_comments() {
    for (source, cause) in [
        ("", "give one of"),
        ("sqlite = \"r.db\"", "go together"),
        ("url = \"https://{key}.example/\"", "is not like"),
        ("url = \"https://records.example/\"", "is not like"),
        ("url = \"https://me:secret@records.example/{key}\"", "url_file"),
    ] {
        let error = parse(&format!("[records.plate]\n{source}")).unwrap_err();
        assert!(error.contains(cause) && !error.contains("secret"), "{error}");
    }
    let text = format!(
        "[records.plate]\nfile = \"a.csv\" # nightly\n{ALERT}\n[records.boat]\nfile = \"b.csv\"\n"
    );
    let (old, mut new) = (parse(&text).unwrap(), parse(&text).unwrap());
    let boat = new.records.remove("boat").unwrap();
    new.records.insert(
        "gun".into(),
        crate::settings::RecordSource { alert: old.records["plate"].alert.clone(), ..boat },
    );
    new.records.get_mut("plate").unwrap().alert.insert("Flag".into(), vec!["Y".into()]);
    for (text, old) in [(&*text, &old), (crate::settings::TEMPLATE, &Settings::default())] {
        let saved = crate::settings::rewrite(text, old, &new).unwrap();
        assert_eq!(
            (parse(&saved).unwrap(), saved.contains("# nightly")),
            (new.clone(), text.contains("# nightly"))
        );
        assert_eq!(crate::settings::Patch::between(old, &new).apply(old).unwrap(), new);
    }
}
