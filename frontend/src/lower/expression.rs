//! Variables, constants, calls and printing, and the dispatch to everything else.

use smallvec::SmallVec;
use tribunal_ir::{self as ir, Builtin, Callee, Condition, UnaryOp, Value};

use super::{Lowering, Place, machine_type, value_type};
use crate::limits::with_stack_if;
use crate::typed::{Expr, Kind, Type, VariableId};

pub(super) type Arguments = SmallVec<[Value; 8]>;

impl<'a> Lowering<'_, 'a> {
    /// Gives a value unless the expression's type has none, or control does not come back from it.
    pub(super) fn evaluate(&mut self, expr: &'a Expr<'a>) -> Option<Value> {
        Some(match expr.kind {
            Kind::Integer(value) => self.builder.constant(value_type(expr.ty), value),
            Kind::Float(value) => self.builder.float(value_type(expr.ty), value),
            Kind::Text(text) => self.string(text),
            Kind::Read(variable) => self.read(variable),
            _ => return with_stack_if(self.unit.is_deep, || self.operation(expr)),
        })
    }

    /// Code after a `return` is dropped later, but until then needs an operand of the right type.
    pub(super) fn value(&mut self, expr: &'a Expr<'a>) -> Value {
        self.evaluate(expr)
            .unwrap_or_else(|| self.builder.constant(value_type(expr.ty), 0))
    }

    pub(super) fn values(&mut self, exprs: &'a [Expr<'a>]) -> Arguments {
        exprs.iter().map(|expr| self.value(expr)).collect()
    }

    /// Lowers the expressions that always have a value, and hands on the others.
    fn operation(&mut self, expr: &'a Expr<'a>) -> Option<Value> {
        Some(match expr.kind {
            Kind::Assign(variable, value) => self.assign(variable, value),
            Kind::Exchange(variable, value) => {
                let old = self.read(variable);
                self.assign(variable, value);
                old
            }
            Kind::Negate(operand) if expr.ty.is_float() => self.unary(UnaryOp::FNeg, operand),
            Kind::Negate(operand) => self.unary(UnaryOp::Neg, operand),
            Kind::Complement(operand) => self.unary(UnaryOp::Not, operand),
            Kind::Not(operand) => {
                let operand = self.value(operand);
                let zero = self.builder.constant(self.builder.ty(operand), 0);
                let holds = self.builder.compare(Condition::Eq, operand, zero);
                self.convert(holds, Type::Bool, expr.ty)
            }
            Kind::Chain(first, links) => {
                let (value, ty) = self.chain(first, links, expr.ty);
                self.convert(value, ty, expr.ty)
            }
            Kind::Logical(..) => self.truth_value(expr),
            _ => return self.structure(expr),
        })
    }

    fn structure(&mut self, expr: &'a Expr<'a>) -> Option<Value> {
        match expr.kind {
            Kind::Convert(operand) => return self.conversion(operand, expr.ty),
            Kind::Call(function, arguments) => {
                let callee = Callee::Function(ir::FuncId::from_u32(function.0));
                let arguments = self.values(arguments);
                return self.builder.call(callee, &arguments, machine_type(expr.ty));
            }
            Kind::Apply(closure, arguments) => {
                let (callee, arguments) = self.application(closure, arguments);
                return self
                    .builder
                    .call(callee, &arguments, machine_type(Type::Word));
            }
            Kind::Block(items) => {
                let last = items.iter().fold(None, |_, item| self.evaluate(item));
                return last.filter(|_| expr.ty != Type::Unit);
            }
            Kind::If(arms, otherwise) => return self.if_chain(arms, otherwise, expr.ty),
            Kind::Region(body) => return self.region(body),
            Kind::Declare(variable, value) => {
                let value = self.value(value);
                self.declare(variable, value);
            }
            Kind::Closures(group) => self.closures(group),
            Kind::Print(value) => self.print(value),
            Kind::Loop(looped) => self.loop_statement(looped),
            _ => self.jump(expr),
        }
        None
    }

    fn conversion(&mut self, operand: &'a Expr<'a>, to: Type) -> Option<Value> {
        let value = self.evaluate(operand);
        let machine = machine_type(to)?;
        Some(match value {
            Some(value) => self.convert(value, operand.ty, to),
            None => self.builder.constant(machine, 0),
        })
    }

    fn unary(&mut self, op: UnaryOp, operand: &'a Expr<'a>) -> Value {
        let operand = self.value(operand);
        self.builder.unary(op, operand)
    }

    pub(super) fn declare(&mut self, variable: VariableId, value: Value) {
        *self.unit.place(variable) = Place::Local(self.builder.declare(value));
    }

    pub(super) fn read(&mut self, variable: VariableId) -> Value {
        match *self.unit.place(variable) {
            Place::Local(local) => self.builder.read(local),
            Place::Static(data) => self.builder.address(ir::Symbol::Data(data)),
            Place::Captured { word } => self.captured(word),
            Place::Sibling { word } => self.sibling(word),
            Place::Nowhere => unreachable!("a variable is declared before it is read"),
        }
    }

    fn assign(&mut self, variable: VariableId, value: &'a Expr<'a>) -> Value {
        let value = self.value(value);
        let Place::Local(local) = *self.unit.place(variable) else {
            unreachable!("only a local variable is assigned");
        };
        self.builder.assign(local, value);
        value
    }

    fn string(&mut self, text: &'a str) -> Value {
        let data = self.unit.strings.get(text).copied().unwrap_or_else(|| {
            let data =
                super::add_data(&mut self.unit.module, "str", ir::DataItem::Str(text.into()));
            self.unit.strings.insert(text, data);
            data
        });
        self.builder.address(ir::Symbol::Data(data))
    }

    fn print(&mut self, expr: &'a Expr<'a>) {
        let (builtin, argument) = match (expr.ty, self.evaluate(expr)) {
            (Type::Unit, _) => (Builtin::PrintStr, self.string("()")),
            (_, None) => return,
            (Type::Bool, Some(value)) => {
                let (yes, no) = (self.string("true"), self.string("false"));
                (Builtin::PrintStr, self.builder.select(value, yes, no))
            }
            (Type::String, Some(value)) => (Builtin::PrintStr, value),
            (Type::F32, Some(value)) => (Builtin::PrintF32, value),
            (Type::F64, Some(value)) => (Builtin::PrintF64, value),
            (integer, Some(value)) => (Builtin::PrintInt, self.convert(value, integer, Type::I64)),
        };
        self.builder.call_builtin(builtin, &[argument]);
    }

    /// Calls a function of the runtime that has a result.
    pub(super) fn runtime(&mut self, builtin: Builtin, arguments: &[Value]) -> Value {
        self.builder
            .call_builtin(builtin, arguments)
            .expect("the builtin has a result")
    }
}
