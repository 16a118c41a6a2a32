//! The program as its users run it. One test binary, because each one costs a link.

#![allow(clippy::unwrap_used)]

mod api;
mod bench;
mod corpus;
mod errors;
mod iq;
mod journal;
#[cfg(target_os = "linux")]
mod namespaces;
mod other_tools;
mod ports;
mod recordings;
mod released;
mod replay;
mod rtl_tcp;
mod scenarios;
mod scenes;
#[cfg(target_os = "linux")]
mod sound_card;
mod storage;
mod support;
mod udp_link;
