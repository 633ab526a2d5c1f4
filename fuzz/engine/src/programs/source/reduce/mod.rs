//! The edits by which a source program is reduced.
//!
//! An edit need not keep the program's meaning or even its validity. Each candidate is checked and
//! evaluated afresh, and dropped unless as much is known of it as of its parent.

mod details;
mod extract;
mod inline;
mod items;
mod measure;
mod operands;
mod tidy;
mod tree_index;

use std::sync::Arc;

use tidy::Normalisation;
use tree_index::TreeIndex;

use super::dialect::Dialect;
use super::tree::Node;
use super::{FUEL_FOR_FILES, Knowledge, SourceProgram};
use crate::programs::reduce::Reducible;

/// The part of a program that edits change.
#[derive(Clone, Debug)]
pub(super) struct Draft {
    pub(super) dialect: Dialect,
    pub(super) tree: Node,
    /// The imported modules by name, until they are merged into the tree.
    pub(super) modules: Arc<[(String, Node)]>,
    normalisations: Vec<Normalisation>,
}

impl Draft {
    pub(super) fn new(dialect: Dialect, tree: Node) -> Draft {
        Draft {
            dialect,
            tree,
            modules: Arc::default(),
            normalisations: Vec::new(),
        }
    }

    /// The node at `index` in the order of [`Node::descendants`].
    fn node(&mut self, index: usize) -> &mut Node {
        self.tree.descendant_mut(index)
    }
}

/// One change to a source program.
pub(crate) struct Edit(Box<dyn Fn(&mut Draft) + Sync>);

impl Edit {
    fn new(change: impl Fn(&mut Draft) + Sync + 'static) -> Edit {
        Edit(Box::new(change))
    }

    fn at(index: usize, change: impl Fn(&mut Node) + Sync + 'static) -> Edit {
        Edit::new(move |draft| change(draft.node(index)))
    }

    fn replace(index: usize, replacement: Node) -> Edit {
        Edit::at(index, move |node| *node = replacement.clone())
    }
}

/// A family of edits to a source program.
#[derive(Clone, Copy)]
pub(crate) struct Pass(fn(&TreeIndex) -> Vec<Edit>);

impl Reducible for SourceProgram {
    type Pass = Pass;
    type Edit = Edit;
    type Measure = ([usize; 4], Arc<str>);

    const PASSES: &[Pass] = &[
        Pass(tidy::normalise),
        Pass(items::remove_runs),
        Pass(extract::operations),
        Pass(extract::calls),
        Pass(items::unwrap),
        Pass(items::end_early),
        Pass(inline::variables),
        Pass(operands::simplify),
        Pass(inline::calls),
        Pass(inline::parameters),
        Pass(details::types),
        Pass(details::operators),
        Pass(details::constants),
    ];

    fn measure(&self) -> Self::Measure {
        let Draft {
            dialect,
            tree,
            modules,
            normalisations,
        } = &self.draft;
        let untidiness = Normalisation::ALL.len() - normalisations.len() + modules.len();
        let (bulk, oddity) = measure::measure(*dialect, tree);
        (
            [untidiness, bulk, oddity, self.text.len()],
            self.text.clone(),
        )
    }

    fn edits(&self, Pass(edits): Pass) -> Vec<Edit> {
        edits(&TreeIndex::new(self))
    }

    fn apply(&self, Edit(change): &Edit) -> Option<Self> {
        let mut draft = self.draft.clone();
        change(&mut draft);
        draft.keep_normalised();
        let fuel = match self.knowledge {
            Knowledge::Evaluated { allowance, .. } => allowance,
            _ => FUEL_FOR_FILES,
        };
        let candidate = SourceProgram::new(self.language, draft, fuel);
        match (&self.knowledge, &candidate.knowledge) {
            (Knowledge::Unchecked, _)
            | (_, Knowledge::Evaluated { .. })
            | (Knowledge::Checked, Knowledge::Checked) => Some(candidate),
            _ => None,
        }
    }
}
