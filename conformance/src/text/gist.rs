//! The part of a compiler's message that says why, and what of that is the same for every program.

use std::collections::HashSet;
use std::sync::LazyLock;

use regex_lite::Regex;

/// Stands for a name, a number or a path.
const BLANK: &str = "_";

/// A longer gist is cut after a word, since its end is likely to be a dump of the program.
const LONGEST: usize = 200;

/// The words of the languages, which are the same in every program.
const KEYWORDS: &str = "as bool break continue double else false float fn for fun if in int io let \
    main print println return rp string then true uint using while";

/// Words of diagnostics that a program may also use as names.
const PROSE: &str = "argument at block call count end error expected file found function is it left \
    line name no not number of on operand operator or result right size the to token too type value \
    variable with";

static TOKEN: LazyLock<Regex> = LazyLock::new(|| {
    let quoted = r#"`[^`']*[`']|\B'[^']*'|"[^"]*"|‘[^’]*’|“[^”]*”"#;
    let path =
        r"[\w.~-]*(/[\w.+-]+)+(:\d+)*:?|[\w-]+\.[a-z]{1,4}(:\d+|, line \d+|\(\d+(,\d+)?\))+:?";
    let number = r"-?\d[\w.]*";
    Regex::new(&format!(
        r"{quoted}|{path}|{number}|[a-zA-Z]+n't|[%@$.]?[\w$]+|\s+|."
    ))
    .expect("it is valid")
});

/// The words with which a compiler signs off, once it has said what is wrong.
const FAREWELLS: [&str; 4] = [
    "earlier error",
    "previous error",
    " generated.",
    "compilation terminated",
];

/// The line of `message` that best says what went wrong, without colour codes.
pub fn headline(message: &str) -> String {
    let plain = anstream::adapter::strip_str(message).to_string();
    let mut lines = Vec::from_iter(plain.lines().filter(|it| !it.trim().is_empty()));
    let is_farewell = |line: &&str| FAREWELLS.iter().any(|it| line.contains(it));
    if let Some(end @ 1..) = lines.iter().position(is_farewell) {
        lines.truncate(end);
    }
    let find = |words: &str| {
        lines
            .iter()
            .position(|it| it.to_lowercase().contains(words))
    };
    let is_unindented = |it: &&str| !it.starts_with(char::is_whitespace);
    let exception = find("traceback (most recent").and(lines.iter().rposition(is_unindented));
    let signs = [
        "panicked at ",
        "summary: ",
        "internal compiler error",
        "assert",
        "exception",
        "error",
        "undefined reference",
        "segmentation fault",
    ];
    // A diagnostic may quote the program, in lines that are indented or have a gutter.
    let is_own = |&index: &usize| !lines[index].contains(" | ");
    let telling = exception.or_else(|| signs.into_iter().filter_map(find).find(is_own));
    // Some compilers quote the line first, and give the reason behind a caret.
    let behind_caret = lines.iter().find_map(|it| it.trim().strip_prefix("^ "));
    if let Some(reason) = behind_caret.filter(|_| telling.is_none()) {
        return reason.to_owned();
    }
    let index = telling.unwrap_or(0);
    let line = lines.get(index).map_or("", |it| it.trim());
    match lines.get(index + 1) {
        Some(next) if line.ends_with(':') || line.starts_with("SIG") && telling.is_none() => {
            format!("{line} {}", next.trim())
        }
        _ => line.to_owned(),
    }
}

/// The [`headline`] of what a compiler says of `source`, without its names, numbers and paths.
/// Operators and keywords stay, and so does the place in the compiler where it has panicked.
pub fn gist(message: &str, source: &str) -> String {
    let line = headline(message);
    let is_in_name = |c: char| c.is_alphanumeric() || c == '_' || c == '$';
    let mut names: HashSet<_> = source.split(|c| !is_in_name(c)).collect();
    KEYWORDS.split(' ').for_each(|word| _ = names.remove(word));
    let (place, rest) = panic_place(&line).unwrap_or((String::new(), &line));
    let words = masked(rest, &names, false);
    let is_position = |word: &&str| {
        let bare = word
            .trim_matches(|c: char| ":,()[]_".contains(c))
            .to_lowercase();
        bare.is_empty() || ["line", "col", "column"].contains(&&bare[..])
    };
    let mut gist = place;
    for word in words.split_whitespace().skip_while(is_position) {
        if gist.len() + word.len() > LONGEST {
            break;
        }
        gist += if gist.is_empty() { "" } else { " " };
        gist += word;
    }
    gist.trim_end_matches(':').to_owned()
}

/// `panicked at src/main.rs:12:`, and the message of the panic.
fn panic_place(line: &str) -> Option<(String, &str)> {
    let (_, rest) = line.split_once("panicked at ")?;
    let (place, message) = match rest.rsplit_once("', ").filter(|_| rest.starts_with('\'')) {
        Some((message, place)) => (place, &message[1..]),
        None => rest.split_once(' ').unwrap_or((rest, "")),
    };
    Some((
        format!("panicked at {}:", place.trim_end_matches(':')),
        message,
    ))
}

fn masked(text: &str, names: &HashSet<&str>, is_quoted: bool) -> String {
    let mut out = String::new();
    let mut tokens = TOKEN.find_iter(text).map(|it| it.as_str()).peekable();
    while let Some(token) = tokens.next() {
        let mut inside = token.chars();
        let is_quotation =
            inside.next().is_some_and(|c| "`'\"‘“".contains(c)) && inside.next_back().is_some();
        let bare = token.trim_start_matches(['%', '@', '.']);
        let is_word = bare.starts_with(|c: char| c.is_alphabetic() || c == '_' || c == '$');
        let is_prose = !is_quoted && PROSE.split(' ').any(|it| it == bare);
        let is_particular = token.contains(|c: char| c.is_ascii_digit())
            || token.len() > 1 && token.contains('/')
            || is_word && (bare.len() == 1 || names.contains(bare) && !is_prose);
        if is_quotation {
            let inside = masked(inside.as_str(), names, true);
            let has_blank = TOKEN.find_iter(&inside).any(|it| it.as_str() == BLANK);
            out += &format!("`{}`", if has_blank { BLANK } else { &inside });
        } else if is_particular {
            out += BLANK;
        } else {
            out += token;
            // A dump of a syntax tree differs from program to program, past its first node.
            if token.starts_with(char::is_uppercase) && tokens.next_if_eq(&"(").is_some() {
                let head = tokens.next().map(|it| masked(it, names, true));
                return out + "(" + &head.unwrap_or_default() + ")";
            }
        }
    }
    out
}

#[cfg(test)]
mod tests {
    use super::gist;

    #[test]
    fn a_gist_leaves_out_what_differs_between_programs() {
        let cases = [
            (
                "\nthread 'main' (77) panicked at src/a.rs:12:5:\nindex 7 of 3\nnote: run with",
                "panicked at src/a.rs:12:5: index _ of _",
            ),
            (
                "a.c:4:     n = (1 +\n           ^ expected an expression",
                "expected an expression",
            ),
            (
                "'(long)(\nIn function 'b':\nSegmentation fault\n    2 | return c;",
                "Segmentation fault",
            ),
            (
                "In function f\n/tmp/x/p.c:3:1: error: 'v2' undeclared",
                "error: `_` undeclared",
            ),
            (
                "\x1b[31merror\x1b[0m: unknown variable total at line 4",
                "error: unknown variable _ at line _",
            ),
            (
                "main.c, line 3: duplicate type\nmain.c, line 3: cannot recover from earlier errors",
                "duplicate type",
            ),
            ("line 3: can't compile `*`", "can't compile `*`"),
            ("p.rv:1:2: unexpected 'while'", "unexpected `while`"),
            ("cannot lower `total * 2`", "cannot lower `_`"),
            (
                "no code for Binary(Mul, Var(total))",
                "no code for Binary(Mul)",
            ),
            (
                "Traceback (most recent call last):\n  File \"c.py\", line 3\nKeyError: 'total'",
                "KeyError: `_`",
            ),
            (
                "it exited with 0, but wrote nothing to {output}",
                "it exited with _, but wrote nothing to {output}",
            ),
            ("", ""),
        ];
        for (message, expected) in cases {
            assert_eq!(gist(message, "let total = 1; while total {}"), expected);
        }
    }
}
