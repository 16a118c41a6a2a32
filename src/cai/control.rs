//! Control blocks (TSBKs), and the messages that conventional radios send in them.
//!
//! The message with which a fixed station denies a request has the same opcode as an alarm. So that
//! no alarm is lost, the station takes it for a denial only if it has both of a denial's fields
//! filled in: a reason, and the opcode of the request that is denied, which must be 8 or more.

use serde::{Deserialize, Serialize};

use super::trellis::{self, BLOCK_DIBITS, Rate};
use super::{Dibit, Llid, crc};

pub const MAX_BLOCKS: usize = 3;
/// The opcodes that other messages name.
pub const STATUS: u8 = 0x18;
pub const STATUS_ANSWER: u8 = 0x19;
pub const SHORT_MESSAGE: u8 = 0x1C;
pub const CALL_ALERT: u8 = 0x1F;
pub const CANCEL: u8 = 0x23;
pub const ALARM: u8 = 0x27;
/// In a message that names an opcode: the rest of it is filled in too.
const FULL_FORM: u8 = 0x80;

/// The ten octets of a control block that its CRC covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ControlBlock([u8; 10]);

/// What the station may ask of a radio. Inhibit and monitor are deliberately not here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Request {
    CallAlert,
    RadioCheck,
    Status,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topic {
    Request(Request),
    Status(u16),
    ShortMessage(u16),
    Monitor,
    Inhibit,
    Uninhibit,
    /// Of a message with this opcode.
    Acknowledgement(u8),
    /// To the extended function with this number; 0 is the radio check.
    FunctionAnswer(u8),
    Emergency {
        group: u16,
        man_down: bool,
    },
    /// Withdraws an alarm to this talkgroup.
    Cancel(u16),
    /// A fixed station's refusal of a message with this opcode.
    Denial {
        opcode: u8,
        reason: u8,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ControlMessage {
    pub topic: Topic,
    pub source: Llid,
    pub target: Llid,
}

impl Request {
    pub const LABELS: [(Request, &str); 3] = [
        (Request::CallAlert, "Call alert"),
        (Request::RadioCheck, "Radio check"),
        (Request::Status, "Status request"),
    ];

    pub fn label(self) -> &'static str {
        Request::LABELS[self as usize].1
    }

    pub fn is_answered_by(self, topic: Topic) -> bool {
        matches!(
            (self, topic),
            (Request::CallAlert, Topic::Acknowledgement(CALL_ALERT))
                | (Request::RadioCheck, Topic::FunctionAnswer(0))
                | (Request::Status, Topic::Status(_))
        )
    }
}

impl ControlMessage {
    /// The radio that it concerns.
    pub fn radio(&self) -> Llid {
        if self.source.is_radio() { self.source } else { self.target }
    }

    /// As a unit's only block. There is no way to make a monitor or inhibit command.
    pub fn block(&self) -> Option<ControlBlock> {
        let (source, target) = (self.source, self.target);
        let naming = |opcode: u8, low: u8| u16::from_be_bytes([FULL_FORM | opcode, low]);
        let (opcode, argument, first, second) = match self.topic {
            Topic::Status(status) => (STATUS, status, target, source),
            Topic::Request(Request::Status) => (0x1A, 0, target, source),
            Topic::ShortMessage(message) => (SHORT_MESSAGE, message, target, source),
            Topic::Request(Request::CallAlert) => (CALL_ALERT, 0, target, source),
            Topic::Acknowledgement(opcode) => (0x20, naming(opcode, 0), source, target),
            Topic::Request(Request::RadioCheck) => (0x24, 0, source, target),
            Topic::FunctionAnswer(function) => (0x24, u16::from(function | 0x80), source, target),
            Topic::Emergency { group, man_down } => {
                (ALARM, u16::from(man_down) << 8, Llid::new(group.into()), source)
            }
            Topic::Cancel(group) => {
                (CANCEL, naming(ALARM, 0), Llid::new(0x80_0000 | u32::from(group)), source)
            }
            Topic::Denial { opcode, reason } => {
                (ALARM, naming(opcode, reason), Llid::new(0), target)
            }
            Topic::Monitor | Topic::Inhibit | Topic::Uninhibit => return None,
        };
        let octets =
            [&[0x80 | opcode, 0][..], &argument.to_be_bytes(), &first.octets(), &second.octets()]
                .concat();
        octets.try_into().ok().map(ControlBlock)
    }
}

impl ControlBlock {
    /// `None` if the CRC fails.
    pub fn parse(block: &[u8]) -> Option<ControlBlock> {
        crc::unseal(block).map(ControlBlock)
    }

    pub fn is_last(&self) -> bool {
        self.0[0] & 0x80 != 0
    }

    pub fn opcode(&self) -> u8 {
        self.0[0] & 0x3F
    }

    /// `None` for trunking, for protected blocks, and for a manufacturer's own opcodes.
    pub fn message(&self) -> Option<ControlMessage> {
        let [flags, manufacturer, high, low, a, b, c, x, y, z] = self.0;
        if flags & 0x40 != 0 || manufacturer > 1 {
            return None;
        }
        let (argument, first, second) = (
            u16::from_be_bytes([high, low]),
            Llid::from_octets([a, b, c]),
            Llid::from_octets([x, y, z]),
        );
        let (named, group) = (high & 0x3F, u16::from_be_bytes([b, c]));
        let (topic, source, target) = match (self.opcode(), argument) {
            (STATUS | STATUS_ANSWER, _) => (Topic::Status(argument), second, first),
            (0x1A, _) => (Topic::Request(Request::Status), second, first),
            (SHORT_MESSAGE, _) => (Topic::ShortMessage(argument), second, first),
            (0x1D, _) => (Topic::Monitor, first, second),
            (CALL_ALERT, _) => (Topic::Request(Request::CallAlert), second, first),
            (0x20, _) if high & FULL_FORM != 0 => (Topic::Acknowledgement(named), first, second),
            // A trunked radio's form.
            (0x20, _) => (Topic::Acknowledgement(named), second, first),
            (CANCEL, _) if named == ALARM => (Topic::Cancel(group), second, Llid::EVERYONE),
            (0x24, 0x00) => (Topic::Request(Request::RadioCheck), first, second),
            (0x24, 0x7E) => (Topic::Uninhibit, first, second),
            (0x24, 0x7F) => (Topic::Inhibit, first, second),
            (0x24, 0x80..=0xFF) => (Topic::FunctionAnswer(low & 0x7F), first, second),
            // The two share an opcode. So that no alarm is lost, whatever is in doubt is an alarm.
            (ALARM, _) if named >= 8 && low != 0 => {
                (Topic::Denial { opcode: named, reason: low }, Llid::FIXED_NETWORK, second)
            }
            (ALARM, _) => {
                (Topic::Emergency { group, man_down: high & 1 != 0 }, second, Llid::EVERYONE)
            }
            _ => return None,
        };
        Some(ControlMessage { topic, source, target })
    }

    pub fn octets(&self) -> [u8; 12] {
        crc::seal(self.0)
    }

    pub fn encode(&self) -> [Dibit; BLOCK_DIBITS] {
        trellis::encode(Rate::Half, &self.octets())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_have_their_layouts_and_the_dangerous_ones_cannot_be_made() {
        for (octets, topic, sendable) in [
            ("98000102000002000001", Topic::Status(0x102), true),
            ("9a000000000002000001", Topic::Request(Request::Status), true),
            ("9c000007000002000001", Topic::ShortMessage(7), true),
            ("9f000000000002000001", Topic::Request(Request::CallAlert), true),
            ("a0009f00000001000002", Topic::Acknowledgement(0x1F), true),
            ("a4000000000001000002", Topic::Request(Request::RadioCheck), true),
            ("a4000080000001000002", Topic::FunctionAnswer(0), true),
            ("9d000000000001000002", Topic::Monitor, false),
            ("a400007f000001000002", Topic::Inhibit, false),
            ("a400007e000001000002", Topic::Uninhibit, false),
        ] {
            let block = ControlBlock(hex::decode(octets).unwrap().try_into().unwrap());
            let message = ControlMessage { topic, source: Llid::new(1), target: Llid::new(2) };
            assert_eq!(
                (block.message(), message.block()),
                (Some(message), sendable.then_some(block))
            );
        }
    }

    #[test]
    fn alarms_are_told_from_denials_and_acknowledgements_follow_their_flag() {
        let (radio, station) = (Llid::new(1_000_001), Llid::FIXED_NETWORK);
        let alarm = |man_down| Topic::Emergency { group: 1, man_down };
        for (octets, topic, source, as_sent) in [
            ("A70000000000010F4241", alarm(false), radio, true),
            ("A70001000000010F4241", alarm(true), radio, true),
            ("A70007600000010F4241", alarm(true), radio, false),
            ("A7009E000000010F4241", alarm(false), radio, false),
            ("A7009F600000000F4241", Topic::Denial { opcode: 0x1F, reason: 0x60 }, station, true),
            ("A300A7008000010F4241", Topic::Cancel(1), radio, true),
            ("99000003FFFFFC0F4241", Topic::Status(3), radio, false),
            ("A0009F000F4241FFFFFC", Topic::Acknowledgement(CALL_ALERT), radio, true),
            ("A0001F00FFFFFC0F4241", Topic::Acknowledgement(CALL_ALERT), radio, false),
            ("A000A700FFFFFC0F4241", Topic::Acknowledgement(ALARM), station, true),
        ] {
            let block = ControlBlock(hex::decode(octets).unwrap().try_into().unwrap());
            let message = block.message().unwrap();
            assert_eq!((message.topic, message.source, message.radio()), (topic, source, radio));
            assert_eq!(message.block() == Some(block), as_sent, "{octets}");
        }
    }
}
