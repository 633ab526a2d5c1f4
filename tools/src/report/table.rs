//! Columns of styled text.

use std::fmt;

use crate::terminal::unstyled;

pub(crate) struct Table {
    rows: Vec<Vec<String>>,
    /// The columns from this one on are aligned to the right.
    first_figure: usize,
}

impl Table {
    pub(crate) fn text() -> Self {
        Self::with_labels(usize::MAX)
    }

    /// A column of labels, and then figures.
    pub(crate) fn figures() -> Self {
        Self::with_labels(1)
    }

    pub(crate) fn with_labels(first_figure: usize) -> Self {
        let rows = Vec::new();
        Self { rows, first_figure }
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
                let padding = " ".repeat(widths[column] - width(cell));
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
