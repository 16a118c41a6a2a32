//! What each alert sounds like.

use std::f32::consts::TAU;
use std::time::Duration;

use crate::clock::{SAMPLE_RATE, ms, samples};

/// Notes in hertz.
pub const EMERGENCY: &[f32] = &[1320.0, 880.0, 1320.0, 880.0, 1320.0, 880.0];
pub const TEXT: &[f32] = &[660.0, 880.0];
pub const TEST: &[f32] = &[660.0, 880.0, 0.0, 0.0, 1320.0, 880.0, 1320.0, 880.0];
pub const LOST: &[f32] = &[660.0, 520.0, 390.0];
pub const HIT: &[f32] = &[1175.0, 0.0, 1175.0, 0.0, 1568.0, 1568.0];
const NOTE: Duration = ms(160);
const LOUDNESS: f32 = 0.5;

pub fn tune(notes: &[f32]) -> Vec<f32> {
    let length = samples(NOTE);
    let note = |hz: f32| {
        (0..length).map(move |index| {
            let edge = (index.min(length - index) as f32 / samples(ms(8)) as f32).min(1.0);
            LOUDNESS * edge * (TAU * hz * index as f32 / SAMPLE_RATE as f32).sin()
        })
    };
    notes.iter().copied().flat_map(note).collect()
}
