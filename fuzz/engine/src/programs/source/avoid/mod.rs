//! Takes features out of a finished program, and keeps as much of the rest as it can.
//!
//! This is how `--without` reaches the code that only observes values, and how a failure is shown to
//! need a construct. Each change is checked and evaluated afresh, so none has to be right.

mod equivalents;
mod removal;

use super::reduce::Draft;
use super::tree::{Kind, Node};
use super::usage::{self, Site};
use super::{Knowledge, SourceProgram};
use crate::programs::features::Features;

/// Far more changes than a program needs, unless taking out one feature keeps bringing in another.
const MOST_CHANGES_PER_NODE: usize = 2;

impl SourceProgram {
    /// The features that it is seen to use. Some, such as idioms, are only ever drawn.
    pub(crate) fn features(&self) -> Features {
        let sites = self.sites(Features::ALL);
        sites
            .iter()
            .fold(Features::default(), |all, it| all | it.features)
    }

    /// Whether it is seen to use any of `features`.
    pub(crate) fn uses_any(&self, features: Features) -> bool {
        !features.is_empty() && self.offenders(features).next().is_some()
    }

    /// The program nearest to this one that uses none of `excluded`.
    pub(crate) fn avoiding(self, excluded: Features) -> Self {
        if !self.uses_any(excluded) {
            return self;
        }
        let (language, dialect) = (self.language, self.draft.dialect);
        let most_changes = MOST_CHANGES_PER_NODE * self.draft.tree.descendants().count();
        let mut program = self;
        for rewrite in [
            equivalents::rewrite,
            removal::swap_operators,
            removal::drop_parameters,
        ] {
            program = program.changed_by(rewrite, excluded).unwrap_or(program);
        }
        for _ in 0..most_changes {
            if !program.uses_any(excluded) {
                return program;
            }
            let Some(next) = program.without_next_use(excluded) else {
                break;
            };
            program = next;
        }
        let body = Node::block([dialect.result(dialect.constant(&dialect.number().of(0)))]);
        let tree = Node::block([dialect.main(body)]);
        Self::new(language, Draft::new(dialect, tree), usize::MAX)
    }

    /// A program with the same outcome, which says in other words what this one says with `excluded`.
    pub(crate) fn reworded(&self, excluded: Features) -> Option<Self> {
        let program = self.changed_by(equivalents::rewrite, excluded)?;
        (program.expected() == self.expected() && !program.uses_any(excluded)).then_some(program)
    }

    fn allowance(&self) -> Option<usize> {
        match self.knowledge {
            Knowledge::Evaluated { allowance, .. } => Some(allowance),
            _ => None,
        }
    }

    fn sites(&self, wanted: Features) -> Vec<Site<'_>> {
        usage::sites(
            self.draft.dialect,
            &self.draft.tree,
            wanted,
            self.allowance(),
        )
    }

    fn offenders(&self, excluded: Features) -> impl Iterator<Item = usize> {
        let sites = self.sites(excluded).into_iter().enumerate();
        sites.filter_map(move |(index, it)| (!(it.features & excluded).is_empty()).then_some(index))
    }

    /// The program that `tree` is, if that is valid, ends as soon, and has no new trap.
    fn with_tree(&self, tree: Node) -> Option<Self> {
        let draft = Draft::new(self.draft.dialect, tree);
        let mut program = Self::new(self.language, draft, self.allowance()?);
        // Rewording lengthens a program, so its allowance must not shrink as a reduction's does.
        if let Knowledge::Evaluated { allowance, .. } = &mut program.knowledge {
            *allowance = self.allowance()?;
        }
        (program.expected()?.result.is_ok() || self.expected()?.result.is_err()).then_some(program)
    }

    /// The program after `rewrite` has changed all that it can at once, if that is a step forward.
    fn changed_by(&self, rewrite: Rewrite, excluded: Features) -> Option<Self> {
        let uses = Vec::from_iter(self.sites(excluded).iter().map(|it| it.features & excluded));
        let mut tree = self.draft.tree.clone();
        rewrite(
            &Avoidance {
                dialect: self.draft.dialect,
                excluded,
                uses,
            },
            &mut tree,
        );
        let program = (tree != self.draft.tree).then(|| self.with_tree(tree))??;
        (program.offenders(excluded).count() < self.offenders(excluded).count()).then_some(program)
    }

    fn without_next_use(&self, excluded: Features) -> Option<Self> {
        let (sites, offenders) = (
            self.sites(excluded),
            Vec::from_iter(self.offenders(excluded)),
        );
        // A function can go only once its calls have.
        let is_function = |&&index: &&usize| matches!(sites[index].node.kind, Kind::Function(..));
        let next = *offenders
            .iter()
            .find(|it| !is_function(it))
            .or(offenders.last())?;
        let uses = sites.iter().map(|it| it.features & excluded).collect();
        let avoidance = Avoidance {
            dialect: self.draft.dialect,
            excluded,
            uses,
        };
        let mut candidates = removal::candidates(&avoidance, &sites, next);
        candidates.find_map(|tree| {
            let is_smaller = tree.descendants().count() < sites.len();
            let program = self.with_tree(tree)?;
            (is_smaller || program.offenders(excluded).count() < offenders.len()).then_some(program)
        })
    }
}

type Rewrite = fn(&Avoidance, &mut Node);

/// What is to be taken out of a tree.
struct Avoidance {
    dialect: super::Dialect,
    excluded: Features,
    /// For each site, the excluded features that it uses.
    uses: Vec<Features>,
}

impl Avoidance {
    fn allows(&self, kind: &Kind) -> bool {
        let feature = match *kind {
            Kind::Binary(op) => op.feature(),
            Kind::Unary(op) => op.feature(),
            _ => return self.dialect.has(kind),
        };
        let mut features = Features::default();
        features.add(feature);
        self.dialect.has(kind) && (features & self.excluded).is_empty()
    }

    /// Calls `change` on each node that uses an excluded feature, after its children.
    fn for_each_use(&self, tree: &mut Node, change: &impl Fn(&mut Node, Features)) {
        fn visit<'a>(
            node: &mut Node,
            uses: &mut impl Iterator<Item = &'a Features>,
            change: &impl Fn(&mut Node, Features),
        ) {
            let used = uses.next().copied().unwrap_or_default();
            node.children
                .iter_mut()
                .for_each(|it| visit(it, uses, change));
            if !used.is_empty() {
                change(node, used);
            }
        }
        visit(tree, &mut self.uses.iter(), change);
    }
}
