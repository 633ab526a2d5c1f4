//! For each block parameter, the values that edges pass to it.

use cranelift_entity::SecondaryMap;

use crate::{Function, Value};

/// Each parameter's arguments are a list that runs backward through `all`.
pub(super) struct Arguments {
    latest: SecondaryMap<Value, Option<u32>>,
    all: Vec<(Value, Option<u32>)>,
}

impl Arguments {
    pub(super) fn new(function: &Function) -> Self {
        let (mut latest, mut all) = (SecondaryMap::<_, Option<_>>::new(), Vec::new());
        let blocks = function.blocks.values();
        for edge in blocks.flat_map(|data| data.terminator.edges()) {
            for (&param, &arg) in function.blocks[edge.block].params.iter().zip(&edge.args) {
                let previous = latest[param].replace(all.len() as u32);
                all.push((arg, previous));
            }
        }
        Self { latest, all }
    }

    /// There are none for a value that is no parameter.
    pub(super) fn of(&self, value: Value) -> impl Iterator<Item = Value> {
        let entry = |link: Option<u32>| link.map(|index| self.all[index as usize]);
        std::iter::successors(entry(self.latest[value]), move |&(_, link)| entry(link))
            .map(|(arg, _)| arg)
    }
}
