//! The program as its users run it. One test binary, because each one costs a link.

#![allow(clippy::unwrap_used)]

mod air;
mod api;
mod bench;
mod certificates;
mod corpus;
mod emergencies;
mod encryption;
mod errors;
mod iq;
mod journal;
#[cfg(target_os = "linux")]
mod namespaces;
mod open_state;
mod openapi;
mod other_tools;
mod ports;
#[cfg(unix)]
mod proxy;
mod recordings;
mod released;
mod replay;
mod rtl_tcp;
mod scenarios;
mod scenes;
mod service;
#[cfg(target_os = "linux")]
mod sound_card;
#[cfg(target_os = "linux")]
mod stalls;
mod storage;
mod support;
#[cfg(target_os = "linux")]
mod terminal;
mod udp_link;
