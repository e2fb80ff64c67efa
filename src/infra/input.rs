//! The one reader of files and pipes, and the limits on all that is read. `clippy.toml` bans the other
//! ways to read, and `docs/operations.md` states these limits.

use std::{
    fs::File,
    io,
    io::{ErrorKind, Read},
    path::Path,
};

/// The most that is read of one input. As an error, it says that the input holds more.
#[derive(Debug, Clone, Copy, thiserror::Error)]
#[error("it is larger than the limit of {mebibytes} MiB")]
pub struct SizeLimit {
    mebibytes: usize,
}

impl SizeLimit {
    /// For every file and HTTP answer that has no limit of its own.
    pub const USUAL: Self = Self { mebibytes: 1 };
    /// For a list of people to invite, which may be an export with many columns.
    pub const PEOPLE: Self = Self { mebibytes: 4 };
    /// For an answer of Supabase's admin API, which may list hundreds of users with their metadata.
    pub const ADMIN_ANSWER: Self = Self { mebibytes: 8 };
    /// For all the files of an nginx configuration together.
    pub const NGINX: Self = Self { mebibytes: 16 };

    pub fn check(self, size: usize) -> Result<(), Self> {
        (size <= self.bytes()).then_some(()).ok_or(self)
    }

    fn bytes(self) -> usize {
        self.mebibytes << 20
    }
}

#[expect(clippy::disallowed_methods)]
pub fn read_file(path: impl AsRef<Path>, limit: SizeLimit) -> io::Result<Vec<u8>> {
    read(File::open(path)?, limit)
}

/// Reads to the end, or fails with `FileTooLarge`. The bytes are counted as they come, since a pipe or a
/// device has no size to ask for.
#[expect(clippy::disallowed_methods)]
pub fn read(from: impl Read, limit: SizeLimit) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let size = from
        .take(limit.bytes() as u64 + 1)
        .read_to_end(&mut bytes)?;
    match limit.check(size) {
        Ok(()) => Ok(bytes),
        Err(limit) => Err(io::Error::new(ErrorKind::FileTooLarge, limit)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_itself_is_read_whole_and_one_more_byte_is_refused() {
        let zeros = |count| read(io::repeat(0).take(count), SizeLimit::USUAL);
        assert_eq!(zeros(1 << 20).unwrap().len(), 1 << 20);
        let refusal = zeros((1 << 20) + 1).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::FileTooLarge);
        assert_eq!(refusal.to_string(), "it is larger than the limit of 1 MiB");
    }
}
