//! Files as people save them.

use tribunal_frontend::{Language, decode, read_stream, read_text};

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
        (
            b"one\r\ncaf\xE9",
            "not UTF-8 (byte 0xE9 at line 2, column 4)",
        ),
        (
            b"\xEF\xBB\xBF\xC3\xA9\xC3",
            "not UTF-8 (byte 0xC3 at line 1, column 2)",
        ),
        (
            b"\xFF\xFE\n\0a\0\x00\xD8b\0",
            "UTF-16 encoding is damaged at line 2, column 2",
        ),
        (
            b"\xFE\xFF\0a\0",
            "UTF-16 encoding is damaged at line 1, column 2",
        ),
        (b"f\0n\0", "UTF-16 without a byte-order mark"),
        (b"\xFF\xFE\0\0f\0\0\0", "UTF-32"),
    ];
    for (bytes, message) in cases {
        let error = decode(bytes).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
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
            read_stream("<stdin>", std::io::repeat(b' ')),
            "`<stdin>`: it is larger than the limit of 64 MiB",
        ),
    ];
    for (result, message) in cases {
        let error = result.unwrap_err().to_string();
        assert!(error.ends_with(message), "{error}");
    }
}
