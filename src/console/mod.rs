//! The operator's console. It gives orders and draws what comes back, so nothing that it does, or
//! fails to do, can delay the radio. A folder for each view: each reads the `Model`, and adds to the `Actions`.

mod attention;
mod bench;
mod conversation;
mod dispatch;
mod history;
mod map;
mod model;
mod parts;
mod settings_view;
mod setup;
mod theme;
mod window;

#[cfg(test)]
mod tests;

use eframe::egui::{Context, ViewportBuilder};

use self::window::app::App;
use self::window::layout;
use crate::api::Target;
use crate::device::files::settings_file::SettingsFile;
use crate::engine::Halt;
use crate::engine::ports::Fault;

/// With no `target`, it runs a station of its own.
pub fn open(file: SettingsFile, target: Option<Target>, halt: Halt) -> Result<(), Fault> {
    let icon = eframe::icon_data::from_png_bytes(include_bytes!("../../assets/p25base.png"))
        .unwrap_or_default();
    let viewport = ViewportBuilder::default()
        .with_app_id("p25base")
        .with_icon(icon)
        .with_inner_size(
            layout::Layout::load(&file.path().with_extension(layout::EXTENSION)).window,
        )
        .with_min_inner_size(theme::room::WINDOW);
    let options =
        eframe::NativeOptions { viewport, system_font_fallback: false, ..Default::default() };
    let for_app = halt.clone();
    let create: eframe::AppCreator<'_> = Box::new(|creation| {
        wake_when_raised(for_app.clone(), creation.egui_ctx.clone());
        Ok(Box::new(App::new(&creation.egui_ctx, file, target, for_app)?))
    });
    eframe::run_native("p25base", options, create).map_err(|error| {
        Fault(format!("cannot open a window: {error}. Without a display, use `p25base run`."))
    })?;
    if halt.saw_panic() {
        Err(Fault("stopped by an internal error; PTT has been released".into()))
    } else {
        Ok(())
    }
}

/// A quiet console draws nothing, and would not notice that it has been told to close.
fn wake_when_raised(halt: Halt, ctx: Context) {
    std::thread::spawn(move || {
        while !halt.is_raised() {
            std::thread::sleep(std::time::Duration::from_millis(100));
        }
        ctx.request_repaint();
    });
}
