//! Speed and memory of the built program: `cargo bench`. It needs GNU time, and for the corpus rows
//! `P25BASE_CORPUS`. `P25BASE` may give the full path of another build to measure.

use std::error::Error;
use std::io::{BufRead, BufReader, Write};
use std::net::UdpSocket;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

type Outcome<T> = Result<T, Box<dyn Error>>;

fn program() -> String {
    std::env::var("P25BASE").unwrap_or(env!("CARGO_BIN_EXE_p25base").to_owned())
}

fn main() -> Outcome<()> {
    let corpus = std::env::var_os("P25BASE_CORPUS").map(std::path::absolute).transpose()?;
    let folder = tempfile::tempdir()?;
    std::env::set_current_dir(&folder)?;
    let names = [
        "clean.wav",
        "sound-card.wav",
        "weak-confirmed.wav",
        "weak-unconfirmed.wav",
        "fading.wav",
        "field/transformer.wav",
        "field/de-emphasised.wav",
        "field/speaker.wav",
        "field/hills.wav",
    ];
    for path in
        corpus.iter().flat_map(|corpus| names.map(|name| corpus.join(name))).chain([noise()?])
    {
        decode(&path)?;
    }
    for path in corpus
        .iter()
        .flat_map(|corpus| [corpus.join(names[0]), corpus.join(names[3]), corpus.join(names[4])])
    {
        latency(&path)?;
    }
    corpus.iter().try_for_each(|corpus| iq(&corpus.join(names[0])))?;
    idle(Path::new("noise.wav"))?;
    records()?;
    journal()
}

/// The median time of five runs, from start to exit, and the peak memory in megabytes.
fn run(arguments: &[&str]) -> Outcome<(Duration, f64)> {
    let mut times = Vec::new();
    for _ in 0..5 {
        let start = Instant::now();
        let output = Command::new(program()).args(arguments).output()?;
        times.push(start.elapsed());
        if !output.status.success() {
            return Err(String::from_utf8_lossy(&output.stderr).into());
        }
    }
    times.sort();
    // A run of its own, so that the wrapper is not in the times.
    Command::new("time").args(["-f", "%M", "-o", "memory", &program()]).args(arguments).output()?;
    Ok((times[2], std::fs::read_to_string("memory")?.trim().parse::<f64>()? / 1000.0))
}

/// Ten minutes of what a discriminator gives with no carrier: the phase steps of narrow-band noise.
fn noise() -> Outcome<PathBuf> {
    let spec = hound::WavSpec {
        channels: 1,
        sample_rate: 48_000,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    let (mut writer, mut rng) =
        (hound::WavWriter::create("noise.wav", spec)?, Xoshiro256PlusPlus::seed_from_u64(1));
    let mut stages = [num_complex::Complex32::ONE; 3];
    for _ in 0..600 * 48_000 {
        let (before, white) = (
            stages[2],
            num_complex::Complex32::new(rng.random_range(-1.0..1.0), rng.random_range(-1.0..1.0)),
        );
        let now = stages.iter_mut().fold(white, |input, stage| {
            *stage += 0.5 * (input - *stage);
            *stage
        });
        writer.write_sample(((now * before.conj()).arg() * 10_000.0) as i16)?;
    }
    writer.finalize()?;
    Ok("noise.wav".into())
}

fn name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

fn decode(path: &Path) -> Outcome<()> {
    let seconds = f64::from(hound::WavReader::open(path)?.duration()) / 48_000.0;
    let (time, megabytes) = run(&["decode", "--json", &path.to_string_lossy()])?;
    println!(
        "decode {:22} {:5.0} times real time, {megabytes:.0} MB",
        name(path),
        seconds / time.as_secs_f64()
    );
    Ok(())
}

/// Ten seconds of a recording, as an RTL-SDR would give it at its fastest, 300 kHz from the centre.
fn iq(path: &Path) -> Outcome<()> {
    const RATE: f64 = 2.4e6;
    let (mut phase, mut octets) = (0.0_f64, Vec::new());
    for sample in hound::WavReader::open(path)?.samples::<i16>().take(480_000) {
        let turn = std::f64::consts::TAU * (300e3 + 12e3 * f64::from(sample?) / 32_768.0) / RATE;
        for _ in 0..RATE as usize / 48_000 {
            phase += turn;
            octets.extend([phase.cos(), phase.sin()].map(|part| (128.0 + 100.0 * part) as u8));
        }
    }
    std::fs::write("fast.cu8", &octets)?;
    let (time, megabytes) = run(&["decode", "--json", "--rate", "2400000", "fast.cu8"])?;
    let speed = octets.len() as f64 / 2.0 / RATE / time.as_secs_f64();
    println!("decode {:22} {speed:5.0} times real time, {megabytes:.0} MB", "2.4 MHz I/Q");
    Ok(())
}

/// Plays a recording into `decode -` in real time, and times each packet's line from its last symbol.
fn latency(path: &Path) -> Outcome<()> {
    let audio = std::fs::read(path)?.split_off(44);
    let mut child = Command::new(program())
        .args(["decode", "-", "--json"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()?;
    let (mut input, output) = child.stdin.take().zip(child.stdout.take()).ok_or("no pipes")?;
    let start = Instant::now();
    std::thread::spawn(move || {
        audio.chunks(96).zip(1..10_000).try_for_each(|(millisecond, count)| {
            std::thread::sleep(
                (start + Duration::from_millis(count)).saturating_duration_since(Instant::now()),
            );
            input.write_all(millisecond)
        })
    });
    let mut delays = Vec::new();
    for line in BufReader::new(output).lines() {
        let (unit, arrived): (serde_json::Value, f64) =
            (serde_json::from_str(&line?)?, start.elapsed().as_secs_f64());
        let (Some(began), Some(data)) = (unit["time"].as_f64(), unit["data"].as_str()) else {
            continue;
        };
        let blocks =
            (data.len() / 2 + 4).div_ceil(if unit["format"] == "confirmed" { 16 } else { 12 });
        let symbols = (56 + 98 * (1 + blocks) - 1) * 36 / 35 + 1;
        delays.push(1000.0 * (arrived - began - symbols as f64 / 4800.0));
    }
    child.wait()?;
    delays.sort_by(f64::total_cmp);
    println!(
        "live   {:22} {:5.1} ms median, {:.1} ms longest",
        name(path),
        delays[delays.len() / 2],
        delays[delays.len() - 1]
    );
    Ok(())
}

/// A station that could transmit, given half a minute of noise over UDP in real time. Linux only.
fn idle(noise: &Path) -> Outcome<()> {
    let peer = UdpSocket::bind("127.0.0.1:0")?;
    let listen = UdpSocket::bind("127.0.0.1:0")?.local_addr()?;
    let audio = format!("udp_listen = \"{listen}\"\nudp_send = \"{}\"", peer.local_addr()?);
    let rest = "[ptt]\nmethod = \"audio-only\"\n[gateway]\nreflector_listen = \"127.0.0.1:0\"";
    std::fs::write("idle.toml", format!("[radio]\nsource = \"udp\"\n[audio]\n{audio}\n{rest}"))?;
    let noise = std::fs::read(noise)?.split_off(44);
    let mut child = Command::new(program())
        .args(["run", "--config", "idle.toml"])
        .stderr(Stdio::null())
        .spawn()?;
    let (process, start) = (format!("/proc/{}", child.id()), Instant::now());
    let play = |seconds: std::ops::Range<u32>| -> Outcome<Duration> {
        for count in 100 * seconds.start..100 * seconds.end {
            let due = start + Duration::from_millis(10) * count;
            std::thread::sleep(due.saturating_duration_since(Instant::now()));
            peer.send_to(&noise[960 * count as usize..][..960], listen)?;
        }
        let mut used = Duration::ZERO;
        for thread in std::fs::read_dir(format!("{process}/task"))? {
            let figures = std::fs::read_to_string(thread?.path().join("schedstat"))?;
            used += Duration::from_nanos(figures.split(' ').next().unwrap_or_default().parse()?);
        }
        Ok(used)
    };
    let (before, after, status) =
        (play(0..5), play(5..35), std::fs::read_to_string(format!("{process}/status")));
    child.kill()?;
    child.wait()?;
    let (percent, status) = ((after? - before?).as_secs_f64() / 0.3, status?);
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap_or_default();
    println!("idle   {:22} {percent:5.2}% of a core, {}", "station", peak.trim());
    Ok(())
}

/// A million plates, in short rows and in long ones.
fn records() -> Outcome<()> {
    std::fs::write("records.toml", "[records.plate]\nfile = \"plates.csv\"")?;
    for rest in
        ["Valid", "Valid,2019,blue,pickup,\"12 Mill Road, Durham\",2027-03-31,1FTEW1E50KFA00000"]
    {
        let headings =
            if rest.len() > 5 { "Status,Year,Colour,Body,Address,Expires,VIN" } else { "Status" };
        let plate = |row: u32| format!("{:07X}", row.wrapping_mul(0x9E37_79B9) & 0xFFF_FFFF);
        let rows: String = (0..1_000_000).map(|row| format!("{},{rest}\n", plate(row))).collect();
        std::fs::write("plates.csv", format!("Plate,{headings}\n{rows}"))?;
        let keys: Vec<String> = (0..1000).map(|row| plate(row * 1100)).collect();
        let mut arguments = vec!["records", "--config", "records.toml", "--json", "plate"];
        arguments.extend(keys.iter().map(String::as_str));
        let (time, megabytes) = run(&arguments)?;
        let output = Command::new(program()).args(&arguments).output()?.stdout;
        let answers =
            serde_json::Deserializer::from_slice(&output).into_iter::<serde_json::Value>();
        let longest = answers.filter_map(|one| one.ok()?["answer_ms"].as_f64()).fold(0.0, f64::max);
        let size = rows.len() as f64 / 1e6;
        println!(
            "records {size:3.0} MB file: {} ms to load, {longest} ms for the slowest answer, {megabytes:.0} MB",
            time.as_millis()
        );
    }
    Ok(())
}

fn journal() -> Outcome<()> {
    std::fs::write("site.toml", "[gateway]\nreflector = false\n[storage]\nretention_days = 36500")?;
    // By its first event, a station has made its journal.
    let mut station = Command::new(program())
        .args(["run", "--json", "--config", "site.toml"])
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()?;
    BufReader::new(station.stdout.as_mut().ok_or("no output")?).read_line(&mut String::new())?;
    station.kill().and_then(|()| station.wait())?;
    // A row every five seconds from the start of 2026, shared among 200 radios.
    rusqlite::Connection::open("site.simulated.sqlite")?.execute_batch(
        "DELETE FROM entries;
         WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1000000)
         INSERT INTO entries SELECT i, 1767225600000 + 5000 * i, iif(i % 10, 'packet', 'message'), 1000 + i % 199, 'in',
             'computer', 'received', 'Row number ' || i, 60, randomblob(60), iif(i % 10, NULL, i), NULL FROM n",
    )?;
    for search in [
        "--radio 1042",
        "--since 2026-01-20 --until 2026-01-21",
        "--radio 1042 --kind message --until 2026-02-01",
        "--text nowhere",
    ] {
        let arguments = format!("journal --config site.toml --json --limit 2000 {search}");
        println!(
            "journal {search:48} {:5} ms",
            run(&arguments.split(' ').collect::<Vec<_>>())?.0.as_millis()
        );
    }
    Ok(())
}
