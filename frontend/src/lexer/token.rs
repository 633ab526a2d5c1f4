//! The tokens of all the languages together.
//!
//! Punctuation is recognised whether or not the language has a use for it, so that the parser can
//! name the construct that is lacking. Keywords are reserved only by the languages that list them.

use super::Fault;
use crate::diagnostic::Span;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token {
    pub(crate) kind: Kind,
    pub(crate) span: Span,
    /// Whether a line end lies between this token and the one before.
    pub(crate) starts_line: bool,
    pub(crate) fault: Option<Fault>,
}

macro_rules! kinds {
    (
        varying { $($(#[$doc:meta])* $varying:ident,)* }
        keywords { $($keyword:ident $word:literal,)* }
        punctuation { $($mark:ident $($byte:literal)+,)* }
    ) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Kind {
            $($(#[$doc])* $varying,)*
            $($keyword,)*
            $($mark,)*
        }

        impl Kind {
            /// How the token is written, or nothing if that varies.
            pub(crate) fn spelling(self) -> &'static [u8] {
                match self {
                    $(Self::$varying)|* => b"",
                    $(Self::$keyword => $word,)*
                    $(Self::$mark => &[$($byte),+],)*
                }
            }

            pub(crate) fn is_keyword(self) -> bool {
                matches!(self, $(Self::$keyword)|*)
            }

            #[inline]
            pub(super) fn keyword(word: &[u8]) -> Option<Self> {
                match word {
                    $($word => Some(Self::$keyword),)*
                    _ => None,
                }
            }

            pub(super) const WORDS: &[&[u8]] = &[$($word),*];
            pub(super) const MARKS: &[&[u8]] = &[$(&[$($byte),+]),*];

            /// The punctuation that `text` begins with, and its length.
            #[inline(always)]
            pub(super) const fn punctuation(text: &[u8]) -> Option<(Self, usize)> {
                match text {
                    $([$($byte,)+ ..] => Some((Self::$mark, [$($byte),+].len())),)*
                    _ => None,
                }
            }
        }
    };
}

kinds! {
    varying {
        Name,
        Number,
        Text,
        /// Faulty text that stands where white space could.
        Ignored,
        /// Faulty text with no likely meaning.
        Invalid,
        End,
    }
    keywords {
        As b"as",
        Bool b"bool",
        Break b"break",
        Continue b"continue",
        Double b"double",
        Else b"else",
        False b"false",
        Float b"float",
        Fn b"fn",
        For b"for",
        Fun b"fun",
        If b"if",
        In b"in",
        Int b"int",
        Let b"let",
        Return b"return",
        String b"string",
        Then b"then",
        True b"true",
        Uint b"uint",
        Using b"using",
        While b"while",
    }
    // A mark comes before any other that it begins with.
    punctuation {
        OpenParen b'(',
        CloseParen b')',
        OpenBrace b'{',
        CloseBrace b'}',
        OpenBracket b'[',
        CloseBracket b']',
        Comma b',',
        Semicolon b';',
        Question b'?',
        Dot b'.',
        Backslash b'\\',
        Tilde b'~',
        ColonColon b':' b':',
        Colon b':',
        PlusPlus b'+' b'+',
        PlusAssign b'+' b'=',
        Plus b'+',
        MinusMinus b'-' b'-',
        MinusAssign b'-' b'=',
        Arrow b'-' b'>',
        Minus b'-',
        StarAssign b'*' b'=',
        Star b'*',
        SlashAssign b'/' b'=',
        Slash b'/',
        PercentAssign b'%' b'=',
        Percent b'%',
        AndAnd b'&' b'&',
        AmpersandAssign b'&' b'=',
        Ampersand b'&',
        OrOr b'|' b'|',
        PipeAssign b'|' b'=',
        Pipe b'|',
        CaretAssign b'^' b'=',
        Caret b'^',
        ShiftLeftAssign b'<' b'<' b'=',
        ShiftLeft b'<' b'<',
        LessEqual b'<' b'=',
        Less b'<',
        ShiftRightAssign b'>' b'>' b'=',
        ShiftRight b'>' b'>',
        GreaterEqual b'>' b'=',
        Greater b'>',
        LongEqual b'=' b'=' b'=',
        Equal b'=' b'=',
        FatArrow b'=' b'>',
        Assign b'=',
        LongNotEqual b'!' b'=' b'=',
        NotEqual b'!' b'=',
        Bang b'!',
    }
}

impl Kind {
    /// The spelling in backquotes, for a message.
    pub(crate) fn quoted(self) -> String {
        format!("`{}`", String::from_utf8_lossy(self.spelling()))
    }
}
