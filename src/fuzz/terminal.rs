//! The targets for what terminals and records bring. A fuzzer cannot encrypt, so these encrypt for it.

use std::net::Ipv4Addr;
use std::sync::LazyLock;

use crate::car::ppp::{self, Ppp};
use crate::car::slip::{SLIP, Unwrapper};
use crate::car::{Client, Manner, Notebook};
use crate::clock::{Time, WallTime, ms};
use crate::device::files::{decode, key_file, pairing_file};
use crate::engine::{Arrival, Pairings, Terminals};
use crate::records::table::Table;
use crate::records::web;
use crate::secure::coap::{Body, Code, Message, option};
use crate::secure::edhoc::{self, Initiator, Responder, Step};
use crate::secure::oscore::Context;
use crate::secure::{Credential, Entropy, Identity};
use crate::services::record::{self, Answer, Marks};
use crate::services::terminal::{self, Request, TerminalKey};

static ENDS: LazyLock<Option<[Identity; 2]>> = LazyLock::new(|| {
    let entropy = &mut Entropy::invented(1);
    Some([Identity::generate("station", entropy)?, Identity::generate("car", entropy)?])
});

fn pieces(data: &[u8]) -> impl Iterator<Item = &[u8]> {
    data.split(|&octet| octet == 0xA5).take(12)
}

pub fn coap(data: &[u8]) {
    terminal::outwardly(data);
    let Some(message) = Message::parse(data) else { return };
    assert_eq!(
        Body::parse(&message.body.octets()).map(|body| body.options),
        Some(message.body.options.clone())
    );
    if let Ok(request) = Request::parse(&message.body, WallTime::default()) {
        request.body(terminal::Marks::of(&message.body));
    }
}

pub fn oscore(data: &[u8]) {
    let end = |own: u8, other: u8| Context::new(b"secret", b"", &[own], &[other]);
    let Some((mut client, mut server)) = end(1, 2).zip(end(2, 1)) else { return };
    let (_, awaited) = client.protect(&Body::new(Code::GET, []));
    for body in pieces(data).filter_map(Body::parse) {
        assert!(
            server.open_request(&body).is_err() && client.open_response(&awaited, &body).is_err()
        );
        let sealed = client.protect(&body).0;
        assert!(server.open_request(&sealed).is_ok() && server.open_request(&sealed).is_err());
    }
}

/// As each of the three messages, and as what the second and the third hide. Under libFuzzer, a panic
/// is a failure even though it is contained.
pub fn edhoc(data: &[u8]) {
    let (Some([station, car]), Some((mode, data))) = (&*ENDS, data.split_first()) else { return };
    let entropy = &mut Entropy::invented(2);
    if mode % 4 == 0 {
        Step::of(data);
        return drop(Responder::start(station, data, |_| [1, 1], entropy));
    }
    let Ok((initiator, request)) = Initiator::start(entropy) else { return };
    let Ok((mut responder, second)) =
        Responder::start(station, &request.payload[1..], |_| [1, 1], entropy)
    else {
        return;
    };
    let data = &data[..data.len().min(150)];
    let forged = match mode % 4 {
        // The second is encrypted with a stream, so these octets decide what it decrypts to.
        1 => [&[0x58, 32 + data.len() as u8], &second[2..34], data].concat(),
        2 => data.to_vec(),
        _ => responder.forge_third(data, entropy),
    };
    let is_true = forged == second;
    assert_eq!(initiator.finish(car, &station.credential, &forged, entropy).is_ok(), is_true);
    assert!(responder.finish(&forged, [&car.credential].into_iter(), entropy).is_err());
}

/// Both ends in contact. Each piece goes to one of them, bare or from the other under its protection.
pub fn terminals(data: &[u8]) {
    let Some([station, car]) = ENDS.clone() else { return };
    let (mut terminals, entropy) = (Terminals::default(), &mut Entropy::invented(3));
    let key = TerminalKey {
        station: Ipv4Addr::LOCALHOST,
        own: car.clone(),
        station_credential: station.credential.clone(),
    };
    terminals.pair(Some(Pairings {
        station,
        terminals: vec![car.credential.clone()],
        entropy: Entropy::invented(4),
    }));
    let origin = (crate::cai::Llid::new(1), std::net::SocketAddrV4::new(Ipv4Addr::LOCALHOST, 1));
    let mut hear = |now: Time, datagram: &[u8], answer: Body| match terminals.hear(
        (now, WallTime::default()),
        origin,
        datagram,
    ) {
        Arrival::Request(call, _) => terminals.answer(*call, answer),
        Arrival::Answered(reply) => Some(reply),
        Arrival::Repeat(reply)
        | Arrival::Nothing(reply)
        | Arrival::Refused(_, reply)
        | Arrival::Receipt(.., reply) => reply,
    };
    let (mut client, mut notebook) =
        (Client::new(key.clone(), Manner::Staying, Entropy::invented(5)), Notebook::default());
    let mut rogue = None;
    for (piece, step) in pieces(data).zip(0..) {
        let (Some((mode, piece)), now) = (piece.split_first(), Time(0) + ms(9000 * step)) else {
            continue;
        };
        let (body, wall) =
            (Body::parse(piece).unwrap_or(Body::new(Code::CHANGED, piece)), WallTime::default());
        match mode % 4 {
            0 => drop(hear(now, piece, body)),
            1 => client.hear((now, wall), piece, &mut notebook),
            2 => {
                notebook.look_up(wall, "plate", "A1").ok();
                let reply =
                    client.poll(now, &notebook).and_then(|request| hear(now, &request, body));
                reply.into_iter().for_each(|reply| client.hear((now, wall), &reply, &mut notebook));
            }
            _ => {
                let mut shake = || {
                    let (initiator, first) = Initiator::start(entropy).ok()?;
                    let second = Message::parse(&hear(
                        now,
                        &Message::confirmable(0, vec![], first).octets(),
                        body.clone(),
                    )?)?;
                    initiator
                        .finish(&car, &key.station_credential, &second.body.payload, entropy)
                        .ok()
                };
                rogue = rogue.take().or_else(&mut shake);
                let Some((context, third)) = &mut rogue else { continue };
                let mut sealed = context.protect(&body).0.with(option::EDHOC, []);
                sealed.payload.splice(..0, third.clone());
                assert!(edhoc::split_third(&sealed.payload).is_some());
                hear(
                    now,
                    &Message::confirmable(1, vec![], sealed).octets(),
                    Body::new(Code::CHANGED, [0; 3000]),
                );
            }
        }
    }
}

/// Each piece as noise on the line, and as a good frame.
pub fn serial(data: &[u8]) {
    assert!(Unwrapper::default().push(&SLIP, data).iter().all(|frame| frame.len() < 2000));
    let mut ppp = Ppp::new(None);
    for (piece, step) in pieces(data).zip(0..) {
        let (Some((mode, rest)), now) = (piece.split_first(), Time(0) + ms(2000 * step)) else {
            continue;
        };
        ppp.poll(now);
        ppp.push(
            now,
            &[piece, &ppp::frame([0xC021, 0x8021, 0x21, 0x80FD][usize::from(mode % 4)], rest)]
                .concat(),
        );
    }
}

pub fn records(data: &[u8]) {
    let Ok(text) = decode(data.to_vec()) else { return };
    let key: String = text
        .lines()
        .nth(1)
        .unwrap_or_default()
        .chars()
        .take_while(|c| c.is_alphanumeric())
        .take(64)
        .collect();
    let table = Table::parse(text.clone(), &Marks::new())
        .inspect(|table| assert_eq!((table.doubt(table), table.succeeds(table)), (None, Ok(()))));
    for records in table.map(|table| table.find(&key)).into_iter().chain(web::parse(&text)) {
        let answer = Answer::of(&records, &Marks::new(), Some(ms(0)));
        assert!(
            answer.text.len() <= record::MAX_OCTETS
                && answer.brief(&key, 200).encode_utf16().count() <= 200
        );
        assert_eq!(
            Answer::parse(answer.response().code, answer.text.as_bytes()).finding,
            answer.finding
        );
    }
}

pub fn keys(data: &[u8]) {
    Credential::parse(data).map(|credential| credential.subject());
    let text = String::from_utf8_lossy(data);
    key_file::parse(&text).ok();
    pairing_file::parse(&text, Entropy::invented(0)).ok();
}
