//! The operations that one program may use, and so the patterns that it can have.

use std::cell::OnceCell;

use cranelift_codegen::ir::{Opcode, Type};
use rustc_hash::FxHashMap;

use super::{CATALOGUE, Idiom, Immediate, OPERATIONS, Operation, Pattern, TYPES, Tree};
use crate::Choices;

pub(crate) struct OperationSet {
    opcodes: Vec<Opcode>,
    types: Vec<Type>,
    /// By opcode and first result.
    operations: FxHashMap<(Opcode, Option<Type>), Vec<&'static Operation>>,
    pub(super) admits: Box<Admits>,
    /// Whether an `i8` only ever comes of a comparison, and is never an input.
    pub(crate) is_i8_derived: bool,
    /// The idioms whose operators it has.
    idioms: OnceCell<Vec<&'static Idiom>>,
}

type Admits = dyn Fn(&Operation, Immediate) -> bool;

impl OperationSet {
    /// The operations that `keep` accepts, with the immediates that `admits` does.
    pub(crate) fn new(
        mut keep: impl FnMut(&'static Operation) -> bool,
        admits: impl Fn(&Operation, Immediate) -> bool + 'static,
    ) -> Self {
        let kept: Vec<_> = OPERATIONS.iter().filter(|it| keep(it)).collect();
        let mut opcodes: Vec<_> = kept.iter().map(|it| it.opcode).collect();
        opcodes.dedup();
        let is_used = |&ty: &Type| kept.iter().any(|it| it.results.contains(&ty));
        let mut operations = FxHashMap::<_, Vec<_>>::default();
        for &operation in &kept {
            let key = (operation.opcode, operation.results.first().copied());
            operations.entry(key).or_default().push(operation);
        }
        let types = TYPES.into_iter().filter(is_used).collect();
        Self {
            opcodes,
            types,
            operations,
            admits: Box::new(admits),
            is_i8_derived: false,
            idioms: OnceCell::new(),
        }
    }

    pub(super) fn opcodes(&self) -> &[Opcode] {
        &self.opcodes
    }

    pub(crate) fn types(&self) -> &[Type] {
        &self.types
    }

    /// The forms of `opcode` whose first result is a `result`.
    pub(crate) fn forms_of(&self, opcode: Opcode, result: Option<Type>) -> &[&'static Operation] {
        self.operations
            .get(&(opcode, result))
            .map_or(&[], Vec::as_slice)
    }

    /// A tree for one of the idioms that are `wanted`.
    pub(crate) fn idiom(
        &self,
        choices: &mut Choices,
        favourite: Option<Type>,
        wanted: impl Fn(&Idiom) -> bool,
    ) -> Option<Tree> {
        const ATTEMPTS: usize = 4;
        let idioms = self.idioms.get_or_init(|| {
            let idioms = CATALOGUE.idioms.iter().copied();
            idioms
                .filter(|it| self.has_operators_of(&it.pattern))
                .collect()
        });
        let idioms: Vec<_> = idioms.iter().filter(|it| wanted(it)).collect();
        idioms.first()?;
        (0..ATTEMPTS).find_map(|_| {
            let idiom = choices.pick(&idioms);
            self.instantiate(choices, &idiom.pattern, favourite)
        })
    }

    fn has_operators_of(&self, pattern: &Pattern) -> bool {
        let operators = pattern.operators();
        (operators.is_empty() || operators.iter().any(|it| self.opcodes.contains(&it.opcode)))
            && pattern.parts().iter().all(|it| self.has_operators_of(it))
    }
}
