//! Timing. Rivals take turns, and each keeps its best time, so that a busy moment hurts none.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// A race ends once it has had so many rounds and so much time, by any one row. A busy moment can
/// last for seconds, and few rounds would then give only one rival its best.
const ENOUGH: [(usize, Duration); 3] = [
    (3, Duration::from_secs(4)),
    (20, Duration::from_millis(700)),
    (300, Duration::ZERO),
];

/// Something to time. It is absent if it needs a program that is not installed.
pub(crate) type Rival<'a> = Option<Box<dyn FnMut() + 'a>>;

pub(crate) fn rival<'a, T>(mut work: impl FnMut() -> T + 'a) -> Rival<'a> {
    Some(Box::new(move || drop(std::hint::black_box(work()))))
}

/// A rival that runs `command`, which must succeed and print `expected`.
pub(crate) fn process<'a>(mut command: Command, expected: &'a str) -> Rival<'a> {
    rival(move || assert_eq!(run(&mut command), expected, "{command:?}"))
}

/// The best time of each rival in seconds, or NaN for one that is absent.
pub(crate) fn race<const N: usize>(rivals: [Rival<'_>; N]) -> [f64; N] {
    race_in_turns_of(1, rivals)
}

pub(crate) fn race_in_turns_of<const N: usize>(
    runs: usize,
    mut rivals: [Rival<'_>; N],
) -> [f64; N] {
    let (start, mut best) = (Instant::now(), [f64::NAN; N]);
    let is_over = |round| {
        ENOUGH
            .iter()
            .any(|it| round >= it.0 && start.elapsed() >= it.1)
    };
    for _ in (0..).take_while(|&round| !is_over(round)) {
        for (rival, best) in rivals.iter_mut().zip(&mut best) {
            let Some(work) = rival else { continue };
            for _ in 0..runs {
                let start = Instant::now();
                work();
                *best = best.min(start.elapsed().as_secs_f64());
            }
        }
    }
    best
}

/// What `command` prints. It must succeed.
pub(crate) fn run(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(
        output.status.success(),
        "{command:?}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

/// Whether `program` can be run. If it cannot, the report says so.
pub(crate) fn is_installed(program: &str) -> bool {
    let mut command = Command::new(program);
    let found = command
        .arg("-v")
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .status()
        .is_ok();
    if !found {
        println!("Skipping `{program}`, which is not installed.\n");
    }
    found
}
