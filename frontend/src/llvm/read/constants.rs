//! Reads types and operands.

use super::{Parsed, Reader};
use crate::llvm::{Bits, Operand, Scalar, Type, Value};

const WIDEST: u32 = 256;
const LONGEST_VECTOR: u32 = 1024;
/// The most lanes of an array or a struct, and the most parts of a type when it is written out.
const MOST_LANES: usize = 1 << 20;
const MOST_PARTS: usize = 4096;

const OTHER_TYPES: [&str; 9] = [
    "bfloat",
    "fp128",
    "x86_fp80",
    "ppc_fp128",
    "x86_amx",
    "token",
    "metadata",
    "target",
    "opaque",
];

fn integer_width(word: &str) -> Option<u32> {
    word.strip_prefix('i')?.parse().ok().filter(|&it| it > 0)
}

/// The `half` that equals `number`, or is nearest to it.
fn half(number: f64) -> u64 {
    let (sign, magnitude) = (number.to_bits() >> 63 << 15, number.abs());
    let exponent = ((magnitude.to_bits() >> 52) as i32 - 1023).max(-14);
    let units = (magnitude * 2_f64.powi(10 - exponent)).round_ties_even() as u64;
    sign | match exponent {
        _ if number.is_nan() => 0x7c00 | number.to_bits() >> 42 & 0x3ff,
        16.. => 0x7c00,
        _ => (((exponent + 14) as u64) << 10) + units,
    }
}

fn float(word: &str, width: u32) -> Option<u64> {
    if let Some(digits) = word
        .strip_prefix("0xH")
        .filter(|_| width == 16)
        .or(word.strip_prefix("f0x"))
    {
        return u64::from_str_radix(digits, 16).ok();
    }
    let number: f64 = match word.strip_prefix("0x") {
        Some(digits) => f64::from_bits(u64::from_str_radix(digits, 16).ok()?),
        None if width == 32 => {
            return word
                .replace("qnan", "nan")
                .parse()
                .ok()
                .map(|it: f32| it.to_bits().into());
        }
        None => word.replace("qnan", "nan").parse().ok()?,
    };
    Some(match (width, number.to_bits()) {
        (16, _) => half(number),
        (32, bits) if number.is_nan() => bits >> 63 << 31 | 0xff << 23 | bits >> 29 & 0x7f_ffff,
        (32, _) => (number as f32).to_bits().into(),
        (_, bits) => bits,
    })
}

/// The bytes of `c"..."`.
fn string(word: &str) -> Option<Vec<u8>> {
    let (mut rest, mut bytes) = (
        word.strip_prefix("c\"")?.strip_suffix('"')?.as_bytes(),
        Vec::new(),
    );
    while !rest.is_empty() {
        let (byte, length) = match rest {
            [b'\\', b'\\', ..] => (b'\\', 2),
            [b'\\', digits @ ..] => (
                u8::from_str_radix(str::from_utf8(digits.get(..2)?).ok()?, 16).ok()?,
                3,
            ),
            _ => (rest[0], 1),
        };
        bytes.push(byte);
        rest = &rest[length..];
    }
    Some(bytes)
}

impl Reader<'_> {
    pub(super) fn is_at_type(&self) -> bool {
        let word = self.peek();
        matches!(word, "void" | "half" | "float" | "double" | "ptr")
            || word.starts_with(['<', '[', '{', '%'])
            || integer_width(word).is_some()
            || OTHER_TYPES.contains(&word)
    }

    pub(super) fn ty(&mut self) -> Parsed<Type> {
        self.parts = 0;
        self.inner_type()
    }

    fn inner_type(&mut self) -> Parsed<Type> {
        let ty = self.nested(Self::bare_type)?;
        self.parts += 1;
        match self.peek() {
            "*" => self.uncovered("typed pointers, which LLVM 15 replaced with `ptr`"),
            "addrspace" => self.uncovered("`addrspace`"),
            _ if self.parts > MOST_PARTS => {
                self.uncovered(format_args!("a type of more than {MOST_PARTS} parts"))
            }
            _ if ty.lanes() > MOST_LANES => {
                self.uncovered(format_args!("a type of more than {MOST_LANES} numbers"))
            }
            _ => Ok(ty),
        }
    }

    fn bare_type(&mut self) -> Parsed<Type> {
        let word = self.peek();
        match integer_width(word) {
            Some(width) if width > WIDEST => {
                return self.uncovered(format_args!("integers of more than {WIDEST} bits"));
            }
            _ if OTHER_TYPES.contains(&word) => {
                return self.uncovered(format_args!("the type `{word}`"));
            }
            _ if self.peek_at(1) == "vscale" => return self.uncovered("scalable vectors"),
            _ if !self.is_at_type()
                || word.starts_with('%') && !self.definitions.contains_key(word) =>
            {
                return self.expected("a type");
            }
            _ => self.position += 1,
        }
        Ok(match word {
            "void" => Type::Void,
            "half" => Type::Scalar(Scalar::Float(16)),
            "float" => Type::Scalar(Scalar::Float(32)),
            "double" => Type::Scalar(Scalar::Float(64)),
            "ptr" => Type::PTR,
            "{" => Type::Struct(self.list("}", Self::inner_type)?.into(), false),
            "<" if self.eat("{") => {
                (
                    Type::Struct(self.list("}", Self::inner_type)?.into(), true),
                    self.expect(">")?,
                )
                    .0
            }
            "[" | "<" => {
                let (length, (), element) = (self.count()?, self.expect("x")?, self.inner_type()?);
                let ty = match element {
                    _ if word == "[" && element.lanes() > 0 => Type::Array(length, element.into()),
                    _ if word == "[" => return self.uncovered("an array of empty elements"),
                    Type::Scalar(element) if (1..=LONGEST_VECTOR).contains(&length) => {
                        Type::Vector(length, element)
                    }
                    _ => {
                        return self.uncovered(format_args!(
                            "vectors other than of 1 to {LONGEST_VECTOR} scalars"
                        ));
                    }
                };
                self.expect(if word == "[" { "]" } else { ">" })?;
                ty
            }
            _ => match (integer_width(word), self.named_types.get(word)) {
                (Some(width), _) => Type::int(width),
                (_, Some((ty, parts))) => (ty.clone(), self.parts += parts).0,
                (None, None) => {
                    let (back, before) = (
                        std::mem::replace(&mut self.position, self.definitions[word]),
                        self.parts,
                    );
                    let ty = self.inner_type()?;
                    self.named_types
                        .insert(word, (ty.clone(), self.parts - before));
                    self.position = back;
                    ty
                }
            },
        })
    }

    /// `type value`
    pub(super) fn operand(&mut self) -> Parsed<Operand> {
        let ty = self.ty()?;
        self.value_of(&ty)
    }

    pub(super) fn is_at_value(&self) -> bool {
        const WORDS: &str = "true false null zeroinitializer undef poison splat getelementptr ptrtoint inttoptr bitcast trunc \
                             add sub mul xor blockaddress asm nan snan dso_local_equivalent";
        let word = self.peek();
        !word.starts_with(|it: char| it.is_ascii_alphabetic())
            || word.starts_with("c\"")
            || word.starts_with("f0x")
            || WORDS.split(' ').any(|it| it == word)
    }

    pub(super) fn value_of(&mut self, ty: &Type) -> Parsed<Operand> {
        let value = self.nested(|it| it.value(ty))?;
        Ok(Operand {
            ty: ty.clone(),
            value,
        })
    }

    fn value(&mut self, ty: &Type) -> Parsed<Value> {
        let word = self.peek();
        let bits = match (word, ty) {
            ("true" | "false", _) if *ty == Type::BOOL => {
                Some(Bits::from(i128::from(word == "true")))
            }
            (_, Type::Scalar(Scalar::Int(_))) => Bits::parse(word, 10),
            (_, Type::Scalar(Scalar::Float(width))) if self.peek_at(1) != "(" => {
                float(word, *width).map(|it| Bits::from(i128::from(it)))
            }
            _ => None,
        };
        if let Some(bits) = bits {
            self.position += 1;
            return Ok(Operand::bits(ty, bits).value);
        } else if let Some(bytes) = string(word) {
            self.position += 1;
            return Ok(Value::Members(
                bytes
                    .into_iter()
                    .map(|it| Operand::number(&Type::int(8), it.into()))
                    .collect(),
            ));
        }
        Ok(match word {
            _ if word.starts_with('%') => Value::Local(self.name('%')?),
            _ if word.starts_with('@') => Value::Global(self.name('@')?),
            "null" | "zeroinitializer" => (self.next(), Value::Zero).1,
            "undef" => (self.next(), Value::Undef).1,
            "poison" => (self.next(), Value::Poison).1,
            "splat" => {
                let (_, (), lane, ()) = (
                    self.next(),
                    self.expect("(")?,
                    self.operand()?,
                    self.expect(")")?,
                );
                Value::Members(vec![lane; ty.length().unwrap_or(0) as usize])
            }
            "<" if self.peek_at(1) == "{" => {
                self.position += 2;
                (
                    Value::Members(self.list("}", Self::operand)?),
                    self.expect(">")?,
                )
                    .0
            }
            "<" => Value::Members((self.next(), self.list(">", Self::operand)?).1),
            "[" => Value::Members((self.next(), self.list("]", Self::operand)?).1),
            "{" => Value::Members((self.next(), self.list("}", Self::operand)?).1),
            "getelementptr" | "ptrtoint" | "inttoptr" | "bitcast" | "trunc" | "add" | "sub"
            | "mul" | "xor" => Value::Expression(self.expression()?.into()),
            _ if word.starts_with(|it: char| it.is_ascii_alphabetic() || "+-".contains(it))
                && (self.is_at_value() || self.peek_at(1) == "(") =>
            {
                return self.uncovered(format_args!("the constant `{word}`"));
            }
            _ => return self.expected(&format!("a value of type `{ty}`")),
        })
    }
}
