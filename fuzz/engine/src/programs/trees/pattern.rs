//! The shape of a tree, with its types and constants left open.

use cranelift_codegen::ir::{Opcode, Type};

use super::{Immediate, OPERATIONS};

/// Parts that have the same name stand for the same thing.
pub(crate) type Name = String;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Pattern {
    pub(crate) kind: Kind,
    pub(crate) name: Option<Name>,
    /// Its type, if only one will do.
    pub(crate) ty: Option<Type>,
    pub(crate) type_name: Option<Name>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Kind {
    #[default]
    Any,
    /// A constant with these bits in each lane, or with those that the name stands for.
    Constant(Option<u128>, Option<Name>),
    Apply {
        opcode: Opcode,
        immediate: Option<Immediate>,
        operands: Vec<Pattern>,
    },
    /// The pattern, with or without this extension of it.
    Extended(Opcode, Box<Pattern>),
}

impl From<Kind> for Pattern {
    fn from(kind: Kind) -> Self {
        Self {
            kind,
            ..Self::default()
        }
    }
}

impl Pattern {
    pub(crate) fn apply(opcode: Opcode, operands: Vec<Self>) -> Self {
        Self::from(Kind::Apply {
            opcode,
            immediate: None,
            operands,
        })
    }

    pub(crate) fn named(self, name: &str) -> Self {
        let name = Some(name.to_owned());
        Self { name, ..self }
    }

    /// How many tries it deserves. A pattern with neither open constants nor operands of a type of
    /// their own has a handful of trees, and one with both has thousands.
    pub(super) fn weight(&self) -> usize {
        let constants = self.count(&|kind| matches!(kind, Kind::Constant(None, _)));
        let free_types = self
            .count(&|kind| matches!(kind, Kind::Apply { opcode, .. } if has_free_type(*opcode)));
        [1, 5, 8][constants.min(2)] * [1, 2, 7][free_types.min(2)]
    }

    fn count(&self, is_wanted: &impl Fn(&Kind) -> bool) -> usize {
        let parts = match &self.kind {
            Kind::Any | Kind::Constant(..) => &[],
            Kind::Apply { operands, .. } => &operands[..],
            Kind::Extended(_, inner) => std::slice::from_ref(&**inner),
        };
        usize::from(is_wanted(&self.kind))
            + parts.iter().map(|it| it.count(is_wanted)).sum::<usize>()
    }

    /// What matches both, as far as one pattern can say.
    pub(super) fn and(self, other: Self) -> Self {
        Self {
            kind: if self.kind == Kind::Any {
                other.kind
            } else {
                self.kind
            },
            name: self.name.or(other.name),
            ty: self.ty.or(other.ty),
            type_name: self.type_name.or(other.type_name),
        }
    }
}

/// Whether two forms of `opcode` have one controlling type.
fn has_free_type(opcode: Opcode) -> bool {
    let mut forms = OPERATIONS.iter().skip_while(|it| it.opcode != opcode);
    let (first, second) = (forms.next(), forms.next());
    first
        .zip(second)
        .is_some_and(|(a, b)| (a.opcode, a.control) == (b.opcode, b.control))
}
