use super::coap::{Body, Code, Message, option};
use super::edhoc::{Error, Initiator, Responder, Step};
use super::oscore::{self, Context};
use super::{Credential, Entropy, Identity, containment};
use crate::testing::octets;

const SECRET: &str = "0102030405060708090a0b0c0d0e0f10";
const SALT: &str = "9e7ca92223786340";

fn context(salt: &str, sender: &[u8], recipient: &[u8]) -> Context {
    Context::new(&octets(SECRET), &octets(salt), sender, recipient).unwrap()
}

fn message(hex: &str) -> Message {
    Message::parse(&octets(hex)).unwrap()
}

/// Appendix C.4 and C.5 of RFC 8613, with the contexts of C.1 and C.2.
#[test]
fn requests_are_those_of_rfc_8613() {
    let get = Body::request(Code::GET, &["tv1"], []);
    for (salt, client, protected) in [
        (SALT, &[][..], "44025d1f00003974396c6f63616c686f7374620914ff612f1092f1776f1c1668b3825e"),
        ("", &[0][..], "440271c30000b932396c6f63616c686f737463091400ff4ed339a5a379b0b8bc731fffb0"),
    ] {
        let (mut sender, theirs) = (context(salt, client, &[1]), message(protected));
        sender.sequence = 20;
        let body = sender.protect(&get).0.with(option::URI_HOST, "localhost");
        assert_eq!(hex::encode(Message { body, ..theirs.clone() }.octets()), protected);
        assert_eq!(context(salt, &[1], client).open_request(&theirs.body).unwrap().0, get);
    }
}

/// C.7, and C.8, whose response has a number of its own.
#[test]
fn responses_are_those_of_rfc_8613() {
    let plain = message("64455d1f00003974ff48656c6c6f20576f726c6421");
    let without = "64445d1f0000397490ffdbaad1e9a7e7b2a813d3c31524378303cdafae119106";
    let with = "64445d1f00003974920100ff4d4c13669384b67354b2b6175ff4b8658c666a6cf88e";
    let mut client = context(SALT, &[], &[1]);
    client.sequence = 20;
    let (request, awaited) = client.protect(&Body::request(Code::GET, &["tv1"], []));
    let (_, responder) = context(SALT, &[1], &[]).open_request(&request).unwrap();
    let body = responder.protect(&plain.body);
    assert_eq!(hex::encode(Message { body, ..plain.clone() }.octets()), without);
    for protected in [without, with] {
        assert_eq!(
            client.open_response(&awaited, &message(protected).body),
            Ok(plain.body.clone())
        );
    }
    let (_, another) = client.protect(&plain.body);
    assert_eq!(client.open_response(&another, &message(without).body), Err(oscore::Error::Altered));
}

#[test]
fn a_request_is_taken_once_in_any_order_and_never_altered_or_cut() {
    let (mut client, mut server) = (context(SALT, &[], &[1]), context(SALT, &[1], &[]));
    let requests: Vec<Body> =
        (0..80).map(|_| client.protect(&Body::request(Code::POST, &["m"], "Hello")).0).collect();
    let mut open = |body: &Body| server.open_request(body).err();
    for length in 0..requests[0].payload.len() {
        let (mut cut, mut altered) = (requests[0].clone(), requests[0].clone());
        cut.payload.truncate(length);
        altered.payload[length] ^= 1;
        assert_eq!([open(&cut), open(&altered)], [Some(oscore::Error::Altered); 2]);
    }
    let replay = Some(oscore::Error::Replay);
    let outcomes = [0, 0, 5, 3, 3, 5, 79, 16, 15, 16].map(|index| open(&requests[index]));
    assert_eq!(outcomes, [None, replay, None, None, replay, replay, None, None, replay, replay]);
    assert!(Context::new(b"secret", b"", &[1], &[1]).is_none());
}

fn identity(name: &str, seed: u64) -> Identity {
    Identity::generate(name, &mut Entropy::invented(seed)).unwrap()
}

fn respond(station: &Identity, request: &Body) -> Result<(Responder, Vec<u8>), Error> {
    let Some(Step::First(first)) = Step::of(&request.payload) else { panic!() };
    Responder::start(station, first, |_| [1, 2], &mut Entropy::invented(9))
}

#[test]
fn a_handshake_proves_both_ends_or_fails() {
    let longest = "é".repeat(Credential::MAX_SUBJECT_OCTETS / 2);
    let (station, car, other) = (identity("p25base", 1), identity(&longest, 2), identity("x", 3));
    let entropy = &mut Entropy::invented(4);
    let (initiator, request) = Initiator::start(entropy).unwrap();
    let (mut responder, second) = respond(&station, &request).unwrap();
    let astray = initiator.finish(&car, &other.credential, &second, entropy);
    assert_eq!(astray.err(), Some(Error::Unknown));
    let impostor = Identity { credential: car.credential.clone(), ..other.clone() };
    let (_, forged) = initiator.finish(&impostor, &station.credential, &second, entropy).unwrap();
    let (mut ours, third) = initiator.finish(&car, &station.credential, &second, entropy).unwrap();
    let stranger = responder.forge_third(&octets("05 48 0000000000000000"), entropy);
    let known = [&other.credential, &car.credential];
    let mut finish =
        |third: &[u8], count| responder.finish(third, known.into_iter().take(count), entropy);
    assert_eq!(finish(&forged, 2).err(), Some(Error::Forged));
    assert_eq!(finish(&stranger, 2).err(), Some(Error::Unknown));
    assert_eq!(finish(&third, 1).err(), Some(Error::Unknown));
    assert_eq!(finish(&[0x43, 1, 2, 3], 2).err(), Some(Error::Malformed));
    let (proved, mut theirs, _) = finish(&third, 2).unwrap();
    assert_eq!(proved.subject(), longest);
    let hello = Body::new(Code::POST, "Hello");
    assert_eq!(theirs.open_request(&ours.protect(&hello).0).unwrap().0, hello);
    assert_eq!(ours.open_request(&theirs.protect(&hello).0).unwrap().0, hello);
}

#[test]
fn first_messages_that_lakers_would_panic_on_are_refused() {
    let station = identity("p25base", 1);
    let good = Initiator::start(&mut Entropy::invented(4)).unwrap().1.payload;
    let with = |parts: &[&[u8]]| respond(&station, &Body::new(Code::POST, parts.concat())).err();
    assert_eq!(with(&[&good[..5], &[0xFF; 32], &[0]]), Some(Error::Malformed));
    assert_eq!(with(&[&good[..37], &[0x48; 9]]), Some(Error::Malformed));
    assert_eq!(with(&[&good[..2], &[6], &good[3..]]), Some(Error::Suite));
    assert_eq!(with(&[&good, &[0x2E]]), Some(Error::Unsupported));
    assert_eq!(with(&[&good, &[15]]), None, "an item that is not critical");
}

#[test]
fn a_panic_is_contained_and_known_to_be() {
    assert_eq!(containment::contain(super::is_contained), Some(true));
    assert_eq!(containment::contain(|| std::panic::resume_unwind(Box::new(()))), None::<()>);
    assert!(!super::is_contained());
}

#[test]
fn a_credential_has_the_canonical_form() {
    let text = hex::encode(identity("Car", 1).credential.octets());
    assert!(text.starts_with("a2026343617208a101a501020244"), "{text}");
    assert_eq!((&text[36..46], &text[110..116], text.len()), ("2001215820", "225820", 180));
    assert!(
        Identity::new(identity("Car", 2).private_key(), identity("Car", 1).credential).is_none()
    );
}
