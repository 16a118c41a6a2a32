//! Completes the OpenAPI document that is made from the routes.

use serde_json::{Map, Value, json};
use toml_edit::{Decor, DocumentMut, Item};
use utoipa::openapi::OpenApi;

use crate::settings::{Settings, TEMPLATE};

const REFUSAL: &str = "Refused: 401 for a bad token, 403 for too low a role, 429 for too many requests, and otherwise for a bad request";

pub fn complete(routes: &OpenApi) -> Value {
    let mut document = json!(routes);
    document["info"] = json!({ "title": "p25base", "version": env!("CARGO_PKG_VERSION") });
    document["security"] = json!([{ "token": [] }]);
    document["components"]["securitySchemes"] =
        json!({ "token": { "type": "http", "scheme": "bearer" } });
    for (name, is_patch) in [("Settings", false), ("SettingsPatch", true)] {
        document["components"]["schemas"][name] = settings(is_patch);
    }
    let content = |name: &str| json!({ "application/json": { "schema": { "$ref": format!("#/components/schemas/{name}") } } });
    let route = &mut document["paths"]["/v1/settings"];
    route["patch"]["requestBody"]["content"] = content("SettingsPatch");
    ["get", "patch"]
        .iter()
        .for_each(|method| route[method]["responses"]["200"]["content"] = content("Settings"));
    let paths = document["paths"].as_object_mut().into_iter().flat_map(Map::values_mut);
    for operation in paths.filter_map(Value::as_object_mut).flat_map(Map::values_mut) {
        let responses = &mut operation["responses"];
        if responses["200"]["description"].as_str().is_none_or(str::is_empty) {
            responses["200"]["description"] = json!("Done");
        }
        for (status, description) in [("4XX", REFUSAL), ("503", "It may be worth trying again")] {
            responses[status] =
                json!({ "description": description, "content": content("Problem") });
        }
    }
    document
}

/// From the defaults, and the comments that stand above them in a new settings file.
fn settings(is_patch: bool) -> Value {
    let template: DocumentMut = TEMPLATE.parse().unwrap_or_default();
    let section = |(name, defaults): (String, Value)| {
        let table = template.get(&name).and_then(Item::as_table);
        let schema = match (&defaults, entry(&name, is_patch)) {
            (_, Some(entry)) => json!({ "type": "object", "additionalProperties": entry }),
            (Value::Object(defaults), None) => {
                let setting = |(key, default): (&String, &Value)| {
                    let decor = table.and_then(|table| table.key(key)).map(|key| key.leaf_decor());
                    (key.clone(), described(value(key, default, is_patch), decor))
                };
                json!({ "type": "object", "properties": defaults.iter().map(setting).collect::<Map<_, _>>() })
            }
            (default, None) => value(&name, default, is_patch),
        };
        (name, described(schema, table.map(|table| table.decor())))
    };
    let sections: Map<_, _> = Settings::default().document().into_iter().map(section).collect();
    json!({ "type": "object", "properties": sections })
}

/// Of a section whose keys are the user's own. In a patch, null removes one.
fn entry(section: &str, is_patch: bool) -> Option<Value> {
    let text = json!({ "type": "string" });
    let schema = match section {
        "statuses" | "short_messages" => text,
        "groups" => list("integer", is_patch),
        "radios" => json!({
            "type": "object",
            "description": "A radio, under its LLID.",
            "properties": {
                "llid": { "type": "integer" },
                "name": text,
                "address": { "type": ["string", "null"] },
                "more_addresses": list("string", is_patch),
            },
        }),
        _ => return None,
    };
    Some(if is_patch { json!({ "anyOf": [schema, { "type": "null" }] }) } else { schema })
}

fn list(kind: &str, is_patch: bool) -> Value {
    let whole = json!({ "type": "array", "items": { "type": kind } });
    let change = json!({ "type": "object", "properties": { "add": whole, "remove": whole } });
    if is_patch { json!({ "anyOf": [whole, change] }) } else { whole }
}

fn value(key: &str, default: &Value, is_patch: bool) -> Value {
    let mut schema = match default {
        Value::Array(_) => list(if key == "allow" { "integer" } else { "string" }, is_patch),
        Value::Bool(_) => json!({ "type": "boolean" }),
        Value::Number(number) => {
            json!({ "type": if number.is_f64() { "number" } else { "integer" } })
        }
        _ => json!({ "type": "string" }),
    };
    // A client that filled in a patch's defaults would undo every other setting.
    if !is_patch {
        schema["default"] = default.clone();
    }
    schema
}

/// With the lines of comment that come just before it.
fn described(mut schema: Value, decor: Option<&Decor>) -> Value {
    let before = decor.and_then(|decor| decor.prefix()?.as_str()).unwrap_or_default();
    let mut lines: Vec<_> =
        before.lines().rev().map_while(|line| line.strip_prefix("# ")).collect();
    lines.reverse();
    if !lines.is_empty() {
        schema["description"] = json!(lines.join(" "));
    }
    schema
}
