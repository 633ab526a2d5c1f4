//! A whole program: its types, its variables and its functions.

use std::rc::Rc;

use super::types::{Integer, Record, Type, Vector};
use super::{CProgram, features_of, mend};
use crate::Feature::{self, *};
use crate::{Choices, Features, GeneratorOptions};

/// What GCC and Clang add to C, or have from C23.
const EXTENSIONS: [Feature; 3] = [Vectors, WideIntegers, BitInts];

/// What a program of wide types mostly does without, since an optimiser sees little of it.
const OF_FRONT_ENDS: [Feature; 22] = [
    Atomics,
    Generic,
    Typeof,
    Alignas,
    ThreadLocals,
    VariableLengths,
    Unions,
    Pointers,
    Varargs,
    FunctionPointers,
    CompoundLiterals,
    Designators,
    Enums,
    Sizeof,
    Strings,
    Floats,
    Comma,
    Goto,
    Switch,
    Statics,
    While,
    ManyArguments,
];

pub(super) struct Generator<'a, 'bytes> {
    pub(super) choices: &'a mut Choices<'bytes>,
    features: Features,
    pub(super) integers: Vec<Integer>,
    pub(super) vectors: Vec<Vector>,
    pub(super) records: Vec<Rc<Record>>,
    pub(super) enumerators: Vec<String>,
    /// Such as `enum s1`, if they have a type.
    pub(super) enumeration: Option<String>,
    /// Those in scope. The globals come first.
    pub(super) variables: Vec<Variable>,
    pub(super) globals: usize,
    pub(super) functions: Vec<Function>,
    pub(super) body: Body,
    names: usize,
    pub(super) text: String,
    /// What the user has ruled out.
    pub(super) without: Features,
}

#[derive(Clone)]
pub(super) struct Variable {
    pub(super) name: String,
    pub(super) ty: Type,
    pub(super) access: Access,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Access {
    Read,
    Write,
    Address,
}

#[derive(Clone)]
pub(super) struct Function {
    /// Its own, or that of a pointer to it.
    pub(super) name: String,
    pub(super) params: Vec<Type>,
    /// The types that it takes from its `...`.
    pub(super) extras: Vec<Type>,
    pub(super) result: Option<Type>,
    /// About how many statements a call runs.
    pub(super) cost: usize,
}

/// Where in its function a statement is.
#[derive(Clone, Default)]
pub(super) struct Body {
    pub(super) result: Option<Type>,
    pub(super) is_main: bool,
    /// Whether what is being written has to be a constant.
    pub(super) is_constant: bool,
    /// How often it may run for each call.
    pub(super) turns: usize,
    pub(super) cost: usize,
    pub(super) depth: usize,
    pub(super) can_break: bool,
    pub(super) can_continue: bool,
    /// Those that lie ahead.
    pub(super) labels: Vec<String>,
}

impl CProgram {
    pub(crate) fn generate(choices: &mut Choices, options: &GeneratorOptions) -> Self {
        let is_allowed = |it: &Feature| (features_of(it.name()) & options.without).is_empty();
        let extensions = Vec::from_iter(EXTENSIONS.into_iter().filter(is_allowed));
        let wide =
            (!extensions.is_empty() && choices.chance(65)).then(|| choices.pick(&extensions));
        let percent = |feature: Feature| match wide {
            Some(first) if feature == first || [For, Builtins].contains(&feature) => 100,
            Some(_) if EXTENSIONS.contains(&feature) => 60,
            Some(_) if OF_FRONT_ENDS.contains(&feature) => 15,
            Some(_) if feature == Structs => 35,
            None if EXTENSIONS.contains(&feature) || feature == WideBuiltins => 0,
            _ if feature == HalfFloats => 30,
            _ => 80,
        };
        let drawn = Features::ALL
            .iter()
            .filter(|&it| it.is_in(tribunal_frontend::Language::C) && choices.chance(percent(it)));
        let mut generator = Generator {
            features: drawn.filter(is_allowed).collect(),
            choices,
            integers: Vec::new(),
            vectors: Vec::new(),
            records: Vec::new(),
            enumerators: Vec::new(),
            enumeration: None,
            variables: Vec::new(),
            globals: 0,
            functions: Vec::new(),
            body: Body::default(),
            names: 0,
            text: String::new(),
            without: options.without,
        };
        let is_terse = generator
            .choices
            .chance(if wide.is_some() { 70 } else { 20 });
        generator.file(options.size, is_terse && is_allowed(&Calls));
        Self::mended(mend::tidy(&generator.text), options.without)
    }
}

impl Generator<'_, '_> {
    pub(super) fn has(&self, feature: Feature) -> bool {
        self.features.contains(feature)
    }

    pub(super) fn weight(&self, feature: Feature, weight: u32) -> u32 {
        self.features.weight(feature, weight)
    }

    /// True `percent` times in a hundred, in a program that has `feature`.
    pub(super) fn uses(&mut self, feature: Feature, percent: u32) -> bool {
        self.has(feature) && self.choices.chance(percent)
    }

    pub(super) fn line(&mut self, line: impl AsRef<str>) {
        self.text.extend([line.as_ref(), "\n"]);
    }

    pub(super) fn fresh(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    fn file(&mut self, size: usize, is_terse: bool) {
        if self.has(Varargs) {
            self.line("#include <stdarg.h>");
        }
        self.line("int printf(const char *, ...);");
        self.choose_integers();
        self.define_vectors();
        if self.has(Enums) {
            self.enumeration();
        }
        for _ in 0..self.choices.range(1..=4) {
            self.record();
        }
        if is_terse {
            return self.short_functions(size.div_ceil(3));
        }
        let each_kind = self.vectors.clone().into_iter().map(Type::Vector);
        let records = self.records.clone().into_iter().map(Type::Record);
        for ty in each_kind
            .chain(records)
            .chain(self.integers.clone().into_iter().map(Type::Integer))
        {
            self.variable(ty, true);
        }
        for _ in 0..self.choices.range(3..=8) {
            let ty = self.any_type();
            self.variable(ty, true);
        }
        self.globals = self.variables.len();
        let statements = (size / 2).max(4);
        let functions = if self.has(Calls) {
            self.choices.range(1..=statements.div_ceil(12))
        } else {
            0
        };
        for _ in 0..functions {
            self.function(statements / (functions + 1));
        }
        self.main(statements / (functions + 1));
    }

    /// Declares one, and brings it into scope.
    pub(super) fn variable(&mut self, ty: Type, is_global: bool) {
        let is_static = is_global || self.uses(Statics, 12);
        let (qualifier, access) = match self.choices.below(24) {
            1 if ty.is_number() => ("const ", Access::Read),
            2 if ty.is_number() => ("volatile ", Access::Write),
            3 if ty.is_number() && !is_static => ("register ", Access::Write),
            4 | 5 if self.has(Atomics) && ty.is_word() => ("_Atomic ", Access::Write),
            6 if self.has(ThreadLocals) && ty.is_number() && is_static => {
                ("_Thread_local ", Access::Write)
            }
            7 if self.has(Alignas) && ty.is_number() => ("_Alignas(16) ", Access::Address),
            _ => ("", Access::Address),
        };
        let storage = if is_static && (!is_global || self.choices.chance(15)) {
            "static "
        } else {
            ""
        };
        let name = self.fresh(if is_global { "g" } else { "v" });
        let is_initialised =
            !is_static || matches!(ty, Type::Pointer(_)) || self.choices.chance(92);
        let initialiser = is_initialised.then(|| self.initialiser(&ty, is_static));
        let declaration = self.declaration(&ty, &name, initialiser.as_deref());
        // A pointer to an enumeration is not one to `int`.
        let access = if declaration.starts_with("enum") {
            access.min(Access::Write)
        } else {
            access
        };
        let mut line = format!("{storage}{qualifier}{declaration}");
        line.extend(initialiser.map(|it| format!(" = {it}")));
        self.line(line + ";");
        self.variables.push(Variable { name, ty, access });
    }

    /// `name` with its type, in one of the ways to write that.
    fn declaration(&mut self, ty: &Type, name: &str, initialiser: Option<&str>) -> String {
        let declaration = ty.declare(name);
        match (ty, self.enumeration.clone()) {
            (Type::Array(_, length), _)
                if initialiser.is_some_and(|it| super::initialisers::has_length(it, *length))
                    && self.choices.chance(50) =>
            {
                declaration.replacen(&format!("{name}[{length}]"), &format!("{name}[]"), 1)
            }
            (Type::Integer(Integer::INT), Some(enumeration)) if self.choices.chance(30) => {
                format!("{enumeration} {name}")
            }
            (Type::Integer(_), _) if self.uses(Typeof, 10) => {
                match self.path(Access::Address, &|it| it == ty) {
                    Some((model, _)) => format!("__typeof__({model}) {name}"),
                    None => declaration,
                }
            }
            _ => declaration,
        }
    }

    fn function(&mut self, statements: usize) {
        let count = if self.uses(ManyArguments, 25) {
            self.choices.range(7..=12)
        } else {
            self.choices.below(5)
        };
        let mut params = Vec::from_iter((0..count).map(|_| self.passed_type()));
        let mut extras = Vec::new();
        if self.uses(Varargs, 25) {
            params.push(Type::Integer(Integer::INT));
            extras = (0..self.choices.range(1..=10))
                .map(|_| self.extra_type())
                .collect();
        }
        let result = Some(self.passed_type())
            .filter(|it| !matches!(it, Type::Pointer(_)) && self.choices.chance(88));
        let (name, declared) = (self.fresh("f"), self.parameters(&params));
        let list = |items: Vec<String>| match (&items[..], &extras[..]) {
            ([], _) => "(void)".to_owned(),
            (_, []) => format!("({})", items.join(", ")),
            _ => format!("({}, ...)", items.join(", ")),
        };
        let head = |declarator: String| {
            result
                .as_ref()
                .map_or(format!("void {declarator}"), |it| it.declare(&declarator))
        };
        let prefix = match self.choices.below(8) {
            1 => "static ",
            2 => "static inline ",
            3..=6 if self.has(Builtins) => "__attribute__((noinline)) ",
            _ => "",
        };
        self.line(format!(
            "{prefix}{} {{",
            head(name.clone() + &list(declared))
        ));
        self.body = Body {
            result: result.clone(),
            turns: 1,
            ..Body::default()
        };
        self.take_extras(&extras);
        self.statements(statements);
        self.keep_locals();
        self.leave();
        self.line("}");
        self.variables.truncate(self.globals);
        let mut callee = name.clone();
        if self.uses(FunctionPointers, 30) {
            callee = self.fresh("g");
            let types = list(params.iter().map(|it| it.declare("")).collect());
            let address = self.choices.pick(&["", "&"]);
            self.line(format!(
                "{} = {address}{name};",
                head(format!("(*{callee}){types}"))
            ));
        }
        self.functions.push(Function {
            name: callee,
            params,
            extras,
            result,
            cost: self.body.cost,
        });
    }

    /// Brings them into scope, and gives their declarations.
    pub(super) fn parameters(&mut self, types: &[Type]) -> Vec<String> {
        let declare = |ty: &Type| {
            let name = self.fresh("p");
            let declaration = ty.declare(&name);
            self.variables.push(Variable {
                name,
                ty: ty.clone(),
                access: Access::Address,
            });
            declaration
        };
        types.iter().map(declare).collect()
    }

    /// One that the default promotions leave alone.
    fn extra_type(&mut self) -> Type {
        match self.passed_type() {
            Type::Float("long double") => Type::Float("long double"),
            Type::Float(_) => Type::Float("double"),
            Type::Integer(integer) if integer.bits >= 32 && !integer.is_precise() => {
                Type::Integer(integer)
            }
            ty @ (Type::Pointer(_) | Type::Record(_)) if !ty.declare("").ends_with(']') => ty,
            _ => Type::Integer(Integer::INT),
        }
    }

    fn take_extras(&mut self, extras: &[Type]) {
        let Some(last) = self.variables.last().filter(|_| !extras.is_empty()) else {
            return;
        };
        self.line(format!("va_list list;\nva_start(list, {});", last.name));
        for ty in extras.iter().cloned() {
            let name = self.fresh("v");
            self.line(format!(
                "{} = va_arg(list, {});",
                ty.declare(&name),
                ty.declare("")
            ));
            self.variables.push(Variable {
                name,
                ty,
                access: Access::Address,
            });
        }
        self.line("va_end(list);");
    }

    /// What a function has been given, and has worked out, should not be lost when it returns.
    fn keep_locals(&mut self) {
        for variable in self.variables.clone().split_off(self.globals) {
            let local = self.descend(variable, Access::Read, &|it| {
                it.is_integer() || matches!(it, Type::Float(_))
            });
            let outer = self.variables.split_off(self.globals);
            let global = self.path(Access::Write, &Type::is_integer);
            self.variables.extend(outer);
            if let Some(((local, ty), (global, _))) =
                local.zip(global).filter(|_| self.choices.chance(70))
            {
                let local = if ty.is_integer() {
                    local
                } else {
                    format!("(long long){local}")
                };
                let operator = if self.has(BitXor) { "^" } else { "-" };
                self.line(format!("{global} = {global} {operator} {local};"));
            }
        }
    }

    fn main(&mut self, statements: usize) {
        self.line("int main(void) {");
        self.body = Body {
            is_main: true,
            turns: 1,
            ..Body::default()
        };
        self.statements(statements);
        for function in self.functions.clone() {
            let call = self.call(&function, 1);
            match function.result {
                Some(ty) => {
                    let name = self.fresh("v");
                    self.line(format!("{} = {call};", ty.declare(&name)));
                    self.variables.push(Variable {
                        name,
                        ty,
                        access: Access::Read,
                    });
                }
                None => self.line(call + ";"),
            }
        }
        for Variable { name, ty, .. } in self.variables.clone() {
            self.print(&name, &ty, "");
        }
        self.line("return 0;\n}");
    }

    /// Prints each number in `place`, within the `loops` that lead to it.
    pub(super) fn print(&mut self, place: &str, ty: &Type, loops: &str) {
        let mut each = |element: &Type, count: usize| {
            let index = ["i", "j", "k", "l", "m", "n", "o"][loops.matches("for").count().min(6)];
            if !self.has(For) || count <= 2 {
                return (0..count.min(3))
                    .for_each(|it| self.print(&format!("{place}[{it}]"), element, loops));
            }
            let loops =
                format!("{loops}for (int {index} = 0; {index} < {count}; {index} = {index} + 1) ");
            self.print(&format!("{place}[{index}]"), element, &loops);
        };
        match ty {
            Type::Array(element, length) => each(element, *length),
            Type::Vector(vector) => each(&Type::Integer(vector.lane), vector.lanes),
            Type::Record(record) => {
                let members = record.members.iter().enumerate();
                for (index, member) in
                    members.filter(|(it, _)| record.active.is_none_or(|active| active == *it))
                {
                    self.print(&format!("{place}.m{index}"), member, loops);
                }
            }
            Type::Pointer(_) => {}
            Type::Integer(Integer {
                bits: bits @ 65.., ..
            })
            | Type::BitField(_, bits @ 65..) => {
                for shift in (0..*bits).step_by(64) {
                    self.line(format!(
                        "{loops}printf(\"%lld\\n\", (long long)({place} >> {shift}));"
                    ));
                }
            }
            _ => self.line(format!("{loops}printf(\"%lld\\n\", (long long){place});")),
        }
    }
}
