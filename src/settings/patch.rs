//! A change to some of the settings, which leaves the rest as anyone else has made them.
//!
//! It is a JSON merge patch, with two additions so that two desks can edit one list: `radios` is an
//! object keyed by LLID, and any other list may be given as `{"add": […], "remove": […]}`.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::{RadioEntry, Settings, VERSION};

const RADIOS: &str = "radios";

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Patch(Map<String, Value>);

impl Patch {
    pub fn between(old: &Settings, new: &Settings) -> Patch {
        Patch(differences(&old.document(), &new.document()))
    }

    pub fn inhibit(inhibit: bool) -> Patch {
        Patch(Map::from_iter([("transmit".to_owned(), json!({ "inhibit": inhibit }))]))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn only_inhibits(&self) -> bool {
        [true, false].map(Patch::inhibit).contains(self)
    }

    /// The settings with it applied, or why they would then be wrong.
    pub fn apply(&self, settings: &Settings) -> Result<Settings, String> {
        let mut document = settings.document();
        merge(&mut document, &self.0);
        let Some(Value::Object(radios)) = document.remove(RADIOS) else {
            return Err("radios: give an object, with each radio under its LLID".into());
        };
        let radio = |(llid, mut entry): (String, Value)| {
            let fields =
                entry.as_object_mut().ok_or(format!("radio {llid}: give an object, or null"))?;
            fields.insert("llid".to_owned(), json!(llid));
            RadioEntry::deserialize(entry).map_err(|error| format!("radio {llid}: {error}"))
        };
        let radios = radios.into_iter().map(radio).collect::<Result<_, _>>()?;
        let patched: Settings = serde_path_to_error::deserialize(Value::Object(document))
            .map_err(|error| error.to_string())?;
        if patched.version != VERSION {
            return Err("the version cannot be changed".into());
        }
        let patched = Settings { radios, ..patched };
        patched.check().map(|()| patched)
    }
}

impl Settings {
    /// As a patch sees them.
    pub fn document(&self) -> Map<String, Value> {
        let Ok(Value::Object(mut document)) = serde_json::to_value(self) else { return Map::new() };
        let radios = self.radios.iter().map(|radio| (radio.llid.to_string(), json!(radio)));
        document.insert(RADIOS.to_owned(), radios.collect());
        document
    }
}

fn differences(old: &Map<String, Value>, new: &Map<String, Value>) -> Map<String, Value> {
    let only_in = |these: &[Value], those: &[Value]| -> Vec<Value> {
        these.iter().filter(|item| !those.contains(item)).cloned().collect()
    };
    let gone =
        old.keys().filter(|key| !new.contains_key(*key)).map(|key| (key.clone(), Value::Null));
    let changed =
        new.iter().filter(|(key, value)| old.get(*key) != Some(value)).map(|(key, value)| {
            let difference = match (old.get(key), value) {
                (Some(Value::Object(old)), Value::Object(new)) => differences(old, new).into(),
                (Some(Value::Array(old)), Value::Array(new)) => {
                    let (add, remove) = (only_in(new, old), only_in(old, new));
                    // Only their order has changed, which takes the whole list to say.
                    if add.is_empty() && remove.is_empty() {
                        value.clone()
                    } else {
                        json!({ "add": add, "remove": remove })
                    }
                }
                _ => value.clone(),
            };
            (key.clone(), difference)
        });
    gone.chain(changed).collect()
}

fn merge(document: &mut Map<String, Value>, patch: &Map<String, Value>) {
    for (key, change) in patch {
        match (document.get_mut(key), change) {
            (_, Value::Null) => drop(document.shift_remove(key)),
            (Some(Value::Object(section)), Value::Object(changes)) => merge(section, changes),
            (Some(Value::Array(list)), Value::Object(changes)) if is_list_change(changes) => {
                let items =
                    |name: &str| changes.get(name).and_then(Value::as_array).into_iter().flatten();
                list.retain(|item| !items("remove").any(|removed| removed == item));
                for item in items("add") {
                    if !list.contains(item) {
                        list.push(item.clone());
                    }
                }
            }
            _ => drop(document.insert(key.clone(), change.clone())),
        }
    }
}

fn is_list_change(changes: &Map<String, Value>) -> bool {
    changes.iter().all(|(name, items)| matches!(&**name, "add" | "remove") && items.is_array())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::parse;

    #[test]
    fn two_desks_changing_the_same_tables_keep_both_changes() {
        let settings = |lead: u32, allow: &str, more: &str| {
            let first = "[[radios]]\nllid = 1\nname = \"One\"";
            parse(
                &format!("[transmit]\nlead_ms = {lead}\n[network]\nallow = [{allow}]\n{more}")
                    .replace("FIRST", first),
            )
            .unwrap()
        };
        let before = settings(20, "1, 2", "[statuses]\n1 = \"Gone\"\nFIRST\n[[radios]]\nllid = 2");
        let ours = settings(90, "1", "[statuses]\n1 = \"Gone\"\nFIRST");
        let theirs = settings(
            20,
            "1, 2, 3",
            "FIRST\naddress = \"10.1.0.9\"\n[[radios]]\nllid = 2\n[[radios]]\nllid = 3",
        );
        let both = settings(90, "1, 3", "FIRST\naddress = \"10.1.0.9\"\n[[radios]]\nllid = 3");
        let [ours, theirs] = [ours, theirs].map(|after| Patch::between(&before, &after));
        assert_eq!(theirs.apply(&ours.apply(&before).unwrap()), Ok(both.clone()));
        assert_eq!(ours.apply(&theirs.apply(&before).unwrap()), Ok(both));
    }

    #[test]
    fn a_bad_patch_names_its_fault() {
        for (patch, named) in [
            (r#"{"transmit":{"lead_ms":5000}}"#, "transmit.lead_ms"),
            (r#"{"transmit":{"led_ms":5}}"#, "led_ms"),
            (r#"{"transmit":null}"#, "transmit"),
            (r#"{"radios":[]}"#, "LLID"),
            (r#"{"radios":{"7":{"address":"192.0.2.1"}}}"#, "radio 7"),
            (r#"{"network":{"allow":{"plus":[1]}}}"#, "network.allow"),
            (r#"{"version":2}"#, "version"),
        ] {
            let error = serde_json::from_str::<Patch>(patch)
                .unwrap()
                .apply(&Settings::default())
                .unwrap_err();
            assert!(error.contains(named), "{error}");
        }
    }
}
