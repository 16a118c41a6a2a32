//! The system's random numbers.

use aws_lc_rs::rand::{SecureRandom, SystemRandom};

use crate::engine::ports::Fault;

pub fn seed() -> Result<[u8; 32], Fault> {
    let mut seed = [0; 32];
    let filled = SystemRandom::new().fill(&mut seed);
    filled.map(|()| seed).map_err(|_| Fault("the system has no random numbers".into()))
}
