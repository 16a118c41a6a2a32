//! What only Windows needs. The rest of `device` gives each part a face that every system has.

#![allow(unsafe_code, reason = "Win32 calls for which there is no well-kept safe wrapper")]

pub mod access;
pub mod install;
pub mod mutex;
pub mod service;
pub mod session;
pub mod terminal;
mod text;
