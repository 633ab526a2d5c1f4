//! Writes arithmetic. The IR's is defined everywhere and LLVM's is not, so it has guards, unless the run
//! shows that it needs none.

use tribunal_ir::{BinaryOp, Condition, Conversion, Inst, Trap, Type, UnaryOp, Value};

use super::function::Writer;
use super::type_name;
use crate::profile::{Facts, Guards};

impl Writer<'_, '_> {
    fn guards(&self, value: Value) -> Guards {
        self.unit
            .profile
            .as_ref()
            .map_or(Guards::ALL, |it| it.guards(self.id, value))
    }

    fn facts(&self, value: Value) -> Facts {
        self.unit
            .profile
            .as_ref()
            .map_or(Facts::NONE, |it| it.facts(self.id, value))
    }

    /// `word` and a space, if it `holds` and this version has it.
    fn flag(&self, word: &str, since: u32, holds: bool) -> String {
        if holds && self.unit.style.version >= since {
            format!("{word} ")
        } else {
            String::new()
        }
    }

    /// Whether the run has never seen the operand of `user` at `position` negative.
    fn is_natural(&self, user: Value, position: usize) -> bool {
        let seen = self
            .unit
            .profile
            .as_ref()
            .and_then(|it| it.operand(self.id, user, position));
        seen.is_some_and(|it| it.least >= 0)
    }

    /// The intrinsic of this `name` for `ty`.
    fn on(&mut self, ty: Type, name: &str, args: &[String]) -> String {
        self.unit
            .intrinsic(&format!("{name}.{ty}"), type_name(ty), args)
    }

    pub(super) fn unary(&mut self, value: Value, op: UnaryOp, x: Value) -> String {
        let (ty, guards, typed) = (self.function.ty(value), self.guards(value), self.typed(x));
        let (name, is_poison) = match op {
            UnaryOp::Neg => {
                return format!(
                    "sub {}{ty} 0, {}",
                    self.flag("nsw", 0, !guards.range),
                    self.operand(x)
                );
            }
            UnaryOp::Not => return format!("xor {typed}, -1"),
            UnaryOp::FNeg => return format!("fneg {typed}"),
            UnaryOp::Bswap if ty == Type::I8 => return format!("or {typed}, 0"),
            UnaryOp::Abs => ("abs", Some(!guards.range)),
            UnaryOp::Clz => ("ctlz", Some(!guards.zero)),
            UnaryOp::Ctz => ("cttz", Some(!guards.zero)),
            UnaryOp::Popcnt => ("ctpop", None),
            UnaryOp::FNearest => ("nearbyint", None),
            UnaryOp::Bswap | UnaryOp::FAbs => (op.name(), None),
            UnaryOp::FSqrt | UnaryOp::FFloor | UnaryOp::FCeil | UnaryOp::FTrunc => {
                (&op.name()[1..], None)
            }
        };
        self.on(
            ty,
            name,
            &Vec::from_iter(
                [typed]
                    .into_iter()
                    .chain(is_poison.map(|it| format!("i1 {it}"))),
            ),
        )
    }

    pub(super) fn binary(&mut self, value: Value, op: BinaryOp, x: Value, y: Value) -> String {
        use BinaryOp::*;
        let (ty, guards, facts) = (
            self.function.ty(value),
            self.guards(value),
            self.facts(value),
        );
        let (first, mut second) = (self.typed(x), self.operand(y));
        if op.is_shift() {
            second = self.count(y, ty, guards.count);
        }
        let flags = match op {
            Add | Sub | Mul | Shl => {
                self.flag("nuw", 0, facts.is_unwrapped) + &self.flag("nsw", 0, !guards.range)
            }
            SDiv | UDiv | SShr | UShr => self.flag("exact", 0, facts.is_exact && !guards.range),
            Or => self.flag("disjoint", 18, facts.is_disjoint),
            _ => String::new(),
        };
        if op.is_division() && guards.zero {
            let is_divisor = self.is_true(y);
            self.trap_unless(&is_divisor, Trap::DivisionByZero);
        }
        let both = [first.clone(), format!("{} {second}", type_name(ty))];
        let name = match op {
            SShr => "ashr",
            UShr => "lshr",
            SMin | SMax | UMin | UMax => return self.on(ty, op.name(), &both),
            FCopysign => return self.on(ty, "copysign", &both),
            Rotl | Rotr => {
                return self.on(
                    ty,
                    if op == Rotl { "fshl" } else { "fshr" },
                    &[&[first][..], &both].concat(),
                );
            }
            FMin | FMax => return self.extreme(op == FMin, ty, x, y),
            SMulHi | UMulHi => {
                let (extension, wide) = (
                    if op == SMulHi { "sext" } else { "zext" },
                    format!("i{}", 2 * ty.bits()),
                );
                let [a, b] = both.map(|it| self.temporary(format!("{extension} {it} to {wide}")));
                let product = self.temporary(format!("mul {wide} {a}, {b}"));
                return format!(
                    "trunc {wide} {} to {ty}",
                    self.temporary(format!("lshr {wide} {product}, {}", ty.bits()))
                );
            }
            SDiv | SRem if guards.range => {
                // Dividing the least integer by 1 gives what dividing it by -1 should.
                let is_least = self.temporary(format!("icmp eq {first}, {}", ty.signed_min()));
                let negates = self.temporary(format!("icmp eq {}, -1", both[1]));
                let overflows = self.temporary(format!("and i1 {is_least}, {negates}"));
                second = self.temporary(format!("select i1 {overflows}, {ty} 1, {}", both[1]));
                op.name()
            }
            _ => op.name(),
        };
        format!("{name} {flags}{first}, {second}")
    }

    /// A shift's count as a `ty`.
    fn count(&mut self, count: Value, ty: Type, is_masked: bool) -> String {
        if let Some(number) = self.function.constant(count) {
            return (number & i64::from(ty.bits() - 1)).to_string();
        }
        let resized = match self.function.ty(count).bits().cmp(&ty.bits()) {
            std::cmp::Ordering::Less => {
                self.temporary(format!("zext {} to {ty}", self.typed(count)))
            }
            std::cmp::Ordering::Equal => self.operand(count),
            std::cmp::Ordering::Greater => {
                self.temporary(format!("trunc {} to {ty}", self.typed(count)))
            }
        };
        if is_masked {
            self.temporary(format!("and {ty} {resized}, {}", ty.bits() - 1))
        } else {
            resized
        }
    }

    /// `fmin` or `fmax`. Older versions cannot compile the intrinsic for every target.
    fn extreme(&mut self, is_min: bool, ty: Type, x: Value, y: Value) -> String {
        let (both, name, bits) = (
            [self.typed(x), self.typed(y)],
            type_name(ty),
            format!("i{}", ty.bits()),
        );
        if self.unit.style.version >= 19 {
            return self.on(ty, if is_min { "minimum" } else { "maximum" }, &both);
        }
        let ([first, second], pair) = (&both, format!("{}, {}", both[0], self.operand(y)));
        let [wins, is_tie, is_unordered] = [if is_min { "olt" } else { "ogt" }, "oeq", "uno"]
            .map(|it| self.temporary(format!("fcmp {it} {pair}")));
        let [a, b] = [first, second].map(|it| self.temporary(format!("bitcast {it} to {bits}")));
        let merged = self.temporary(format!(
            "{} {bits} {a}, {b}",
            if is_min { "or" } else { "and" }
        ));
        let tied = self.temporary(format!("bitcast {bits} {merged} to {name}"));
        let winner = self.temporary(format!("select i1 {wins}, {first}, {second}"));
        let ordered = self.temporary(format!(
            "select i1 {is_tie}, {name} {tied}, {name} {winner}"
        ));
        format!("select i1 {is_unordered}, {name} 0x7FF8000000000000, {name} {ordered}")
    }

    pub(super) fn compare(&mut self, condition: Condition, x: Value, y: Value) -> String {
        let predicate = match (condition, condition.name().strip_prefix('f')) {
            (Condition::FNe, _) => "fcmp une".to_owned(),
            (_, Some(ordered)) => format!("fcmp o{ordered}"),
            (_, None) => format!(
                "icmp {}{condition}",
                self.flag(
                    "samesign",
                    20,
                    self.is_never_negative(x) && self.is_never_negative(y)
                )
            ),
        };
        format!(
            "zext i1 {} to i8",
            self.temporary(format!(
                "{predicate} {}, {}",
                self.typed(x),
                self.operand(y)
            ))
        )
    }

    /// The run shows the operands of arithmetic, so it tells of a value that some in this block uses.
    fn is_never_negative(&self, value: Value) -> bool {
        const NEAR: usize = 64;
        if self
            .unit
            .profile
            .as_ref()
            .is_none_or(|it| it.result.is_none())
        {
            return false;
        }
        let shows = |&user: &Value| match *self.function.inst(user) {
            Inst::Unary(_, x) | Inst::Convert(_, x) => x == value && self.is_natural(user, 0),
            Inst::Binary(_, x, y) => {
                x == value && self.is_natural(user, 0) || y == value && self.is_natural(user, 1)
            }
            _ => false,
        };
        match *self.function.inst(value) {
            Inst::Const(number) => number >= 0,
            Inst::Convert(Conversion::ZExt, _) => true,
            _ => self.function.blocks[self.block]
                .body
                .iter()
                .take(NEAR)
                .any(shows),
        }
    }

    pub(super) fn convert(&mut self, value: Value, conversion: Conversion, x: Value) -> String {
        let (to, from) = (self.function.ty(value), self.function.ty(x));
        let (name, flag) = match conversion {
            Conversion::ZExt => ("zext", self.flag("nneg", 18, self.is_natural(value, 0))),
            Conversion::FromUnsigned => {
                ("uitofp", self.flag("nneg", 19, self.is_natural(value, 0)))
            }
            Conversion::Trunc => (
                "trunc",
                self.flag("nuw", 19, self.facts(value).is_unwrapped),
            ),
            Conversion::FromSigned => ("sitofp", String::new()),
            Conversion::Promote => ("fpext", String::new()),
            Conversion::Demote => ("fptrunc", String::new()),
            Conversion::ToSigned | Conversion::ToUnsigned => {
                let name = if conversion == Conversion::ToSigned {
                    "fptosi"
                } else {
                    "fptoui"
                };
                if self.guards(value).range {
                    return self.unit.intrinsic(
                        &format!("{name}.sat.{to}.{from}"),
                        to.name(),
                        &[self.typed(x)],
                    );
                }
                (name, String::new())
            }
            Conversion::SExt | Conversion::Bitcast => (conversion.name(), String::new()),
        };
        format!("{name} {flag}{} to {}", self.typed(x), type_name(to))
    }
}
