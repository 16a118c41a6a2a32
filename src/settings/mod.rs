//! The settings, as one TOML document. Pure: `device::settings_file` does the reading and writing.
//!
//! The defaults are written once, in `assets/p25base.toml`, and a user's file is laid over them.

mod check;
mod document;
mod names;
mod patch;
mod values;

#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::Duration;

use ipnet::Ipv4Net;
use serde::{Deserialize, Serialize};

pub use self::document::{TEMPLATE, changes, parse, rewrite};
pub use self::names::Names;
pub use self::patch::Patch;
use self::values::any_case;
pub use self::values::{Destination, Octets, Real, Whole};
use crate::cai::{Llid, Nac};
use crate::clock::samples;
use crate::link::Rules;
use crate::link::clients::{Entry, Policy};
use crate::modem::carrier::Squelch;
use crate::modem::iq::Plan;
use crate::modem::measure::{Calibration, Input};
use crate::modem::{droop, modulator};
use crate::services::position::Point;
use crate::services::{location, messenger, presence, radio_text};

pub const VERSION: u32 = 1;

/// A section of the file. A key that it does not know is an error, never silently ignored.
macro_rules! section {
    ($(#[$doc:meta])* $name:ident { $($(#[$attribute:meta])* $field:ident: $type:ty),* $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        pub struct $name { $($(#[$attribute])* pub $field: $type,)* }
    };
}

/// One of a few words, each with a label for the console.
macro_rules! choice {
    ($(#[$outer:meta])* $name:ident { $($(#[$inner:meta])* $variant:ident: $label:literal),* $(,)? }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(rename_all = "kebab-case")]
        $(#[$outer])*
        pub enum $name { $($(#[$inner])* $variant,)* }

        impl $name {
            pub const LABELS: &[($name, &str)] = &[$(($name::$variant, $label),)*];
        }
    };
}

section!(Settings {
    version: u32,
    radio: Radio,
    audio: Audio,
    sdr: Sdr,
    ptt: Ptt,
    transmit: Transmit,
    link: Link,
    network: Network,
    gateway: Gateway,
    p25cai: P25cai,
    api: Api,
    metrics: Metrics,
    services: Services,
    statuses: Names,
    short_messages: Names,
    groups: BTreeMap<String, BTreeSet<Llid>>,
    site: Site,
    storage: Storage,
    console: Console,
    bench: Bench,
    simulator: Simulator,
    faults: Faults,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    radios: Vec<RadioEntry>,
});

section!(Radio {
    #[serde(deserialize_with = "any_case")]
    source: Source,
    nac: Nac,
    #[serde(deserialize_with = "any_case")]
    squelch: Squelch,
});

choice!(Source {
    Simulator: "Simulator",
    SoundCard: "Sound card",
    Udp: "UDP audio",
    P25cai: "P25CAI frames"
});

section!(Audio {
    input: String,
    output: String,
    #[serde(deserialize_with = "any_case")]
    input_channel: InputChannel,
    #[serde(deserialize_with = "any_case")]
    output_channel: OutputChannel,
    buffer_ms: Whole<4, 200>,
    udp_listen: SocketAddr,
    udp_send: SocketAddr,
    #[serde(deserialize_with = "any_case")]
    udp_channels: UdpChannels,
});

choice!(UdpChannels { Auto: "Find out", Mono: "Mono", Stereo: "Stereo" });

section!(Sdr {
    #[serde(deserialize_with = "any_case")]
    role: SdrRole,
    server: String,
    frequency_mhz: Real<0, 2000>,
    gain_db: Real<0, 50>,
    rate_hz: Whole<1_200_000, 2_400_000>,
    error_ppm: Real<-200, 200>,
    search_ppm: Real<0, 200>,
    squelch_db: Real<3, 40>,
});

choice!(SdrRole { None: "None", Monitor: "Monitor", Receiver: "Receiver and monitor" });

choice!(InputChannel { Left: "Left", Right: "Right" });

choice!(OutputChannel { Both: "Both", Left: "Left", Right: "Right" });

section!(Ptt {
    #[serde(deserialize_with = "any_case")]
    method: PttMethod,
    port: String,
    inverted: bool,
    #[serde(deserialize_with = "any_case")]
    carrier_detect: CarrierLine,
    carrier_detect_inverted: bool,
    carrier_detect_only: bool,
    baud: Whole<300, 921_600>,
    stop_bits: Whole<1, 2>,
    key_message: Octets,
    release_message: Octets,
    gpio: Whole<1, 8>,
    rigctld: SocketAddr,
});

choice!(PttMethod {
    None: "None: listen only",
    Dtr: "Serial DTR",
    Rts: "Serial RTS",
    DtrRts: "Serial DTR and RTS",
    SerialMessage: "Serial message",
    Cm108: "CM108 GPIO",
    Rigctld: "Hamlib rigctld",
    AudioOnly: "Audio only (VOX)",
});

choice!(CarrierLine { None: "None", Cts: "CTS", Dsr: "DSR", Dcd: "DCD" });

section!(Transmit {
    level_percent: Real<1, 100>,
    invert: bool,
    droop_hz: Real<0, 50>,
    lead_ms: Whole<0, 1000>,
    preamble_ms: Whole<0, 1000>,
    lag_ms: Whole<0, 500>,
    inhibit: bool,
    longest_key_down_s: Whole<5, 120>,
    duty_percent: Whole<5, 100>,
    identification: String,
    identification_minutes: Whole<1, 120>,
});

section!(Link {
    confirmed: bool,
    retries: Whole<0, 4>,
    response_timeout_ms: Whole<200, 10_000>,
    hang_ms: Whole<0, 10_000>,
    listen_ms: Whole<20, 1000>,
    combine: bool,
});

section!(Network {
    address: Ipv4Net,
    allow: BTreeSet<Llid>,
    destinations: Vec<Destination>,
});

section!(Gateway {
    reflector: bool,
    reflector_listen: SocketAddr,
    reflector_send: SocketAddr,
    tun: bool,
    tun_name: String,
});

section!(P25cai {
    send_to: Vec<SocketAddr>,
    bare: bool,
    channel: Whole<0, 65_535>,
    listen: SocketAddr,
    senders: Vec<IpAddr>,
    transmit: bool,
    answer: bool,
});

section!(Api { enabled: bool, listen: SocketAddr, tls: bool, certificate: String, key: String });

section!(Metrics { enabled: bool, listen: SocketAddr });

section!(Services {
    messenger: bool,
    radio_text: bool,
    presence: bool,
    location: bool,
    position_interval_s: Whole<0, 86_400>,
    #[serde(deserialize_with = "any_case")]
    acknowledge_alarms: AcknowledgeAlarms,
    dispatch_id: Llid,
    hold_minutes: Whole<0, 1440>,
});

choice!(AcknowledgeAlarms { Watched: "While watched", Always: "Always", Never: "Never" });

section!(Site { latitude: Real<-90, 90>, longitude: Real<-180, 180> });

section!(Storage { folder: String, retention_days: Whole<1, 36_500>, journal_limit_mb: Whole<1, 100_000>, payloads: bool });

section!(Console {
    #[serde(deserialize_with = "any_case")]
    theme: Theme,
    text_size_percent: Whole<80, 160>,
    alert_device: String,
    map_file: String,
    tile_server: String,
    canned_messages: Vec<String>,
});

choice!(Theme { Dark: "Dark", Light: "Light" });

section!(Simulator {
    mobiles: Whole<0, 200>,
    ebn0_db: Real<0, 60>,
    talkers: bool, traffic: bool,
});

section!(Faults {
    key_up_delay_ms: Whole<0, 300>,
    release_cut_ms: Whole<0, 150>,
    transmit_gain_db: Real<-12, 12>,
    transmit_high_pass_hz: Real<0, 50>,
    receive_gain_db: Real<-40, 24>,
    transmit_inverted: bool,
    receive_inverted: bool,
    #[serde(deserialize_with = "any_case")]
    receive_path: ReceivePath,
    second_receiver: bool,
    monitor: bool,
});

choice!(
    #[derive(clap::ValueEnum)]
    ReceivePath {
        Flat: "Discriminator",
        DataPort: "Data port, 5 kHz",
        NarrowPort: "Data port, 3.5 kHz",
        UsbDongle: "USB dongle",
        #[serde(rename = "sdr-75us")]
        #[value(name = "sdr-75us")]
        Sdr75us: "SDR, 75 µs",
        Transformer: "Transformer",
        DeEmphasised: "De-emphasised",
        Speaker: "Speaker",
        ToneFilter: "Speaker, tone filter",
    }
);

section!(Bench {
    full_scale_hz: Real<0, 10_000_000>,
    zero_hz: Real<-10_000_000, 10_000_000>,
    #[serde(deserialize_with = "any_case")]
    polarity: Polarity,
    droop_hz: Real<-1000, 1000>,
});

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Polarity {
    Unknown,
    Normal,
    Inverted,
}

section!(RadioEntry {
    llid: Llid,
    #[serde(default)]
    name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    address: Option<Ipv4Addr>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    more_addresses: Vec<Ipv4Addr>,
});

/// PTT on, lead, preamble, frames, lag, PTT off.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Timing {
    pub lead: Duration,
    pub preamble: Duration,
    pub lag: Duration,
}

impl Storage {
    pub fn journal_limit_bytes(&self) -> i64 {
        i64::from(self.journal_limit_mb.0) << 20
    }
}

impl Transmit {
    pub fn timing(&self) -> Timing {
        Timing { lead: self.lead_ms.ms(), preamble: self.preamble_ms.ms(), lag: self.lag_ms.ms() }
    }

    /// With what suits one particular transmitter taken from `other`.
    pub fn tuned_like(&self, other: &Transmit) -> Transmit {
        let &Transmit { level_percent, invert, droop_hz, lead_ms, preamble_ms, lag_ms, .. } = other;
        Transmit { level_percent, invert, droop_hz, lead_ms, preamble_ms, lag_ms, ..self.clone() }
    }

    /// What fits between the lead and the lag with a second to spare before the watchdog.
    pub fn longest_content(&self) -> Duration {
        Duration::from_secs(u64::from(self.longest_key_down_s.0) - 1)
            .saturating_sub(self.lead_ms.ms() + self.lag_ms.ms())
    }

    /// Makes up for the set droop in `audio`, which was made at `level_percent` and ends in `lag`.
    pub fn undroop(&self, mut audio: Vec<f32>, level_percent: f32, lag: Duration) -> Vec<f32> {
        let outer = 3.0 * modulator::unit(level_percent).abs();
        droop::compensate(&mut audio, self.droop_hz.0 as f32, outer, samples(lag));
        audio
    }

    /// Negative if inverted.
    pub fn signed_level(&self) -> f32 {
        self.level_percent.0 as f32 * if self.invert { -1.0 } else { 1.0 }
    }
}

impl Api {
    pub fn uses_tls(&self) -> bool {
        self.tls || !self.certificate.is_empty() || !self.listen.ip().is_loopback()
    }
}

impl Services {
    pub fn serves(&self, port: u16) -> bool {
        match port {
            messenger::PORT => self.messenger,
            radio_text::PORT => self.radio_text,
            presence::PORT => self.presence,
            location::PORT | location::STANDARD_PORT => self.location,
            _ => false,
        }
    }

    /// Whether a text, a status or a short message with this address is the dispatcher's.
    pub fn is_dispatch(&self, address: Llid) -> bool {
        address == self.dispatch_id || !address.is_radio() || address.value() == 0
    }
}

impl RadioEntry {
    pub fn new(llid: Llid, name: String, address: Option<Ipv4Addr>) -> RadioEntry {
        RadioEntry { llid, name, address, more_addresses: Vec::new() }
    }
}

impl Site {
    pub fn point(&self) -> Option<Point> {
        let point = Point { latitude: self.latitude.0, longitude: self.longitude.0 };
        (point.latitude != 0.0 || point.longitude != 0.0).then_some(point)
    }
}

impl Bench {
    pub fn calibration(&self) -> Option<Calibration> {
        let calibration = Calibration {
            full_scale_hz: self.full_scale_hz.0 as f32,
            zero_hz: self.zero_hz.0 as f32,
            input: match self.polarity {
                Polarity::Unknown => Input::Unknown,
                known => Input::Audio {
                    inverts: known == Polarity::Inverted,
                    droop_hz: self.droop_hz.0 as f32,
                },
            },
        };
        (calibration.full_scale_hz > 0.0).then_some(calibration)
    }

    pub fn calibrate(&mut self, Calibration { full_scale_hz, zero_hz, input }: Calibration) {
        self.full_scale_hz.0 = full_scale_hz.round().clamp(1.0, 1e7).into();
        self.zero_hz.0 = zero_hz.round().clamp(-1e7, 1e7).into();
        (self.polarity, self.droop_hz.0) = match input {
            Input::Audio { inverts, droop_hz } => (
                if inverts { Polarity::Inverted } else { Polarity::Normal },
                (f64::from(droop_hz.clamp(-1e3, 1e3)) * 10.0).round() / 10.0,
            ),
            Input::Unknown | Input::Exact => (Polarity::Unknown, 0.0),
        };
    }
}

impl PttMethod {
    pub fn is_serial(self) -> bool {
        matches!(
            self,
            PttMethod::Dtr | PttMethod::Rts | PttMethod::DtrRts | PttMethod::SerialMessage
        )
    }
}

impl Settings {
    pub fn rules(&self) -> Rules {
        Rules {
            retries: self.link.retries.0,
            response_timeout: self.link.response_timeout_ms.ms(),
            hang: self.link.hang_ms.ms(),
            listen: self.link.listen_ms.ms(),
            combine: self.link.combine,
        }
    }

    /// What the software radio does. There is none without a real radio's audio.
    pub fn sdr_role(&self) -> SdrRole {
        match self.radio.source {
            Source::SoundCard | Source::Udp => self.sdr.role,
            Source::Simulator | Source::P25cai => SdrRole::None,
        }
    }

    /// Of the station's own receiver.
    pub fn input_calibration(&self) -> Option<Calibration> {
        match self.sdr_role() {
            SdrRole::Receiver => Some(Calibration::EXACT),
            SdrRole::None | SdrRole::Monitor => self.bench.calibration(),
        }
    }

    pub fn sdr_plan(&self) -> Plan {
        Plan {
            rate_hz: self.sdr.rate_hz.0,
            channel_hz: self.sdr.frequency_mhz.0 * 1e6,
            error_ppm: self.sdr.error_ppm.0,
            search_ppm: self.sdr.search_ppm.0,
            squelch_db: self.sdr.squelch_db.0 as f32,
            nac: self.radio.nac,
        }
    }

    /// Names where the received audio comes from.
    pub fn input_name(&self) -> String {
        let Audio { input, input_channel, udp_listen, .. } = &self.audio;
        match self.radio.source {
            _ if self.sdr_role() == SdrRole::Receiver => format!("rtl_tcp {}", self.sdr.server),
            Source::Udp => format!("UDP {udp_listen}"),
            _ if *input_channel == InputChannel::Right => format!("{input}, right"),
            _ => format!("{input}, left"),
        }
    }

    pub fn why_not_transmit(&self) -> Option<&'static str> {
        match self.radio.source {
            _ if !self.only_listens() => self.transmit.inhibit.then_some("transmit is inhibited"),
            Source::P25cai => Some("this station only watches"),
            _ => Some("no PTT method is chosen"),
        }
    }

    /// It is not meant to transmit, as against being stopped for a while.
    pub fn only_listens(&self) -> bool {
        match self.radio.source {
            Source::P25cai => !self.p25cai.transmit,
            _ => self.ptt.method == PttMethod::None,
        }
    }

    pub fn policy(&self) -> Policy {
        let entry = |radio: &RadioEntry| Entry {
            llid: radio.llid,
            name: radio.name.clone(),
            address: radio.address,
            more_addresses: radio.more_addresses.clone(),
        };
        Policy {
            subnet: self.network.address,
            allowed: self.network.allow.clone(),
            destinations: self
                .network
                .destinations
                .iter()
                .map(|destination| destination.0)
                .collect(),
            entries: self.radios.iter().map(entry).collect(),
        }
    }

    /// Adds a radio, or replaces the one with its LLID.
    pub fn set_radio(&mut self, entry: RadioEntry) {
        match self.radios.iter_mut().find(|radio| radio.llid == entry.llid) {
            Some(radio) => *radio = entry,
            None => self.radios.push(entry),
        }
    }
}
