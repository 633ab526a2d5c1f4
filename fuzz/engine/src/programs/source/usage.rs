//! Which features each node of a program uses.

use std::collections::{HashMap, HashSet};
use std::ptr;

use super::dialect::Dialect;
use super::evaluate;
use super::lookup;
use super::tree::{BinaryOp, Kind, Literal, Name, Node, Style, UnaryOp};
use super::value::{Type, Value};
use crate::programs::features::{Feature, Features};

pub(super) const ARGUMENT_COUNTS: [(usize, Feature); 6] = [
    (1, Feature::Arguments1),
    (2, Feature::Arguments2),
    (3, Feature::Arguments3),
    (4, Feature::Arguments4),
    (5, Feature::Arguments5),
    (7, Feature::ManyArguments),
];

pub(super) const LITERAL_SIZES: [(u64, Feature); 4] = [
    (1 << 7, Feature::Literals8),
    (1 << 15, Feature::Literals16),
    (1 << 31, Feature::Literals32),
    (1 << 32, Feature::LargeConstants),
];

const VARIABLE_COUNTS: [(usize, Feature); 3] = [
    (5, Feature::Variables5),
    (9, Feature::Variables9),
    (17, Feature::Variables17),
];

/// A lexer that matches a keyword too eagerly stumbles on a name that starts with one.
const KEYWORDS: &str = "as bool break else fn for fun if in let return rp then true while";

/// A node, where it is, and what it uses. Sites are in the order of [`Node::descendants`].
pub(super) struct Site<'tree> {
    pub(super) node: &'tree Node,
    /// The root is its own parent.
    pub(super) parent: usize,
    /// Which child of its parent it is.
    pub(super) place: usize,
    pub(super) features: Features,
}

/// What becomes of a node's value.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Statement,
    Condition,
    Operand,
    Value,
}

/// The features that only show when a program runs.
const AT_RUN_TIME: [Feature; 4] = [
    Feature::Overflow,
    Feature::NegativeDivision,
    Feature::EvaluationOrder,
    Feature::Traps,
];

/// The sites of `program`, with at least those features that are `wanted`. It is run only with `fuel`.
pub(super) fn sites(
    dialect: Dialect,
    program: &Node,
    wanted: Features,
    fuel: Option<usize>,
) -> Vec<Site<'_>> {
    let mut walk = Walk {
        dialect,
        program,
        sites: Vec::new(),
        scope: Vec::new(),
        defined: HashSet::new(),
        function: None,
        variables: 0,
        calls_around: 0,
        wanted,
    };
    walk.visit(program, (0, 0), Role::Value);
    let mut sites = walk.sites;
    let fuel = fuel.filter(|_| AT_RUN_TIME.iter().any(|&it| wanted.contains(it)));
    let seen = fuel.map(|fuel| evaluate::features(dialect, program, fuel));
    if let Some(seen) = seen.filter(|it| !it.is_empty()) {
        let parent = |site: &Site| (ptr::from_ref(site.node), site.parent);
        let parents: HashMap<_, _> = sites.iter().map(parent).collect();
        for (operand, feature) in seen {
            parents
                .get(&operand)
                .inspect(|&&it| sites[it].features.add(feature));
        }
    }
    sites
}

impl BinaryOp {
    pub(super) fn feature(self) -> Feature {
        match self {
            Self::Add => Feature::Add,
            Self::Subtract => Feature::Subtract,
            Self::Multiply => Feature::Multiplication,
            Self::Divide => Feature::Divide,
            Self::Remainder => Feature::Remainder,
            Self::BitAnd => Feature::BitAnd,
            Self::BitOr => Feature::BitOr,
            Self::BitXor => Feature::BitXor,
            Self::ShiftLeft => Feature::ShiftLeft,
            Self::ShiftRight => Feature::ShiftRight,
            Self::Less => Feature::Less,
            Self::Equal => Feature::Equal,
            Self::Greater => Feature::Greater,
            Self::NotEqual => Feature::NotEqual,
            Self::LessOrEqual => Feature::LessOrEqual,
            Self::GreaterOrEqual => Feature::GreaterOrEqual,
            Self::And => Feature::And,
            Self::Or => Feature::Or,
        }
    }

    /// The feature that a program has to draw in order to be about this operator.
    pub(super) fn drawn_feature(self) -> Option<Feature> {
        match self {
            Self::Multiply => Some(Feature::Multiplication),
            _ => self.feature().wider(),
        }
    }
}

impl UnaryOp {
    pub(super) fn feature(self) -> Feature {
        match self {
            Self::Negate => Feature::Negation,
            Self::Plus => Feature::UnaryPlus,
            Self::Not => Feature::Not,
            Self::Complement => Feature::Complement,
        }
    }
}

impl Name {
    pub(super) fn is_unusual(&self) -> bool {
        let name = self.as_str();
        !name.is_ascii()
            || name.starts_with('_')
            || name.contains('$')
            || KEYWORDS.split(' ').any(|it| name.starts_with(it))
    }
}

impl Node {
    /// The places of the statements that an `if` or a loop governs, but for an `else if`.
    pub(super) fn bodies(&self) -> impl Iterator<Item = usize> + use<> {
        match (&self.kind, &self.children[..]) {
            (Kind::If, [_, _, otherwise]) if otherwise.kind != Kind::If => 1..3,
            (Kind::If | Kind::While, _) => 1..2,
            (Kind::For, _) => 3..4,
            _ => 0..0,
        }
    }

    /// The name of the function that this node calls.
    pub(super) fn callee(&self) -> Option<&Name> {
        match &self.kind {
            Kind::Call(name) => Some(name),
            Kind::Apply => self.children[0].reference(),
            _ => None,
        }
    }

    fn is_truth(&self) -> bool {
        matches!(self.kind, Kind::Binary(op) if op.is_comparison() || op.is_logical())
    }

    fn is_sign(&self) -> bool {
        matches!(self.kind, Kind::Unary(UnaryOp::Negate | UnaryOp::Plus))
    }

    fn ends_in_else(&self) -> bool {
        matches!(self.kind, Kind::If | Kind::While | Kind::For)
            && (self.kind == Kind::If && self.children.len() == 3
                || self.children.last().is_some_and(Node::ends_in_else))
    }
}

struct Walk<'tree> {
    dialect: Dialect,
    program: &'tree Node,
    sites: Vec<Site<'tree>>,
    /// The variables in scope, and whether each is a parameter.
    scope: Vec<(&'tree Name, bool)>,
    defined: HashSet<&'tree Name>,
    function: Option<&'tree Node>,
    /// How many the function has declared so far.
    variables: usize,
    calls_around: usize,
    wanted: Features,
}

impl<'tree> Walk<'tree> {
    fn visit(&mut self, node: &'tree Node, (parent, place): (usize, usize), role: Role) {
        let index = self.sites.len();
        let around = self.sites.get(parent).map_or(node, |it| it.node);
        self.defined.extend(node.function_name());
        self.variables += usize::from(matches!(node.kind, Kind::Let(_)));
        let mut features = Features::default();
        let mut note = |feature, is_used| {
            if is_used {
                features.add(feature);
            }
        };
        self.note_own(node, &mut note);
        self.note_position(node, (around, place), role, &mut note);
        self.sites.push(Site {
            node,
            parent,
            place,
            features,
        });

        let (outer_scope, outer_function) = (self.scope.len(), (self.function, self.variables));
        let is_function = matches!(node.kind, Kind::Function(..) | Kind::Lambda(_));
        if is_function {
            (self.function, self.variables) = (Some(node), 0);
        }
        self.scope
            .extend(node.parameters().iter().map(|it| (&it.name, true)));
        let is_call = usize::from(matches!(node.kind, Kind::Call(_) | Kind::Apply));
        self.calls_around += is_call;
        for (place, child) in node.children.iter().enumerate() {
            self.visit(child, (index, place), self.role_of_child(node, place, role));
        }
        self.calls_around -= is_call;
        if is_function {
            (self.function, self.variables) = outer_function;
        }
        match &node.kind {
            Kind::Lets => {}
            Kind::Let(variable) => self.scope.push((&variable.name, false)),
            _ => self.scope.truncate(outer_scope),
        }
    }

    fn role_of_child(&self, node: &Node, place: usize, role: Role) -> Role {
        let gives_value = self.dialect.has_block_values() && role != Role::Statement;
        let is_last = place + 1 == node.children.len();
        match (&node.kind, place) {
            (Kind::If | Kind::While, 0) | (Kind::For, 1) | (Kind::Unary(UnaryOp::Not), _) => {
                Role::Condition
            }
            (Kind::Binary(op), _) if op.is_logical() => Role::Condition,
            (Kind::Binary(_), _) => Role::Operand,
            (Kind::If, _) if gives_value => Role::Value,
            (Kind::Block, _) if gives_value && is_last => Role::Value,
            (Kind::If | Kind::While | Kind::For | Kind::Block, _) => Role::Statement,
            _ => Role::Value,
        }
    }

    /// What the node uses wherever it stands.
    fn note_own(&self, node: &Node, note: &mut impl FnMut(Feature, bool)) {
        use Feature::*;
        let (dialect, children) = (self.dialect, &node.children[..]);
        match node.style {
            Style::Plain | Style::SameLine => {}
            Style::Comment(_) => note(Comments, true),
            _ => note(Spellings, true),
        }
        let own = match &node.kind {
            Kind::Let(own) | Kind::Function(own, _) => Some(own),
            _ => None,
        };
        for declaration in own.into_iter().chain(node.parameters()) {
            let name = &declaration.name;
            note(UnusualNames, name.is_unusual());
            note(Shadowing, lookup(&self.scope, &name).is_some());
            note(
                Annotations,
                !dialect.is_c_like() && declaration.annotation.is_some(),
            );
            if let (Dialect::Zirco, Some(ty)) = (dialect, declaration.ty()) {
                self.note_type(ty, note);
            }
        }
        let is_bare = |place: usize| dialect.is_c_like() && children[place].kind != Kind::Block;
        note(BareBodies, node.bodies().any(is_bare));
        let mut arguments = node.parameters().len();
        match &node.kind {
            Kind::Literal(literal) => self.note_literal(literal, note),
            Kind::Unary(op) => {
                note(op.feature(), true);
                note(RepeatedSigns, node.is_sign() && children[0].is_sign());
            }
            Kind::Binary(op) => note(op.feature(), true),
            Kind::Cast(ty) => {
                note(Conversions, true);
                self.note_type(*ty, note);
            }
            Kind::Assign(None) => note(Assignment, true),
            Kind::Assign(Some(op)) => [op.feature(), CompoundAssignment]
                .into_iter()
                .for_each(|it| note(it, true)),
            Kind::Step(BinaryOp::Add, _) => note(Increment, true),
            Kind::Step(..) => note(Decrement, true),
            Kind::Call(_) | Kind::Apply => {
                arguments = children.len() - usize::from(node.kind == Kind::Apply);
                note(Calls, true);
                note(NestedCalls, self.calls_around > 0);
                if let Some(callee) = node.callee() {
                    note(
                        ForwardCalls,
                        node.kind != Kind::Apply && !self.defined.contains(callee),
                    );
                    note(
                        Recursion,
                        self.wanted.contains(Recursion) && self.leads_back(callee),
                    );
                }
            }
            Kind::Print(_) => note(Output, true),
            Kind::If => {
                note(Branches, true);
                note(Else, children.len() == 3);
                note(
                    ElseIf,
                    children.get(2).is_some_and(|it| it.kind == Kind::If),
                );
                note(
                    DanglingElse,
                    is_bare(1) && children.len() == 2 && children[1].ends_in_else(),
                );
            }
            Kind::While => note(While, true),
            Kind::For => note(For, true),
            Kind::Let(_) => {
                note(Uninitialised, children.is_empty());
                VARIABLE_COUNTS
                    .into_iter()
                    .for_each(|(least, it)| note(it, self.variables >= least));
            }
            Kind::Lets => note(MultipleBindings, children.len() > 1),
            Kind::LetIn => {
                note(LetIn, true);
                note(MultipleBindings, children.len() > 2);
            }
            Kind::Function(function, _) => {
                let body = &children[0];
                let ends_in_return = body
                    .children
                    .last()
                    .is_some_and(|it| it.kind == Kind::Return);
                note(
                    MissingReturn,
                    matches!(dialect, Dialect::Simple | Dialect::Reaver) && !ends_in_return,
                );
                note(
                    ExpressionBodies,
                    dialect == Dialect::Zirco && body.kind != Kind::Block,
                );
                note(Calls, !function.name.is_main());
                if function.name.is_main() {
                    note(MainParameter, std::mem::take(&mut arguments) > 0);
                }
            }
            Kind::Lambda(_) => note(Lambdas, true),
            Kind::Break => note(Break, true),
            Kind::Continue => note(Continue, true),
            Kind::Using(_) => note(Using, true),
            Kind::Variable(_) | Kind::Block | Kind::Return | Kind::Empty => {}
        }
        ARGUMENT_COUNTS
            .into_iter()
            .for_each(|(least, it)| note(it, arguments >= least));
    }

    /// What the node uses by standing at `place` in `parent`.
    fn note_position(
        &self,
        node: &Node,
        (parent, place): (&Node, usize),
        role: Role,
        note: &mut impl FnMut(Feature, bool),
    ) {
        use Feature::*;
        let (dialect, is_statement) = (self.dialect, role == Role::Statement);
        let is_number = dialect.truth() == Type::Long && !node.is_truth();
        note(NumberConditions, role == Role::Condition && is_number);
        note(
            Comparisons,
            matches!(role, Role::Operand | Role::Value) && node.is_truth(),
        );
        let is_operation = matches!(node.kind, Kind::Binary(_) | Kind::Call(_) | Kind::Apply);
        let is_operation = is_operation && dialect.constant_value(node).is_none();
        note(
            NestedOperands,
            role == Role::Operand && place == 1 && is_operation,
        );
        match &node.kind {
            Kind::Assign(_) | Kind::Step(..) => {
                let target = node.children[0].reference();
                let is_parameter = target.and_then(|it| lookup(&self.scope, &it));
                note(ParameterAssignment, is_parameter == Some(&true));
                note(NestedEffects, dialect.is_c_like() && !is_statement);
            }
            Kind::If | Kind::While => note(ControlOperands, role == Role::Operand),
            Kind::Block => note(Blocks, is_statement && parent.kind == Kind::Block),
            Kind::Empty => note(
                EmptyStatements,
                dialect.is_c_like() && (parent.kind != Kind::For || place == 3),
            ),
            Kind::Return => {
                let last = self.function.and_then(|it| it.children[0].children.last());
                note(EarlyReturn, !last.is_some_and(|it| ptr::eq(it, node)));
            }
            Kind::Literal(_)
            | Kind::Variable(_)
            | Kind::Unary(_)
            | Kind::Binary(_)
            | Kind::Cast(_) => {
                note(UnusedValues, is_statement);
            }
            _ => {}
        }
    }

    fn note_literal(
        &self,
        Literal { value, spelling }: &Literal,
        note: &mut impl FnMut(Feature, bool),
    ) {
        value
            .ty()
            .into_iter()
            .for_each(|ty| self.note_type(ty, note));
        let is_padded = matches!(spelling.as_bytes(), [b'0', b'0'..=b'9', ..]);
        note(Feature::LeadingZeros, is_padded);
        let is_number = !matches!(value, Value::Text(_));
        note(
            Feature::Spellings,
            is_number && **spelling != self.dialect.plain_spelling(value),
        );
        let magnitude = value.integer().map_or(0, i64::unsigned_abs);
        LITERAL_SIZES
            .into_iter()
            .for_each(|(least, it)| note(it, magnitude >= least));
    }

    fn note_type(&self, ty: Type, note: &mut impl FnMut(Feature, bool)) {
        note(Feature::Strings, ty == Type::Text);
        note(Feature::Unsigned, ty == Type::Uint);
        note(
            Feature::Floats,
            ty.is_float() && self.dialect == Dialect::Zirco,
        );
    }

    /// Whether the function `callee` is the one being walked, or may call it.
    fn leads_back(&self, callee: &Name) -> bool {
        let Some(current) = self.function.and_then(Node::function_name) else {
            return false;
        };
        let (mut pending, mut seen) = (vec![callee], HashSet::new());
        while let Some(name) = pending.pop() {
            if name == current {
                return true;
            }
            let mut functions = self.program.children.iter();
            let function = functions.find(|it| it.function_name() == Some(name));
            if let Some(function) = function.filter(|_| seen.insert(name)) {
                pending.extend(function.descendants().filter_map(Node::callee));
            }
        }
        false
    }
}
