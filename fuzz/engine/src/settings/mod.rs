//! The settings of a backend that vary from program to program.

mod cranelift;
mod external;

use tribunal_backends::Cranelift;
use tribunal_conformance::{Judge, JudgeError, Limits};

use crate::Choices;
pub(crate) use cranelift::{
    VERIFIER, minimised, pinned, unconfigured_cranelift, with, without_verifier,
};
pub(crate) use external::{TURN, with_flags, with_style};

/// The name of a judge's backend, with its target or its path if that is not the usual one.
pub(crate) fn family(judge: &Judge) -> String {
    let architecture = judge.cranelift().map(Cranelift::architecture);
    let target = architecture.filter(|&it| it != Cranelift::ARCHITECTURES[0]);
    match (
        target,
        judge.compiler_options().and_then(|it| it.path.as_ref()),
    ) {
        (Some(target), _) => format!("{}:target={target}", judge.backend_name()),
        (None, Some(path)) => format!("{}:path={path}", judge.backend_name()),
        (None, None) => judge.backend_name().to_owned(),
    }
}

/// How many times a program goes before Cranelift on the host. Many faults need some setting, and a
/// further compilation costs far less than a further program, unless an emulator has to run it.
const DRAWS: usize = 4;

/// More than one draw of Cranelift's settings takes.
const DRAW_BYTES: usize = 96;

/// `judges`, with the settings that the user has left open chosen for a program of so many `values`.
/// The programs of one `turn` give an external compiler the same flags.
pub(crate) fn varied(
    mut judges: Vec<&Judge>,
    choices: &mut Choices,
    (values, turn): (usize, u64),
    limits: &Limits,
) -> Result<Vec<Judge>, JudgeError> {
    let target = |judge: &Judge| unconfigured_cranelift(judge).map(Cranelift::architecture);
    let mut on_host = judges.clone();
    on_host.retain(|it| target(it) == Some(Cranelift::ARCHITECTURES[0]));
    judges.extend(on_host.iter().cycle().take(DRAWS).skip(on_host.len()));

    let bytes: [u8; DRAW_BYTES] = std::array::from_fn(|_| choices.bits(8) as u8);
    let vary = |(index, judge): (usize, &&Judge)| {
        if judge.is_external() {
            return external::varied(judge, choices, turn, limits);
        }
        let peers = |all: &[&Judge]| all.iter().filter(|it| target(it) == target(judge)).count();
        let bytes = stratum(bytes, peers(&judges[..index]), peers(&judges));
        Ok(cranelift::varied(judge, &mut Choices::new(&bytes), values))
    };
    judges.iter().enumerate().map(vary).collect()
}

/// The bytes for one of `count` draws. Each is as random as `bytes`, but together they are spread evenly,
/// so that a setting with a chance of one in `count` is in exactly one of them.
fn stratum(bytes: [u8; DRAW_BYTES], index: usize, count: usize) -> [u8; DRAW_BYTES] {
    bytes.map(|byte| byte.wrapping_add((256 * index / count) as u8))
}

#[cfg(test)]
mod tests {
    use tribunal_conformance::Config;

    use super::*;
    use crate::seed_bytes;

    #[test]
    fn every_program_meets_both_allocators_and_goes_with_and_without_optimisation() {
        let judge = Config::default().judge("cranelift").unwrap();
        for seed in 0..50 {
            let (bytes, limits) = (seed_bytes(seed, 0), Limits::default());
            let drawn = varied(vec![&judge], &mut Choices::new(&bytes), (0, 0), &limits).unwrap();
            let with = |setting| {
                drawn
                    .iter()
                    .filter(|it| it.name().contains(setting))
                    .count()
            };
            let counts = ["cranelift", "single_pass", "opt_level=none"].map(with);
            assert_eq!(counts, [DRAWS, 1, 1], "{seed}");
        }
    }
}
