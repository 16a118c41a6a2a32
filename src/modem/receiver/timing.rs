//! Symbol timing: where to read the tape, corrected after each block from its decided symbols.

use crate::cai::Dibit;
use crate::modem::SAMPLES_PER_SYMBOL;
use crate::modem::modulator::{SLOPE_REACH, slope};

const NOMINAL: f64 = SAMPLES_PER_SYMBOL as f64;

/// A Kalman filter on the position of the next symbol and the length of a symbol, in samples.
#[derive(Clone, Debug)]
pub struct SymbolClock {
    next: f64,
    period: f64,
    position_variance: f64,
    covariance: f64,
    period_variance: f64,
}

impl SymbolClock {
    pub fn new(next: f64) -> SymbolClock {
        let period_variance = (200e-6 * NOMINAL).powi(2);
        SymbolClock {
            next,
            period: NOMINAL,
            position_variance: 1.0,
            covariance: 0.0,
            period_variance,
        }
    }

    /// Where the symbol `ahead` of the next one is; negative looks back.
    pub fn position(&self, ahead: f64) -> f64 {
        self.next + ahead * self.period
    }

    /// A copy whose next symbol is the one `ahead`.
    pub fn shifted(&self, ahead: f64) -> SymbolClock {
        SymbolClock { next: self.position(ahead), ..self.clone() }
    }

    pub fn advance(&mut self, symbols: usize) {
        let n = symbols as f64;
        self.next += n * self.period;
        self.position_variance += n * (2.0 * self.covariance + n * self.period_variance + 1e-6);
        self.covariance += n * self.period_variance;
    }

    /// Learns from the symbols just passed, and their errors in units. A steady pattern has no
    /// slope at symbol times, and so teaches nothing.
    pub fn correct(&mut self, symbols: &[Dibit], errors: &[f32]) {
        let (mut product, mut slope_energy, mut error_energy) = (0.0, 1e-3, 0.0);
        let inner_errors = errors.iter().skip(SLOPE_REACH);
        for (around, error) in symbols.array_windows().zip(inner_errors) {
            let slope = slope(around);
            let error = error.clamp(-1.5, 1.5);
            product += error * slope;
            slope_energy += slope * slope;
            error_energy += error * error;
        }
        let late = f64::from(product / slope_energy) * NOMINAL;
        let noise = error_energy / symbols.len().max(1) as f32 + 0.01;
        let variance = f64::from(noise / slope_energy) * NOMINAL.powi(2) + 0.05_f64.powi(2);
        let back = symbols.len() as f64 / 2.0;
        let to_position = self.position_variance - back * self.covariance;
        let to_period = self.covariance - back * self.period_variance;
        let total = to_position - back * to_period + variance;
        self.next -= (to_position / total * late).clamp(-3.0, 3.0);
        self.period =
            (self.period - to_period / total * late).clamp(0.995 * NOMINAL, 1.005 * NOMINAL);
        self.position_variance -= to_position * to_position / total;
        self.covariance -= to_position * to_period / total;
        self.period_variance -= to_period * to_period / total;
    }
}
