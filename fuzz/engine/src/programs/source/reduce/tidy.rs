//! Whole-program tidying. Once one kind has kept the failure, every later candidate gets it too.

use std::collections::{HashMap, HashSet};
use std::mem;

use super::tree_index::TreeIndex;
use super::{Draft, Edit};
use crate::programs::source::check::check;
use crate::programs::source::dialect::Dialect;
use crate::programs::source::tree::{Annotation, Kind, Name, Node, Style};
use crate::programs::source::value::Type;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Normalisation {
    /// `g() {} unused() {} main() { g() }` becomes `g() {} main() { g() }`, in the order of use.
    Pruned,
    /// `a+ /* b */ 1` becomes `a + 1`.
    Unadorned,
    /// `007` or `0x7` becomes `7`.
    PlainlySpelled,
    /// `step(total, n)` becomes `f(a, b)`, in the order of declaration.
    Renamed,
}

impl Normalisation {
    pub(super) const ALL: [Normalisation; 4] = [
        Self::Pruned,
        Self::Unadorned,
        Self::PlainlySpelled,
        Self::Renamed,
    ];
}

/// Applies each [`Normalisation`], from here on.
pub(super) fn normalise(_: &TreeIndex) -> Vec<Edit> {
    let adopt = |normalisations: Vec<Normalisation>| {
        Edit::new(move |draft| {
            draft.normalisations.extend(&normalisations);
            draft.normalisations.sort_unstable();
            draft.normalisations.dedup();
        })
    };
    let mut edits = vec![
        Edit::new(Draft::merge_modules),
        adopt(Normalisation::ALL.into()),
    ];
    edits.extend(Normalisation::ALL.map(|normalisation| adopt(vec![normalisation])));
    edits
}

impl Draft {
    pub(super) fn keep_normalised(&mut self) {
        for normalisation in &self.normalisations {
            match normalisation {
                Normalisation::Pruned => prune(self.dialect, &mut self.tree),
                Normalisation::Unadorned => {
                    self.tree.rewrite(&mut |node| node.style = Style::Plain)
                }
                Normalisation::PlainlySpelled => respell(self.dialect, &mut self.tree),
                Normalisation::Renamed => rename(self.dialect, &mut self.tree),
            }
        }
    }

    /// Makes `geometry::area` a function `geometry_area` of the main file.
    fn merge_modules(&mut self) {
        let modules = mem::take(&mut self.modules);
        let merged =
            |module: &str, function: &str| match modules.iter().any(|(name, _)| name == module) {
                true => Name::new(&format!("{module}_{function}")),
                false => Name::new(function),
            };
        let qualify = |tree: &mut Node, home: &str| {
            tree.children
                .retain(|item| !matches!(item.kind, Kind::Using(_)));
            tree.rewrite(&mut |node| match &mut node.kind {
                Kind::Function(function, _) => function.name = merged(home, function.name.as_str()),
                Kind::Call(name) => {
                    let (module, function) = name
                        .as_str()
                        .split_once("::")
                        .unwrap_or((home, name.as_str()));
                    *name = merged(module, function);
                }
                _ => {}
            });
        };
        if !modules.is_empty() {
            qualify(&mut self.tree, "");
        }
        for (name, module) in modules.iter() {
            let mut module = module.clone();
            qualify(&mut module, name);
            self.tree.children.append(&mut module.children);
        }
    }
}

fn prune(dialect: Dialect, program: &mut Node) {
    let items = mem::take(&mut program.children);
    let is_root = |item: &Node| item.function_name().is_none_or(Name::is_main);
    let mut order: Vec<_> = (0..items.len())
        .filter(|&index| is_root(&items[index]))
        .collect();
    let mut unreached: HashMap<&Name, Vec<usize>> = HashMap::new();
    for (index, item) in items.iter().enumerate().filter(|(_, item)| !is_root(item)) {
        unreached
            .entry(item.function_name().expect("it is not a root"))
            .or_default()
            .push(index);
    }
    let mut next = 0;
    while let Some(&index) = order.get(next) {
        let references = items[index].descendants().filter_map(Node::reference);
        order.extend(
            references
                .filter_map(|name| unreached.remove(name))
                .flatten(),
        );
        next += 1;
    }
    match dialect {
        Dialect::Holymer => order.sort_unstable(),
        _ => {
            order.reverse();
            order.sort_by_key(|&index| items[index].function_name().is_some());
        }
    }
    let mut items: Vec<_> = items.into_iter().map(Some).collect();
    program.children = order
        .into_iter()
        .filter_map(|index| items[index].take())
        .collect();
}

/// A literal's type is known only in a valid program.
fn respell(dialect: Dialect, program: &mut Node) {
    if check(dialect, program) {
        program.rewrite(&mut |node| match &mut node.kind {
            Kind::Literal(literal) => {
                literal.spelling = dialect.plain_spelling(&literal.value).into()
            }
            _ if dialect == Dialect::Holymer => drop_needless_annotations(node),
            _ => {}
        });
    }
}

/// Inference finds the type of a variable or a result by itself, and falls back on `num`.
fn drop_needless_annotations(node: &mut Node) {
    if let Kind::Let(declaration) | Kind::Function(declaration, _) = &mut node.kind {
        declaration.annotation = None;
    }
    for parameter in node.declarations_mut() {
        parameter
            .annotation
            .take_if(|annotation| *annotation == Annotation::Primitive(Type::Double));
    }
}

/// Names that differ stay different, so whatever hid something still does.
fn rename(dialect: Dialect, program: &mut Node) {
    let mut functions = Renaming::new("fgh");
    for node in program.descendants() {
        node.function_name()
            .into_iter()
            .for_each(|name| functions.declare(name));
    }
    let scopes = match dialect {
        Dialect::Holymer => std::slice::from_mut(program),
        _ => &mut program.children,
    };
    for scope in scopes {
        let mut variables = Renaming::new("abcdeijkmnpqrstuvwxyz");
        if dialect == Dialect::Holymer {
            variables.taken.extend(functions.names.keys().cloned());
        }
        for node in scope.descendants() {
            if let Kind::Let(variable) = &node.kind {
                variables.declare(&variable.name);
            }
            node.parameters()
                .iter()
                .for_each(|parameter| variables.declare(&parameter.name));
        }
        if dialect == Dialect::Holymer {
            variables.names.extend(functions.names.clone());
        }
        scope.rewrite(&mut |node| {
            let own = usize::from(node.function_name().is_some());
            for (place, declaration) in node.declarations_mut().enumerate() {
                if place < own { &functions } else { &variables }.apply(&mut declaration.name);
            }
            match &mut node.kind {
                Kind::Call(name) => functions.apply(name),
                Kind::Variable(name) => variables.apply(name),
                _ => {}
            }
        });
    }
}

struct Renaming {
    letters: &'static str,
    names: HashMap<Name, Name>,
    /// Names that are left to another renaming.
    taken: HashSet<Name>,
}

impl Renaming {
    fn new(letters: &'static str) -> Renaming {
        Renaming {
            letters,
            names: HashMap::new(),
            taken: HashSet::new(),
        }
    }

    fn declare(&mut self, name: &Name) {
        if !name.is_main() && !self.names.contains_key(name) && !self.taken.contains(name) {
            let count = self.names.len();
            let numbered = || Name::new(&format!("{}{}", &self.letters[..1], count + 1));
            let new = self
                .letters
                .get(count..=count)
                .map_or_else(numbered, Name::new);
            self.names.insert(name.clone(), new);
        }
    }

    fn apply(&self, name: &mut Name) {
        if let Some(new) = self.names.get(name) {
            *name = new.clone();
        }
    }
}
