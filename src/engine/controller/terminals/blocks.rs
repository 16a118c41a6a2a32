//! Payloads that come, or go, in several messages (RFC 7959), within one security context.

use std::collections::VecDeque;

use crate::secure::coap::{Block, Body, Code, option};

/// Of a request.
const MAX_OCTETS: usize = 4096;
/// Answers whose later blocks may yet be asked for.
const MOST_KEPT: usize = 4;

/// What tells one transfer from another: the request's options, but for those that number its blocks.
type Subject = Vec<(u16, Vec<u8>)>;

#[derive(Default)]
pub struct Blocks {
    coming: (Subject, Vec<u8>),
    going: VecDeque<(Subject, Body)>,
    tag: u8,
}

fn subject(request: &Body) -> Subject {
    let names = |(number, _): &&(u16, _)| matches!(*number, option::URI_PATH | option::URI_QUERY);
    request.options.iter().filter(names).cloned().collect()
}

fn piece(whole: &Body, wanted: Block) -> Body {
    let Some(rest) = whole.payload.get(wanted.offset()..) else {
        return Body::new(Code::INCOMPLETE, "the answer has no such block");
    };
    let block = Block { more: rest.len() > wanted.size(), ..wanted };
    let payload = rest[..rest.len().min(block.size())].to_vec();
    Body { payload, code: whole.code, options: whole.options.clone() }
        .with(option::BLOCK2, block.octets())
}

impl Blocks {
    /// Returns the answer, unless this makes the `request` whole, and it is to be carried out.
    pub fn take(&mut self, request: &mut Body) -> Option<Body> {
        let subject = subject(request);
        if let Some(wanted) = request.block(option::BLOCK2).filter(|block| block.number > 0) {
            return Some(match self.going.iter().rfind(|(other, _)| *other == subject) {
                Some((_, whole)) => piece(whole, wanted),
                None => Body::new(Code::INCOMPLETE, "ask again from the first block"),
            });
        }
        let block = request.block(option::BLOCK1)?;
        if block.number == 0 {
            self.coming = (subject.clone(), Vec::new());
        }
        if self.coming.0 != subject || self.coming.1.len() != block.offset() {
            return Some(Body::new(Code::INCOMPLETE, "a block is missing"));
        } else if block.offset() + request.payload.len() > MAX_OCTETS {
            return Some(Body::new(Code::TOO_LARGE, format!("{MAX_OCTETS} octets at most")));
        }
        self.coming.1.append(&mut request.payload);
        if block.more {
            return Some(Body::new(Code::CONTINUE, []).with(option::BLOCK1, block.octets()));
        }
        request.payload = std::mem::take(&mut self.coming).1;
        None
    }

    /// The first block of it, if it needs several.
    pub fn give(&mut self, request: &Body, answer: Body) -> Body {
        let wanted = request.block(option::BLOCK2).unwrap_or(Block::FIRST);
        let mut first = answer;
        if first.payload.len() > wanted.size() {
            self.tag = self.tag.wrapping_add(1);
            let whole = first.with(option::ETAG, [self.tag]);
            first = piece(&whole, wanted);
            self.going.drain(..(self.going.len() + 1).saturating_sub(MOST_KEPT));
            self.going.push_back((subject(request), whole));
        }
        first.options.extend(request.block(option::BLOCK1).map(|b| (option::BLOCK1, b.octets())));
        first
    }
}
