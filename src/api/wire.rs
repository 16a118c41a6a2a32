//! What passes between a station and a console elsewhere. Both must be of the same release.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::station::{Interest, Order, Role};

/// Raised whenever any type that a console is sent, or sends, changes its form.
pub const PROTOCOL: u32 = 3;
/// Orders in one request.
pub const MOST_ORDERS: usize = 32;

/// Asks for news, and is answered as soon as there is any, or else within a second.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Poll {
    pub protocol: u32,
    /// The console's own name for itself.
    pub desk: u64,
    /// Of the last answer that it had. If that is not the last that was given, it is told all afresh.
    pub sequence: u64,
    pub last_event: Option<u64>,
    pub interest: Interest,
}

#[derive(Serialize, Deserialize)]
pub struct News<U> {
    pub sequence: u64,
    pub last_event: u64,
    pub name: String,
    pub role: Role,
    pub updates: Vec<U>,
    pub snapshot: Option<Delta>,
}

#[derive(Serialize, Deserialize)]
pub struct Orders {
    pub desk: u64,
    pub orders: Vec<Order>,
}

/// How one JSON value differs from another. The short names matter, since there are many of them.
#[derive(Debug, Serialize, Deserialize)]
pub enum Delta {
    #[serde(rename = "=")]
    Set(Value),
    #[serde(rename = "-")]
    Remove,
    #[serde(rename = ".")]
    Fields(BTreeMap<String, Delta>),
    /// Of an array, with its new length.
    #[serde(rename = "#")]
    Items(usize, Vec<(usize, Delta)>),
}

impl Delta {
    pub fn between(old: &Value, new: &Value) -> Option<Delta> {
        let from = |old: Option<&Value>, new: &Value| {
            old.map_or(Some(Delta::Set(new.clone())), |old| Delta::between(old, new))
        };
        Some(match (old, new) {
            _ if old == new => return None,
            (Value::Object(old), Value::Object(new)) => {
                let gone = old
                    .keys()
                    .filter(|key| !new.contains_key(*key))
                    .map(|key| (key.clone(), Delta::Remove));
                let changed = new
                    .iter()
                    .filter_map(|(key, value)| Some((key.clone(), from(old.get(key), value)?)));
                Delta::Fields(gone.chain(changed).collect())
            }
            (Value::Array(old), Value::Array(new)) => {
                let changed = new
                    .iter()
                    .enumerate()
                    .filter_map(|(index, value)| Some((index, from(old.get(index), value)?)));
                Delta::Items(new.len(), changed.collect())
            }
            _ => Delta::Set(new.clone()),
        })
    }

    /// `None` if it was made against some other value.
    pub fn apply(self, value: &mut Value) -> Option<()> {
        match self {
            Delta::Set(new) => *value = new,
            Delta::Remove => return None,
            Delta::Fields(changes) => {
                let fields = value.as_object_mut()?;
                for (key, change) in changes {
                    match change {
                        Delta::Remove => drop(fields.remove(&key)?),
                        change => change.apply(fields.entry(key).or_insert(Value::Null))?,
                    }
                }
            }
            Delta::Items(length, changes) => {
                let items =
                    value.as_array_mut().filter(|items| length <= items.len() + changes.len())?;
                items.resize(length, Value::Null);
                for (index, change) in changes {
                    change.apply(items.get_mut(index)?)?;
                }
            }
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn values() -> impl Strategy<Value = Value> {
        let leaf = prop_oneof![Just(Value::Null), (0..3).prop_map(Value::from)];
        leaf.prop_recursive(3, 24, 4, |inner| {
            prop_oneof![
                prop::collection::vec(inner.clone(), 0..4).prop_map(Value::from),
                prop::collection::vec(("[abc]", inner), 0..4)
                    .prop_map(|fields| fields.into_iter().collect()),
            ]
        })
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(500))]

        #[test]
        fn a_delta_that_has_been_sent_turns_the_old_value_into_the_new(mut old in values(), new in values()) {
            let sent = serde_json::to_string(&Delta::between(&old, &new)).unwrap();
            if let Some(delta) = serde_json::from_str::<Option<Delta>>(&sent).unwrap() {
                delta.apply(&mut old).unwrap();
            }
            prop_assert_eq!(old, new);
        }
    }
}
