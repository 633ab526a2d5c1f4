//! Dominators and loops against their definitions, on every graph of a few blocks.

use tribunal_ir::analysis::{Cfg, Dominators, Loops};
use tribunal_ir::{Block, Function};

/// Beside the entry. Each has two edges, so there are 4<sup>8</sup> graphs, irreducible ones among them.
const BLOCKS: u32 = 4;

/// The graph whose edges are the digits of `number`.
fn graph(number: u32) -> Function {
    let target = |edge: u32| number / BLOCKS.pow(edge) % BLOCKS;
    let block = |it| {
        format!(
            "b{it}:\nbranch c, b{}, b{}\n",
            target(2 * it),
            target(2 * it + 1)
        )
    };
    let blocks = String::from_iter((0..BLOCKS).map(block));
    let text = format!("fn @main() -> i64 {{\nc: i64 = const 0\nbranch c, b0, b1\n{blocks}}}");
    crate::module(&text).functions.into_iter().next().unwrap().1
}

/// The blocks from which a path leads to one of `ends` without touching `avoided`.
fn reaching(cfg: &Cfg, mut ends: Vec<Block>, avoided: Block) -> Vec<Block> {
    let mut found = Vec::new();
    while let Some(block) = ends.pop() {
        if block != avoided && !found.contains(&block) {
            found.push(block);
            ends.extend(cfg.predecessors(block));
        }
    }
    found
}

#[test]
fn every_small_graph_has_the_dominators_and_loops_of_the_definitions() {
    let mut irreducible = 0;
    for number in 0..BLOCKS.pow(2 * BLOCKS) {
        let cfg = Cfg::new(&graph(number));
        let (blocks, dominators) = (cfg.order(), Dominators::new(&cfg));
        let dominates = |a, b| !reaching(&cfg, vec![b], a).contains(&blocks[0]);
        let both = [Loops::new(&cfg, &dominators), Loops::of(&cfg)];
        let mut is_irreducible = false;
        for &header in blocks {
            let sources = cfg.predecessors(header).iter();
            let retreating = sources.filter(|&&it| cfg.rank(it) >= cfg.rank(header));
            let (latches, others): (Vec<_>, Vec<_>) =
                retreating.partition(|&&it| dominates(header, it));
            is_irreducible |= !others.is_empty();
            let body = reaching(&cfg, latches.clone(), header);
            for &block in blocks {
                let expected = dominates(header, block);
                assert_eq!(dominators.dominates(header, block), expected, "{number}");
                let expected = body.contains(&block) || block == header && !latches.is_empty();
                for loops in &both {
                    let is_inside = loops.around(block).any(|it| loops.header(it) == header);
                    assert_eq!(is_inside, expected, "{number}");
                }
            }
        }
        assert_eq!(both.map(|it| it.is_irreducible()), [is_irreducible; 2]);
        irreducible += u32::from(is_irreducible);
    }
    assert!(irreducible > 1000);
}
