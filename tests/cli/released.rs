//! What earlier releases stored still opens whole, and what they offered is still there.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::{Running, Site, free_port};

const OWN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released");

/// A folder for each release: those kept here, and any in `P25BASE_RELEASED`.
pub fn releases() -> Vec<PathBuf> {
    let roots = [Some(OWN.into()), std::env::var_os("P25BASE_RELEASED")];
    let entries = roots.into_iter().flatten().flat_map(|root| std::fs::read_dir(root).unwrap());
    let found: Vec<_> =
        entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_dir()).collect();
    assert!(!found.is_empty());
    found
}

pub fn site_of(release: &Path) -> Site {
    let site = Site::new();
    for file in release.read_dir().unwrap().map(Result::unwrap) {
        site.write(file.file_name().to_str().unwrap(), std::fs::read(file.path()).unwrap());
    }
    site
}

pub fn first_release() -> Site {
    site_of(&Path::new(OWN).join("e44b435"))
}

/// Its settings name the usual ports, which a test may not have.
pub fn with_free_ports(site: &Site) {
    let mut settings = std::fs::read_to_string(site.path("station.toml")).unwrap();
    for port in ["7355", "7356", "5456", "5457"] {
        settings = settings.replace(&format!(":{port}\""), &format!(":{}\"", free_port()));
    }
    site.write("station.toml", settings);
}

/// Every row that the release printed, with every field as it was.
fn assert_whole(site: &Site, command: &str) {
    let output = site
        .command(&format!("{command} --config station.toml --json"))
        .env("TZ", "UTC")
        .output()
        .unwrap();
    let rows = |text: &[u8]| -> Vec<Value> {
        serde_json::Deserializer::from_slice(text).into_iter().map(Result::unwrap).collect()
    };
    let (now, then) = (
        rows(&output.stdout),
        rows(&std::fs::read(site.path(&format!("{command}.jsonl"))).unwrap()),
    );
    assert!(!then.is_empty());
    for row in then {
        let is_it =
            |new: &Value| row.as_object().unwrap().iter().all(|(key, value)| new[key] == *value);
        assert!(now.iter().any(is_it), "{command} lacks {row}: {output:?}");
    }
}

#[test]
fn stored_files_open_whole_before_and_after_a_station_has_run_on_them() {
    for release in releases() {
        let site = site_of(&release);
        ["journal", "clients"].iter().for_each(|command| assert_whole(&site, command));
        with_free_ports(&site);
        let station = Running::start(&mut site.command("run --config station.toml"));
        // It is given no audio, and says so once all else is open.
        station.event(r#""event":"alarm","about":"radio""#);
        drop(station);
        ["journal", "clients"].iter().for_each(|command| assert_whole(&site, command));
    }
}

/// `COMMAND KIND FIELD`, for all that these runs print.
fn json_fields(site: &Site) -> BTreeSet<String> {
    site.write("signalling.flac", std::fs::read(Path::new(OWN).join("signalling.flac")).unwrap());
    site.run("encode --llid 54 --inbound --confirmed --text Hello -o text.wav");
    site.run("pattern v52 --seconds 2 -o pattern.wav");
    let runs = [
        ("decode signalling.flac", "unit"),
        ("decode text.wav", "unit"),
        ("replay text.wav", "event"),
        ("measure pattern.wav", ""),
        ("simulate --mobiles 1 --queries 1", ""),
    ];
    let mut fields = BTreeSet::new();
    for (arguments, tag) in runs {
        let command = arguments.split(' ').next().unwrap();
        for object in site.json(arguments) {
            let kind = object[tag].as_str().unwrap_or("-");
            fields.extend(
                object.as_object().unwrap().keys().map(|key| format!("{command} {kind} {key}")),
            );
        }
    }
    fields
}

#[test]
fn every_released_flag_setting_and_json_field_is_still_there() {
    let site = Site::new();
    // A test proves that these are the keys that the program reads.
    let settings: toml::Value = toml::from_str(&site.run("generate settings")).unwrap();
    let (fields, mut helps) = (json_fields(&site), BTreeMap::new());
    for release in releases() {
        let interface = std::fs::read_to_string(release.join("interface.txt")).unwrap();
        let mut is_there = |line: &str| match line.split_once(' ').unwrap() {
            ("json", field) => fields.contains(field),
            ("setting", key) => {
                key.split('.').try_fold(&settings, |table, part| table.get(part)).is_some()
            }
            (command, flag) => {
                let help = helps
                    .entry(command.to_owned())
                    .or_insert_with(|| site.run(&format!("{command} --help")));
                let options = help.lines().filter(|line| line.trim_start().starts_with('-'));
                options.flat_map(|line| line.split_whitespace().take(2)).any(|word| word == flag)
            }
        };
        let missing: Vec<&str> = interface.lines().filter(|line| !is_there(line)).collect();
        assert_eq!(missing, [""; 0]);
        assert!(
            !["json decode pdu colour", "setting radio.colour", "run --colour"]
                .into_iter()
                .any(is_there)
        );
    }
}
