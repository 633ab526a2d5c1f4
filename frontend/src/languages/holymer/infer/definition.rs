//! The types of definitions: annotations, functions and generalisation.

use smallvec::{SmallVec, smallvec};

use super::super::types::{Constrained, Shape, TypeId};
use super::{Inference, Parts, Scheme};
use crate::diagnostic::Span;
use crate::limits::with_stack;
use crate::syntax::{Annotation, AnnotationKind, Binding, ExprKind, Function, Name};

type Definitions = SmallVec<[(Name, TypeId); 2]>;

impl<'a> Inference<'_, 'a> {
    pub(super) fn binding(&mut self, binding: &Binding<'a>) {
        let (name, value) = (binding.declaration.name, binding.value.as_ref());
        let value = value.expect("the grammar requires a value");

        // Copying the code for each type would repeat its effects, unless it has none.
        let can_be_copied = matches!(value.kind, ExprKind::Lambda(_) | ExprKind::Name(_));
        self.define(can_be_copied, |this| {
            this.named.open();
            let ty = this.declared(binding.declaration.annotation, name.span);
            this.expect(value, ty);
            this.named.close();
            smallvec![(name, ty)]
        });
    }

    pub(super) fn functions(&mut self, run: &[Function<'a>]) {
        for group in self.names.groups(run) {
            self.define(true, |this| this.group(group));
        }
    }

    pub(super) fn lambda(&mut self, function: &Function<'a>) -> TypeId {
        self.named.open();
        let signature = self.signature(function);
        self.body(function, signature);
        self.named.close();
        signature
    }

    fn group(&mut self, group: &[&Function<'a>]) -> Definitions {
        let mut members = Definitions::new();
        let mut scopes = Vec::with_capacity(group.len());
        for function in group {
            self.named.open();
            let ty = self.signature(function);
            scopes.push(self.named.close_and_keep());
            self.schemes[self.names.binding(function.name).index()] = Scheme::Monomorphic(ty);
            members.push((function.name, ty));
        }
        for ((function, &(_, ty)), named) in group.iter().zip(&members).zip(scopes) {
            self.named.open();
            named
                .into_iter()
                .for_each(|(symbol, variable)| self.named.declare(symbol, variable));
            self.body(function, ty);
            self.named.close();
        }
        members
    }

    /// Runs `infer` one level deeper, and generalises the types that it finds.
    fn define(&mut self, can_be_copied: bool, infer: impl FnOnce(&mut Self) -> Definitions) {
        let mistakes = |this: &Self| this.session.reporter.count() + this.undeclared;
        let before = mistakes(self);
        self.out.types.level += 1;
        let definitions = infer(self);
        self.out.types.level -= 1;
        if mistakes(self) == before {
            return self.generalise(&definitions, can_be_copied);
        }
        for (name, _) in definitions {
            self.schemes[self.names.binding(name).index()] = Scheme::Unknown;
        }
    }

    fn generalise(&mut self, definitions: &[(Name, TypeId)], can_be_copied: bool) {
        let mut constrained = Constrained::new();
        for &(name, ty) in definitions {
            let constrained = can_be_copied.then_some(&mut constrained);
            if !self.has_given_up && self.out.types.generalise(ty, constrained).is_err() {
                self.give_up(name.span);
            }
        }
        let constrained = &*self.session.arena.alloc_slice_copy(&constrained);
        for &(name, ty) in definitions {
            let index = self.names.binding(name).index();
            self.schemes[index] = Scheme::Generalised(ty);
            self.out.generic_in[index] = constrained;
        }
    }

    fn signature(&mut self, function: &Function<'a>) -> TypeId {
        let mut parts = Parts::new();
        for parameter in function.parameters {
            let ty = self.declared(parameter.annotation, parameter.name.span);
            self.schemes[self.names.binding(parameter.name).index()] = Scheme::Monomorphic(ty);
            parts.push(ty);
        }
        parts.push(self.declared(function.result, function.name.span));
        self.out.types.function(&parts, function.name.span)
    }

    fn body(&mut self, function: &Function<'a>, signature: TypeId) {
        let (_, Shape::Function(&[.., result])) = self.out.types.find(signature) else {
            unreachable!("a signature is a function's type");
        };
        let outer = self.block.take();
        self.expect(function.body, result);
        self.block = outer;
    }

    fn declared(&mut self, annotation: Option<&Annotation<'a>>, name: Span) -> TypeId {
        match annotation {
            Some(annotation) => self.annotation(annotation),
            None => self.fresh(name),
        }
    }

    fn annotation(&mut self, annotation: &Annotation<'a>) -> TypeId {
        match annotation.kind {
            AnnotationKind::Primitive(ty) => self.primitive(ty, annotation.span),
            AnnotationKind::Variable(symbol) => self.named.find(symbol).unwrap_or_else(|| {
                let variable = self.fresh(annotation.span);
                self.named.declare(symbol, variable);
                variable
            }),
            AnnotationKind::Function(parameters, result) => {
                let parts = parameters.iter().chain([result]);
                let parts: Parts = parts
                    .map(|part| with_stack(|| self.annotation(part)))
                    .collect();
                self.out.types.function(&parts, annotation.span)
            }
        }
    }
}
