//! The expressions of all five languages, by precedence climbing.

use super::tokens::Class;
use super::{Read, Reader};
use crate::programs::source::dialect::{Dialect, Precedence};
use crate::programs::source::literal::{ESCAPES, Sign, number_value};
use crate::programs::source::tree::{
    BinaryOp, Fixity, Kind, LineEnd, Literal, Name, Node, UnaryOp,
};
use crate::programs::source::value::Value;

impl Reader<'_> {
    /// `(name assignment)? operand (operator operand)*`
    pub(super) fn expression(&mut self) -> Read {
        let target = self.binary(Precedence::Open)?;
        let op = match self.peek(0).text.strip_suffix('=') {
            Some("") => None,
            Some(symbol) => Some(BinaryOp::from_symbol(symbol).ok_or_else(|| self.unexpected())?),
            None => return Ok(target),
        };
        self.advance();
        Ok(Node::new(
            Kind::Assign(op),
            [target, self.nested(Self::expression)?],
        ))
    }

    /// Operators that bind tighter than `outer`.
    fn binary(&mut self, outer: Precedence) -> Read {
        self.nested(|reader| {
            let mut left = reader.cast()?;
            while let Some(op) = reader.binary_operator()
                && reader.dialect.precedence(op) > outer
            {
                reader.advance();
                reader.deepen()?;
                left = left.binary(op, reader.binary(reader.dialect.precedence(op))?);
            }
            Ok(left)
        })
    }

    fn binary_operator(&self) -> Option<BinaryOp> {
        match self.peek(0).text {
            "===" => Some(BinaryOp::Equal),
            "!==" => Some(BinaryOp::NotEqual),
            symbol => BinaryOp::from_symbol(symbol),
        }
    }

    /// `prefix ("as" type)*`
    fn cast(&mut self) -> Read {
        let mut operand = self.prefix()?;
        while self.dialect == Dialect::Zirco && self.eat("as") {
            self.deepen()?;
            let target = self.dialect.type_named(self.advance());
            operand = operand.cast(target.ok_or_else(|| self.unexpected())?);
        }
        Ok(operand)
    }

    fn step_operator(&self) -> Option<BinaryOp> {
        match self.peek(0).text {
            "++" => Some(BinaryOp::Add),
            "--" => Some(BinaryOp::Subtract),
            _ => None,
        }
    }

    /// `("-" | "+" | "!" | "~" | "++" | "--")* postfix`
    fn prefix(&mut self) -> Read {
        let unary = UnaryOp::ALL
            .into_iter()
            .find(|op| self.at(op.symbol()))
            .map(Kind::Unary);
        let Some(kind) = unary.or(self
            .step_operator()
            .map(|op| Kind::Step(op, Fixity::Prefix)))
        else {
            return self.postfix();
        };
        self.advance();
        Ok(Node::new(kind, [self.nested(Self::prefix)?]))
    }

    /// `primary ("++" | "--" | "(" expression,* ")")*`
    fn postfix(&mut self) -> Read {
        let mut operand = self.primary()?;
        loop {
            let is_same_line = self.tokens[self.position - 1].line == self.peek(0).line;
            if let Some(op) = self.step_operator() {
                self.advance();
                operand = Node::new(Kind::Step(op, Fixity::Postfix), [operand]);
            } else if self.dialect == Dialect::Holymer && is_same_line && self.eat("(") {
                let arguments = self.list(")", Self::expression)?;
                operand = match operand
                    .reference()
                    .and_then(|name| self.print_kind(name.as_str()))
                {
                    Some(print) => Node::new(print, arguments),
                    None => Node::new(Kind::Apply, [operand].into_iter().chain(arguments)),
                };
            } else {
                return Ok(operand);
            }
            self.deepen()?;
        }
    }

    fn print_kind(&self, name: &str) -> Option<Kind> {
        let mut ends = [LineEnd::Newline, LineEnd::None].into_iter();
        ends.find(|&end| !self.may_redefine_print && self.dialect.print_name(end) == Some(name))
            .map(Kind::Print)
    }

    fn primary(&mut self) -> Read {
        let token = self.peek(0);
        let value = match (token.class, token.text) {
            (Class::Number, spelling) => {
                // Only the checker knows the type. Until it has run, the value is a placeholder.
                let ty = self.dialect.default_type(spelling);
                number_value(spelling, Sign::Unsigned, ty).unwrap_or(ty.of(0))
            }
            (Class::Text, spelling) => Value::Text(self.string(spelling)?.into()),
            (_, "true" | "false") if self.dialect.truth() != self.dialect.number() => {
                Value::Bool(token.text == "true")
            }
            (Class::Word, _) => return self.word(),
            (_, "(") if self.peek(1).text == ")" => {
                self.advance();
                Value::Unit
            }
            _ => return self.bracketed(),
        };
        self.advance();
        let spelling = if value == Value::Unit {
            "()"
        } else {
            token.text
        }
        .into();
        Ok(Node::leaf(Kind::Literal(Literal { value, spelling })))
    }

    fn string(&self, spelling: &str) -> Read<String> {
        let mut characters = spelling[1..]
            .strip_suffix('"')
            .ok_or_else(|| self.unexpected())?
            .chars();
        let mut text = String::new();
        while let Some(character) = characters.next() {
            if character == '\\' && self.dialect == Dialect::Holymer {
                let letter = characters.next();
                let escape = ESCAPES.iter().find(|&&(own, _)| Some(own) == letter);
                text.push(escape.ok_or_else(|| self.unexpected())?.1);
            } else {
                text.push(character);
            }
        }
        Ok(text)
    }

    /// `"(" expression ")" | block | "\" declaration,* "->" expression`
    fn bracketed(&mut self) -> Read {
        if self.eat("(") {
            let inner = self.expression()?;
            self.expect(")")?;
            Ok(inner)
        } else if self.eat("\\") {
            let parameters = self.list("->", Self::declaration)?;
            Ok(Node::new(Kind::Lambda(parameters), [self.expression()?]))
        } else {
            self.block()
        }
    }

    /// What a keyword begins, or a variable, or the call of a global function.
    fn word(&mut self) -> Read {
        let dialect = self.dialect;
        if dialect == Dialect::Holymer && self.at("fun") {
            return self.function();
        }
        match self.advance() {
            "if" if dialect.has_block_values() => self.conditional(),
            "while" if dialect == Dialect::Rue => {
                Ok(Node::new(Kind::While, [self.expression()?, self.block()?]))
            }
            "let" if dialect == Dialect::Holymer => self.bindings(),
            "let" if !dialect.is_c_like() => self.binding(),
            "return" if dialect.has(&Kind::Return) => {
                let has_value = !self.at(";") && !self.at("}");
                Ok(Node::new(
                    Kind::Return,
                    has_value.then(|| self.expression()).transpose()?,
                ))
            }
            "break" if dialect.has(&Kind::Break) => Ok(Node::leaf(Kind::Break)),
            "continue" if dialect.has(&Kind::Continue) => Ok(Node::leaf(Kind::Continue)),
            word => self.reference(word),
        }
    }

    /// `(name "::")? name ("(" expression,* ")")?`
    fn reference(&mut self, first: &str) -> Read {
        let mut name = first.to_owned();
        while self.eat("::") {
            name.extend(["::", self.expect_class(Class::Word)?]);
        }
        if self.dialect == Dialect::Holymer || !self.eat("(") {
            return Ok(Node::variable(&Name::new(&name)));
        }
        let kind = self
            .print_kind(&name)
            .unwrap_or(Kind::Call(Name::new(&name)));
        Ok(Node::new(kind, self.list(")", Self::expression)?))
    }

    /// After `if`: `expression block ("else" (block | if))?` in Rue, and
    /// `expression "then" expression ("else" expression)?` in Holymer.
    fn conditional(&mut self) -> Read {
        let mut children = vec![self.expression()?];
        let branch = if self.dialect == Dialect::Holymer {
            self.expect("then")?;
            Self::expression
        } else {
            Self::primary
        };
        children.push(self.nested(branch)?);
        if self.eat("else") {
            children.push(self.nested(branch)?);
        }
        Ok(Node::new(Kind::If, children))
    }

    /// After Holymer's `let`: `binding ("," binding)* ","? ("in" expression)?`
    fn bindings(&mut self) -> Read {
        let mut bindings = vec![self.binding()?];
        while self.eat(",") && matches!(self.peek(1).text, "=" | ":") {
            bindings.push(self.binding()?);
        }
        if self.eat("in") {
            bindings.push(self.expression()?);
            return Ok(Node::new(Kind::LetIn, bindings));
        }
        Ok(if bindings.len() == 1 {
            bindings.remove(0)
        } else {
            Node::new(Kind::Lets, bindings)
        })
    }
}
