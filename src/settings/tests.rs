use super::*;
use crate::cai::{Llid, Nac};
use crate::link::Rules;
use crate::modem::carrier::Squelch;

#[test]
fn the_example_file_is_the_defaults() {
    let settings = parse(TEMPLATE).unwrap();
    assert_eq!(settings, Settings::default());
    assert_eq!(settings.rules(), Rules::default());
    assert_eq!((settings.radio.nac, settings.ptt.method), (Nac::DEFAULT, PttMethod::None));
}

#[test]
fn a_nac_may_be_written_in_any_usual_way() {
    for nac in ["0x1A3", "419", "\"0x1a3\"", "\"$1A3\""] {
        assert_eq!(parse(&format!("[radio]\nnac = {nac}")).unwrap().radio.nac, Nac::new(0x1A3));
    }
}

#[test]
fn every_choice_takes_any_letter_case() {
    let shout = |line: &str| match line.split_once(" = \"") {
        Some((key, value)) => format!("{key} = \"{}\n", value.to_uppercase()),
        None => format!("{line}\n"),
    };
    let settings = parse(&TEMPLATE.lines().map(shout).collect::<String>()).unwrap();
    assert_eq!(
        (settings.radio, settings.ptt),
        (Settings::default().radio, Settings::default().ptt)
    );
    assert_eq!(parse("[radio]\nsquelch = \"OPEN\"").unwrap().radio.squelch, Squelch::Open);
}

#[test]
fn errors_name_the_line_and_the_cause() {
    for (text, expected) in [
        (
            "\n[transmit]\nlead_ms = 9000",
            "line 3 (lead_ms = 9000): 9000 is not a whole number from 0 to 1000",
        ),
        (
            "[transmit]\nleed_ms = 1",
            "line 2 (leed_ms = 1): unknown key `leed_ms`; the nearest known one is `lead_ms`",
        ),
        ("[radoi]", "the nearest known one is `radio`"),
        ("[ptt]\nmethod = \"dtx\"", "unknown choice `dtx`"),
        ("[radio]\nnac = $293", "line 2"),
        ("version = 2\n[future]", "version 2"),
        (
            "[[radios]]\nllid = 1\naddress = \"10.2.0.1\"",
            "not an address for a radio on 10.1.0.1/16",
        ),
        ("[statuses]\nthree = \"En route\"", "\"three\" is not a plain number"),
        ("[short_messages]\n3 = \"\"", "3 needs a name"),
        ("[[radios]]\nllid = 1\nmore_addresses = [\"208.244.36.17\"]", "no computer behind it"),
        ("[[radios]]\nllid = 1\nmore_addresses = [\"10.1.0.1\"]", "no computer behind it"),
        ("services.dispatch_id = 1\n[[radios]]\nllid = 1", "1 is a radio's LLID"),
        ("[[radios]]\nllid = 1\n[[radios]]\nllid = 1", "listed twice"),
    ] {
        let error = parse(text).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn rewriting_keeps_comments_and_changes_made_by_hand() {
    let text = "# Site 4\n[transmit]\nlead_ms = 30 # slow relay\nlag_ms = 99\n\n# The chief\n[[radios]]\nllid = 0x10\nname = \"A\"\n";
    let mut old = parse(text).unwrap();
    old.transmit.lag_ms = Whole(50);
    let mut new = old.clone();
    new.transmit.lead_ms = Whole(45);
    new.link.combine = true;
    new.radios[0].name = "Car \"1\"".into();
    new.radios.push(RadioEntry::new(Llid::new(2), String::new(), "10.1.0.9".parse().ok()));
    new.radios[0].more_addresses.push([192, 168, 128, 2].into());
    let rewritten = rewrite(text, &old, &new).unwrap();
    for kept in ["# Site 4", "lead_ms = 45 # slow relay", "# The chief\n[[radios]]\nllid = 0x10"] {
        assert!(rewritten.contains(kept), "{rewritten}");
    }
    new.transmit.lag_ms = Whole(99);
    assert_eq!(parse(&rewritten).unwrap(), new);
}

#[test]
fn names_are_added_changed_and_removed_in_the_file() {
    for text in ["", TEMPLATE, "[statuses]\n1 = \"Gone\"\n3 = \"Old\" # by the chief\n"] {
        let old = parse(text).unwrap();
        let mut new = old.clone();
        new.statuses = "3 En route; 4=Busy; do not call".parse().unwrap();
        let rewritten = rewrite(text, &old, &new).unwrap();
        assert_eq!(parse(&rewritten).unwrap(), new);
        assert_eq!(rewritten.contains("# by the chief"), text.contains("# by the chief"));
        assert_eq!(new.statuses.of_status(0x104), Some("Busy; do not call"));
        assert_eq!(parse(&rewrite(&rewritten, &new, &old).unwrap()).unwrap(), old);
    }
}
