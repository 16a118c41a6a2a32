//! A CoAP message (RFC 7252), and its blocks (RFC 7959).

use std::fmt;

pub use coap_lite::MessageType as Kind;
use coap_lite::{CoapOption, Packet};

pub const PORT: u16 = 5683;

/// The options' numbers. One that is odd may not be ignored.
pub mod option {
    pub const URI_HOST: u16 = 3;
    pub const ETAG: u16 = 4;
    pub const URI_PORT: u16 = 7;
    pub const OSCORE: u16 = 9;
    pub const URI_PATH: u16 = 11;
    pub const CONTENT_FORMAT: u16 = 12;
    pub const URI_QUERY: u16 = 15;
    pub const ACCEPT: u16 = 17;
    pub const EDHOC: u16 = 21;
    pub const BLOCK2: u16 = 23;
    pub const BLOCK1: u16 = 27;
}

/// A class in the top three bits, and a detail in the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Code(pub u8);

impl Code {
    pub const EMPTY: Code = Code(0);
    pub const GET: Code = Code(1);
    pub const POST: Code = Code(2);
    pub const CHANGED: Code = Code(0x44);
    pub const CONTENT: Code = Code(0x45);
    pub const CONTINUE: Code = Code(0x5F);
    pub const BAD_REQUEST: Code = Code(0x80);
    pub const UNAUTHORIZED: Code = Code(0x81);
    pub const BAD_OPTION: Code = Code(0x82);
    pub const NOT_FOUND: Code = Code(0x84);
    pub const NOT_ALLOWED: Code = Code(0x85);
    pub const INCOMPLETE: Code = Code(0x88);
    pub const TOO_LARGE: Code = Code(0x8D);
    pub const UNAVAILABLE: Code = Code(0xA3);

    pub fn is_request(self) -> bool {
        (1..0x20).contains(&self.0)
    }

    pub fn is_response(self) -> bool {
        self.0 >= 0x40
    }

    pub fn is_success(self) -> bool {
        self.0 >> 5 == 2
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{:02}", self.0 >> 5, self.0 & 0x1F)
    }
}

/// What OSCORE hides of a message.
#[derive(Clone, Debug, PartialEq)]
pub struct Body {
    pub code: Code,
    pub options: Vec<(u16, Vec<u8>)>,
    pub payload: Vec<u8>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Message {
    pub kind: Kind,
    pub id: u16,
    pub token: Vec<u8>,
    pub body: Body,
}

/// One piece of a long payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    pub number: u16,
    pub more: bool,
    /// Its size is 16 times 2 to this.
    pub exponent: u8,
}

impl Block {
    pub const FIRST: Block = Block { number: 0, more: false, exponent: 6 };

    pub fn size(self) -> usize {
        16 << self.exponent
    }

    pub fn offset(self) -> usize {
        usize::from(self.number) * self.size()
    }

    pub fn octets(self) -> Vec<u8> {
        let value = u32::from(self.number) << 4 | u32::from(self.more) << 3;
        shortest(u64::from(value) | u64::from(self.exponent))
    }
}

/// A number, without its leading zeros.
pub fn shortest(number: u64) -> Vec<u8> {
    number.to_be_bytes()[number.leading_zeros() as usize / 8..].to_vec()
}

/// Of up to eight octets.
pub fn number(octets: &[u8]) -> u64 {
    octets.iter().fold(0, |number, &octet| number << 8 | u64::from(octet))
}

impl Body {
    pub fn new(code: Code, payload: impl Into<Vec<u8>>) -> Body {
        Body { code, options: Vec::new(), payload: payload.into() }
    }

    pub fn request(code: Code, path: &[&str], payload: impl Into<Vec<u8>>) -> Body {
        let add = |body: Body, part: &&str| body.with(option::URI_PATH, *part);
        path.iter().fold(Body::new(code, payload), add)
    }

    pub fn with(mut self, number: u16, value: impl Into<Vec<u8>>) -> Body {
        self.options.push((number, value.into()));
        self
    }

    pub fn all(&self, wanted: u16) -> impl Iterator<Item = &[u8]> {
        self.options.iter().filter(move |(number, _)| *number == wanted).map(|(_, value)| &**value)
    }

    pub fn first(&self, wanted: u16) -> Option<&[u8]> {
        self.all(wanted).next()
    }

    pub fn is_at(&self, path: &[&str]) -> bool {
        self.all(option::URI_PATH).eq(path.iter().map(|part| part.as_bytes()))
    }

    /// One that is out of range is taken for the last that there could be, which no payload has.
    pub fn block(&self, wanted: u16) -> Option<Block> {
        let value = number(self.first(wanted)?);
        let number = u16::try_from(value >> 4).unwrap_or(u16::MAX);
        Some(Block { number, more: value & 8 != 0, exponent: (value as u8 & 7).min(6) })
    }

    /// As OSCORE's plaintext: the code, the options and the payload.
    pub fn parse(octets: &[u8]) -> Option<Body> {
        let (&code, rest) = octets.split_first()?;
        Message::parse(&[&[0x40, code, 0, 0], rest].concat()).map(|message| message.body)
    }

    pub fn octets(&self) -> Vec<u8> {
        let whole = Message::confirmable(0, Vec::new(), self.clone()).octets();
        [&[self.code.0], whole.get(4..).unwrap_or_default()].concat()
    }
}

impl Message {
    pub fn confirmable(id: u16, token: Vec<u8>, body: Body) -> Message {
        Message { kind: Kind::Confirmable, id, token, body }
    }

    pub fn parse(octets: &[u8]) -> Option<Message> {
        let packet = Packet::from_bytes(octets).ok().filter(|one| one.header.get_version() == 1)?;
        let options = packet
            .options()
            .flat_map(|(&number, values)| values.iter().map(move |value| (number, value.clone())));
        Some(Message {
            kind: packet.header.get_type(),
            id: packet.header.message_id,
            token: packet.get_token().to_vec(),
            body: Body {
                code: Code(octets[1]),
                options: options.collect(),
                payload: packet.payload,
            },
        })
    }

    pub fn octets(&self) -> Vec<u8> {
        let mut packet = Packet::new();
        packet.header.set_type(self.kind);
        (packet.header.code, packet.header.message_id) = (self.body.code.0.into(), self.id);
        packet.set_token(self.token.clone());
        for (number, value) in &self.body.options {
            packet.add_option(CoapOption::from(*number), value.clone());
        }
        packet.payload.clone_from(&self.body.payload);
        // It can fail only by passing a limit.
        packet.to_bytes_unlimited().unwrap_or_default()
    }

    /// The response to this request, which carries its acknowledgement if it wants one.
    pub fn answer(&self, body: Body) -> Message {
        let kind = if self.kind == Kind::Confirmable { Kind::Acknowledgement } else { self.kind };
        Message { kind, id: self.id, token: self.token.clone(), body }
    }

    /// A bare acknowledgement or reset, if this wants one.
    pub fn bare(&self, kind: Kind) -> Option<Message> {
        let body = Body::new(Code::EMPTY, []);
        (self.kind == Kind::Confirmable).then_some(Message {
            kind,
            id: self.id,
            token: Vec::new(),
            body,
        })
    }
}
