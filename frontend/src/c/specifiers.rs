//! How a type is written: its specifiers, and the declarator that derives another from it.

use super::declarations::MOST_CELLS;
use super::parser::{Meaning, Parser};
use super::types::{Int, Rank, Signature, Type};
use super::{Result, Role, Span};

const WIDEST_BIT_INT: usize = 1024;

const TYPE_WORDS: [&str; 13] = [
    "void", "_Bool", "char", "short", "int", "long", "float", "double", "signed", "unsigned",
    "__int128", "_BitInt", "_Float16",
];

/// A name, and the parameters of the function that it is, if it is one.
pub(super) struct Declarator<'a> {
    pub(super) name: Option<(&'a str, Span)>,
    pub(super) ty: Type,
    pub(super) params: Parameters<'a>,
}

pub(super) type Parameters<'a> = Vec<(Option<&'a str>, Span)>;

/// One step from a type to another in a declarator.
enum Derivation<'a> {
    Pointer,
    Array(usize),
    Function(Vec<Type>, bool, Parameters<'a>),
}

impl<'a> Parser<'a> {
    pub(super) fn is_at_type(&self, ahead: usize) -> bool {
        let token = self.peek(ahead);
        TYPE_WORDS.contains(&token)
            || ["struct", "union", "enum", "__typeof__"].contains(&token)
            || matches!(self.meaning(token), Some(Meaning::Type(_)))
    }

    /// A type as a cast has it.
    pub(super) fn type_name(&mut self) -> Result<Type> {
        let base = self.specifiers()?;
        let Declarator { name, ty, .. } = self.declarator(base)?;
        self.require(name.is_none(), "a name in a type")
            .map(|()| ty)
    }

    pub(super) fn specifiers(&mut self) -> Result<Type> {
        let start = self.here();
        let ty = match (self.peek(0), self.meaning(self.peek(0)).cloned()) {
            ("struct" | "union", _) => self.record()?,
            ("enum", _) if self.signed_enums.contains(&self.peek(1)) => {
                _ = (self.advance(), self.advance());
                Type::Int(Int {
                    rank: Rank::Enum,
                    ..Int::INT
                })
            }
            _ if self.take("__typeof__ (") => self.type_of()?,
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
            (["float"], None) => (Type::Float(32), None),
            (["double"], None) => (Type::Float(64), None),
            (["long", "double"], None) => (Type::Float(80), Some("long-double")),
            (["_Float16"], None) => (Type::Float(16), Some("half-floats")),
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
        if let Type::Float(_) = ty {
            self.note("floats")?;
        }
        construct.map_or(Ok(()), |it| self.note(it)).map(|()| ty)
    }

    pub(super) fn declarator(&mut self, mut ty: Type) -> Result<Declarator<'a>> {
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
