//! Spreads a module's functions over threads.

use rayon::prelude::*;
use tribunal_ir::{FuncId, Module};

/// Enough values to be worth handing to another thread.
const BATCH_SIZE: usize = 4096;

/// Applies `compile` to runs of consecutive functions, and gives the results in order. The runs
/// depend on the module alone, and a small module never leaves the calling thread.
pub(crate) fn in_batches<T: Send>(
    module: &Module,
    compile: impl Fn(&[FuncId]) -> T + Sync,
) -> Vec<T> {
    let ids: Vec<FuncId> = module.functions.keys().collect();
    let mut size = 0;
    let batches = ids.split_inclusive(|&id| {
        size = if size < BATCH_SIZE { size } else { 0 } + module.functions[id].values.len();
        size >= BATCH_SIZE
    });
    match batches.collect::<Vec<_>>().as_slice() {
        [only] => vec![compile(only)],
        batches => batches.par_iter().map(|batch| compile(batch)).collect(),
    }
}
