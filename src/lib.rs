//! An APCO Project 25 packet-data base station for a PC, a sound card and an analog FM radio.
//!
//! The stable interfaces are the command line, its JSON output and the network ports; the library
//! exports only [`main`]. Each module uses only those listed before it:
//!
//! | module | job |
//! |---|---|
//! | `clock` | time, counted in samples |
//! | `cai` | bits on the air |
//! | `modem` | samples to frames and back, and carrier sense |
//! | `link` | acknowledgement, retry, channel access, clients, IP |
//! | `secure` | CoAP, EDHOC and OSCORE |
//! | `services` | what rides on UDP |
//! | `car` | the terminal's end of that, and PPP and SLIP |
//! | `settings` | the settings document |
//! | `engine` | all of the above as one engine, and its threads |
//! | `device` | sound card, PTT, UDP, TUN, files |
//! | `journal` | the history on disk |
//! | `sim` | the FM channel, mobiles and talkers |
//! | `records` | where queries are answered from |
//! | `wiring` | which devices a station gets |
//! | `terminal` | a running terminal, and its ways to a radio |
//! | `station` | a running station with all that it owns, and the interface to it |
//! | `api` | that interface over HTTP, at both ends; metrics |
//! | `console` | the window |
//! | `cli` | the command line |

// Without the console, what only it uses is left over. The full build checks for dead code.
#![cfg_attr(not(feature = "gui"), allow(dead_code, unused_imports))]

mod api;
mod cai;
mod car;
mod cli;
mod clock;
#[cfg(feature = "gui")]
mod console;
mod device;
mod engine;
#[cfg(all(test, not(fuzzing)))]
mod fuzz;
#[cfg(fuzzing)]
pub mod fuzz;
mod journal;
mod link;
mod modem;
mod records;
mod secure;
mod services;
mod settings;
mod sim;
mod station;
mod terminal;
#[cfg(test)]
mod testing;
mod wiring;

pub use cli::main;
