//! The one tree that holds a program of any of the five languages.
//!
//! It is a tree of the text: a name means whatever the scope rules make it mean, and nothing is
//! resolved. Every construct is a [`Node`] with a list of children, so an edit or a search is
//! written once for all of them.

use std::fmt;
use std::sync::Arc;

use super::value::{Type, Value};

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Node {
    pub(super) kind: Kind,
    pub(super) children: Vec<Node>,
    pub(super) style: Style,
}

/// What a node is. The brackets list its children.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Kind {
    Literal(Literal),
    Variable(Name),
    /// `[operand]`
    Unary(UnaryOp),
    /// `[left, right]`
    Binary(BinaryOp),
    /// `[operand]`
    Cast(Type),
    /// `[variable, value]`, with the operator of a compound assignment.
    Assign(Option<BinaryOp>),
    /// `[variable]`: `++` is [`BinaryOp::Add`] and `--` is [`BinaryOp::Subtract`].
    Step(BinaryOp, Fixity),
    /// `[argument...]`: a call of a global function, outside Holymer.
    Call(Name),
    /// `[callee, argument...]`: Holymer's call.
    Apply,
    /// `[value]`
    Print(LineEnd),
    /// `[condition, then, else?]`
    If,
    /// `[condition, body]`
    While,
    /// `[start, condition, step, body]`, where any of the first three may be [`Kind::Empty`].
    For,
    /// `[item...]`, also the root of a program.
    Block,
    /// `[value?]`
    Let(Declaration),
    /// `[let...]`: Holymer's `let a = 1, b = 2`.
    Lets,
    /// `[let..., body]`
    LetIn,
    /// `[body]`: the declaration's annotation is the type of the result.
    Function(Declaration, Vec<Declaration>),
    /// `[body]`
    Lambda(Vec<Declaration>),
    /// `[value?]`
    Return,
    Break,
    Continue,
    /// A lone `;`. In Holymer, the final `;` that makes a block's value `()`.
    Empty,
    Using(Arc<str>),
}

/// A way of writing a node that leaves its meaning alone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Style {
    #[default]
    Plain,
    /// Zirco's `===` and `!==`.
    LongOperator,
    /// In Holymer, a line that starts with the node's operator, `then`, `else` or `in`.
    BrokenLine,
    /// In Holymer, a comma after the last binding.
    TrailingComma,
    /// In Holymer, a `;` after an item.
    Semicolon,
    /// The next item follows on the same line.
    SameLine,
    Comment(&'static str),
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Literal {
    /// For a number, the magnitude: a sign is an operator. In Zirco the checker decides its type.
    pub(super) value: Value,
    pub(super) spelling: Arc<str>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Declaration {
    pub(super) name: Name,
    pub(super) annotation: Option<Annotation>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Annotation {
    Primitive(Type),
    /// The parameters and the result.
    Function(Vec<Annotation>, Box<Annotation>),
    Variable(Name),
}

impl Declaration {
    pub(super) fn ty(&self) -> Option<Type> {
        match self.annotation {
            Some(Annotation::Primitive(ty)) => Some(ty),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fixity {
    Prefix,
    Postfix,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LineEnd {
    Newline,
    None,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum UnaryOp {
    Negate,
    Plus,
    Not,
    Complement,
}

impl UnaryOp {
    pub(super) const ALL: [UnaryOp; 4] = [Self::Negate, Self::Plus, Self::Not, Self::Complement];

    pub(super) fn symbol(self) -> &'static str {
        ["-", "+", "!", "~"][self as usize]
    }
}

/// In the order in which the reducer prefers them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    BitAnd,
    BitOr,
    BitXor,
    ShiftLeft,
    ShiftRight,
    Less,
    Equal,
    Greater,
    NotEqual,
    LessOrEqual,
    GreaterOrEqual,
    And,
    Or,
}

impl BinaryOp {
    pub(super) const SYMBOLS: [(BinaryOp, &str); 18] = [
        (Self::Add, "+"),
        (Self::Subtract, "-"),
        (Self::Multiply, "*"),
        (Self::Divide, "/"),
        (Self::Remainder, "%"),
        (Self::BitAnd, "&"),
        (Self::BitOr, "|"),
        (Self::BitXor, "^"),
        (Self::ShiftLeft, "<<"),
        (Self::ShiftRight, ">>"),
        (Self::Less, "<"),
        (Self::Equal, "=="),
        (Self::Greater, ">"),
        (Self::NotEqual, "!="),
        (Self::LessOrEqual, "<="),
        (Self::GreaterOrEqual, ">="),
        (Self::And, "&&"),
        (Self::Or, "||"),
    ];

    pub(super) fn symbol(self) -> &'static str {
        let (_, symbol) = Self::SYMBOLS[self as usize];
        symbol
    }

    pub(super) fn from_symbol(symbol: &str) -> Option<BinaryOp> {
        let mut symbols = Self::SYMBOLS.into_iter();
        symbols.find_map(|(op, own)| (own == symbol).then_some(op))
    }

    pub(super) fn is_division(self) -> bool {
        matches!(self, Self::Divide | Self::Remainder)
    }

    pub(super) fn is_bitwise(self) -> bool {
        matches!(self, Self::BitAnd | Self::BitOr | Self::BitXor)
    }

    pub(super) fn is_shift(self) -> bool {
        matches!(self, Self::ShiftLeft | Self::ShiftRight)
    }

    pub(super) fn is_comparison(self) -> bool {
        (Self::Less..=Self::GreaterOrEqual).contains(&self)
    }

    pub(super) fn is_equality(self) -> bool {
        matches!(self, Self::Equal | Self::NotEqual)
    }

    pub(super) fn is_logical(self) -> bool {
        matches!(self, Self::And | Self::Or)
    }
}

/// An identifier. The evaluator searches its scopes by name, and the hash makes a mismatch quick.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Name {
    hash: u64,
    text: Arc<str>,
}

impl Name {
    pub(super) fn new(text: &str) -> Name {
        let hash = text
            .bytes()
            .fold(0, |hash: u64, byte| hash.rotate_left(8) ^ u64::from(byte));
        Name {
            hash,
            text: text.into(),
        }
    }

    pub(super) fn as_str(&self) -> &str {
        &self.text
    }

    pub(super) fn is_main(&self) -> bool {
        self.as_str() == "main"
    }
}

impl fmt::Display for Name {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}

impl Node {
    pub(super) fn new(kind: Kind, children: impl IntoIterator<Item = Node>) -> Node {
        Node {
            kind,
            children: children.into_iter().collect(),
            style: Style::Plain,
        }
    }

    pub(super) fn leaf(kind: Kind) -> Node {
        Node::new(kind, [])
    }

    pub(super) fn variable(name: &Name) -> Node {
        Node::leaf(Kind::Variable(name.clone()))
    }

    pub(super) fn block(items: impl IntoIterator<Item = Node>) -> Node {
        Node::new(Kind::Block, items)
    }

    pub(super) fn assign(target: &Name, value: Node) -> Node {
        Node::new(Kind::Assign(None), [Node::variable(target), value])
    }

    pub(super) fn unary(self, op: UnaryOp) -> Node {
        Node::new(Kind::Unary(op), [self])
    }

    pub(super) fn binary(self, op: BinaryOp, right: Node) -> Node {
        Node::new(Kind::Binary(op), [self, right])
    }

    pub(super) fn cast(self, target: Type) -> Node {
        Node::new(Kind::Cast(target), [self])
    }

    pub(super) fn printed(self) -> Node {
        Node::new(Kind::Print(LineEnd::Newline), [self])
    }

    /// This node and all below it, each before its children.
    pub(super) fn descendants(&self) -> impl Iterator<Item = &Node> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let node = pending.pop()?;
            pending.extend(node.children.iter().rev());
            Some(node)
        })
    }

    /// The node at `index` in the order of [`Node::descendants`].
    pub(super) fn descendant_mut(&mut self, index: usize) -> &mut Node {
        let mut pending = vec![self];
        for _ in 0..index {
            let node = pending.pop().expect("the index is within the tree");
            pending.extend(node.children.iter_mut().rev());
        }
        pending.pop().expect("the index is within the tree")
    }

    /// Visits this node and all below it, each after its children.
    pub(super) fn rewrite(&mut self, visit: &mut impl FnMut(&mut Node)) {
        for child in &mut self.children {
            child.rewrite(visit);
        }
        visit(self);
    }

    /// The variable or global function that this node refers to.
    pub(super) fn reference(&self) -> Option<&Name> {
        match &self.kind {
            Kind::Variable(name) | Kind::Call(name) => Some(name),
            _ => None,
        }
    }

    pub(super) fn mentions(&self, name: &Name) -> bool {
        self.reference() == Some(name) || self.children.iter().any(|child| child.mentions(name))
    }

    pub(super) fn function_name(&self) -> Option<&Name> {
        match &self.kind {
            Kind::Function(function, _) => Some(&function.name),
            _ => None,
        }
    }

    /// The parameters of a function or lambda.
    pub(super) fn parameters(&self) -> &[Declaration] {
        match &self.kind {
            Kind::Function(_, parameters) | Kind::Lambda(parameters) => parameters,
            _ => &[],
        }
    }

    /// Everything that this node itself declares, parameters included.
    pub(super) fn declarations_mut(&mut self) -> impl Iterator<Item = &mut Declaration> {
        let (own, parameters): (_, &mut [Declaration]) = match &mut self.kind {
            Kind::Let(variable) => (Some(variable), &mut []),
            Kind::Function(function, parameters) => (Some(function), parameters),
            Kind::Lambda(parameters) => (None, parameters),
            _ => (None, &mut []),
        };
        own.into_iter().chain(parameters)
    }

    /// The names that this item adds to its block.
    pub(super) fn declared_names(&self) -> impl Iterator<Item = &Name> {
        let bindings = self.children.iter().filter(|_| self.kind == Kind::Lets);
        bindings.chain([self]).filter_map(|node| match &node.kind {
            Kind::Let(declared) | Kind::Function(declared, _) => Some(&declared.name),
            _ => None,
        })
    }

    /// Whether this could take the place of an expression.
    pub(super) fn can_stand_alone(&self) -> bool {
        !self.is_declaration() && self.kind != Kind::Empty
    }

    /// Whether this is an item that adds names to its block.
    pub(super) fn is_declaration(&self) -> bool {
        matches!(self.kind, Kind::Let(_) | Kind::Lets | Kind::Function(..))
    }
}
