//! Limits on what adds up over a whole run: the output, and the memory that names take.

use std::cell::Cell;

/// The memory that the names of a run's files may take by default: enough for tens of millions.
pub(crate) const NAME_MEMORY: u64 = 4 << 30;
/// About what a name's entries in tables take, beside its bytes.
const NAME_OVERHEAD: u64 = 100;

/// A limit in bytes, and what it is for. It is also the error for passing that limit.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(crate) enum Limit {
    #[error("stopped by --max-output: the output is larger than the limit of {0} bytes")]
    Output(u64),
    #[error("stopped by --memory-limit: the names of the files need more than {} MiB", .0 >> 20)]
    Names(u64),
    #[error("the list is too long: its names need more than {} MiB of memory", .0 >> 20)]
    List(u64),
    #[error("its index does not fit in {0} bytes of memory")]
    Index(u64),
}

/// Counts bytes against a [`Limit`].
pub(crate) struct Budget {
    limit: Limit,
    spent: Cell<u64>,
}

impl Budget {
    pub fn new(limit: Limit) -> Self {
        Self {
            limit,
            spent: Cell::new(0),
        }
    }

    pub fn spend(&self, bytes: u64) -> Result<(), Limit> {
        let (Limit::Output(most) | Limit::Names(most) | Limit::List(most) | Limit::Index(most)) =
            self.limit;
        self.spent.set(self.spent.get().saturating_add(bytes));
        if self.spent.get() > most {
            return Err(self.limit);
        }
        Ok(())
    }

    /// Counts one more name, of which `len` bytes are kept.
    pub fn spend_on_name(&self, len: usize) -> Result<(), Limit> {
        self.spend(NAME_OVERHEAD + len as u64)
    }
}
