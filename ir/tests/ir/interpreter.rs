//! What only the interpreter can tell: bad accesses, limits, and reliance on the unspecified.

use std::time::Duration;

use tribunal_ir::Module;
use tribunal_ir::interp::{self, BadAccess, Ending, Limits, Resource};

use crate::{module, outcome};

/// A `main` that ends by returning `r`.
fn program(body: &str) -> Module {
    module(&format!(
        "data @d = i64 5
         fn @leak() -> i64 {{; slot s, 8; p: i64 = addr s; store p, p; return p; }}
         fn @main() -> i64 {{; slot s, 8; eight: i64 = const 8; {body}; return r; }}"
    ))
}

#[test]
fn each_bad_access_is_caught() {
    use BadAccess::*;
    let cases = [
        ("p: i64 = addr @d; r: i64 = load p+1", OutOfBounds),
        ("p: i64 = addr @d; r: i64 = load p-1", OutOfBounds),
        ("r: i64 = load eight", OutOfBounds),
        ("r: i64 = call alloc(eight); store r, r+1", OutOfBounds),
        ("r: i64 = addr s; store r, r+8", OutOfBounds),
        ("p: i64 = call @leak(); r: i64 = load p", OutOfBounds),
        ("p: i64 = addr s; r: i64 = load p", Uninitialised),
        (
            "p: i64 = addr s; x: i32 = const 1; store x, p; r: i64 = load p",
            Uninitialised,
        ),
        ("r: i64 = addr @d; store r, r", ReadOnly),
        ("r: i64 = call *eight()", BadCallee),
        ("f: i64 = addr @leak; r: i64 = call *f(f)", BadCallee),
    ];
    for (body, access) in cases {
        let (ending, _) = outcome(&program(body), Limits::default());
        assert_eq!(ending, Ending::Invalid(access), "{body}");
    }
}

#[test]
fn each_limit_stops_an_endless_program() {
    let endless = module(
        "fn @main() -> i64 {; x: i64 = const 7; jump top; top:; call print_int(x); jump top; }",
    );
    let limits = Limits::default();
    let cases = [
        (limits.with_fuel(100), Resource::Fuel),
        (limits.with_output(100), Resource::Output),
        (limits.with_time(Duration::from_millis(1)), Resource::Time),
    ];
    for (limits, resource) in cases {
        assert_eq!(outcome(&endless, limits).0, Ending::Exhausted(resource));
    }
}

#[test]
fn the_bits_of_a_nan_and_the_value_of_an_address_are_unspecified() {
    let nan = "zero: f64 = const 0; nan: f64 = fdiv zero, zero";
    let cases = [
        (format!("{nan}; r: i64 = bitcast nan"), true),
        (
            format!("{nan}; p: i64 = addr s; store nan, p; r: i64 = load p"),
            true,
        ),
        (
            format!("{nan}; x: f64 = const 2; y: f64 = fcopysign x, nan; r: i64 = to_signed y"),
            true,
        ),
        (format!("{nan}; r: i64 = to_signed nan"), false),
        ("r: i64 = addr @d".to_owned(), true),
        (
            "p: i64 = addr s; q: i64 = add p, eight; r: i64 = sub q, p".to_owned(),
            false,
        ),
    ];
    for (body, relies) in cases {
        let found = interp::relies_on_unspecified(&program(&body), Limits::default());
        assert_eq!(found, relies, "{body}");
    }
}
