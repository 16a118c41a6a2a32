//! Samples to frames and back: modulator, receiver and carrier sense. Pure.

pub mod butterworth;
pub mod carrier;
pub mod droop;
pub mod equaliser;
pub mod filter;
pub mod iq;
mod least_squares;
pub mod measure;
pub mod modulator;
pub mod morse;
pub mod pattern;
mod periodogram;
pub mod receiver;
pub mod trace;

use crate::cai::SYMBOL_RATE;
use crate::clock::SAMPLE_RATE;

pub const SAMPLES_PER_SYMBOL: usize = (SAMPLE_RATE / SYMBOL_RATE) as usize;
/// The deviation of a +1 symbol.
pub const UNIT_DEVIATION_HZ: f32 = 600.0;
