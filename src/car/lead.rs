//! Joins a terminal to a radio in the same process: the modem, or a simulated car's.

use crossbeam_channel::{Receiver, Sender, bounded};

/// Past this a datagram is dropped, as any network might drop it.
const MOST_WAITING: usize = 64;

/// One end. It carries what is in the terminal's UDP datagrams.
#[derive(Clone)]
pub struct Lead(Sender<Vec<u8>>, Receiver<Vec<u8>>);

impl Lead {
    pub fn ends() -> [Lead; 2] {
        let (there, back) = (bounded(MOST_WAITING), bounded(MOST_WAITING));
        [Lead(there.0, back.1), Lead(back.0, there.1)]
    }

    pub fn send(&self, payload: Vec<u8>) {
        self.0.try_send(payload).ok();
    }

    pub fn receive(&self) -> Option<Vec<u8>> {
        self.1.try_recv().ok()
    }
}
