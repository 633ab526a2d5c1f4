//! Works out a program's outcome straight from its tree.
//!
//! This is the check on the frontend, so it shares nothing with it or with the IR.

use std::collections::HashSet;
use std::fmt::Write;
use std::ptr;
use std::sync::LazyLock;

use tribunal_ir::Trap;

use super::Expected;
use super::dialect::Dialect;
use super::tree::{BinaryOp, Declaration, Fixity, Kind, LineEnd, Name, Node, UnaryOp};
use super::value::{Undefined, Value};
use crate::Feature;

/// Nested evaluations, which must fit in the stack of a worker thread.
const DEEPEST: usize = 1200;

/// A step is one node, or this many bytes of a string that is built or printed.
const BYTES_PER_STEP: usize = 8;

/// Holymer's `print` and `println`, for a program that uses them as values.
static PRINT_FUNCTIONS: LazyLock<Node> = LazyLock::new(|| {
    let define = |end| {
        let name = Dialect::Holymer.print_name(end).expect("Holymer has both");
        let [function, parameter] = [name, "x"].map(|name| Declaration {
            name: Name::new(name),
            annotation: None,
        });
        let body = Node::new(Kind::Print(end), [Node::variable(&parameter.name)]);
        Node::new(Kind::Function(function, vec![parameter]), [body])
    };
    Node::block([LineEnd::Newline, LineEnd::None].map(define))
});

/// Sees each node that gives a value, in order.
pub(super) type Observer<'tree, 'observer> = &'observer mut dyn FnMut(&'tree Node, &Value);

/// The outcome of `program` and the steps that it took, unless it needs more than `fuel`, recurses
/// very deeply, or does something that a valid program cannot.
pub(super) fn evaluate<'tree>(
    dialect: Dialect,
    program: &'tree Node,
    fuel: usize,
    observe: Option<Observer<'tree, '_>>,
) -> Option<(Expected, usize)> {
    let mut evaluator = Evaluator::new(dialect, program, fuel);
    evaluator.observe = observe;
    let result = match evaluator.program() {
        Ok(Value::Double(number)) => Ok(number as i64),
        Ok(value) => Ok(value.integer().unwrap_or(0)),
        Err(Exit::DivisionByZero) => Err(Trap::DivisionByZero),
        Err(_) => return None,
    };
    let expected = Expected {
        stdout: evaluator.stdout,
        result,
    };
    Some((expected, fuel - evaluator.fuel))
}

/// A feature that only shows at run time, and an operand of the node that uses it.
type Seen = HashSet<(*const Node, Feature)>;

/// The features that running `program` shows it to use.
pub(super) fn features(dialect: Dialect, program: &Node, fuel: usize) -> Seen {
    let mut evaluator = Evaluator::new(dialect, program, fuel);
    evaluator.seen = Some(Seen::new());
    _ = evaluator.program();
    evaluator.seen.unwrap_or_default()
}

/// Why a node gave no value.
enum Exit {
    Return(Value),
    Break,
    Continue,
    DivisionByZero,
    /// The outcome cannot be known.
    Stuck,
}

impl From<Undefined> for Exit {
    fn from(undefined: Undefined) -> Exit {
        match undefined {
            Undefined::DivisionByZero => Exit::DivisionByZero,
            Undefined::WrongTypes => Exit::Stuck,
        }
    }
}

type Evaluated<T = Value> = Result<T, Exit>;

/// The innermost of a chain of bindings. None is ever freed, so a closure just keeps its scope.
type Scope = Option<usize>;

struct Binding<'tree> {
    name: &'tree Name,
    value: Value,
    outer: Scope,
}

struct Evaluator<'tree, 'observer> {
    dialect: Dialect,
    program: &'tree Node,
    bindings: Vec<Binding<'tree>>,
    scope: Scope,
    closures: Vec<(&'tree Node, Scope)>,
    stdout: String,
    fuel: usize,
    depth: usize,
    observe: Option<Observer<'tree, 'observer>>,
    seen: Option<Seen>,
}

impl<'tree> Evaluator<'tree, '_> {
    fn new(dialect: Dialect, program: &'tree Node, fuel: usize) -> Self {
        Self {
            dialect,
            program,
            bindings: Vec::new(),
            scope: None,
            closures: Vec::new(),
            stdout: String::new(),
            fuel,
            depth: 0,
            observe: None,
            seen: None,
        }
    }

    fn note(&mut self, operand: &Node, feature: Feature, is_used: impl FnOnce() -> bool) {
        if let Some(seen) = self.seen.as_mut()
            && is_used()
        {
            seen.insert((ptr::from_ref(operand), feature));
        }
    }

    fn arithmetic(&mut self, op: BinaryOp, operand: &Node, [a, b]: [&Value; 2]) -> Evaluated {
        let value = a.arithmetic(op, b);
        if let (Some(_), Some(a), Some(b)) = (&self.seen, a.integer(), b.integer()) {
            let (a, b) = (i128::from(a), i128::from(b));
            let exact = match op {
                BinaryOp::Add => Some(a + b),
                BinaryOp::Subtract => Some(a - b),
                BinaryOp::Multiply => Some(a * b),
                BinaryOp::Divide => a.checked_div(b),
                _ => None,
            };
            let wrapped = value.as_ref().ok().and_then(Value::integer).map(i128::from);
            self.note(operand, Feature::Overflow, || {
                exact.is_some() && exact != wrapped
            });
            self.note(operand, Feature::NegativeDivision, || {
                op.is_division() && a.min(b) < 0
            });
            self.note(operand, Feature::Traps, || op.is_division() && b == 0);
        }
        Ok(value?)
    }

    /// Evaluates one of several operands. `printers` counts those that print.
    fn operand(&mut self, node: &'tree Node, printers: &mut usize) -> Evaluated {
        let before = self.stdout.len();
        let value = self.value(node);
        *printers += usize::from(self.stdout.len() > before);
        self.note(node, Feature::EvaluationOrder, || *printers > 1);
        value
    }

    /// The value of `right`, or `decided` if the left operand has skipped it.
    fn short_circuit(
        &mut self,
        left: &'tree Node,
        right: &'tree Node,
        decided: bool,
    ) -> Evaluated<bool> {
        if self.holds(left)? != decided {
            return self.holds(right);
        }
        let may_show = |node: &Node| match node.kind {
            Kind::Binary(op) => op.is_division(),
            Kind::Call(_) | Kind::Apply | Kind::Assign(_) | Kind::Step(..) | Kind::Print(_) => true,
            _ => false,
        };
        self.note(right, Feature::EvaluationOrder, || {
            right.descendants().any(may_show)
        });
        Ok(decided)
    }

    fn program(&mut self) -> Evaluated {
        let name = Name::new("main");
        let main = self.global(&name);
        if self.dialect != Dialect::Holymer {
            let main = main?;
            return self.call(main, None, vec![Value::Long(0); main.parameters().len()]);
        }
        self.items(&PRINT_FUNCTIONS.children)?;
        let value = self.items(&self.program.children)?;
        let mut others = self
            .program
            .children
            .iter()
            .filter(|item| item.function_name() != Some(&name));
        match main {
            Ok(main)
                if main.parameters().is_empty() && !others.any(|item| item.mentions(&name)) =>
            {
                let closure = self.slot(&name)?.clone();
                self.apply(&closure, Vec::new())
            }
            _ => Ok(value),
        }
    }

    fn global(&self, name: &Name) -> Evaluated<&'tree Node> {
        let mut items = self.program.children.iter();
        items
            .rfind(|item| item.function_name() == Some(name))
            .ok_or(Exit::Stuck)
    }

    fn bind(&mut self, name: &'tree Name, value: Value) {
        self.bindings.push(Binding {
            name,
            value,
            outer: self.scope,
        });
        self.scope = Some(self.bindings.len() - 1);
    }

    fn slot(&mut self, name: &Name) -> Evaluated<&mut Value> {
        let mut scope = self.scope;
        while let Some(index) = scope {
            if self.bindings[index].name == name {
                return Ok(&mut self.bindings[index].value);
            }
            scope = self.bindings[index].outer;
        }
        Err(Exit::Stuck)
    }

    fn target(&mut self, variable: &Node) -> Evaluated<&mut Value> {
        self.slot(variable.reference().ok_or(Exit::Stuck)?)
    }

    fn spend(&mut self, steps: usize) -> Evaluated<()> {
        self.fuel = self.fuel.checked_sub(steps).ok_or(Exit::Stuck)?;
        Ok(())
    }

    /// The value of a block or loop that has no other.
    fn default_value(&self) -> Value {
        if self.dialect == Dialect::Holymer {
            Value::Unit
        } else {
            Value::Long(0)
        }
    }

    /// Evaluates a node. Whatever it declares goes out of scope afterwards.
    fn value(&mut self, node: &'tree Node) -> Evaluated {
        self.spend(1)?;
        if self.depth == DEEPEST {
            return Err(Exit::Stuck);
        }
        let scope = self.scope;
        self.depth += 1;
        let result = self.expression(node);
        self.depth -= 1;
        self.scope = scope;
        if let (Some(observe), Ok(value)) = (&mut self.observe, &result) {
            observe(node, value);
        }
        result
    }

    fn values(&mut self, nodes: &'tree [Node]) -> Evaluated<Vec<Value>> {
        let mut printers = 0;
        nodes
            .iter()
            .map(|node| self.operand(node, &mut printers))
            .collect()
    }

    fn operands(&mut self, left: &'tree Node, right: &'tree Node) -> Evaluated<[Value; 2]> {
        let printers = &mut 0;
        Ok([
            self.operand(left, printers)?,
            self.operand(right, printers)?,
        ])
    }

    fn holds(&mut self, condition: &'tree Node) -> Evaluated<bool> {
        match self.value(condition)? {
            _ if condition.kind == Kind::Empty => Ok(true),
            Value::Bool(truth) => Ok(truth),
            Value::Long(integer) => Ok(integer != 0),
            _ => Err(Exit::Stuck),
        }
    }

    fn expression(&mut self, node: &'tree Node) -> Evaluated {
        match (&node.kind, node.children.as_slice()) {
            (Kind::Literal(literal), _) => Ok(literal.value.clone()),
            (Kind::Variable(name), _) => self.slot(name).cloned(),
            (&Kind::Binary(op), [left, right]) => self.binary(op, left, right),
            (&Kind::Unary(op), [operand]) => {
                let value = self.value(operand)?;
                let wraps = || matches!(value, Value::Long(i64::MIN) | Value::Int(i32::MIN));
                self.note(operand, Feature::Overflow, || {
                    op == UnaryOp::Negate && wraps()
                });
                value.unary(op).ok_or(Exit::Stuck)
            }
            (&Kind::Cast(target), [operand]) => {
                self.value(operand)?.cast(target).ok_or(Exit::Stuck)
            }
            (&Kind::Assign(op), [target, value]) => self.assign(op, target, value),
            (&Kind::Step(op, fixity), [target]) => self.step(op, fixity, target),
            (Kind::Call(name), arguments) => {
                let arguments = self.values(arguments)?;
                self.call(self.global(name)?, None, arguments)
            }
            (Kind::Apply, [callee, arguments @ ..]) => {
                let callee = self.value(callee)?;
                let arguments = self.values(arguments)?;
                self.apply(&callee, arguments)
            }
            (Kind::Lambda(_), _) => Ok(self.closure(node, self.scope)),
            (&Kind::Print(end), [value]) => self.print(end, value),
            _ => self.control(node),
        }
    }

    fn control(&mut self, node: &'tree Node) -> Evaluated {
        match (&node.kind, node.children.as_slice()) {
            (Kind::If, [condition, then, otherwise @ ..]) => {
                match (self.holds(condition)?, otherwise) {
                    (true, _) => self.value(then),
                    (false, [otherwise]) => self.value(otherwise),
                    (false, _) => Ok(self.default_value()),
                }
            }
            (Kind::While, [condition, body]) => self.repeat(condition, None, body),
            (Kind::For, [start, condition, step, body]) => {
                self.items(std::slice::from_ref(start))?;
                self.repeat(condition, Some(step), body)
            }
            (Kind::Block, items) => match self.items(items) {
                Err(Exit::Return(value)) if self.dialect == Dialect::Holymer => Ok(value),
                other => other,
            },
            (Kind::LetIn, items) => self.items(items),
            (Kind::Return, [value]) => Err(Exit::Return(self.value(value)?)),
            (Kind::Return, _) => Err(Exit::Return(Value::Unit)),
            (Kind::Break, _) => Err(Exit::Break),
            (Kind::Continue, _) => Err(Exit::Continue),
            (Kind::Empty, _) => Ok(self.default_value()),
            (Kind::Let(_), _) => self.items(std::slice::from_ref(node)),
            _ => Err(Exit::Stuck),
        }
    }

    fn items(&mut self, items: &'tree [Node]) -> Evaluated {
        let mut last = self.default_value();
        for run in items.chunk_by(|a, b| a.function_name().and(b.function_name()).is_some()) {
            let item = &run[0];
            last = self.default_value();
            match &item.kind {
                Kind::Function(..) => self.define(run),
                Kind::Lets => last = self.items(&item.children)?,
                Kind::Let(declaration) => {
                    let value = match item.children.first() {
                        Some(value) => self.value(value)?,
                        None => declaration.ty().ok_or(Exit::Stuck)?.of(0),
                    };
                    self.bind(&declaration.name, value);
                }
                Kind::Assign(_) => drop(self.value(item)?),
                _ => last = self.value(item)?,
            }
        }
        Ok(last)
    }

    /// Binds neighbouring Holymer functions, which see each other. A repeated name begins a new group.
    fn define(&mut self, mut functions: &'tree [Node]) {
        while !functions.is_empty() {
            let mut names = HashSet::new();
            let count = functions
                .iter()
                .take_while(|function| names.insert(function.function_name()))
                .count();
            let scope = Some(self.bindings.len() + count - 1);
            for function in functions.split_off(..count).unwrap_or_default() {
                let closure = self.closure(function, scope);
                self.bind(
                    function.function_name().expect("these are functions"),
                    closure,
                );
            }
        }
    }

    fn closure(&mut self, function: &'tree Node, scope: Scope) -> Value {
        self.closures.push((function, scope));
        Value::Closure(self.closures.len() - 1)
    }

    fn repeat(
        &mut self,
        condition: &'tree Node,
        step: Option<&'tree Node>,
        body: &'tree Node,
    ) -> Evaluated {
        while self.holds(condition)? {
            match self.value(body) {
                Ok(_) | Err(Exit::Continue) => {}
                Err(Exit::Break) => break,
                Err(exit) => return Err(exit),
            }
            step.map(|step| self.value(step)).transpose()?;
        }
        Ok(self.default_value())
    }

    fn apply(&mut self, callee: &Value, arguments: Vec<Value>) -> Evaluated {
        let &Value::Closure(index) = callee else {
            return Err(Exit::Stuck);
        };
        let (function, scope) = self.closures[index];
        self.call(function, scope, arguments)
    }

    fn call(&mut self, function: &'tree Node, scope: Scope, arguments: Vec<Value>) -> Evaluated {
        if arguments.len() != function.parameters().len() {
            return Err(Exit::Stuck);
        }
        self.scope = scope;
        for (parameter, argument) in function.parameters().iter().zip(arguments) {
            self.bind(&parameter.name, argument);
        }
        let body = &function.children[0];
        match self.value(body) {
            Err(Exit::Return(value)) if self.dialect != Dialect::Holymer => Ok(value),
            Err(Exit::Return(_) | Exit::Break | Exit::Continue) => Err(Exit::Stuck),
            Ok(_) if body.kind == Kind::Block && !self.dialect.has_block_values() => {
                Ok(self.default_value())
            }
            other => other,
        }
    }

    fn binary(&mut self, op: BinaryOp, left: &'tree Node, right: &'tree Node) -> Evaluated {
        let truth = match op {
            BinaryOp::And => self.short_circuit(left, right, false)?,
            BinaryOp::Or => self.short_circuit(left, right, true)?,
            _ if op.is_comparison() => {
                let [a, b] = self.operands(left, right)?;
                a.compare(op, &b).ok_or(Exit::Stuck)?
            }
            _ => {
                let operands = self.operands(left, right)?;
                let value = self.arithmetic(op, left, operands.each_ref())?;
                if let Value::Text(text) = &value {
                    self.spend(text.len() / BYTES_PER_STEP)?;
                }
                return Ok(value);
            }
        };
        Ok(self.dialect.truth().of(truth.into()))
    }

    fn assign(
        &mut self,
        op: Option<BinaryOp>,
        target: &'tree Node,
        value: &'tree Node,
    ) -> Evaluated {
        let value = match op {
            Some(op) => self.binary(op, target, value)?,
            None => self.value(value)?,
        };
        *self.target(target)? = value.clone();
        Ok(value)
    }

    fn step(&mut self, op: BinaryOp, fixity: Fixity, target: &Node) -> Evaluated {
        let old = self.target(target)?.clone();
        let new = self.arithmetic(op, target, [&old, &old.ty().ok_or(Exit::Stuck)?.of(1)])?;
        *self.target(target)? = new.clone();
        Ok(if fixity == Fixity::Prefix { new } else { old })
    }

    fn print(&mut self, end: LineEnd, value: &'tree Node) -> Evaluated {
        let value = self.value(value)?;
        value.ty().ok_or(Exit::Stuck)?;
        let before = self.stdout.len();
        let end = if end == LineEnd::Newline { "\n" } else { "" };
        write!(self.stdout, "{value}{end}").expect("a string accepts any text");
        self.spend((self.stdout.len() - before) / BYTES_PER_STEP)?;
        Ok(Value::Unit)
    }
}
