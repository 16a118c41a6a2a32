//! The target that drives the whole controller.

use std::net::{Ipv4Addr, SocketAddrV4};

use super::{KINDS, packet};
use crate::cai::control::ControlBlock;
use crate::cai::frame::Unit;
use crate::cai::header::{Header, Numbering};
use crate::cai::packet::Packet;
use crate::cai::voice::Voice;
use crate::cai::{Llid, Nac, Sap, Sequence, crc, dibits};
use crate::clock::{Time, ms};
use crate::engine::ports::{Fault, Gateway};
use crate::engine::{Command, Controller, Draft, EventKind, Lamps, Question, RadioReport, Via};
use crate::link::ip::Udp;
use crate::link::{Endpoint, Refusal, Transmitted, generated};
use crate::modem::carrier::Busy;
use crate::modem::receiver::{Heard, Signal};
use crate::settings::{PttMethod, Settings};

struct Offer(Option<Vec<u8>>);

impl Gateway for Offer {
    fn deliver(&mut self, _datagram: &[u8]) -> Result<(), Refusal> {
        Ok(())
    }

    fn take(&mut self) -> Result<Option<Vec<u8>>, Fault> {
        Ok(self.0.take())
    }
}

/// The input is a script of frames, datagrams, commands and waits. Whatever it holds, the station
/// asks for one burst at a time, never on a busy channel, and its log stays printable.
pub fn run(mut script: &[u8]) {
    let mut settings = Settings::default();
    settings.ptt.method = PttMethod::AudioOnly;
    settings.services.position_interval_s.0 = 30;
    let mut controller = Controller::new(&settings, Endpoint::Station, 1);
    controller.command(Command::Watched(true));
    let (mut now, mut transmitting) = (Time(0), false);
    while let Some((&[operation, argument, length], rest)) = script.split_first_chunk() {
        let data;
        (data, script) = rest.split_at(rest.len().min(length.into()));
        let mut gateway = Offer(None);
        let unit = act(&mut controller, &mut gateway, operation, argument, data);
        let heard = unit.map(|unit| Heard {
            time: now,
            nac: Nac::DEFAULT,
            unit,
            signal: Signal::default(),
        });
        now = now + ms([2, 60, 700, 20_000][usize::from(operation >> 6)]);
        let outcome =
            [Transmitted::Sent, Transmitted::Sent, Transmitted::Deferred, Transmitted::Broken]
                [usize::from(argument >> 6)];
        let transmitted = (transmitting && operation & 0x20 == 0).then_some((outcome, None));
        transmitting &= transmitted.is_none();
        let lamps =
            Lamps { busy: (operation & 0x10 != 0).then_some(Busy::Signal), ..Lamps::default() };
        controller.update(
            RadioReport { now, lamps, heard: heard.into_iter().collect(), transmitted },
            &mut gateway,
        );
        assert!(controller.serve(&mut gateway).is_ok());
        if controller.poll().is_some() {
            assert!(!transmitting && lamps.busy.is_none());
            transmitting = true;
        }
        for event in controller.take_events() {
            assert!(
                !matches!(event.kind, EventKind::Log(entry) if entry.summary.contains(char::is_control))
            );
        }
    }
    controller.snapshot();
}

/// Does one line of the script, or returns the unit that it says is heard.
fn act(
    controller: &mut Controller,
    gateway: &mut Offer,
    operation: u8,
    argument: u8,
    data: &[u8],
) -> Option<Unit> {
    let (llid, station) = (Llid::new(u32::from(argument & 3) + 2), Ipv4Addr::new(10, 1, 0, 1));
    let radio = Ipv4Addr::new(10, 1, 0, llid.value() as u8);
    let udp = |from: Ipv4Addr, to: Ipv4Addr| {
        let port = [6540, 4007, 4005, 4001][usize::from(argument >> 2 & 3)];
        Udp { from: SocketAddrV4::new(from, port), to: SocketAddrV4::new(to, port), payload: data }
            .datagram(argument.into())
    };
    let confirmed = |sap: Sap, data: &[u8]| {
        Some(Unit::Packet(Packet::data(
            false,
            llid,
            sap,
            Some(Numbering::lone(false, Sequence::new(argument >> 3))),
            data,
        )))
    };
    let to = if argument & 0x20 == 0 { llid } else { Llid::EVERYONE };
    match operation & 0xF {
        0 | 1 => return packet(data).map(Unit::Packet),
        2 => return confirmed(Sap::IP, &udp(radio, station)),
        3 => return confirmed(Sap::IP, &udp(generated::address(llid), station)),
        4 => {
            return confirmed(
                [Sap::IP, Sap::ARP, Sap::REGISTRATION, Sap::EXTENDED_ADDRESS]
                    [usize::from(argument >> 2 & 3)],
                data,
            );
        }
        5 => {
            return Some(Unit::Control(vec![ControlBlock::parse(&crc::seal(
                *data.first_chunk()?,
            ))]));
        }
        6 => {
            return Some(Unit::Voice(Voice::decode(
                KINDS[2 + usize::from(argument & 3)],
                &dibits(data).collect::<Vec<_>>(),
            )));
        }
        7 => {
            return Header::parse(&crc::seal([
                3,
                *data.first()?,
                0,
                0,
                0,
                llid.value() as u8,
                0x80,
                0,
                0,
                0,
            ]))
            .map(|header| Unit::Packet(Packet { header, blocks: Vec::new() }));
        }
        8 => gateway.0 = Some(data.to_vec()),
        9 => {
            gateway.0 = Some(
                Udp {
                    from: SocketAddrV4::new(station, 9),
                    to: SocketAddrV4::new(radio, 9),
                    payload: &data.repeat(6),
                }
                .datagram(0),
            )
        }
        10 => {
            let via = if argument & 4 == 0 { Via::Computer } else { Via::Screen };
            controller.command(Command::SendText(Draft {
                to,
                text: String::from_utf8_lossy(data).into(),
                via,
                confirmed: argument & 8 == 0,
                author: None,
            }));
        }
        11 => controller
            .command(Command::Ask(llid, Question::all().nth(usize::from(argument >> 2 & 3))?)),
        12 => controller.command(Command::Forget(llid)),
        13 => controller.command(Command::Acknowledge(
            llid,
            crate::link::Ticket(u64::MAX),
            "desk".into(),
        )),
        14 => {
            let saps = [Sap::USER_DATA, Sap::SNDCP_CONTROL, Sap::LOCATION, Sap::new(0x21)];
            return confirmed(saps[usize::from(argument >> 2 & 3)], data);
        }
        _ => {}
    }
    None
}
