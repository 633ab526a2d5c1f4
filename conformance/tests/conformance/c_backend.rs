//! The emitted C, under the system's `cc` with its checks for undefined behaviour.
//! `.ci/c-compilers` runs the whole suite on several compilers.

use std::fmt::Write;
use std::time::Duration;

use tribunal_conformance::{
    Config, Judge, Limits, Selection, Status, Trial, built_in_cases, run_cases,
};
use tribunal_frontend::Language;
use tribunal_ir::{BinaryOp, Condition, Conversion, Type, UnaryOp};

fn cc() -> Judge {
    let text = "[backend.cc]
        input = 'c'
        compile = ['cc', '-std=c99', '-fsanitize=undefined,float-cast-overflow', '{input}', '-o', '{output}', '-lm', '-pthread']";
    Config::parse("tribunal.toml", text)
        .unwrap()
        .judge("cc")
        .unwrap()
}

/// Checks that the C prints what the interpreter does, which is at least `lines` lines.
fn check(text: &str, lines: usize) {
    let module = tribunal_ir::parse(text).unwrap();
    let limits = Limits::default().with_timeout(Duration::from_secs(120));
    let verdict = Trial::new(module, limits).unwrap().hear(&[cc()]).unwrap();
    let [right, c] = [0, 1].map(|index| &verdict.testimonies[index].outcome);
    assert_eq!(c.ending, right.ending);
    let [right, c] = [right, c].map(|outcome| str::from_utf8(&outcome.stdout).unwrap());
    let first_difference = c.lines().zip(right.lines()).find(|(c, right)| c != right);
    assert_eq!(first_difference, None);
    assert!(c == right && c.lines().count() >= lines);
}

/// A program that calls functions with each pair of numbers from two tables, and prints the results.
#[derive(Default)]
struct Sweep {
    items: String,
    calls: String,
    count: usize,
}

impl Sweep {
    fn table(&mut self, ty: Type, values: &[i64]) {
        let items = values.iter().map(|bits| format!(", i64 {bits}"));
        let (size, items) = (8 * values.len(), items.collect::<String>());
        writeln!(self.items, "data @{ty} = i64 {size}{items}").unwrap();
    }

    /// Prints `instruction` for each `a` of type `left` and, if it uses one, each `b` of type `right`.
    fn add(&mut self, instruction: &str, left: Type, right: Option<Type>, result: Type) {
        let print = match result {
            Type::I64 => "call print_int(r)".into(),
            Type::F32 | Type::F64 => format!("call print_{result}(r)"),
            _ => "wide: i64 = sext r\ncall print_int(wide)".into(),
        };
        // A zero divisor would end the program, and the sign of a NaN is unspecified.
        let second = right.unwrap_or(left);
        let guard = match instruction {
            _ if instruction[1..].starts_with("div") && second.is_int()
                || instruction.contains("rem") =>
            {
                "branch b, go, next"
            }
            _ if instruction.starts_with("fcopysign") => {
                "number: i8 = feq b, b\nbranch number, go, next"
            }
            _ if instruction.starts_with("bitcast") && left.is_float() => {
                "number: i8 = feq a, a\nbranch number, go, next"
            }
            _ => "jump go",
        };
        let inner_size = if right.is_some() {
            "load bs"
        } else {
            "const 8"
        };
        let (id, label) = (self.count, format!("{instruction} {left}"));
        self.count += 1;
        writeln!(self.calls, "call @sweep{id}()").unwrap();
        writeln!(
            self.items,
            "data @label{id} = \" {label}\\n\"
            fn @sweep{id}() {{
                as: i64 = addr @{left}\n bs: i64 = addr @{second}\n eight: i64 = const 8
                outer_size: i64 = load as\n inner_size: i64 = {inner_size}
                jump pair(outer_size, inner_size)
            pair(i: i64, j: i64):
                pa: i64 = add as, i\n a: {left} = load pa\n pb: i64 = add bs, j\n b: {second} = load pb
                {guard}
            go:
                r: {result} = {instruction}\n {print}
                label: i64 = addr @label{id}\n call print_str(label)\n jump next
            next:
                next_j: i64 = sub j, eight\n branch next_j, pair(i, next_j), row
            row:
                next_i: i64 = sub i, eight\n branch next_i, pair(next_i, inner_size), done
            done:
                return
            }}"
        )
        .unwrap();
    }

    fn check(self, lines: usize) {
        let Self { items, calls, .. } = self;
        check(
            &format!("{items}fn @main() -> i64 {{\n{calls}z: i64 = const 0\nreturn z\n}}"),
            lines,
        );
    }
}

fn boundaries(ty: Type) -> Vec<i64> {
    let powers = [0, 3, 4, 5, 6, 7, 8, 15, 16, 31, 32, 63];
    let centres: Vec<i64> = if ty.is_int() {
        powers.map(|n| 1 << n).into()
    } else {
        let others = [0.0, 0.5, 2.5, 2_f64.powi(64), 1e39, f64::INFINITY];
        let numbers = powers.map(|n| 2_f64.powi(n)).into_iter().chain(others);
        numbers.map(|number| ty.float_to_bits(number)).collect()
    };
    let near = centres
        .into_iter()
        .flat_map(|n| [n.wrapping_sub(1), n, n + 1]);
    let negated = |n: i64| {
        if ty.is_int() {
            n.wrapping_neg()
        } else {
            n ^ ty.signed_min()
        }
    };
    let mut values: Vec<_> = near
        .flat_map(|n| [ty.wrap(n), ty.wrap(negated(n))])
        .collect();
    values.sort();
    values.dedup();
    values
}

#[test]
fn every_operation_at_its_boundaries() {
    let mut sweep = Sweep::default();
    for &ty in Type::ALL {
        sweep.table(ty, &boundaries(ty));
        for op in UnaryOp::ALL
            .iter()
            .filter(|op| op.is_float() == ty.is_float())
        {
            sweep.add(&format!("{op} a"), ty, None, ty);
        }
        for op in BinaryOp::ALL
            .iter()
            .filter(|op| op.is_float() == ty.is_float())
        {
            let counts = [Type::I8, Type::I64]
                .into_iter()
                .filter(|&count| op.is_shift() && count != ty);
            for right in counts.chain([ty]) {
                sweep.add(&format!("{op} a, b"), ty, Some(right), ty);
            }
        }
        for condition in Condition::ALL
            .iter()
            .filter(|op| op.is_float() == ty.is_float())
        {
            sweep.add(&format!("{condition} a, b"), ty, Some(ty), Type::I8);
        }
        for conversion in Conversion::ALL {
            for &to in Type::ALL.iter().filter(|&&to| conversion.accepts(ty, to)) {
                sweep.add(&format!("{conversion} a"), ty, None, to);
            }
        }
    }
    sweep.check(300_000);
}

#[test]
fn floats_print_as_the_interpreter_prints_them() {
    let mut random = fastrand::Rng::with_seed(7);
    let mut sweep = Sweep::default();
    for (ty, fraction_bits) in [(Type::F32, 23), (Type::F64, 52)] {
        // Below a power of two the neighbour is nearer, and a number with few bits can be a tie.
        let powers =
            (0..1 << (ty.bits() - 1 - fraction_bits)).map(|exponent| exponent << fraction_bits);
        let quarters = (1..200)
            .map(|n| ty.float_to_bits(2_f64.powi(fraction_bits as i32 - 2) + f64::from(n) / 4.0));
        let values: Vec<_> = powers
            .chain(quarters)
            .chain((0..5000).map(|_| random.i64(..)))
            .collect();
        sweep.table(ty, &values);
        sweep.add("fneg a", ty, None, ty);
    }
    sweep.check(10_000);
}

#[test]
fn calls_traps_and_limits() {
    let selection = Selection {
        languages: vec![Language::Ir],
        filters: ["tail", "trap", "overflow", "deep", "out of memory"]
            .map(String::from)
            .into(),
        ..Default::default()
    };
    let cases = selection.apply(built_in_cases());
    assert!(cases.len() >= 10);
    let limits = Limits::default().with_timeout(Duration::from_secs(120));
    for result in run_cases(&cases, &[cc()], limits, |_| {}).unwrap() {
        assert_eq!(result.status(), Status::Passed, "{}", result.case.id);
    }
}

/// Each operation gets a site of its own for each pair of operands, so it has no guard to spare.
#[test]
fn a_guard_is_dropped_only_where_it_is_not_needed() {
    let (mut text, mut count) = (String::new(), 0);
    let mut add = |instruction: &str, ty: Type, [a, b]: [i64; 2], result: Type| {
        let literal = |bits| format!("{:#x}", ty.unsigned(bits));
        let print = match result {
            Type::F32 | Type::F64 => format!("call print_{result}(r)"),
            Type::I64 => "call print_int(r)".to_owned(),
            _ => "w: i64 = sext r\ncall print_int(w)".to_owned(),
        };
        count += 1;
        writeln!(
            text,
            "fn @f{count}() {{\na: {ty} = const {}\nb: {ty} = const {}\nr: {result} = {instruction}\n{print}\nreturn\n}}",
            literal(a),
            literal(b)
        )
        .unwrap();
    };
    for ty in [Type::I8, Type::I32, Type::I64] {
        let values = [0, 1, -1, ty.bits().into(), ty.signed_min(), ty.signed_max()];
        for (a, b) in values.into_iter().flat_map(|a| values.map(|b| (a, b))) {
            let divisions = ["sdiv", "srem"].into_iter().filter(|_| b != 0);
            for op in ["add", "sub", "mul", "shl", "sshr"]
                .into_iter()
                .chain(divisions)
            {
                add(&format!("{op} a, b"), ty, [a, b], ty);
            }
            for op in ["neg", "abs", "clz", "ctz"].into_iter().filter(|_| b == 0) {
                add(&format!("{op} a"), ty, [a, b], ty);
            }
        }
        let bound = -(ty.signed_min() as f64);
        for number in [
            bound,
            -bound,
            2.0 * bound,
            -bound - 1.0,
            -1.0,
            -0.9,
            f64::NAN,
        ] {
            let bits = Type::F64.float_to_bits(number);
            for (op, bits) in [
                ("to_signed a", bits),
                ("to_unsigned a", bits),
                ("to_signed a", bits - 1),
                ("to_unsigned a", bits - 1),
            ] {
                add(op, Type::F64, [bits; 2], ty);
            }
        }
    }
    let floats = [0.0, -0.0, 1.0, f64::NAN].map(|it| Type::F64.float_to_bits(it));
    for pair in floats.into_iter().flat_map(|a| floats.map(|b| [a, b])) {
        add("fmin a, b", Type::F64, pair, Type::F64);
        add("fmax a, b", Type::F64, pair, Type::F64);
    }
    let calls = String::from_iter((1..=count).map(|it| format!("call @f{it}()\n")));
    let module = tribunal_ir::parse(&format!(
        "{text}fn @main() -> i64 {{\n{calls}z: i64 = const 0\nreturn z\n}}"
    ));
    let limits = Limits::default().with_timeout(Duration::from_secs(120));
    let verdict = Trial::new(module.unwrap(), limits)
        .unwrap()
        .hear(&[cc().with_options(&["unguarded".into()]).unwrap()])
        .unwrap();
    assert_eq!(verdict.testimonies[1].outcome, verdict.reference().outcome);
}

#[test]
fn an_object_has_no_type_once_its_address_escapes_or_its_accesses_overlap() {
    let cases = [
        ("a: i32 = load p\n b: i32 = load p+4", 0),
        ("a: i32 = load p\n b: i32 = load p+1", 1),
        ("call print_int(p)", 1),
    ];
    for (code, untyped) in cases {
        let text = format!(
            "data @d = i32 1, i32 2
            fn @main() -> i64 {{\n p: i64 = addr @d\n {code}\n zero: i64 = const 0\n return zero\n}}"
        );
        let module = tribunal_ir::parse(&text).unwrap();
        assert_eq!(
            tribunal_backends::c::untyped_objects(&module),
            untyped,
            "{code}"
        );
    }
}
