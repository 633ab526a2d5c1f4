use tribunal_frontend::Language;

use super::*;
use crate::programs::reduce::reduce;
use crate::{Choices, GeneratorOptions, seed_bytes};

fn generate(seed: u64, without: Features) -> CProgram {
    let options = GeneratorOptions {
        without,
        ..GeneratorOptions::default()
    };
    CProgram::generate(&mut Choices::new(&seed_bytes(seed, options.size)), &options)
}

fn of_c() -> impl Iterator<Item = Feature> {
    Features::ALL.iter().filter(|it| it.is_in(Language::C))
}

#[test]
fn programs_print_much_and_have_every_feature() {
    let programs = Vec::from_iter((0..40).map(|seed| generate(seed, Features::default())));
    assert!(programs.iter().all(|it| it.analysis.stdout.len() > 10));
    let seen = programs
        .iter()
        .fold(Features::default(), |all, it| all | it.features());
    assert_eq!(Vec::from_iter(seen.iter()), Vec::from_iter(of_c()));
}

#[test]
fn any_feature_can_be_left_out_or_taken_out() {
    for (seed, feature) in (0..).zip(of_c()) {
        let whole = generate(seed, Features::default()).to_string();
        let (left_out, taken_out) = (
            generate(seed, feature.into()),
            CProgram::mended(whole, feature.into()),
        );
        assert!(
            !(left_out.features() | taken_out.features()).contains(feature),
            "{feature}"
        );
        assert!(!left_out.analysis.stdout.is_empty(), "{feature}");
        // A program of short functions prints only through calls.
        assert!(
            !taken_out.analysis.stdout.is_empty() || feature == Feature::Calls,
            "{feature}"
        );
    }
}

#[test]
fn a_reduction_leaves_little_but_what_is_needed() {
    let is_wanted = |it: &CProgram| {
        it.features().contains(Feature::BitFields) && it.analysis.stdout.contains(&b'-')
    };
    let first = (0..)
        .map(|seed| generate(seed, Features::default()))
        .find(is_wanted);
    let reduced = reduce(first.unwrap(), is_wanted);
    assert!(reduced.text.lines().count() <= 6, "{reduced}");
}

#[test]
fn a_reduction_drops_the_arguments_that_are_only_skipped() {
    let text = "#include <stdarg.h>
        int f(int n, ...) {
        va_list list;
        va_start(list, n);
        double a = va_arg(list, double);
        int b = va_arg(list, int);
        va_end(list);
        return b;
        }
        int main(void) { return f(0, 0.5, 7); }";
    let is_wanted = |it: &CProgram| {
        it.analysis.status == 7
            && it.text.contains("va_arg(list, int)")
            && it.text.matches('7').count() == 1
            && it.text.contains(", 7)")
    };
    let reduced = reduce(CProgram::read(text).unwrap(), is_wanted);
    assert!(!reduced.text.contains("double"), "{reduced}");
}
