//! Types under inference: unification, generalisation and instantiation.
//!
//! This is Hindley-Milner with Rémy's levels. A variable's level is the depth of the outermost
//! definition whose type mentions it, so the variables to generalise are those deeper than the
//! current level. Each type remembers the text that gave rise to it, for error messages.

use bumpalo::Bump;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::diagnostic::Span;
use crate::limits::{self, with_stack};
use crate::typed::Type;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct TypeId(u32);

/// The types that a variable can still become. Each class lies within the one before.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Class {
    Any,
    /// Anything but a function: what `==` and `print` take.
    Plain,
    /// `num` or `str`: what `+` and `<` take.
    Ordered,
}

#[derive(Clone, Copy)]
pub(super) enum Shape<'a> {
    Variable {
        level: u32,
        class: Class,
    },
    Primitive(Type),
    /// The parameters, and then the result.
    Function(&'a [TypeId]),
}

/// The level of a variable that stands for a new type at each use.
const GENERIC: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Node<'a> {
    shape: Shape<'a>,
    /// The type that this one has turned out to be, or itself.
    link: TypeId,
    origin: Span,
}

pub(super) enum Failure {
    /// These parts of the expected type and the found type differ.
    Clash(TypeId, TypeId),
    /// A type would have to contain itself.
    Cycle,
    TooLarge,
}

pub(super) struct Types<'a> {
    arena: &'a Bump,
    nodes: Vec<Node<'a>>,
    pub(super) level: u32,
    /// The steps left to the current operation, and to the whole program. Sharing lets a type be
    /// exponentially larger than the memory that it takes, so every walk counts its steps.
    fuel: usize,
    total_fuel: usize,
}

/// Variables of a class other than [`Class::Any`].
pub(super) type Constrained = SmallVec<[TypeId; 2]>;

impl<'a> Types<'a> {
    pub(super) fn new(arena: &'a Bump, total_fuel: usize) -> Self {
        Self {
            arena,
            nodes: Vec::new(),
            level: 0,
            fuel: 0,
            total_fuel,
        }
    }

    fn add(&mut self, shape: Shape<'a>, origin: Span) -> TypeId {
        let link = TypeId(self.nodes.len() as u32);
        self.nodes.push(Node {
            shape,
            link,
            origin,
        });
        link
    }

    pub(super) fn variable(&mut self, class: Class, origin: Span) -> TypeId {
        let level = self.level;
        self.add(Shape::Variable { level, class }, origin)
    }

    pub(super) fn primitive(&mut self, ty: Type, origin: Span) -> TypeId {
        self.add(Shape::Primitive(ty), origin)
    }

    /// `parts` are the parameters and then the result.
    pub(super) fn function(&mut self, parts: &[TypeId], origin: Span) -> TypeId {
        self.add(Shape::Function(self.arena.alloc_slice_copy(parts)), origin)
    }

    fn node(&mut self, ty: TypeId) -> &mut Node<'a> {
        &mut self.nodes[ty.0 as usize]
    }

    /// The representative of `ty`, and its shape.
    pub(super) fn find(&mut self, mut ty: TypeId) -> (TypeId, Shape<'a>) {
        while self.node(ty).link != ty {
            let parent = self.node(ty).link;
            let grandparent = self.node(parent).link;
            self.node(ty).link = grandparent;
            ty = grandparent;
        }
        (ty, self.node(ty).shape)
    }

    pub(super) fn origin(&mut self, ty: TypeId) -> Span {
        let (ty, _) = self.find(ty);
        self.node(ty).origin
    }

    /// Visits one part of a type.
    fn step(&mut self, ty: TypeId) -> Result<(TypeId, Shape<'a>), Failure> {
        self.fuel = self.fuel.checked_sub(1).ok_or(Failure::TooLarge)?;
        self.total_fuel = self.total_fuel.checked_sub(1).ok_or(Failure::TooLarge)?;
        Ok(self.find(ty))
    }

    pub(super) fn unify(&mut self, expected: TypeId, found: TypeId) -> Result<(), Failure> {
        self.fuel = limits::TYPE_SIZE;
        self.unify_parts(expected, found)
    }

    fn unify_parts(&mut self, expected: TypeId, found: TypeId) -> Result<(), Failure> {
        let ((expected, wanted), (found, actual)) = (self.step(expected)?, self.find(found));
        match (wanted, actual) {
            _ if expected == found => Ok(()),
            (Shape::Variable { class, level }, _) if class.admits(actual) => {
                self.bind(expected, level, found)
            }
            (_, Shape::Variable { class, level }) if class.admits(wanted) => {
                self.bind(found, level, expected)
            }
            (Shape::Primitive(one), Shape::Primitive(other)) if one == other => Ok(()),
            (Shape::Function(ones), Shape::Function(others)) if ones.len() == others.len() => {
                let mut pairs = ones.iter().zip(others);
                with_stack(|| pairs.try_for_each(|(&one, &other)| self.unify_parts(one, other)))
            }
            _ => Err(Failure::Clash(expected, found)),
        }
    }

    fn bind(&mut self, variable: TypeId, bound: u32, ty: TypeId) -> Result<(), Failure> {
        self.each_variable(ty, &mut |inner, level, _| {
            *level = bound.min(*level);
            if inner == variable {
                Err(Failure::Cycle)
            } else {
                Ok(())
            }
        })?;
        self.node(variable).link = ty;
        Ok(())
    }

    /// Shows each variable in `ty` to `visit`, with its level and class.
    fn each_variable(
        &mut self,
        ty: TypeId,
        visit: &mut impl FnMut(TypeId, &mut u32, Class) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let (ty, _) = self.step(ty)?;
        match &mut self.node(ty).shape {
            Shape::Variable { level, class } => visit(ty, level, *class),
            Shape::Primitive(_) => Ok(()),
            &mut Shape::Function(parts) => with_stack(|| {
                parts
                    .iter()
                    .try_for_each(|&part| self.each_variable(part, visit))
            }),
        }
    }

    /// Makes generic the variables that only `ty` mentions. Those with a class join `constrained`,
    /// or without it stay as they are, for a later use to decide.
    pub(super) fn generalise(
        &mut self,
        ty: TypeId,
        mut constrained: Option<&mut Constrained>,
    ) -> Result<(), Failure> {
        let current = self.level;
        self.fuel = limits::TYPE_SIZE;
        self.each_variable(ty, &mut |variable, level, class| {
            if *level > current && *level != GENERIC {
                *level = match &mut constrained {
                    _ if class == Class::Any => GENERIC,
                    Some(constrained) => {
                        constrained.push(variable);
                        GENERIC
                    }
                    None => current,
                };
            }
            Ok(())
        })
    }

    /// Copies `ty` and `constrained` with a new variable for each generic one.
    pub(super) fn instantiate(
        &mut self,
        ty: TypeId,
        constrained: &[TypeId],
    ) -> Result<(TypeId, Constrained), Failure> {
        self.fuel = limits::TYPE_SIZE;
        let mut copies = FxHashMap::default();
        let ty = self.copy(ty, &mut copies)?;
        let constrained = constrained
            .iter()
            .map(|&variable| self.copy(variable, &mut copies));
        Ok((ty, constrained.collect::<Result<_, _>>()?))
    }

    fn copy(
        &mut self,
        ty: TypeId,
        copies: &mut FxHashMap<TypeId, TypeId>,
    ) -> Result<TypeId, Failure> {
        let (root, shape) = self.step(ty)?;
        let origin = self.node(root).origin;
        Ok(match shape {
            Shape::Variable {
                level: GENERIC,
                class,
            } => *copies
                .entry(root)
                .or_insert_with(|| self.variable(class, origin)),
            Shape::Function(parts) => {
                let copied = parts
                    .iter()
                    .map(|&part| with_stack(|| self.copy(part, copies)));
                let copied: SmallVec<[_; 8]> = copied.collect::<Result<_, _>>()?;
                if *copied == *parts {
                    ty
                } else {
                    self.function(&copied, origin)
                }
            }
            _ => ty,
        })
    }
}

impl Class {
    /// Whether a variable of this class can become `shape` with nothing lost.
    fn admits(self, shape: Shape) -> bool {
        match shape {
            Shape::Variable { class, .. } => self <= class,
            Shape::Primitive(Type::F64 | Type::String) => true,
            Shape::Primitive(_) => self <= Self::Plain,
            Shape::Function(_) => self == Self::Any,
        }
    }
}
