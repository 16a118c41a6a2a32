//! What the operator can ask of a running station.

use super::Content;
use super::bench::Test;
use crate::cai::Llid;
use crate::settings::Settings;

#[derive(Clone, Debug)]
pub enum Command {
    Apply(Box<Settings>),
    SendText {
        to: Llid,
        text: String,
        confirmed: bool,
    },
    /// Transmits a pattern or a bare carrier, once the channel is free.
    Signal(Content),
    StartTest(Test),
    /// Ends the signal and the test.
    StopBench,
    /// Drops what has been learned about a radio.
    Forget(Llid),
    /// Learns the sound of the idle channel afresh.
    RelearnIdle,
}
