//! The two ways in which a radio asks the station for an address: registration, and SNDCP.

use std::net::Ipv4Addr;

use super::clients::{AddressError, Clients};
use super::registration::{Action, Registration};
use super::sndcp::{self, Reason, Wanted};
use super::types::Wrapping;
use super::types::{Delivery, Incoming, Message};
use crate::cai::{Llid, Sap};

#[derive(Clone, Copy)]
enum Kind {
    Registration(Registration),
    Context(sndcp::Request),
}

#[derive(Clone, Copy)]
pub struct Request {
    peer: Llid,
    kind: Kind,
    wrapping: Wrapping,
}

/// What to send back, if anything, and why the request was refused, if it was.
#[derive(Default)]
pub struct Decision {
    pub answer: Option<Message>,
    pub refusal: Option<String>,
}

pub fn is_request(sap: Sap) -> bool {
    matches!(sap, Sap::REGISTRATION | Sap::SNDCP_CONTROL)
}

impl Request {
    pub fn parse(&Incoming { peer, sap, ref data, wrapping }: &Incoming) -> Option<Request> {
        let kind = match sap {
            Sap::REGISTRATION => Kind::Registration(Registration::parse(data)?),
            Sap::SNDCP_CONTROL => Kind::Context(sndcp::Request::parse(data)?),
            _ => return None,
        };
        Some(Request { peer, kind, wrapping })
    }

    pub fn registration(&self) -> Option<Registration> {
        if let Kind::Registration(registration) = self.kind { Some(registration) } else { None }
    }

    pub fn decide(&self, clients: &mut Clients) -> Decision {
        match self.kind {
            Kind::Registration(Registration { action: Action::Connect, address, .. }) => {
                match clients.register(self.peer, address) {
                    Ok(address) => {
                        clients.adopt(self.peer, |manner| manner.nsapi = None);
                        Decision {
                            answer: Some(self.verdict(Action::Accept, address)),
                            refusal: None,
                        }
                    }
                    Err(error) => self.refuse(Reason::NotProvisioned, error.to_string()),
                }
            }
            Kind::Registration(Registration { action: Action::Disconnect, .. }) => {
                clients.release(self.peer);
                Decision::default()
            }
            Kind::Registration(_) => Decision::default(),
            Kind::Context(sndcp::Request::Activate { version: sndcp::VERSION, nsapi, address }) => {
                self.activate(clients, nsapi, address)
            }
            Kind::Context(sndcp::Request::Activate { version, .. }) => {
                self.refuse(Reason::Version, format!("SNDCP version {version} is not served"))
            }
            Kind::Context(sndcp::Request::Deactivate(which)) => {
                clients.adopt(self.peer, |manner| {
                    manner.nsapi.take_if(|&mut nsapi| which.is_none_or(|which| which == nsapi));
                });
                Decision::default()
            }
        }
    }

    /// A denial or a rejection, for a request that wants an answer. Only SNDCP's gives the `code`.
    pub fn refuse(&self, code: Reason, reason: String) -> Decision {
        let answer = match self.kind {
            Kind::Registration(Registration { action: Action::Connect, .. }) => {
                Some(self.verdict(Action::Deny, Ipv4Addr::UNSPECIFIED))
            }
            Kind::Context(sndcp::Request::Activate { nsapi, .. }) => {
                Some(self.context_answer(sndcp::Answer::Reject { nsapi, reason: code as u8 }))
            }
            Kind::Registration(_) | Kind::Context(_) => None,
        };
        Decision { answer, refusal: Some(reason) }
    }

    fn activate(&self, clients: &mut Clients, nsapi: u8, wanted: Wanted) -> Decision {
        let granted = match wanted {
            Wanted::Dynamic => clients.register(self.peer, Ipv4Addr::UNSPECIFIED),
            Wanted::Static(address) if address.is_unspecified() => {
                Err(AddressError::Unsuitable(address, clients.policy().subnet))
            }
            Wanted::Static(address) => clients.register(self.peer, address),
            Wanted::Other => return self.refuse(Reason::NoService, "only IPv4 is served".into()),
        };
        let address = match granted {
            Ok(address) => address,
            Err(error) => return self.refuse(reason_for(error), error.to_string()),
        };
        clients.adopt(self.peer, |manner| manner.nsapi = Some(nsapi));
        let accept = sndcp::Answer::Accept { nsapi, dynamic: wanted == Wanted::Dynamic, address };
        Decision { answer: Some(self.context_answer(accept)), refusal: None }
    }

    /// It carries the request's manufacturer octet, without which a Motorola refuses it.
    fn verdict(&self, action: Action, address: Ipv4Addr) -> Message {
        let message = Registration { action, llid: self.peer, address }.message();
        Message { wrapping: self.wrapping, ..message }
    }

    fn context_answer(&self, answer: sndcp::Answer) -> Message {
        let message =
            Message::new(self.peer, Sap::SNDCP_CONTROL, answer.octets(), Delivery::Synchronised);
        Message { wrapping: Wrapping { manufacturer: 0, ..self.wrapping }, ..message }
    }
}

fn reason_for(error: AddressError) -> Reason {
    match error {
        AddressError::NotItsOwn { .. } | AddressError::Unsuitable(..) => Reason::WrongAddress,
        AddressError::Taken(..) | AddressError::LatelyTaken(..) => Reason::AddressInUse,
        AddressError::NoneFree => Reason::NoneFree,
        AddressError::Unlisted => Reason::NotProvisioned,
    }
}
