//! What the settings mean to the modem, the link and the services.

use std::net::Ipv4Addr;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::schema::{
    Api, Audio, Bench, Escalation, Gateway, InputChannel, P25cai, Polarity, PttMethod, RadioEntry,
    SdrRole, Services, Settings, Site, Source, Storage, Transmit,
};
use super::values::HostPort;
use crate::cai::Llid;
use crate::clock::samples;
use crate::link::Rules;
use crate::link::clients::{Entry, Policy};
use crate::modem::iq::Plan;
use crate::modem::measure::{Calibration, Input};
use crate::modem::{droop, modulator};
use crate::services::position::Point;
use crate::services::{location, messenger, presence, radio_text};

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
        self.tls || !self.certificate.is_empty() || !self.listen.is_loopback()
    }
}

impl Escalation {
    pub fn has_url(&self) -> bool {
        !(self.url.is_empty() && self.url_file.is_empty())
    }
}

impl Gateway {
    pub fn hosts(&self) -> Vec<&HostPort> {
        [&self.reflector_listen, &self.reflector_send]
            .into_iter()
            .filter(|_| self.reflector)
            .collect()
    }
}

impl P25cai {
    pub fn hosts(&self) -> Vec<&HostPort> {
        self.send_to.iter().chain([&self.listen]).collect()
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
        RadioEntry { llid, name, address, more_addresses: Vec::new(), key_id: None }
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
            fragment: self.link.largest_fragment.0 as usize,
        }
    }

    /// What the software radio does. There is none without a real radio's audio.
    pub fn sdr_role(&self) -> SdrRole {
        match self.radio.source {
            Source::SoundCard | Source::Udp => self.sdr.role,
            Source::Simulator | Source::P25cai => SdrRole::None,
        }
    }

    /// Those that a real radio's audio and PTT need.
    pub fn radio_hosts(&self) -> Vec<&HostPort> {
        let is_udp = self.radio.source == Source::Udp;
        let audio = [&self.audio.udp_listen, &self.audio.udp_send].into_iter().filter(|_| is_udp);
        audio.chain((self.ptt.method == PttMethod::Rigctld).then_some(&self.ptt.rigctld)).collect()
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
            key: radio.key_id,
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
