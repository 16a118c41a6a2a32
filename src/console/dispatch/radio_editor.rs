//! Adds a radio to the client table, or changes one.

use std::net::Ipv4Addr;

use eframe::egui::{Context, Ui};

use crate::cai::Llid;
use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::{Model, Removal};
use crate::console::model::words::{key_cure, key_label};
use crate::console::parts::button::button;
use crate::console::parts::card::remark;
use crate::console::parts::dialog;
use crate::console::parts::form::Form;
use crate::console::parts::text::text;
use crate::console::theme::{Icon, Tone, width};
use crate::link::clients::Client;
use crate::settings::{Patch, RadioEntry, Settings};
use crate::sim;
use crate::station::Order;

pub struct RadioEditor {
    existing: Option<Llid>,
    llid: String,
    name: String,
    address: String,
    more_addresses: String,
    key_id: String,
    allowed: bool,
    error: String,
    is_new: bool,
    /// The radio that saving would cut off, once the operator has been told.
    displaced: Option<Llid>,
    /// The new radio, once it has been saved.
    pub added: Option<Llid>,
}

impl RadioEditor {
    pub fn new(client: Option<&Client>, settings: &Settings) -> RadioEditor {
        let allow = &settings.network.allow;
        RadioEditor {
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
            // The table may show a practice key that the settings do not have.
            key_id: (settings
                .radios
                .iter()
                .find(|radio| Some(radio.llid) == client.map(|client| client.llid)))
            .and_then(|radio| radio.key_id.map(|id| id.to_string()))
            .unwrap_or_default(),
            allowed: client.map_or(!allow.is_empty(), |client| allow.contains(&client.llid)),
            error: String::new(),
            is_new: true,
            displaced: None,
            added: None,
        }
    }

    /// False once it has closed.
    pub fn show(&mut self, ctx: &Context, model: &Model, actions: &mut Actions) -> bool {
        let title = if self.existing.is_some() { "Edit radio" } else { "Add a radio" };
        dialog::show(ctx, title, width::DIALOG, |ui| {
            let is_entered = self.fields(ui, model);
            let answer = dialog::answer(ui, "Save", is_entered, &self.error);
            let insist = self
                .displaced
                .filter(|&llid| button(format!("Cut off {}", model.name(llid))).clicked(ui));
            let remove = button("Remove from the table").icon(Icon::Trash2).quiet(Tone::Faint);
            let outcome = match self.existing.filter(|_| remove.clicked(ui)) {
                Some(llid) => remove_radio(model, actions, llid),
                None if answer == Some(true) || insist.is_some() => {
                    self.save(model, actions, insist)
                }
                None => return answer.is_some(),
            };
            self.is_new = outcome.is_err();
            outcome.map_err(|error| self.error = error).is_ok()
        })
    }

    /// True when Enter is pressed in one.
    fn fields(&mut self, ui: &mut Ui, model: &Model) -> bool {
        if model.is_simulated() && self.existing.is_some_and(sim::is_car) {
            remark(ui, Tone::Voice, "Practice only: this is a simulated car.");
        }
        if let Some(trouble) = self.existing.and_then(|llid| model.client(llid)?.key_trouble) {
            remark(ui, key_label(trouble).1, &key_cure(trouble));
        }
        let (mut form, is_new) = (Form::new(ui), &mut self.is_new);
        let mut is_entered = false;
        match self.existing {
            Some(_) => {
                form.row(("LLID", ""), |ui| drop(ui.horizontal(|ui| text(&self.llid).line(ui))))
            }
            None => {
                is_entered |= form.entry(
                    ("LLID", "The radio's own ID"),
                    &mut self.llid,
                    "In decimal, or in hex after 0x",
                    is_new,
                )
            }
        }
        for (label, value, hint) in [
            (("Name", ""), &mut self.name, "What dispatch calls it"),
            (("Fixed address", ""), &mut self.address, "Empty: learn it from the radio"),
            (("More addresses", ""), &mut self.more_addresses, "For a computer behind it"),
            (("Key ID", ""), &mut self.key_id, "Empty: it may send in clear"),
        ] {
            is_entered |= form.entry(label, value, hint, is_new);
        }
        let others = model.settings.network.allow.iter().any(|&llid| Some(llid) != self.existing);
        let effect = match (others, self.allowed) {
            (false, false) => "The list is empty, so any radio may join",
            (false, true) => "It is the only radio on the list: all others are refused",
            (true, true) => "Only radios on the list may join",
            (true, false) => "This radio will be refused",
        };
        form.switch(("On the allow-list", ""), &mut self.allowed);
        text(effect).faint().wrap(ui);
        is_entered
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
        let key_id = Some(self.key_id.trim()).filter(given).map(str::parse).transpose()?;
        let mut wanted = (*model.settings).clone();
        wanted.set_radio(RadioEntry { llid, name, address, more_addresses, key_id });
        wanted.network.allow.retain(|&other| other != llid);
        wanted.network.allow.extend(self.allowed.then_some(llid));
        wanted.check()?;
        if let Some((other, address)) =
            model.displaced_by(&wanted).filter(|&(other, _)| Some(other) != given_up)
        {
            self.displaced = Some(other);
            return Err(format!("{} is using {address}, and would be cut off.", model.name(other)));
        }
        wanted.simulator.removed.remove(&llid);
        actions.try_change(model, |settings| *settings = wanted)?;
        self.added = self.existing.is_none().then_some(llid);
        Ok(())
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
    without
        .simulator
        .removed
        .extend(Some(llid).filter(|&llid| model.is_simulated() && sim::is_car(llid)));
    let undo = Patch::between(&without, &model.settings);
    actions.try_change(model, |settings| *settings = without)?;
    actions.order(Order::Forget(llid));
    actions.push(Action::Removed(
        model.client(llid).map(|client| Box::new(Removal { client: client.clone(), undo })),
    ));
    Ok(())
}
