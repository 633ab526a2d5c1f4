//! Floats print alike on every judge, as the shortest decimal that reads back.

use std::fmt::Write;

use tribunal_ir::Type;

use crate::judges::{check_lines, emulated_outputs, outputs, parse};

/// A program that prints what `call` makes of each record of `table`, given its address in `p`.
fn for_each_record(
    table: &str,
    record_size: u32,
    records: usize,
    call: &str,
) -> tribunal_ir::Module {
    parse(&format!(
        r#"data @newline = "\n"
        data @table = {table}
        fn @main() -> i64 {{
            zero: i64 = const 0
            jump next(zero)
        next(offset: i64):
            table: i64 = addr @table
            p: i64 = add table, offset
            {call}
            newline: i64 = addr @newline
            call print_str(newline)
            size: i64 = const {record_size}
            after: i64 = add offset, size
            end: i64 = const {}
            more: i8 = ult after, end
            branch more, next(after), done
        done:
            return zero
        }}"#,
        record_size as usize * records
    ))
}

fn random_floats(ty: Type, count: usize) -> (Vec<i64>, String) {
    let mut random = fastrand::Rng::with_seed(ty.bits().into());
    // Powers of two and their neighbours are where the gaps between floats change.
    let fraction_bits = if ty == Type::F32 { 23 } else { 52 };
    let powers = (0..1 << (ty.bits() - 1 - fraction_bits)).map(|field: i64| field << fraction_bits);
    let edges = powers.flat_map(|power| [power - 1, power, power + 1]);
    let patterns = edges.chain(std::iter::repeat_with(|| random.i64(..)));
    let patterns: Vec<i64> = patterns.take(count).map(|bits| ty.wrap(bits)).collect();
    let mut table = String::new();
    for &bits in &patterns {
        write!(
            table,
            "{}{ty} {:#x}",
            if table.is_empty() { "" } else { ", " },
            ty.unsigned(bits)
        )
        .unwrap();
    }
    (patterns, table)
}

#[test]
fn random_bit_patterns_print_alike_and_read_back() {
    for ty in [Type::F32, Type::F64] {
        let (patterns, table) = random_floats(ty, 20_000);
        let call = format!("x: {ty} = load p\ncall print_{ty}(x)");
        let module = for_each_record(&table, ty.bytes(), patterns.len(), &call);
        let mut printed = outputs(&module);
        printed.extend(emulated_outputs(&module));
        let (_, reference) = &printed[0];
        for (judge, output) in &printed {
            assert!(
                output == reference,
                "{judge} differs from the interpreter on {ty}"
            );
        }
        assert_eq!(reference.lines().count(), patterns.len());
        for (line, bits) in reference.lines().zip(patterns) {
            let read = if ty == Type::F32 {
                line.parse::<f32>().unwrap().into()
            } else {
                line.parse().unwrap()
            };
            let exact = ty.float_from_bits(bits);
            assert!(
                ty.float_to_bits(read) == bits || exact.is_nan() && line == "NaN",
                "{line} is not {exact:e}"
            );
            assert!(!line.contains('e') && !line.ends_with(".0"), "{line}");
        }
    }
}

#[test]
fn fmod_of_random_bit_patterns_is_exact() {
    let (patterns, table) = random_floats(Type::F64, 16_000);
    let pairs: Vec<[f64; 2]> = patterns
        .chunks(2)
        .map(|pair| [0, 1].map(|index| f64::from_bits(pair[index] as u64)))
        .collect();
    let call = "x: f64 = load p\ny: f64 = load p+8\nr: f64 = call fmod(x, y)\ncall print_f64(r)";
    let expected: Vec<String> = pairs.iter().map(|[x, y]| (x % y).to_string()).collect();
    let module = for_each_record(&table, 16, pairs.len(), call);
    check_lines(&module, &expected, |index| {
        format!("fmod {:?}", pairs[index])
    });
    for (target, output) in emulated_outputs(&module) {
        assert!(output.lines().eq(&expected), "{target}");
    }
}
