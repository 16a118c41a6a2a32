//! Running under the service manager. A service goes on when a user logs off, and is stopped in good
//! time before the system shuts down.

use std::ffi::OsString;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use windows_service::service::{
    ServiceControl, ServiceControlAccept, ServiceExitCode, ServiceState, ServiceStatus, ServiceType,
};
use windows_service::service_control_handler::{self, ServiceControlHandlerResult};
use windows_service::{define_windows_service, service_dispatcher};

use super::session::sharpen_timers;
use crate::device::system::signals::Signal;
use crate::engine::ports::Fault;

pub const NAME: &str = "p25base";

/// The manager calls a plain function, so its work waits here.
static WORK: Mutex<Option<Box<dyn FnOnce() + Send>>> = Mutex::new(None);

define_windows_service!(entry, begin);

fn begin(_arguments: Vec<OsString>) {
    let work = WORK.lock().unwrap_or_else(PoisonError::into_inner).take();
    if let Some(work) = work {
        work();
    }
}

pub fn dispatch(
    handle: impl Fn(Signal) + Send + 'static,
    work: impl FnOnce() -> Result<(), Fault> + Send + 'static,
) -> Result<(), Fault> {
    let managed = move || {
        if let Err(error) = manage(handle, work) {
            tracing::error!("the service manager cannot be reached: {error}");
        }
    };
    *WORK.lock().unwrap_or_else(PoisonError::into_inner) = Some(Box::new(managed));
    service_dispatcher::start(NAME, entry).map_err(|_| {
        Fault("this command is for Windows itself; use `p25base service start`".into())
    })
}

fn manage(
    handle: impl Fn(Signal) + Send + 'static,
    work: impl FnOnce() -> Result<(), Fault>,
) -> windows_service::Result<()> {
    let manager = service_control_handler::register(NAME, move |control| {
        match control {
            ServiceControl::Stop | ServiceControl::Preshutdown => handle(Signal::Stop),
            ServiceControl::ParamChange => handle(Signal::HangUp),
            ServiceControl::Interrogate => {}
            _ => return ServiceControlHandlerResult::NotImplemented,
        }
        ServiceControlHandlerResult::NoError
    })?;
    let running = ServiceStatus {
        service_type: ServiceType::OWN_PROCESS,
        current_state: ServiceState::Running,
        controls_accepted: ServiceControlAccept::STOP
            | ServiceControlAccept::PRESHUTDOWN
            | ServiceControlAccept::PARAM_CHANGE,
        exit_code: ServiceExitCode::NO_ERROR,
        checkpoint: 0,
        wait_hint: Duration::ZERO,
        process_id: None,
    };
    manager.set_service_status(running.clone())?;
    sharpen_timers();
    let outcome = work().inspect_err(|fault| tracing::error!("{fault}"));
    // Only now, with PTT released, may the system go on.
    manager.set_service_status(ServiceStatus {
        current_state: ServiceState::Stopped,
        controls_accepted: ServiceControlAccept::empty(),
        exit_code: outcome
            .map_or(ServiceExitCode::ServiceSpecific(1), |()| ServiceExitCode::NO_ERROR),
        ..running
    })
}
