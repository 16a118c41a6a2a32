//! Alarms, statuses and short messages.

use super::*;

pub const ALARM: &str = "A7 00 00 00 00 0001 0F4241";
const MAN_DOWN: &str = "A7 00 01 00 00 0001 0F4241";
const CANCEL: &str = "A3 00 A7 00 80 0001 0F4241";
pub const STATUS: &str = "98 00 0003 FFFFFC 0F4241";
const SHORT_MESSAGE: &str = "9C 00 0007 FFFFFC 0F4241";

impl Air {
    pub fn blocks(&self) -> Vec<[u8; 12]> {
        let blocks = self.sent.iter().flat_map(|heard| match &heard.unit {
            Unit::Control(blocks) => blocks.clone(),
            _ => Vec::new(),
        });
        blocks.map(|block| block.unwrap().octets()).collect()
    }

    fn emergencies(&mut self) -> Vec<(Cause, bool)> {
        self.snapshot().emergencies.iter().map(|e| (e.cause, e.cancelled)).collect()
    }
}

#[test]
fn each_is_acknowledged_promptly_every_time_that_it_is_heard() {
    let mut air = Air::new("");
    for (heard, sent) in [
        (ALARM, "A0 00 A7 00 FFFFFC 0F4241 A222"),
        (STATUS, "A0 00 98 00 FFFFFC 0F4241 3D3C"),
        (SHORT_MESSAGE, "A0 00 9C 00 FFFFFC 0F4241 3251"),
        ("99 00 0003 FFFFFC 0F4241", "A0 00 99 00 FFFFFC 0F4241 xxxx"),
        (CANCEL, "A0 00 A3 00 FFFFFC 0F4241 xxxx"),
    ] {
        for _ in 0..2 {
            assert_eq!(air.control(heard).blocks().len(), 1, "{heard}");
            assert_like(&air.blocks()[0], sent);
            assert!(air.sent[0].time - air.ended < ms(150), "{:?}", air.sent[0].time - air.ended);
        }
    }
    assert_eq!((air.emergencies().len(), air.messages().len()), (1, 1));
}

#[test]
fn what_is_for_somebody_else_is_not_acknowledged() {
    let mut air = Air::new("");
    for heard in
        ["98 00 0003 0F4242 0F4241", "9C 00 0007 0F4242 0F4241", "98 00 0003 0F4241 FFFFFC"]
    {
        assert!(air.control(heard).sent.is_empty(), "{heard}");
    }
    assert!(air.messages().is_empty() && air.snapshot().clients[0].status.is_none());
    for settings in ["radio.nac = 1", "p25cai.answer = false", "network.allow = [1]"] {
        assert!(Air::new(settings).control(STATUS).sent.is_empty(), "{settings}");
    }
    let mut air = Air::new("services.dispatch_id = 1");
    assert_like(
        &air.control("98 00 0003 000001 0F4241").blocks()[0],
        "A0 00 98 00 000001 0F4241 xxxx",
    );
}

#[test]
fn alarms_are_acknowledged_only_as_the_settings_say() {
    for (setting, watched, answers) in
        [("watched", true, 1), ("watched", false, 0), ("always", false, 1), ("never", true, 0)]
    {
        let mut air = Air::new(&format!("services.acknowledge_alarms = {setting:?}"));
        air.engine.controller.command(Command::Watched(watched));
        let sent = [ALARM, CANCEL, STATUS].map(|heard| air.control(heard).blocks().len());
        assert_eq!((sent, air.emergencies().len()), ([answers, answers, 1], 1), "{setting}");
    }
}

#[test]
fn a_denial_is_no_emergency() {
    let mut air = Air::new("");
    assert!(
        air.control("A7 00 9F 60 000000 0F4241").sent.is_empty() && air.emergencies().is_empty()
    );
    air.assert_logged("1000001 heard: A station's denial of a call alert, reason 0x60");
}

#[test]
fn man_down_is_named_and_a_cancel_clears_nothing() {
    let mut air = Air::new("");
    air.control(ALARM).control(MAN_DOWN).control(ALARM).control(MAN_DOWN);
    assert_eq!(air.emergencies(), [(Cause::Alarm, false), (Cause::ManDown, false)]);
    air.assert_logged("man down");
    assert_eq!(air.control(CANCEL).emergencies(), [(Cause::Alarm, true), (Cause::ManDown, true)]);
    air.engine.controller.command(Command::Acknowledge(
        RADIO,
        crate::link::Ticket(u64::MAX),
        "desk".into(),
    ));
    assert_eq!(air.emergencies(), []);
    assert_eq!(air.control(ALARM).emergencies(), [(Cause::Alarm, false)], "pressed again");
}

#[test]
fn an_alarm_that_is_acknowledged_on_the_air_is_not_hidden_by_one_already_cleared() {
    let mut air = Air::new("");
    air.control(ALARM).engine.controller.command(Command::Acknowledge(
        RADIO,
        crate::link::Ticket(u64::MAX),
        "desk".into(),
    ));
    assert_eq!(air.wait(5.0).control(ALARM).emergencies(), [], "it missed the acknowledgement");
    assert_eq!(air.wait(20.0).control(ALARM).emergencies(), [(Cause::Alarm, false)]);
    assert_eq!(air.wait(20.0).control(ALARM).emergencies().len(), 1);
}

#[test]
fn statuses_and_short_messages_have_their_names() {
    let mut air =
        Air::new("statuses = { 3 = \"En route\" }\nshort_messages = { 7 = \"Send a tow\" }");
    air.control("98 00 0001 FFFFFC 0F4241")
        .control("99 00 0003 FFFFFC 0F4241")
        .control(SHORT_MESSAGE);
    air.assert_logged("Reports status 3: En route");
    assert_eq!(air.snapshot().clients[0].status.unwrap().status, 3);
    assert!(air.events.contains(&EventKind::Status {
        terminal: None,
        llid: RADIO,
        status: 3,
        name: Some("En route".into())
    }));
    assert_eq!(air.messages()[0].text, "Short message 7: Send a tow");
}

#[test]
fn a_call_alert_is_answered_in_either_form_but_only_by_its_radio() {
    for (heard, answered) in [
        ("A0 00 9F 00 0F4241 FFFFFC", true),
        ("A0 00 1F 00 FFFFFC 0F4241", true),
        ("A0 00 9F 00 FFFFFC 0F4241", false),
        ("A0 00 9F 00 0F4242 0F4241", false),
    ] {
        let mut air = Air::new("");
        air.engine.controller.command(Command::Ask(RADIO, Question::all().next().unwrap()));
        assert_like(&air.wait(1.0).blocks()[0], "9F 00 0000 0F4241 FFFFFC xxxx");
        assert_eq!(
            air.control(heard).snapshot().questions[0].answer != Answer::Waiting,
            answered,
            "{heard}"
        );
    }
}
