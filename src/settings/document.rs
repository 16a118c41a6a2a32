//! Reading the settings' text, and changing it without disturbing what the user wrote.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use serde::Deserialize;
use toml::de::{DeTable, DeValue, Deserializer};
use toml_edit::{ArrayOfTables, DocumentMut, Entry, Item, Table};

use super::{Settings, VERSION};
use crate::cai::Llid;

/// The commented defaults, which a new settings file starts as.
pub const TEMPLATE: &str = include_str!("../../assets/p25base.toml");

impl Default for Settings {
    fn default() -> Settings {
        static DEFAULTS: LazyLock<Settings> =
            LazyLock::new(|| parse("").expect("the built-in defaults are checked by a test"));
        DEFAULTS.clone()
    }
}

/// An error gives the line, where there is one, and the cause.
pub fn parse(text: &str) -> Result<Settings, String> {
    let explain = |error: toml::de::Error| explain(text, &error);
    let mut document = DeTable::parse(text).map_err(explain)?;
    if let Some(DeValue::Integer(version)) =
        document.get_ref().get("version").map(|value| value.get_ref())
        && version.as_str() != VERSION.to_string()
    {
        return Err(format!(
            "these settings are version {}, and this p25base reads version {VERSION}: upgrade p25base",
            version.as_str()
        ));
    }
    fill_in(
        document.get_mut(),
        DeTable::parse(TEMPLATE).map_err(|error| error.to_string())?.into_inner(),
    );
    let settings = Settings::deserialize(Deserializer::from(document)).map_err(explain)?;
    settings.check()?;
    Ok(settings)
}

fn fill_in<'a>(table: &mut DeTable<'a>, defaults: DeTable<'a>) {
    for (key, default) in defaults {
        match table.get_mut(&key).map(|value| value.get_mut()) {
            None => drop(table.insert(key, default)),
            Some(DeValue::Table(section)) => {
                if let DeValue::Table(defaults) = default.into_inner() {
                    fill_in(section, defaults);
                }
            }
            Some(_) => {}
        }
    }
}

fn explain(text: &str, error: &toml::de::Error) -> String {
    let message = error.message().trim();
    // Serde quotes the stranger, and then all that it would have accepted.
    let mut quoted = message.split('`').skip(1).step_by(2);
    let cause = match quoted.next() {
        Some(key) if message.starts_with("unknown field") => {
            let nearest =
                quoted.min_by_key(|known| strsim::damerau_levenshtein(&key.to_lowercase(), known));
            format!(
                "unknown key `{key}`; the nearest known one is `{}`",
                nearest.unwrap_or_default()
            )
        }
        _ => message.replace("unknown variant", "unknown choice"),
    };
    let Some(before) = error.span().and_then(|span| text.get(..span.start)) else { return cause };
    let number = before.matches('\n').count();
    let line = text.lines().nth(number).unwrap_or_default().trim();
    let line: String = line.chars().filter(|c| !c.is_control()).take(60).collect();
    // It may be a key, which has no place here.
    if line.split(|c: char| !c.is_ascii_hexdigit()).any(|digits| digits.len() >= 32) {
        return format!("line {}: {cause}", number + 1);
    }
    format!("line {} ({line}): {cause}", number + 1)
}

/// `text` with the values that differ between `old` and `new` changed, and nothing else.
pub fn rewrite(text: &str, old: &Settings, new: &Settings) -> Result<String, String> {
    let written = |settings: &Settings| {
        // By way of JSON, so that no second serialiser is compiled for every section.
        toml::to_string(&serde_json::to_value(settings).map_err(|e| e.to_string())?)
            .map_err(|e| e.to_string())?
            .parse::<DocumentMut>()
            .map_err(|e| e.to_string())
    };
    parse(text)?;
    let mut document: DocumentMut =
        text.parse().map_err(|error: toml_edit::TomlError| error.to_string())?;
    if !document.contains_key("version") {
        document["version"] = toml_edit::value(i64::from(VERSION));
    }
    let (before, after) = (written(old)?, written(new)?);
    for (name, section) in after.iter() {
        let (Some(section), Some(earlier)) =
            (section.as_table(), before.get(name).and_then(Item::as_table))
        else {
            continue;
        };
        update(document.entry(name), earlier, section);
    }
    if old.radios != new.radios {
        let radios = merged_radios(document.get("radios"), after.get("radios"));
        document["radios"] = Item::ArrayOfTables(radios);
    }
    let rewritten = document.to_string().replace("\r\n", "\n");
    parse(&rewritten)?;
    Ok(if text.contains("\r\n") { rewritten.replace('\n', "\r\n") } else { rewritten })
}

/// Brings a table from what it was `earlier` to what is `wanted`, and those within it likewise.
fn update(entry: Entry<'_>, earlier: &Table, wanted: &Table) {
    if written_out(earlier) == written_out(wanted) {
        return;
    }
    let item = entry.or_insert(toml_edit::table());
    for (key, new) in wanted {
        match (earlier.get(key), new, item.as_table_mut()) {
            (Some(Item::Table(old)), Item::Table(new), Some(table)) => {
                update(table.entry(key), old, new)
            }
            (_, Item::Table(new), Some(table)) => update(table.entry(key), &Table::new(), new),
            (Some(old), ..) if old.is_value() && old.to_string() == new.to_string() => {}
            _ => {
                set(&mut item[key], &new.clone().into_value().map_or_else(|item| item, Item::Value))
            }
        }
    }
    for (key, _) in earlier.iter().filter(|(key, _)| !wanted.contains_key(key)) {
        item.as_table_like_mut().and_then(|table| table.remove(key));
    }
}

/// With the tables within it.
fn written_out(table: &Table) -> String {
    table.clone().into_inline_table().to_string()
}

/// What differs, in words: a line for each key and for each radio.
pub fn changes(old: &Settings, new: &Settings) -> Vec<String> {
    let flattened = |settings: &Settings| {
        let sections = serde_json::to_value(settings).unwrap_or_default();
        let mut values = BTreeMap::new();
        for (name, section) in sections.as_object().into_iter().flatten() {
            values.extend(
                section
                    .as_object()
                    .into_iter()
                    .flatten()
                    .map(|(key, value)| (format!("{name}.{key}"), value.to_string())),
            );
            values.extend(
                section
                    .as_array()
                    .into_iter()
                    .flatten()
                    .map(|radio| (format!("radio {}", radio["llid"]), radio.to_string())),
            );
        }
        values
    };
    let (old, new) = (flattened(old), flattened(new));
    let keys: BTreeSet<&String> =
        old.keys().chain(new.keys()).filter(|&key| old.get(key) != new.get(key)).collect();
    let line = |key: &String| {
        format!(
            "{key}: from {} to {}",
            old.get(key).map_or("none", String::as_str),
            new.get(key).map_or("none", String::as_str)
        )
    };
    keys.into_iter().map(line).collect()
}

/// Keeps a comment on the same line.
fn set(slot: &mut Item, item: &Item) {
    let decor = slot.as_value().map(|value| value.decor().clone());
    *slot = item.clone();
    if let (Some(value), Some(decor)) = (slot.as_value_mut(), decor) {
        *value.decor_mut() = decor;
    }
}

/// The new list, with the comments that each radio had in the old one.
fn merged_radios(old: Option<&Item>, new: Option<&Item>) -> ArrayOfTables {
    fn tables(item: Option<&Item>) -> impl Iterator<Item = (Option<Llid>, &Table)> {
        let llid = |item: &Item| {
            item.as_str().map(str::to_owned).or(item.as_integer().map(|n| n.to_string()))
        };
        let all = item.and_then(Item::as_array_of_tables).into_iter().flatten();
        all.map(move |table| {
            (table.get("llid").and_then(llid).and_then(|text| text.parse().ok()), table)
        })
    }
    let old: BTreeMap<_, _> = tables(old).collect();
    let merged = |(llid, wanted): (Option<Llid>, &Table)| {
        let mut table = old.get(&llid).map_or_else(Table::new, |&table| table.clone());
        table.retain(|key, _| wanted.contains_key(key));
        for (key, item) in wanted {
            if key != "llid" || !table.contains_key(key) {
                set(&mut table[key], item);
            }
        }
        table
    };
    tables(new).map(merged).collect()
}
