//! Sounds for the operator, on any output but the radio's.

use std::time::Duration;

use super::listing::{GENERIC, list};
use super::player::Player;
use super::side::Side;
use crate::engine::Halt;
use crate::engine::ports::{Fault, Playback};
use crate::settings::{Audio, OutputChannel, Settings, Whole};

/// ALSA's names that mean the first card, unless another is given.
const FIRST_CARD: [&str; 3] = ["hw", "plughw", "front"];

/// What a name comes to, with all the names of one card alike. `None` if it could be any.
fn identity(name: &str) -> Option<String> {
    let name = name.trim().trim_start_matches("plug:").trim_matches(['"', '\'']);
    let (kind, arguments) = name.split_once(':').unwrap_or((name, ""));
    let mut arguments = arguments.split(',');
    let named = arguments.clone().find_map(|argument| argument.strip_prefix("CARD="));
    let card = match named
        .or(arguments.next().filter(|first| !first.is_empty() && !first.starts_with("DEV=")))
    {
        Some(card) => card.trim_start_matches("DEVICE="),
        None if FIRST_CARD.contains(&kind) => "0",
        None if GENERIC.contains(&kind) => return None,
        None => name,
    };
    Some(card_id(card).unwrap_or(card.to_owned()))
}

/// For a card's number.
fn card_id(card: &str) -> Option<String> {
    let number: u32 = card.parse().ok().filter(|_| cfg!(target_os = "linux"))?;
    Some(std::fs::read_to_string(format!("/proc/asound/card{number}/id")).ok()?.trim().to_owned())
}

/// Why nothing may be played on `device`, on a machine where the radio is on `radio`.
pub fn objection(device: &str, radio: &str) -> Option<&'static str> {
    match (identity(device), identity(radio)) {
        (_, None) => Some(
            "the radio's output is whichever the system chooses, and so could be any. Choose the radio's own card as its output",
        ),
        (None, _) => {
            Some("the system could send it to the radio's card. Choose a card by its name")
        }
        (device, radio) if device == radio => {
            Some("that is the radio's card, and they would be transmitted")
        }
        _ => None,
    }
}

/// Returns when it has been played. `radio` is the radio's output, if it is on this machine.
pub fn play(device: &str, radio: Option<&str>, audio: &[f32]) -> Result<(), Fault> {
    // The settings may give a device's description in place of its name.
    let listings = list(Side::Output);
    let name = |given: &str| {
        let listing = listings.iter().find(|listing| listing.description == given);
        listing.map_or(given.to_owned(), |listing| listing.name.clone())
    };
    if let Some(reason) = radio.and_then(|radio| objection(&name(device), &name(radio))) {
        return Err(Fault(format!("Alert tones cannot be played on {device:?}: {reason}.")));
    }
    let (output, output_channel) = (device.to_owned(), OutputChannel::Both);
    let settings =
        Audio { output, output_channel, buffer_ms: Whole(100), ..Settings::default().audio };
    let mut player = Player::open(&settings, &Halt::default())?;
    player.play(audio)?;
    while matches!(player.playback(), Playback::Waiting | Playback::Playing) {
        std::thread::sleep(Duration::from_millis(20));
        player.health()?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_name_for_the_radios_card_is_accepted() {
        let radio = "plughw:CARD=Device,DEV=0";
        for device in [
            "default",
            "pulse",
            "hw:Device",
            "sysdefault:CARD=Device",
            "plug:'dmix:Device,0'",
            "front:DEV=0,CARD=Device",
        ] {
            assert!(objection(device, radio).is_some(), "{device}");
        }
        assert_eq!(objection("plughw:CARD=PCH,DEV=0", radio), None);
        assert!(
            objection("plughw:CARD=PCH,DEV=0", "default").is_some()
                && objection("hw", "plughw:0,0").is_some()
        );
    }
}
