//! Changes a user's text file, and keeps its encoding and the end of each of its lines.

use std::error::Error;
use std::fs;
use std::path::Path;

use similar::DiffOp;
use tribunal_frontend::decode_source;

use crate::Failure;
use crate::output::{self, Content};

/// Replaces the file at `path` with what `edit` makes of its decoded text.
pub(crate) fn edit_text(
    path: &Path,
    edit: impl FnOnce(&str) -> Result<String, Box<dyn Error>>,
) -> Result<(), Failure> {
    let edited = || -> Result<_, Box<dyn Error>> {
        let bytes = fs::read(path)?;
        let text = decode_source(&bytes);
        Ok(encode_like(&bytes, &text, &edit(&text)?))
    };
    let failure = |error| Failure::new(format!("cannot change `{}`: {error}", path.display()));
    output::write(path, &edited().map_err(failure)?, Content::Text)
}

/// `new`, with the bytes of `original` for each line that it shares with `old`, which is what those
/// decode to. Another line ends as the one that it replaces or follows.
fn encode_like(original: &[u8], old: &str, new: &str) -> Vec<u8> {
    let encode: fn(&str) -> Vec<u8> = match original {
        [0xff, 0xfe, ..] => |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        [0xfe, 0xff, ..] => |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        _ => |text| text.into(),
    };
    let (mark, ends) = (encode("\u{feff}"), ["\r\n", "\n", "\r"].map(encode));
    let mut rest = original.strip_prefix(&mark[..]).unwrap_or(original);
    let mut bytes = original[..original.len() - rest.len()].to_vec();
    let mut lines: Vec<(&[u8], &[u8])> = Vec::new();
    while let Some((at, end)) = (0..rest.len())
        .step_by(ends[1].len())
        .find_map(|at| Some((at, ends.iter().find(|end| rest[at..].starts_with(end))?)))
    {
        lines.push((&rest[..at], end));
        rest = &rest[at + end.len()..];
    }
    lines.push((rest, lines.last().map_or(&ends[1], |it| it.1)));

    let [old, new] = [old, new].map(|text| Vec::from_iter(text.split('\n')));
    let mut end: &[u8] = &[];
    for operation in similar::capture_diff_slices(similar::Algorithm::Myers, &old, &new) {
        let replaced = operation.old_range();
        for (offset, index) in operation.new_range().enumerate() {
            let like = (replaced.start + offset).min(replaced.end.saturating_sub(1));
            bytes.extend(end);
            match operation {
                DiffOp::Equal { .. } => bytes.extend(lines[like].0),
                _ => bytes.extend(encode(new[index])),
            }
            end = lines[like].1;
        }
    }
    bytes
}
