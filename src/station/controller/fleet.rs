//! Where the radios are.

use std::collections::BTreeMap;

use super::context::Context;
use crate::cai::Llid;
use crate::clock::WallTime;
use crate::services::location::Point;
use crate::station::{EventKind, Fix};

#[derive(Default)]
pub struct Fleet {
    positions: BTreeMap<Llid, Fix>,
}

impl Fleet {
    pub fn positions(&self) -> BTreeMap<Llid, Fix> {
        self.positions.clone()
    }

    /// Takes back positions from before a restart, oldest first. Any heard since is better.
    pub fn recall(&mut self, positions: Vec<(Llid, Fix)>, now: WallTime) {
        for (llid, fix) in positions.into_iter().rev() {
            self.positions.entry(llid).or_insert(Fix { time: fix.time.min(now), ..fix });
        }
    }

    pub fn locate(&mut self, cx: &mut Context, llid: Llid, point: Point, time: Option<WallTime>) {
        let fix = Fix::dated(point, time, cx.wall());
        self.positions.insert(llid, fix);
        self.positions.retain(|&llid, _| cx.network.clients.get(llid).is_some());
        cx.recorder.emit(EventKind::Position { llid, fix });
    }
}
