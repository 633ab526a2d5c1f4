//! Each pass does its job, and keeps the outcome. The fuzzer's tests try the passes in any order.

use tribunal_ir::interp::{Ending, Limits, Resource};
use tribunal_ir::opt::{PIPELINE, Pass, optimise_verified};

use crate::{module, outcome};

const CONDITIONS: [&str; 10] = [
    "eq", "ne", "slt", "sle", "sgt", "sge", "ult", "ule", "ugt", "uge",
];

/// The text of `@f(a, b)` after `passes`, which must not change what `@f(20, 3)` does.
#[track_caller]
fn optimised(passes: &[Pass], body: &str) -> String {
    let mut module = module(&format!(
        "fn @double(x: i64) -> i64 {{; y: i64 = add x, x; return y; }}
         fn @f(a: i64, b: i64) -> i64 {{; {body}; }}
         fn @main() -> i64 {{; a: i64 = const 20; b: i64 = const 3; r: i64 = call @f(a, b); return r; }}"
    ));
    let before = outcome(&module, Limits::default());
    optimise_verified(&mut module, passes).unwrap();
    assert_eq!(outcome(&module, Limits::default()), before);
    let text = module.to_string();
    let mut functions = text.split("fn @");
    functions.find(|it| it.starts_with("f(")).unwrap().into()
}

/// Checks how often each word occurs in `@f` afterwards.
#[track_caller]
fn check(passes: &[Pass], body: &str, counts: &[(&str, usize)]) {
    let text = optimised(passes, body);
    for &(word, count) in counts {
        assert_eq!(text.matches(word).count(), count, "`{word}` in\n{text}");
    }
}

#[test]
fn constants_pass_through_a_loop_and_decide_a_branch() {
    let body = "one: i64 = const 1; jump top(one, a)
        top(x: i64, n: i64):; y: i64 = mul x, x; m: i64 = sub n, y; branch m, top(y, m), out
        out:; branch y, yes, no
        yes:; return b
        no:; trap unreachable";
    check(&[Pass::Constants], body, &[("mul", 0), ("trap", 0)]);
}

#[test]
fn identities_hold_for_integers_and_not_for_floats() {
    let passes = [Pass::Simplify, Pass::DeadCode];
    let integers = "z: i64 = const 0; x: i64 = add z, a; y: i64 = sub x, a; return y";
    check(&passes, integers, &[("add", 0), ("sub", 0)]);
    let floats = "x: f64 = from_signed a; y: f64 = fsub x, x; r: i64 = bitcast y; return r";
    check(&passes, floats, &[("fsub", 1)]);
}

#[test]
fn an_expression_is_computed_once_but_a_load_is_repeated() {
    let body = "slot s, 8; p: i64 = addr s; x: i64 = mul a, b; store x, p; old: i64 = load p
        store a, p; new: i64 = load p; y: i64 = mul a, b
        sum: i64 = add old, new; r: i64 = xor sum, y; return r";
    check(&[Pass::ValueNumbering], body, &[("mul", 1), ("load", 2)]);
}

#[test]
fn dead_code_goes_unless_it_may_trap() {
    let body = "x: i64 = mul a, b; y: i64 = sdiv a, b; k: i64 = const 7; z: i64 = udiv a, k
        return a";
    let counts = [("mul", 0), ("sdiv", 1), ("udiv", 0)];
    check(&[Pass::DeadCode], body, &counts);
}

#[test]
fn a_chain_of_blocks_becomes_one() {
    let body = "jump one(a); one(x: i64):; y: i64 = add x, b; jump two; two:; return y";
    check(&[Pass::ControlFlow], body, &[("jump", 0)]);
}

#[test]
fn a_small_callee_is_inlined() {
    let body = "r: i64 = call @double(a); return r";
    check(&[Pass::Inline], body, &[("call", 0), ("add", 1)]);
}

#[test]
fn a_self_tail_call_becomes_a_loop() {
    let body = "branch a, more, done
        more:; one: i64 = const 1; n: i64 = sub a, one; s: i64 = add a, b; tail_call @f(n, s)
        done:; return b";
    check(&[Pass::TailLoops], body, &[("call", 0)]);
}

/// `@f` counts `a` down, and returns the `y` that `rest` makes of its own result `r`.
fn recursion(rest: &str) -> String {
    format!(
        "branch a, more, done
         more:; one: i64 = const 1; n: i64 = sub a, one; r: i64 = call @f(n, b); {rest}; return y
         done:; return b"
    )
}

#[test]
fn a_result_that_is_scaled_and_added_to_is_gathered_in_a_loop() {
    let steps = [
        "add #, a",
        "add a, #",
        "sub #, a",
        "sub a, #",
        "mul #, b",
        "mul b, #",
        "shl #, one",
        "neg #",
    ];
    for (first, second) in steps.iter().flat_map(|a| steps.map(|b| (a, b))) {
        let (first, second) = (first.replace('#', "r"), second.replace('#', "x"));
        let rest = format!("x: i64 = {first}; unused: i64 = mul a, a; y: i64 = {second}");
        check(&[Pass::TailLoops], &recursion(&rest), &[("call @f", 0)]);
    }
    for rest in [
        "y: i64 = xor r, a",
        "y: i64 = shl a, r",
        "y: i64 = mul r, r",
        "x: i64 = add r, a; y: i64 = add x, r",
        "x: i64 = sdiv b, a; y: i64 = add r, x",
    ] {
        check(&[Pass::TailLoops], &recursion(rest), &[("call @f", 1)]);
    }
}

#[test]
fn a_recursion_that_keeps_less_has_more_levels_in_a_frame() {
    let levels = |rest| {
        let text = optimised(
            &[Pass::Inline],
            &recursion(&format!("call print_int(one); {rest}")),
        );
        text.matches("rotl").count()
    };
    assert_eq!(levels("y: i64 = rotl r, a"), 8);
    assert_eq!(levels("x: i64 = rotl r, a; y: i64 = xor x, b"), 4);
}

#[test]
fn endless_recursion_still_overflows_as_a_loop() {
    let mut module = module("fn @main() -> i64 {; r: i64 = call @main(); return r; }");
    optimise_verified(&mut module, PIPELINE).unwrap();
    let (ending, _) = outcome(&module, Limits::default());
    assert_eq!(ending, Ending::Exhausted(Resource::Stack));
}

#[test]
fn an_invariant_leaves_its_loop_unless_it_may_trap() {
    let body = "jump top(a)
        top(n: i64):; call print_int(n); x: i64 = mul a, b; y: i64 = sdiv x, b
        m: i64 = sub n, y; branch m, top(m), out
        out:; return x";
    let text = optimised(&[Pass::LoopInvariants], body);
    let [mul, print, division] = ["mul", "print_int", "sdiv"].map(|word| text.find(word).unwrap());
    assert!(mul < print && print < division, "{text}");
}

#[test]
fn a_short_branch_becomes_a_selection_unless_an_arm_may_trap() {
    let body = |operation| {
        format!(
            "branch b, arm, join(a); arm:; x: i64 = {operation} a, b; jump join(x)
             join(r: i64):; return r"
        )
    };
    let passes = [Pass::IfConversion];
    check(&passes, &body("add"), &[("select", 1), ("branch", 0)]);
    check(&passes, &body("sdiv"), &[("select", 0), ("branch", 1)]);
}

#[test]
fn a_division_becomes_unsigned_only_where_no_operand_is_negative() {
    let body = |test, bound| {
        format!(
            "k: i64 = const {bound}; seven: i64 = const 7; c: i8 = {test} a, k; branch c, yes, no
             yes:; x: i64 = sdiv a, seven; return x
             no:; y: i64 = srem a, seven; return y"
        )
    };
    let signed = |quotients, remainders| [("sdiv", quotients), ("srem", remainders)];
    check(&[Pass::Ranges], &body("sgt", -1), &signed(0, 1));
    check(&[Pass::Ranges], &body("sgt", -2), &signed(1, 1));
    check(&[Pass::Ranges], &body("slt", 0), &signed(1, 0));
    check(&[Pass::Ranges], &body("ult", -1), &signed(1, 1));
}

#[test]
fn a_counter_is_not_negative_unless_it_can_wrap() {
    let body = |test| {
        format!(
            "zero: i64 = const 0; one: i64 = const 1; seven: i64 = const 7; jump top(zero)
             top(n: i64):; c: i8 = {test} n, a; branch c, more, out
             more:; x: i64 = srem n, seven; call print_int(x); m: i64 = add n, one; jump top(m)
             out:; return n"
        )
    };
    check(&[Pass::Ranges], &body("slt"), &[("srem", 0)]);
    check(&[Pass::Ranges], &body("sle"), &[("srem", 1)]);
}

#[test]
fn a_quotient_and_its_remainder_share_a_division() {
    let both = "r: i64 = srem a, b; q: i64 = sdiv a, b; x: i64 = xor q, r; return x";
    check(&[Pass::Divisions], both, &[("sdiv", 1), ("srem", 0)]);
    let spelled = "q: i64 = sdiv a, b; p: i64 = mul b, q; r: i64 = sub a, p; return r";
    check(&[Pass::Divisions], spelled, &[("srem", 1), ("mul", 0)]);
}

#[test]
fn the_test_for_a_multiple_is_right_for_every_byte_and_divisor() {
    for (op, divisor) in (1..=255).flat_map(|divisor| [("srem", divisor), ("urem", divisor)]) {
        let body = format!(
            "zero: i8 = const 0; one: i8 = const 1; d: i8 = const {divisor}; jump top(zero)
             top(n: i8):; r: i8 = {op} n, d; c: i8 = eq r, zero; w: i64 = zext c; call print_int(w)
             m: i8 = add n, one; branch m, top(m), out
             out:; return a"
        );
        let magnitude = match op {
            "srem" => (divisor as i8).unsigned_abs(),
            _ => divisor,
        };
        let left = magnitude.is_power_of_two().into();
        check(&[Pass::Divisions], &body, &[(op, left)]);
    }
}

#[test]
fn a_base_case_is_tested_before_the_call() {
    let padding = (0..90).map(|n| format!("s{}: i64 = xor s{n}, a; ", n + 1));
    let body = format!(
        "two: i64 = const 2; c: i8 = slt a, two; branch c, base, more
         base:; return b
         more:; n: i64 = sub a, two; x: i64 = call @f(n, b); s0: i64 = call @f(n, x); {} return s90",
        String::from_iter(padding)
    );
    let counts = [("slt", 3), ("call", 2), ("xor", 90)];
    check(&[Pass::Inline], &body, &counts);
}

#[test]
fn an_edge_goes_around_the_test_that_it_decides() {
    let body = |returned| {
        format!(
            "one: i64 = const 1; two: i64 = const 2; branch a, test(one), test(two)
             test(x: i64):; k: i64 = const 2; c: i8 = slt x, k; branch c, yes, no
             yes:; return {returned}
             no:; return b"
        )
    };
    check(&[Pass::ControlFlow], &body("a"), &[("slt", 0)]);
    check(&[Pass::ControlFlow], &body("x"), &[("slt", 1)]);
}

#[test]
fn a_branch_decides_only_the_comparisons_that_it_implies() {
    let left = |first: &str, second: &str, count| {
        let body = format!(
            "x: f64 = from_signed a; y: f64 = from_signed b; c: i8 = {first}; branch c, yes, no
             yes:; return a
             no:; d: i8 = {second}; r: i64 = zext d; return r"
        );
        check(&[Pass::ImpliedConditions], &body, &[("const", count)]);
    };
    left("slt a, b", "sle b, a", 1);
    left("sle a, b", "ne a, b", 1);
    left("slt a, b", "sgt a, b", 0);
    left("slt a, b", "uge a, b", 0);
    left("flt x, y", "fgt y, x", 1);
    left("flt x, y", "fge x, y", 0);
}

#[test]
fn a_running_sum_is_added_last_and_invariants_first() {
    let body = "one: i64 = const 1; jump top(a, b)
        top(n: i64, s: i64):; square: i64 = mul n, n
        t: i64 = sub s, a; u: i64 = add t, square; w: i64 = sub u, b
        m: i64 = sub n, one; branch m, top(m, w), out
        out:; return w";
    let passes = [Pass::Reassociation, Pass::DeadCode, Pass::LoopInvariants];
    let text = optimised(&passes, body);
    let (before, inside) = text.split_once("jump").unwrap();
    assert!(before.contains("v3: i64 = add v1, v0"), "{text}");
    assert!(
        inside.contains("= sub v6, v3") && inside.contains("= add v5, v7"),
        "{text}"
    );
}

#[test]
fn a_short_loop_is_unrolled_if_its_turns_are_known() {
    let body = |turns| {
        format!(
            "k: i64 = {turns}; one: i64 = const 1; jump top(k, b)
             top(n: i64, x: i64):; branch n, more, out
             more:; y: i64 = mul x, a; m: i64 = sub n, one; jump top(m, y)
             out:; return x"
        )
    };
    let passes = [Pass::Unrolling];
    check(&passes, &body("const 3"), &[("mul", 3), ("branch", 0)]);
    check(&passes, &body("const 0"), &[("mul", 0), ("branch", 0)]);
    check(&passes, &body("const 1000"), &[("mul", 1), ("branch", 1)]);
    check(&passes, &body("abs b"), &[("mul", 1), ("branch", 1)]);
}

#[test]
fn a_test_against_one_constant_decides_others() {
    for (first, second) in CONDITIONS.iter().flat_map(|a| CONDITIONS.map(|b| (a, b))) {
        for bound in ["-1", "0", "1", "127", "-128"] {
            let body = format!(
                "zero: i8 = const 0; one: i8 = const 1; k: i8 = const {bound}; jump top(zero)
                 top(n: i8):; c: i8 = {first} n, k; branch c, yes, no
                 yes:; d: i8 = {second} n, zero; jump next(d)
                 no:; e: i8 = {second} n, zero; jump next(e)
                 next(r: i8):; w: i64 = zext r; call print_int(w); m: i8 = add n, one; branch m, top(m), out
                 out:; return a"
            );
            let text = optimised(&[Pass::ImpliedConditions], &body);
            if (*first, second, bound) == ("sgt", "ne", "1") {
                assert_eq!(text.matches("= ne").count(), 1, "{text}");
            }
        }
    }
}

#[test]
fn a_path_that_decides_a_branch_gets_its_own_copy() {
    let body = |second| {
        format!(
            "c: i8 = slt a, b; branch c, arm, join(a); arm:; call print_int(a); jump join(b)
             join(x: i64):; y: i64 = mul x, x; d: i8 = {second}; branch d, yes, no
             yes:; call print_int(y); return x
             no:; return y"
        )
    };
    check(
        &[Pass::JumpThreading],
        &body("sle b, a"),
        &[("mul", 2), ("branch", 1)],
    );
    check(
        &[Pass::JumpThreading],
        &body("ult b, a"),
        &[("mul", 1), ("branch", 2)],
    );
}

#[test]
fn each_state_of_a_machine_jumps_to_the_next() {
    let body = "zero: i64 = const 0; one: i64 = const 1; jump top(a, b, zero)
        top(n: i64, x: i64, state: i64):; branch n, more, out
        more:; branch state, odd, even
        odd:; y: i64 = mul x, n; jump latch(y, zero)
        even:; z: i64 = xor x, n; jump latch(z, one)
        latch(w: i64, next: i64):; m: i64 = sub n, one; jump top(m, w, next)
        out:; return x";
    // The end is tested on the way in, and after each state.
    let passes = [Pass::JumpThreading, Pass::ControlFlow];
    check(&passes, body, &[("branch", 3), ("mul", 1), ("xor", 1)]);
}

#[test]
fn a_counter_that_wraps_keeps_its_branch() {
    let body = |step| {
        format!(
            "one: i64 = const 1; jump top(a, b)
             top(n: i64, x: i64):; y: i64 = {step}; c: i8 = sgt y, a; branch c, wrap, next(y)
             wrap:; z: i64 = sub y, a; jump next(z)
             next(w: i64):; m: i64 = sub n, one; branch m, top(m, w), out
             out:; return w"
        )
    };
    check(&[Pass::IfConversion], &body("add x, b"), &[("select", 0)]);
    check(&[Pass::IfConversion], &body("mul x, b"), &[("select", 1)]);
}

#[test]
fn a_reciprocal_is_exact_up_to_the_end_of_its_range() {
    let divisors = [3, 7, 10, 641, 1000, 1_000_000_007, (1 << 40) + 1, i64::MAX];
    for (bits, divisor) in (1..=63).flat_map(|bits| divisors.map(|it| (bits, it))) {
        let mask = i64::MAX >> (63 - bits);
        let multiple = mask - mask % divisor;
        for dividend in [mask, multiple, (multiple - 1).max(0)] {
            let body = format!(
                "k: i64 = const {dividend}; x: i64 = call @double(k); y: i64 = sub x, k
                 mask: i64 = const {mask}; d: i64 = const {divisor}; n: i64 = and y, mask
                 q: i64 = udiv n, d; call print_int(q); r: i64 = urem n, d; return r"
            );
            check(&[Pass::Reciprocals], &body, &[("udiv", 0), ("urem", 0)]);
        }
    }
    let unbounded = "d: i64 = const 7; q: i64 = udiv a, d; return q";
    check(&[Pass::Reciprocals], unbounded, &[("udiv", 1)]);
}

#[test]
fn only_an_equal_call_of_a_pure_function_is_saved() {
    let twice = |second| {
        format!(
            "x: i64 = call @double(a); y: i64 = call @double({second}); r: i64 = add x, y; return r"
        )
    };
    check(&[Pass::PureCalls], &twice("a"), &[("call", 1)]);
    check(&[Pass::PureCalls], &twice("b"), &[("call", 2)]);
    let again = |effect| {
        recursion(&format!(
            "{effect}; s: i64 = call @f(n, b); y: i64 = xor r, s"
        ))
        .replace("sub a, one", "ushr a, one")
    };
    let passes = [Pass::PureCalls];
    check(&passes, &again("unused: i64 = mul a, a"), &[("call @f", 1)]);
    check(&passes, &again("call print_int(a)"), &[("call @f", 2)]);
}

#[test]
fn a_product_of_a_counter_becomes_a_counter() {
    let body = |factor| {
        format!(
            "minus: i64 = const -1; jump top(a, b)
             top(n: i64, s: i64):; branch n, more, out
             more:; x: i64 = mul n, {factor}; y: i64 = sub a, x; t: i64 = xor s, y; m: i64 = add n, minus
             jump top(m, t)
             out:; return s"
        )
    };
    for (factor, left) in [("b", 0), ("n", 1), ("s", 1)] {
        let text = optimised(&[Pass::StrengthReduction], &body(factor));
        let (_, inside) = text.split_once("jump").unwrap();
        assert_eq!(inside.matches("mul").count(), left, "{text}");
    }
}

#[test]
fn a_parameter_that_is_only_read_as_a_float_becomes_one() {
    let body = |result| {
        format!(
            "one: i64 = const 1; jump top(a, b)
             top(n: i64, bits: i64):; x: f64 = bitcast bits; y: f64 = fadd x, x; next: i64 = bitcast y
             m: i64 = sub n, one; branch m, top(m, next), out
             out:; return {result}"
        )
    };
    check(&[Pass::FloatParams], &body("next"), &[(": f64)", 1)]);
    check(&[Pass::FloatParams], &body("bits"), &[(": f64)", 0)]);
}

#[test]
fn a_loop_that_sums_polynomials_ends_as_it_did_whatever_its_test() {
    let bounds = [(0, 9), (9, 0), (5, 5), (-128, 127), (120, -120), (3, -1)];
    for condition in CONDITIONS {
        for (step, (first, bound)) in [1, -1, 7, -7]
            .into_iter()
            .flat_map(|it| bounds.map(|b| (it, b)))
        {
            let mut module = module(&format!(
                "fn @main() -> i64 {{; first: i8 = const {first}; bound: i8 = const {bound}
                 step: i8 = const {step}; one: i64 = const 1; jump top(first, one, one)
                 top(n: i8, k: i64, s: i64):; c: i8 = {condition} n, bound; branch c, more, out
                 more:; m: i8 = add n, step; j: i64 = add k, one; x: i64 = mul k, j; t: i64 = sub s, x
                 jump top(m, j, t)
                 out:; call print_int(k); return s; }}"
            ));
            let limits = Limits::default().with_fuel(10_000);
            let before = outcome(&module, limits);
            optimise_verified(&mut module, &[Pass::FinalValues]).unwrap();
            assert_eq!(outcome(&module, limits), before, "{module}");
        }
    }
}

#[test]
fn a_sum_of_squares_takes_no_turns() {
    let n: i64 = 1 << 40 | 12_345;
    let mut module = module(&format!(
        "fn @main() -> i64 {{; n: i64 = const {n}; zero: i64 = const 0; minus: i64 = const -1; jump top(n, zero)
         top(k: i64, s: i64):; x: i64 = mul k, k; t: i64 = add x, s; j: i64 = add k, minus; branch j, top(j, t), out
         out:; return t; }}"
    ));
    optimise_verified(&mut module, PIPELINE).unwrap();
    let (n, (ending, _)) = (
        i128::from(n),
        outcome(&module, Limits::default().with_fuel(10)),
    );
    assert_eq!(
        ending,
        Ending::Returned((n * (n + 1) * (2 * n + 1) / 6) as i64)
    );
}

#[test]
fn two_shifts_by_a_variable_are_a_rotation_only_if_they_are_ored() {
    let body = |op| {
        format!(
            "w: i64 = const 64; n: i64 = sub w, b; x: i64 = shl a, b; y: i64 = ushr a, n
             r: i64 = {op} y, x; return r"
        )
    };
    check(&[Pass::Simplify], &body("or"), &[("rotl", 1)]);
    check(&[Pass::Simplify], &body("xor"), &[("rotl", 0)]);
}

#[test]
fn a_large_function_sheds_the_values_that_numbering_removes() {
    let terms: String = (0..1000)
        .map(|n| {
            format!(
                "c{n}: i64 = const {}; x{n}: i64 = mul k, c{n}; s{}: i64 = add s{n}, x{n}\n",
                n % 7,
                n + 1
            )
        })
        .collect();
    let mut module = module(&format!(
        "fn @main() -> i64 {{; one: i64 = const 1; n: i64 = const 5; jump top(n, one)
         top(k: i64, s0: i64):; {terms} j: i64 = sub k, one; branch j, top(j, s1000), out
         out:; return s1000; }}"
    ));
    let before = outcome(&module, Limits::default());
    optimise_verified(&mut module, &[Pass::ValueNumbering]).unwrap();
    assert_eq!(outcome(&module, Limits::default()), before);
    let main = module.functions.values().next().unwrap();
    assert!(main.values.len() < 1100, "{}", main.values.len());
}
