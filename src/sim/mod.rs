//! The simulator: an FM channel, mobiles and talkers. Pure. It plugs in where the sound card does,
//! and everything in it is a real waveform through the real modem.

pub mod audio_path;
mod cab;
pub mod channel;
mod fleet;
mod flood;
pub mod headquarters;
mod keys;
mod laptop;
pub mod load;
mod mobile;
mod monitor;
pub mod motorola;
pub mod plates;
mod query;
pub mod radio;
pub mod repeater;
pub mod restarts;
pub mod scenario;
mod statistics;
pub mod talker;
pub mod trial;
pub mod world;

pub use self::fleet::{cars, is_car, pairings, practice_car, with_fleet};
pub use self::keys::keyring;
