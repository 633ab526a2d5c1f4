//! Declarations of variables, functions, enumerators and names of types.

use std::rc::Rc;

use num_bigint::BigInt;

use super::parser::{Context, Meaning, Parser};
use super::specifiers::{Declarator, Parameters};
use super::tree::{Category, Constness, Function, Global, Initialiser, Statement, Unit};
use super::types::{Int, Rank, Signature, Type};
use super::{Analysis, Flaw, Result, Role, Site, Span};

pub(super) const MOST_CELLS: usize = 1 << 14;

/// What may stand before the type of a declaration.
const PREFIXES: [&str; 10] = [
    "typedef",
    "static",
    "inline",
    "register",
    "const",
    "volatile",
    "_Atomic",
    "_Thread_local",
    "_Alignas ( 16 )",
    "__attribute__ ( ( noinline ) )",
];

impl<'a> Parser<'a> {
    pub(super) fn file(mut self) -> Result<(Unit, Analysis)> {
        let mut items = Vec::new();
        while !self.peek(0).is_empty() {
            let start = self.here();
            if !self.library()? {
                self.declaration()?;
            }
            items.push(self.since(start));
        }
        let is_plain = |it: &Rc<Signature>| it.params.is_empty() && it.result == Type::INT;
        self.unit.main = match self.meaning("main") {
            Some(Meaning::Function(index, ty)) if ty.signature().is_some_and(is_plain) => *index,
            _ => return Err(self.refusal("a file without `int main(void)`")),
        };
        self.phrase(Role::File, self.since(Span::default()), items);
        let is_own = |it: &Meaning| !matches!(it, Meaning::Library | Meaning::Type(Type::VaList));
        let own = self.scopes[0].iter().filter(|(_, meaning)| is_own(meaning));
        let names = own
            .map(|(name, _)| name)
            .chain(self.tags.keys())
            .chain(&self.signed_enums);
        self.analysis.names = names.map(|&it| it.to_owned()).collect();
        Ok((self.unit, self.analysis))
    }

    /// Takes a declaration of what is covered of the C library, if one comes next.
    fn library(&mut self) -> Result<bool> {
        let names: &[&str] = match self.peek(0).trim_end() {
            "#include <stdio.h>" => &["printf"],
            "#include <stdarg.h>" => {
                self.note("varargs")?;
                self.define("va_list", Meaning::Type(Type::VaList))?;
                &["va_start", "va_arg", "va_end"]
            }
            _ if self.take("int printf ( const char * , ... )") && self.peek(0) == ";" => {
                &["printf"]
            }
            _ => return Ok(false),
        };
        names
            .iter()
            .try_for_each(|it| self.define(it, Meaning::Library))?;
        self.advance();
        Ok(true)
    }

    pub(super) fn is_at_declaration(&self) -> bool {
        self.is_at_type(0) || PREFIXES.contains(&self.peek(0)) || self.peek(0) == "_Alignas"
    }

    /// Gives the statements that make its automatic variables.
    pub(super) fn declaration(&mut self) -> Result<Vec<Statement>> {
        let (mut prefixes, mut start) = (Vec::new(), self.here());
        while let Some(prefix) = PREFIXES.into_iter().find(|it| self.take(it)) {
            self.require(!prefixes.contains(&prefix), "a repeated word")?;
            if self.scopes.len() == 1 && ["static", "inline"].contains(&prefix) {
                self.analysis.linkages.push(start);
            }
            prefixes.push(prefix);
            self.optional(start);
            start = self.here();
        }
        if prefixes.is_empty()
            && self.peek(0) == "enum"
            && [1, 2].iter().any(|&it| self.peek(it) == "{")
        {
            return self.enumeration().map(|()| Vec::new());
        }
        let base = self.specifiers()?;
        if prefixes.is_empty() && matches!(base, Type::Record(_)) && self.take(";") {
            return Ok(Vec::new());
        }
        let (mut statements, mut spans) = (Vec::new(), Vec::new());
        loop {
            let start = self.here();
            if prefixes.is_empty() && spans.is_empty() && self.is_at_variable_length() {
                return self.variable_length_array(base);
            }
            let Declarator { name, ty, params } = self.declarator(base.clone())?;
            let (name, span) = name.ok_or_else(|| self.unexpected())?;
            match ty {
                _ if prefixes == ["typedef"] => self.type_definition(name, ty)?,
                Type::Function(signature) if spans.is_empty() => {
                    self.function(name, &prefixes, &signature, params)?;
                    return Ok(statements);
                }
                _ => {
                    self.phrase(Role::Name, span, Vec::new());
                    statements.extend(self.variable(name, &prefixes, ty)?);
                }
            }
            spans.push(self.since(start));
            if !self.take(",") {
                self.phrase(Role::List, self.since(spans[0]), spans);
                return self.expect(";").map(|()| statements);
            }
        }
    }

    fn enumeration(&mut self) -> Result<()> {
        let (start, mut next) = (self.here(), BigInt::ZERO);
        self.note("enums")?;
        self.expect("enum")?;
        let (tag, mut is_signed) = (self.is_at_name().then(|| self.advance()), false);
        let is_new = |tag| !self.tags.contains_key(tag) && !self.signed_enums.contains(&tag);
        self.require(
            tag.is_none_or(|it| is_new(it) && self.scopes.len() == 1),
            "this tag",
        )?;
        self.expect("{")?;
        let (_, spans) = self.list("}", |this| {
            let name = this.name()?;
            if this.take("=") {
                let value = this.conditional()?;
                next = this.constant(&value)?;
            }
            this.require(Int::INT.holds(&next), "an enumerator beyond `int`")?;
            this.define(name, Meaning::Constant(next.clone()))?;
            is_signed |= next < BigInt::ZERO;
            next += 1;
            Ok(())
        })?;
        self.phrase(Role::List, self.since(start), spans);
        self.require(
            tag.is_none() || is_signed,
            "an enumeration whose sign is up to the compiler",
        )?;
        self.signed_enums.extend(tag);
        self.expect(";")
    }

    fn is_at_variable_length(&self) -> bool {
        let is_variable = matches!(
            self.meaning(self.peek(2)),
            Some(Meaning::Local(..) | Meaning::Global(..))
        );
        self.scopes.len() > 1 && is_variable && [1, 3, 4].map(|it| self.peek(it)) == ["[", "]", ";"]
    }

    /// `name [ variable ] ;`, whose length is taken to be what that variable was given at first.
    fn variable_length_array(&mut self, element: Type) -> Result<Vec<Statement>> {
        self.note("arrays")?;
        self.note("variable-lengths")?;
        let name = self.name()?;
        self.expect("[")?;
        let (taken, length) = (self.lengths.get(self.peek(0)).copied(), self.conditional()?);
        let is_fit = |&it: &usize| {
            length.ty.int().is_some() && element.is_complete() && it * element.cells() <= MOST_CELLS
        };
        let taken = taken
            .filter(is_fit)
            .ok_or_else(|| self.refusal("this length"))?;
        self.expect("]")?;
        self.function
            .variable_scope
            .get_or_insert(self.scopes.len());
        let array = self.variable(name, &[], Type::Array(element.into(), taken))?;
        self.expect(";")?;
        Ok([Statement::Length(length, taken)]
            .into_iter()
            .chain(array)
            .collect())
    }

    fn type_definition(&mut self, name: &'a str, mut ty: Type) -> Result<()> {
        if self.take("__attribute__ ( ( vector_size (") {
            self.note("vectors")?;
            let (bits, lane) = (8 * self.count(1..=128)?, ty.int());
            let fits = |it: &Int| {
                it.rank >= Rank::Char && bits.is_power_of_two() && bits >= it.bits as usize
            };
            let lane = lane
                .filter(fits)
                .ok_or_else(|| self.refusal("such a vector"))?;
            ty = Type::Vector(lane, bits / lane.bits as usize);
            self.expect(") ) )")?;
        }
        self.require(ty.is_complete(), "a name for such a type")?;
        self.define(name, Meaning::Type(ty))
    }

    fn variable(
        &mut self,
        name: &'a str,
        prefixes: &[&str],
        mut ty: Type,
    ) -> Result<Option<Statement>> {
        let is_local = self.scopes.len() > 1;
        let (is_static, qualifiers) = match prefixes {
            ["static", rest @ ..] => (true, rest),
            _ => (!is_local, prefixes),
        };
        let is_word = ty
            .int()
            .is_some_and(|it| it.is_whole_bytes() && it.bits <= 64);
        let (category, construct) = match qualifiers {
            [] => (Category::Object, None),
            ["const"] if ty.is_arithmetic() => (Category::Value, None),
            ["volatile"] if ty.is_arithmetic() => (Category::Assignable, None),
            ["register"] if ty.is_arithmetic() && !is_static => (Category::Assignable, None),
            ["_Atomic"] if is_word => (Category::Atomic, Some("atomics")),
            ["_Thread_local"] if ty.is_arithmetic() && is_static => {
                (Category::Assignable, Some("thread-locals"))
            }
            ["_Alignas ( 16 )"] if ty.is_arithmetic() => (Category::Object, Some("alignas")),
            _ => return Err(self.refusal("these qualifiers")),
        };
        construct.map_or(Ok(()), |it| self.note(it))?;
        self.analysis
            .variables
            .extend((!is_local).then(|| name.to_owned()));
        if is_static && is_local {
            self.note("statics")?;
        }
        let index = if is_static {
            self.unit.globals.len()
        } else {
            self.function.slots
        };
        let meaning = |ty: &Type| match is_static {
            true => Meaning::Global(index, ty.clone(), category),
            false => Meaning::Local(index, ty.clone(), category),
        };
        self.define(name, meaning(&ty))?;
        if is_static {
            self.add_global(Initialiser::zero(ty.clone()), false);
        } else {
            self.function.slots += 1;
        }
        let (start, mut initialiser) = (self.here(), None);
        if self.take("=") {
            let length = self
                .peek(0)
                .parse()
                .ok()
                .filter(|it| (1..=MOST_CELLS).contains(it));
            self.lengths.extend(length.map(|it| (name, it)));
            ty = initialiser.insert(self.initialiser(&ty)?).ty.clone();
            self.optional(start);
            self.scopes
                .last_mut()
                .and_then(|it| it.insert(name, meaning(&ty)));
        }
        self.require(
            ty.is_complete() || ty == Type::VaList && !is_static,
            "a variable of this type",
        )?;
        if !is_static {
            return Ok(Some(Statement::Declaration(index, ty, initialiser)));
        } else if let Some(initialiser) = initialiser {
            let mut values = initialiser.values.iter().map(|(_, it)| it);
            if let Some(value) = values.find(|it| it.constness() == Constness::None) {
                return Err(Flaw::uncovered("this as a constant", value.span));
            }
            self.unit.globals[index].initialiser = initialiser;
        }
        Ok(None)
    }

    pub(super) fn add_global(&mut self, initialiser: Initialiser, is_string: bool) -> usize {
        self.unit.globals.push(Global {
            initialiser,
            is_string,
        });
        self.unit.globals.len() - 1
    }

    fn function(
        &mut self,
        name: &'a str,
        prefixes: &[&str],
        signature: &Rc<Signature>,
        params: Parameters<'a>,
    ) -> Result<()> {
        let is_known = match prefixes {
            [] => true,
            ["static"] | ["static", "inline"] => name != "main",
            [word] | ["static", word] => word.contains("noinline") && name != "main",
            _ => false,
        };
        self.require(is_known && self.scopes.len() == 1, "such a function")?;
        if name != "main" {
            self.note("calls")?;
        }
        let (index, start) = (self.unit.functions.len(), self.here());
        self.unit.functions.push(Function::default());
        self.define(
            name,
            Meaning::Function(index, Type::Function(Rc::clone(signature)).pointer()),
        )?;
        let spans = params.iter().map(|&(_, span)| span).collect();
        self.phrase(Role::Arguments(name.to_owned()), start, spans);
        self.function = Context {
            result: Some(signature.result.clone()),
            slots: params.len(),
            last_fixed: params
                .last()
                .and_then(|it| it.0)
                .filter(|_| signature.is_variadic),
            ..Context::default()
        };
        let body = self.scoped(|this| {
            for (slot, ((name, _), ty)) in params.into_iter().zip(&signature.params).enumerate() {
                let name = name.ok_or_else(|| this.refusal("a parameter without a name"))?;
                this.define(name, Meaning::Local(slot, ty.clone(), Category::Object))?;
            }
            this.block(None)
        })?;
        let Context {
            slots,
            labels,
            gotos,
            ..
        } = std::mem::take(&mut self.function);
        if let Some(&(_, span)) = gotos.iter().find(|(it, _)| !labels.contains(it)) {
            return Err(Flaw::uncovered("a `goto` without its label", span).at(Site::Statement));
        }
        let whole = self.since(start);
        self.analysis.bodies.insert(name.to_owned(), whole);
        self.unit.functions[index] = Function { slots, body };
        Ok(())
    }
}
