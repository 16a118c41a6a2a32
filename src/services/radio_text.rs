//! Motorola's text messaging service (TMS), for radios' own screens.

use super::{after_length, counted, with_length};

pub const PORT: u16 = 4007;
/// Radios refuse longer messages.
pub const MAX_CHARACTERS: usize = 200;
/// How many sequence numbers the station uses: five bits, as a server that has met radios does.
pub const SEQUENCES: u8 = 32;

const MORE: u8 = 0x80;
const ACKNOWLEDGE: u8 = 0x40;
/// Set on a text; and on its acknowledgement, by a server that has met radios.
const OF_TEXT: u8 = 0x20;
const UTF_16LE: u8 = 4;
/// What tells a server's availability from a radio's.
const SERVER: u8 = 3;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RadioText {
    /// The sequence has seven bits. Some radios send none.
    Text {
        /// From a radio, whom it is for; to a radio, whom it is from. It may be empty.
        address: String,
        sequence: Option<u8>,
        acknowledge: bool,
        text: String,
    },
    Availability,
    /// The server is there. Until it has said so, a radio may refuse to send.
    Announcement,
    /// Of the text with this sequence, or else of availability.
    Acknowledgement(Option<u8>),
}

impl RadioText {
    pub fn parse(payload: &[u8]) -> Option<RadioText> {
        let (&header, rest) = after_length(payload)?.split_first()?;
        let (address, rest) = counted(rest)?;
        // Each further header says whether another follows.
        let count = if header & MORE == 0 || rest.is_empty() {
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
                let (address, acknowledge) = (read_address(address), header & ACKNOWLEDGE != 0);
                Some(RadioText::Text { address, sequence, acknowledge, text })
            }
            0x10 if more.first() == Some(&SERVER) => Some(RadioText::Announcement),
            0x10 => Some(RadioText::Availability),
            0x0F | 0x1F => Some(RadioText::Acknowledgement(sequence)),
            _ => None,
        }
    }

    pub fn octets(&self) -> Vec<u8> {
        with_length(&match *self {
            RadioText::Text { ref address, sequence, acknowledge, ref text } => {
                let header = OF_TEXT | if acknowledge { ACKNOWLEDGE } else { 0 };
                let (header, more) = match sequence {
                    Some(n) => (MORE | header, vec![MORE | n & 0x1F, n & 0x60 | UTF_16LE]),
                    None => (header, Vec::new()),
                };
                let address = utf16(address);
                [vec![header, address.len() as u8], address, more, utf16(text)].concat()
            }
            RadioText::Announcement => vec![0xF0, 0, SERVER],
            RadioText::Availability => vec![0xD0, 0, 1],
            RadioText::Acknowledgement(None) => vec![0x1F, 0],
            RadioText::Acknowledgement(Some(sequence @ ..32)) => {
                vec![MORE | OF_TEXT | 0x1F, 0, sequence]
            }
            RadioText::Acknowledgement(Some(sequence)) => {
                vec![MORE | OF_TEXT | 0x1F, 0, MORE | sequence & 0x1F, sequence & 0x60]
            }
        })
    }
}

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// Digits in one octet each are understood too.
fn read_address(octets: &[u8]) -> String {
    let text = match octets.iter().all(u8::is_ascii_digit) {
        true => String::from_utf8_lossy(octets),
        false => encoding_rs::UTF_16LE.decode_without_bom_handling(octets).0,
    };
    text.trim_end_matches('\0').trim().to_owned()
}
