//! Declarations: of types, variables and functions.

use std::rc::Rc;

use num_bigint::BigInt;

use super::parser::{Context, Meaning, Parser};
use super::tree::{Category, Constness, Function, Global, Initialiser, Statement, Unit};
use super::types::{Int, Member, Rank, Record, Signature, Type};
use super::{Analysis, Flaw, Result, Role, Site, Span};

pub(super) const MOST_CELLS: usize = 1 << 14;
const WIDEST_BIT_INT: usize = 1024;

const TYPE_WORDS: [&str; 12] = [
    "void", "_Bool", "char", "short", "int", "long", "float", "double", "signed", "unsigned",
    "__int128", "_BitInt",
];

/// What may stand before the type of a declaration.
const PREFIXES: [&str; 7] = [
    "typedef",
    "static",
    "inline",
    "register",
    "const",
    "volatile",
    "__attribute__ ( ( noinline ) )",
];

/// A name, and the parameters of the function that it is, if it is one.
struct Declarator<'a> {
    name: Option<(&'a str, Span)>,
    ty: Type,
    params: Parameters<'a>,
}

type Parameters<'a> = Vec<(Option<&'a str>, Span)>;

/// One step from a type to another in a declarator.
enum Derivation<'a> {
    Pointer,
    Array(usize),
    Function(Vec<Type>, bool, Parameters<'a>),
}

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
        let names = own.map(|(name, _)| name).chain(self.tags.keys());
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

    pub(super) fn is_at_type(&self, ahead: usize) -> bool {
        let token = self.peek(ahead);
        TYPE_WORDS.contains(&token)
            || ["struct", "union", "enum"].contains(&token)
            || matches!(self.meaning(token), Some(Meaning::Type(_)))
    }

    pub(super) fn is_at_declaration(&self) -> bool {
        self.is_at_type(0) || PREFIXES.contains(&self.peek(0))
    }

    /// Gives the statements that make its automatic variables.
    pub(super) fn declaration(&mut self) -> Result<Vec<Statement>> {
        let (mut prefixes, mut start) = (Vec::new(), self.here());
        while let Some(prefix) = PREFIXES.into_iter().find(|it| self.take(it)) {
            self.require(!prefixes.contains(&prefix), "a repeated word")?;
            prefixes.push(prefix);
            self.optional(start);
            start = self.here();
        }
        if prefixes.is_empty() && self.peek(0) == "enum" {
            return self.enumeration().map(|()| Vec::new());
        }
        let base = self.specifiers()?;
        if prefixes.is_empty() && matches!(base, Type::Record(_)) && self.take(";") {
            return Ok(Vec::new());
        }
        let (mut statements, mut spans) = (Vec::new(), Vec::new());
        loop {
            let start = self.here();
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
        self.expect("enum {")?;
        let (_, spans) = self.list("}", |this| {
            let name = this.name()?;
            if this.take("=") {
                let value = this.conditional()?;
                next = this.constant(&value)?;
            }
            this.require(Int::INT.holds(&next), "an enumerator beyond `int`")?;
            this.define(name, Meaning::Constant(next.clone()))?;
            next += 1;
            Ok(())
        })?;
        self.phrase(Role::List, self.since(start), spans);
        self.expect(";")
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
        let category = match qualifiers {
            [] => Category::Object,
            ["const"] if ty.is_arithmetic() => Category::Value,
            ["volatile"] if ty.is_arithmetic() => Category::Assignable,
            ["register"] if ty.is_arithmetic() && !is_static => Category::Assignable,
            _ => return Err(self.refusal("these qualifiers")),
        };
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
        if name == "main" {
            self.analysis.end_of_main = self.since(start).end - 1;
        }
        self.unit.functions[index] = Function { slots, body };
        Ok(())
    }

    /// A type as a cast has it.
    pub(super) fn type_name(&mut self) -> Result<Type> {
        let base = self.specifiers()?;
        let Declarator { name, ty, .. } = self.declarator(base)?;
        self.require(name.is_none(), "a name in a type")
            .map(|()| ty)
    }

    fn specifiers(&mut self) -> Result<Type> {
        let start = self.here();
        let ty = match (self.peek(0), self.meaning(self.peek(0)).cloned()) {
            ("struct" | "union", _) => self.record()?,
            (_, Some(Meaning::Type(ty))) => {
                self.advance();
                ty
            }
            _ => self.basic_type()?,
        };
        self.phrase(Role::Type, self.since(start), Vec::new());
        Ok(ty)
    }

    fn basic_type(&mut self) -> Result<Type> {
        let mut words = Vec::new();
        while TYPE_WORDS.contains(&self.peek(0)) {
            words.push(self.advance());
        }
        let (sign, words) = match words[..] {
            [sign @ ("signed" | "unsigned"), ref rest @ ..] => (Some(sign == "signed"), rest),
            _ => (None, &words[..]),
        };
        let (model, is_signed) = (self.model, sign.unwrap_or(true));
        let int = |rank, is_signed| Type::Int(Int::standard(rank, is_signed, model));
        let (ty, construct) = match (words, sign) {
            (["void"], None) => (Type::Void, None),
            (["float"], None) => (Type::Float(32), Some("floats")),
            (["double"], None) => (Type::Float(64), Some("floats")),
            (["_Bool"], None) => (int(Rank::Bool, false), Some("bool")),
            (["char"], None) => (
                int(Rank::PlainChar, model.is_char_signed),
                Some("narrow-integers"),
            ),
            (["char"], _) => (int(Rank::Char, is_signed), Some("narrow-integers")),
            (["short"] | ["short", "int"], _) => {
                (int(Rank::Short, is_signed), Some("narrow-integers"))
            }
            (["int"], _) | ([], Some(_)) => (int(Rank::Int, is_signed), None),
            (["long"] | ["long", "int"], _) => (int(Rank::Long, is_signed), None),
            (["long", "long"] | ["long", "long", "int"], _) => {
                (int(Rank::LongLong, is_signed), None)
            }
            (["__int128"], _) if model.long_bits == 64 => {
                (int(Rank::Int128, is_signed), Some("wide-integers"))
            }
            (["_BitInt"], _) => {
                self.expect("(")?;
                let bits = self.count(1 + usize::from(is_signed)..=WIDEST_BIT_INT)? as u32;
                self.expect(")")?;
                (
                    Type::Int(Int {
                        bits,
                        rank: Rank::Precise,
                        is_signed,
                    }),
                    Some("bit-ints"),
                )
            }
            ([], None) => return Err(self.unexpected()),
            _ => return Err(self.refusal(format!("the type `{}`", words.join(" ")))),
        };
        construct.map_or(Ok(()), |it| self.note(it)).map(|()| ty)
    }

    fn record(&mut self) -> Result<Type> {
        let (start, is_union) = (self.here(), self.peek(0) == "union");
        self.note(if is_union { "unions" } else { "structs" })?;
        self.advance();
        let tag = self.name()?;
        if self.peek(0) != "{" {
            let known = self.tags.get(tag).filter(|it| it.is_union() == is_union);
            return known
                .cloned()
                .ok_or_else(|| self.refusal("a tag before its definition"));
        }
        self.require(
            self.scopes.len() == 1,
            "a struct or a union that is defined here",
        )?;
        self.advance();
        let (members, mut spans) = (Vec::new(), Vec::new());
        let mut record = Record {
            is_union,
            members,
            cells: 0,
        };
        while !self.take("}") {
            let start = self.here();
            self.nested(|this| this.member(&mut record))?;
            spans.push(self.since(start));
        }
        self.phrase(Role::Sequence, self.since(start), spans);
        self.require(
            (1..=MOST_CELLS).contains(&record.cells),
            "a struct of this size",
        )?;
        let ty = Type::Record(record.into());
        let is_new = self.tags.insert(tag, ty.clone()).is_none();
        self.require(is_new, "a second definition of a tag")
            .map(|()| ty)
    }

    fn member(&mut self, record: &mut Record) -> Result<()> {
        let base = self.specifiers()?;
        let Declarator { name, mut ty, .. } = self.declarator(base)?;
        let (start, is_bit_field) = (self.here(), self.take(":"));
        if is_bit_field {
            self.note("bit-fields")?;
            // Compilers differ on the arithmetic of longer ones.
            let is_usual =
                |it: &Int| [Rank::Bool, Rank::Char, Rank::Short, Rank::Int].contains(&it.rank);
            let int = ty
                .int()
                .filter(is_usual)
                .ok_or_else(|| self.refusal("a bit-field of this type"))?;
            let bits = self.count(usize::from(name.is_some())..=int.bits as usize)? as u32;
            self.optional(start);
            if bits < int.bits {
                ty = Type::Int(Int {
                    bits,
                    rank: Rank::BitField,
                    ..int
                });
            }
        }
        let is_fit = if record.is_union {
            ty.is_scalar() && !is_bit_field
        } else {
            ty.is_complete()
        };
        self.require(is_fit && (name.is_some() || is_bit_field), "such a member")?;
        if let Some((name, _)) = name {
            self.require(
                record.members.iter().all(|it| it.name != name),
                "a second member of a name",
            )?;
            let (name, offset) = (name.to_owned(), record.cells);
            record.cells += ty.cells();
            record.members.push(Member {
                name,
                ty,
                offset,
                is_bit_field,
            });
        }
        self.expect(";")
    }

    fn declarator(&mut self, mut ty: Type) -> Result<Declarator<'a>> {
        let (mut derivations, mut params) = (Vec::new(), Vec::new());
        let name = self.nested(|this| this.derivations(&mut derivations))?;
        for derivation in derivations.into_iter().rev() {
            ty = match derivation {
                Derivation::Pointer if matches!(ty, Type::Function(_)) => {
                    self.note("function-pointers").map(|()| ty.pointer())?
                }
                Derivation::Pointer if ty.is_complete() => {
                    self.note("pointers").map(|()| ty.pointer())?
                }
                Derivation::Array(length)
                    if ty.is_complete() && ty.cells() * length <= MOST_CELLS =>
                {
                    self.note("arrays")
                        .map(|()| Type::Array(ty.into(), length))?
                }
                Derivation::Function(types, is_variadic, names)
                    if ty == Type::Void || ty.is_complete() && !matches!(ty, Type::Array(..)) =>
                {
                    if types
                        .iter()
                        .chain([&ty])
                        .any(|it| matches!(it, Type::Record(_)))
                    {
                        self.note("struct-values")?;
                    }
                    params = names;
                    Type::Function(
                        Signature {
                            params: types,
                            is_variadic,
                            result: ty,
                        }
                        .into(),
                    )
                }
                _ => return Err(self.refusal("such a type")),
            };
        }
        Ok(Declarator { name, ty, params })
    }

    /// Adds the steps from the name outwards.
    fn derivations(
        &mut self,
        derivations: &mut Vec<Derivation<'a>>,
    ) -> Result<Option<(&'a str, Span)>> {
        if self.take("*") {
            let name = self.nested(|this| this.derivations(derivations))?;
            derivations.push(Derivation::Pointer);
            return Ok(name);
        }
        let span = self.here();
        let mut name = self.is_at_name().then(|| (self.advance(), span));
        if name.is_none() && self.peek(1) == "*" && self.take("(") {
            name = self.nested(|this| this.derivations(derivations))?;
            self.expect(")")?;
        }
        loop {
            self.deepen()?;
            derivations.push(if self.take("[ ]") {
                Derivation::Array(0)
            } else if self.take("[") {
                let length = self.count(1..=MOST_CELLS)?;
                self.expect("]").map(|()| Derivation::Array(length))?
            } else if self.take("( void )") || self.peek(2) == "{" && self.take("( )") {
                Derivation::Function(Vec::new(), false, Vec::new())
            } else if self.take("(") {
                self.scoped(Self::parameters)?
            } else {
                return Ok(name);
            });
        }
    }

    fn parameters(&mut self) -> Result<Derivation<'a>> {
        let (mut types, mut is_variadic) = (Vec::new(), false);
        let (names, spans) = self.list(")", |this| {
            let base = this.specifiers()?;
            let Declarator { name, ty, .. } = this.declarator(base)?;
            let ty = match ty {
                Type::Array(element, _) => Type::Pointer(element),
                ty => ty,
            };
            this.require(ty.is_complete(), "a parameter of this type")?;
            // `va_start` is defined only after a type that is not promoted.
            if ty == Type::INT && this.peek(2) == ")" && this.take(", ...") {
                is_variadic = true;
                this.note("varargs")?;
            }
            types.push(ty);
            Ok(name.map(|(name, _)| name))
        })?;
        if types.len() > 6 {
            self.note("many-arguments")?;
        }
        Ok(Derivation::Function(
            types,
            is_variadic,
            names.into_iter().zip(spans).collect(),
        ))
    }
}
