//! Published octets go in as audio, and what the station transmits is read back from its audio.

mod other_stacks;
mod outbox;
mod positions;
mod scheduling;
mod signalling;
mod start_up;
mod terminals;
mod texts;
mod wrappings;

use std::collections::VecDeque;
use std::net::{Ipv4Addr, SocketAddrV4};

use super::*;
use crate::cai::header::{Format, Header, Numbering};
use crate::cai::{Dibit, Sequence};
use crate::clock::{Time, samples};
use crate::engine::ports::{Fault, Gateway, Playback};
use crate::link::Refusal;
use crate::link::ip::{Datagram, Udp};
use crate::modem::receiver::Receiver;
use crate::testing::octets;

const RADIO: Llid = Llid::new(1_000_001);
const OTHER: Llid = Llid::new(1_000_002);
const GENERATED: Ipv4Addr = Ipv4Addr::new(208, 244, 36, 17);
const STATION: Ipv4Addr = Ipv4Addr::new(10, 1, 0, 1);
const FIRST_LEASE: Ipv4Addr = Ipv4Addr::new(10, 1, 0, 2);
const REGISTER: &str = "0007 F0 20 02 3131 00 00";
const STEP: usize = 96;

/// A radio with its squelch closed, and a second receiver for what the station sends.
#[derive(Default)]
struct Wire {
    arriving: VecDeque<f32>,
    playing: VecDeque<f32>,
    monitor: Receiver,
    sent: Vec<Heard>,
}

impl Radio for Wire {
    fn receive(&mut self, audio: &mut Vec<f32>) -> Result<(), Fault> {
        let next =
            |queue: &mut VecDeque<f32>| [(); STEP].map(|()| queue.pop_front().unwrap_or(0.0));
        self.sent.extend(self.monitor.push(&next(&mut self.playing)));
        audio.extend(next(&mut self.arriving));
        Ok(())
    }

    fn play(&mut self, audio: Vec<f32>) -> Result<(), Fault> {
        self.playing = audio.into();
        Ok(())
    }

    fn playback(&mut self) -> Playback {
        if self.playing.is_empty() { Playback::Finished } else { Playback::Playing }
    }

    fn stop(&mut self) {}

    fn key(&mut self, _keyed: bool) -> Result<(), Fault> {
        Ok(())
    }
}

#[derive(Default)]
struct Lan {
    delivered: Vec<Vec<u8>>,
    notified: Vec<Vec<u8>>,
    waiting: VecDeque<Vec<u8>>,
}

impl Gateway for Lan {
    fn deliver(&mut self, datagram: &[u8]) -> Result<(), Refusal> {
        self.delivered.push(datagram.to_vec());
        Ok(())
    }

    fn notify(&mut self, datagram: &[u8]) {
        self.notified.push(datagram.to_vec());
    }

    fn take(&mut self) -> Result<Option<Vec<u8>>, Fault> {
        Ok(self.waiting.pop_front())
    }
}

struct Air {
    engine: Engine,
    wire: Wire,
    lan: Lan,
    /// With none, no query is ever answered.
    clerk: Option<crate::sim::plates::Clerk>,
    events: Vec<EventKind>,
    /// What the station has sent since the last transmission to it.
    sent: Vec<Heard>,
    /// When that transmission ended.
    ended: Time,
    /// The radios that do not acknowledge.
    off: Vec<Llid>,
    sequence: Sequence,
}

fn udp(from: Ipv4Addr, to: Ipv4Addr, port: u16, payload: &[u8]) -> Vec<u8> {
    let [from, to] = [from, to].map(|address| SocketAddrV4::new(address, port));
    Udp { from, to, payload }.datagram(1)
}

/// A packet with this header, but for its count of blocks and its pad.
fn packet(header: &str, data: &[u8]) -> Packet {
    let header = Header::parse(&crc::seal(octets(header).try_into().unwrap())).unwrap();
    let Some(layout) = header.layout() else { return Packet { header, blocks: Vec::new() } };
    let mut packet =
        Packet::data(header.outbound, header.llid, layout.sap, header.numbering(), data);
    packet.header.manufacturer = header.manufacturer;
    if let Format::Confirmed(made, _) | Format::Unconfirmed(made) = &mut packet.header.format {
        made.offset = layout.offset;
    }
    packet
}

/// `x` stands for any digit.
fn assert_like(actual: &[u8], pattern: &str) {
    let (actual, pattern) = (hex::encode_upper(actual), pattern.replace(' ', ""));
    let alike = actual.chars().zip(pattern.chars()).all(|(a, p)| a == p || p == 'x');
    assert!(alike && actual.len() == pattern.len(), "{actual} is not {pattern}");
}

impl Air {
    fn new(more: &str) -> Air {
        let text = format!("radio.source = \"udp\"\nptt.method = \"audio-only\"\n{more}");
        let mut air = Air {
            engine: Engine::new(&settings::parse(&text).unwrap(), 1),
            wire: Wire::default(),
            lan: Lan::default(),
            clerk: Some(Default::default()),
            events: Vec::new(),
            sent: Vec::new(),
            ended: Time(0),
            off: Vec::new(),
            sequence: Sequence::new(0),
        };
        air.wait(1.0);
        air
    }

    fn put_on_air(&mut self, symbols: Vec<Dibit>) {
        let timing = Settings::default().transmit.timing();
        let timing = Timing { lead: ms(0), lag: ms(4), ..timing };
        self.wire.arriving.extend(waveform(&Content::Frames(symbols), timing, 30.0));
    }

    fn step(&mut self) {
        let events = self.engine.step(&mut self.wire, &mut self.lan).unwrap();
        self.events.extend(events.into_iter().map(|event| event.kind));
        self.clerk.iter_mut().for_each(|clerk| self.engine.controller.consult(clerk));
        for heard in std::mem::take(&mut self.wire.sent) {
            if let Unit::Packet(Packet { header, .. }) = heard.unit
                && let Some(numbering) =
                    header.numbering().filter(|_| !self.off.contains(&header.llid))
            {
                let (llid, answer) = (header.llid.value(), 8 | numbering.sequence.value());
                let ack = match header.layout().unwrap().sap {
                    Sap::EXTENDED_ADDRESS => format!("23 {answer:02X} 00 FFFFFC 00 {llid:06X}"),
                    _ => format!("03 {answer:02X} 00 {llid:06X} 80 000000"),
                };
                self.wire.arriving.extend(vec![0.0; samples(ms(90))]);
                self.put_on_air(Unit::Packet(packet(&ack, &[])).frame(Nac::DEFAULT));
            }
            self.sent.push(heard);
        }
    }

    /// Then until the channel is clear.
    fn wait(&mut self, seconds: f64) -> &mut Air {
        (0..(seconds * 500.0) as u32).for_each(|_| self.step());
        while !self.wire.arriving.is_empty() || self.engine.controller.owes_response() {
            self.step();
        }
        (0..20).for_each(|_| self.step());
        self
    }

    /// Leaves time for a response and an answer.
    fn say(&mut self, units: &[Unit]) -> &mut Air {
        self.sent.clear();
        self.put_on_air(units.iter().flat_map(|unit| unit.frame(Nac::DEFAULT)).collect());
        self.ended = Time(self.engine.controller.now().0 + self.wire.arriving.len() as u64);
        self.wait((self.ended - self.engine.controller.now()).as_secs_f64() + 1.2)
    }

    fn packet(&mut self, header: &str, data: &[u8]) -> &mut Air {
        self.say(&[Unit::Packet(packet(header, data))])
    }

    fn confirmed(&mut self, llid: Llid, sap: u8, data: &[u8]) -> &mut Air {
        self.sequence = self.sequence.next();
        let numbering = Some(Numbering::lone(false, self.sequence));
        self.say(&[Unit::Packet(Packet::data(false, llid, Sap::new(sap), numbering, data))])
    }

    /// To the station, from the radio's generated address.
    fn service(&mut self, llid: Llid, port: u16, payload: &str) -> &mut Air {
        let from = Ipv4Addr::from(0xD000_0001 | llid.value() << 4);
        self.confirmed(llid, 4, &udp(from, STATION, port, &octets(payload)))
    }

    fn control(&mut self, block: &str) -> &mut Air {
        let block = ControlBlock::parse(&crc::seal(octets(block).try_into().unwrap()));
        self.say(&[Unit::Control(vec![block])])
    }

    /// The header, without its CRC, and the user data of each packet sent.
    fn packets(&self) -> Vec<(Vec<u8>, Vec<u8>)> {
        let each = |heard: &Heard| {
            let Unit::Packet(packet) = &heard.unit else { return None };
            let data = packet.payload().map(|payload| payload.user_data().to_vec());
            Some((packet.header.octets()[..10].to_vec(), data.unwrap_or_default()))
        };
        self.sent.iter().filter_map(each).collect()
    }

    /// The payloads, in hex, of the plain datagrams sent to a radio's generated address.
    fn payloads(&self, llid: Llid, port: u16) -> Vec<String> {
        let to = SocketAddrV4::new(Ipv4Addr::from(0xD000_0001 | llid.value() << 4), port);
        let payload = |(header, data): (Vec<u8>, Vec<u8>)| {
            let sent = Datagram::parse(&data)?.udp().filter(|udp| udp.to == to)?;
            assert_like(&header, &format!("76 C4 00 {:06X} xx xx xx 00", llid.value()));
            assert_eq!(sent.datagram(u16::from_be_bytes([data[4], data[5]])), data);
            Some(hex::encode_upper(sent.payload))
        };
        self.packets().into_iter().filter_map(payload).collect()
    }

    fn summaries(&self) -> Vec<String> {
        let row = |event: &EventKind| {
            let EventKind::Log(row) = event else { return None };
            Some(format!("{} {}: {}", row.llid?, row.outcome.word(), row.summary))
        };
        self.events.iter().filter_map(row).collect()
    }

    fn assert_logged(&self, text: &str) {
        let summaries = self.summaries();
        assert!(summaries.iter().any(|row| row.contains(text)), "{text}: {summaries:#?}");
    }

    fn messages(&self) -> Vec<&TextMessage> {
        let messages = self.events.iter();
        messages
            .filter_map(|e| if let EventKind::Message(m) = e { Some(m) } else { None })
            .collect()
    }

    fn snapshot(&mut self) -> Snapshot {
        self.engine.controller.snapshot()
    }
}
