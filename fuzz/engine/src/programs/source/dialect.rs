//! What sets each language apart, for the code that the five share.

use tribunal_frontend::Language;

use super::lookup;
use super::tree::{Annotation, BinaryOp, Declaration, Kind, LineEnd, Name, Node, UnaryOp};
use super::value::Type;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Dialect {
    Simple,
    Rue,
    Reaver,
    Zirco,
    Holymer,
}

/// How tightly a construct binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Precedence {
    /// Reaches as far right as it can: an assignment, or Holymer's `if`, `let` or lambda.
    Open,
    Or,
    And,
    Equality,
    Order,
    BitOr,
    BitXor,
    BitAnd,
    Shift,
    Sum,
    Product,
    Cast,
    Prefix,
    Primary,
}

impl Dialect {
    pub(super) fn of(language: Language) -> Option<Dialect> {
        Some(match language {
            Language::Simple => Self::Simple,
            Language::Rue => Self::Rue,
            Language::Reaver => Self::Reaver,
            Language::Zirco => Self::Zirco,
            Language::Holymer => Self::Holymer,
            _ => return None,
        })
    }

    /// The type of a plain number, and of a program's result.
    pub(super) fn number(self) -> Type {
        match self {
            Self::Simple | Self::Rue | Self::Reaver => Type::Long,
            Self::Zirco => Type::Int,
            Self::Holymer => Type::Double,
        }
    }

    /// The type of a comparison.
    pub(super) fn truth(self) -> Type {
        if self.number() == Type::Long {
            Type::Long
        } else {
            Type::Bool
        }
    }

    /// Whether blocks and `if` have values, as opposed to being statements.
    pub(super) fn has_block_values(self) -> bool {
        matches!(self, Self::Rue | Self::Holymer)
    }

    /// Whether every declaration states its type.
    pub(super) fn is_c_like(self) -> bool {
        matches!(self, Self::Reaver | Self::Zirco)
    }

    pub(super) fn most_parameters(self) -> usize {
        match self {
            Self::Simple => 0,
            Self::Rue => 1,
            _ => usize::MAX,
        }
    }

    fn type_names(self) -> &'static [(Type, &'static str)] {
        match self {
            Self::Simple | Self::Rue => &[],
            Self::Reaver => &[(Type::Long, "int")],
            Self::Zirco => &[
                (Type::Int, "int"),
                (Type::Uint, "uint"),
                (Type::Float, "float"),
                (Type::Double, "double"),
                (Type::Bool, "bool"),
                (Type::Text, "string"),
            ],
            Self::Holymer => &[
                (Type::Double, "num"),
                (Type::Bool, "bool"),
                (Type::Text, "str"),
                (Type::Unit, "()"),
            ],
        }
    }

    /// The types that the language can name, its plain number first.
    pub(super) fn types(self) -> impl Iterator<Item = Type> {
        let named = self.type_names().iter().map(|&(ty, _)| ty);
        [self.number()].into_iter().chain(named)
    }

    pub(super) fn type_name(self, ty: Type) -> Option<&'static str> {
        lookup(self.type_names(), &ty).copied()
    }

    pub(super) fn type_named(self, name: &str) -> Option<Type> {
        let mut names = self.type_names().iter();
        names.find_map(|&(ty, own)| (own == name).then_some(ty))
    }

    pub(super) fn print_name(self, end: LineEnd) -> Option<&'static str> {
        match (self, end) {
            (Self::Reaver, LineEnd::Newline) => Some("rp"),
            (Self::Zirco, LineEnd::Newline) => Some("io::println"),
            (Self::Zirco, LineEnd::None) => Some("io::print"),
            (Self::Holymer, LineEnd::Newline) => Some("println"),
            (Self::Holymer, LineEnd::None) => Some("print"),
            _ => None,
        }
    }

    pub(super) fn has_binary(self, op: BinaryOp) -> bool {
        let on_bits = op.is_bitwise() || op.is_shift();
        match self {
            Self::Simple => op == BinaryOp::Add,
            Self::Rue => !on_bits && !op.is_logical(),
            Self::Reaver => !on_bits && op != BinaryOp::Remainder,
            Self::Zirco => true,
            Self::Holymer => !on_bits,
        }
    }

    /// Whether the language has this construct anywhere.
    pub(super) fn has(self, kind: &Kind) -> bool {
        use Dialect::{Holymer, Reaver, Rue, Simple, Zirco};
        match *kind {
            Kind::Literal(_) | Kind::Variable(_) | Kind::Let(_) => true,
            Kind::Block | Kind::Function(..) => true,
            Kind::Binary(op) => self.has_binary(op),
            Kind::Print(end) => self.print_name(end).is_some(),
            Kind::Unary(UnaryOp::Negate) | Kind::Empty => matches!(self, Reaver | Zirco | Holymer),
            Kind::Unary(UnaryOp::Plus) => self == Reaver,
            Kind::Unary(UnaryOp::Not) => matches!(self, Zirco | Holymer),
            Kind::Assign(None) | Kind::Call(_) | Kind::While => {
                matches!(self, Rue | Reaver | Zirco)
            }
            Kind::If => self != Simple,
            Kind::Return => self != Rue,
            Kind::Apply | Kind::Lets | Kind::LetIn | Kind::Lambda(_) => self == Holymer,
            Kind::Unary(UnaryOp::Complement) | Kind::Assign(Some(_)) | Kind::Step(..) => {
                self == Zirco
            }
            Kind::Cast(_) | Kind::For | Kind::Break | Kind::Continue | Kind::Using(_) => {
                self == Zirco
            }
        }
    }

    /// Every level associates to the left.
    pub(super) fn precedence(self, op: BinaryOp) -> Precedence {
        match op {
            BinaryOp::Or => Precedence::Or,
            BinaryOp::And => Precedence::And,
            BinaryOp::Equal | BinaryOp::NotEqual if self.is_c_like() => Precedence::Equality,
            BinaryOp::BitOr => Precedence::BitOr,
            BinaryOp::BitXor => Precedence::BitXor,
            BinaryOp::BitAnd => Precedence::BitAnd,
            BinaryOp::ShiftLeft | BinaryOp::ShiftRight => Precedence::Shift,
            BinaryOp::Add | BinaryOp::Subtract => Precedence::Sum,
            BinaryOp::Multiply | BinaryOp::Divide | BinaryOp::Remainder => Precedence::Product,
            _ => Precedence::Order,
        }
    }

    /// Declares `name`, with its type only where the language demands one.
    pub(super) fn declaration(self, name: &Name, ty: Type) -> Declaration {
        let is_stated = self.is_c_like() && ty != Type::Unit;
        Declaration {
            name: name.clone(),
            annotation: is_stated.then_some(Annotation::Primitive(ty)),
        }
    }

    pub(super) fn call(self, function: &Name, arguments: impl IntoIterator<Item = Node>) -> Node {
        match self {
            Self::Holymer => Node::new(
                Kind::Apply,
                [Node::variable(function)].into_iter().chain(arguments),
            ),
            _ => Node::new(Kind::Call(function.clone()), arguments),
        }
    }

    /// The last item of a function's block, which makes `value` its result.
    pub(super) fn result(self, value: Node) -> Node {
        if self.has_block_values() {
            value
        } else {
            Node::new(Kind::Return, [value])
        }
    }

    /// The shortest body of a function whose result is `value`.
    pub(super) fn expression_body(self, value: Node) -> Node {
        match self {
            Self::Zirco | Self::Holymer => value,
            _ => Node::block([self.result(value)]),
        }
    }

    /// Puts the body of `function` in a block, if it is a mere expression.
    pub(super) fn make_block_body(self, function: &Declaration, body: &mut Node) {
        match function.annotation {
            _ if body.kind == Kind::Block => {}
            Some(_) => *body = Node::block([self.result(body.clone())]),
            None => *body = Node::block([body.clone()]),
        }
    }

    pub(super) fn main(self, body: Node) -> Node {
        let main = self.declaration(&Name::new("main"), self.number());
        Node::new(Kind::Function(main, Vec::new()), [body])
    }
}
