//! Definitions and their uses: which copies to make, and what each function captures.

use smallvec::SmallVec;

use super::{Elaborator, Goal};
use crate::diagnostic::{Report, Span};
use crate::limits;
use crate::syntax::{self, ExprKind, Name};
use crate::typed::{ClosureGroup, Expr, Function, Kind, Type, VariableId};

/// The steps that one more function counts for: about the memory of so many expressions.
const FUNCTION_STEPS: usize = 32;

/// The types that a definition's constrained variables have in one copy of it.
type Instance = SmallVec<[Type; 8]>;

/// The copies of one definition, each with the variable that holds it.
pub(super) type Copies = SmallVec<[(Instance, VariableId); 1]>;

impl<'a> Elaborator<'_, 'a> {
    /// Whether there is fuel left for so many steps. Reports the first time that there is not.
    pub(super) fn spend_fuel(&mut self, steps: usize, span: Span) -> bool {
        let Some(fuel) = self.fuel else {
            return false;
        };
        self.fuel = fuel.checked_sub(steps);
        if self.fuel.is_none() {
            let hint = format!(
                "a function is copied for each set of types that its operators work on, up to a \
                 limit of {} copies, and a closure holds all that it captures; annotate the \
                 parameters, or nest less",
                limits::SPECIALISATIONS
            );
            let report = Report::new(span, "the program needs too much generated code");
            self.session.report(report.hint(hint));
        }
        self.fuel.is_some()
    }

    pub(super) fn mention(&mut self, name: Name) -> Expr<'a> {
        let binding = self.names.binding(name);
        if binding.is_built_in() {
            return self.built_in_closure(name);
        }
        // A use within the definition itself has no instance of its own: it means the same copy.
        let generic_in = self.inferred.generic_in[binding.index()];
        let types = self.inferred.instances.get(name.span).cloned();
        let types = types.as_deref().unwrap_or(generic_in);
        let instance = types.iter().map(|&ty| self.concrete(ty)).collect();
        let variable = self.copy(name, instance);
        self.free.insert(variable);
        Kind::Read(variable).of(Type::Word)
    }

    /// The variable for one copy of the definition that `name` refers to.
    fn copy(&mut self, name: Name, instance: Instance) -> VariableId {
        let copies = &mut self.copies[self.names.binding(name).index()];
        if let Some(&(_, variable)) = copies.iter().find(|(known, _)| *known == instance) {
            return variable;
        }
        let variable = self.program.add_variable(Type::Word);
        copies.push((instance, variable));
        if copies.len() > limits::SPECIALISATIONS {
            self.spend_fuel(usize::MAX, name.span);
        }
        variable
    }

    /// Makes each copy that has been asked for of some definitions that share their generic
    /// variables. `define` gets the variables of one copy. An unused definition has one copy.
    fn each_copy(
        &mut self,
        names: &[Name],
        mut define: impl FnMut(&mut Self, &[VariableId]) -> Expr<'a>,
    ) -> Expr<'a> {
        let generic_in = self.inferred.generic_in[self.names.binding(names[0]).index()];
        let mut instances: SmallVec<[Instance; 1]> = SmallVec::new();
        for &name in names {
            for (instance, _) in &self.copies[self.names.binding(name).index()] {
                if !instances.contains(instance) && instances.len() <= limits::SPECIALISATIONS {
                    instances.push(instance.clone());
                }
            }
        }
        if instances.is_empty() {
            instances.push(Instance::from_elem(Type::F64, generic_in.len()));
        }
        let arena = self.session.arena;
        let copies = arena.alloc_slice_fill_iter(instances.into_iter().map(|instance| {
            self.substitution
                .extend(generic_in.iter().copied().zip(instance.iter().copied()));
            let variables = names.iter().map(|&name| self.copy(name, instance.clone()));
            let variables: SmallVec<[_; 2]> = variables.collect();
            define(self, &variables)
        }));
        for &name in names {
            self.forget(name);
        }
        Kind::Block(copies).of(Type::Unit)
    }

    /// Ends the scope of a definition, which going backwards is at the definition itself.
    fn forget(&mut self, name: Name) {
        for (_, variable) in self.copies[self.names.binding(name).index()].drain(..) {
            self.free.remove(&variable);
        }
    }

    /// Elaborates `items` from the last to the first, into a block that runs them in order.
    fn elaborate_in_reverse<T>(
        &mut self,
        items: &[T],
        elaborate: fn(&mut Self, &T) -> Expr<'a>,
    ) -> Expr<'a> {
        let arena = self.session.arena;
        let elaborated =
            arena.alloc_slice_fill_iter(items.iter().rev().map(|item| elaborate(self, item)));
        elaborated.reverse();
        Kind::Block(elaborated).of(Type::Unit)
    }

    pub(super) fn bindings(&mut self, bindings: &[syntax::Binding<'a>]) -> Expr<'a> {
        self.elaborate_in_reverse(bindings, |this, binding| {
            let (name, value) = (binding.declaration.name, binding.value.as_ref());
            let value = value.expect("the grammar requires a value");
            this.each_copy(&[name], |this, variables| match value.kind {
                ExprKind::Lambda(function) => {
                    this.group(&[&syntax::Function { name, ..*function }], variables)
                }
                _ => {
                    let value = this.value(value, Type::Word);
                    Kind::Declare(variables[0], this.alloc(value)).of(Type::Unit)
                }
            })
        })
    }

    pub(super) fn functions(&mut self, run: &[syntax::Function<'a>]) -> Expr<'a> {
        self.elaborate_in_reverse(self.names.groups(run), |this, group| {
            let names: SmallVec<[_; 2]> = group.iter().map(|function| function.name).collect();
            this.each_copy(&names, |this, variables| this.group(group, variables))
        })
    }

    pub(super) fn lambda(&mut self, function: &syntax::Function<'a>) -> Expr<'a> {
        let variable = self.program.add_variable(Type::Word);
        let definition = self.group(&[function], &[variable]);
        self.then_read(definition, variable)
    }

    fn then_read(&self, definition: Expr<'a>, variable: VariableId) -> Expr<'a> {
        Kind::Block(self.alloc([definition, Kind::Read(variable).of(Type::Word)])).of(Type::Word)
    }

    fn group(&mut self, group: &[&syntax::Function<'a>], variables: &[VariableId]) -> Expr<'a> {
        let arena = self.session.arena;
        let outer = std::mem::take(&mut self.free);
        let members = variables.iter().zip(group);
        let members = arena.alloc_slice_fill_iter(
            members.map(|(&variable, function)| (variable, self.function(function))),
        );
        for variable in variables {
            self.free.remove(variable);
        }
        let free = arena.alloc_slice_fill_iter(std::mem::replace(&mut self.free, outer));
        if self.spend_fuel(
            FUNCTION_STEPS * group.len() + free.len(),
            group[0].name.span,
        ) {
            self.free.extend(&*free);
        }
        Kind::Closures(self.alloc(ClosureGroup { members, free })).of(Type::Unit)
    }

    fn function(&mut self, function: &syntax::Function<'a>) -> Function<'a> {
        let arena = self.session.arena;
        let names = function.parameters.iter().map(|parameter| parameter.name);
        let parameters =
            arena.alloc_slice_fill_iter(names.clone().map(|name| self.copy(name, Instance::new())));
        let body = self.expression(function.body, Goal::Tail);
        names.for_each(|name| self.forget(name));
        self.word_function(function.name, parameters, body)
    }

    /// A function under a name that no other has.
    fn word_function(
        &mut self,
        name: Name,
        parameters: &'a [VariableId],
        body: Expr<'a>,
    ) -> Function<'a> {
        let mut name = self.session.text(name);
        let namesakes = self.namesakes.entry(name).or_default();
        if *namesakes > 0 {
            name = self.session.arena.alloc_str(&format!("{name}.{namesakes}"));
        }
        *namesakes += 1;
        Function {
            expressions: 0,
            name,
            parameters,
            result: Type::Word,
            body,
        }
    }

    /// `print` or `println` as a value.
    fn built_in_closure(&mut self, name: Name) -> Expr<'a> {
        let [variable, parameter] = [(); 2].map(|()| self.program.add_variable(Type::Word));
        let ty = self.operand_type(name.span);
        let argument = self.deliver(Kind::Read(parameter).of(Type::Word), Goal::Value(ty));
        let body = self.deliver(self.print(name, argument), Goal::Tail);
        let function = self.word_function(name, self.alloc([parameter]), body);
        let group = ClosureGroup {
            members: self.alloc([(variable, function)]),
            free: &[],
        };
        self.then_read(Kind::Closures(self.alloc(group)).of(Type::Unit), variable)
    }
}
