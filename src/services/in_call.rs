//! The positions and names that some radios put in a call's link control or low-speed data.

use std::time::Duration;

use super::position::{Point, Position};
use crate::cai::nid::UnitKind;
use crate::cai::voice::{LinkControl, Signalling, Voice};
use crate::cai::{Llid, Nac};
use crate::clock::{Time, ms};

const MOTOROLA: u8 = 0x90;
const HARRIS: u8 = 0xA4;
/// One voice unit may be missed. After a longer gap, someone else may be talking.
const LONGEST_GAP: Duration = ms(400);
/// A round of Motorola's Soft ID is this, eight characters, and two check octets whose rule is unknown.
const SOFT_ID: [u8; 2] = [0x02, 0x08];
const ROUND: usize = 12;
const HALF_RANGE: f64 = (1 << 23) as f64;

/// Something that a call has told of its caller.
#[derive(Clone, Debug, PartialEq)]
pub enum News {
    Position(Position),
    /// It is not `whole` if only its first seven characters have been heard.
    Alias {
        text: String,
        whole: bool,
    },
}

/// Follows one call at a time.
#[derive(Default)]
pub struct Listener {
    call: Heard,
    /// The NAC of the last unit, when it ended, and whether it was a terminator.
    last: Option<(Nac, Time, bool)>,
}

#[derive(Default)]
struct Heard {
    caller: Option<Llid>,
    position: Option<Position>,
    first_half: Option<[u8; 7]>,
    alias: [Option<[u8; 7]>; 2],
    /// The latest low-speed data, the last round in it, and one that has come twice running.
    low_speed: Vec<u8>,
    round: Vec<u8>,
    soft_id: Option<Vec<u8>>,
    told: [Option<News>; 2],
}

impl Listener {
    /// Takes a unit that lasted from `start` until `now`. What comes before the caller's ID waits
    /// for it, and each thing is told again only when it changes.
    pub fn hear(&mut self, start: Time, now: Time, nac: Nac, voice: &Voice) -> Vec<(Llid, News)> {
        let source = voice.call().map(|call| call.source);
        let goes_on = self.last.is_some_and(|(last_nac, ended, terminated)| {
            last_nac == nac && start - ended <= LONGEST_GAP && (voice.ends_call() || !terminated)
        });
        let new_caller = self.call.caller.zip(source).is_some_and(|(old, new)| old != new);
        if !goes_on || new_caller || voice.kind == UnitKind::VoiceHeader {
            self.call = Heard::default();
        }
        self.last = Some((nac, now, voice.ends_call()));
        self.call.caller = source.or(self.call.caller);
        if let Some(Signalling::LinkControl(word)) = voice.signalling {
            self.call.read(word);
        }
        voice.low_speed_data.into_iter().for_each(|octets| self.call.read_low_speed(octets));
        self.call.untold()
    }
}

impl Heard {
    fn read(&mut self, LinkControl([format, manufacturer, octets @ ..]): LinkControl) {
        // The top bit, which marks an encrypted word, is kept so that such a word matches nothing.
        match (format & 0xBF, manufacturer) {
            (0x06, MOTOROLA) => self.position = motorola(octets).or(self.position),
            (0x2A, HARRIS) => self.first_half = Some(octets),
            (0x2B, HARRIS) => {
                let point = self.first_half.take().and_then(|first| harris(first, octets[0]));
                self.position = point.map(Position::from).or(self.position);
            }
            (0x32, HARRIS) => self.alias[0] = Some(octets),
            (0x33, HARRIS) => self.alias[1] = Some(octets),
            _ => {}
        }
    }

    fn read_low_speed(&mut self, octets: [u8; 2]) {
        self.low_speed.extend(octets);
        self.low_speed.drain(..self.low_speed.len().saturating_sub(ROUND));
        let Some([name @ .., _, _]) = self.low_speed.strip_prefix(&SOFT_ID) else { return };
        let is_text = name.iter().all(|octet| matches!(octet, 0 | b' '..=b'~'));
        if self.low_speed.len() == ROUND && is_text {
            if self.round == self.low_speed {
                self.soft_id = Some(name.to_vec());
            }
            self.round.clone_from(&self.low_speed);
        }
    }

    fn untold(&mut self) -> Vec<(Llid, News)> {
        let Some(caller) = self.caller else { return Vec::new() };
        let mut news = Vec::new();
        let known = [self.position.map(News::Position), self.alias()];
        for (known, told) in known.into_iter().zip(&mut self.told) {
            if known != *told {
                told.clone_from(&known);
                news.extend(known.map(|known| (caller, known)));
            }
        }
        news
    }

    fn alias(&self) -> Option<News> {
        let (octets, whole) = match self.alias {
            [Some(first), rest] => ([first, rest.unwrap_or_default()].concat(), rest.is_some()),
            [None, _] => (self.soft_id.clone()?, true),
        };
        let plain = |octet: u8| if octet.is_ascii_graphic() { char::from(octet) } else { ' ' };
        let text = octets.into_iter().map(plain).collect::<String>().trim().to_owned();
        (!text.is_empty()).then_some(News::Alias { text, whole })
    }
}

fn motorola([flags, a, b, c, x, y, z]: [u8; 7]) -> Option<Position> {
    let north = f64::from(u32::from_be_bytes([0, a & 0x7F, b, c])) * 90.0 / HALF_RANGE;
    let east = f64::from(i32::from_be_bytes([x, y, z, 0]) >> 8) * 180.0 / HALF_RANGE;
    let mut position =
        Position::from(Point::new(if a & 0x80 == 0 { north } else { -north }, east)?);
    position.extras.stale = flags & 1 != 0;
    Some(position)
}

/// The eighth octet, which ends the longitude, is the first of the second word.
fn harris([a, b, c, d, w, x, y]: [u8; 7], z: u8) -> Option<Point> {
    let angle = |[high, low, minutes, degrees]: [u8; 4]| {
        let (fraction, whole) = (u16::from_be_bytes([high, low]), minutes & 0x7F);
        let size = f64::from(degrees) + (f64::from(whole) + f64::from(fraction) / 1e4) / 60.0;
        (fraction < 10_000 && whole < 60).then_some(if minutes & 0x80 == 0 { size } else { -size })
    };
    Point::new(angle([a, b, c, d])?, angle([w, x, y, z])?)
}
