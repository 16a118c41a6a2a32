//! The sections of the settings file, and the choices in them.

use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, Ipv4Addr};

use ipnet::Ipv4Net;
use serde::{Deserialize, Serialize};

use super::names::Names;
use super::values::{Destination, HostPort, Octets, Real, Whole, any_case};
use crate::cai::cipher::KeyId;
use crate::cai::{Llid, Nac};
use crate::modem::carrier::Squelch;

/// A section of the file. A key that it does not know is an error, never silently ignored.
macro_rules! section {
    ($(#[$doc:meta])* $name:ident { $($(#[$attribute:meta])* $field:ident: $type:ty),* $(,)? }) => {
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        $(#[$doc])*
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
    escalation: Escalation,
    statuses: Names,
    short_messages: Names,
    groups: BTreeMap<String, BTreeSet<Llid>>,
    records: BTreeMap<String, RecordSource>,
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
    udp_listen: HostPort,
    udp_send: HostPort,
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
    rigctld: HostPort,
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
    largest_fragment: Whole<64, 512>,
});

section!(Network {
    address: Ipv4Net,
    allow: BTreeSet<Llid>,
    destinations: Vec<Destination>,
});

section!(Gateway {
    reflector: bool,
    reflector_listen: HostPort,
    reflector_send: HostPort,
    tun: bool,
    tun_name: String,
});

section!(P25cai {
    send_to: Vec<HostPort>,
    bare: bool,
    channel: Whole<0, 65_535>,
    listen: HostPort,
    senders: Vec<IpAddr>,
    transmit: bool,
    answer: bool,
});

section!(Api { enabled: bool, listen: HostPort, tls: bool, certificate: String, key: String });

section!(Metrics { enabled: bool, listen: HostPort });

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

choice!(AcknowledgeAlarms {
    Watched: "While watched",
    AfterDispatcher: "After the dispatcher",
    Always: "Always",
    Never: "Never"
});

section!(Escalation { after_s: Whole<1, 3600>, url: String, url_file: String });

section!(
    /// It has one of a file, a database with its query, a URL, or a file that holds the URL.
    #[derive(Default)]
    #[serde(default)]
    RecordSource {
        #[serde(skip_serializing_if = "String::is_empty")]
        file: String,
        #[serde(skip_serializing_if = "String::is_empty")]
        sqlite: String,
        #[serde(skip_serializing_if = "String::is_empty")]
        query: String,
        #[serde(skip_serializing_if = "String::is_empty")]
        url: String,
        #[serde(skip_serializing_if = "String::is_empty")]
        url_file: String,
        #[serde(skip_serializing_if = "BTreeMap::is_empty")]
        alert: BTreeMap<String, Vec<String>>,
        clear: bool,
    }
);

section!(Site { latitude: Real<-90, 90>, longitude: Real<-180, 180> });

section!(Storage { folder: String, retention_days: Whole<1, 36_500>, journal_limit_mb: Whole<1, 100_000>, payloads: bool });

section!(Console {
    #[serde(deserialize_with = "any_case")]
    theme: Theme,
    text_size_percent: Whole<80, 160>,
    #[serde(deserialize_with = "any_case")]
    units: Units,
    alert_device: String,
    map_file: String,
    tile_server: String,
    tile_credit: String,
    canned_messages: Vec<String>,
});

choice!(Theme { Dark: "Dark", Light: "Light" });

choice!(Units { Miles: "Miles", Kilometres: "Kilometres" });

section!(Simulator {
    mobiles: Whole<0, 200>,
    ebn0_db: Real<0, 60>,
    talkers: bool,
    traffic: bool,
    encrypted: bool,
    removed: BTreeSet<Llid>,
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
    wrong_key: bool,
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
    #[serde(skip_serializing_if = "Option::is_none")]
    key_id: Option<KeyId>,
});
