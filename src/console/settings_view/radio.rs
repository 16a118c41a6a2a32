//! The radio: where its audio comes from, how it is keyed, and how it transmits.

use super::Page;
use crate::console::model::actions::Action;
use crate::console::parts::button::button;
use crate::console::parts::card::remark;
use crate::console::parts::form::Form;
use crate::console::theme::{Icon, Tone};
use crate::device::audio::card;
use crate::modem::carrier::Squelch;
use crate::settings::{
    CarrierLine, InputChannel, OutputChannel, PttMethod, SdrRole, Settings, Source, Transmit,
    UdpChannels,
};
use crate::station::Order;

const SQUELCH: [(Squelch, &str); 3] =
    [(Squelch::Auto, "Find out"), (Squelch::Open, "Open"), (Squelch::Closed, "Closed")];

pub fn source(form: &mut Form<'_>, page: &mut Page<'_>) {
    let (Settings { radio, audio, sdr, simulator, p25cai, .. }, devices) =
        (&mut page.settings, page.devices);
    let [is_card, is_udp] =
        [Source::SoundCard, Source::Udp].map(|source| form.when(radio.source == source));
    form.heading("Connection");
    form.choice(
        ("Source", "Sound card for a real radio. The simulator needs none"),
        &mut radio.source,
        Source::LABELS,
    );
    form.nac(&mut radio.nac);
    if is_card {
        if sdr.role != SdrRole::Receiver {
            form.device(
                ("Input", "The sound card that hears the radio"),
                &mut audio.input,
                &devices.inputs,
            );
        }
        form.device(
            ("Output", "The sound card that feeds its modulator"),
            &mut audio.output,
            &devices.outputs,
        );
        if radio.source == Source::SoundCard
            && devices.default_output.contains(&audio.output)
            && form.finds("Output")
        {
            remark(form.ui, Tone::Warning, card::CHIMES);
        }
    }
    if is_udp {
        form.typed(("Audio from", "The UDP address to listen on"), &mut audio.udp_listen);
        form.typed(("Audio to", "The UDP address to send to"), &mut audio.udp_send);
    }
    if form.when(radio.source == Source::P25cai) {
        form.typed(("Frames from", "The address to take P25CAI frames on"), &mut p25cai.listen);
    }
    if form.when(radio.source == Source::Simulator) {
        form.typed(
            ("Simulated cars", "Up to 200, though more than 30 crowd the channel"),
            &mut simulator.mobiles,
        );
        form.switch(("Simulated calls", "Officers talk now and then"), &mut simulator.talkers);
        if !simulator.removed.is_empty() {
            form.list(
                ("Removed cars", "Take one off this list to have it back"),
                &mut simulator.removed,
            );
        }
    }
    if form.more() {
        form.choice(
            ("Squelch", "How the radio's is set. Open is best"),
            &mut radio.squelch,
            &SQUELCH,
        );
        form.row(
            (
                "Idle channel",
                "After changing the squelch or the input level, while nobody is transmitting",
            ),
            |ui| {
                if button("Relearn idle channel").clicked(ui) {
                    page.actions.order(Order::RelearnIdle);
                }
            },
        );
        if is_card || is_udp {
            form.choice(
                ("Input channel", "Of a stereo input"),
                &mut audio.input_channel,
                InputChannel::LABELS,
            );
        }
        if is_card {
            form.choice(("Output channel", ""), &mut audio.output_channel, OutputChannel::LABELS);
            form.typed(
                ("Buffer, ms", "Raise it if the log shows broken transmissions"),
                &mut audio.buffer_ms,
            );
        }
        if is_udp {
            form.choice(
                ("UDP channels", "What arrives"),
                &mut audio.udp_channels,
                UdpChannels::LABELS,
            );
        }
    }
}

pub fn software_radio(form: &mut Form<'_>, page: &mut Page<'_>) {
    let sdr = &mut page.settings.sdr;
    form.heading("SDR");
    let help = "An RTL-SDR dongle, through rtl_tcp, can measure the station's own signal. It needs a real radio";
    form.choice(("Use it as", help), &mut sdr.role, SdrRole::LABELS);
    if form.when(sdr.role != SdrRole::None) {
        form.typed(("Server", "Where rtl_tcp listens"), &mut sdr.server);
        form.typed(("Channel, MHz", "The channel's frequency"), &mut sdr.frequency_mhz);
        form.typed(("Gain, dB", ""), &mut sdr.gain_db);
        if form.more() {
            form.typed(("Busy above, dB", "Over the noise"), &mut sdr.squelch_db);
            form.typed(("Error, ppm", "Of the dongle's frequency"), &mut sdr.error_ppm);
            form.typed(("Search, ppm", "How far either side of that to look"), &mut sdr.search_ppm);
            form.typed(("Sample rate, Hz", "A multiple of 48000"), &mut sdr.rate_hz);
        }
    }
}

pub fn recordings(form: &mut Form<'_>, page: &mut Page<'_>) {
    form.heading("Recordings");
    form.row(
        (
            "Play one",
            "The station is off the air meanwhile. A file can be dropped on the window too",
        ),
        |ui| {
            if button("Open a recording…").icon(Icon::FolderOpen).clicked(ui) {
                page.actions.push(Action::ChooseRecording);
            }
        },
    );
}

pub fn keying(form: &mut Form<'_>, page: &mut Page<'_>) {
    let (ptt, devices) = (&mut page.settings.ptt, page.devices);
    let is = |form: &Form<'_>, methods: &[PttMethod], method: PttMethod| {
        form.when(methods.contains(&method))
    };
    let help = match page.model.is_simulated() {
        true => "How the real radio is keyed. The simulator does not use it",
        false => "How the radio is keyed. Nothing is transmitted until one is chosen",
    };
    form.heading("PTT");
    form.choice(("Method", help), &mut ptt.method, PttMethod::LABELS);
    if form.when(ptt.method.is_serial() || ptt.method == PttMethod::Cm108) {
        let listings = if ptt.method == PttMethod::Cm108 { &devices.hid } else { &devices.ports };
        form.device(
            ("Port", "The serial port, or the CM108's HID device"),
            &mut ptt.port,
            listings,
        );
        form.typed(("Or its path", "For a port that is not listed"), &mut ptt.port);
    }
    if is(form, &[PttMethod::Dtr, PttMethod::Rts, PttMethod::DtrRts, PttMethod::Cm108], ptt.method)
    {
        form.switch(
            ("Keys when low", "Change this polarity if the radio transmits when it should not"),
            &mut ptt.inverted,
        );
    }
    if is(form, &[PttMethod::Cm108], ptt.method) {
        form.typed(("GPIO", "The CM108's pin"), &mut ptt.gpio);
    }
    if is(form, &[PttMethod::Rigctld], ptt.method) {
        form.typed(("Address", "Where Hamlib's rigctld listens"), &mut ptt.rigctld);
    }
    if is(form, &[PttMethod::SerialMessage], ptt.method) {
        form.typed(("Baud", ""), &mut ptt.baud);
        form.typed(("Stop bits", ""), &mut ptt.stop_bits);
        form.typed(("Key, in hex", "The message that keys the radio"), &mut ptt.key_message);
        form.typed(("Release, in hex", "The message that releases it"), &mut ptt.release_message);
    }
    if form.when(ptt.method.is_serial()) {
        let help = "A wire from the radio's squelch: the surest guard against keying over a call";
        form.choice(("Carrier detect", help), &mut ptt.carrier_detect, CarrierLine::LABELS);
        if form.when(ptt.carrier_detect != CarrierLine::None) {
            form.switch(("Low means carrier", ""), &mut ptt.carrier_detect_inverted);
            form.switch(
                ("Trust it alone", "And do not listen to the audio for a carrier"),
                &mut ptt.carrier_detect_only,
            );
        }
    }
}

pub fn level_and_timing(form: &mut Form<'_>, page: &mut Page<'_>) {
    form.marked_heading("Level and timing", page.model.is_simulated());
    level(form, &mut page.settings.transmit);
    timing(form, &mut page.settings.transmit);
}

pub fn level(form: &mut Form<'_>, transmit: &mut Transmit) {
    form.real(
        ("Level", "The transmit level, which sets the deviation. Set up can measure it"),
        &mut transmit.level_percent,
        "%",
    );
    form.switch(
        ("Invert the audio", "For a modulator of the other polarity"),
        &mut transmit.invert,
    );
}

pub fn timing(form: &mut Form<'_>, transmit: &mut Transmit) {
    form.whole(("Lead", "From PTT to the first sound"), &mut transmit.lead_ms, " ms");
    form.whole(("Preamble", "For receivers to settle on"), &mut transmit.preamble_ms, " ms");
    form.whole(("Lag", "From the last sound to release"), &mut transmit.lag_ms, " ms");
    form.real(("Droop", "Makes up for a coupling capacitor"), &mut transmit.droop_hz, " Hz");
}

pub fn limits(form: &mut Form<'_>, page: &mut Page<'_>) {
    let transmit = &mut page.settings.transmit;
    form.marked_heading("Limits and identification", page.model.is_simulated());
    form.typed(("Morse call sign", "Empty sends none"), &mut transmit.identification);
    if form.when(!transmit.identification.is_empty()) {
        form.whole(("Identify every", ""), &mut transmit.identification_minutes, " min");
    }
    form.typed(
        ("Watchdog, s", "PTT is released after this long, whatever else is happening"),
        &mut transmit.longest_key_down_s,
    );
    form.whole(
        ("Duty limit", "The most that it may transmit in any five minutes"),
        &mut transmit.duty_percent,
        "%",
    );
}
