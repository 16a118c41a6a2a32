//! The operator's console. It gives orders and draws what comes back, so nothing that it does, or
//! fails to do, can delay the radio. A folder for each view: each reads the `Model`, and adds to the `Actions`.
//!
//! In the console, `Attachment` turns the news into a `Model`. News is drawn within a moment, so
//! that a burst of it costs one frame, and the clock has one drawn every second.
//!
//! The window gives a view two areas: the stage, and the side panel under *Needs attention*. A
//! dialog is confined to the stage and disables only that, which is why none can hide an emergency.
//! egui cannot set right-to-left words in order, so all words are drawn through `parts/text`, which
//! does.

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
mod terminal;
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
use crate::terminal::Plan;

/// With no `target`, it runs a station of its own.
pub fn open(file: SettingsFile, target: Option<Target>, halt: Halt) -> Result<(), Fault> {
    let size = layout::Layout::load(&file.path().with_extension(layout::EXTENSION)).window;
    let viewport =
        ViewportBuilder::default().with_inner_size(size).with_min_inner_size(theme::room::WINDOW);
    let for_app = halt.clone();
    run(("p25base", "p25base run"), viewport, &halt, |ctx| {
        Ok(Box::new(App::new(ctx, file, target, for_app)?))
    })
}

/// Its tones go to the first of the `outputs`, unless that could be the second, which is the radio's.
pub fn open_terminal(
    plan: Plan,
    outputs: (String, Option<String>),
    halt: Halt,
) -> Result<(), Fault> {
    let size = theme::room::TERMINAL;
    let viewport =
        ViewportBuilder::default().with_inner_size(size).with_min_inner_size(theme::room::IN_CAR);
    let for_app = halt.clone();
    let create = |ctx: &Context| -> Result<Box<dyn eframe::App>, Fault> {
        Ok(Box::new(terminal::Window::new(ctx, plan, outputs, for_app)?))
    };
    run(("p25base terminal", "p25base terminal query"), viewport, &halt, create)
}

/// With its title, and the command that needs no display.
fn run(
    (title, instead): (&str, &str),
    viewport: ViewportBuilder,
    halt: &Halt,
    create: impl FnOnce(&Context) -> Result<Box<dyn eframe::App>, Fault>,
) -> Result<(), Fault> {
    let icon = eframe::icon_data::from_png_bytes(include_bytes!("../../assets/p25base.png"));
    let viewport = viewport.with_app_id("p25base").with_icon(icon.unwrap_or_default());
    let options =
        eframe::NativeOptions { viewport, system_font_fallback: false, ..Default::default() };
    let create: eframe::AppCreator<'_> = Box::new(|creation| {
        wake_when_raised(halt.clone(), creation.egui_ctx.clone());
        Ok(create(&creation.egui_ctx)?)
    });
    eframe::run_native(title, options, create).map_err(|error| match error {
        eframe::Error::AppCreation(fault) => Fault(fault.to_string()),
        _ => Fault(format!("cannot open a window: {error}. Without a display, use `{instead}`.")),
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
