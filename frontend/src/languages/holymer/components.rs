//! Strongly connected components, by Tarjan's "Depth-first search and linear graph algorithms".

use crate::limits::with_stack;

#[derive(Clone, Copy)]
enum State {
    Unvisited,
    /// At this depth of the stack.
    Open(usize),
    Finished,
}

struct Search<'g> {
    edges: &'g [Vec<usize>],
    states: Vec<State>,
    stack: Vec<usize>,
    components: Vec<Vec<usize>>,
}

/// The components of a graph, each after all those that it has an edge to.
pub(super) fn strongly_connected(edges: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut search = Search {
        edges,
        states: vec![State::Unvisited; edges.len()],
        stack: Vec::new(),
        components: Vec::new(),
    };
    for node in 0..edges.len() {
        search.visit(node);
    }
    search.components
}

impl Search<'_> {
    /// Gives the least depth of an open node that `node` reaches, or more than any depth.
    fn visit(&mut self, node: usize) -> usize {
        let depth = match self.states[node] {
            State::Unvisited => self.stack.len(),
            State::Open(depth) => return depth,
            State::Finished => return usize::MAX,
        };
        self.states[node] = State::Open(depth);
        self.stack.push(node);
        let reached = self.edges[node]
            .iter()
            .map(|&next| with_stack(|| self.visit(next)));
        let least = reached.fold(depth, usize::min);
        if least == depth {
            let mut component = self.stack.split_off(depth);
            component.sort_unstable();
            for &member in &component {
                self.states[member] = State::Finished;
            }
            self.components.push(component);
        }
        least
    }
}
