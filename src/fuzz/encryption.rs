//! The targets for encrypted packets, and for files of keys.

use crate::cai::Llid;
use crate::cai::cipher::{Algorithm, Envelope, Key, KeyId, Keys, Mi};
use crate::cai::header::Numbering;
use crate::cai::packet::Packet;
use crate::cai::{Sap, Sequence};
use crate::clock::Time;
use crate::device::files::key_container::{self, Container};
use crate::device::files::keyring_file;
use crate::engine::describe;
use crate::link::ip::Datagram;
use crate::link::sniffer::Sniffer;
use crate::link::{MTU, Reception};

/// The input is plaintexts, which are encrypted here, so that the fuzzer gets behind the cipher.
pub fn packets(data: &[u8]) {
    let key: Key = "1".repeat(64).parse().expect("that is a key");
    let (keys, mut sniffer) = (Keys::from([(KeyId(1), key.clone())]), Sniffer::default());
    for (&mode, plaintext) in data.split(|&octet| octet == 0xA5).filter_map(<[u8]>::split_first) {
        let mut inside = match Datagram::parse(plaintext).filter(|_| mode & 1 == 0) {
            Some(one) => one.with_body(one.contents(), one.offset, one.has_more),
            None => plaintext.to_vec(),
        };
        inside.truncate(499);
        let saps = [
            Sap::IP,
            Sap::IP,
            Sap::USER_DATA,
            Sap::ARP,
            Sap::REGISTRATION,
            Sap::SNDCP_CONTROL,
            Sap::LOCATION,
            Sap::ENCRYPTED,
        ];
        let (mi, sap) = (Mi::new(std::num::NonZeroU64::MIN), saps[usize::from(mode >> 5)]);
        key.apply(mi, &mut inside);
        let envelope = Envelope { mi, algorithm: Algorithm::AES_256, key: KeyId(1), sap };
        let numbering = Numbering {
            syn: true,
            sequence: Sequence::new(mode),
            last_fragment: mode & 4 == 0,
            fragment: mode >> 3 & 1,
        };
        let numbering = (mode & 2 == 0).then_some(numbering);
        let packet = Packet::data(
            false,
            Llid::new(1),
            Sap::ENCRYPTED,
            numbering,
            &[envelope.octets(), inside].concat(),
        );
        assert!(!describe::packet(&packet).contains(char::is_control));
        if let Some(Reception::Accepted(message)) = sniffer.hear(Time(0), &packet, &keys) {
            let is_whole = || {
                Datagram::parse(&message.data).is_some_and(|one| one.is_sound() && !one.is_piece())
            };
            assert!(message.data.len() <= MTU && (message.sap != Sap::IP || is_whole()));
        }
    }
}

/// As the file, as its outer XML and as its inner. Each is also put among the tags that it would take the fuzzer long to find.
pub fn container(data: &[u8]) {
    let text = String::from_utf8_lossy(data);
    let fields: Vec<&str> = text.split('|').chain(["1"; 5]).collect();
    let [a, b, c, d, e, ..] = fields[..] else { return };
    let outer = format!(
        "<OuterContainer version=\"1.0\"><KeyDerivation><DerivationAlgorithm>PBKDF2</DerivationAlgorithm><HashAlgorithm>SHA512</HashAlgorithm>\
         <Salt>{a}</Salt><IterationCount>1</IterationCount><KeyLength>32</KeyLength></KeyDerivation>\
         <EncryptedData><CipherData><CipherValue>{b}</CipherValue></CipherData></EncryptedData></OuterContainer>"
    );
    let inner = format!(
        "<InnerContainer version=\"1.0\"><Keys><KeyItem><Name>{a}</Name><Key>{b}</Key><KeyId>{c}</KeyId>\
         <AlgorithmId>132</AlgorithmId><Sln>{d}</Sln></KeyItem>{e}</Keys></InnerContainer>"
    );
    drop((
        Container::parse(data),
        Container::parse(&[&[0, 0, 0, 0, 0x1F, 0x8B, 8], data].concat()),
        Container::from_xml(data),
    ));
    if fields.iter().all(|field| !field.contains("IterationCount")) {
        drop(Container::from_xml(outer.as_bytes()).map(|container| container.open(c)));
    }
    for opened in [data, inner.as_bytes()].into_iter().flat_map(key_container::keys_in) {
        assert!(opened.skipped.iter().all(|one| !one.to_string().contains(char::is_control)));
    }
}

pub fn keyring(data: &[u8]) {
    let among =
        [b"{\"version\":1,\"keys\":[{\"id\":1,\"name\":\"\",\"key\":\"", data, b"\"}]}"].concat();
    for keys in [data, &among].into_iter().flat_map(keyring_file::parse) {
        assert!(keys.values().all(|named| !named.name.contains(char::is_control)));
    }
}
