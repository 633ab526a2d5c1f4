//! The rules of the four languages that need no inference.

use super::literals::Literals;
use super::require;
use crate::programs::source::dialect::Dialect;
use crate::programs::source::literal::{Sign, number_value};
use crate::programs::source::lookup;
use crate::programs::source::tree::{BinaryOp, Declaration, Kind, Literal, Name, Node, UnaryOp};
use crate::programs::source::value::{Type, Value};

pub(super) fn check(dialect: Dialect, program: &mut Node) -> Option<()> {
    let mut checker = Checker {
        dialect,
        functions: Vec::new(),
        variables: Vec::new(),
        scope_start: 0,
        result: Type::Unit,
        loop_depth: 0,
    };
    checker.program(&mut program.children)
}

struct Signature {
    name: Name,
    parameters: Vec<Type>,
    result: Type,
}

struct Checker {
    dialect: Dialect,
    functions: Vec<Signature>,
    variables: Vec<(Name, Type)>,
    /// Where the variables of the innermost scope begin.
    scope_start: usize,
    result: Type,
    loop_depth: usize,
}

impl Checker {
    fn program(&mut self, items: &mut [Node]) -> Option<()> {
        for item in items.iter() {
            match &item.kind {
                Kind::Function(function, parameters) => self.define(function, parameters)?,
                kind => require(matches!(kind, Kind::Using(module) if &**module == "io"))?,
            }
        }
        let main = self
            .functions
            .iter()
            .find(|function| function.name.is_main())?;
        require(main.result == self.dialect.number())?;
        require(main.parameters.is_empty() || self.dialect == Dialect::Rue)?;
        items.iter_mut().try_for_each(|item| match &item.kind {
            Kind::Function(function, parameters) => {
                self.result = self.declared_type(function);
                self.variables.clear();
                parameters
                    .iter()
                    .try_for_each(|parameter| self.declare(parameter))?;
                self.function_body(&mut item.children[0])
            }
            _ => Some(()),
        })
    }

    fn declared_type(&self, declaration: &Declaration) -> Type {
        let unstated = if self.dialect == Dialect::Zirco {
            Type::Unit
        } else {
            Type::Long
        };
        declaration.ty().unwrap_or(unstated)
    }

    fn define(&mut self, function: &Declaration, parameters: &[Declaration]) -> Option<()> {
        require(
            self.functions
                .iter()
                .all(|other| other.name != function.name),
        )?;
        require(parameters.len() <= self.dialect.most_parameters())?;
        self.functions.push(Signature {
            name: function.name.clone(),
            parameters: parameters
                .iter()
                .map(|parameter| self.declared_type(parameter))
                .collect(),
            result: self.declared_type(function),
        });
        Some(())
    }

    fn declare(&mut self, variable: &Declaration) -> Option<()> {
        let scope = &self.variables[self.scope_start..];
        require(self.dialect == Dialect::Simple || lookup(scope, &variable.name).is_none())?;
        let ty = self.declared_type(variable);
        self.variables.push((variable.name.clone(), ty));
        require(ty != Type::Unit)
    }

    fn function_body(&mut self, body: &mut Node) -> Option<()> {
        if body.kind != Kind::Block {
            require(self.dialect == Dialect::Zirco)?;
            return self.expect(body, self.result);
        }
        self.statements(&mut body.children)?;
        require(self.dialect != Dialect::Zirco || self.result == Type::Unit || always_returns(body))
    }

    fn scoped(&mut self, check: impl FnOnce(&mut Self) -> Option<()>) -> Option<()> {
        let outer_start = std::mem::replace(&mut self.scope_start, self.variables.len());
        check(self)?;
        self.variables.truncate(self.scope_start);
        self.scope_start = outer_start;
        Some(())
    }

    fn statements(&mut self, items: &mut [Node]) -> Option<()> {
        items.iter_mut().try_for_each(|item| self.statement(item))
    }

    /// The body of an `if` or a loop.
    fn body(&mut self, body: &mut Node) -> Option<()> {
        match body.kind {
            Kind::Block => self.scoped(|checker| checker.statements(&mut body.children)),
            _ if self.dialect == Dialect::Rue => None,
            _ => self.scoped(|checker| checker.statement(body)),
        }
    }

    fn loop_body(&mut self, body: &mut Node) -> Option<()> {
        self.loop_depth += 1;
        self.body(body)?;
        self.loop_depth -= 1;
        Some(())
    }

    fn statement(&mut self, node: &mut Node) -> Option<()> {
        require(self.dialect.has(&node.kind))?;
        match (&node.kind, node.children.as_mut_slice()) {
            (Kind::Let(variable), [value]) => {
                self.expect(value, self.declared_type(variable))?;
                self.declare(variable)
            }
            (Kind::Let(variable), []) if self.dialect.is_c_like() => self.declare(variable),
            (Kind::Return, [value]) if self.result != Type::Unit => self.expect(value, self.result),
            (Kind::Return, []) => require(self.result == Type::Unit),
            _ if self.dialect == Dialect::Simple => None,
            (&Kind::Assign(op), [target, value]) => self.assignment(op, target, value).map(drop),
            (Kind::Print(_), [value]) if self.dialect == Dialect::Reaver => {
                let is_text = matches!(
                    value.kind,
                    Kind::Literal(Literal {
                        value: Value::Text(_),
                        ..
                    })
                );
                if is_text {
                    Some(())
                } else {
                    self.expect(value, Type::Long)
                }
            }
            (Kind::Block, _) if self.dialect.is_c_like() => self.body(node),
            (Kind::If | Kind::While | Kind::For, _) => self.control(node),
            (Kind::Break | Kind::Continue, _) => require(self.loop_depth > 0),
            (Kind::Empty, _) => Some(()),
            _ => self.expression(node, None).map(drop),
        }
    }

    fn control(&mut self, node: &mut Node) -> Option<()> {
        let truth = self.dialect.truth();
        match (&node.kind, node.children.as_mut_slice()) {
            (Kind::If, [condition, then, otherwise @ ..]) => {
                self.expect(condition, truth)?;
                self.body(then)?;
                otherwise
                    .iter_mut()
                    .try_for_each(|otherwise| match otherwise.kind {
                        Kind::If => self.control(otherwise),
                        _ => self.body(otherwise),
                    })
            }
            (Kind::While, [condition, body]) => {
                self.expect(condition, truth)?;
                self.loop_body(body)
            }
            (Kind::For, [start, condition, step, body]) => self.scoped(|checker| {
                match start.kind {
                    Kind::Let(_) | Kind::Empty => checker.statement(start)?,
                    _ => drop(checker.expression(start, None)?),
                }
                if condition.kind != Kind::Empty {
                    checker.expect(condition, truth)?;
                }
                if step.kind != Kind::Empty {
                    checker.expression(step, None)?;
                }
                checker.loop_body(body)
            }),
            _ => None,
        }
    }

    fn expect(&mut self, node: &mut Node, ty: Type) -> Option<()> {
        require(self.expression(node, Some(ty))? == ty)
    }

    /// The type of `node`, where the context asks a literal for the type `wanted`.
    fn expression(&mut self, node: &mut Node, wanted: Option<Type>) -> Option<Type> {
        let dialect = self.dialect;
        require(dialect.has(&node.kind))?;
        let is_truth = matches!(&node.kind, Kind::Literal(literal) if matches!(&*literal.spelling, "true" | "false"));
        let wanted = if is_truth {
            wanted
        } else {
            self.literals(node).map(|sort| sort.resolve_type(wanted))
        };
        match (&mut node.kind, node.children.as_mut_slice()) {
            (Kind::Literal(literal), _) => self.literal(literal, Sign::Unsigned, wanted),
            (
                Kind::Unary(UnaryOp::Negate),
                [
                    Node {
                        kind: Kind::Literal(literal),
                        ..
                    },
                ],
            ) => self
                .literal(literal, Sign::Minus, wanted)
                .filter(|ty| ty.is_number()),
            (Kind::Variable(name), _) => lookup(&self.variables, name).copied(),
            (Kind::Unary(op), [operand]) => {
                self.expression(operand, wanted).filter(|&ty| match op {
                    UnaryOp::Negate | UnaryOp::Plus => ty.is_number(),
                    UnaryOp::Not => ty == Type::Bool,
                    UnaryOp::Complement => ty.is_integer(),
                })
            }
            (Kind::Binary(op), [left, right]) => self.binary(*op, left, right, wanted),
            (Kind::Cast(target), [operand]) => {
                let source = self.expression(operand, None)?;
                (target.is_number() && (source.is_number() || source == Type::Bool))
                    .then_some(*target)
            }
            (Kind::Assign(op), [target, value]) if dialect.is_c_like() => {
                self.assignment(*op, target, value)
            }
            (Kind::Step(..), [target]) => self.target(target).filter(|ty| ty.is_number()),
            (Kind::Call(name), arguments) => self.call(name, arguments),
            (Kind::Print(_), [value]) if dialect == Dialect::Zirco => {
                (self.expression(value, None)? != Type::Unit).then_some(Type::Unit)
            }
            (Kind::If | Kind::While, _) if dialect == Dialect::Rue => {
                self.control(node).map(|()| Type::Long)
            }
            _ => None,
        }
    }

    fn literal(&self, literal: &mut Literal, sign: Sign, wanted: Option<Type>) -> Option<Type> {
        let spelling = &*literal.spelling;
        literal.value = match spelling {
            "true" | "false" => wanted
                .filter(|&ty| ty == Type::Int)
                .unwrap_or(Type::Bool)
                .of((spelling == "true").into()),
            _ if spelling.starts_with('"') => {
                return (self.dialect == Dialect::Zirco).then_some(Type::Text);
            }
            _ => number_value(
                spelling,
                sign,
                wanted.unwrap_or(self.dialect.default_type(spelling)),
            )?,
        };
        literal.value.ty()
    }

    fn call(&mut self, name: &Name, arguments: &mut [Node]) -> Option<Type> {
        let callee = self
            .functions
            .iter()
            .position(|function| function.name == *name)?;
        require(arguments.len() == self.functions[callee].parameters.len())?;
        for (index, argument) in arguments.iter_mut().enumerate() {
            self.expect(argument, self.functions[callee].parameters[index])?;
        }
        Some(self.functions[callee].result)
    }

    fn target(&mut self, target: &mut Node) -> Option<Type> {
        require(matches!(target.kind, Kind::Variable(_)))?;
        self.expression(target, None)
    }

    fn assignment(
        &mut self,
        op: Option<BinaryOp>,
        target: &mut Node,
        value: &mut Node,
    ) -> Option<Type> {
        let ty = self.target(target)?;
        match op {
            Some(op) => self.binary(op, target, value, None),
            None => self.expect(value, ty).map(|()| ty),
        }
    }

    fn literals(&self, node: &Node) -> Option<Literals> {
        (self.dialect == Dialect::Zirco)
            .then(|| Literals::of(node))
            .flatten()
    }

    /// Literals take the type of the other operand, but a shift's count has a type of its own.
    fn binary(
        &mut self,
        op: BinaryOp,
        left: &mut Node,
        right: &mut Node,
        wanted: Option<Type>,
    ) -> Option<Type> {
        require(self.dialect != Dialect::Simple || right.children.is_empty())?;
        if op.is_shift() {
            require(self.expression(right, None)?.is_integer())?;
            return self.expression(left, wanted).filter(|ty| ty.is_integer());
        }
        let (first, second, wanted) = match (self.literals(left), self.literals(right)) {
            _ if op.is_logical() => (left, right, None),
            (Some(one), Some(other)) => (
                left,
                right,
                Some(
                    one.max(other)
                        .resolve_type(wanted.filter(|_| !op.is_comparison())),
                ),
            ),
            (Some(_), None) => (right, left, None),
            (None, _) => (left, right, None),
        };
        let ty = self.expression(first, wanted)?;
        self.expect(second, ty)?;
        let truth = self.dialect.truth();
        match op {
            _ if op.is_logical() => (ty == truth).then_some(truth),
            _ if op.is_equality() => (ty != Type::Unit).then_some(truth),
            _ if op.is_comparison() => ty.is_number().then_some(truth),
            BinaryOp::Add => (ty.is_number() || ty == Type::Text).then_some(ty),
            _ if op.is_bitwise() => ty.is_integer().then_some(ty),
            _ => ty.is_number().then_some(ty),
        }
    }
}

fn always_returns(node: &Node) -> bool {
    match (&node.kind, node.children.as_slice()) {
        (Kind::Return, _) => true,
        (Kind::Block, items) => items.iter().any(always_returns),
        (Kind::If, [_, then, otherwise]) => always_returns(then) && always_returns(otherwise),
        (Kind::While, [condition, body]) | (Kind::For, [_, condition, _, body]) => {
            let is_true = matches!(&condition.kind, Kind::Literal(literal) if literal.value == Value::Bool(true));
            (is_true || condition.kind == Kind::Empty) && !breaks(body)
        }
        _ => false,
    }
}

/// Whether `node` has a `break` that leaves the loop around it.
fn breaks(node: &Node) -> bool {
    match node.kind {
        Kind::Break => true,
        Kind::While | Kind::For => false,
        _ => node.children.iter().any(breaks),
    }
}
