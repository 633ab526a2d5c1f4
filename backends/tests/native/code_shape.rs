//! The x64 backend picks the instructions that it is meant to.

use tribunal_backends::disassemble;

use crate::judges::{object, parse};

/// The instructions of a function of `a` and `b`, with runs of spaces as one.
fn listing(body: &str) -> Vec<String> {
    let text = format!(
        "fn @f(a: i64, b: i64) -> i64 {{\n{body}\n}}\nfn @main() -> i64 {{\ntrap unreachable\n}}"
    );
    let listing = disassemble(&object("x64", &parse(&text))).unwrap();
    let lines = listing.lines().skip(1).take_while(|line| !line.is_empty());
    lines
        .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "))
        .collect()
}

fn check(body: &str, expected: &[&str]) {
    assert_eq!(listing(body), expected);
}

#[test]
fn a_leaf_has_no_prologue_and_a_scaled_sum_is_one_lea() {
    let body = "three: i64 = const 3
        scaled: i64 = shl b, three
        sum: i64 = add a, scaled
        return sum";
    check(body, &["lea rdi, [rdi+rsi*8]", "mov rax, rdi", "ret"]);
}

#[test]
fn a_load_becomes_a_memory_operand() {
    let body = "x: i64 = load b+16
        sum: i64 = sub a, x
        return sum";
    check(body, &["sub rdi, [rsi+16]", "mov rax, rdi", "ret"]);
}

#[test]
fn a_selection_is_a_conditional_move() {
    let body = "less: i8 = ult a, b
        least: i64 = select less, a, b
        return least";
    check(
        body,
        &["cmp rdi, rsi", "cmovb rsi, rdi", "mov rax, rsi", "ret"],
    );
}

#[test]
fn a_constant_divisor_needs_no_div() {
    let body = "ten: i64 = const 10
        quotient: i64 = udiv a, ten
        return quotient";
    let expected = [
        "mov rax, -3689348814741910323",
        "mul rdi",
        "shr rdx, 3",
        "mov rdi, rdx",
        "mov rax, rdi",
        "ret",
    ];
    check(body, &expected);
}

#[test]
fn a_loop_keeps_its_variables_in_place_and_tests_at_the_bottom() {
    let body = "jump head(a, b)
    head(n: i64, sum: i64):
        limit: i64 = const 100
        more: i8 = slt n, limit
        branch more, step, done
    step:
        one: i64 = const 1
        next_sum: i64 = add sum, n
        next_n: i64 = add n, one
        jump head(next_n, next_sum)
    done:
        return sum";
    let listing = [
        "cmp rdi, 100",
        "jge .L1",
        "nop [rax+rax]",
        "xchg ax, ax",
        ".L0:",
        "add rsi, rdi",
        "add rdi, 1",
        "cmp rdi, 100",
        "jl .L0",
        ".L1:",
        "mov rax, rsi",
        "ret",
    ];
    check(body, &listing);
}

#[test]
fn selections_on_one_condition_share_its_comparison() {
    let body = "less: i8 = ult a, b
        least: i64 = select less, a, b
        most: i64 = select less, b, a
        gap: i64 = sub most, least
        return gap";
    let listing = listing(body);
    let count = |word| listing.iter().filter(|it| it.starts_with(word)).count();
    assert_eq!((count("cmp"), count("cmov")), (1, 2), "{listing:?}");
}

#[test]
fn an_edge_that_only_sets_a_free_register_needs_no_jump_of_its_own() {
    let body = "seven: i64 = const 7
        branch a, more, done(seven)
    more:
        square: i64 = mul b, b
        call print_int(square)
        jump done(seven)
    done(result: i64):
        return result";
    let listing = listing(body);
    assert!(
        !listing.iter().any(|it| it.starts_with("jmp")),
        "{listing:?}"
    );
}
