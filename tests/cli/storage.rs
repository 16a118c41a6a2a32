//! A station's files in other hands: checked, archived, backed up and made smaller.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rusqlite::Connection;

use crate::released::{first_release, with_free_ports};
use crate::support::{Running, Site, until};

const JOURNAL: &str = "station.journal.sqlite";
const DEAF: &str = r#""event":"alarm","about":"radio""#;

fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| (path.clone(), std::fs::read(path).unwrap_or_default())).collect()
}

fn run(site: &Site) -> Running {
    Running::start(&mut site.command("run --config station.toml"))
}

/// Its last row, an alarm, is only in the side file.
fn killed_station() -> Site {
    let site = first_release();
    with_free_ports(&site);
    run(&site).event(DEAF);
    std::fs::remove_file(site.path(&format!("{JOURNAL}-shm"))).unwrap();
    site
}

#[test]
fn check_creates_and_changes_nothing() {
    let (fresh, released) = (Site::new(), first_release());
    fresh.write("station.toml", "[storage]\nfolder = \"a/b\"\n[gateway]\nreflector = false");
    with_free_ports(&released);
    for site in [fresh, released, killed_station()] {
        let before = contents(site.0.path());
        let output = site.command("check --config station.toml --seconds 1").output().unwrap();
        assert!(String::from_utf8_lossy(&output.stdout).contains("ok    Storage"), "{output:?}");
        assert!(before == contents(site.0.path()), "{:?}", contents(site.0.path()).keys());
    }
}

#[cfg(unix)]
mod unprivileged {
    use std::fs::Permissions;
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    use std::os::unix::process::CommandExt;

    use super::*;
    use crate::support::PROGRAM;

    /// All that it prints, as an account that permissions apply to.
    fn printed(site: &Site, arguments: &str) -> String {
        let elsewhere = Site::new();
        set_mode(elsewhere.0.path(), 0o755);
        let mut command = site.command(arguments);
        if site.0.path().metadata().unwrap().uid() == 0 {
            // Through a shell, so that the copy is never open in this process while another test forks.
            assert!(elsewhere.tool("cp", "").args([PROGRAM, "."]).status().unwrap().success());
            command = site.tool(elsewhere.path("p25base").to_str().unwrap(), arguments);
            command.uid(65_534).gid(65_534);
        }
        let output = command.output().unwrap();
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
    }

    fn set_mode(path: &Path, mode: u32) {
        std::fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
    }

    #[test]
    fn a_read_only_archive_opens_with_even_its_last_rows() {
        for (site, text) in [(first_release(), "emergency alarm"), (killed_station(), "raised")] {
            contents(site.0.path()).keys().for_each(|path| set_mode(path, 0o444));
            set_mode(site.0.path(), 0o555);
            let rows = printed(&site, "journal --config station.toml");
            assert!(rows.contains(text) && rows.contains("on scene"), "{rows}");
            assert!(
                printed(&site, "check --config station.toml --seconds 1").contains("FAIL  Storage")
            );
            set_mode(site.0.path(), 0o755);
        }
    }

    #[test]
    fn a_journal_that_is_forbidden_is_not_called_missing() {
        let site = first_release();
        std::fs::create_dir(site.path("shut")).unwrap();
        [(".", 0o755), (JOURNAL, 0), ("shut", 0)]
            .iter()
            .for_each(|&(name, mode)| set_mode(&site.path(name), mode));
        for arguments in ["--config station.toml", "--file shut/journal", "--config shut/x.toml"] {
            let error = printed(&site, &format!("journal {arguments}"));
            assert!(error.contains("Permission denied"), "{error}");
        }
        set_mode(&site.path("shut"), 0o755);
        assert!(site.error("journal --file none").contains("no journal here"));
    }
}

#[test]
fn a_backup_of_a_running_station_is_a_whole_station() {
    let site = first_release();
    with_free_ports(&site);
    site.run("token add desk --role VIEWER --config station.toml");
    let station = run(&site);
    // The last row that a station without audio writes.
    station.event("Busy: no audio");
    assert_eq!(
        site.run("backup copy/today --config station.toml").lines().count(),
        contents(&site.path("copy/today")).len()
    );
    for command in ["journal --json", "clients --json", "token list"] {
        let [own, copy] = [".", "copy/today"]
            .map(|folder| site.run(&format!("{command} --config {folder}/station.toml")));
        assert!(own == copy && !own.is_empty(), "{own}{copy}");
    }
    assert!(site.run(&format!("journal --file copy/today/{JOURNAL}")).contains("raised"));
    for folder in ["copy/today", "."] {
        assert!(
            site.error(&format!("backup {folder} --config station.toml")).contains("there already")
        );
    }
    let archive = first_release();
    let before = contents(archive.0.path());
    assert!(
        archive.run(&format!("journal --file {JOURNAL}")).contains("on scene")
            && before == contents(archive.0.path())
    );
    assert!(site.error("backup nothing").contains("nothing is stored"));
}

#[test]
fn a_certificate_of_ones_own_is_checked_served_and_backed_up_under_its_name() {
    let site = Site::new();
    let listen = crate::ports::free_address();
    let api =
        format!("listen = \"{listen}\"\ntls = true\ncertificate = \"my.pem\"\nkey = \"my.key\"");
    site.write(
        "station.toml",
        format!("[gateway]\nreflector = false\n[api]\nenabled = true\n{api}"),
    );
    assert!(site.error("check --config station.toml --seconds 1").contains("my.pem"));
    let made = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    site.write("my.pem", made.cert.pem());
    site.write("my.key", made.signing_key.serialize_pem());
    site.write("token", site.run("token add desk --role viewer --config station.toml"));
    site.run("backup copy --config station.toml");
    let station = Running::start(&mut site.command("run --config copy/station.toml"));
    station.event("Asks to register");
    let pin = site.run("token fingerprint --config station.toml");
    site.run(&format!("status --connect https://{listen} --token-file token --fingerprint {pin}"));
}

#[test]
fn a_lower_limit_gives_the_disk_back_from_a_journal_of_any_age() {
    for is_released in [true, false] {
        let site = first_release();
        with_free_ports(&site);
        if !is_released {
            std::fs::remove_file(site.path(JOURNAL)).unwrap();
            run(&site).event(DEAF);
        }
        let fill = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 12000) \
            INSERT INTO entries (time_ms, kind, direction, what, result, text, size, data) \
            SELECT 1797638500000 + i, 'packet', '', '', '', 'Row ' || i, 0, randomblob(900) FROM n";
        Connection::open(site.path(JOURNAL)).unwrap().execute_batch(fill).unwrap();
        let size = || site.path(JOURNAL).metadata().unwrap().len();
        assert!(size() > 11 << 20);
        let settings = std::fs::read_to_string(site.path("station.toml")).unwrap();
        site.write("station.toml", settings + "journal_limit_mb = 2\n");
        let _station = run(&site);
        until("a smaller file", || size() <= 2 << 20);
        let rows = site.run("journal --config station.toml");
        assert!(rows.contains("Row 12000") && rows.contains("Row 11000"));
        assert_eq!(rows.contains("unacknowledged"), is_released);
    }
}

#[cfg(unix)]
#[test]
fn a_clean_stop_logs_no_error_whenever_it_comes() {
    use std::io::{BufRead, BufReader, Read};

    let site = first_release();
    with_free_ports(&site);
    for wait_ms in [0, 1, 3, 10, 30, 100, 200, 400] {
        let mut command = site.command("run --config station.toml");
        let mut station =
            crate::support::Background::start(command.stderr(std::process::Stdio::piped()));
        let (mut output, mut log) =
            (BufReader::new(station.0.stderr.take().unwrap()), String::new());
        output.read_line(&mut log).unwrap();
        std::thread::sleep(std::time::Duration::from_millis(wait_ms));
        station.signal("TERM");
        output.read_to_string(&mut log).unwrap();
        // On a slow machine it may have had time to notice that it is given no audio, and that the
        // journal has an emergency which nobody has taken.
        let is_due = |line: &str| line.contains("audio") || line.contains("Nobody has taken");
        let errors = log.lines().filter(|line| line.contains("ERROR") && !is_due(line));
        assert!(station.0.wait().unwrap().success() && errors.count() == 0, "{log}");
    }
}
