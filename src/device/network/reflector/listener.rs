//! What is known of the program that the reflector sends to. UDP tells only of failure, and another
//! host may tell late or not at all, so this decides when silence may be taken for delivery.
//!
//! | `reflector_send` | with no listener |
//! |---|---|
//! | on this PC | Every datagram is refused, the first one too. |
//! | on a host whose ICMP comes within 5 ms | The same. Hosts send one such error a second, so for 1.1 s after each the radios are told to try again. |
//! | on a slower path, or a host that is off | What is sent before the first error comes back is acknowledged and lost, and the alarm says so. After that, each datagram is still sent, but its radio gets a NACK. That ends when 4 s have passed after a datagram with no error. A listener that has just come back may thus get a datagram whose radio was told that it had failed. |
//! | behind a firewall that drops ICMP | Nothing is noticed. |

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::socket::{Bounce, QUOTED};

/// A host sends one ICMP error a second, so for a little longer than that its silence says nothing.
const RATE_LIMIT: Duration = Duration::from_millis(1100);
/// The latest that a bounce comes: ARP looks for a host that is switched off for three seconds.
const LATEST_BOUNCE: Duration = Duration::from_secs(4);
/// More datagrams than the air can carry in that time.
const MAX_WATCHED: usize = 128;

enum State {
    Working,
    /// The next datagram will show at once whether that is still so.
    Refusing(String),
    /// Its bounces come too late to stop an ACK, so nothing is acknowledged until a datagram has
    /// gone unbounced for long enough.
    InDoubt {
        reason: String,
        unbounced_since: Option<Instant>,
    },
}

pub struct Listener {
    remote: bool,
    state: State,
    last_bounce: Option<Instant>,
    /// The radios' datagrams that could still bounce: when each was sent, and its start.
    watched: VecDeque<(Instant, Vec<u8>)>,
}

impl Listener {
    pub fn new(remote: bool) -> Listener {
        Listener { remote, state: State::Working, last_bounce: None, watched: VecDeque::new() }
    }

    /// Why datagrams are not getting through, if they are not.
    pub fn trouble(&self) -> Option<&str> {
        match &self.state {
            State::Working => None,
            State::Refusing(reason) | State::InDoubt { reason, .. } => Some(reason),
        }
    }

    /// False if a datagram sent now could be lost without a bounce.
    pub fn would_tell(&self, now: Instant) -> bool {
        !self.remote || self.last_bounce.is_none_or(|bounced| now - bounced >= RATE_LIMIT)
    }

    pub fn tick(&mut self, now: Instant) {
        self.watched.retain(|(sent, _)| now - *sent < LATEST_BOUNCE);
        if matches!(self.state, State::InDoubt { unbounced_since: Some(since), .. } if now - since >= LATEST_BOUNCE)
        {
            self.state = State::Working;
        }
    }

    /// A radio's datagram has gone, and has not come straight back. True if it may be acknowledged.
    pub fn sent(&mut self, now: Instant, datagram: &[u8]) -> bool {
        if self.watched.len() == MAX_WATCHED {
            self.watched.pop_front();
        }
        self.watched.push_back((now, datagram.iter().copied().take(QUOTED).collect()));
        if let State::InDoubt { unbounced_since, .. } = &mut self.state {
            unbounced_since.get_or_insert(now);
            return false;
        }
        self.state = State::Working;
        true
    }

    /// A radio's datagram has come straight back, or could not be sent.
    pub fn refused(&mut self, now: Instant, reason: String) {
        (self.state, self.last_bounce) = (State::Refusing(reason), Some(now));
    }

    /// A bounce of something earlier. It is trouble only if that was a radio's datagram.
    pub fn bounced_late(&mut self, now: Instant, bounce: Bounce) {
        self.last_bounce = Some(now);
        if self.watched.iter().any(|(_, start)| bounce.may_be_about(start)) {
            let reason =
                format!("{}, which was learned too late to refuse a datagram", bounce.reason);
            self.state = match self.remote {
                true => State::InDoubt { reason, unbounced_since: None },
                false => State::Refusing(reason),
            };
        }
    }

    /// Another gateway has taken a datagram, so nothing depends on this one.
    pub fn excuse(&mut self) {
        self.state = State::Working;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clock::ms;

    fn bounce(quoted: &[u8]) -> Bounce {
        Bounce { reason: "no route".into(), quoted: quoted.to_vec() }
    }

    #[test]
    fn after_a_late_bounce_nothing_is_acknowledged_until_one_datagram_stays_away() {
        let (mut listener, start) = (Listener::new(true), Instant::now());
        let at = |milliseconds| start + ms(milliseconds);
        assert!(listener.sent(at(0), b"one"));
        listener.bounced_late(at(3000), bounce(b"one"));
        assert!(!listener.would_tell(at(3500)) && listener.would_tell(at(5000)));
        assert!(!listener.sent(at(5000), b"two"));
        listener.bounced_late(at(8000), bounce(b""));
        listener.tick(at(60_000));
        assert!(!listener.sent(at(60_000), b"three"));
        listener.tick(at(63_000));
        assert!(listener.trouble().is_some());
        listener.tick(at(64_000));
        assert!(listener.trouble().is_none() && listener.sent(at(64_000), b"four"));
    }

    #[test]
    fn a_bounce_of_something_else_is_no_trouble() {
        let (mut listener, now) = (Listener::new(true), Instant::now());
        listener.sent(now, b"a radio's");
        listener.bounced_late(now, bounce(b"ICMP"));
        assert_eq!(listener.trouble(), None);
    }
}
