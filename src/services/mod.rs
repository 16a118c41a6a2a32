//! What rides on UDP. Pure.

pub mod messenger;
