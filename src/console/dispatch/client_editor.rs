//! Adds a radio to the client table, or changes one.

use std::net::Ipv4Addr;

use eframe::egui::{Context, Grid, Id, Modal, TextEdit};

use crate::cai::Llid;
use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::{Model, Removal};
use crate::console::parts::focus;
use crate::console::parts::theme::palette;
use crate::link::clients::Client;
use crate::settings::{Patch, RadioEntry, Settings};
use crate::station::Order;

pub struct ClientEditor {
    existing: Option<Llid>,
    llid: String,
    name: String,
    address: String,
    more_addresses: String,
    allowed: bool,
    error: String,
    is_new: bool,
    /// The radio that saving would cut off, once the operator has been told.
    displaced: Option<Llid>,
}

impl ClientEditor {
    pub fn new(client: Option<&Client>, settings: &Settings) -> ClientEditor {
        let allow = &settings.network.allow;
        ClientEditor {
            existing: client.map(|client| client.llid),
            llid: client.map(|client| client.llid.to_string()).unwrap_or_default(),
            name: client.map(|client| client.name.clone()).unwrap_or_default(),
            address: client
                .and_then(|client| client.address.filter(|_| client.fixed))
                .map(|a| a.to_string())
                .unwrap_or_default(),
            more_addresses: (client.iter().flat_map(|client| &client.more_addresses))
                .map(Ipv4Addr::to_string)
                .collect::<Vec<_>>()
                .join(", "),
            allowed: client.map_or(!allow.is_empty(), |client| allow.contains(&client.llid)),
            error: String::new(),
            is_new: true,
            displaced: None,
        }
    }

    /// False once it has closed.
    pub fn show(&mut self, ctx: &Context, model: &Model, actions: &mut Actions) -> bool {
        let modal = Modal::new(Id::unique("client editor")).show(ctx, |ui| {
            ui.set_width(330.0);
            ui.heading(if self.existing.is_some() { "Edit radio" } else { "Add a radio" });
            Grid::new("fields").num_columns(2).show(ui, |ui| {
                let fields = [
                    ("LLID", &mut self.llid, "1012 or 0x3F4", self.existing.is_none()),
                    ("Name", &mut self.name, "Car 12", true),
                    ("Fixed address", &mut self.address, "Empty: learn it from the radio", true),
                    ("More addresses", &mut self.more_addresses, "For a computer behind it", true),
                ];
                for (label, text, hint, enabled) in fields {
                    let name = ui.label(label);
                    let edit = ui
                        .add_enabled(enabled, TextEdit::singleline(text).hint_text(hint))
                        .labelled_by(name.id);
                    focus::first(&edit, &mut self.is_new);
                    ui.end_row();
                }
            });
            let entered = focus::is_submitted(ui);
            ui.checkbox(&mut self.allowed, "On the allow-list");
            let others =
                model.settings.network.allow.iter().any(|&llid| Some(llid) != self.existing);
            ui.weak(match (others, self.allowed) {
                (false, false) => "The allow-list is empty, so any radio may join.",
                (false, true) => "It is the only radio on the list: all others are refused.",
                (true, true) => "Only radios on the list may join.",
                (true, false) => "This radio will be refused.",
            });
            ui.colored_label(palette(ui).bad, &self.error);
            ui.horizontal_wrapped(|ui| {
                let (save, cancel) = (ui.button("Save").clicked(), ui.button("Cancel").clicked());
                let insist = self
                    .displaced
                    .filter(|&llid| ui.button(format!("Cut off {}", model.name(llid))).clicked());
                let remove = self.existing.filter(|_| ui.button("Remove from the table").clicked());
                let outcome = match remove {
                    Some(llid) => remove_radio(model, actions, llid),
                    None if save || entered || insist.is_some() => {
                        self.save(model, actions, insist)
                    }
                    None => return cancel,
                };
                self.is_new = outcome.is_err();
                outcome.map_err(|error| self.error = error).is_ok()
            })
            .inner
        });
        !(modal.inner || modal.should_close())
    }

    /// Only the radio that is `given_up` may be cut off.
    fn save(
        &mut self,
        model: &Model,
        actions: &mut Actions,
        given_up: Option<Llid>,
    ) -> Result<(), String> {
        let llid: Llid = self.llid.parse()?;
        if self.existing.is_none() && model.settings.radios.iter().any(|radio| radio.llid == llid) {
            return Err(format!("Radio {llid} is in the table already."));
        }
        let parse = |text: &str| {
            text.parse().map_err(|_| format!("{text:?} is not an address like 10.1.0.12"))
        };
        let given = |text: &&str| !text.is_empty();
        let address = Some(self.address.trim()).filter(given).map(parse).transpose()?;
        let more = self.more_addresses.split([',', ' ']).filter(given).map(parse);
        let (name, more_addresses) = (self.name.trim().to_owned(), more.collect::<Result<_, _>>()?);
        let mut wanted = (*model.settings).clone();
        wanted.set_radio(RadioEntry { llid, name, address, more_addresses });
        wanted.network.allow.retain(|&other| other != llid);
        wanted.network.allow.extend(self.allowed.then_some(llid));
        wanted.check()?;
        if let Some((other, address)) =
            model.displaced_by(&wanted).filter(|&(other, _)| Some(other) != given_up)
        {
            self.displaced = Some(other);
            return Err(format!("{} is using {address}, and would be cut off.", model.name(other)));
        }
        actions.try_change(model, |settings| *settings = wanted)
    }
}

fn remove_radio(model: &Model, actions: &mut Actions, llid: Llid) -> Result<(), String> {
    if model.settings.network.allow.iter().eq([&llid]) {
        return Err(
            "That would empty the allow-list and let every radio in. Take it off the list first."
                .into(),
        );
    }
    let mut without = (*model.settings).clone();
    without.radios.retain(|radio| radio.llid != llid);
    without.network.allow.remove(&llid);
    without.groups.values_mut().for_each(|members| members.retain(|&member| member != llid));
    let undo = Patch::between(&without, &model.settings);
    actions.try_change(model, |settings| *settings = without)?;
    actions.order(Order::Forget(llid));
    actions.push(Action::Removed(
        model.client(llid).map(|client| Box::new(Removal { client: client.clone(), undo })),
    ));
    Ok(())
}
