//! Bad input gets a message that names the cause.

use std::net::UdpSocket;

use crate::support::{Site, free_port};

#[test]
fn each_mistake_is_named() {
    let site = Site::new();
    let taken = UdpSocket::bind("127.0.0.1:0").unwrap();
    let udp = format!(
        "[radio]\nsource = \"udp\"\n[audio]\nudp_listen = \"127.0.0.1:{}\"\n[gateway]\nreflector = false",
        free_port()
    );
    site.write(
        "busy.toml",
        format!("[gateway]\nreflector_listen = \"{}\"", taken.local_addr().unwrap()),
    );
    site.write("card.toml", "[radio]\nsource = \"sound-card\"\n[audio]\ninput = \"Imaginary\"\n[gateway]\nreflector = false");
    site.write("port.toml", format!("{udp}\n[ptt]\nmethod = \"rts\"\nport = \"no-such-port\""));
    site.write("hid.toml", format!("{udp}\n[ptt]\nmethod = \"cm108\"\nport = \"notes.wav\""));
    site.write("typo.toml", "[transmit]\nlagg_ms = 5");
    site.write("notes.wav", "These are notes, and not audio.");
    site.encode("--llid 1 --text x");
    for (arguments, expected) in [
        ("run --config busy.toml", "is in use"),
        ("run --config card.toml", "no sound input named \"Imaginary\""),
        ("run --config port.toml", "serial port \"no-such-port\""),
        ("run --config hid.toml", "not a HID device"),
        ("run --config typo.toml", "typo.toml: line 2"),
        ("run --config absent.toml", "absent.toml: there is no such settings file"),
        ("decode absent.wav", "absent.wav"),
        ("decode notes.wav", "not a WAV file"),
        ("replay encoded.wav --tx encoded.wav", "also the input"),
        ("encode --llid 0x1000000 --text x -o x.wav", "is not an LLID"),
        ("encode --llid 1 --hex abc -o x.wav", "is not hex"),
        (&format!("encode --llid 1 --hex {} -o x.wav", "00".repeat(513)), "512 at most"),
        ("simulate --mobiles 0", "from 1 to 4096"),
    ] {
        let error = site.error(arguments);
        assert!(error.contains(expected), "{arguments}: {error}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_mistake_in_the_alsa_configuration_is_named() {
    let site = Site::new();
    site.write(".asoundrc", "pcm.!default { type pulse");
    site.write("card.toml", "[radio]\nsource = \"sound-card\"\n[gateway]\nreflector = false");
    for arguments in ["run --config card.toml", "check --config card.toml", "devices"] {
        let error = site.error(arguments);
        assert!(error.contains("Correct the mistake in ~/.asoundrc"), "{arguments}: {error}");
    }
}
