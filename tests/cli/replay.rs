use crate::support::Site;

static SECOND: [i16; 48_000] = [0; 48_000];

#[test]
fn a_confirmed_packet_sent_twice_is_delivered_once_and_acknowledged_twice() {
    let site = Site::new();
    let packet = site.encode("--llid 0x36 --confirmed --inbound --sequence 3 --text hello");
    let input = [&packet[..], &SECOND, &packet, &SECOND].concat();
    site.write_wav("in.wav", &input);
    let events = site.json("replay in.wav --tx out.wav");
    let named =
        |name: &str| events.iter().filter(|event| event["event"] == name).collect::<Vec<_>>();
    assert_eq!((named("delivered").len(), named("text").len()), (1, 1));
    assert!(named("text")[0]["text"] == "hello" && named("delivered")[0]["llid"] == 54);

    let sent = site.json("decode out.wav");
    assert_eq!(sent.len(), 2);
    assert!(
        sent.iter()
            .all(|ack| ack["response"] == "ack" && ack["sequence"] == 3 && ack["outbound"] == true)
    );
    let output = site.samples("out.wav");
    assert_eq!(output.len(), input.len());
    assert!(
        input.iter().zip(&output).all(|(heard, sent)| *heard == 0 || *sent == 0),
        "it keyed over the radio"
    );
}

#[test]
fn a_response_owed_at_the_end_of_the_recording_is_still_sent() {
    let site = Site::new();
    let mut packet = site.encode("--llid 54 --confirmed --inbound --text hello");
    packet.truncate(packet.len() - 2400);
    site.write_wav("in.wav", &packet);
    site.run("replay in.wav --tx out.wav");
    assert_eq!(site.json("decode out.wav")[0]["response"], "ack");
}

#[test]
fn another_nac_is_not_answered_unless_any_is_accepted() {
    let site = Site::new();
    site.encode("--llid 54 --nac 0x111 --confirmed --inbound --text hello");
    site.run("replay encoded.wav --tx out.wav");
    assert!(site.samples("out.wav").iter().all(|&sample| sample == 0));
    site.write("any.toml", "[radio]\nnac = 0xF7E");
    site.run("replay encoded.wav --config any.toml --tx out.wav");
    assert_eq!(site.json("decode out.wav")[0]["nac"], 0x111);
}

#[test]
fn text_from_a_radio_cannot_drive_the_terminal() {
    let site = Site::new();
    site.encode("--llid 54 --inbound --text \u{1b}[2J\u{9b}\u{7}");
    let printed = site.run("replay encoded.wav") + &site.run("decode encoded.wav");
    assert!(printed.contains("delivered") && !printed.contains(['\u{1b}', '\u{9b}', '\u{7}']));
}

#[test]
fn raw_audio_is_read_from_standard_input() {
    let site = Site::new();
    site.write(
        "raw",
        site.encode("--llid 54 --sap 0 --hex 00ff10")
            .iter()
            .flat_map(|sample| sample.to_le_bytes())
            .collect::<Vec<u8>>(),
    );
    let output = crate::support::succeed(
        site.command("decode - --json").stdin(std::fs::File::open(site.path("raw")).unwrap()),
    );
    assert!(output.contains(r#""data":"00ff10""#), "{output}");
}
