//! The settings. Each change acts at once and is saved.

mod escalation;
pub mod own_settings;

use eframe::egui::{CentralPanel, Label, RichText, ScrollArea, Ui};

use self::escalation::EscalationForm;
use self::own_settings::OwnSettings;
use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::Model;
use crate::console::parts::fields::{self, choice, device, group, switch, typed, whole};
use crate::console::parts::task::Task;
use crate::console::parts::{scrolling, theme};
use crate::device::audio::card;
use crate::engine::ports::Fault;
use crate::modem::carrier::Squelch;
use crate::settings::{
    AcknowledgeAlarms, CarrierLine, InputChannel, OutputChannel, PttMethod, Sdr, SdrRole, Settings,
    Source, UdpChannels,
};
use crate::station::{Devices, Order, Role};

type Section<'a> = &'a dyn Fn(&mut Ui, &mut Settings);

const COLUMN_WIDTH: f32 = 322.0;
const SQUELCH: [(Squelch, &str); 3] =
    [(Squelch::Auto, "Find out"), (Squelch::Open, "Open"), (Squelch::Closed, "Closed")];

/// The station's devices, which are asked for once and take a moment to come.
#[derive(Default)]
pub struct DeviceFinder {
    asked: bool,
    search: Task<Result<Devices, Fault>>,
    found: Devices,
}

impl DeviceFinder {
    pub fn get(&mut self, ui: &Ui, model: &Model, actions: &mut Actions) -> &Devices {
        if model.may(Role::Technician) && !std::mem::replace(&mut self.asked, true) {
            let queries = model.queries.clone();
            self.search.start(ui.ctx(), move || queries.devices());
        }
        if let Some(found) = self.search.finished().and_then(|found| actions.report(found)) {
            self.found = found;
        }
        &self.found
    }

    pub fn ask_again(&mut self) {
        self.asked = false;
    }
}

#[derive(Default)]
pub struct SettingsView {
    own: OwnSettings,
    devices: DeviceFinder,
    escalation: EscalationForm,
}

impl SettingsView {
    pub fn show(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions) {
        CentralPanel::default().show(ui, |ui| {
            let may_change = model.may(Role::Technician);
            ui.add_enabled_ui(may_change, |ui| self.toolbar(ui, model, actions));
            ui.separator();
            let devices = self.devices.get(ui, model, actions);
            let mut draft = (*model.settings).clone();
            scrolling::filling(ui, ScrollArea::vertical().id_salt("settings"), |ui| {
                let count = ((ui.available_width() / COLUMN_WIDTH) as usize).clamp(1, 3);
                ui.set_max_width(ui.available_width().min(count as f32 * (COLUMN_WIDTH + 80.0)));
                ui.columns(count, |columns| {
                    let sections: [(usize, Section<'_>); 7] = [
                        (0, &|ui, draft| radio(ui, draft, devices)),
                        (0, &|ui, draft| keying(ui, draft, devices)),
                        (1, &transmit),
                        (1, &link),
                        (1, &frames),
                        (2, &network),
                        (2, &services_and_records),
                    ];
                    for (column, section) in sections {
                        columns[column % count]
                            .add_enabled_ui(may_change, |ui| section(ui, &mut draft));
                    }
                    columns[1 % count].add_enabled_ui(may_change, |ui| {
                        self.escalation.show(ui, model, &mut draft.escalation)
                    });
                    self.own.show(&mut columns[0], &mut draft.console, actions);
                });
            });
            actions.change(model, |settings| *settings = draft);
        });
    }

    fn toolbar(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions) {
        ui.horizontal_wrapped(|ui| {
            if ui
                .button("Open a recording…")
                .on_hover_text("Ctrl+O, or drop a file on the window")
                .clicked()
            {
                actions.push(Action::ChooseRecording);
            }
            if ui.button("Find devices").clicked() {
                self.devices.ask_again();
                self.own.find_devices();
            }
            if ui
                .button("Relearn idle channel")
                .on_hover_text(
                    "After changing the squelch or the input level, while nobody is transmitting",
                )
                .clicked()
            {
                actions.order(Order::RelearnIdle);
            }
            if ui.button("Reload").on_hover_text("Read the settings file again").clicked() {
                actions.order(Order::Reload);
            }
            ui.weak(match model.may(Role::Technician) {
                true => format!("Changes act at once, and are saved in {}", model.setup.file),
                false => "Only a technician may change the station's settings.".to_owned(),
            });
        });
    }
}

pub fn radio(ui: &mut Ui, settings: &mut Settings, devices: &Devices) {
    group(ui, "Radio", |ui| {
        let Settings { radio, audio, sdr, simulator, p25cai, .. } = settings;
        choice(ui, "Source", &mut radio.source, Source::LABELS);
        fields::nac(ui, &mut radio.nac);
        choice(ui, "Squelch", &mut radio.squelch, &SQUELCH);
        match radio.source {
            Source::SoundCard => {
                if sdr.role != SdrRole::Receiver {
                    device(ui, "Input", &mut audio.input, &devices.inputs);
                    choice(ui, "Input channel", &mut audio.input_channel, InputChannel::LABELS);
                }
                device(ui, "Output", &mut audio.output, &devices.outputs);
                choice(ui, "Output channel", &mut audio.output_channel, OutputChannel::LABELS);
                typed(ui, "Buffer, ms", &mut audio.buffer_ms);
            }
            Source::Udp => {
                typed(ui, "Audio from", &mut audio.udp_listen);
                choice(ui, "Channels", &mut audio.udp_channels, UdpChannels::LABELS);
                if audio.udp_channels != UdpChannels::Mono {
                    choice(ui, "Of stereo, take", &mut audio.input_channel, InputChannel::LABELS);
                }
                typed(ui, "Audio to", &mut audio.udp_send);
            }
            Source::P25cai => typed(ui, "Frames from", &mut p25cai.listen),
            Source::Simulator => {
                typed(ui, "Mobiles", &mut simulator.mobiles);
                fields::real(ui, "Signal, Eb/N0", &mut simulator.ebn0_db, " dB");
                switch(ui, "Talkers", &mut simulator.talkers, "Calls now and then");
            }
        }
    });
    if settings.radio.source == Source::SoundCard
        && devices.default_output.contains(&settings.audio.output)
    {
        ui.scope(|ui| {
            ui.set_max_width(COLUMN_WIDTH - 20.0);
            ui.add(
                Label::new(RichText::new(card::CHIMES).color(ui.visuals().warn_fg_color)).wrap(),
            );
        });
    }
    if matches!(settings.radio.source, Source::SoundCard | Source::Udp) {
        software_radio(ui, &mut settings.sdr);
    }
}

fn software_radio(ui: &mut Ui, sdr: &mut Sdr) {
    group(ui, "SDR, through rtl_tcp", |ui| {
        choice(ui, "Use it as", &mut sdr.role, SdrRole::LABELS);
        if sdr.role != SdrRole::None {
            typed(ui, "Server", &mut sdr.server);
            typed(ui, "Channel, MHz", &mut sdr.frequency_mhz);
            typed(ui, "Gain, dB", &mut sdr.gain_db);
            typed(ui, "Busy above, dB", &mut sdr.squelch_db);
            typed(ui, "Error, ppm", &mut sdr.error_ppm);
            typed(ui, "Search, ppm", &mut sdr.search_ppm);
            typed(ui, "Sample rate, Hz", &mut sdr.rate_hz);
        }
    });
}

pub fn keying(ui: &mut Ui, settings: &mut Settings, devices: &Devices) {
    let ptt = &mut settings.ptt;
    group(
        ui,
        if settings.radio.source == Source::Simulator {
            "PTT (not used by the simulator)"
        } else {
            "PTT"
        },
        |ui| {
            choice(ui, "Method", &mut ptt.method, PttMethod::LABELS);
            if ptt.method.is_serial() {
                device(ui, "Port", &mut ptt.port, &devices.ports);
                typed(ui, "Or its path", &mut ptt.port);
                choice(ui, "Carrier detect", &mut ptt.carrier_detect, CarrierLine::LABELS);
                if ptt.carrier_detect != CarrierLine::None {
                    switch(ui, "", &mut ptt.carrier_detect_inverted, "Low means carrier");
                    switch(ui, "", &mut ptt.carrier_detect_only, "Trust it alone");
                }
            }
            match ptt.method {
                PttMethod::Dtr | PttMethod::Rts | PttMethod::DtrRts => {
                    switch(ui, "Polarity", &mut ptt.inverted, "Keys when low")
                }
                PttMethod::SerialMessage => {
                    typed(ui, "Baud", &mut ptt.baud);
                    typed(ui, "Stop bits", &mut ptt.stop_bits);
                    typed(ui, "Key, in hex", &mut ptt.key_message);
                    typed(ui, "Release, in hex", &mut ptt.release_message);
                }
                PttMethod::Cm108 => {
                    device(ui, "HID device", &mut ptt.port, &devices.hid);
                    typed(ui, "Or its path", &mut ptt.port);
                    typed(ui, "GPIO", &mut ptt.gpio);
                    switch(ui, "Polarity", &mut ptt.inverted, "Keys when low");
                }
                PttMethod::Rigctld => typed(ui, "Address", &mut ptt.rigctld),
                PttMethod::None | PttMethod::AudioOnly => {}
            }
        },
    );
}

/// The rows that the technician adjusts.
pub fn level_and_timing(ui: &mut Ui, settings: &mut Settings) {
    if settings.radio.source == Source::Simulator {
        fields::row(ui, "", |ui| {
            drop(ui.colored_label(theme::palette(ui).voice, "Practice only: not saved"))
        });
    }
    let transmit = &mut settings.transmit;
    fields::real(ui, "Level", &mut transmit.level_percent, "%");
    switch(ui, "Polarity", &mut transmit.invert, "Invert the audio");
    fields::real(ui, "Droop", &mut transmit.droop_hz, " Hz");
    whole(ui, "Lead", &mut transmit.lead_ms, " ms");
    whole(ui, "Preamble", &mut transmit.preamble_ms, " ms");
    whole(ui, "Lag", &mut transmit.lag_ms, " ms");
}

fn transmit(ui: &mut Ui, settings: &mut Settings) {
    group(ui, "Transmit", |ui| {
        level_and_timing(ui, settings);
        let transmit = &mut settings.transmit;
        typed(ui, "Watchdog, s", &mut transmit.longest_key_down_s);
        whole(ui, "Duty limit", &mut transmit.duty_percent, "%");
        typed(ui, "Morse call sign", &mut transmit.identification);
        whole(ui, "Identify every", &mut transmit.identification_minutes, " min");
    });
}

fn link(ui: &mut Ui, settings: &mut Settings) {
    let link = &mut settings.link;
    group(ui, "Link", |ui| {
        switch(ui, "Datagrams", &mut link.confirmed, "Send confirmed");
        whole(ui, "Retries", &mut link.retries, "");
        whole(ui, "Response wait", &mut link.response_timeout_ms, " ms");
        whole(ui, "Hang after voice", &mut link.hang_ms, " ms");
        whole(ui, "Listen after PTT", &mut link.listen_ms, " ms");
        whole(ui, "Largest fragment", &mut link.largest_fragment, " octets");
        switch(ui, "Key-ups", &mut link.combine, "Response and data in one");
    });
}

fn network(ui: &mut Ui, settings: &mut Settings) {
    let Settings { network, gateway, .. } = settings;
    group(ui, "Network", |ui| {
        typed(ui, "Station address", &mut network.address);
        fields::list(ui, "Allowed LLIDs", &mut network.allow);
        fields::list(ui, "Destinations", &mut network.destinations);
        switch(ui, "IP Reflector", &mut gateway.reflector, "Use its UDP ports");
        if gateway.reflector {
            typed(ui, "Listen on", &mut gateway.reflector_listen);
            typed(ui, "Send to", &mut gateway.reflector_send);
        }
        switch(ui, "TUN", &mut gateway.tun, "Create an interface");
        if gateway.tun {
            typed(ui, "Interface name", &mut gateway.tun_name);
        }
    });
}

fn services_and_records(ui: &mut Ui, settings: &mut Settings) {
    let Settings { services, statuses, short_messages, site, storage, .. } = settings;
    group(ui, "Built-in services", |ui| {
        switch(ui, "Port 6540", &mut services.messenger, "Text for computers");
        switch(ui, "Port 4007", &mut services.radio_text, "Text for radios' screens");
        switch(ui, "Port 4005", &mut services.presence, "Presence");
        switch(ui, "Port 4001", &mut services.location, "Positions");
        typed(ui, "Positions every, s", &mut services.position_interval_s);
        choice(ui, "Answer alarms", &mut services.acknowledge_alarms, AcknowledgeAlarms::LABELS);
        typed(ui, "Dispatch ID", &mut services.dispatch_id);
        typed(ui, "Hold texts, min", &mut services.hold_minutes);
        typed(ui, "Statuses", statuses);
        typed(ui, "Short messages", short_messages);
        typed(ui, "Station latitude", &mut site.latitude);
        typed(ui, "Its longitude", &mut site.longitude);
    });
    group(ui, "Journal", |ui| {
        typed(ui, "Days kept", &mut storage.retention_days);
        switch(ui, "Payloads", &mut storage.payloads, "Keep what was said");
    });
}

fn frames(ui: &mut Ui, Settings { p25cai, radio, .. }: &mut Settings) {
    group(ui, "P25CAI", |ui| {
        fields::list(ui, "Send frames to", &mut p25cai.send_to);
        switch(ui, "Form", &mut p25cai.bare, "Bare, as OP25 has it");
        fields::list(ui, "Listed senders", &mut p25cai.senders);
        if radio.source == Source::P25cai {
            return switch(ui, "Transmit", &mut p25cai.transmit, "Through the remote site");
        }
        switch(ui, "Transmit", &mut p25cai.transmit, "The senders' frames");
        if p25cai.transmit || !p25cai.answer {
            typed(ui, "Take them on", &mut p25cai.listen);
            switch(ui, "Radios", &mut p25cai.answer, "Answer them here too");
        }
    });
}
