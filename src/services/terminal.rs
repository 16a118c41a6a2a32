//! What a terminal and the station say to each other under OSCORE. `docs/terminal-protocol.md` has it
//! for those who write another terminal.

use std::net::Ipv4Addr;

use super::nmea::Sentence;
use super::position::{Extras, Point, Position};
use crate::clock::WallTime;
use crate::secure::coap::{Body, Code, Kind, Message, number, option};
use crate::secure::{Credential, Identity, edhoc};

pub const MAX_KEY_CHARS: usize = 64;
/// So that a text needs no blocks.
pub const MAX_TEXT_OCTETS: usize = 1000;
const SERIAL: &str = "i=";
const PASSING: &str = "once";
const WAKE: [&str; 1] = ["w"];

/// All that a terminal needs to reach its station.
#[derive(Clone, Debug)]
pub struct TerminalKey {
    pub station: Ipv4Addr,
    pub own: Identity,
    pub station_credential: Credential,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Request {
    Query { kind: String, key: String },
    Kinds,
    Statuses,
    Text(String),
    Status(u16),
    Position(Position),
}

/// What a request says besides.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Marks {
    /// The same when it is sent again, even in another security context.
    pub serial: Option<u32>,
    /// Its sender will be gone in a moment, and is not to be written to.
    pub is_passing: bool,
}

/// Why a request that was authentic is not carried out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Objection {
    #[error("no such path")]
    Path,
    #[error("not with that method")]
    Method,
    #[error("option {0} is not known")]
    Option(u16),
    #[error("the payload is not UTF-8")]
    Encoding,
    #[error("give a key of 1 to {MAX_KEY_CHARS} characters, on one line")]
    Key,
    #[error("the text is empty")]
    Text,
    #[error("a status is a number from 0 to 65535")]
    Status,
    #[error("a position is like 43.1339,-70.9264, or an NMEA sentence")]
    Position,
}

impl Objection {
    /// A path that is unknown is not 4.04, which a client would take to mean that there is no record.
    pub fn response(self) -> Body {
        let code = match self {
            Objection::Method => Code::NOT_ALLOWED,
            Objection::Option(_) => Code::BAD_OPTION,
            _ => Code::BAD_REQUEST,
        };
        Body::new(code, self.to_string())
    }
}

/// Without the space round it. `None` if it cannot be a key.
pub fn key(typed: &str) -> Option<&str> {
    let is_one = |key: &&str| {
        (1..=MAX_KEY_CHARS).contains(&key.chars().count()) && !key.contains(char::is_control)
    };
    Some(typed.trim()).filter(is_one)
}

impl Request {
    pub fn parse(body: &Body, now: WallTime) -> Result<Request, Objection> {
        use option::{ACCEPT, BLOCK1, BLOCK2, URI_HOST, URI_PATH, URI_PORT, URI_QUERY};
        let known = [URI_HOST, URI_PORT, URI_PATH, URI_QUERY, ACCEPT, BLOCK2, BLOCK1];
        let mut numbers = body.options.iter().map(|(number, _)| *number);
        if let Some(unknown) = numbers.find(|number| number % 2 == 1 && !known.contains(number)) {
            return Err(Objection::Option(unknown));
        }
        let text = str::from_utf8(&body.payload).map_err(|_| Objection::Encoding)?;
        let path: Vec<&[u8]> = body.all(URI_PATH).filter(|part| !part.is_empty()).collect();
        match (body.code, &path[..]) {
            (Code::GET, [b"q"]) => Ok(Request::Kinds),
            (Code::GET, [b"s"]) => Ok(Request::Statuses),
            (Code::POST, [b"q", kind]) => Ok(Request::Query {
                kind: String::from_utf8_lossy(kind).to_lowercase(),
                key: key(text).ok_or(Objection::Key)?.to_owned(),
            }),
            (Code::POST, [b"m"]) if text.trim().is_empty() => Err(Objection::Text),
            (Code::POST, [b"m"]) => Ok(Request::Text(text.trim_end_matches(['\r', '\n']).into())),
            (Code::POST, [b"s"]) => {
                text.trim().parse().map(Request::Status).or(Err(Objection::Status))
            }
            (Code::POST, [b"p"]) => {
                position(text, now).map(Request::Position).ok_or(Objection::Position)
            }
            (_, [b"q" | b"m" | b"s" | b"p"] | [b"q", _]) => Err(Objection::Method),
            _ => Err(Objection::Path),
        }
    }

    pub fn body(&self, marks: Marks) -> Body {
        let mut body = match self {
            Request::Query { kind, key } => Body::request(Code::POST, &["q", kind], &**key),
            Request::Kinds => Body::request(Code::GET, &["q"], []),
            Request::Statuses => Body::request(Code::GET, &["s"], []),
            Request::Text(text) => Body::request(Code::POST, &["m"], &**text),
            Request::Status(status) => Body::request(Code::POST, &["s"], status.to_string()),
            Request::Position(Position { point, extras, .. }) => {
                let mut text = format!("{:.5},{:.5}", point.latitude, point.longitude);
                let motion = [extras.speed_mps, extras.heading_degrees].into_iter();
                text.extend(motion.map_while(|figure| Some(format!(",{:.0}", figure?))));
                Body::request(Code::POST, &["p"], text)
            }
        };
        let serial = marks.serial.map(|serial| format!("{SERIAL}{serial:x}"));
        let queries = serial.into_iter().chain(marks.is_passing.then(|| PASSING.to_owned()));
        body.options.extend(queries.map(|query| (option::URI_QUERY, query.into_bytes())));
        body
    }
}

impl Marks {
    pub fn of(body: &Body) -> Marks {
        let queries = || body.all(option::URI_QUERY).filter_map(|query| str::from_utf8(query).ok());
        let serial = |query: &str| u32::from_str_radix(query.strip_prefix(SERIAL)?, 16).ok();
        Marks {
            serial: queries().find_map(serial),
            is_passing: queries().any(|query| query == PASSING),
        }
    }
}

/// Degrees north and east, then perhaps metres a second and a heading.
fn position(text: &str, now: WallTime) -> Option<Position> {
    if let Some(Sentence::Fix(position)) = Sentence::parse(text.as_bytes(), now) {
        return Some(position);
    }
    let parts = text.split(|c: char| c == ',' || c.is_whitespace()).filter(|part| !part.is_empty());
    let figures: Vec<f64> = parts.map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let within = |index: usize, most: f64| {
        figures.get(index).copied().filter(|figure| (0.0..=most).contains(figure))
    };
    let extras = Extras {
        speed_mps: within(2, 1000.0),
        heading_degrees: within(3, 360.0),
        ..Extras::default()
    };
    let point = Point::new(*figures.first()?, *figures.get(1)?).filter(|_| figures.len() <= 4)?;
    Some(Position { point, time: None, extras })
}

/// What asks a terminal to shake hands. It says nothing, and so needs no protection.
pub fn wake(id: u16) -> Message {
    let body = Body::request(Code::POST, &WAKE, []);
    Message { kind: Kind::NonConfirmable, id, token: Vec::new(), body }
}

/// What an onlooker can tell of a datagram, if it is a terminal's.
pub fn outwardly(payload: &[u8]) -> Option<String> {
    let Message { body, .. } = Message::parse(payload)?;
    let is_edhoc = body.first(option::CONTENT_FORMAT).map(number) == Some(edhoc::FORMAT.into());
    let words = match body.first(option::OSCORE) {
        Some(_) if body.code.is_request() => "A terminal's request",
        Some(_) => "Answer to a terminal's request",
        None if body.is_at(&edhoc::PATH) => "A terminal begins a handshake",
        None if is_edhoc && body.code.is_success() => "Answer to a terminal's handshake",
        None if is_edhoc || body.code == Code::UNAUTHORIZED => "A terminal is refused",
        None if body.is_at(&WAKE) => "A terminal is asked to make contact",
        None => return None,
    };
    Some(words.to_owned())
}
