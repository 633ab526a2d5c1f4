//! The `main` of a test file, which makes each invocation and checks its results.
//!
//! It is a loop over a table, so an invocation costs data and no code. It reaches a function
//! through the *trampoline* of that function's signature, which takes the arguments from one buffer
//! and puts the results in another. The functions and trampolines are either lowered, or left as
//! CLIF for Cranelift.

mod main_loop;
mod printer;
mod table;
mod trampoline;

use cranelift_codegen::ir::Signature;
use rustc_hash::FxHashMap;
use tribunal_ir::{Data, DataId, FuncId, Module};

use super::TestFile;
use super::call_graph::CallGraph;
use super::lower::makes_nans;
use printer::{Formats, Printer};

/// A trampoline takes the callee, the arguments, the results and the lowering's context.
pub(super) const TRAMPOLINE_PARAMS: usize = 4;

/// An exit code has eight bits, and must not be 0 if a check failed.
pub(super) const MOST_FAILURES: i64 = 255;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Prints and checks as the file says. A trap ends the program.
    Check,
    /// Writes out, for each invocation, a word that says whether it trapped and then its results.
    Evaluate,
}

/// The signatures of the functions that are invoked.
pub(super) struct Signatures<'a> {
    pub(super) distinct: Vec<&'a Signature>,
    of_function: Vec<Option<usize>>,
}

impl<'a> Signatures<'a> {
    pub(super) fn of(file: &'a TestFile) -> Self {
        let (mut distinct, mut known) = (Vec::new(), FxHashMap::default());
        let mut of_function = vec![None; file.functions.len()];
        for invocation in &file.invocations {
            if let Some(index @ None) = of_function.get_mut(invocation.function) {
                let signature = &file.functions[invocation.function].signature;
                *index = Some(*known.entry(signature).or_insert_with(|| {
                    distinct.push(signature);
                    distinct.len() - 1
                }));
            }
        }
        Self {
            distinct,
            of_function,
        }
    }
}

/// What the table says of a function that is invoked.
#[derive(Clone, Copy)]
struct Entry {
    trampoline: usize,
    has_open_nans: bool,
    formats: Option<Formats>,
}

pub(super) struct Driver {
    pub(super) module: Module,
    table: DataId,
    entries: Vec<Option<Entry>>,
}

impl Driver {
    /// Adds `main` to a module whose first functions stand for the file's, in their order. It has
    /// a trampoline for each of `signatures`, and they need `context` bytes.
    pub(super) fn new(
        mut module: Module,
        file: &TestFile,
        signatures: &Signatures,
        trampolines: &[FuncId],
        context: usize,
        purpose: Purpose,
    ) -> Self {
        let table = module.data.push(Data {
            name: "invocations".to_owned(),
            items: Vec::new(),
        });
        let mut printer = Printer::new(&mut module);
        let has_open_nans = CallGraph::new(file).reaches(makes_nans);
        let entries = signatures.of_function.iter().zip(has_open_nans);
        let entries = entries.map(|(&signature, has_open_nans)| {
            signature.map(|index| Entry {
                trampoline: index,
                has_open_nans,
                formats: (purpose == Purpose::Check)
                    .then(|| printer.formats(signatures.distinct[index], index, has_open_nans)),
            })
        });
        let entries = entries.collect();
        let review = (purpose == Purpose::Check).then(|| main_loop::review(&mut printer));
        (module.functions).push(main_loop::main(table, trampolines, context, review));
        Self {
            module,
            table,
            entries,
        }
    }
}
