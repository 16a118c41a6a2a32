//! What radios say above the link: on UDP, in a call, or as NMEA. Pure.

pub mod in_call;
pub mod location;
pub mod messenger;
pub mod nmea;
pub mod position;
pub mod presence;
pub mod radio_text;
pub mod record;
pub mod terminal;

#[cfg(test)]
mod tests;

use self::location::Location;
use self::presence::Presence;
use self::radio_text::RadioText;

/// A datagram that one of the built-in services understands.
#[derive(Clone, Debug, PartialEq)]
pub enum Service {
    Messenger(String),
    RadioText(RadioText),
    Presence(Presence),
    Location(Location),
    /// A CoAP message, which only the holder of its security context can read.
    Terminal(Vec<u8>),
    /// A text that answers a query in clear, which no log may quote.
    Record(Box<Service>),
}

impl Service {
    pub fn parse(port: u16, payload: &[u8]) -> Option<Service> {
        match port {
            messenger::PORT => messenger::text(payload).map(Service::Messenger),
            radio_text::PORT => RadioText::parse(payload).map(Service::RadioText),
            presence::PORT => Presence::parse(payload).map(Service::Presence),
            location::PORT | location::STANDARD_PORT => {
                Location::parse(payload).map(Service::Location)
            }
            _ => None,
        }
    }

    /// The same at both ends.
    pub fn port(&self) -> u16 {
        match self {
            Service::Messenger(_) => messenger::PORT,
            Service::RadioText(_) => radio_text::PORT,
            Service::Presence(_) => presence::PORT,
            Service::Location(_) => location::PORT,
            Service::Terminal(_) => crate::secure::coap::PORT,
            Service::Record(text) => text.port(),
        }
    }

    pub fn payload(&self) -> Vec<u8> {
        match self {
            Service::Messenger(text) => text.clone().into_bytes(),
            Service::RadioText(text) => text.octets(),
            Service::Presence(presence) => presence.octets(),
            Service::Location(location) => location.octets(),
            Service::Terminal(octets) => octets.clone(),
            Service::Record(text) => text.payload(),
        }
    }

    /// What the protocol itself obliges the receiver to send back.
    pub fn reply(&self) -> Option<Service> {
        match *self {
            Service::RadioText(RadioText::Text { sequence, acknowledge: true, .. }) => {
                Some(Service::RadioText(RadioText::Acknowledgement(Some(sequence.unwrap_or(0)))))
            }
            Service::RadioText(RadioText::Availability | RadioText::Announcement) => {
                Some(Service::RadioText(RadioText::Acknowledgement(None)))
            }
            Service::Presence(Presence::Register { .. }) => {
                Some(Service::Presence(Presence::Registered(true)))
            }
            Service::Presence(Presence::Login { .. }) => {
                Some(Service::Presence(Presence::LoggedIn(true)))
            }
            _ => None,
        }
    }

    /// The whole IP datagram.
    pub fn datagram(&self, from: std::net::Ipv4Addr, to: std::net::Ipv4Addr, id: u16) -> Vec<u8> {
        let [from, to] =
            [from, to].map(|address| std::net::SocketAddrV4::new(address, self.port()));
        crate::link::ip::Udp { from, to, payload: &self.payload() }.datagram(id)
    }
}

/// What one of Motorola's ports is for.
pub fn subject(port: u16) -> Option<&'static str> {
    match port {
        radio_text::PORT => Some("screen text"),
        presence::PORT => Some("presence"),
        location::PORT | location::STANDARD_PORT => Some("location"),
        _ => None,
    }
}

/// What follows a 16-bit length, as Motorola's text and presence messages begin.
fn after_length(payload: &[u8]) -> Option<&[u8]> {
    let (&length, rest) = payload.split_first_chunk()?;
    rest.get(..usize::from(u16::from_be_bytes(length)))
}

fn with_length(body: &[u8]) -> Vec<u8> {
    [&(body.len() as u16).to_be_bytes(), body].concat()
}

/// Splits off a field that begins with its length in one octet.
fn counted(octets: &[u8]) -> Option<(&[u8], &[u8])> {
    let (&length, rest) = octets.split_first()?;
    rest.split_at_checked(length.into())
}
