//! The names of numbered statuses, or of short messages.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

const MAX_NAMES: usize = 256;
const MAX_CHARS: usize = 60;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "BTreeMap<String, String>", into = "BTreeMap<String, String>")]
pub struct Names(BTreeMap<u16, String>);

impl Names {
    pub fn get(&self, number: u16) -> Option<&str> {
        self.0.get(&number).map(String::as_str)
    }

    pub fn iter(&self) -> impl Iterator<Item = (u16, &str)> {
        self.0.iter().map(|(&number, name)| (number, &**name))
    }

    /// The low octet of a status is its user's; the high one, the unit's, may be named with it.
    pub fn of_status(&self, status: u16) -> Option<&str> {
        self.get(status).or(self.get(status & 0xFF))
    }
}

impl TryFrom<BTreeMap<String, String>> for Names {
    type Error = String;

    fn try_from(table: BTreeMap<String, String>) -> Result<Names, String> {
        if table.len() > MAX_NAMES {
            return Err(format!("there are {} names, and the limit is {MAX_NAMES}", table.len()));
        }
        let entry = |(key, name): (String, String)| {
            let number = (key.parse::<u16>().ok().filter(|number| number.to_string() == key))
                .ok_or_else(|| format!("{key:?} is not a plain number from 0 to 65535"))?;
            if !(1..=MAX_CHARS).contains(&name.chars().count()) || name.contains(char::is_control) {
                return Err(format!(
                    "{number} needs a name of one line, of 1 to {MAX_CHARS} characters"
                ));
            }
            Ok((number, name))
        };
        table.into_iter().map(entry).collect::<Result<_, _>>().map(Names)
    }
}

impl From<Names> for BTreeMap<String, String> {
    fn from(names: Names) -> BTreeMap<String, String> {
        names.0.into_iter().map(|(number, name)| (number.to_string(), name)).collect()
    }
}

/// As typed in the console: `1 Available; 2 En route`. A semicolon that no number follows is part
/// of a name.
impl FromStr for Names {
    type Err = String;

    fn from_str(text: &str) -> Result<Names, String> {
        let mut pairs: Vec<(String, String)> = Vec::new();
        for item in text.split(';').filter(|item| !item.trim().is_empty()) {
            let numbered =
                item.trim().split_once([' ', '=']).filter(|(n, _)| n.parse::<u32>().is_ok());
            match (numbered, pairs.last_mut()) {
                (Some((number, name)), _) => {
                    pairs.push((number.into(), name.trim_start_matches([' ', '=']).into()));
                }
                (None, Some((_, name))) => *name = format!("{name};{}", item.trim_end()),
                (None, None) => return Err("write them like 1 Available; 2 En route".into()),
            }
        }
        pairs.into_iter().collect::<BTreeMap<_, _>>().try_into()
    }
}

impl fmt::Display for Names {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let items: Vec<String> = self.0.iter().map(|(n, name)| format!("{n} {name}")).collect();
        f.write_str(&items.join("; "))
    }
}
