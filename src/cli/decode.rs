//! `p25base decode`: every data unit in a recording.

use std::collections::VecDeque;
use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::output::{self, rounded};
use crate::cai::assembly::{Assembly, Progress};
use crate::cai::cipher::Keys;
use crate::cai::frame::Unit;
use crate::cai::header::{Format, Verdict};
use crate::cai::packet::{Packet, Payload};
use crate::cai::voice::{Called, Voice};
use crate::cai::{Llid, Sap};
use crate::clock::Time;
use crate::device::files;
use crate::device::files::capture::Capture;
use crate::device::files::keyring_file::KeyringFile;
use crate::device::files::settings_file::SettingsFile;
use crate::engine::describe;
use crate::engine::ports::Fault;
use crate::link::encryption::KeyTrouble;
use crate::link::sniffer::Sniffer;
use crate::link::{Ends, Incoming, Reception, Refusal, wrapping};
use crate::modem::equaliser::Equalised;
use crate::modem::iq::Width;
use crate::modem::receiver::Heard;
use crate::settings::Settings;

/// Senders whose selective retries are being followed.
const MAX_ASSEMBLIES: usize = 64;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: super::recording::Args,
    /// Save the IP datagrams for Wireshark
    #[arg(long, value_name = "OUT.pcapng")]
    pcap: Option<PathBuf>,
    /// Print one JSON object a line
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args, file: &SettingsFile) -> Result<(), Fault> {
    let keys =
        if file.is_named() { KeyringFile::beside(file).keyring()?.keys } else { Keys::new() };
    let mut recording = args.input.open(Width::Decoding)?;
    let bar = output::recording_progress(&recording);
    let (mut receiver, mut levels, mut retries) =
        (Equalised::default(), Levels::default(), Retries::default());
    let capture = args
        .pcap
        .as_deref()
        .map(|path| files::distinct(&args.input.path, path).and_then(|()| Capture::create(path)));
    let (mut capture, mut sniffer, mut units) = (capture.transpose()?, Sniffer::default(), 0);
    loop {
        let audio = recording.read()?;
        let frames = match &audio {
            Some(audio) => receiver.push(audio),
            None => receiver.finish(),
        };
        for heard in frames {
            let packet = if let Unit::Packet(packet) = &heard.unit { Some(packet) } else { None };
            let payload = packet.and_then(|packet| retries.payload(packet));
            let reception = packet.and_then(|packet| sniffer.hear(heard.time, packet, &keys));
            let inside = packet
                .zip(reception.as_ref())
                .and_then(|(packet, reception)| inside(packet, reception, &keys));
            let line = if args.json {
                Value::Object(fields(&heard, payload.as_ref(), inside.as_ref())).to_string()
            } else {
                sentence(&heard, payload.as_ref(), inside.as_ref())
            };
            bar.suspend(|| output::line(line))?;
            units += 1;
            if let (Some(capture), Some(packet), Some(Reception::Accepted(message))) =
                (&mut capture, packet, reception)
                && message.sap == Sap::IP
            {
                capture.write(
                    heard.time - Time::default(),
                    Ends::of(packet).is_from_a_station(),
                    message.peer,
                    &message.data,
                )?;
            }
        }
        let Some(audio) = audio else { break };
        if units == 0 {
            levels.add(&audio);
        }
        bar.set_position(recording.seconds_read());
    }
    drop(bar);
    if units == 0 {
        output::note(format_args!(
            "{}: nothing found: {}",
            args.input.path.display(),
            match recording.tuning().filter(|_| levels.samples > 0) {
                Some(_) =>
                    "it was read as I/Q, and there is no P25 sync on that channel. Check --iq, --rate and --offset-hz.",
                None => levels.diagnosis(),
            }
        ));
    }
    capture.map_or(Ok(()), Capture::finish)
}

/// What was encrypted, or why the keys do not open it.
type Inside = Result<Incoming, KeyTrouble>;

/// The last piece of a datagram shows all of it.
fn inside(packet: &Packet, reception: &Reception, keys: &Keys) -> Option<Inside> {
    let message = match reception {
        Reception::Accepted(message) => message.clone(),
        Reception::Refused(Refusal { key_trouble: Some(trouble), .. }) => {
            return (!keys.is_empty()).then_some(Err(*trouble));
        }
        _ => wrapping::contents(packet, keys)?,
    };
    message.wrapping.key.map(|_| Ok(message))
}

/// Follows selective retries, so that the one that completes a packet shows its data.
#[derive(Default)]
struct Retries(VecDeque<((Llid, bool), Assembly)>);

impl Retries {
    fn payload(&mut self, packet: &Packet) -> Option<Payload> {
        let sender = (packet.header.llid, packet.header.outbound);
        let known = self
            .0
            .iter()
            .position(|(other, _)| *other == sender)
            .and_then(|index| self.0.remove(index));
        let (_, mut assembly) = known.unwrap_or((sender, Assembly::default()));
        let progress = assembly.add(packet);
        self.0.push_front((sender, assembly));
        self.0.truncate(MAX_ASSEMBLIES);
        if let Progress::Complete(payload) = progress { Some(payload) } else { None }
    }
}

/// Enough to say why a recording gave nothing.
#[derive(Default)]
struct Levels {
    samples: u64,
    clipped: u64,
    audible: u64,
}

impl Levels {
    fn add(&mut self, audio: &[f32]) {
        self.samples += audio.len() as u64;
        self.clipped +=
            audio.iter().map(|sample| u32::from(sample.abs() > 0.98)).sum::<u32>() as u64;
        self.audible +=
            audio.array_windows().map(|[a, b]| u32::from((a - b).abs() > 1e-4)).sum::<u32>() as u64;
    }

    fn diagnosis(&self) -> &'static str {
        if self.samples == 0 {
            "the recording holds no audio."
        } else if self.audible * 1000 < self.samples {
            "the recording is silent. Check the input, its level and the cable."
        } else if self.clipped * 20 > self.samples {
            "the recording is heavily clipped. Lower the input level."
        } else {
            "there is audio, but no P25 sync in it. It may be too weak, or have been through a compander or noise reduction."
        }
    }
}

fn fields(heard: &Heard, payload: Option<&Payload>, inside: Option<&Inside>) -> Map<String, Value> {
    let ok = payload.is_some() || heard.unit.is_intact();
    let mut fields = vec![
        ("time", json!(rounded(heard.time.seconds(), 4))),
        ("nac", json!(heard.nac.value())),
        ("unit", json!(heard.unit.kind().name())),
        ("ok", json!(ok)),
    ];
    match &heard.unit {
        Unit::Packet(packet) => {
            fields.extend(header_fields(packet));
            fields.push((
                "data",
                json!(ok.then(|| hex::encode(payload.map_or(&[][..], Payload::user_data)))),
            ));
            fields.extend(inside.map(|inside| match inside {
                Ok(message) => ("plaintext", json!(hex::encode(&message.data))),
                Err(trouble) => ("key_problem", json!(trouble.to_string())),
            }));
        }
        Unit::UnreadablePacket => {}
        Unit::Control(blocks) => fields.push((
            "blocks",
            blocks.iter().flatten().map(|block| hex::encode(block.octets())).collect(),
        )),
        Unit::Voice(voice) => fields.extend(voice_fields(voice)),
    }
    fields.push(("inverted", json!(heard.signal.inverted)));
    fields.push(("corrected", json!(heard.signal.corrected)));
    fields
        .into_iter()
        .filter(|(_, value)| !value.is_null())
        .map(|(name, value)| (name.to_owned(), value))
        .collect()
}

fn header_fields(packet: &Packet) -> Vec<(&'static str, Value)> {
    let (header, ends) = (&packet.header, Ends::of(packet));
    let mut fields = vec![
        ("format", json!(header.format.name())),
        ("outbound", json!(header.outbound)),
        ("llid", json!(header.llid.value())),
        ("manufacturer", json!(header.manufacturer)),
        ("source", json!(ends.source.filter(|_| ends.extended))),
    ];
    if let Some(envelope) = ends.envelope {
        fields.extend([
            ("algid", json!(envelope.algorithm.0)),
            ("key_id", json!(envelope.key.0)),
            ("mi", json!(hex::encode(envelope.mi.octets()))),
        ]);
    }
    match header.format {
        Format::Unconfirmed(layout) => fields.push(("sap", json!(layout.sap.value()))),
        Format::Confirmed(layout, numbering) => fields.extend([
            ("sap", json!(layout.sap.value())),
            ("sequence", json!(numbering.sequence.value())),
            ("fragment", json!(numbering.fragment)),
            ("last_fragment", json!(numbering.last_fragment)),
        ]),
        Format::Response { answer, .. } => {
            let (response, reason) = match answer.verdict {
                Verdict::Ack => ("ack", None),
                Verdict::Nack(nack) => ("nack", Some(nack.reason())),
                Verdict::SelectiveAck => ("selective-ack", None),
                Verdict::Unknown(_) => ("unknown", None),
            };
            fields.extend([
                ("response", json!(response)),
                ("reason", json!(reason)),
                ("sequence", json!(answer.status.value())),
            ]);
        }
        Format::Other { sap, .. } => fields.push(("sap", json!(sap.value()))),
    }
    fields
}

fn voice_fields(voice: &Voice) -> [(&'static str, Value); 6] {
    let call = voice.call();
    let target = call.and_then(|call| {
        if let Called::Radio(radio) = call.called { Some(radio.value()) } else { None }
    });
    [
        ("talkgroup", json!(voice.talkgroup())),
        ("target", json!(target)),
        ("source", json!(call.map(|call| call.source.value()))),
        ("emergency", json!(call.map(|call| call.emergency))),
        ("algid", json!(voice.algid())),
        ("low_speed_data", json!(voice.low_speed_data.map(hex::encode))),
    ]
}

fn sentence(heard: &Heard, payload: Option<&Payload>, inside: Option<&Inside>) -> String {
    let content = match &heard.unit {
        Unit::Packet(packet) => {
            let ends = Ends::of(packet);
            let way = if ends.is_from_a_station() { "to" } else { "from" };
            let (format, radio) = (packet.header.format.name(), ends.radio());
            let what = match inside {
                Some(Ok(message)) => describe::both_ends(
                    packet,
                    format!("[encrypted] {}", describe::user_data(message.sap, &message.data)),
                ),
                Some(Err(trouble)) => format!("{}; {trouble}", describe::packet(packet)),
                None => describe::packet(packet),
            };
            format!("{format} {way} {radio}: {what}")
        }
        Unit::UnreadablePacket => "its header could not be read".to_owned(),
        Unit::Control(blocks) => describe::control(blocks, &Settings::default()),
        Unit::Voice(voice) => {
            let known =
                voice_fields(voice).into_iter().take(5).filter(|(_, value)| !value.is_null());
            known.map(|(name, value)| format!("{name} {value}")).collect::<Vec<_>>().join(", ")
        }
    };
    let state = if payload.is_some() || heard.unit.is_intact() { "ok" } else { "BAD" };
    format!(
        "{:9.3}  NAC {}  {:5}  {state:3}  {content}",
        heard.time.seconds(),
        heard.nac,
        heard.unit.kind().name()
    )
}
