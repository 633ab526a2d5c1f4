//! Tests that modules reduce to a few lines, and only through valid ones.

use tribunal_ir::interp::{self, Limits};

use super::*;
use crate::programs::reduce::reduce;
use crate::{Choices, Feature, GeneratorOptions, generate_module, seed_bytes};

fn generated(seed: u64) -> Module {
    let options = GeneratorOptions::default();
    generate_module(&mut Choices::new(&seed_bytes(seed, options.size)), &options)
}

fn reduced(module: Module, still_fails: impl Fn(&Module) -> bool + Sync) -> String {
    assert!(still_fails(&module));
    let module = ReducibleModule::new(module).unwrap();
    reduce(module, |it| still_fails(it.module())).to_string()
}

/// The module after `change`, which has to return `result`.
fn edit_to_return(module: &ReducibleModule, change: Change, result: i64) -> Module {
    let keeps_dead_code = false;
    let edit = Edit {
        change,
        keeps_dead_code,
    };
    let edited = module.apply(&edit).unwrap().module;
    let run = interp::run(&edited, Limits::default(), &mut Vec::new()).unwrap();
    assert_eq!(run.ending, Ending::Returned(result), "{edited}");
    edited
}

#[test]
fn different_modules_with_one_fault_come_out_the_same() {
    let has_count = |module: &Module| module.to_string().contains(": i64 = popcnt");
    // In a function that is never called, it would be another fault.
    let options = GeneratorOptions {
        without: Feature::UnexecutedCode.into(),
        ..Default::default()
    };
    let generated =
        |seed| generate_module(&mut Choices::new(&seed_bytes(seed, options.size)), &options);
    for module in (0..).map(generated).filter(has_count).take(5) {
        assert_eq!(
            reduced(module, has_count),
            "fn @main() -> i64 {\n    v0: i64 = const 0\n    v1: i64 = popcnt v0\n    return v1\n}\n"
        );
    }
}

#[test]
fn dead_code_that_the_failure_needs_stays() {
    let text = "fn @main() -> i64 {
        a: i64 = const 5
        b: i64 = mul a, a
        unused: i64 = bswap b
        also_unused: i64 = add a, b
        return b
    }";
    let module = tribunal_ir::parse(text).unwrap();
    let reduced = reduced(module, |module| {
        let text = module.to_string();
        let count = text.lines().find(|line| line.contains("bswap"));
        count.is_some_and(|line| text.matches(&line.trim()[..2]).count() == 1)
    });
    assert_eq!(reduced.lines().count(), 5, "{reduced}");
}

#[test]
fn an_uncalled_function_that_the_failure_needs_stays_and_is_reduced() {
    let text = "fn @other() -> i64 {
        r: i64 = call @other()
        return r
    }
    fn @endless(a: i64) -> i64 {
        jump top(a)
    top(b: i64):
        c: i64 = mul b, a
        d: i64 = bswap c
        call print_int(d)
        jump top(d)
    }
    fn @main() -> i64 {
        zero: i64 = const 0
        branch zero, never, done
    never:
        r: i64 = call @endless(zero)
        return r
    done:
        return zero
    }";
    let mut module = tribunal_ir::parse(text).unwrap();
    // This leaves the call behind as a value that no block lists.
    tribunal_ir::opt::optimise(&mut module, &[tribunal_ir::opt::Pass::Constants]);
    let reduced = reduced(module, |it| it.to_string().contains("bswap"));
    assert!(reduced.matches("fn @").count() <= 2, "{reduced}");
    assert!(
        !reduced.contains("mul") && !reduced.contains("jump"),
        "{reduced}"
    );
}

/// Two trips of an inner loop, in which `sum` goes from 5 to 12 to 26, in one trip of an outer.
const LOOPS: &str = "fn @main() -> i64 {
    zero: i64 = const 0
    one: i64 = const 1
    five: i64 = const 5
    jump outer(five)
outer(start: i64):
    step: i64 = add one, one
    jump inner(start, one)
inner(sum: i64, left: i64):
    double: i64 = add sum, sum
    next: i64 = add double, step
    fewer: i64 = sub left, one
    branch left, inner(next, fewer), latch
latch:
    branch zero, again, done
again:
    restart: i64 = neg next
    jump outer(restart)
done:
    return next
}";

#[test]
fn a_reshaped_loop_computes_what_it_should() {
    let module = ReducibleModule::new(tribunal_ir::parse(LOOPS).unwrap()).unwrap();
    let main = module.module.main().unwrap();
    let blocks = &module.module.functions[main].blocks;
    let [inner, latch] = [2, 3].map(Block::from_u32);
    let sum = blocks[inner].params[0];
    for (change, result, blocks, branches) in [
        (Change::Unroll((main, inner), Visit::First), 26, 6, 1),
        (Change::Unroll((main, inner), Visit::Last), 54, 6, 1),
        (Change::Isolate((main, inner), sum), 12, 3, 1),
        (Change::Speculate((main, latch), 0), 26, 5, 2),
    ] {
        let edited = edit_to_return(&module, change, result);
        assert_eq!(edited.functions[main].blocks.len(), blocks, "{edited}");
        assert_eq!(edited.to_string().matches("branch").count(), branches);
    }
}

#[test]
fn a_parameter_takes_the_place_of_a_condition_or_a_result() {
    let text = "fn @main() -> i64 {
        five: i64 = const 5
        chosen: i64 = call @choose(five)
        return chosen
    }
    fn @choose(x: i64) -> i64 {
        nothing: i64 = sub x, x
        branch nothing, yes, no
    yes:
        negated: i64 = neg x
        return negated
    no:
        square: i64 = mul x, x
        return square
    }";
    let module = ReducibleModule::new(tribunal_ir::parse(text).unwrap()).unwrap();
    let choose = FuncId::from_u32(1);
    let x = module.module.functions[choose].blocks[Block::ENTRY].params[0];
    for (change, result) in [
        (Change::BranchOn((choose, Block::ENTRY), x, false), -5),
        (Change::BranchOn((choose, Block::ENTRY), x, true), 25),
        (Change::ShowParam((choose, x)), 5),
    ] {
        let edited = edit_to_return(&module, change, result);
        assert!(!edited.to_string().contains("sub"), "{edited}");
    }
}

#[test]
fn a_replay_has_every_trip_of_a_short_loop() {
    let text = "fn @main() -> i64 {
        one: i64 = const 1
        ten: i64 = const 10
        jump again(ten)
    again(left: i64):
        fewer: i64 = sub left, one
        branch fewer, again(fewer), done
    done:
        return left
    }";
    let module = ReducibleModule::new(tribunal_ir::parse(text).unwrap()).unwrap();
    let replay = edit_to_return(&module, Change::Replay, 0);
    assert_eq!(replay.to_string().matches("sub").count(), 10, "{replay}");
}

#[test]
fn a_recursive_function_can_become_main() {
    let text = "fn @main() -> i64 {
        result: i64 = call @recur()
        return result
    }
    fn @recur() -> i64 {
        seven: i64 = const 7
        branch seven, done, deeper
    deeper:
        result: i64 = call @recur()
        return result
    done:
        return seven
    }";
    let module = ReducibleModule::new(tribunal_ir::parse(text).unwrap()).unwrap();
    let change = Change::StartAt(FuncId::from_u32(1), Visit::First);
    let edited = edit_to_return(&module, change, 7).to_string();
    assert!(edited.contains("call @main()"), "{edited}");
}

#[test]
fn main_can_tail_call_a_function_without_a_result() {
    let text = "fn @main() -> i64 {
        one: i64 = const 1
        call @relay(one)
        return one
    }
    fn @relay(x: i64) {
        tail_call @show(x)
    }
    fn @show(x: i64) {
        call print_int(x)
        return
    }";
    let module = ReducibleModule::new(tribunal_ir::parse(text).unwrap()).unwrap();
    let relay = (FuncId::from_u32(1), Block::ENTRY);
    let edited = edit_to_return(&module, Change::TailCallFromMain(relay, Visit::First), 0);
    assert_eq!(edited.functions.len(), 2, "{edited}");
    assert!(edited.to_string().contains("tail_call"), "{edited}");
}

#[test]
fn no_candidate_relies_on_anything_unspecified() {
    for seed in 0..6 {
        reduced(generated(seed), |module| {
            tribunal_ir::verify(module).unwrap();
            assert!(
                !interp::relies_on_unspecified(module, Limits::default()),
                "{module}"
            );
            module.to_string().len() > 1000
        });
    }
}

#[test]
fn a_module_that_shows_an_address_is_refused() {
    let text = "data @d = i8 0\nfn @main() -> i64 {\n p: i64 = addr @d\n return p\n}";
    assert!(ReducibleModule::new(tribunal_ir::parse(text).unwrap()).is_none());
}
