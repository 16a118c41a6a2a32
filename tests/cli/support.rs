use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use serde_json::Value;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_p25base");
/// Only there so that a failing test ends.
pub const PATIENCE: Duration = Duration::from_secs(90);

/// Written directly, because the test harness hides `eprintln!` from passing tests.
pub fn skip(reason: &str) {
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    writeln!(std::io::stderr(), "SKIPPED {test}: {reason}").ok();
}

pub fn corpus(name: &str) -> Option<String> {
    let folder =
        std::env::var("P25BASE_CORPUS").inspect_err(|_| skip("P25BASE_CORPUS is not set")).ok()?;
    Some(std::path::absolute(Path::new(&folder).join(name)).unwrap().display().to_string())
}

/// False, after saying so, if a program that the test needs is not installed.
pub fn have(programs: &[&str]) -> bool {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let missing = programs
        .iter()
        .find(|program| !std::env::split_paths(&path).any(|folder| folder.join(program).exists()));
    missing.inspect(|program| skip(&format!("{program} is not installed"))).is_none()
}

/// Tests that run in real time take turns, so that they do not starve each other of the processor.
pub fn real_time() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
}

pub fn free_port() -> u16 {
    crate::ports::free_address().port()
}

pub fn until(what: &str, mut done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !done() {
        assert!(start.elapsed() < PATIENCE, "never saw {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

pub fn succeed(command: &mut Command) -> String {
    let Output { status, stdout, stderr } = command.output().unwrap();
    let (stdout, stderr) = (String::from_utf8_lossy(&stdout), String::from_utf8_lossy(&stderr));
    assert!(status.success(), "{command:?}: {stdout}{stderr}");
    stdout.into_owned()
}

/// A folder to work in, which is also the home folder.
pub struct Site(pub tempfile::TempDir);

impl Site {
    pub fn new() -> Site {
        Site(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// `arguments` are split at spaces.
    pub fn tool(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        for variable in ["HOME", "XDG_CONFIG_HOME", "XDG_RUNTIME_DIR"] {
            command.env(variable, self.0.path());
        }
        command
    }

    pub fn command(&self, arguments: &str) -> Command {
        self.tool(PROGRAM, arguments)
    }

    pub fn run(&self, arguments: &str) -> String {
        succeed(&mut self.command(arguments))
    }

    pub fn json(&self, arguments: &str) -> Vec<Value> {
        self.run(&format!("{arguments} --json"))
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    pub fn error(&self, arguments: &str) -> String {
        let output = self.command(arguments).output().unwrap();
        assert!(matches!(output.status.code(), Some(1 | 2)), "{arguments}: {output:?}");
        String::from_utf8(output.stderr).unwrap()
    }

    pub fn samples(&self, name: &str) -> Vec<i16> {
        hound::WavReader::open(self.path(name)).unwrap().samples().map(Result::unwrap).collect()
    }

    pub fn write_wav(&self, name: &str, samples: &[i16]) {
        let spec = hound::WavSpec {
            channels: 1,
            sample_rate: 48_000,
            bits_per_sample: 16,
            sample_format: hound::SampleFormat::Int,
        };
        let mut writer = hound::WavWriter::create(self.path(name), spec).unwrap();
        samples.iter().for_each(|&sample| writer.write_sample(sample).unwrap());
    }

    /// The samples of one transmission.
    pub fn encode(&self, arguments: &str) -> Vec<i16> {
        self.run(&format!("encode {arguments} -o encoded.wav"));
        self.samples("encoded.wav")
    }
}

/// A process that is killed when the test ends.
pub struct Background(pub Child);

impl Background {
    pub fn start(command: &mut Command) -> Background {
        Background(command.stdin(Stdio::null()).spawn().unwrap())
    }

    pub fn signal(&self, name: &str) {
        succeed(Command::new("kill").args(["-s", name, &self.0.id().to_string()]));
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

/// `p25base run --json`.
pub struct Running {
    pub process: Background,
    events: Receiver<Value>,
}

impl Running {
    pub fn start(command: &mut Command) -> Running {
        let mut process =
            Background::start(command.arg("--json").stdout(Stdio::piped()).stderr(Stdio::piped()));
        // It is shown if the test fails.
        let log = BufReader::new(process.0.stderr.take().unwrap()).lines();
        std::thread::spawn(move || log.map_while(Result::ok).for_each(|line| eprintln!("{line}")));
        let (lines, (sender, events)) =
            (BufReader::new(process.0.stdout.take().unwrap()).lines(), channel());
        std::thread::spawn(move || {
            lines
                .map_while(Result::ok)
                .try_for_each(|line| sender.send(serde_json::from_str(&line).unwrap()))
        });
        Running { process, events }
    }

    /// The next event that has `text` in it, within `limit`.
    pub fn event_within(&self, text: &str, limit: Duration) -> Option<Value> {
        let start = Instant::now();
        let next = || self.events.recv_timeout(limit.checked_sub(start.elapsed())?).ok();
        std::iter::from_fn(next)
            .inspect(|event| println!("{event}"))
            .find(|event| event.to_string().contains(text))
    }

    pub fn event(&self, text: &str) -> Value {
        self.event_within(text, PATIENCE).unwrap_or_else(|| panic!("never saw {text}"))
    }
}
