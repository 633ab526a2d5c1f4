//! The sweep: every operation of CLIF at every type, in every form, on boundary values.

mod flow;
mod operands;

use std::sync::LazyLock;

use cranelift_codegen::ir::{Function, Opcode, Type};
use tribunal_conformance::{Judge, JudgeError, Limits, listings};
use tribunal_frontend::clif::{Invocation, TestFile};

use super::{SETTINGS, invocations, support};
use crate::programs::trees::{OPERATIONS, Operation};
use crate::settings;

/// Each costs a process for each setting.
const MOST_TRAPS: usize = 4;

/// The functions that are compiled to learn which extensions matter to an item.
const MOST_PROBES: usize = 8;

/// The name of an item's plainest function, whose fate is the item's in the table.
pub(crate) const PLAINEST: &str = "%f0";

/// Every item, in the order in which a sweep takes them.
pub(crate) static ITEMS: LazyLock<Vec<Item>> = LazyLock::new(|| {
    let covered = OPERATIONS.iter().filter(|it| support::COVERED.contains(it));
    covered.map(Item::Operation).chain(flow::items()).collect()
});

/// One program of a sweep.
#[derive(Clone, Copy)]
pub(crate) enum Item {
    Operation(&'static Operation),
    /// A constant, a branch, a call or an address, and the type of the values that it moves.
    Flow(Opcode, Type),
}

impl Item {
    pub(crate) fn opcode(self) -> Opcode {
        match self {
            Self::Operation(operation) => operation.opcode,
            Self::Flow(opcode, _) => opcode,
        }
    }

    /// Its column in the table.
    pub(crate) fn ty(self) -> Option<Type> {
        match self {
            Self::Operation(operation) => operation.ty(),
            Self::Flow(_, ty) => Some(ty),
        }
    }

    /// Whether its functions differ from target to target, as calling conventions do.
    pub(crate) fn depends_on_target(self) -> bool {
        matches!(self, Self::Flow(opcode, _) if opcode.is_call() || opcode.is_return())
    }

    /// A file of all its functions, and then a file for each of some invocations that trap.
    pub(crate) fn files(self, architecture: &str) -> Vec<TestFile> {
        // By name, so that an item's arguments do not depend on which other items there are.
        let name = match self {
            Self::Operation(operation) => operation.to_string(),
            Self::Flow(opcode, ty) => format!("{opcode}.{ty}"),
        };
        let seed = crate::triage::hash(&name);
        let mut file = match self {
            Self::Operation(operation) => operands::file(operation, seed),
            Self::Flow(opcode, ty) => flow::file(opcode, ty, architecture, seed),
        };
        let trapping = invocations::settle(&mut file).expect("the lowering covers each item");
        let alone = |invocation: &Invocation| {
            let mut alone = file.only(&[invocation.function]);
            let function = alone.functions.len() - 1;
            alone.invocations = vec![invocation.clone()];
            alone.invocations[0].function = function;
            alone
        };
        let traps: Vec<_> = spread(&trapping, MOST_TRAPS).map(alone).collect();
        [file].into_iter().chain(traps).collect()
    }
}

/// At most `most` of `items`, evenly spaced, from the first on.
pub(crate) fn spread<T>(items: &[T], most: usize) -> impl Iterator<Item = &T> {
    items.iter().step_by(items.len().div_ceil(most).max(1))
}

/// `judge`, optimised and not, under each set of extensions that changes the code for `file`.
///
/// The sets grow from none to all, with those that this machine cannot run added last.
pub(crate) fn configurations(
    judge: &Judge,
    file: &TestFile,
    limits: Limits,
) -> Result<Vec<Judge>, JudgeError> {
    let verified = |options: Vec<String>| {
        settings::with(
            judge,
            options.into_iter().chain([settings::VERIFIER.into()]),
        )
    };
    let Some(cranelift) = settings::unconfigured_cranelift(judge) else {
        return Ok(vec![verified(Vec::new())]);
    };
    let mut extensions = cranelift.extensions();
    extensions.sort_by_key(|&(_, is_on)| !is_on);
    let options = |count: usize| -> Vec<String> {
        let changed = extensions
            .iter()
            .enumerate()
            .filter(|&(index, it)| it.1 != (index < count));
        changed
            .map(|(_, (name, is_on))| format!("{name}={}", !is_on))
            .collect()
    };
    let probes: Vec<Function> = spread(&file.functions, MOST_PROBES).cloned().collect();
    let code = |count| {
        let judge = verified(options(count));
        let cranelift = judge
            .cranelift()
            .and_then(|it| it.for_test_file(&SETTINGS.map(String::from), None).ok());
        cranelift
            .map(|it| listings(&it, &probes, limits))
            .transpose()
    };
    let usual = extensions.iter().filter(|it| it.1).count();
    let mut known = vec![
        (0, code(0)?),
        (usual, code(usual)?),
        (extensions.len(), code(extensions.len())?),
    ];
    while let Some(index) = known
        .windows(2)
        .position(|it| it[0].1 != it[1].1 && it[1].0 - it[0].0 > 1)
    {
        let middle = (known[index].0 + known[index + 1].0) / 2;
        known.insert(index + 1, (middle, code(middle)?));
    }
    known.dedup_by(|later, earlier| later.1 == earlier.1);
    let mut counts: Vec<_> = [usual, 0]
        .into_iter()
        .chain(known.iter().map(|it| it.0))
        .collect();
    counts.sort_by_key(|&count| (count != usual, count));
    counts.dedup();
    let at_level =
        |count, level| verified([options(count), vec![format!("opt_level={level}")]].concat());
    Ok(counts
        .into_iter()
        .flat_map(|it| ["speed", "none"].map(|level| at_level(it, level)))
        .collect())
}
