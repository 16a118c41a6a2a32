//! What an input's levels mean.

use serde::{Deserialize, Serialize};

use crate::modem::iq;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Calibration {
    pub full_scale_hz: f32,
    /// What a radio that is on frequency reads before this correction.
    pub zero_hz: f32,
    pub input: Input,
}

/// What the input does to a signal's shape, and so must not be blamed on the sender.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Input {
    Unknown,
    Audio {
        inverts: bool,
        droop_hz: f32,
    },
    /// I/Q: nothing.
    Exact,
}

impl Calibration {
    pub const EXACT: Calibration =
        Calibration { input: Input::Exact, ..Calibration::scale(iq::FULL_SCALE_HZ) };

    pub const fn scale(full_scale_hz: f32) -> Calibration {
        Calibration { full_scale_hz, zero_hz: 0.0, input: Input::Unknown }
    }
}

impl Input {
    /// Whether it inverts, and its droop in hertz, if those are known.
    pub fn shape(self) -> Option<(bool, f32)> {
        match self {
            Input::Unknown => None,
            Input::Audio { inverts, droop_hz } => Some((inverts, droop_hz)),
            Input::Exact => Some((false, 0.0)),
        }
    }
}
