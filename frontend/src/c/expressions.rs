//! The grammar of expressions.

use super::parser::{Meaning, Parser};
use super::tree::{Assignment, Category, Expression, Node, Operator, Value};
use super::types::{Int, Rank, Type};
use super::{Flaw, Result, Role, Span, tokens, typing};

/// Each binary operator with its precedence, and the construct that it is.
const OPERATORS: [(&str, u8, Option<&str>); 19] = [
    (",", 0, Some("comma")),
    ("||", 1, Some("or")),
    ("&&", 2, Some("and")),
    ("|", 3, Some("bit-or")),
    ("^", 4, Some("bit-xor")),
    ("&", 5, Some("bit-and")),
    ("==", 6, None),
    ("!=", 6, None),
    ("<", 7, None),
    ("<=", 7, None),
    (">", 7, None),
    (">=", 7, None),
    ("<<", 8, Some("shift-left")),
    (">>", 8, Some("shift-right")),
    ("+", 9, None),
    ("-", 9, None),
    ("*", 10, Some("multiplication")),
    ("/", 10, Some("divide")),
    ("%", 10, Some("remainder")),
];

fn binary_operator(symbol: &str) -> Option<(&'static str, u8, Option<&'static str>)> {
    OPERATORS.into_iter().find(|it| it.0 == symbol)
}

impl Parser<'_> {
    /// Makes a phrase of the expression that has been read since `start`, and adds `operation` to the outline.
    pub(super) fn spelled(
        &mut self,
        mut expression: Expression,
        start: Span,
        parts: Vec<Span>,
        operation: &str,
    ) -> Expression {
        expression.span = self.since(start);
        expression.phrase = Some(self.phrase(Role::Expression(None), expression.span, parts));
        if !operation.is_empty() {
            let operand = match &expression.node {
                Node::Convert(operand) | Node::Reinterpret(operand) => format!(" {}", operand.ty),
                Node::Binary(_, operands) => format!(" {}", operands[0].ty),
                _ => String::new(),
            };
            self.analysis
                .operations
                .push(format!("{operation}.{}{operand}", expression.ty));
        }
        expression
    }

    pub(super) fn expression(&mut self) -> Result<Expression> {
        self.nested(|this| {
            let first = this.assignment()?;
            this.chain(first, 0)
        })
    }

    pub(super) fn assignment(&mut self) -> Result<Expression> {
        let target = self.conditional()?;
        let Some(symbol) = self.peek(0).strip_suffix('=') else {
            return Ok(target);
        };
        let (span, token) = (self.here(), self.advance());
        let value = self.nested(Self::assignment)?;
        let (start, parts) = (target.span, vec![value.span, target.span]);
        let assignment = match binary_operator(symbol) {
            Some((symbol, _, construct)) => {
                for construct in construct.into_iter().chain(["compound-assignment"]) {
                    self.note_at(construct, self.since(start))?;
                }
                typing::update(
                    target,
                    Operator { symbol, span },
                    value,
                    Assignment::Compound,
                    self.model,
                )?
            }
            None => typing::assign(target, value, Assignment::Plain)?,
        };
        Ok(self.spelled(
            assignment,
            start,
            parts,
            if token == "=" { "" } else { token },
        ))
    }

    pub(super) fn conditional(&mut self) -> Result<Expression> {
        let condition = self.nested(|this| {
            let first = this.unary()?;
            this.chain(first, 1)
        })?;
        if !self.take("?") {
            return Ok(condition);
        }
        let then = self.expression()?;
        self.expect(":")?;
        let otherwise = self.nested(Self::conditional)?;
        let (start, parts) = (
            condition.span,
            vec![then.span, otherwise.span, condition.span],
        );
        self.note_at("select", self.since(start))?;
        Ok(self.spelled(
            typing::conditional(condition, then, otherwise)?,
            start,
            parts,
            "?:",
        ))
    }

    /// Goes on from `left` through the operators that bind at least as tightly as `least`.
    fn chain(&mut self, mut left: Expression, least: u8) -> Result<Expression> {
        while let Some((symbol, precedence, construct)) =
            binary_operator(self.peek(0)).filter(|it| it.1 >= least)
        {
            let span = self.here();
            self.advance();
            self.deepen()?;
            let right = self.nested(|this| match symbol {
                "," => this.assignment(),
                _ => this.unary().and_then(|it| this.chain(it, precedence + 1)),
            })?;
            let (start, parts) = (left.span, vec![left.span, right.span]);
            construct.map_or(Ok(()), |it| self.note_at(it, self.since(start)))?;
            let operation = typing::binary(Operator { symbol, span }, left, right, self.model)?;
            left = self.spelled(operation, start, parts, symbol);
        }
        Ok(left)
    }

    pub(super) fn unary(&mut self) -> Result<Expression> {
        const PREFIXES: [&str; 8] = ["-", "+", "~", "!", "*", "&", "++", "--"];
        let start = self.here();
        if self.take("sizeof") {
            return self.size(start);
        } else if self.is_at_type(1) && self.take("(") {
            return self.cast(start);
        }
        let Some(symbol) = PREFIXES.into_iter().find(|it| self.take(it)) else {
            let primary = self.primary()?;
            return self.postfix(primary);
        };
        let operand = self.nested(Self::unary)?;
        let (parts, span) = (vec![operand.span], self.since(start));
        // A negative number is no operation of the outline's.
        let is_sign = symbol == "-" && matches!(operand.node, Node::Literal(_));
        let operation = match symbol {
            "++" | "--" => self.increment(operand, symbol, span, Assignment::Compound)?,
            "*" => typing::dereference(operand, span)?,
            "&" => typing::address(operand, span)?,
            _ => typing::unary(
                Operator {
                    symbol,
                    span: start,
                },
                operand,
            )?,
        };
        let construct = [("!", "not"), ("~", "complement")]
            .into_iter()
            .find(|it| it.0 == symbol);
        construct.map_or(Ok(()), |(_, it)| self.note_at(it, span))?;
        Ok(self.spelled(
            operation,
            start,
            parts,
            if is_sign || "*&".contains(symbol) {
                ""
            } else {
                symbol
            },
        ))
    }

    fn increment(
        &mut self,
        target: Expression,
        symbol: &'static str,
        span: Span,
        kind: Assignment,
    ) -> Result<Expression> {
        self.note_at("increment", span)?;
        let ty = match target.ty {
            // Compilers add to these at their own width.
            Type::Int(int) if int.rank == Rank::Precise => target.ty.clone(),
            Type::Vector(..) => return Err(Flaw::uncovered("an increment of a vector", span)),
            _ => Type::INT,
        };
        let (one, symbol) = (
            Expression::implicit(Node::Literal(Value::int(1)), ty, span),
            &symbol[1..],
        );
        typing::update(target, Operator { symbol, span }, one, kind, self.model)
    }

    fn size(&mut self, start: Span) -> Result<Expression> {
        let ty = if self.is_at_type(1) && self.take("(") {
            let ty = self.type_name()?;
            self.expect(")").map(|()| Some(ty))?
        } else {
            let operand = self.nested(Self::unary)?;
            let is_plain = [Category::Value, Category::Object].contains(&operand.category);
            // The size of a variable-length array is no constant.
            let may_vary = self.function.variable_scope.is_some() && !operand.ty.is_arithmetic();
            (is_plain && !may_vary).then_some(operand.ty)
        };
        let span = self.since(start);
        self.note_at("sizeof", span)?;
        let bytes = ty.and_then(|it| it.bytes(self.model));
        let bytes = bytes.ok_or_else(|| Flaw::uncovered("the size of this", span))?;
        let ty = Type::Int(Int::of_sizes(false, self.model));
        let size = Expression::implicit(Node::Literal(Value::int(bytes)), ty, span);
        Ok(self.spelled(size, start, Vec::new(), "sizeof"))
    }

    /// A cast or a compound literal, after its `(`.
    fn cast(&mut self, start: Span) -> Result<Expression> {
        let ty = self.type_name()?;
        self.expect(")")?;
        if self.peek(0) != "{" {
            let operand = self.nested(Self::unary)?;
            let (parts, span) = (vec![operand.span], self.since(start));
            return Ok(self.spelled(typing::cast(operand, &ty, span)?, start, parts, "cast"));
        }
        let initialiser = self.initialiser(&ty)?;
        let (ty, span) = (initialiser.ty.clone(), self.since(start));
        if !matches!(ty, Type::Vector(..)) {
            self.note_at("compound-literals", span)?;
        }
        let mut literal = Expression::implicit(Node::CompoundLiteral(initialiser), ty, span);
        literal.category = Category::Object;
        let literal = self.spelled(literal, start, Vec::new(), "");
        self.postfix(literal)
    }

    fn postfix(&mut self, mut operand: Expression) -> Result<Expression> {
        let start = operand.span;
        while let Some(symbol) = ["[", "(", ".", "->", "++", "--"]
            .into_iter()
            .find(|it| self.take(it))
        {
            self.deepen()?;
            let (mut parts, mut operation) = (vec![operand.span], "");
            let next = match symbol {
                "[" => {
                    let index = self.expression()?;
                    self.expect("]")?;
                    typing::element(operand, index, self.since(start), self.model)?
                }
                "(" => {
                    let (arguments, spans) = self.arguments()?;
                    parts.clone_from(&spans);
                    let name = self.spelling(operand.span).to_owned();
                    self.phrase(Role::Arguments(name), self.since(start), spans);
                    typing::call(operand, arguments, self.since(start))?
                }
                "." | "->" => {
                    let (name, span) = (self.name()?, self.since(start));
                    let record = if symbol == "." {
                        operand
                    } else {
                        typing::dereference(operand, span)?
                    };
                    typing::member(record, name, span)?
                }
                _ => {
                    operation = symbol;
                    self.increment(operand, symbol, self.since(start), Assignment::Postfix)?
                }
            };
            operand = self.spelled(next, start, parts, operation);
        }
        Ok(operand)
    }

    /// Those of a call, after its `(`.
    pub(super) fn arguments(&mut self) -> Result<(Vec<Expression>, Vec<Span>)> {
        match self.take(")") {
            true => Ok(Default::default()),
            false => self.list(")", Self::assignment),
        }
    }

    fn primary(&mut self) -> Result<Expression> {
        let (start, token) = (self.here(), self.peek(0));
        if self.take("(") {
            let inner = self.expression()?;
            let parts = vec![inner.span];
            self.expect(")")?;
            return Ok(self.spelled(inner, start, parts, ""));
        } else if self.take("_Generic (") {
            return self.generic_selection(start);
        }
        let unknown = || Flaw::uncovered(format!("`{token}`"), start);
        let literal = |(value, ty)| (Node::Literal(value), ty, Category::Value);
        let (node, ty, category) = match (token.chars().next(), self.meaning(token).cloned()) {
            (_, Some(Meaning::Global(index, ty, category))) => (Node::Global(index), ty, category),
            (_, Some(Meaning::Local(slot, ty, category))) => (Node::Local(slot), ty, category),
            (_, Some(Meaning::Function(index, ty))) if token != "main" => {
                literal((Value::Function(index), ty))
            }
            (_, Some(Meaning::Constant(value))) => literal((Value::Int(value), Type::INT)),
            (_, Some(Meaning::Library)) => return self.builtin(),
            _ if token.starts_with("__builtin_") => return self.builtin(),
            (Some('0'..='9'), _) => literal(tokens::number(token, self.model).ok_or_else(unknown)?),
            (Some('\''), _) => match tokens::bytes(token).as_deref() {
                Some(&[byte]) => {
                    literal((Value::Int(self.plain_char().wrap(byte.into())), Type::INT))
                }
                _ => return Err(unknown()),
            },
            (Some('"'), _) => {
                self.note_at("strings", start)?;
                let characters =
                    self.initialiser(&Type::Array(Type::Int(self.plain_char()).into(), 0))?;
                let (ty, index) = (characters.ty.clone(), self.add_global(characters, true));
                let string = Expression::implicit(Node::Global(index), ty, start);
                return Ok(self.spelled(
                    Expression {
                        category: Category::Object,
                        ..string
                    },
                    start,
                    Vec::new(),
                    "",
                ));
            }
            _ if self.is_at_name() => return Err(unknown()),
            _ => return Err(self.unexpected()),
        };
        if matches!(node, Node::Literal(Value::Float(_))) {
            self.note_at("floats", start)?;
            if ty == Type::Float(80) {
                self.note_at("long-double", start)?;
            }
        }
        self.advance();
        let primary = Expression {
            category,
            ..Expression::implicit(node, ty, start)
        };
        Ok(self.spelled(primary, start, Vec::new(), ""))
    }

    fn plain_char(&self) -> Int {
        Int::standard(Rank::PlainChar, self.model.is_char_signed, self.model)
    }
}
