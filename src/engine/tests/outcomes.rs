//! A transmitter that radios do not hear, among the default traffic; and texts to a large fleet.

use super::*;

const SLOW: &str = "[faults]\nkey_up_delay_ms = 90";

fn is_unheard(snapshot: &Snapshot) -> bool {
    snapshot.alarms.iter().any(|alarm| alarm.kind == AlarmKind::Link)
}

#[test]
fn the_timing_search_succeeds_among_traffic_and_calls() {
    search_with(0..3);
}

#[test]
#[ignore = "takes a minute"]
fn the_timing_search_succeeds_with_twenty_seeds() {
    search_with(0..20);
}

fn search_with(seeds: std::ops::Range<u64>) {
    for seed in seeds {
        let mut site = Site::seeded(SLOW, 100 + 7 * seed);
        site.run(ms(1000 * seed));
        let Test::Timing(search) = site.test(Test::Timing(TimingSearch::new(CAR))) else {
            unreachable!()
        };
        let found = search
            .outcome
            .clone()
            .unwrap()
            .unwrap_or_else(|why| panic!("{seed}: {why} {search:?}"));
        let front = (found.lead + found.preamble).as_millis();
        println!("{seed}: {found:?} after {:.0} s", site.engine.controller.now().seconds());
        assert!((92..=130).contains(&front) && found.lag <= ms(40), "{seed}: {search:?}");
    }
}

#[test]
fn a_station_that_is_not_heard_raises_an_alarm_until_it_is() {
    let mut site = Site::new(SLOW);
    let snapshot = site.until(is_unheard);
    let seconds = site.engine.controller.now().seconds();
    assert!(seconds < 60.0, "{seconds} {:?}", snapshot.alarms);
    assert!(
        snapshot.alarms[0].text.contains("lead") && snapshot.strip.values().any(|lanes| lanes[3])
    );
    site.change(|settings| settings.transmit.lead_ms = Whole(100));
    assert!(!is_unheard(&site.run(ms(90_000))));
}

#[test]
fn a_confirmed_text_to_a_large_fleet_is_confirmed_by_each_and_raises_no_alarm() {
    let mut site = Site::new("[simulator]\nmobiles = 60\ntraffic = false\ntalkers = false");
    site.run(ms(150_000));
    let draft = Draft {
        to: Llid::EVERYONE,
        text: "Roll call".into(),
        via: Via::Computer,
        confirmed: true,
        author: None,
    };
    site.command(Command::SendText(draft));
    site.run(ms(120_000));
    let kinds = || site.events.iter().map(|event| &event.kind);
    let delivered = kinds().filter(
        |kind| matches!(kind, EventKind::Message(text) if text.state == MessageState::Delivered),
    );
    assert_eq!(delivered.count(), 60);
    assert!(!kinds().any(|kind| matches!(kind, EventKind::Alarm(_))));
}

#[test]
fn messages_that_never_get_their_turn_are_noticed() {
    let mut site = Site::new(&format!("{QUIET}[transmit]\nduty_percent = 5"));
    assert!(site.run(ms(10_000)).alarms.is_empty());
    for _ in 0..30 {
        let draft = Draft {
            to: CAR,
            text: "x".repeat(400),
            via: Via::Computer,
            confirmed: true,
            author: None,
        };
        site.command(Command::SendText(draft));
    }
    assert!(site.run(ms(65_000)).alarms[0].text.ends_with("texts, questions and answers."));
    assert!(site.run(ms(600_000)).alarms.is_empty());
}

#[test]
fn an_overloaded_channel_is_not_blamed_on_the_transmitter() {
    let mut site = Site::new("[simulator]\nmobiles = 200");
    site.run(ms(240_000));
    let alarms = site.events.iter().filter_map(|event| match &event.kind {
        EventKind::Alarm(alarm) => Some(&alarm.text),
        _ => None,
    });
    let alarms: Vec<_> = alarms.collect();
    assert!(!alarms.is_empty() && alarms.iter().all(|text| text.contains("traffic")), "{alarms:?}");
}

#[test]
fn simulated_cars_leave_records_alone_that_are_set_up_while_they_run() {
    let mut site = Site::new("[simulator]\nmobiles = 2\ntalkers = false");
    site.command(Command::Pair(crate::sim::pairings(&site.settings, 1).map(Box::new)));
    let real = with_fleet(
        settings::parse(
            "[simulator]\nmobiles = 2\ntalkers = false\n[records.plate]\nfile = 'real.csv'",
        )
        .unwrap(),
    );
    site.change(|settings| *settings = real);
    site.run(ms(90_000));
    let kind = |event: &Event| {
        if let EventKind::Inquiry(one) = &event.kind { Some(one.kind.clone()) } else { None }
    };
    let kinds: std::collections::BTreeSet<_> = site.events.iter().filter_map(kind).collect();
    assert_eq!(kinds, ["practice".to_owned()].into());
}
