//! What programs, compilers and users say, made fit to show and to compare.

mod gist;

use std::ffi::OsStr;
use std::fmt::Write;
use std::os::unix::ffi::OsStrExt;

pub use gist::{gist, headline};

/// The [`gist`] of what a compiler that is linked in says. That of a panic is its place.
pub(crate) fn built_in_gist(message: &str) -> String {
    let Some(start) = message.find("panicked at ") else {
        return gist(message, "");
    };
    let place = Vec::from_iter(message[start..].split_whitespace().take(3));
    place.join(" ").trim_end_matches(':').to_owned()
}

/// The FNV-1a hash, which unlike the standard library's is fixed for ever.
pub fn hash(bytes: impl AsRef<[u8]>) -> u64 {
    let step = |hash: u64, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    bytes.as_ref().iter().fold(0xcbf2_9ce4_8422_2325, step)
}

/// Text from a program or a file, made safe to show. Line ends stay; other control characters,
/// those that reorder or hide text, and bytes that are not UTF-8 become escapes.
pub fn escape(text: impl AsRef<[u8]>) -> String {
    let mut escaped = String::new();
    for chunk in text.as_ref().utf8_chunks() {
        for character in chunk.valid().chars() {
            _ = match character {
                '\n' => escaped.write_char(character),
                '\t' | '\r' => write!(escaped, "{}", character.escape_default()),
                '\0'..='\x1f' | '\x7f' => write!(escaped, "\\x{:02x}", u32::from(character)),
                '\u{80}'..='\u{9f}'
                | '\u{200b}'..='\u{200f}'
                | '\u{2028}'..='\u{202e}'
                | '\u{2066}'..='\u{2069}'
                | '\u{feff}'
                | '\u{fffe}'
                | '\u{ffff}' => write!(escaped, "{}", character.escape_unicode()),
                _ => escaped.write_char(character),
            };
        }
        for byte in chunk.invalid() {
            _ = write!(escaped, "\\x{byte:02x}");
        }
    }
    escaped
}

/// As [`escape`], on one line.
pub fn escape_line(text: impl AsRef<[u8]>) -> String {
    escape(text).replace('\n', "\\n")
}

/// A line that is safe to show, and that a POSIX shell reads back as `words`.
pub fn shell_line(words: &[impl AsRef<OsStr>]) -> String {
    let words = words
        .iter()
        .map(|word| shell_word(word.as_ref().as_bytes()));
    words.collect::<Vec<_>>().join(" ")
}

fn shell_word(word: &[u8]) -> String {
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"_-./:=,+@".contains(byte);
    let shown = escape_line(word);
    // `shlex` would quote the `=` and `,` of every option.
    if !word.is_empty() && word.iter().all(is_plain) {
        return shown;
    } else if let Some(quoted) = shlex::try_quote(&shown)
        .ok()
        .filter(|_| shown.as_bytes() == word)
    {
        return quoted.into_owned();
    }
    // What is unsafe to show is left for the shell to spell out.
    let mut format = String::new();
    for &byte in word.iter().filter(|&&byte| byte != 0) {
        _ = match byte != b'-' && is_plain(&byte) || byte == b' ' {
            true => format.write_char(byte.into()),
            false => write!(format, "\\{byte:03o}"),
        };
    }
    // A command substitution drops the line ends at its end.
    match word.iter().rev().take_while(|&&byte| byte == b'\n').count() {
        0 => format!("\"$(printf '{format}')\""),
        ends => format!("\"$(printf '{format}'){}\"", "\n".repeat(ends)),
    }
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;

    #[test]
    fn nothing_escaped_can_drive_a_terminal() {
        let raw = b"a\x1b[2J\r\n\xff\xc2\x9b\xe2\x80\xae\xc3\xa9";
        assert_eq!(
            escape(raw),
            "a\\x1b[2J\\r\\n\\xff\\u{9b}\\u{202e}\u{e9}".replace("\\n", "\n")
        );
    }

    #[test]
    fn a_shell_reads_any_word_back() {
        assert_eq!(
            shell_line(&["a/b.toml", "it's $5", ""]),
            r#"a/b.toml "it's "'$5' ''"#
        );
        for word in [
            &b"-a\tb %s\\"[..],
            b"\x1b[2J'\"$(x)",
            b"caf\xe9",
            b"a\nb\n\n",
        ] {
            let line = shell_line(&[OsStr::from_bytes(word)]);
            assert_eq!(escape(&line), line);
            let shell = Command::new("sh")
                .args(["-c", &format!("printf %s {line}")])
                .output();
            assert_eq!(shell.unwrap().stdout, word);
        }
    }
}
