//! What the station does for radios, and what it keeps.

use super::Page;
use crate::console::parts::button::button;
use crate::console::parts::form::Form;
use crate::console::theme::Icon;
use crate::settings::{AcknowledgeAlarms, Settings};
use crate::station::Order;

pub fn texts(form: &mut Form<'_>, page: &mut Page<'_>) {
    let services = &mut page.settings.services;
    form.heading("Texts");
    form.typed(
        ("Hold texts, min", "How long a text waits for a radio that is off. 0 fails it at once"),
        &mut services.hold_minutes,
    );
    form.switch(("For computers", "Plain texts, on port 6540"), &mut services.messenger);
    form.switch(
        ("For radios' screens", "Motorola's texts, on port 4007"),
        &mut services.radio_text,
    );
    if form.more() {
        form.typed(
            ("Dispatch ID", "The ID that radios write to, to reach the dispatcher"),
            &mut services.dispatch_id,
        );
        form.switch(
            ("Presence", "Motorolas need it before they will text. Port 4005"),
            &mut services.presence,
        );
    }
}

pub fn statuses(form: &mut Form<'_>, page: &mut Page<'_>) {
    form.heading("What the radios' numbers mean");
    form.typed(("Statuses", "Like 1 Available; 2 En route"), &mut page.settings.statuses);
    form.typed(("Short messages", "Like 7 Send a tow truck"), &mut page.settings.short_messages);
}

pub fn positions(form: &mut Form<'_>, page: &mut Page<'_>) {
    let Settings { services, site, .. } = &mut page.settings;
    form.heading("Positions");
    form.switch(
        ("Take positions", "The GPS location of each radio. Port 4001"),
        &mut services.location,
    );
    form.typed(
        ("Positions every, s", "How often radios are to report. 0 asks only on demand"),
        &mut services.position_interval_s,
    );
    form.typed(
        ("Station latitude", "Degrees north. Distances are measured from here"),
        &mut site.latitude,
    );
    form.typed(
        ("Station longitude", "Degrees east, so negative in the Americas"),
        &mut site.longitude,
    );
}

pub fn alarms(form: &mut Form<'_>, page: &mut Page<'_>) {
    form.heading("An officer's alarm");
    let help = "When the radio is told that its alarm was received. The officer takes that to mean that somebody knows";
    form.choice(
        ("Answer alarms", help),
        &mut page.settings.services.acknowledge_alarms,
        AcknowledgeAlarms::LABELS,
    );
}

pub fn journal(form: &mut Form<'_>, page: &mut Page<'_>) {
    let storage = &mut page.settings.storage;
    form.heading("What is kept");
    form.typed(("Days kept", "Older history is removed"), &mut storage.retention_days);
    form.typed(
        ("Largest size, MB", "Past this the oldest history is removed"),
        &mut storage.journal_limit_mb,
    );
    form.switch(
        ("Keep what was said", "The payloads: the contents of texts, packets and positions"),
        &mut storage.payloads,
    );
}

pub fn file(form: &mut Form<'_>, page: &mut Page<'_>) {
    form.heading("The settings file");
    form.row(("Reload it after an edit", &page.model.setup.file), |ui| {
        if button("Reload").icon(Icon::RefreshCw).clicked(ui) {
            page.actions.order(Order::Reload);
        }
    });
}
