//! The file driver's calls, on a descriptor.

use edgesession::{
    Error, Result,
    driver::file::{Fault, FileSystem, Status},
};
use wasip2::filesystem::types::{Descriptor, DescriptorFlags, DescriptorType, ErrorCode, OpenFlags, PathFlags};

/// A host sets aside as much as a read asks for, and most files are far smaller than this.
const CHUNK_BYTES: usize = 64 * 1024;
/// Past this, a host is repeating one failure rather than going on to the next entry.
const MOST_FAILED_ENTRIES: u32 = 100_000;
const NO_FOLLOW: PathFlags = PathFlags::empty();

pub(crate) struct Files {
    opened: Descriptor,
    /// From `opened` to the session folder: empty, or ending in `/`.
    prefix: String,
}

fn fault(code: ErrorCode) -> Fault {
    match code {
        ErrorCode::NoEntry => Fault::Missing,
        ErrorCode::Exist | ErrorCode::NotEmpty => Fault::Occupied,
        _ => failure(code),
    }
}

fn failure(code: ErrorCode) -> Fault {
    Fault::Other(Error::store(["the session folder cannot be used: ", code.name()].concat()))
}

impl Files {
    pub(crate) fn new(opened: Descriptor, below: &[&str]) -> Self {
        Self { opened, prefix: below.iter().flat_map(|part| [part, "/"]).collect() }
    }

    fn full(&self, path: &str) -> String {
        [&self.prefix, path].concat()
    }

    fn open(&self, path: &str, how: OpenFlags, access: DescriptorFlags) -> Result<Descriptor, ErrorCode> {
        self.opened.open_at(NO_FOLLOW, &self.full(path), how, access)
    }

    fn open_folder(&self, path: &str) -> Result<Descriptor, Fault> {
        self.open(path, OpenFlags::DIRECTORY, DescriptorFlags::READ).map_err(fault)
    }

    fn create_root(&self) -> Result<(), Fault> {
        let removed = || Fault::Other(Error::store("the folder that the host opened for sessions has been removed"));
        if self.prefix.is_empty() {
            return Err(removed());
        }
        for (end, _) in self.prefix.match_indices('/') {
            match self.opened.create_directory_at(&self.prefix[..end]) {
                Ok(()) | Err(ErrorCode::Exist) => {}
                Err(ErrorCode::NoEntry) => return Err(removed()),
                Err(code) => return Err(fault(code)),
            }
        }
        Ok(())
    }
}

impl FileSystem for Files {
    fn status(&self, path: &str) -> Result<Status, Fault> {
        let stat = self.opened.stat_at(NO_FOLLOW, &self.full(path)).map_err(fault)?;
        // A file of unknown age counts as new, so that it is kept.
        let modified = stat.data_modification_timestamp.map_or(i64::MAX, |time| time.seconds.cast_signed());
        Ok(Status { is_folder: stat.type_ == DescriptorType::Directory, is_foreign: false, modified })
    }

    fn read(&self, path: &str, most: usize) -> Result<Vec<u8>, Fault> {
        let mut content = Vec::new();
        let file = match self.open(path, OpenFlags::empty(), DescriptorFlags::READ) {
            Err(ErrorCode::Loop) => return Ok(content),
            opened => opened.map_err(fault)?,
        };
        while content.len() < most {
            let wanted = CHUNK_BYTES.min(most - content.len());
            let (chunk, is_end) = file.read(wanted as u64, content.len() as u64).map_err(fault)?;
            content.extend_from_slice(&chunk);
            if is_end || chunk.is_empty() {
                break;
            }
        }
        Ok(content)
    }

    fn names(&self, path: &str) -> Result<Vec<String>, Fault> {
        let folder = self.open_folder(path)?;
        let entries = folder.read_directory().map_err(fault)?;
        let mut names = Vec::new();
        let mut failures = 0;
        loop {
            match entries.read_directory_entry() {
                Ok(Some(entry)) => names.push(entry.name),
                Ok(None) => return Ok(names),
                // wasmtime fails one entry if it is removed before its type is read, or if its name is not UTF-8.
                // Ending there would hide the claims of other writers.
                Err(ErrorCode::NoEntry | ErrorCode::IllegalByteSequence) if failures < MOST_FAILED_ENTRIES => {
                    failures += 1
                }
                Err(code) => return Err(failure(code)),
            }
        }
    }

    fn create_file(&self, path: &str, content: &[u8]) -> Result<(), Fault> {
        let file = self.open(path, OpenFlags::CREATE | OpenFlags::EXCLUSIVE, DescriptorFlags::WRITE).map_err(fault)?;
        let mut written = 0;
        while written < content.len() {
            match file.write(&content[written..], written as u64).map_err(fault)? {
                0 => return Err(fault(ErrorCode::Io)),
                count => written += count as usize,
            }
        }
        Ok(())
    }

    fn create_folder(&self, path: &str) -> Result<(), Fault> {
        if path == "." { self.create_root() } else { self.opened.create_directory_at(&self.full(path)).map_err(fault) }
    }

    fn rename(&self, from: &str, to: &str) -> Result<(), Fault> {
        self.opened.rename_at(&self.full(from), &self.opened, &self.full(to)).map_err(fault)
    }

    fn remove_file(&self, path: &str) -> Result<(), Fault> {
        self.opened.unlink_file_at(&self.full(path)).map_err(fault)
    }

    fn remove_folder(&self, path: &str) -> Result<(), Fault> {
        self.opened.remove_directory_at(&self.full(path)).map_err(fault)
    }

    fn sync_file(&self, path: &str) -> Result<(), Fault> {
        self.open(path, OpenFlags::empty(), DescriptorFlags::WRITE).and_then(|file| file.sync()).map_err(fault)
    }

    fn sync_folder(&self, path: &str) -> Result<(), Fault> {
        self.open_folder(path)?.sync().map_err(fault)
    }

    fn random(&self) -> Result<u64> {
        Ok(platform::random_number())
    }

    async fn sleep(&self, millis: u32) {
        platform::sleep(millis);
    }
}
