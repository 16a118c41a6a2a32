//! What an order must get past before the engine is given it.

use std::time::Duration;

use super::order::{Refusal, Trial};
use crate::cai::Llid;
use crate::engine::bench::{CountTest, Test, TimingSearch};
use crate::engine::describe::printable;
use crate::engine::{Author, Batch, Command, Content, Draft, Emergency, Via};
use crate::link::Ticket;
use crate::link::clients::MAX_CLIENTS;
use crate::settings::Settings;

/// Well past what any radio takes, so that the engine's own reason is given for one that is only too long.
const MAX_TEXT_OCTETS: usize = 4096;
const MAX_KEY_OCTETS: usize = 200;
pub const MAX_NOTE_CHARS: usize = 500;

pub fn radio(llid: Llid) -> Result<Llid, Refusal> {
    if llid.is_radio() {
        Ok(llid)
    } else {
        Err(Refusal::Invalid(format!("LLID {llid} is not a radio's.")))
    }
}

/// As one line.
pub fn note(text: &str) -> Result<String, Refusal> {
    let too_long =
        || Refusal::Invalid(format!("A note may have {MAX_NOTE_CHARS} characters at most."));
    (text.chars().count() <= MAX_NOTE_CHARS).then(|| printable(text.trim())).ok_or_else(too_long)
}

/// The files would be left behind, with all that is open in them.
pub fn same_folder(old: &Settings, new: &Settings) -> Result<(), String> {
    let advice = "storage.folder cannot change while the station runs: stop it, move its files, and then change the setting";
    if old.storage.folder == new.storage.folder { Ok(()) } else { Err(advice.into()) }
}

pub fn check_text(
    draft: &Draft,
    author: &Author,
    copies: Option<&[(Llid, Via)]>,
) -> Result<(), Refusal> {
    if draft.text.trim().is_empty() {
        return Err(Refusal::Invalid("A text must have something in it.".into()));
    } else if draft.text.len() > MAX_TEXT_OCTETS {
        let length = draft.text.len();
        return Err(Refusal::Invalid(format!("No radio takes a text of {length} octets.")));
    } else if !(1..=MAX_KEY_OCTETS).contains(&author.key.len()) {
        return Err(Refusal::Invalid(format!("A key must be 1 to {MAX_KEY_OCTETS} octets long.")));
    }
    if let (Some(copies), Some(Batch { group, id })) = (copies, &author.batch) {
        copies.iter().try_for_each(|&(llid, _)| radio(llid).map(drop))?;
        if !(1..=MAX_CLIENTS).contains(&copies.len()) || group.len().max(id.len()) > MAX_KEY_OCTETS
        {
            return Err(Refusal::Invalid(format!(
                "A text to a group goes to 1 to {MAX_CLIENTS} radios."
            )));
        }
    }
    Ok(())
}

pub fn command_for(trial: Trial) -> Result<Command, Refusal> {
    Ok(match trial {
        Trial::Pattern { pattern, seconds } => {
            Command::Signal(Content::Pattern(pattern, Duration::from_secs(seconds.0.into())))
        }
        Trial::Ptt => Command::Signal(Content::Carrier(Duration::from_secs(1))),
        Trial::Alignment => Command::Signal(Content::Alignment),
        Trial::Timing(llid) => Command::StartTest(Test::Timing(TimingSearch::new(radio(llid)?))),
        Trial::Count { radio: llid, messages, interval_ms } => Command::StartTest(Test::Count(
            CountTest::new(radio(llid)?, messages.0, interval_ms.ms()),
        )),
    })
}

/// The last of a radio's unacknowledged emergencies that a desk has `seen`; or if it does not say, the oldest.
pub fn covered(
    standing: &[Emergency],
    llid: Llid,
    seen: Option<Ticket>,
) -> Result<Ticket, Refusal> {
    let mut theirs = standing.iter().filter(|one| one.llid == llid).map(|one| one.id);
    let oldest = theirs.clone().next();
    let covered = seen.map_or(oldest, |seen| theirs.rfind(|&id| id <= seen));
    covered.ok_or(Refusal::NotFound(match oldest {
        Some(_) => {
            format!("That emergency is taken already, but radio {llid} has raised another since.")
        }
        None => format!("Radio {llid} has no emergency that is unacknowledged."),
    }))
}
