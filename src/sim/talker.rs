//! Voice calls: P25 with its signalling properly coded and random bits for speech, or analog FM.

use std::f32::consts::TAU;
use std::time::Duration;

use rand::{Rng, RngExt};

use crate::cai::frame::assemble;
use crate::cai::nid::{Nid, UnitKind};
use crate::cai::voice::{self, CLEAR, Call, Called, LinkControl, Signalling, Voice};
use crate::cai::{Dibit, Nac};
use crate::clock::{SAMPLE_RATE, ms, samples};
use crate::modem::modulator::{NOMINAL_LEVEL_PERCENT, modulate, preamble};

const LDU_LENGTH: Duration = ms(180);
const AES: u8 = 0x84;

/// `other` is a link control word that alternates with the ordinary one.
pub fn digital_call(
    nac: Nac,
    call: Call,
    other: Option<LinkControl>,
    length: Duration,
    rng: &mut impl Rng,
) -> Vec<f32> {
    let (algid, key) = if call.encrypted { (AES, 1) } else { (CLEAR, 0) };
    let talkgroup = if let Called::Group(group) = call.called { group } else { 0 };
    let control = Signalling::LinkControl(call.into());
    let sync = (UnitKind::Ldu2, Signalling::EncryptionSync { algid, key });
    let other = other.map_or(control, Signalling::LinkControl);
    let speech = [(UnitKind::Ldu1, control), sync, (UnitKind::Ldu1, other), sync];
    let units =
        std::iter::once((UnitKind::VoiceHeader, Signalling::Header { algid, key, talkgroup }))
            .chain(speech.into_iter().cycle().take(length.div_duration_f32(LDU_LENGTH) as usize))
            .chain([(UnitKind::TerminatorWithControl, control)]);
    let mut symbols = preamble(ms(40));
    for (kind, signalling) in units {
        let mut body: Vec<Dibit> =
            (0..voice::body_dibits(kind)).map(|_| Dibit::new(rng.random())).collect();
        Voice { kind, signalling: Some(signalling), low_speed_data: None }.write_into(&mut body);
        symbols.extend(assemble(Nid { nac, kind }, &body));
    }
    modulate(&symbols, NOMINAL_LEVEL_PERCENT)
}

/// Syllables of a buzzing voice through a moving formant, with pauses; about 2.5 kHz at the peaks.
pub fn analog_call(length: Duration, rng: &mut impl Rng) -> Vec<f32> {
    let mut audio = Vec::new();
    while audio.len() < samples(length) {
        let (pitch, formant) = (rng.random_range(90..220), rng.random_range(400.0..2200.0));
        let weight = |hz: f32| 1.0 / (1.0 + ((hz - formant) / 150.0).powi(2)) + 30.0 / hz;
        let harmonics: Vec<f32> =
            (300 / pitch + 1..=3000 / pitch).map(|n| (n * pitch) as f32).collect();
        let scale = 0.22 / harmonics.iter().map(|&hz| weight(hz)).sum::<f32>();
        let period = SAMPLE_RATE as usize / pitch;
        let wave = |i: usize| {
            harmonics
                .iter()
                .map(|&hz| weight(hz) * (TAU * hz / pitch as f32 * i as f32 / period as f32).cos())
                .sum::<f32>()
        };
        let cycle: Vec<f32> = (0..period).map(wave).collect();
        let syllable = samples(ms(rng.random_range(120..350)));
        audio.extend(
            (0..syllable).map(|i| {
                scale * cycle[i % period] * (TAU / 2.0 * i as f32 / syllable as f32).sin()
            }),
        );
        audio.resize(audio.len() + samples(ms(rng.random_range(0..300))), 0.0);
    }
    audio.truncate(samples(length));
    audio
}
