//! A station that is run as a service, and a program that uses its API.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::Command;

use serde_json::{Value, json};

use crate::air::Air;
use crate::support::{PATIENCE, Running, Site, free_port, until};

pub const QUIET: &str =
    "[gateway]\nreflector = false\n[simulator]\ntalkers = false\ntraffic = false\nmobiles = 2\n";

pub struct Service {
    pub site: Site,
    pub port: u16,
    pub token: String,
}

impl Service {
    /// Writes `p25base/p25base.toml`, which is where the program looks by default.
    pub fn new(more: &str) -> Service {
        let port = free_port();
        let mut service = Service { site: Site::new(), port, token: String::new() };
        std::fs::create_dir(service.site.path("p25base")).unwrap();
        service.configure(more);
        service.token = service.add_token("test", "technician");
        service
    }

    /// Turns on the API of a station that is there already.
    pub fn adopt(site: Site, settings: &str) -> Service {
        let token = site
            .run(&format!("token add test --role viewer --config {settings}"))
            .trim_end()
            .to_owned();
        let service = Service { site, port: free_port(), token };
        let text = std::fs::read_to_string(service.site.path(settings)).unwrap();
        let mut table: toml::Table = toml::from_str(&text).unwrap();
        table.extend(toml::from_str::<toml::Table>(&service.api()).unwrap());
        service.site.write(settings, table.to_string());
        service
    }

    /// One whose radios are played by the test.
    pub fn on_air(more: &str) -> (Service, Air) {
        let air = Air::new();
        (Service::new(&(air.settings() + more)), air)
    }

    pub fn api(&self) -> String {
        format!("[api]\nenabled = true\nlisten = \"127.0.0.1:{}\"\n", self.port)
    }

    pub fn configure(&self, more: &str) {
        self.site.write("p25base/p25base.toml", self.api() + more);
    }

    pub fn add_token(&self, name: &str, role: &str) -> String {
        self.site.run(&format!("token add {name} --role {role}")).trim_end().to_owned()
    }

    pub fn start(&self) -> Running {
        self.start_as(&mut self.site.command("run"))
    }

    pub fn start_as(&self, command: &mut Command) -> Running {
        let running = Running::start(command);
        until("the API", || TcpStream::connect(("127.0.0.1", self.port)).is_ok());
        running
    }

    /// With one of Car 12's emergencies in its journal.
    pub fn start_in_an_emergency(&self) -> Running {
        drop(self.start());
        let journal =
            rusqlite::Connection::open(self.site.path("p25base/p25base.simulated.sqlite"));
        let rows = "INSERT INTO entries VALUES (NULL, unixepoch() * 1000, 'emergency', 1012, '', '', 'unacknowledged', '', 0, x'', 1, NULL);
            INSERT INTO emergencies VALUES (1, unixepoch() * 1000, 1012, NULL, 0)";
        journal.unwrap().execute_batch(rows).unwrap();
        let running = self.start();
        until("the emergency", || self.get("emergencies")[0]["llid"] == 1012);
        running
    }

    pub fn open(&self, route: &str, headers: &str, body: &str) -> (u16, BufReader<TcpStream>) {
        request(self.port, route, headers, body).unwrap()
    }

    pub fn call(&self, route: &str, headers: &str, body: &Value) -> (u16, Value) {
        let (status, answer) =
            self.open(route, &(bearer(&self.token) + headers), &body.to_string());
        (status, serde_json::from_reader(answer).unwrap())
    }

    pub fn get(&self, path: &str) -> Value {
        self.call(&format!("GET /v1/{path}"), "", &json!({})).1
    }

    pub fn post(&self, path: &str, body: Value) -> (u16, Value) {
        self.call(&format!("POST /v1/{path}"), "", &body)
    }

    pub fn radio(&self, llid: u32) -> Value {
        let radios = self.get("radios");
        radios
            .as_array()
            .unwrap()
            .iter()
            .find(|radio| radio["llid"] == llid)
            .cloned()
            .unwrap_or_default()
    }

    /// The text of the station's alarm about this.
    pub fn alarm(&self, about: &str) -> Option<String> {
        let status = self.get("status");
        let alarm =
            status["alarms"].as_array().unwrap().iter().find(|alarm| alarm["about"] == about);
        Some(alarm?["text"].as_str()?.to_owned())
    }

    pub fn events(&self, headers: &str) -> impl Iterator<Item = (String, Value)> + use<> {
        events_in(self.open("GET /v1/events", &(bearer(&self.token) + headers), "").1)
    }

    pub fn as_client(&self, mut command: Command) -> Command {
        let folder = std::path::Path::new(crate::support::PROGRAM).parent().unwrap();
        command.env("PATH", format!("{}:{}", folder.display(), std::env::var("PATH").unwrap()));
        command
            .env("P25BASE_TOKEN", &self.token)
            .env("P25BASE_URL", format!("http://127.0.0.1:{}", self.port));
        command.env("no_proxy", "*");
        command
    }

    pub fn await_fleet(&self) {
        until("the fleet", || {
            self.get("radios")
                .as_array()
                .unwrap()
                .iter()
                .filter(|radio| radio["last_heard"].is_string())
                .count()
                == 2
        });
    }
}

pub fn bearer(token: &str) -> String {
    format!("Authorization: Bearer {token}\r\n")
}

/// HTTP 1.0, so that an answer is not in chunks. `headers` each end with a line end.
pub fn request(
    port: u16,
    route: &str,
    headers: &str,
    body: &str,
) -> io::Result<(u16, BufReader<TcpStream>)> {
    let mut stream = TcpStream::connect(("127.0.0.1", port))?;
    stream.set_read_timeout(Some(PATIENCE))?;
    let request =
        format!("{route} HTTP/1.0\r\n{headers}Content-Length: {}\r\n\r\n{body}", body.len());
    // One that is too big is refused before it has all gone.
    stream.write_all(request.as_bytes()).ok();
    let mut answer = BufReader::new(stream);
    let lines = answer.by_ref().lines().map_while(Result::ok);
    let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
    let status = head.first().and_then(|line| line.get(9..12)?.parse().ok());
    Ok((status.ok_or(io::ErrorKind::UnexpectedEof)?, answer))
}

/// Each with its id.
pub fn events_in(stream: BufReader<TcpStream>) -> impl Iterator<Item = (String, Value)> + use<> {
    let (mut id, start) = (String::new(), std::time::Instant::now());
    stream.lines().map_while(Result::ok).filter_map(move |line| {
        assert!(start.elapsed() < PATIENCE);
        id = line.strip_prefix("id: ").unwrap_or(&id).to_owned();
        Some((id.clone(), serde_json::from_str(line.strip_prefix("data: ")?).unwrap()))
    })
}

/// The next event of this kind.
pub fn next(events: &mut impl Iterator<Item = (String, Value)>, kind: &str) -> Value {
    events.map(|(_, event)| event).find(|event| event["event"] == kind).unwrap()
}
