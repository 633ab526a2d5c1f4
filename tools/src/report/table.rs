//! Columns of styled text.

use std::fmt;

use crate::terminal::unstyled;

/// A judge's title that is longer than this gets a line to itself.
const WIDEST_TITLE: usize = 48;

pub(crate) struct Table {
    rows: Vec<Vec<String>>,
    /// The columns from this one on are aligned to the right.
    first_figure: usize,
    /// A first cell that is wider stands above its row.
    widest_label: usize,
}

impl Table {
    pub(crate) fn text() -> Self {
        Self::with_labels(usize::MAX)
    }

    /// A column of judges, none of which pushes the outcomes off the screen.
    pub(crate) fn outcomes() -> Self {
        Self {
            widest_label: WIDEST_TITLE,
            ..Self::text()
        }
    }

    /// A column of labels, and then figures.
    pub(crate) fn figures() -> Self {
        Self::with_labels(1)
    }

    pub(crate) fn with_labels(first_figure: usize) -> Self {
        let rows = Vec::new();
        Self {
            rows,
            first_figure,
            widest_label: usize::MAX,
        }
    }

    pub(crate) fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        self.rows.push(cells.into_iter().collect());
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |cell: &String| unstyled(cell).chars().count();
        let widest = |column| {
            self.rows
                .iter()
                .filter_map(|row| row.get(column))
                .map(width)
                .map(|it| {
                    if column == 0 && it > self.widest_label {
                        4
                    } else {
                        it
                    }
                })
                .max()
        };
        let widths: Vec<_> = (0..).map_while(widest).collect();
        for row in &self.rows {
            let mut line = String::new();
            for (column, cell) in row
                .iter()
                .enumerate()
                .filter(|&(column, _)| widths[column] > 0)
            {
                let Some(room) = widths[column].checked_sub(width(cell)) else {
                    line += &format!("{cell}\n{}  ", " ".repeat(widths[column]));
                    continue;
                };
                let padding = " ".repeat(room);
                line += &match column < self.first_figure {
                    true => format!("{cell}{padding}  "),
                    false => format!("{padding}{cell}  "),
                };
            }
            writeln!(f, "{}", line.trim_end())?;
        }
        Ok(())
    }
}
