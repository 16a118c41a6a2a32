//! Installing, starting and removing the service.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use windows_service::service::{
    Service, ServiceAccess, ServiceAction, ServiceActionType, ServiceErrorControl,
    ServiceFailureActions, ServiceFailureResetPeriod, ServiceInfo, ServiceStartType, ServiceState,
    ServiceType,
};
use windows_service::service_manager::{ServiceManager, ServiceManagerAccess};
use windows_sys::Win32::Foundation::{
    ERROR_ACCESS_DENIED, ERROR_SERVICE_DOES_NOT_EXIST, ERROR_SERVICE_NOT_ACTIVE,
};

use super::access::give_to_service;
use super::service::NAME;
use crate::device::files;
use crate::engine::ports::Fault;

/// After a crash or an internal error.
const RESTART: Duration = Duration::from_secs(5);
/// Longer than opening the devices takes.
const SETTLING: Duration = Duration::from_secs(3);
const STOPPING: Duration = Duration::from_secs(20);
const GLANCE: Duration = Duration::from_millis(100);

fn explain(error: windows_service::Error) -> Fault {
    let windows_service::Error::Winapi(error) = error else { return Fault(error.to_string()) };
    Fault(match error.raw_os_error().map(i32::cast_unsigned) {
        Some(ERROR_ACCESS_DENIED) => {
            "this needs a terminal opened with \"Run as administrator\"".into()
        }
        Some(ERROR_SERVICE_DOES_NOT_EXIST) => {
            "the service is not installed; use `p25base service install`".into()
        }
        Some(ERROR_SERVICE_NOT_ACTIVE) => "the service is not running".into(),
        _ => format!("the service manager refused: {error}"),
    })
}

fn manager() -> Result<ServiceManager, Fault> {
    let access = ServiceManagerAccess::CONNECT | ServiceManagerAccess::CREATE_SERVICE;
    ServiceManager::local_computer(None::<&str>, access).map_err(explain)
}

fn open() -> Result<Service, Fault> {
    manager()?.open_service(NAME, ServiceAccess::ALL_ACCESS).map_err(explain)
}

fn is_stopped(service: &Service) -> Result<bool, Fault> {
    Ok(service.query_status().map_err(explain)?.current_state == ServiceState::Stopped)
}

/// False if it is still running after `limit`.
fn stops_within(service: &Service, limit: Duration) -> Result<bool, Fault> {
    let start = Instant::now();
    while !is_stopped(service)? {
        if start.elapsed() > limit {
            return Ok(false);
        }
        std::thread::sleep(GLANCE);
    }
    Ok(true)
}

fn folder_in(variable: &str) -> Result<PathBuf, Fault> {
    let parent =
        std::env::var_os(variable).ok_or_else(|| Fault(format!("%{variable}% is not set")))?;
    Ok(Path::new(&parent).join(NAME))
}

pub fn settings_path() -> Result<PathBuf, Fault> {
    Ok(folder_in("ProgramData")?.join("p25base.toml"))
}

/// `furnish` puts the settings in their folder. An installed service is brought up to date.
pub fn install(privileged: bool, furnish: impl FnOnce() -> Result<(), Fault>) -> Result<(), Fault> {
    let (manager, installed) = (manager()?, open().ok());
    if let Some(service) = &installed
        && !is_stopped(service)?
    {
        return Err(Fault("the service is running; use `p25base service stop` first".into()));
    }
    let folder = folder_in("ProgramData")?;
    let secure = || {
        let secured = std::fs::create_dir_all(&folder).and_then(|()| give_to_service(&folder));
        secured.map_err(|error| files::fault(&folder, error))
    };
    secure().and_then(|()| furnish()).and_then(|()| secure())?;
    let account = match (privileged, &installed) {
        (true, _) => Some("LocalSystem"),
        // As it was.
        (false, Some(_)) => None,
        (false, None) => Some(r"NT AUTHORITY\LocalService"),
    };
    let info = ServiceInfo {
        name: NAME.into(),
        display_name: "p25base data base station".into(),
        service_type: ServiceType::OWN_PROCESS,
        start_type: ServiceStartType::AutoStart,
        error_control: ServiceErrorControl::Normal,
        executable_path: copy_program()?,
        launch_arguments: vec![
            "service".into(),
            "run".into(),
            "--config".into(),
            settings_path()?.into(),
        ],
        dependencies: Vec::new(),
        account_name: account.map(OsString::from),
        account_password: account.map(|_| OsString::new()),
    };
    let service = match installed {
        Some(service) => service.change_config(&info).map(|()| service),
        None => manager.create_service(&info, ServiceAccess::ALL_ACCESS),
    };
    service.and_then(|service| describe(&service)).map_err(explain)
}

fn describe(service: &Service) -> windows_service::Result<()> {
    service.set_description(env!("CARGO_PKG_DESCRIPTION"))?;
    service.update_failure_actions(ServiceFailureActions {
        reset_period: ServiceFailureResetPeriod::Never,
        reboot_msg: None,
        command: None,
        actions: Some(vec![ServiceAction {
            action_type: ServiceActionType::Restart,
            delay: RESTART,
        }]),
    })?;
    // Wine lacks this one, and there the service simply stays stopped after an error.
    if let Err(error) = service.set_failure_actions_on_non_crash_failures(true) {
        eprintln!(
            "The service will not start again by itself after an internal error: {}",
            explain(error)
        );
    }
    Ok(())
}

/// To where the service's account can read it, and only an administrator can change it.
fn copy_program() -> Result<PathBuf, Fault> {
    let this = std::env::current_exe()
        .map_err(|error| Fault(format!("cannot find this program: {error}")))?;
    let folder = folder_in("ProgramFiles")?;
    std::fs::create_dir_all(&folder).map_err(|error| files::fault(&folder, error))?;
    let windowed = Some(this.with_extension("exe")).filter(|path| path.exists());
    let copies = [
        (this.with_extension("com"), "p25base.com"),
        (this.with_file_name("wintun.dll"), "wintun.dll"),
        (windowed.unwrap_or(this), "p25base.exe"),
    ];
    for (from, name) in copies {
        let to = folder.join(name);
        if from.exists() && files::distinct(&from, &to).is_ok() {
            std::fs::copy(from, &to).map_err(|error| files::fault(&to, error))?;
        }
    }
    Ok(folder.join("p25base.exe"))
}

/// False if it stopped again at once.
pub fn start() -> Result<bool, Fault> {
    let service = open()?;
    if is_stopped(&service)? {
        service.start::<&str>(&[]).map_err(explain)?;
    }
    Ok(!stops_within(&service, SETTLING)?)
}

pub fn stop() -> Result<(), Fault> {
    let service = open()?;
    if !is_stopped(&service)? {
        service.stop().map_err(explain)?;
    }
    match stops_within(&service, STOPPING)? {
        true => Ok(()),
        false => {
            Err(Fault("the service has not stopped; check that the radio is not keyed".into()))
        }
    }
}

pub fn reload() -> Result<(), Fault> {
    use windows_sys::Win32::System::Services::{
        ControlService, SERVICE_CONTROL_PARAMCHANGE, SERVICE_STATUS,
    };

    let (service, mut status) = (open()?, SERVICE_STATUS::default());
    // SAFETY: the handle is open for as long as `service` is, and `status` takes the answer.
    let sent = unsafe {
        ControlService(service.raw_handle(), SERVICE_CONTROL_PARAMCHANGE, &raw mut status)
    };
    super::text::succeeded(sent).map_err(|error| explain(windows_service::Error::Winapi(error)))
}

pub fn uninstall() -> Result<(), Fault> {
    stop()?;
    open()?.delete().map_err(explain)
}
