//! Nothing that is open is forgotten: in a busy day, a crash, an upgrade, a move or a full disk.

use std::collections::BTreeMap;
use std::time::Duration;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use crate::air::{Air, Signal};
use crate::released::{releases, site_of, with_free_ports};
use crate::service::{Service, bearer, next, request};
use crate::support::{Background, PATIENCE, until};

const ALWAYS: &str = "[services]\nacknowledge_alarms = \"always\"\n";

fn send(service: &Service, key: &str, to: u32) -> Value {
    let text = json!({ "to": to, "text": key });
    service.call("POST /v1/messages", &format!("Idempotency-Key: {key}\r\n"), &text).1
}

/// Leaves one of each kind open, for radios from `first` up. Returns the held text's id.
fn open_one_of_each(service: &Service, air: &Air, first: u32) -> Value {
    air.await_station();
    air.send_position(first, "");
    for (radio, signal) in [
        (first, Signal::ShortMessage(7)),
        (first, Signal::Status(3)),
        (first, Signal::Alarm),
        (first + 1, Signal::Alarm),
    ] {
        air.send(radio, signal);
        assert!(air.answered(&[(radio, signal)], PATIENCE)[0], "{signal:?}");
    }
    assert_eq!(service.post(&format!("emergencies/{}/acknowledge", first + 1), json!({})).0, 200);
    send(service, &format!("held-{first}"), first + 2)["id"].clone()
}

fn assert_open(service: &Service, first: u32, held: &Value) {
    let radio = service.radio(first);
    let state = json!([
        radio["emergency"],
        radio["unread"],
        radio["status"],
        service.radio(first + 1)["emergency"]
    ]);
    assert_eq!(state, json!(["unacknowledged", 1, 3, "acknowledged"]));
    assert_eq!(service.get(&format!("messages/{held}"))["settled"], false);
    assert_eq!(send(service, &format!("held-{first}"), first + 2)["id"], *held);
}

#[test]
fn a_busy_day_pushes_nothing_out() {
    let (service, air) = Service::on_air(ALWAYS);
    let running = service.start();
    let held = open_one_of_each(&service, &air, 10);
    let long = json!({ "to": 10, "text": "x".repeat(3000) });
    let over = || service.call("POST /v1/messages", "Idempotency-Key: over\r\n", &long).1;
    let first = over();
    assert_eq!(first["settled"], true);
    let mut events = service.events("");
    for number in 0..2100 {
        air.send_position(99, "");
        air.send(100 + number % 700, Signal::ShortMessage(number as u16));
        next(&mut events, "text");
    }
    drop(running);
    let _running = service.start();
    assert_open(&service, 10, &held);
    assert_eq!(service.radio(10)["position"]["latitude"], 43.125);
    assert_eq!(service.get("status")["unread"], 2101);
    assert_eq!(over()["id"], first["id"]);
}

#[test]
fn a_position_has_the_time_of_its_fix() {
    let (service, air) = Service::on_air("");
    let running = service.start();
    air.await_station();
    let then = jiff::Timestamp::now() - Duration::from_secs(100);
    air.send_position(5, &then.strftime("%H%M%S").to_string());
    assert_eq!(
        running.event(r#""event":"position""#)["fix_time"],
        then.strftime("%FT%TZ").to_string()
    );
}

/// What the station has answered, on the air or over the API.
#[derive(Debug, Default)]
struct Answered {
    /// By radio: 1 for its alarm, 2 for the acknowledgement, and 3 for the clearing.
    emergencies: BTreeMap<u32, usize>,
    texts_in: Vec<u32>,
    texts_out: Vec<(String, Value)>,
}

/// Until the station stops answering.
fn work(
    service: &Service,
    air: &Air,
    radios: &mut impl Iterator<Item = u32>,
    answered: &mut Answered,
) -> Option<()> {
    let post = |path: &str, headers: &str, body: Value| -> Option<Value> {
        let headers = bearer(&service.token) + headers;
        let (status, answer) =
            request(service.port, &format!("POST /v1/{path}"), &headers, &body.to_string()).ok()?;
        serde_json::from_reader(answer).ok().filter(|_| status == 200)
    };
    let signal = |radio: u32, signal: Signal| {
        air.send(radio, signal);
        air.answered(&[(radio, signal)], Duration::from_millis(700))[0].then_some(())
    };
    for radio in radios {
        signal(radio, Signal::Alarm)?;
        answered.emergencies.insert(radio, 1);
        for (step, path) in [(2, "acknowledge"), (3, "clear")].into_iter().take(radio as usize % 3)
        {
            post(&format!("emergencies/{radio}/{path}"), "", json!({}))?;
            answered.emergencies.insert(radio, step);
        }
        for key in (0..3).map(|number| format!("{radio}-{number}")) {
            let text = post(
                "messages",
                &format!("Idempotency-Key: {key}\r\n"),
                json!({ "to": radio + 5000, "text": key }),
            )?;
            answered.texts_out.push((key, text["id"].clone()));
        }
        signal(radio, Signal::ShortMessage(1))?;
        answered.texts_in.push(radio);
    }
    None
}

fn kill_at_random(seed: u64, kills: usize) {
    let (service, air) = Service::on_air(ALWAYS);
    let (mut random, mut radios, mut answered) =
        (Xoshiro256PlusPlus::seed_from_u64(seed), 1.., Answered::default());
    for _ in 0..kills {
        let running = service.start();
        air.await_station();
        let life = Duration::from_micros(random.random_range(0..900_000));
        std::thread::scope(|scope| {
            scope.spawn(|| work(&service, &air, &mut radios, &mut answered));
            std::thread::sleep(life);
            drop(running);
        });
    }
    let _running = service.start();
    println!(
        "{} emergencies, {} texts in, {} out",
        answered.emergencies.len(),
        answered.texts_in.len(),
        answered.texts_out.len()
    );
    assert!(!answered.texts_in.is_empty());
    for (&radio, &step) in &answered.emergencies {
        let steps = [json!("unacknowledged"), json!("acknowledged"), Value::Null];
        let found =
            1 + steps.iter().position(|word| service.radio(radio)["emergency"] == *word).unwrap();
        // The next step may have been done, and its answer lost.
        assert!(
            (step..=(step + 1).min(1 + radio as usize % 3)).contains(&found),
            "radio {radio}: {found}, not {step}"
        );
    }
    answered
        .texts_in
        .iter()
        .for_each(|&radio| assert_eq!(service.radio(radio)["unread"], 1, "radio {radio}"));
    let rows = service.site.json("journal --kind message");
    for (key, id) in &answered.texts_out {
        let text = service.get(&format!("messages/{id}"));
        assert_eq!(json!([text["text"], text["settled"]]), json!([key, false]));
        until("its turn", || send(&service, key, text["to"].as_u64().unwrap() as u32)["id"] == *id);
        assert_eq!(rows.iter().filter(|row| row["text"] == **key).count(), 1);
    }
}

#[test]
fn killed_at_random_it_keeps_all_that_it_has_answered() {
    kill_at_random(1, 15);
}

#[test]
#[ignore = "takes some minutes"]
fn so_it_does_over_three_hundred_kills() {
    (2..22).for_each(|seed| kill_at_random(seed, 15));
}

#[test]
fn what_each_release_left_open_is_open_still() {
    for release in releases() {
        let site = site_of(&release);
        with_free_ports(&site);
        let service = Service::adopt(site, "station.toml");
        // The first start is the upgrade.
        for _ in 0..2 {
            let _running = service.start_as(&mut service.site.command("run --config station.toml"));
            assert_eq!(service.get("emergencies").as_array().unwrap().len(), 1);
            assert_eq!(service.radio(1013)["emergency"], "unacknowledged");
            let radios = service.get("radios");
            let placed = radios
                .as_array()
                .unwrap()
                .iter()
                .filter(|radio| radio["position"]["latitude"].is_number());
            assert_eq!(placed.count(), 1, "{radios}");
        }
    }
}

#[test]
fn the_folder_changes_only_with_its_files() {
    let (service, air) = Service::on_air(ALWAYS);
    let running = service.start();
    let held = open_one_of_each(&service, &air, 10);
    let (status, answer) =
        service.call("PATCH /v1/settings", "", &json!({ "storage": { "folder": "new" } }));
    assert!(status == 400 && answer.to_string().contains("storage.folder"), "{answer}");
    drop(running);

    service.configure(&format!("{}{ALWAYS}[storage]\nfolder = \"new\"", air.settings()));
    let refusal = || {
        let mut refused =
            Background::start(service.site.command("run").stderr(std::process::Stdio::piped()));
        until("the refusal", || refused.0.try_wait().unwrap().is_some());
        std::io::read_to_string(refused.0.stderr.take().unwrap()).unwrap()
    };
    let (folder, journal) = (service.site.path("p25base"), "p25base.journal.sqlite");
    assert!(refusal().contains(journal));
    std::fs::create_dir_all(folder.join("new")).unwrap();
    std::fs::rename(folder.join(journal), folder.join("new").join(journal)).unwrap();
    assert!(refusal().contains("sqlite-wal"));
    for name in folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name()) {
        if ["journal", "clients"].iter().any(|part| name.to_str().unwrap().contains(part)) {
            std::fs::rename(folder.join(&name), folder.join("new").join(&name)).unwrap();
        }
    }
    let _running = service.start();
    assert_open(&service, 10, &held);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_hides_nothing_and_loses_nothing_across_restarts() {
    struct Mounted(std::process::Command);
    impl Drop for Mounted {
        fn drop(&mut self) {
            self.0.status().ok();
        }
    }

    let (service, air) = Service::on_air(&format!("{ALWAYS}[storage]\nfolder = \"../disk\""));
    let site = &service.site;
    std::fs::create_dir(site.path("disk")).unwrap();
    if !site
        .tool("mount", "-t tmpfs -o size=8m small disk")
        .status()
        .is_ok_and(|status| status.success())
    {
        return crate::support::skip("a small disk cannot be mounted");
    }
    let _mounted = Mounted(site.tool("umount", "--lazy disk"));
    let fill = || assert!(std::fs::write(site.path("disk/filler"), vec![1; 8 << 20]).is_err());
    let mut running = service.start();
    let before = open_one_of_each(&service, &air, 10);
    running.process.signal("TERM");
    running.process.0.wait().unwrap();
    fill();

    let running = service.start();
    assert_open(&service, 10, &before);
    let during = open_one_of_each(&service, &air, 20);
    assert!(service.alarm("journal").unwrap().contains("is full"));
    assert_eq!(site.json("journal --kind emergency").len(), 2);
    drop(running);
    for is_full in [true, false] {
        let running = service.start();
        assert_open(&service, 10, &before);
        assert_open(&service, 20, &during);
        if is_full {
            std::fs::remove_file(site.path("disk/filler")).unwrap();
            until("the journal", || service.alarm("journal").is_none());
        }
        drop(running);
    }
    assert_eq!(site.json("journal --kind emergency").len(), 4);
}
