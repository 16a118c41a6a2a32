//! A URL that answers with JSON, or with lines of text. No error quotes the key or the answer.

use serde_json::{Value, json};

use crate::device::files::decode;
use crate::device::network::web;
use crate::services::record::Record;
use crate::settings::web_address;

const MAX_OCTETS: usize = 1 << 20;
const ERROR: &str = "it answers with an error, and not with a record";

/// So that it can be nothing but one part of a path, or one value.
fn escaped(key: &str) -> String {
    let escape = |octet: u8| match octet {
        b'-' | b'_' | b'.' => char::from(octet).to_string(),
        _ if octet.is_ascii_alphanumeric() => char::from(octet).to_string(),
        _ => format!("%{octet:02X}"),
    };
    key.bytes().map(escape).collect()
}

pub fn find(template: &str, key: &str) -> Result<Vec<Record>, String> {
    // No escape keeps these from meaning a folder.
    if matches!(key, "" | "." | "..") {
        return Ok(Vec::new());
    }
    let url = web_address(&template.replace("{key}", &escaped(key)))?;
    let Some(body) = web::look_up(&url, MAX_OCTETS).map_err(|fault| fault.0)? else {
        return Ok(Vec::new());
    };
    let read = decode(body).or(Err("its answer is not text")).and_then(|text| parse(&text));
    read.map_err(|cause| format!("{}: {cause}", url.host_str().unwrap_or_default()))
}

pub fn parse(text: &str) -> Result<Vec<Record>, &'static str> {
    let text = text.trim();
    if text.is_empty() {
        return Err("its answer is empty; for no record it should answer 404");
    } else if text.starts_with('<') {
        return Err("it answers with a web page or XML, and not with JSON or lines of text");
    } else if text.get(..5).is_some_and(|start| start.eq_ignore_ascii_case("error")) {
        return Err(ERROR);
    } else if !text.starts_with(['{', '[']) && text != "null" {
        let field = |line: &str| {
            let (heading, value) = line.split_once(": ").unwrap_or(("Record", line));
            (heading.to_owned(), value.to_owned())
        };
        return Ok(vec![text.lines().map(field).collect()]);
    }
    let values = match serde_json::from_str(text).or(Err("its JSON is broken, or cut short"))? {
        Value::Array(values) => values,
        Value::Object(fields) if fields.iter().any(|(name, value)| is_error(name, value)) => {
            return Err(ERROR);
        }
        value => vec![value],
    };
    let record = |value: &Value| {
        let mut record = Record::new();
        flatten("Record", value, &mut record);
        (!record.is_empty()).then_some(record)
    };
    Ok(values.iter().filter_map(record).collect())
}

fn is_error(name: &str, value: &Value) -> bool {
    let nothing = [json!(null), json!(false), json!(0), json!(""), json!([]), json!({})];
    matches!(&*name.to_lowercase(), "error" | "errors") && !nothing.contains(value)
}

/// A value has its nearest name for a heading.
fn flatten(heading: &str, value: &Value, record: &mut Record) {
    match value {
        Value::Null => {}
        Value::Object(fields) => fields.iter().for_each(|(name, one)| flatten(name, one, record)),
        Value::Array(values) => values.iter().for_each(|one| flatten(heading, one, record)),
        Value::String(text) => record.push((heading.to_owned(), text.clone())),
        other => record.push((heading.to_owned(), other.to_string())),
    }
}
