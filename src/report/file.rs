//! Writes files so that each is whole or absent, and the old one is never damaged.

use super::refusal;
use crate::session::Error;
use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The temporary files being written. Held while any file is created or renamed.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the files being written. No other is begun or finished while the result is held.
pub fn abandon() -> impl Sized {
    let paths = unfinished();
    for path in paths.iter() {
        let _ = fs::remove_file(path);
    }
    paths
}

/// Refuses, before any work is spent on it, a target that cannot be written or that is one of `inputs`.
pub fn check_target<'a>(target: &Path, inputs: impl IntoIterator<Item = &'a Path>) -> Result<(), Error> {
    let real = resolved(target);
    if real.exists() && inputs.into_iter().any(|input| resolved(input) == real) {
        return Err(refused(target, "this run reads it", "choose another name with -o"));
    }
    check_replaceable(target, &real)?;
    let _held = unfinished();
    temporary_beside(&real).map(drop).map_err(|error| failure(target, &error))
}

/// Writes beside `target`, then renames over it.
pub fn replace(target: &Path, write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>) -> Result<(), Error> {
    let real = resolved(target);
    let failed = |error| failure(target, &error);
    let temporary = {
        let mut paths = unfinished();
        let temporary = temporary_beside(&real).map_err(failed)?;
        paths.push(temporary.path().to_owned());
        temporary
    };
    let mut out = BufWriter::with_capacity(1 << 16, temporary.as_file());
    write(&mut out).and_then(|()| out.flush()).and_then(|()| temporary.as_file().sync_all()).map_err(failed)?;
    drop(out);
    check_replaceable(target, &real)?;
    if let Ok(old) = fs::metadata(&real) {
        // Some network drives keep no permissions.
        let _ = temporary.as_file().set_permissions(old.permissions());
    }
    let mut paths = unfinished();
    paths.retain(|path| path != temporary.path());
    temporary.persist(&real).map(drop).map_err(|error| failed(error.error))
}

/// Creates all of these small files and their folders, or else none of the files.
pub fn create_all(files: &[(PathBuf, &[u8])]) -> Result<(), Error> {
    let _held = unfinished();
    let mut created = Vec::new();
    for (path, contents) in files {
        let written = fs::create_dir_all(folder_of(path)).and_then(|()| File::create_new(path)).and_then(|mut file| {
            created.push(path);
            file.write_all(contents)
        });
        if let Err(error) = written {
            created.iter().for_each(|path| drop(fs::remove_file(path)));
            return Err(refused(path, &error.to_string(), "choose another folder"));
        }
    }
    Ok(())
}

/// A link is written through, not replaced.
fn resolved(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn check_replaceable(target: &Path, real: &Path) -> Result<(), Error> {
    let Ok(metadata) = fs::metadata(real) else { return Ok(()) };
    if !metadata.is_file() {
        return Err(refused(target, "it is not a plain file", "choose another name with -o"));
    }
    if metadata.permissions().readonly() {
        return Err(refused(target, "it is read-only", "make it writable, or choose another name with -o"));
    }
    let name = real.file_name().unwrap_or_default().to_string_lossy();
    for (lock, program) in [(format!("~${name}"), "Excel"), (format!(".~lock.{name}#"), "LibreOffice")] {
        if real.with_file_name(&lock).exists() {
            let help = format!("close it, or choose another name with -o; if it is not open, delete {lock}");
            return Err(refused(target, &format!("it is open in {program}"), &help));
        }
    }
    File::options().append(true).open(real).map(drop).map_err(|error| failure(target, &error))
}

fn temporary_beside(target: &Path) -> io::Result<tempfile::NamedTempFile> {
    // Created as any other file is, where `tempfile` would keep it from the user's colleagues.
    tempfile::Builder::new().prefix(".viager-").suffix(".tmp").make_in(folder_of(target), |path| File::create_new(path))
}

fn failure(target: &Path, error: &io::Error) -> Error {
    match error.kind() {
        ErrorKind::NotFound => refused(target, "its folder does not exist", "create it, or choose another with -o"),
        ErrorKind::StorageFull => refused(target, "the disk is full", "free some space, or write elsewhere with -o"),
        _ => refused(target, &error.to_string(), "close the file if it is open, or write elsewhere with -o"),
    }
}

fn refused(target: &Path, cause: &str, help: &str) -> Error {
    refusal(format!("cannot write {}: {cause}", target.display()), help)
}
