//! The Common Air Interface: P25 Phase 1 bits on the air. Pure.

pub mod assembly;
mod block_codes;
pub mod cipher;
pub mod control;
pub mod crc;
pub mod frame;
pub mod header;
mod ids;
pub mod nid;
pub mod packet;
pub mod reader;
mod reed_solomon;
mod symbol;
pub mod trellis;
pub mod udp;
pub mod voice;

#[cfg(test)]
mod tests;

pub use ids::{Llid, Nac, Sap, Sequence, parse_number};
pub use symbol::{Dibit, SYMBOL_RATE, dibits};
