//! Keys at the station, and what shows of encryption.

use super::*;
use crate::device::files::keyring_file::KeyringFile;
use crate::testing::{KEY, corpus};

impl Console {
    fn open_encryption(&mut self) {
        self.click("Settings");
        self.click("Encryption");
    }
}

#[test]
fn a_key_is_typed_imported_and_removed_and_is_never_shown() {
    let mut console = Console::open(Place::Here, CALM);
    let file =
        KeyringFile::beside(&SettingsFile::locate(Some(console.folder.path().join("site.toml"))));
    console.open_encryption();
    console.fill("Key ID", "0x10");
    console.fill("The key", &KEY[1..]);
    console.wait_for("this has 63");
    assert!(!console.labels().concat().contains(&KEY[8..24]));
    console.fill("The key", KEY);
    console.wait_for("Key 16");
    assert_eq!(file.load().unwrap().into_values().next().unwrap().key, KEY.parse().unwrap());
    console.click("Remove Key 16");
    console.click("Yes, erase it");
    console.wait_for("There are none yet");

    let Some(sample) = corpus("sample.ekc") else { return };
    console.fill("Key container", sample.to_str().unwrap());
    console.click("Import the keys");
    console.wait_for("the password is wrong");
    console.fill("Its password", "pässword");
    console.wait_for("Data & text");
    assert!(console.shows("it is a DES key") && console.shows("it is a key-encryption key"));
    assert!(!console.shows("Replaced key"));
    console.fill("Its password", "pässword");
    console.wait_for("Replaced key 4660");
}

#[test]
fn a_console_elsewhere_is_sent_to_the_station_for_keys() {
    let mut console = Console::open(Place::Elsewhere, CALM);
    console.open_encryption();
    console.wait_for("never cross the network");
    assert!(!console.shows("Add the key") && !console.shows("Import the keys"));
    assert!(serde_json::from_str::<Order>(r#"{"RemoveKey": 1}"#).is_err());
}

in_both_places! {
    what_was_encrypted_says_so_and_a_wrong_key_is_named_with_its_cure,
    a_text_to_all_of_a_mixed_fleet_is_listed_and_says_which_copies_were_encrypted,
}

fn what_was_encrypted_says_so_and_a_wrong_key_is_named_with_its_cure(place: Place) {
    let settings = CALM.replace("mobiles = 2", "encrypted = true\n[faults]\nwrong_key = true");
    let mut console = Console::open(place, &settings);
    console.send("Under a key");
    console.until("delivery", |console| console.message_state("Under a key") == Some("delivered"));
    console.wait_for("Encrypted, ");
    console.wait_for("Wrong key");
    console.attachment().select(Party::Radio(Llid::new(1014)));
    console.wait_for("load the same key in both");
    assert_eq!(console.model().health().1, "1 warning");
}

fn a_text_to_all_of_a_mixed_fleet_is_listed_and_says_which_copies_were_encrypted(place: Place) {
    let mut console = Console::open(place, &format!("{CALM}[[radios]]\nllid = 1012\nkey_id = 7"));
    console.until("both cars", |console| {
        [CAR_11, CAR_12]
            .iter()
            .all(|&car| console.model().client(car).is_some_and(|car| car.address.is_some()))
    });
    console.attachment().select(Party::Group(String::new()));
    console.wait_for("Send to All radios");
    console.click("Shown on");
    console.click("Keep trying until there is a receipt");
    console.send("Roads are icy");
    console.wait_for("of 2 have it");
    console.wait_for("1 of 2 encrypted");
    assert!(console.shows("Roads are icy") && console.model().notice.is_none());
}

#[test]
fn a_wrong_key_is_named_on_the_row_and_the_card_of_an_emergency() {
    let settings = CALM.replace("mobiles = 2", "encrypted = true\n[faults]\nwrong_key = true");
    let mut console = Console::open(Place::Here, &settings)
        .restart_after(|folder| leave_emergencies(folder, &[1014]));
    console.wait_for("Car 14: emergency");
    console.wait_for("Wrong key: its data is refused");
    assert!(console.labels().contains(&"Wrong key".to_owned()));
}
