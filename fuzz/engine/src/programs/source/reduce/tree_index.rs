//! A program as the passes see it: its nodes by index, and the values that they had at run time.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::ptr;

use super::Draft;
use crate::programs::source::dialect::Dialect;
use crate::programs::source::evaluate::evaluate;
use crate::programs::source::tree::{Kind, Node};
use crate::programs::source::value::Value;
use crate::programs::source::{Knowledge, SourceProgram};

/// Only so much of a long run is recorded.
const TRACED_STEPS: usize = 100_000;

#[derive(Clone, Copy)]
pub(super) struct Site<'tree> {
    pub(super) index: usize,
    pub(super) node: &'tree Node,
    /// The root is its own parent.
    pub(super) parent: usize,
    /// Which child of its parent it is.
    pub(super) place: usize,
    /// The index after its last descendant.
    pub(super) end: usize,
}

pub(super) struct TreeIndex<'tree> {
    pub(super) dialect: Dialect,
    pub(super) draft: &'tree Draft,
    pub(super) sites: Vec<Site<'tree>>,
    is_checked: bool,
    trace: OnceCell<Trace>,
}

/// For each site, its values and the times at which it had them.
type Trace = Vec<Vec<(usize, Value)>>;

impl<'tree> TreeIndex<'tree> {
    pub(super) fn new(program: &'tree SourceProgram) -> Self {
        let mut tree_index = TreeIndex {
            dialect: program.draft.dialect,
            draft: &program.draft,
            sites: Vec::new(),
            is_checked: !matches!(program.knowledge, Knowledge::Unchecked),
            trace: OnceCell::new(),
        };
        tree_index.visit(&program.draft.tree, 0, 0);
        tree_index
    }

    fn visit(&mut self, node: &'tree Node, parent: usize, place: usize) {
        let index = self.sites.len();
        self.sites.push(Site {
            index,
            node,
            parent,
            place,
            end: index,
        });
        for (place, child) in node.children.iter().enumerate() {
            self.visit(child, index, place);
        }
        self.sites[index].end = self.sites.len();
    }

    pub(super) fn parent(&self, site: &Site) -> &Site<'tree> {
        &self.sites[site.parent]
    }

    /// The site and all below it.
    pub(super) fn within(&self, site: &Site) -> &[Site<'tree>] {
        &self.sites[site.index..site.end]
    }

    pub(super) fn children(&self, site: &Site) -> impl Iterator<Item = &Site<'tree>> {
        let first = self.within(site).get(1);
        let end = site.end;
        std::iter::successors(first, move |child| self.sites[..end].get(child.end))
    }

    /// The sites that are items of a block.
    pub(super) fn items(&self) -> impl Iterator<Item = &Site<'tree>> {
        self.sites[1..]
            .iter()
            .filter(|site| self.parent(site).node.kind == Kind::Block)
    }

    /// The item of the nearest block that holds `site`, which is not the root.
    pub(super) fn enclosing_item<'index>(
        &'index self,
        mut site: &'index Site<'tree>,
    ) -> &'index Site<'tree> {
        while self.parent(site).node.kind != Kind::Block {
            site = self.parent(site);
        }
        site
    }

    /// The function that a call names, and the sites of its arguments. Of several Holymer
    /// functions with one name this takes the first, which at worst wastes a test.
    pub(super) fn callee(&self, call: &Site) -> Option<(&Site<'tree>, Vec<&Site<'tree>>)> {
        let mut arguments = self.children(call);
        let name = match &call.node.kind {
            Kind::Call(name) => name,
            Kind::Apply => {
                let callee = arguments.next()?;
                if matches!(callee.node.kind, Kind::Lambda(_)) {
                    return Some((callee, arguments.collect()));
                }
                callee.node.reference()?
            }
            _ => return None,
        };
        let function = self
            .sites
            .iter()
            .find(|site| site.node.function_name() == Some(name))?;
        Some((function, arguments.collect()))
    }

    fn trace(&self) -> &Trace {
        self.trace.get_or_init(|| {
            let indices: HashMap<_, _> = self
                .sites
                .iter()
                .map(|site| (ptr::from_ref(site.node), site.index))
                .collect();
            let (mut trace, mut times) = (vec![Vec::new(); self.sites.len()], 0..);
            let mut record = |node: &Node, value: &Value| {
                if let Some(&index) = indices.get(&ptr::from_ref(node)) {
                    trace[index].extend(times.next().map(|time| (time, value.clone())));
                }
            };
            if self.is_checked {
                evaluate(
                    self.dialect,
                    &self.draft.tree,
                    TRACED_STEPS,
                    Some(&mut record),
                );
            }
            trace
        })
    }

    /// The first and the last value of a site, if a constant can stand for them.
    pub(super) fn values(&self, site: &Site) -> impl Iterator<Item = &Value> {
        let values = &self.trace()[site.index];
        let ends = values
            .first()
            .into_iter()
            .chain(values.last().filter(|_| values.len() > 1));
        ends.map(|(_, value)| value)
            .filter(|value| value.ty().is_some())
    }

    /// Up to `most` different lists of the values that `inputs` had when `site` gave one.
    pub(super) fn samples(&self, site: &Site, inputs: &[&Site], most: usize) -> Vec<Vec<Value>> {
        let trace = self.trace();
        let mut samples: Vec<Vec<Value>> = Vec::new();
        for (time, _) in &trace[site.index] {
            let latest = |input: &&Site| {
                let values = &trace[input.index];
                let earlier = &values[..values.partition_point(|(then, _)| then < time)];
                let (_, value) = earlier.last().or(values.first())?;
                value.ty().map(|_| value.clone())
            };
            let Some(sample) = inputs.iter().map(latest).collect::<Option<Vec<_>>>() else {
                break;
            };
            let is_known =
                |known: &Vec<Value>| known.iter().zip(&sample).all(|(a, b)| a.is_identical(b));
            if !samples.iter().any(is_known) {
                samples.push(sample);
            }
            if samples.len() == most {
                break;
            }
        }
        samples
    }
}
