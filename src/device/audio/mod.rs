//! Where audio comes from and goes to: sound cards, UDP, software radios and recordings.

pub mod card;
pub mod paced;
pub(super) mod path;
pub mod recording;
mod resampler;
pub(super) mod rtl_tcp;
pub(super) mod udp;
mod udp_layout;
pub mod wav;
