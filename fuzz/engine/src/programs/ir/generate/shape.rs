//! The catalogue of expression shapes, read from `shapes.txt`.
//!
//! | notation | meaning |
//! | --- | --- |
//! | `(a\|b x y)` | One of the operators, or of a class of them. The same spelling gives the same operator throughout a shape, and `'` makes another spelling. |
//! | `x y z u` | any value |
//! | `k j i` | a boundary constant |
//! | `s t`, `c` | a shift count, and one that an address can scale by |
//! | `d` | a small factor or divisor |
//! | `p`, `m` | a power of two, and a mask of low bits |
//! | `w`, `n` | the width of the type, and the width that was last extended |
//! | `7`, `min`, `max` | that number; as a float `min` is -0 |
//! | `[sub w s]` | a constant that the generator works out |

use std::collections::HashMap;
use std::iter::{Peekable, repeat_n};
use std::str::SplitWhitespace;
use std::sync::LazyLock;

use tribunal_ir::{BinaryOp, Condition, Conversion, UnaryOp};

use crate::programs::features::Feature;

pub(super) static CATALOGUE: LazyLock<Catalogue> =
    LazyLock::new(|| Catalogue::read(include_str!("shapes.txt")));

#[derive(Default)]
pub(super) struct Catalogue {
    /// Every operation by itself, with constant and unknown operands.
    pub(super) operations: Vec<&'static Shape>,
    /// The combinations that optimisers and instruction selectors match, each as many times as its
    /// weight.
    pub(super) idioms: Vec<&'static Shape>,
    classes: HashMap<String, Vec<Operator>>,
}

pub(super) enum Shape {
    Value(char),
    Constant(Constant),
    Operation(Operation),
}

impl Shape {
    /// A shape that stands for more expressions needs more tries, though few of them have a rule.
    fn weight(&self) -> usize {
        let mut choices = HashMap::new();
        self.count_choices(&mut choices);
        let expressions: usize = choices.values().product();
        (expressions / 4).isqrt().clamp(1, 4)
    }

    fn count_choices<'shape>(&'shape self, choices: &mut HashMap<&'shape str, usize>) {
        if let Self::Operation(operation) = self {
            choices.insert(&operation.spelling, operation.operators.len());
            (operation.operands.iter()).for_each(|operand| operand.count_choices(choices));
        }
    }
}

pub(super) struct Operation {
    pub(super) spelling: String,
    pub(super) operators: Vec<Operator>,
    pub(super) operands: Vec<Shape>,
}

pub(super) enum Constant {
    Number(i64),
    Min,
    Max,
    Named(char),
    Derived(BinaryOp, Box<[Constant; 2]>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Operator {
    Unary(UnaryOp),
    Binary(BinaryOp),
    Compare(Condition),
    Convert(Conversion),
    Select,
}

impl Operator {
    fn from_name(name: &str) -> Option<Self> {
        (UnaryOp::from_name(name).map(Self::Unary))
            .or(BinaryOp::from_name(name).map(Self::Binary))
            .or(Condition::from_name(name).map(Self::Compare))
            .or(Conversion::from_name(name).map(Self::Convert))
            .or((name == "select").then_some(Self::Select))
    }

    /// Whether this orders integers as signed, if it orders integers.
    pub(super) fn is_signed(self) -> Option<bool> {
        use BinaryOp::{SMax, SMin, UMax, UMin};
        use Condition::*;
        match self {
            Self::Binary(SMin | SMax) | Self::Compare(SLt | SLe | SGt | SGe) => Some(true),
            Self::Binary(UMin | UMax) | Self::Compare(ULt | ULe | UGt | UGe) => Some(false),
            _ => None,
        }
    }

    /// The features that a program must have to use this operator.
    pub(super) fn needs(self) -> &'static [Feature] {
        use BinaryOp::*;
        use Condition::{UGe, UGt, ULe, ULt};
        use Conversion::{FromUnsigned, SExt, ToUnsigned, Trunc, ZExt};
        use Feature::{
            BitCounts, Bitwise, Comparisons, Conversions, Division, Floats, Multiplication, Select,
            Shifts, Unsigned,
        };
        match self {
            Self::Unary(op) if op.is_float() => &[Floats],
            Self::Unary(UnaryOp::Neg | UnaryOp::Abs) => &[],
            Self::Unary(UnaryOp::Not | UnaryOp::Bswap) => &[Bitwise],
            Self::Unary(_) => &[BitCounts],
            Self::Binary(Add | Sub | SMin | SMax) => &[],
            Self::Binary(UMin | UMax) => &[Unsigned],
            Self::Binary(Mul | SMulHi) => &[Multiplication],
            Self::Binary(UMulHi) => &[Multiplication, Unsigned],
            Self::Binary(SDiv | SRem) => &[Division],
            Self::Binary(UDiv | URem) => &[Division, Unsigned],
            Self::Binary(And | Or | Xor) => &[Bitwise],
            Self::Binary(Shl | SShr | UShr | Rotl | Rotr) => &[Shifts],
            Self::Binary(_) => &[Floats],
            Self::Compare(condition) if condition.is_float() => &[Comparisons, Floats],
            Self::Compare(ULt | ULe | UGt | UGe) => &[Comparisons, Unsigned],
            Self::Compare(_) => &[Comparisons],
            Self::Convert(SExt | Trunc) => &[Conversions],
            Self::Convert(ZExt) => &[Conversions, Unsigned],
            Self::Convert(FromUnsigned | ToUnsigned) => &[Floats, Unsigned],
            Self::Convert(_) => &[Floats],
            Self::Select => &[Select],
        }
    }
}

type Words<'text> = Peekable<SplitWhitespace<'text>>;

impl Catalogue {
    fn read(text: &str) -> Self {
        let mut catalogue = Self::default();
        let mut section = "";
        for line in text.lines() {
            match section {
                _ if line.is_empty() || line.starts_with('#') => {}
                _ if line.starts_with('[') => section = line,
                "[classes]" => catalogue.add_class(line),
                "[operations]" => catalogue.operations.push(catalogue.read_shape(line)),
                _ => {
                    let shape = catalogue.read_shape(line);
                    catalogue.idioms.extend(repeat_n(shape, shape.weight()));
                }
            }
        }
        catalogue
    }

    fn add_class(&mut self, line: &str) {
        let (name, members) = line.split_once('=').expect("a class has a name");
        let members = self.operators(members.trim());
        self.classes.insert(name.trim().to_owned(), members);
    }

    /// The operators that can stand in for `operator` in a near miss.
    pub(super) fn relatives(&self, operator: Operator) -> &[Operator] {
        let families = ["un", "bin", "cmp", "ext", "fun", "fbin", "fcmp"];
        let mut families = families.iter().map(|&name| &self.classes[name][..]);
        let family = families.find(|family| family.contains(&operator));
        family.unwrap_or_default()
    }

    pub(super) fn class(&self, name: &str) -> &[Operator] {
        &self.classes[name]
    }

    pub(super) fn operators(&self, spelling: &str) -> Vec<Operator> {
        let names = spelling.trim_end_matches('\'').split('|');
        let members = |name| match Operator::from_name(name) {
            Some(operator) => vec![operator],
            None => self.class(name).to_vec(),
        };
        names.flat_map(members).collect()
    }

    fn read_shape(&self, line: &str) -> &'static Shape {
        let spaced = (line.replace('(', "( ").replace(')', " )"))
            .replace('[', "[ ")
            .replace(']', " ]");
        let mut words = spaced.split_whitespace().peekable();
        let shape = self.shape(&mut words);
        assert_eq!(words.next(), None, "{line}");
        Box::leak(Box::new(shape))
    }

    /// shape = "(" operators shape* ")" | value | constant
    fn shape(&self, words: &mut Words) -> Shape {
        if let Some(name) = words.next_if(|word| matches!(*word, "x" | "y" | "z" | "u")) {
            return Shape::Value(initial(name));
        }
        if words.next_if_eq(&"(").is_none() {
            return Shape::Constant(constant(words));
        }
        let spelling = next(words);
        let mut operands = Vec::new();
        while words.next_if_eq(&")").is_none() {
            operands.push(self.shape(words));
        }
        Shape::Operation(Operation {
            spelling: spelling.to_owned(),
            operators: self.operators(spelling),
            operands,
        })
    }
}

/// constant = "[" operator constant constant "]" | "min" | "max" | letter | number
fn constant(words: &mut Words) -> Constant {
    match next(words) {
        "[" => {
            let op = BinaryOp::from_name(next(words)).expect("a binary operator");
            let operands = Box::new([constant(words), constant(words)]);
            assert_eq!(next(words), "]");
            Constant::Derived(op, operands)
        }
        "min" => Constant::Min,
        "max" => Constant::Max,
        word if initial(word).is_alphabetic() => Constant::Named(initial(word)),
        word => {
            let (digits, radix) = word.strip_prefix("0x").map_or((word, 10), |hex| (hex, 16));
            Constant::Number(i64::from_str_radix(digits, radix).expect("a number"))
        }
    }
}

fn next<'text>(words: &mut Words<'text>) -> &'text str {
    words.next().expect("a shape closes its brackets")
}

fn initial(word: &str) -> char {
    word.chars().next().expect("a word is not empty")
}
