//! Draws, for each program, the settings that the user has left open.

use tribunal_conformance::Judge;
use tribunal_conformance::compilers::{Axis, Intake, Settings};
use tribunal_frontend::Language;

use crate::Choices;

/// More than one draw takes.
const DRAW_BYTES: usize = 96;

/// `judges`, with settings for a program in `language` of so many `values`. The programs of one `turn` get the same
/// set of flags. A compiler that asks for more draws than it has levels comes again at the end.
pub(super) fn draw(
    judges: Vec<&Judge>,
    choices: &mut Choices,
    language: Language,
    values: usize,
    turn: u64,
) -> Vec<Judge> {
    let mut seats = Vec::from_iter(judges.into_iter().map(|it| (it, it.compiler().settings())));
    let peers = |seats: &[(&Judge, Settings)], judge: &Judge| {
        Vec::from_iter((0..seats.len()).filter(|&it| seats[it].0.name() == judge.name()))
    };
    for index in 0..seats.len() {
        let (judge, settings) = &seats[index];
        let present = peers(&seats, judge);
        let more = present
            .iter()
            .cycle()
            .take(settings.draws)
            .skip(present.len());
        seats.extend(Vec::from_iter(more.map(|&it| seats[it].clone())));
    }

    let bytes: [u8; DRAW_BYTES] = std::array::from_fn(|_| choices.bits(8) as u8);
    let draw = |(index, (judge, settings)): (usize, &(&Judge, Settings))| {
        let bytes = stratum(
            bytes,
            peers(&seats[..index], judge).len(),
            peers(&seats, judge).len(),
        );
        let mut choices = Choices::new(&bytes);
        let is_lowered = judge.intake(language) == Some(Intake::Lowered);
        let drawn = settings
            .open
            .iter()
            .filter(|it| is_lowered || !matches!(it, Axis::Forms { .. }))
            .flat_map(|it| options(it, &mut choices, values, turn));
        judge.with_defaults(drawn.chain(settings.self_check.map(|it| it.option.to_owned())))
    };
    seats.iter().enumerate().map(draw).collect()
}

/// The bytes for one of `count` draws. Each is as random as `bytes`, but together they are spread evenly,
/// so that a setting with a chance of one in `count` is in exactly one of them.
fn stratum(bytes: [u8; DRAW_BYTES], index: usize, count: usize) -> [u8; DRAW_BYTES] {
    bytes.map(|byte| byte.wrapping_add((256 * index / count) as u8))
}

fn options(axis: &Axis, choices: &mut Choices, values: usize, turn: u64) -> Vec<String> {
    match axis {
        Axis::Chance {
            option,
            percent,
            largest,
        } => {
            Vec::from_iter((choices.chance(*percent) && values <= *largest).then(|| option.clone()))
        }
        Axis::Forms {
            plain_percent,
            options,
        } => {
            let is_plain = choices.chance(*plain_percent);
            let drawn = options
                .iter()
                .filter(|&&(_, percent)| choices.chance(percent) && !is_plain);
            drawn.map(|(option, _)| option.clone()).collect()
        }
        // All of them, none, those of an older processor, or any at all.
        Axis::Extensions(off) => {
            let (all, older) = (off.len(), choices.below(off.len().max(1)));
            let (kept, percent) =
                choices.weighted(&[(3, (all, 0)), (1, (0, 0)), (2, (older, 0)), (4, (all, 25))]);
            let dropped = off
                .iter()
                .enumerate()
                .filter(|&(index, _)| choices.chance(percent) || index >= kept);
            dropped.filter_map(|(_, option)| option.clone()).collect()
        }
        Axis::OneOf(sets) => sets[choices.below(sets.len())].clone(),
        Axis::Turns(sets) => sets[(turn % sets.len() as u64) as usize].clone(),
        Axis::FewInTurns(options) => {
            let mut stream = fastrand::Rng::with_seed(turn);
            let count = [0, 0, 0, 1, 2, 4, 8][stream.usize(..7)];
            stream.choose_multiple(options.iter().cloned(), count)
        }
    }
}

#[cfg(test)]
mod tests {
    use tribunal_conformance::Config;

    use super::*;
    use crate::seed_bytes;

    fn drawn(judge: &Judge, seed: u64) -> Vec<Judge> {
        draw(
            vec![judge],
            &mut Choices::new(&seed_bytes(seed, 0)),
            Language::Ir,
            0,
            0,
        )
    }

    fn judge(spec: &str) -> Judge {
        Config::default().judge(spec).unwrap()
    }

    #[test]
    fn every_program_meets_both_allocators_and_goes_with_and_without_optimisation() {
        for seed in 0..50 {
            let drawn = drawn(&judge("cranelift"), seed);
            let with = |setting| {
                drawn
                    .iter()
                    .filter(|it| it.name().contains(setting))
                    .count()
            };
            assert_eq!(
                ["cranelift", "single_pass", "opt_level=none"].map(with),
                [4, 1, 1],
                "{seed}"
            );
        }
    }

    #[test]
    fn settings_go_by_the_compiler_and_leave_what_is_chosen() {
        let impostor = Judge::native("cranelift", tribunal_backends::backend("x64").unwrap());
        let names = |judge| Vec::from_iter(drawn(&judge, 1).iter().map(|it| it.name().to_owned()));
        assert_eq!(names(impostor), ["cranelift"]);
        assert_eq!(
            names(judge("cranelift:opt_level=none")),
            ["cranelift:opt_level=none,enable_verifier=true"]
        );
    }

    #[test]
    fn every_target_gets_all_of_its_extensions_and_none() {
        for target in tribunal_backends::Cranelift::ARCHITECTURES {
            let judge = judge(&format!("cranelift:target={target}"));
            let count = |it: &Judge| {
                it.compiler()
                    .settings()
                    .implied
                    .iter()
                    .filter(|it| it.ends_with("=true"))
                    .count()
            };
            let counts = Vec::from_iter((0..100).map(|seed| count(&drawn(&judge, seed)[0])));
            assert!(
                counts.contains(&0) && counts.contains(&count(&judge)),
                "{target}"
            );
        }
    }
}
