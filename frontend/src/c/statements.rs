//! Statements.

use std::mem::replace;

use super::parser::Parser;
use super::tree::{Expression, Label, Loop, Statement};
use super::types::{Int, Type};
use super::{Result, Role, Span, typing};

impl Parser<'_> {
    /// A block, in the scope at hand. That of a switch has its type, and only that may have cases.
    pub(super) fn block(&mut self, switch: Option<Int>) -> Result<Vec<Statement>> {
        let (start, mut statements, mut spans) = (self.here(), Vec::new(), Vec::new());
        self.expect("{")?;
        let mut is_labelled = false;
        while is_labelled || !self.take("}") {
            let start = self.here();
            let label = self.label(switch)?;
            let was_labelled = replace(&mut is_labelled, label.is_some());
            if let Some(label) = label {
                let is_repeated = statements
                    .iter()
                    .any(|it| matches!(it, Statement::Label(it) if *it == label));
                self.require(!is_repeated, "a repeated case")?;
                statements.push(Statement::Label(label));
            } else if self.is_at_declaration() && !was_labelled {
                statements.extend(self.nested(Self::declaration)?);
            } else {
                statements.push(self.statement()?);
            }
            spans.push(self.since(start));
        }
        let inside = spans
            .first()
            .zip(spans.last())
            .map(|(first, last)| first.to(*last));
        self.phrase(
            Role::Statement,
            self.since(start),
            inside.into_iter().collect(),
        );
        self.phrase(Role::Sequence, self.since(start), spans);
        Ok(statements)
    }

    fn label(&mut self, switch: Option<Int>) -> Result<Option<Label>> {
        let label = match switch {
            Some(_) if self.take("default") => Label::Default,
            Some(ty) if self.take("case") => {
                let value = self.conditional()?;
                Label::Case(ty.wrap(self.constant(&value)?))
            }
            _ if self.is_at_name() && self.peek(1) == ":" => {
                let label = Label::Named(self.advance().to_owned());
                self.require(!self.function.labels.contains(&label), "a repeated label")?;
                self.function.labels.push(label.clone());
                label
            }
            _ => return Ok(None),
        };
        let is_reachable = self.function.variable_scope.is_none();
        self.require(is_reachable, "a label after a variable-length array")?;
        self.expect(":").map(|()| Some(label))
    }

    fn statement(&mut self) -> Result<Statement> {
        let (start, mut parts) = (self.here(), Vec::new());
        let statement = self.scoped(|this| match this.peek(0) {
            "{" => this.block(None).map(Statement::Block),
            "if" => this.conditional_statement(&mut parts),
            "switch" => this.switch(),
            "for" | "while" | "do" => this.iteration(&mut parts),
            _ => {
                let statement = this.simple_statement()?;
                this.expect(";").map(|()| statement)
            }
        })?;
        self.phrase(Role::Statement, self.since(start), parts);
        Ok(statement)
    }

    fn substatement(&mut self, parts: &mut Vec<Span>) -> Result<Statement> {
        let (start, statement) = (self.here(), self.statement()?);
        parts.push(self.since(start));
        Ok(statement)
    }

    fn simple_statement(&mut self) -> Result<Statement> {
        let (span, context) = (self.here(), &self.function);
        let (statement, construct) = match self.peek(0) {
            ";" => return Ok(Statement::Block(Vec::new())),
            "break" if context.can_break => (Statement::Break, "break"),
            "continue" if context.can_continue => (Statement::Continue, "continue"),
            "goto" => {
                self.advance();
                let label = Label::Named(self.peek(0).to_owned());
                self.function.gotos.push((label.clone(), span));
                (Statement::Goto(label), "goto")
            }
            "return" => {
                self.advance();
                let result = self.function.result.clone().filter(|it| *it != Type::Void);
                let value = result.map(|ty| typing::assigned(self.expression()?, &ty));
                return value.transpose().map(Statement::Return);
            }
            _ => {
                return self
                    .expression()
                    .and_then(typing::value)
                    .map(Statement::Expression);
            }
        };
        self.note(construct)?;
        self.advance();
        Ok(statement)
    }

    fn condition(&mut self) -> Result<Expression> {
        self.expect("(")?;
        let condition = typing::scalar(self.expression()?)?;
        self.expect(")").map(|()| condition)
    }

    fn conditional_statement(&mut self, parts: &mut Vec<Span>) -> Result<Statement> {
        self.note("branches")?;
        self.advance();
        let (condition, then) = (self.condition()?, self.substatement(parts)?);
        let (start, mut otherwise) = (self.here(), Statement::Block(Vec::new()));
        if self.take("else") {
            otherwise = self.substatement(parts)?;
            self.optional(start);
        }
        Ok(Statement::If(condition, then.into(), otherwise.into()))
    }

    fn switch(&mut self) -> Result<Statement> {
        self.note("switch")?;
        self.advance();
        let key = self.condition()?;
        let ty = key.ty.int().and_then(Int::promoted);
        self.require(ty.is_some(), "a switch on this")?;
        let could_break = replace(&mut self.function.can_break, true);
        let body = self.block(ty)?;
        self.function.can_break = could_break;
        Ok(Statement::Switch(key, body))
    }

    fn iteration(&mut self, parts: &mut Vec<Span>) -> Result<Statement> {
        self.note(if self.peek(0) == "for" {
            "for"
        } else {
            "while"
        })?;
        let (keyword, word) = (self.here(), self.advance());
        let (mut setup, mut test, mut step) = (Vec::new(), None, None);
        if word == "for" {
            self.expect("(")?;
            let start = self.here();
            setup = match self.is_at_type(0) {
                true => self.declaration()?,
                false => Vec::from_iter(self.clause(";")?.map(Statement::Expression)),
            };
            parts.push(self.since(start));
            (test, step) = (
                self.clause(";")?.map(typing::scalar).transpose()?,
                self.clause(")")?,
            );
        } else if word == "while" {
            test = Some(self.condition()?);
        }
        let context = &mut self.function;
        let outer = (
            replace(&mut context.can_break, true),
            replace(&mut context.can_continue, true),
        );
        let body = self.substatement(parts)?;
        (self.function.can_break, self.function.can_continue) = outer;
        if word == "do" {
            self.expect("while")?;
            test = Some(self.condition()?);
            self.expect(";")?;
        }
        let tests_first = word != "do";
        setup.push(Statement::Loop(
            Loop {
                keyword,
                tests_first,
                test,
                step,
                body,
            }
            .into(),
        ));
        Ok(Statement::Block(setup))
    }

    /// A part of the head of a `for`, up to and with `close`.
    fn clause(&mut self, close: &str) -> Result<Option<Expression>> {
        if self.take(close) {
            return Ok(None);
        }
        let expression = typing::value(self.expression()?)?;
        self.expect(close).map(|()| Some(expression))
    }
}
