//! The queries that simulated mobiles ask, and their answers. Both are worked out from the query's
//! number, so every octet that arrives can be checked.

use crate::cai::Llid;

pub const PORT: u16 = 7000;
const ANSWER_OCTETS: usize = 84;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Query {
    pub number: u32,
    /// Counts the application's own retries, from 1 to 9, so that one is not taken for a double.
    pub attempt: u8,
}

impl Query {
    fn plate(self, llid: Llid) -> String {
        let hash = (llid.value() ^ self.number << 12).wrapping_mul(0x9E37_79B9);
        let letter = |shift: u32| char::from(b'A' + ((hash >> shift) % 26) as u8);
        format!("{}{}{}{:03}", letter(24), letter(18), letter(12), (hash >> 4) % 1000)
    }

    pub fn question(self, llid: Llid) -> String {
        format!("{}.{} {}?", self.number, self.attempt, self.plate(llid))
    }

    pub fn answer(self, llid: Llid) -> String {
        let (Query { number, attempt }, plate) = (self, self.plate(llid));
        let text = format!(
            "{number}.{attempt} {plate} registration valid, not reported stolen, no warrants. Unit {llid}"
        );
        format!("{text:ANSWER_OCTETS$.ANSWER_OCTETS$}")
    }

    /// Reads the number at the start of a question or an answer.
    pub fn parse(payload: &[u8]) -> Option<Query> {
        let (number, attempt) = str::from_utf8(payload).ok()?.split(' ').next()?.split_once('.')?;
        Some(Query { number: number.parse().ok()?, attempt: attempt.parse().ok()? })
    }
}

/// What must never happen.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mishaps {
    pub duplicates: u64,
    pub corrupted: u64,
}

impl Mishaps {
    /// The query, if `payload` is exactly what it should be and is new. The link keeps order, so
    /// anything but a later query than the `last` is a double.
    pub fn check(
        &mut self,
        payload: &[u8],
        last: &mut Option<Query>,
        expected: impl Fn(Query) -> String,
    ) -> Option<Query> {
        let Some(query) =
            Query::parse(payload).filter(|&query| expected(query).as_bytes() == payload)
        else {
            self.corrupted += 1;
            return None;
        };
        if Some(query) <= *last {
            self.duplicates += 1;
            return None;
        }
        *last = Some(query);
        Some(query)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn doubles_and_damage_are_noticed() {
        let (llid, query) = (Llid::new(7), Query { number: 3, attempt: 1 });
        let (mut mishaps, mut last) = (Mishaps::default(), None);
        let mut check =
            |text: String| mishaps.check(text.as_bytes(), &mut last, |query| query.answer(llid));
        assert_eq!(check(query.answer(llid)), Some(query));
        assert_eq!(check(query.answer(llid)), None);
        assert_eq!(check(query.answer(llid).replace("valid", "vapid")), None);
        assert_eq!((mishaps.duplicates, mishaps.corrupted, query.answer(llid).len()), (1, 1, 84));
    }
}
