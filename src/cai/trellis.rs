//! The rate 1/2 and 3/4 trellis codes, their interleaver, and soft decoding.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Dibit;

pub const BLOCK_DIBITS: usize = 98;
const STEPS: usize = BLOCK_DIBITS / 2;

/// For each symbol of a block in air order, a figure for each dibit that it might be.
pub type Soft = [[f32; 4]; BLOCK_DIBITS];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rate {
    Half,
    ThreeQuarters,
}

/// The constellation point for a state (row) and an input. The next state is the input.
const HALF: [[u8; 4]; 4] = [[0, 15, 12, 3], [4, 11, 8, 7], [13, 2, 1, 14], [9, 6, 5, 10]];
const THREE_QUARTERS: [[u8; 8]; 8] = [
    [0, 8, 4, 12, 2, 10, 6, 14],
    [4, 12, 2, 10, 6, 14, 0, 8],
    [1, 9, 5, 13, 3, 11, 7, 15],
    [5, 13, 3, 11, 7, 15, 1, 9],
    [3, 11, 7, 15, 1, 9, 5, 13],
    [7, 15, 1, 9, 5, 13, 3, 11],
    [2, 10, 6, 14, 0, 8, 4, 12],
    [6, 14, 0, 8, 4, 12, 2, 10],
];

const POINTS: [[Dibit; 2]; 16] = {
    let first = [1, -1, 3, -3, -3, 3, -1, 1, -3, 3, -1, 1, 1, -1, 3, -3];
    let second = [-1, -1, -3, -3, -1, -1, -3, -3, 3, 3, 1, 1, 3, 3, 1, 1];
    let mut points = [[Dibit::new(0); 2]; 16];
    let mut i = 0;
    while i < 16 {
        points[i] = [Dibit::from_level(first[i]), Dibit::from_level(second[i])];
        i += 1;
    }
    points
};

/// Where each step's pair of dibits goes on the air: every fourth pair, in four passes.
const AIR_POSITION: [usize; STEPS] = {
    let mut positions = [0; STEPS];
    let mut step = 0;
    while step < STEPS {
        positions[step] = 2 * ([0, 13, 25, 37][step % 4] + step / 4);
        step += 1;
    }
    positions
};

impl Rate {
    pub fn octets(self) -> usize {
        self.input_bits() * (STEPS - 1) / 8
    }

    fn input_bits(self) -> usize {
        match self {
            Rate::Half => 2,
            Rate::ThreeQuarters => 3,
        }
    }

    fn point(self, state: u8, input: u8) -> usize {
        usize::from(match self {
            Rate::Half => HALF[usize::from(state & 3)][usize::from(input & 3)],
            Rate::ThreeQuarters => THREE_QUARTERS[usize::from(state & 7)][usize::from(input & 7)],
        })
    }
}

/// Octets that are missing count as zero.
pub fn encode(rate: Rate, octets: &[u8]) -> [Dibit; BLOCK_DIBITS] {
    let octet = |i: usize| u16::from(octets.get(i).copied().unwrap_or(0));
    let width = rate.input_bits();
    let mut block = [Dibit::default(); BLOCK_DIBITS];
    let mut state = 0;
    for (step, &position) in AIR_POSITION.iter().enumerate() {
        let (first, skipped) = (step * width / 8, step * width % 8);
        let input = ((octet(first) << 8 | octet(first + 1)) << skipped >> (16 - width)) as u8;
        block[position..position + 2].copy_from_slice(&POINTS[rate.point(state, input)]);
        state = input;
    }
    block
}

/// For each step, the figures of each point's two dibits, joined.
#[inline(always)]
fn point_values(soft: &Soft, join: impl Fn(f32, f32) -> f32) -> [[f32; 16]; STEPS] {
    let mut steps = [[0.0; 16]; STEPS];
    for (values, &at) in steps.iter_mut().zip(&AIR_POSITION) {
        let (firsts, seconds) = (soft[at], soft[at + 1]);
        for (point, value) in values.iter_mut().enumerate() {
            *value = join(firsts[POINTS[point][0].index()], seconds[POINTS[point][1].index()]);
        }
    }
    steps
}

/// The best reading of a block, and how much more the next best costs.
pub fn best(rate: Rate, costs: &Soft) -> (Vec<u8>, f32) {
    let candidates = Candidates::new(rate, costs);
    let mut path = [0; STEPS + 1];
    let margin = candidates.trace_back(&mut path, STEPS);
    (candidates.octets(&path), margin)
}

/// One reading of a block.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub octets: Vec<u8>,
    /// How much more it costs than the best reading.
    pub penalty: f32,
}

/// A path that follows one already found back to `step`, and there takes another state.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Detour {
    /// The bits of a non-negative float, which sort as it does.
    penalty: u32,
    parent: usize,
    step: usize,
    state: u8,
}

/// A list Viterbi decoder: every reading of a block, from the cheapest up. The first costs one
/// Viterbi pass; each further one only a trace back.
pub struct Candidates {
    rate: Rate,
    branches: [[f32; 16]; STEPS],
    /// The cost of the best way to each state before each step.
    survivors: [[f32; 8]; STEPS + 1],
    /// The states of the paths given so far.
    found: Vec<[u8; STEPS + 1]>,
    /// The penalty of the last of them, and the step before which it can still be varied.
    unexplored: (f32, usize),
    detours: BinaryHeap<Reverse<Detour>>,
}

impl Candidates {
    /// `costs` are negative log likelihoods.
    pub fn new(rate: Rate, costs: &Soft) -> Candidates {
        let branches = point_values(costs, |a, b| a + b);
        let survivors = match rate {
            Rate::Half => survivors(&HALF, &branches),
            Rate::ThreeQuarters => survivors(&THREE_QUARTERS, &branches),
        };
        let (found, detours) = (Vec::new(), BinaryHeap::new());
        Candidates { rate, branches, survivors, found, unexplored: (0.0, 0), detours }
    }

    /// Each state that can come before `step` on the way to `next`, with its cost.
    fn ways_in(&self, step: usize, next: u8) -> impl Iterator<Item = (u8, f32)> + '_ {
        (0..1 << self.rate.input_bits()).map(move |state: u8| {
            let branch = self.branches[step][self.rate.point(state, next)];
            (state, self.survivors[step][usize::from(state)] + branch)
        })
    }

    /// Completes `path` before `end` by the cheapest way. Returns how much more the next costs.
    fn trace_back(&self, path: &mut [u8; STEPS + 1], end: usize) -> f32 {
        let mut margin = f32::INFINITY;
        for step in (1..end).rev() {
            let (mut least, mut next, mut best) = (f32::INFINITY, f32::INFINITY, 0);
            for (state, cost) in self.ways_in(step, path[step + 1]) {
                let dearer = if cost < least { least } else { cost };
                next = if dearer < next { dearer } else { next };
                (least, best) = if cost < least { (cost, state) } else { (least, best) };
            }
            (path[step], margin) = (best, margin.min(next - least));
        }
        margin
    }

    fn octets(&self, path: &[u8; STEPS + 1]) -> Vec<u8> {
        let (mut octets, mut bits, mut count) = (Vec::with_capacity(self.rate.octets()), 0_u16, 0);
        for &input in &path[1..STEPS] {
            (bits, count) =
                (bits << self.rate.input_bits() | u16::from(input), count + self.rate.input_bits());
            if count >= 8 {
                count -= 8;
                octets.push((bits >> count) as u8);
            }
        }
        octets
    }

    fn queue_detours_from(&mut self, parent: usize) {
        let (path, (penalty, end)) = (self.found[parent], self.unexplored);
        let mut detours = std::mem::take(&mut self.detours);
        for step in 1..end {
            let best = self.survivors[step + 1][usize::from(path[step + 1])];
            for (state, cost) in self.ways_in(step, path[step + 1]) {
                if state != path[step] {
                    let penalty = (penalty + (cost - best).max(0.0)).to_bits();
                    detours.push(Reverse(Detour { penalty, parent, step, state }));
                }
            }
        }
        self.detours = detours;
    }
}

impl Iterator for Candidates {
    type Item = Candidate;

    fn next(&mut self) -> Option<Candidate> {
        let mut path = [0; STEPS + 1];
        let (mut penalty, mut end) = (0.0, STEPS);
        if let Some(last) = self.found.len().checked_sub(1) {
            self.queue_detours_from(last);
            let Reverse(detour) = self.detours.pop()?;
            path = self.found[detour.parent];
            path[detour.step] = detour.state;
            (penalty, end) = (f32::from_bits(detour.penalty), detour.step);
        }
        self.trace_back(&mut path, end);
        self.found.push(path);
        self.unexplored = (penalty, end);
        Some(Candidate { octets: self.octets(&path), penalty })
    }
}

#[inline(always)]
fn survivors<const N: usize>(
    table: &[[u8; N]; N],
    branches: &[[f32; 16]; STEPS],
) -> [[f32; 8]; STEPS + 1] {
    let mut best = [[f32::INFINITY; 8]; STEPS + 1];
    best[0][0] = 0.0;
    for (step, costs) in branches.iter().enumerate() {
        let before = best[step];
        for (row, so_far) in table.iter().zip(before) {
            for (next, &point) in best[step + 1].iter_mut().zip(row) {
                let cost = so_far + costs[usize::from(point & 15)];
                *next = if cost < *next { cost } else { *next };
            }
        }
    }
    best
}

/// The forward-backward algorithm: what the code and all the other symbols say about each symbol.
/// Both the argument and the result are probabilities.
pub fn extrinsic(rate: Rate, likelihoods: &Soft) -> Soft {
    match rate {
        Rate::Half => forward_backward(&HALF, likelihoods),
        Rate::ThreeQuarters => forward_backward(&THREE_QUARTERS, likelihoods),
    }
}

#[inline(always)]
fn forward_backward<const N: usize>(table: &[[u8; N]; N], likelihoods: &Soft) -> Soft {
    let branches = point_values(likelihoods, |a, b| a * b);
    let state_zero: [f32; N] = std::array::from_fn(|state| f32::from(state == 0));
    let mut forward = [state_zero; STEPS + 1];
    for (step, branch) in branches.iter().enumerate() {
        let mut next = [0.0; N];
        for (row, before) in table.iter().zip(forward[step]) {
            for (after, &point) in next.iter_mut().zip(row) {
                *after += before * branch[usize::from(point & 15)];
            }
        }
        forward[step + 1] = normalised(next);
    }
    let mut result = [[0.0; 4]; BLOCK_DIBITS];
    let mut backward = state_zero;
    for step in (0..STEPS).rev() {
        let (mut points, mut earlier) = ([0.0; 16], [0.0; N]);
        for (state, row) in table.iter().enumerate() {
            for (after, &point) in backward.iter().zip(row) {
                points[usize::from(point & 15)] += forward[step][state] * after;
                earlier[state] += branches[step][usize::from(point & 15)] * after;
            }
        }
        backward = normalised(earlier);
        let at = AIR_POSITION[step];
        for (weight, [first, second]) in points.iter().zip(POINTS) {
            result[at][first.index()] += weight * likelihoods[at + 1][second.index()];
            result[at + 1][second.index()] += weight * likelihoods[at][first.index()];
        }
    }
    result.map(normalised)
}

/// Scaled to sum to one, with a floor so that nothing is ever ruled out for good.
#[inline(always)]
pub fn normalised<const N: usize>(mut weights: [f32; N]) -> [f32; N] {
    let scale = 1.0 / (weights.iter().sum::<f32>() + 1e-30);
    weights.iter_mut().for_each(|weight| *weight = *weight * scale + 1e-6);
    weights
}
