//! Access lists, written in SDDL. `D:P` is a list that inherits nothing from its folder; `FA` is all
//! access and `FR` reading; `SY`, `BA`, `LS` and `AU` are the system, the administrators, the
//! service's account and anyone logged on.

use std::ffi::c_void;
use std::fs::File;
use std::io;
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::path::Path;
use std::ptr::null_mut;

use windows_sys::Win32::Foundation::{GENERIC_WRITE, INVALID_HANDLE_VALUE, LocalFree};
use windows_sys::Win32::Security::Authorization::{
    ConvertSidToStringSidW, ConvertStringSecurityDescriptorToSecurityDescriptorW,
    GetNamedSecurityInfoW, SDDL_REVISION_1, SE_FILE_OBJECT,
};
use windows_sys::Win32::Security::{
    DACL_SECURITY_INFORMATION, GetTokenInformation, OWNER_SECURITY_INFORMATION, PSID,
    SECURITY_ATTRIBUTES, SetFileSecurityW, TOKEN_QUERY, TOKEN_USER, TokenUser,
};
use windows_sys::Win32::Storage::FileSystem::{
    CREATE_NEW, CreateFileW, FILE_ATTRIBUTE_NORMAL, FILE_SHARE_DELETE, FILE_SHARE_READ,
    FILE_SHARE_WRITE,
};
use windows_sys::Win32::System::Threading::{GetCurrentProcess, OpenProcessToken};

use super::text::{succeeded, wide};

const SYSTEM: &str = "S-1-5-18";
const ADMINISTRATORS: &str = "S-1-5-32-544";

/// Memory that Windows has allocated for us.
struct Local(*mut c_void);

impl Drop for Local {
    fn drop(&mut self) {
        // SAFETY: it came from `LocalAlloc`, or is null, and nothing else frees it.
        unsafe { LocalFree(self.0) };
    }
}

fn descriptor(sddl: &str) -> io::Result<Local> {
    let (sddl, mut made) = (wide(sddl), Local(null_mut()));
    // SAFETY: the text ends in a zero, and `made` takes the result.
    succeeded(unsafe {
        ConvertStringSecurityDescriptorToSecurityDescriptorW(
            sddl.as_ptr(),
            SDDL_REVISION_1,
            &raw mut made.0,
            null_mut(),
        )
    })?;
    Ok(made)
}

/// A file's descriptor, and its owner, which points into that.
fn descriptor_of(path: &Path) -> io::Result<(Local, PSID)> {
    let (name, mut owner, mut found) = (wide(path), null_mut(), Local(null_mut()));
    let parts = OWNER_SECURITY_INFORMATION | DACL_SECURITY_INFORMATION;
    // SAFETY: the name ends in a zero, and the parts that are not wanted may be null.
    let error = unsafe {
        GetNamedSecurityInfoW(
            name.as_ptr(),
            SE_FILE_OBJECT,
            parts,
            &raw mut owner,
            null_mut(),
            null_mut(),
            null_mut(),
            &raw mut found.0,
        )
    };
    match error {
        0 => Ok((found, owner)),
        _ => Err(io::Error::from_raw_os_error(error.cast_signed())),
    }
}

fn set_list(path: &Path, descriptor: &Local) -> io::Result<()> {
    let name = wide(path);
    // SAFETY: the name ends in a zero, and the descriptor is whole.
    succeeded(unsafe { SetFileSecurityW(name.as_ptr(), DACL_SECURITY_INFORMATION, descriptor.0) })
}

/// # Safety
/// `sid` must point to a SID.
unsafe fn sid_text(sid: PSID) -> io::Result<String> {
    let mut text = null_mut();
    // SAFETY: the caller vouches for `sid`. The text ends in a zero, and is freed after it is read.
    unsafe {
        succeeded(ConvertSidToStringSidW(sid, &raw mut text))?;
        let _text = Local(text.cast());
        let units = (0..).map(|index| *text.add(index)).take_while(|&unit| unit != 0);
        Ok(String::from_utf16_lossy(&units.collect::<Vec<u16>>()))
    }
}

/// The account that this process runs as.
fn user() -> io::Result<String> {
    // Room for a `TOKEN_USER` and the longest SID, aligned for a pointer.
    let (mut token, mut buffer, mut length) = (null_mut(), [0_usize; 32], 0);
    let room = size_of_val(&buffer) as u32;
    // SAFETY: the token is ours to close. Once filled, the buffer begins with a `TOKEN_USER` whose
    // SID lies further on in it.
    unsafe {
        succeeded(OpenProcessToken(GetCurrentProcess(), TOKEN_QUERY, &raw mut token))?;
        let token = OwnedHandle::from_raw_handle(token);
        let start = buffer.as_mut_ptr();
        succeeded(GetTokenInformation(
            token.as_raw_handle(),
            TokenUser,
            start.cast(),
            room,
            &raw mut length,
        ))?;
        sid_text((*start.cast::<TOKEN_USER>()).User.Sid)
    }
}

fn private_list() -> io::Result<String> {
    Ok(format!("D:P(A;;FA;;;SY)(A;;FA;;;BA)(A;;FA;;;{})", user()?))
}

/// A new file, which is private from its first instant.
pub fn create(path: &Path) -> io::Result<File> {
    let (name, descriptor) = (wide(path), descriptor(&private_list()?)?);
    let attributes = SECURITY_ATTRIBUTES {
        nLength: size_of::<SECURITY_ATTRIBUTES>() as u32,
        lpSecurityDescriptor: descriptor.0,
        bInheritHandle: 0,
    };
    let sharing = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;
    // SAFETY: all that is pointed to outlives the call, and a valid handle is ours alone.
    unsafe {
        match CreateFileW(
            name.as_ptr(),
            GENERIC_WRITE,
            sharing,
            &raw const attributes,
            CREATE_NEW,
            FILE_ATTRIBUTE_NORMAL,
            null_mut(),
        ) {
            INVALID_HANDLE_VALUE => Err(io::Error::last_os_error()),
            handle => Ok(File::from_raw_handle(handle)),
        }
    }
}

pub fn let_all_read(path: &Path) -> io::Result<()> {
    set_list(path, &descriptor(&format!("{}(A;;FR;;;AU)", private_list()?))?)
}

/// Opens `path` to whoever may use `model`. On a disk or a share that has no lists, or lets none be
/// changed, it stays as it is.
pub fn permit_like(model: &Path, path: &Path) -> io::Result<()> {
    descriptor_of(model).and_then(|(descriptor, _)| set_list(path, &descriptor)).ok();
    Ok(())
}

/// Leaves a folder, and the files in it, to the service and the administrators. Anyone may make a
/// folder in ProgramData, so one that another account has made is refused, with whatever is in it.
pub fn give_to_service(folder: &Path) -> io::Result<()> {
    let (_descriptor, owner) = descriptor_of(folder)?;
    // SAFETY: it points into the descriptor, which is still here.
    let owner = unsafe { sid_text(owner) }?;
    if ![SYSTEM, ADMINISTRATORS, &user()?].contains(&owner.as_str()) {
        return Err(io::Error::other("another account made this folder; move it away first"));
    }
    let list = |inherited: &str| {
        let entries = ["SY", "BA", "LS"].map(|account| format!("(A;{inherited};FA;;;{account})"));
        descriptor(&format!("D:P{}", entries.concat()))
    };
    set_list(folder, &list("OICI")?)?;
    let for_files = list("")?;
    folder.read_dir()?.try_for_each(|entry| set_list(&entry?.path(), &for_files))
}
