//! Tail calls run in constant stack. A stack of 1 GiB cannot hold 10^8 frames of even 16 bytes.

use crate::judges::{NATIVE, object, parse, run_native};

const DEPTH: i64 = 100_000_000;

/// Two functions that count `n` down and `sum` up by tail calls of each other, or of themselves.
/// Each also passes along so many extra integers, and as many floats, and finally adds them in.
fn countdown(extras: [usize; 2], mutual: bool, indirect: bool) -> String {
    let extra_args = |count: usize, own: usize| -> String {
        (0..count)
            .map(|n| {
                if n < own {
                    format!(", i{n}, f{n}")
                } else {
                    ", one, half".into()
                }
            })
            .collect()
    };
    let function = |this: usize| {
        let (next, own) = (if mutual { 1 - this } else { this }, extras[this]);
        let params: String = (0..own)
            .map(|n| format!(", i{n}: i64, f{n}: f64"))
            .collect();
        let totals: String = (0..own)
            .map(|n| format!("c{n}: i64 = to_signed f{n}\nd{n}: i64 = add c{n}, i{n}\nt{}: i64 = add t{n}, d{n}\n", n + 1))
            .collect();
        let callee = if indirect {
            "*next".into()
        } else {
            format!("@f{next}")
        };
        format!(
            "fn @f{this}(n: i64, t0: i64{params}) -> i64 {{
                branch n, more, done
            more:
                one: i64 = const 1
                half: f64 = const 2.5
                next: i64 = addr @f{next}
                fewer: i64 = sub n, one
                sum: i64 = add t0, n
                tail_call {callee}(fewer, sum{})
            done:
                {totals}
                return t{own}
            }}\n",
            extra_args(extras[next], own)
        )
    };
    let main = format!(
        "fn @main() -> i64 {{
            n: i64 = const {DEPTH}
            zero: i64 = const 0
            one: i64 = const 1
            half: f64 = const 2.5
            sum: i64 = call @f0(n, zero{})
            return sum
        }}",
        extra_args(extras[0], 0)
    );
    function(0) + &function(1) + &main
}

fn check(extras: [usize; 2], mutual: bool, indirect: bool) {
    let module = parse(&countdown(extras, mutual, indirect));
    let expected = DEPTH * (DEPTH + 1) / 2 + 3 * extras[0] as i64;
    for spec in &NATIVE[..2] {
        let stderr = run_native(spec, &module).stderr;
        assert_eq!(
            String::from_utf8_lossy(&stderr),
            format!("returned {expected}\n"),
            "{spec}"
        );
    }
}

#[test]
fn self_tail_calls() {
    check([0, 0], false, false);
}

#[test]
fn mutual_tail_calls() {
    check([0, 1], true, false);
}

#[test]
fn indirect_tail_calls_with_unequal_stack_arguments() {
    check([10, 5], true, true);
}

#[test]
fn tail_calls_between_stack_arguments_and_none() {
    check([0, 9], true, false);
}

#[test]
fn the_object_is_the_same_on_any_number_of_threads() {
    let function = |n: usize| {
        let steps: String = (0..200)
            .map(|i| {
                format!(
                    "c{i}: f64 = const {n}.{i}\nv{}: f64 = fmul v{i}, c{i}\n",
                    i + 1
                )
            })
            .collect();
        format!(
            "fn @f{n}(v0: f64) -> f64 {{\n{steps}r: f64 = call @f{}(v200)\nreturn r\n}}\n",
            n / 2
        )
    };
    let functions: String = (0..60).map(function).collect();
    let module = parse(&format!(
        "{functions}fn @main() -> i64 {{\ntrap unreachable\n}}"
    ));
    for spec in &NATIVE[..2] {
        let [one, several] = [1, 4].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap();
            pool.install(|| object(spec, &module))
        });
        assert!(one == several, "{spec}");
    }
}
