//! A campaign's folder, which is consistent at every moment.
//!
//! Everything is written under a scratch name and then renamed, and a finding's folder comes before
//! the record that lists it. What a killed process wrote beyond its record is written again.

use std::fs::{self, File, Permissions, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

use super::record::FILE_NAME;
use super::{CampaignError, Record};
use crate::Finding;
use crate::triage::finding::FINDINGS;

/// A process that has just been killed may hold its lock a moment longer.
const LOCK_ATTEMPTS: usize = 20;
const LOCK_PAUSE: Duration = Duration::from_millis(25);

/// A folder that this process alone may write.
pub(super) struct Folder {
    path: PathBuf,
    _lock: File,
}

impl Folder {
    /// Creates or takes the folder, and gives the record that is in it.
    pub(super) fn open(path: &Path) -> Result<(Self, Option<Record>), CampaignError> {
        fs::create_dir_all(path).map_err(CampaignError::io("create the folder", path))?;
        // Its own entry, if it is new. A parent that cannot be read is no reason to stop.
        _ = sync_folder(&path.join(".."));
        let folder = Self {
            path: path.into(),
            _lock: lock(path)?,
        };
        match Record::read(path) {
            Err(CampaignError::NoCampaign(_)) if path.join(FINDINGS).exists() => {
                Err(folder.occupied(format!("`{FINDINGS}` but no `{FILE_NAME}`")))
            }
            Err(CampaignError::NoCampaign(_)) => Ok((folder, None)),
            record => Ok((folder, Some(record?))),
        }
    }

    pub(super) fn occupied(&self, holds: String) -> CampaignError {
        let folder = self.path.clone();
        CampaignError::Occupied { folder, holds }
    }

    pub(super) fn save(&self, record: &Record) -> Result<(), CampaignError> {
        let (path, scratch) = (self.path.join(FILE_NAME), self.path.join(".campaign.new"));
        let json = serde_json::to_string_pretty(record).expect("every key is a string") + "\n";
        let saved =
            write_durably(&scratch, json.as_bytes()).and_then(|()| rename_durably(&scratch, &path));
        saved.map_err(CampaignError::io("write", &path))
    }

    /// Keeps the program of a failure that is no finding yet.
    pub(super) fn keep_unfinished(&self, name: &str, text: &[u8]) -> Result<(), CampaignError> {
        let (folder, scratch) = (
            self.path.join(Record::UNFINISHED),
            self.path.join(".unfinished.new"),
        );
        let path = folder.join(name);
        let written = fs::create_dir_all(&folder).and_then(|()| write_durably(&scratch, text));
        written
            .and_then(|()| rename_durably(&scratch, &path))
            .map_err(CampaignError::io("write", &path))
    }

    /// The path of a finding's reduced program.
    pub(super) fn path_of(&self, finding: &Finding) -> PathBuf {
        finding.folder(&self.path).join(&finding.reduced)
    }

    pub(super) fn read(&self, finding: &Finding, name: &str) -> Option<String> {
        fs::read_to_string(finding.folder(&self.path).join(name)).ok()
    }

    /// Removes the files of a finding that the saved record no longer lists, and leaves any of the user's.
    pub(super) fn remove(&self, finding: &Finding) {
        let folder = finding.folder(&self.path);
        for name in &finding.files {
            _ = fs::remove_file(folder.join(name));
        }
        _ = fs::remove_dir(folder);
    }

    pub(super) fn add(
        &self,
        finding: &Finding,
        files: &[(String, impl AsRef<[u8]>)],
    ) -> Result<(), CampaignError> {
        let (path, scratch) = (finding.folder(&self.path), self.path.join(".finding.new"));
        let add = || {
            remove_if_present(&scratch)?;
            fs::create_dir(&scratch)?;
            for (name, contents) in files {
                write_durably(&scratch.join(name), contents.as_ref())?;
            }
            sync_folder(&scratch)?;
            fs::create_dir_all(self.path.join(FINDINGS))?;
            remove_if_present(&path)?;
            rename_durably(&scratch, &path)?;
            sync_folder(&self.path)
        };
        add().map_err(CampaignError::io("write", &path))
    }
}

fn lock(folder: &Path) -> Result<File, CampaignError> {
    let path = folder.join(".lock");
    let file = File::options().create(true).append(true).open(&path);
    let file = file.map_err(CampaignError::io("write in", folder))?;
    for _ in 0..LOCK_ATTEMPTS {
        match file.try_lock() {
            Ok(()) => return Ok(file),
            Err(TryLockError::WouldBlock) => thread::sleep(LOCK_PAUSE),
            Err(TryLockError::Error(error)) => return Err(CampaignError::io("lock", &path)(error)),
        }
    }
    Err(CampaignError::Busy(folder.into()))
}

fn write_durably(path: &Path, contents: &[u8]) -> io::Result<()> {
    let mut file = File::create(path)?;
    file.write_all(contents)?;
    if contents.starts_with(b"#!") {
        let executable: Permissions = std::os::unix::fs::PermissionsExt::from_mode(0o755);
        file.set_permissions(executable)?;
    }
    file.sync_data()
}

/// A new name survives a power cut only once its folder has been synced.
fn rename_durably(from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to)?;
    to.parent().map_or(Ok(()), sync_folder)
}

fn sync_folder(folder: &Path) -> io::Result<()> {
    match File::open(folder)?.sync_all() {
        // Some network file systems cannot.
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::InvalidInput | ErrorKind::Unsupported
            ) =>
        {
            Ok(())
        }
        result => result,
    }
}

fn remove_if_present(folder: &Path) -> io::Result<()> {
    match fs::remove_dir_all(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        result => result,
    }
}
