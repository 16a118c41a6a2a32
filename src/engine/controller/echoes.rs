//! Knows the station's own frames when a repeater or a second receiver brings them back.
//!
//! Through a repeater the station may hear itself. It ignores a frame whose NAC, type and first
//! block match one that it sent in the last 2 s. It serves any other frame, however soon that
//! comes.

use std::time::Duration;

use crate::cai::Dibit;
use crate::cai::frame::{HEAD_SYMBOLS, STATUS_PERIOD};
use crate::cai::trellis::BLOCK_DIBITS;
use crate::clock::Time;
use crate::engine::Content;
use crate::link::Transmitted;
use crate::modem::receiver::Heard;

/// After release: longer than any repeater and sound card delay a frame.
const LATEST: Duration = Duration::from_secs(2);
/// A frame is known by its NID and first block, which say whom it is from and for. The rest may
/// have been damaged on the way.
const OPENING: usize = HEAD_SYMBOLS + BLOCK_DIBITS;

/// Key-ups are a tenth of a second long at least, so it holds a score at most.
#[derive(Default)]
pub struct Echoes {
    /// Each burst's symbols, and when it ended if it has.
    bursts: Vec<(Vec<Dibit>, Option<Time>)>,
}

impl Echoes {
    pub fn expect(&mut self, content: &Content) {
        if let Content::Frames(symbols) = content {
            self.bursts.push((symbols.clone(), None));
        }
    }

    pub fn transmitted(&mut self, now: Time, outcome: Transmitted) {
        self.bursts.retain_mut(|(_, ended)| match ended {
            None if outcome == Transmitted::Deferred => false,
            _ => now - *ended.get_or_insert(now) < LATEST,
        });
    }

    pub fn contains(&self, heard: &Heard) -> bool {
        let mut recent = self
            .bursts
            .iter()
            .filter(|(_, ended)| ended.is_none_or(|ended| heard.time - ended < LATEST))
            .peekable();
        if recent.peek().is_none() {
            return false;
        }
        let frame = heard.unit.frame(heard.nac);
        let Some(opening) = frame.get(..OPENING) else { return false };
        recent.any(|(symbols, _)| {
            symbols.windows(OPENING).step_by(STATUS_PERIOD).any(|sent| sent == opening)
        })
    }
}
