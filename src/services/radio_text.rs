//! Motorola's text messaging service (TMS), for radios' own screens.

use super::{after_length, counted, with_length};

pub const PORT: u16 = 4007;
/// Radios refuse longer messages.
pub const MAX_CHARACTERS: usize = 200;
/// How many sequence numbers there are.
pub const SEQUENCES: u8 = 128;

const MORE: u8 = 0x80;
const ACKNOWLEDGE: u8 = 0x40;
const UTF_16LE: u8 = 4;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RadioText {
    /// The sequence has seven bits. Some radios send none.
    Text {
        sequence: Option<u8>,
        acknowledge: bool,
        text: String,
    },
    Availability,
    /// Of the text with this sequence, or else of availability.
    Acknowledgement(Option<u8>),
}

impl RadioText {
    pub fn parse(payload: &[u8]) -> Option<RadioText> {
        let (&header, rest) = after_length(payload)?.split_first()?;
        let (_address, rest) = counted(rest)?;
        // Each further header says whether another follows.
        let count = if header & MORE == 0 {
            0
        } else {
            rest.iter().position(|octet| octet & MORE == 0)? + 1
        };
        let (more, content) = rest.split_at(count);
        let sequence =
            more.first().map(|low| low & 0x1F | more.get(1).map_or(0, |high| high & 0x60));
        match header & 0x1F {
            0x00 => {
                let text = match more.get(1).map_or(UTF_16LE, |octet| octet & 0x1F) {
                    UTF_16LE => encoding_rs::UTF_16LE.decode_without_bom_handling(content).0,
                    _ => String::from_utf8_lossy(content),
                };
                let text = text.trim_start_matches("\r\n").trim_end_matches('\0').to_owned();
                Some(RadioText::Text { sequence, acknowledge: header & ACKNOWLEDGE != 0, text })
            }
            0x10 => Some(RadioText::Availability),
            0x1F => Some(RadioText::Acknowledgement(sequence)),
            _ => None,
        }
    }

    pub fn octets(&self) -> Vec<u8> {
        with_length(&match *self {
            RadioText::Text { sequence, acknowledge, ref text } => {
                let header = 0x20 | if acknowledge { ACKNOWLEDGE } else { 0 };
                let headers = match sequence {
                    Some(n) => vec![MORE | header, 0, MORE | n & 0x1F, n & 0x60 | UTF_16LE],
                    None => vec![header, 0],
                };
                headers.into_iter().chain(text.encode_utf16().flat_map(u16::to_le_bytes)).collect()
            }
            RadioText::Availability => vec![0xD0, 0, 1],
            RadioText::Acknowledgement(None) => vec![0x1F, 0],
            RadioText::Acknowledgement(Some(sequence @ ..32)) => vec![MORE | 0x1F, 0, sequence],
            RadioText::Acknowledgement(Some(sequence)) => {
                vec![MORE | 0x1F, 0, MORE | sequence & 0x1F, sequence & 0x60]
            }
        })
    }
}
