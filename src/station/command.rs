//! What the operator can ask of a running station.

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
    /// Drops what has been learned about a radio.
    Forget(Llid),
    /// Learns the sound of the idle channel afresh.
    RelearnIdle,
}
