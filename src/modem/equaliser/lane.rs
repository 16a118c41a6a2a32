//! A receiver behind one inverse filter.

use super::path::{Inverse, Path};
use crate::clock::Time;
use crate::modem::receiver::{Heard, Method, Receiver};

pub struct Lane {
    pub path: Path,
    inverse: Inverse,
    receiver: Receiver,
    began: Time,
}

impl Lane {
    /// Its first sample will be that of the time when it `began`.
    pub fn new(path: Path, method: Method, began: Time) -> Lane {
        Lane {
            path,
            inverse: path.inverse(),
            receiver: Receiver::new(method).behind(path.residue()),
            began,
        }
    }

    /// Takes what came before it began, which the filter needs and the receiver does not.
    pub fn settle(&mut self, audio: &[f32]) {
        self.inverse.filter(audio);
    }

    pub fn in_frame(&self) -> bool {
        self.receiver.in_frame()
    }

    pub fn push(&mut self, audio: &[f32]) -> Vec<Heard> {
        let heard = match self.path {
            Path::FLAT => self.receiver.push(audio),
            _ => self.receiver.push(&self.inverse.filter(audio)),
        };
        self.dated(heard)
    }

    pub fn abandon(&mut self) -> Option<Heard> {
        let cut_short = self.receiver.abandon()?;
        self.dated(vec![cut_short]).pop()
    }

    fn dated(&self, mut heard: Vec<Heard>) -> Vec<Heard> {
        heard.iter_mut().for_each(|heard| heard.time.0 += self.began.0);
        heard
    }
}
