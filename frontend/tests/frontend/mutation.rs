//! Damages the example programs at random: each result is valid IR or a well-formed refusal.

use std::fs;
use std::path::Path;

use fastrand::Rng;
use tribunal_frontend::{Language, Program, compile, read_text};

const MUTANTS_PER_FILE: usize = 300;

const INSERTIONS: &[&str] = &[
    "(", ")", "{", "}", ";", ",", "\n", "\"", "\\", "-", "!", "=", "->", "::", "/*", "//", "'",
    "\0", "\u{A0}", "｝", "（", "“", "é", "1.5", "0x", "true", "()", " return ", " let ", " fun ",
    " fn ", " if ", " else ", " int ", " as ", " in ", " break ", "print",
];

fn mutate(text: &str, rng: &mut Rng) -> String {
    let mut pieces: Vec<_> = text
        .split_inclusive(|c: char| !c.is_alphanumeric())
        .collect();
    for _ in 0..rng.usize(1..4) {
        let (at, other) = (rng.usize(..pieces.len()), rng.usize(..pieces.len()));
        match rng.u8(..8) {
            0 => pieces.truncate(at + 1),
            1 | 2 => pieces[at] = "",
            3 | 4 => pieces[at] = pieces[other],
            _ => pieces.insert(at, rng.choice(INSERTIONS).unwrap()),
        }
    }
    pieces.concat()
}

#[test]
fn no_mutant_panics_or_lowers_to_invalid_ir() {
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples");
    let (mut accepted, mut refused) = (0, 0);
    for &language in Language::ALL {
        let entries = fs::read_dir(examples.join(language.name()))
            .into_iter()
            .flatten();
        let paths = entries.map(|entry| entry.unwrap().path());
        for path in paths.filter(|path| Language::from_path(path) == Some(language)) {
            let (text, mut rng) = (read_text(&path).unwrap(), Rng::with_seed(1));
            for _ in 0..MUTANTS_PER_FILE {
                let program = Program::new(language, &path, mutate(&text, &mut rng));
                match compile(&program) {
                    Ok(module) => {
                        assert_eq!(tribunal_ir::verify(&module), Ok(()), "{}", program.text);
                        accepted += 1;
                    }
                    Err(errors) => {
                        assert!(errors.render(false).contains(" --> "), "{}", program.text);
                        refused += 1;
                    }
                }
            }
        }
    }
    assert!(
        accepted > 100 && refused > 100,
        "{accepted} accepted, {refused} refused"
    );
}
