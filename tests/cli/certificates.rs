//! The user's own certificate and key: renewed, and mixed up.

use crate::service::{QUIET, Service};

const OWN: &str = "certificate = \"a.crt\"\nkey = \"a.key\"\n";

fn new_pair() -> (String, String) {
    let made = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    (made.cert.pem(), made.signing_key.serialize_pem())
}

fn install(service: &Service, certificate: impl AsRef<[u8]>, key: &str) {
    service.site.write("p25base/a.crt", certificate);
    service.site.write("p25base/a.key", key);
}

#[cfg(unix)]
#[test]
fn sighup_takes_up_a_renewed_one_and_keeps_the_old_for_a_bad_one() {
    let service = Service::new(&format!("{OWN}{QUIET}"));
    service.site.write("elsewhere.toml", "");
    let renew = || {
        let (certificate, key) = new_pair();
        install(&service, certificate, &key);
        service.site.run("token fingerprint")
    };
    let is_served = |fingerprint: &str| {
        let station =
            format!("--config elsewhere.toml --connect https://127.0.0.1:{}", service.port);
        let status = service.site.command(&format!("status {station} --fingerprint {fingerprint}"));
        !service.as_client(status).output().unwrap().stdout.is_empty()
    };
    let (old, running) = (renew(), service.start());
    assert!(is_served(&old));
    let new = renew();
    running.process.signal("HUP");
    crate::support::until("the new one", || is_served(&new));
    let (mut lapsed, key) =
        (rcgen::CertificateParams::default(), rcgen::KeyPair::generate().unwrap());
    lapsed.not_after = rcgen::date_time_ymd(2020, 1, 1);
    let lapsed = lapsed.self_signed(&key).unwrap().pem();
    for certificate in [new_pair().0, lapsed] {
        install(&service, certificate, &key.serialize_pem());
        running.process.signal("HUP");
        std::thread::sleep(std::time::Duration::from_secs(1));
        assert!(is_served(&new) && !is_served(&old));
    }
}

#[test]
fn a_bad_one_is_named_for_what_it_is() {
    let (service, (certificate, key)) = (Service::new(&format!("{OWN}{QUIET}")), new_pair());
    let locked = key.replace("PRIVATE KEY", "ENCRYPTED PRIVATE KEY");
    let request = certificate.replace("CERTIFICATE", "CERTIFICATE REQUEST");
    for (certificate, key, file, cause) in [
        (key.as_bytes(), &*certificate, "a.crt", "this is a private key"),
        (certificate.as_bytes(), &certificate, "a.key", "this is a certificate"),
        (request.as_bytes(), &key, "a.crt", "request for a certificate"),
        (&certificate.as_bytes()[..200], &key, "a.crt", "cut short"),
        (&[0x30, 0x82, 1, 0xFF], &key, "a.crt", "not PEM"),
        (&[], &key, "a.crt", "empty"),
        (certificate.as_bytes(), &locked, "a.key", "has a password"),
        (certificate.as_bytes(), &new_pair().1, "a.key", "not the key of the certificate"),
    ] {
        install(&service, certificate, key);
        let error = service.site.error("run");
        assert!(error.contains(&format!("{file}: ")) && error.contains(cause), "{cause}: {error}");
    }
}
