//! The rules that involve more than one value.

use std::collections::BTreeSet;
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use reqwest::Url;

use super::{RadioEntry, RecordSource, Settings, Source};
use crate::clock::SAMPLE_RATE;
use crate::link::clients::{MAX_CLIENTS, is_radio_address};
use crate::link::generated;
use crate::modem::morse;

const MAX_NAME_CHARS: usize = 40;
const MAX_GROUPS: usize = 256;
const MAX_KINDS: usize = 32;
const MAX_MARKS: usize = 64;
const MAX_MORE_ADDRESSES: usize = 16;

impl RadioEntry {
    pub fn check(&self, subnet: Ipv4Net) -> Result<(), String> {
        let RadioEntry { llid, name, address, more_addresses, .. } = self;
        if more_addresses.len() > MAX_MORE_ADDRESSES {
            return Err(format!(
                "radio {llid} may have {MAX_MORE_ADDRESSES} more addresses at most"
            ));
        }
        if let Some(bad) = more_addresses.iter().find(|&&more| !suits_a_computer(subnet, more)) {
            return Err(format!("radio {llid} has {bad}, which no computer behind it could have"));
        }
        match address.filter(|&address| !is_radio_address(subnet, address)) {
            Some(address) => Err(format!(
                "radio {llid} has {address}, which is not an address for a radio on {subnet}"
            )),
            None if !llid.is_radio() => {
                Err(format!("LLID {llid} is reserved, and cannot be a radio's"))
            }
            None if name.chars().count() > MAX_NAME_CHARS || name.contains(char::is_control) => {
                Err(format!(
                    "radio {llid} needs a name of one line and at most {MAX_NAME_CHARS} characters"
                ))
            }
            None => Ok(()),
        }
    }
}

/// The error does not quote it, since it may hold a secret.
pub fn web_address(text: &str) -> Result<Url, String> {
    let url = Url::parse(text.trim()).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.ok_or("it is not like https://pager.example/alert".into())
}

/// With a place for the key, after the host.
pub fn record_address(template: &str) -> Result<Url, &'static str> {
    let with = |key: &str| web_address(&template.replace("{key}", key)).ok();
    let is_sound = |(a, b): &(Url, Url)| {
        a.origin() == b.origin() && (a.path(), a.query()) != (b.path(), b.query())
    };
    let both = with("a").zip(with("b")).filter(is_sound);
    both.map(|(url, _)| url).ok_or("it is not like https://records.example/plate/{key}")
}

impl RecordSource {
    fn check(&self, kind: &str) -> Result<(), String> {
        let RecordSource { file, sqlite, query, url, url_file, alert, .. } = self;
        let is_plain = |c: char| c.is_lowercase() || c.is_numeric() || c == '-' || c == '_';
        let marks = || alert.values().flatten();
        let is_mark = |mark: &String| {
            (1..=MAX_NAME_CHARS).contains(&mark.trim().chars().count())
                && !mark.contains(char::is_control)
        };
        let problem = if !(1..=20).contains(&kind.chars().count()) || !kind.chars().all(is_plain) {
            "a kind is one word of up to 20 small letters and digits, like plate".to_owned()
        } else if [file, sqlite, url, url_file].iter().filter(|one| !one.is_empty()).count() != 1 {
            "give one of file, sqlite, url and url_file".into()
        } else if sqlite.is_empty() != query.is_empty() {
            "sqlite and query go together, like query = \"SELECT * FROM plates WHERE plate = ?1\""
                .into()
        } else if marks().count() > MAX_MARKS || !marks().all(is_mark) {
            format!(
                "alert may have {MAX_MARKS} values, each one line of 1 to {MAX_NAME_CHARS} characters"
            )
        } else {
            match Some(url).filter(|url| !url.is_empty()).map(|url| record_address(url)) {
                Some(Err(cause)) => format!("url: {cause}"),
                Some(Ok(url)) if !url.username().is_empty() || url.password().is_some() => {
                    "url has a password in it: keep it in a file, and name that in url_file".into()
                }
                _ => return Ok(()),
            }
        };
        Err(format!("records.{}: {problem}", kind.escape_debug()))
    }
}

/// It may be outside the subnet, but is no radio's generated address.
fn suits_a_computer(subnet: Ipv4Net, address: Ipv4Addr) -> bool {
    let special = address.is_unspecified()
        || address.is_broadcast()
        || address.is_multicast()
        || address.is_loopback();
    is_radio_address(subnet, address)
        || !(special || subnet.contains(&address) || generated::maker(address).is_some())
}

impl Settings {
    pub fn check(&self) -> Result<(), String> {
        let subnet = self.network.address;
        if subnet.prefix_len() > 30
            || [subnet.network(), subnet.broadcast()].contains(&subnet.addr())
        {
            return Err(format!(
                "network.address: {subnet} must be a host's address with room for radios, like 10.1.0.1/16"
            ));
        }
        let morse = morse::length(&self.transmit.identification);
        if morse.ok_or(
            "transmit.identification: Morse is sent for letters, digits, / and spaces only",
        )? > self.transmit.longest_content()
        {
            return Err("transmit.identification would outlast transmit.longest_key_down_s: shorten one, or raise the other".into());
        }
        if self.p25cai.transmit
            && self.radio.source != Source::P25cai
            && self.p25cai.senders.is_empty()
        {
            return Err("p25cai.transmit needs the addresses that may use the transmitter, in p25cai.senders".into());
        }
        if !self.sdr.rate_hz.0.is_multiple_of(SAMPLE_RATE) {
            return Err(format!(
                "sdr.rate_hz must be a multiple of {SAMPLE_RATE}, such as 1200000 or 2400000"
            ));
        }
        if self.api.certificate.is_empty() != self.api.key.is_empty() {
            return Err("api.certificate and api.key go together: give both, or neither".into());
        }
        if !self.escalation.url.is_empty() {
            let url = web_address(&self.escalation.url)
                .map_err(|cause| format!("escalation.url: {cause}"))?;
            if !self.escalation.url_file.is_empty() {
                return Err("give escalation.url or escalation.url_file, not both".into());
            } else if !url.username().is_empty() || url.password().is_some() {
                return Err("escalation.url has a password in it: keep it in a file, and name that in escalation.url_file".into());
            }
        }
        let dispatch = self.services.dispatch_id;
        if self.radios.iter().any(|radio| radio.llid == dispatch) {
            return Err(format!("services.dispatch_id: {dispatch} is a radio's LLID"));
        }
        let server = &self.console.tile_server;
        let is_template = ["{z}", "{x}", "{y}"].iter().all(|part| server.contains(part))
            && ["http://", "https://"].iter().any(|scheme| server.starts_with(scheme));
        if !server.is_empty() && !is_template {
            return Err(
                "console.tile_server must be like https://tiles.example/{z}/{x}/{y}.png".into()
            );
        }
        if self.records.len() > MAX_KINDS {
            return Err(format!("there may be {MAX_KINDS} kinds of record at most"));
        }
        self.records.iter().try_for_each(|(kind, source)| source.check(kind))?;
        self.check_groups().and_then(|()| self.check_radios())
    }

    fn check_groups(&self) -> Result<(), String> {
        if self.groups.len() > MAX_GROUPS {
            return Err(format!(
                "there are {} groups, and the limit is {MAX_GROUPS}",
                self.groups.len()
            ));
        }
        for (name, members) in &self.groups {
            if !(1..=MAX_NAME_CHARS).contains(&name.trim().chars().count())
                || name.contains(char::is_control)
            {
                return Err(format!(
                    "a group needs a name of one line and 1 to {MAX_NAME_CHARS} characters"
                ));
            } else if members.len() > MAX_CLIENTS || !members.iter().all(|llid| llid.is_radio()) {
                return Err(format!(
                    "group {name:?} may have up to {MAX_CLIENTS} radios, and no reserved LLID"
                ));
            }
        }
        Ok(())
    }

    fn check_radios(&self) -> Result<(), String> {
        let (mut llids, mut addresses) = (BTreeSet::new(), BTreeSet::new());
        for radio in &self.radios {
            radio.check(self.network.address)?;
            if !llids.insert(radio.llid) {
                return Err(format!("radio {} is listed twice", radio.llid));
            }
            let mut all = radio.address.iter().chain(&radio.more_addresses);
            if let Some(address) = all.find(|&&address| !addresses.insert(address)) {
                return Err(format!(
                    "radio {} has {address}, which another radio has too",
                    radio.llid
                ));
            }
        }
        llids.extend(&self.network.allow);
        match llids.last() {
            Some(llid) if !llid.is_radio() => {
                Err(format!("network.allow: LLID {llid} is reserved"))
            }
            _ if llids.len() > MAX_CLIENTS => {
                Err(format!("{} radios are listed, and the limit is {MAX_CLIENTS}", llids.len()))
            }
            _ => Ok(()),
        }
    }
}
