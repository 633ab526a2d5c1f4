//! Files as people save them.

use tribunal_frontend::{Language, Program, decode, decode_source, read_text};

use crate::{program, refused, run};

const CLEAN: &str = "// é 𝄞\nprint(\"a\nb\")\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{FEFF}{text}")
        .encode_utf16()
        .flat_map(bytes)
        .collect()
}

#[test]
fn every_usual_form_gives_the_clean_text() {
    for line_end in ["\n", "\r\n", "\r"] {
        let text = CLEAN.replace('\n', line_end);
        let marked = format!("\u{FEFF}{text}");
        assert_eq!(run(&program(Language::Holymer, &marked)).1, "a\nb");
        let forms = [
            utf16(&text, u16::to_le_bytes),
            utf16(&text, u16::to_be_bytes),
            marked.into(),
            text.into(),
        ];
        for bytes in forms {
            assert_eq!(decode(&bytes).unwrap(), CLEAN);
        }
    }
}

#[test]
fn any_line_end_counts_as_one() {
    let errors = refused(&program(Language::Holymer, "1\r\n2\r3\nghost"));
    assert_eq!((errors.first().line, errors.first().column), (4, 1));
}

#[test]
fn other_encodings_are_named_with_the_place() {
    let cases: [(&[u8], &str); 6] = [
        (b"one\r\ncaf\xE9", "line 2, column 4"),
        (b"\xEF\xBB\xBF\xC3\xA9\xC3", "line 1, column 2"),
        (b"\xFF\xFE\n\0a\0\x00\xD8b\0", "line 2, column 2"),
        (b"\xFE\xFF\0a\0", "line 1, column 2"),
        (b"f\0n\0", "line 1, column 2"),
        (b"\xFF\xFE\0\0f\0\0\0", "line 1, column 1"),
    ];
    for (bytes, place) in cases {
        let error = decode(bytes).unwrap_err().to_string();
        assert!(error.contains(&format!("not UTF-8 at {place}")), "{error}");
    }
}

#[test]
fn only_a_comment_may_hold_a_damaged_character() {
    let cases: [(Language, &[u8], usize); 5] = [
        (Language::Holymer, b"// \xE9\nprint(\"caf\xE9\")", 11),
        (Language::Zirco, b"/* \xE9 */\nfn caf\xE9() {}", 7),
        (Language::Zirco, b"// \xE9\nint main() { \xA0 }", 14),
        (Language::Ir, b"// \xE9\ndata @a = \"\xE9\"", 12),
        (Language::Ir, b"// \xE9\ndata @a\xE9 = i8 1", 8),
    ];
    for (language, bytes, column) in cases {
        let errors = refused(&program(language, &decode_source(bytes)));
        let error = errors.first();
        assert!(error.message.contains("not UTF-8"), "{error}");
        assert_eq!((error.line, error.column), (2, column), "{error}");
    }
}

#[test]
fn what_is_not_a_file_of_text_is_explained() {
    let folder = tempfile::tempdir().unwrap();
    let cases = [
        (read_text(folder.path()), "it is a directory, not a file"),
        (
            read_text(folder.path().join("gone.rv")),
            "gone.rv`: there is no such file",
        ),
        (
            Program::read_stream(Language::Rue, "<stdin>", std::io::repeat(b' ')).map(|it| it.text),
            "`<stdin>`: it is larger than the limit of 64 MiB",
        ),
    ];
    for (result, message) in cases {
        let error = result.unwrap_err().to_string();
        assert!(error.ends_with(message), "{error}");
    }
}
