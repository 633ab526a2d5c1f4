//! GCC: its flags, and its passes.

use std::sync::Arc;

use include_dir::include_dir;

use super::c::{CCompiler, Family, TARGETS, trivial_module};
use super::{KnownFaults, Pass, Pipeline, Registration, Switch};
use crate::{Exhibit, JudgeError, Limits};

pub(super) const REGISTRATION: Registration = Registration {
    name: FAMILY.name,
    is_default: false,
    is_native: false,
    targets: &TARGETS,
    new: |emulators| Arc::new(FAMILY.backend(emulators)),
    known_faults: Some(KnownFaults(&include_dir!(
        "$CARGO_MANIFEST_DIR/src/compilers/gcc/known"
    ))),
};

pub(super) const FAMILY: Family = Family {
    name: "gcc",
    marker: "Free Software Foundation",
    flag_sets: &[
        "-O3 -fno-vect-cost-model",
        "-O3 -fno-vect-cost-model -fno-trapping-math AVX2",
        "-Og",
        "-O2 -fwrapv -ftracer -fipa-pta",
    ],
    inexact_flags: &[],
    suspicions: &["-Werror=main", "-Werror=builtin-declaration-mismatch"],
    cross_command: |triple| vec![format!("{triple}-gcc")],
    bisection_flag: "-fdisable-",
    switches,
    single_flags,
    pipeline,
};

/// The passes that GCC can do without, less the numbers that tell their instances apart.
const OPTIONAL_PASSES: &str = "\
    einline ccp forwprop ethread esra phiprop fre evrp mergephi dse cddce phiopt tailr iftoswitch \
    switchconv sccopy local-pure-const modref fnsplit icf cp sra pure-const static-var pta cunrolli \
    backprop threadfull vrp dce cdce cselim copyprop ifcombine ch thread dom isolate-paths reassoc \
    pow bswap lim pre sink sccp unswitch lsplit lversion unrolljam ivcanon ldist crc linterchange \
    vect pcom cunroll slp ivopts sincos split-paths tracer slsr strlen widening_mul store-merging \
    tailc uncprop cse fwprop cprop ce loop2_invariant loop2_unroll stv ud_dce ext_dce combine \
    late_combine ree cmpelim peephole fold_mem_offsets cprop_hardreg rtl_dce bbro sched postreload \
    gcse web rnreg";

/// The passes that ask one analysis of value ranges. Any of them may be the first to act on its fault.
const RANGE_PASSES: [&str; 6] = ["evrp", "vrp", "dom", "ethread", "thread", "threadfull"];

/// Optimisations that no level turns on.
const OTHER_OPTIMISATIONS: [&str; 10] = [
    "unroll-loops",
    "unroll-all-loops",
    "tracer",
    "web",
    "rename-registers",
    "ipa-pta",
    "gcse-sm",
    "gcse-las",
    "live-range-shrinkage",
    "non-call-exceptions",
];

/// The optimisations that are on with `more` flags. What is on at -O0 too may be part of the language,
/// such as the sign of zero, and is left out.
fn optimisations(
    compiler: &CCompiler,
    more: &[&str],
    limits: &Limits,
) -> Result<Vec<String>, JudgeError> {
    let enabled = |more: &[&str]| {
        let flags = [more, &["-Q", "--help=optimizers", "-c"]].concat();
        let said = compiler.messages(&flags, &trivial_module().into(), limits)?;
        let names = said
            .lines()
            .filter_map(|it| it.strip_suffix("[enabled]")?.trim().strip_prefix("-f"));
        Ok::<_, JudgeError>(Vec::from_iter(names.map(str::to_owned)))
    };
    let (mut names, always) = (enabled(more)?, enabled(&["-O0"])?);
    names.retain(|it| !always.contains(it) && !it.starts_with("no-"));
    Ok(names)
}

fn single_flags(compiler: &CCompiler, limits: &Limits) -> Result<Vec<String>, JudgeError> {
    let usual = optimisations(compiler, &["-O3"], limits)?;
    let both_ways = usual
        .iter()
        .flat_map(|it| [format!("-f{it}"), format!("-fno-{it}")]);
    Ok(both_ways
        .chain(OTHER_OPTIMISATIONS.map(|it| format!("-f{it}")))
        .collect())
}

/// The optimisations that its level turns on.
fn switches(compiler: &CCompiler, limits: &Limits) -> Result<Vec<Switch>, JudgeError> {
    let names = optimisations(compiler, &[], limits)?;
    let switch = |name| Switch {
        on: format!("-f{name}"),
        off: format!("-fno-{name}"),
    };
    Ok(names.iter().map(switch).collect())
}

fn pipeline(
    compiler: &CCompiler,
    program: &Exhibit,
    limits: &Limits,
) -> Result<Pipeline, JudgeError> {
    let said = compiler.messages(&["-fdump-passes"], program, limits)?;
    let running = said.lines().filter(|it| it.ends_with(" ON"));
    let mut instances = Vec::from_iter(
        running
            .filter_map(|it| it.split_whitespace().next())
            .map(str::to_owned),
    );
    instances.retain(|it| OPTIONAL_PASSES.split(' ').any(|name| name == pass_name(it)));
    let pass = |name: &str| Pass {
        name: name.to_owned(),
        group: if RANGE_PASSES.contains(&name) {
            "value ranges"
        } else {
            name
        }
        .to_owned(),
    };
    Ok(Pipeline {
        passes: instances.iter().map(|it| pass(pass_name(it))).collect(),
        stop_after: Box::new(move |count| {
            let disabled = instances[count..].iter().map(String::as_str);
            // If-conversion leaves two versions of a loop, and only the vectoriser takes one away.
            let ifcvt = disabled
                .clone()
                .any(|it| pass_name(it) == "vect")
                .then_some("tree-ifcvt");
            disabled
                .chain(ifcvt)
                .map(|it| format!("-fdisable-{it}"))
                .collect()
        }),
    })
}

/// `dom` for `tree-dom2`.
fn pass_name(instance: &str) -> &str {
    let name = instance.split_once('-').map_or("", |(_, name)| name);
    name.trim_end_matches(|c: char| c.is_ascii_digit())
}
