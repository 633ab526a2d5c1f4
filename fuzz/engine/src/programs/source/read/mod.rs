//! Reads a valid program into the tree, so that a user's file can be reduced.
//!
//! Judging a program is the frontend's work: this reader may accept what is not valid.

mod expression;
mod tokens;

use tokens::{Class, Token};
use tribunal_frontend::Language;

use super::dialect::Dialect;
use super::tree::{Annotation, Declaration, Kind, Name, Node};
use super::value::Type;

/// The tree is walked recursively, on worker threads with small stacks.
const DEEPEST: usize = 400;

/// Why a text cannot be reduced as source.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum ReadError {
    /// The language is the IR, which is reduced as a module.
    #[error("{0} is not a source language")]
    NotSource(Language),
    /// The text is not a program of the language.
    #[error("line {line}: the program does not parse")]
    Syntax {
        /// Where reading stopped, counted from 1.
        line: usize,
    },
    /// Its blocks, operators or `else if` arms go too deep.
    #[error("line {line}: the reducer handles at most {DEEPEST} nested or chained constructs")]
    TooDeep {
        /// Where reading stopped, counted from 1.
        line: usize,
    },
}

type Read<T = Node> = Result<T, ReadError>;

pub(super) fn read(dialect: Dialect, text: &str) -> Read {
    let mut reader = Reader::new(dialect, text);
    let program = reader.items()?;
    reader.expect_class(Class::End)?;
    Ok(program)
}

struct Reader<'text> {
    dialect: Dialect,
    tokens: Vec<Token<'text>>,
    position: usize,
    depth: usize,
    /// Whether a Holymer program does more with `print` or `println` than call them, and so may
    /// have given them a meaning of its own.
    may_redefine_print: bool,
}

impl<'text> Reader<'text> {
    fn new(dialect: Dialect, text: &'text str) -> Self {
        let tokens = tokens::tokens(dialect, text);
        let is_plain_call = |around: &[Token]| around[0].text != "fun" && around[2].text == "(";
        let mut prints = tokens
            .windows(3)
            .filter(|around| matches!(around[1].text, "print" | "println"));
        let may_redefine_print = dialect == Dialect::Holymer && !prints.all(is_plain_call);
        Reader {
            dialect,
            tokens,
            position: 0,
            depth: 0,
            may_redefine_print,
        }
    }

    fn peek(&self, ahead: usize) -> Token<'text> {
        self.tokens[(self.position + ahead).min(self.tokens.len() - 1)]
    }

    fn advance(&mut self) -> &'text str {
        let text = self.peek(0).text;
        self.position = (self.position + 1).min(self.tokens.len() - 1);
        text
    }

    fn at(&self, text: &str) -> bool {
        self.peek(0).text == text
    }

    fn eat(&mut self, text: &str) -> bool {
        self.at(text) && !self.advance().is_empty()
    }

    fn unexpected(&self) -> ReadError {
        ReadError::Syntax {
            line: self.peek(0).line,
        }
    }

    fn expect(&mut self, text: &str) -> Read<()> {
        if self.eat(text) {
            Ok(())
        } else {
            Err(self.unexpected())
        }
    }

    fn expect_class(&mut self, class: Class) -> Read<&'text str> {
        if self.peek(0).class == class {
            Ok(self.advance())
        } else {
            Err(self.unexpected())
        }
    }

    /// Counts one more level of the tree, until the enclosing [`Self::nested`] ends.
    fn deepen(&mut self) -> Read<()> {
        self.depth += 1;
        if self.depth > DEEPEST {
            Err(ReadError::TooDeep {
                line: self.peek(0).line,
            })
        } else {
            Ok(())
        }
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Read<T>) -> Read<T> {
        let depth = self.depth;
        self.deepen()?;
        let result = read(self);
        self.depth = depth;
        result
    }

    /// `(element ("," element)* ","?)? close`
    fn list<T>(&mut self, close: &str, element: fn(&mut Self) -> Read<T>) -> Read<Vec<T>> {
        let mut elements = Vec::new();
        while !self.eat(close) {
            elements.push(element(self)?);
            if !self.at(close) {
                self.expect(",")?;
            }
        }
        Ok(elements)
    }

    /// `item*`, up to a closing brace or the end.
    fn items(&mut self) -> Read {
        let mut items = Vec::new();
        loop {
            let mut has_semicolon = false;
            while self.dialect == Dialect::Holymer && self.eat(";") {
                has_semicolon = true;
            }
            if self.at("}") || self.peek(0).class == Class::End {
                items.extend(has_semicolon.then(|| Node::leaf(Kind::Empty)));
                return Ok(Node::block(items));
            }
            items.push(if self.depth == 0 {
                self.top_level_item()
            } else {
                self.statement()
            }?);
        }
    }

    /// `"{" item* "}"`
    fn block(&mut self) -> Read {
        self.expect("{")?;
        let block = self.nested(Self::items)?;
        self.expect("}")?;
        Ok(block)
    }

    fn top_level_item(&mut self) -> Read {
        let dialect = self.dialect;
        match dialect {
            Dialect::Holymer => self.statement(),
            Dialect::Zirco if self.eat("using") => {
                let module = self.expect_class(Class::Text)?.trim_matches('"');
                self.expect(";")?;
                Ok(Node::leaf(Kind::Using(module.into())))
            }
            _ => self.function(),
        }
    }

    /// `("fn" | "fun" | "int") name "(" declaration,* ")" (":" type)? body`
    fn function(&mut self) -> Read {
        let keyword = self.advance();
        let name = self.declared_name()?;
        self.expect("(")?;
        let parameters = self.list(")", Self::declaration)?;
        let stated = self.dialect.type_named(keyword).map(Annotation::Primitive);
        let annotation = self.annotation()?.or(stated);
        let body = if self.eat("->") {
            self.statement()?
        } else if self.eat("=") {
            self.expression()?
        } else {
            self.block()?
        };
        Ok(Node::new(
            Kind::Function(Declaration { name, annotation }, parameters),
            [body],
        ))
    }

    fn declared_name(&mut self) -> Read<Name> {
        self.expect_class(Class::Word).map(Name::new)
    }

    /// `type name` in Reaver and Zirco, `name (":" type)?` elsewhere.
    fn declaration(&mut self) -> Read<Declaration> {
        let stated = self
            .dialect
            .is_c_like()
            .then(|| self.type_expression())
            .transpose()?;
        let name = self.declared_name()?;
        Ok(Declaration {
            name,
            annotation: self.annotation()?.or(stated),
        })
    }

    fn annotation(&mut self) -> Read<Option<Annotation>> {
        self.eat(":").then(|| self.type_expression()).transpose()
    }

    /// `name | "(" type? ")" | "(" type,* ")" "->" type`
    fn type_expression(&mut self) -> Read<Annotation> {
        if !self.eat("(") {
            let name = self.expect_class(Class::Word)?;
            let primitive = self.dialect.type_named(name).map(Annotation::Primitive);
            return Ok(primitive.unwrap_or_else(|| Annotation::Variable(Name::new(name))));
        }
        self.nested(|reader| {
            let mut parameters = reader.list(")", Self::type_expression)?;
            Ok(match reader.eat("->") {
                true => Annotation::Function(parameters, reader.type_expression()?.into()),
                false => parameters
                    .pop()
                    .unwrap_or(Annotation::Primitive(Type::Unit)),
            })
        })
    }

    /// `declaration ("=" expression)?`
    fn binding(&mut self) -> Read {
        let declaration = self.declaration()?;
        let value = self.eat("=").then(|| self.expression()).transpose()?;
        Ok(Node::new(Kind::Let(declaration), value))
    }

    fn statement(&mut self) -> Read {
        if self.dialect.has_block_values() {
            return self.expression();
        }
        let has_word = |kind: Kind| self.dialect.has(&kind);
        match self.peek(0).text {
            "{" => self.block(),
            "if" if has_word(Kind::If) => self.headed_statement(Kind::If),
            "while" if has_word(Kind::While) => self.headed_statement(Kind::While),
            "for" if has_word(Kind::For) => self.headed_statement(Kind::For),
            _ => self.clause(";"),
        }
    }

    /// `keyword "(" header ")" statement ("else" statement)?`
    fn headed_statement(&mut self, kind: Kind) -> Read {
        self.advance();
        self.expect("(")?;
        let mut children = Vec::new();
        if kind == Kind::For {
            children.extend([self.clause(";")?, self.clause(";")?]);
        }
        children.extend([self.clause(")")?, self.nested(Self::statement)?]);
        if kind == Kind::If && self.eat("else") {
            children.push(self.nested(Self::statement)?);
        }
        Ok(Node::new(kind, children))
    }

    /// `(binding | expression)? close`
    fn clause(&mut self, close: &str) -> Read {
        let clause = if self.at(close) {
            Node::leaf(Kind::Empty)
        } else if self.dialect.type_named(self.peek(0).text).is_some() {
            self.binding()?
        } else {
            self.expression()?
        };
        self.expect(close)?;
        Ok(clause)
    }
}
