//! SLIP (RFC 1055), and the stuffing of octets that PPP shares with it.

use crate::link::MTU;

/// How a frame's end is marked, and kept out of its contents.
pub struct Stuffing {
    pub end: u8,
    pub escape: u8,
    /// What follows the escape in an octet's place, if it needs one; and the other way.
    pub hide: fn(u8) -> Option<u8>,
    pub restore: fn(u8) -> u8,
}

pub const SLIP: Stuffing = Stuffing {
    end: 0xC0,
    escape: 0xDB,
    hide: |octet| match octet {
        0xC0 => Some(0xDC),
        0xDB => Some(0xDD),
        _ => None,
    },
    restore: |octet| match octet {
        0xDC => 0xC0,
        0xDD => 0xDB,
        other => other,
    },
};

/// A datagram with PPP's few octets round it. A longer frame is noise.
const MAX_FRAME: usize = MTU + 8;

impl Stuffing {
    /// It has an end before it too, which parts it from any noise on the line.
    pub fn wrap(&self, frame: &[u8]) -> Vec<u8> {
        let mut octets = vec![self.end];
        for &octet in frame {
            match (self.hide)(octet) {
                Some(hidden) => octets.extend([self.escape, hidden]),
                None => octets.push(octet),
            }
        }
        octets.push(self.end);
        octets
    }
}

#[derive(Default)]
pub struct Unwrapper {
    frame: Vec<u8>,
    is_escaped: bool,
}

impl Unwrapper {
    /// Returns the frames that these complete.
    pub fn push(&mut self, stuffing: &Stuffing, octets: &[u8]) -> Vec<Vec<u8>> {
        let mut frames = Vec::new();
        for &octet in octets {
            let was_escaped = std::mem::take(&mut self.is_escaped);
            if octet == stuffing.end {
                let frame = std::mem::take(&mut self.frame);
                frames.extend(Some(frame).filter(|frame| (1..=MAX_FRAME).contains(&frame.len())));
            } else if octet == stuffing.escape && !was_escaped {
                self.is_escaped = true;
            } else if self.frame.len() <= MAX_FRAME {
                self.frame.push(if was_escaped { (stuffing.restore)(octet) } else { octet });
            }
        }
        frames
    }
}
