use super::*;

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
    new.radios.push(RadioEntry {
        llid: Llid::new(2),
        name: String::new(),
        address: "10.1.0.9".parse().ok(),
    });
    let rewritten = rewrite(text, &old, &new).unwrap();
    for kept in ["# Site 4", "lead_ms = 45 # slow relay", "# The chief\n[[radios]]\nllid = 0x10"] {
        assert!(rewritten.contains(kept), "{rewritten}");
    }
    new.transmit.lag_ms = Whole(99);
    assert_eq!(parse(&rewritten).unwrap(), new);
}
