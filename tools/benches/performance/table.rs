//! Markdown tables of times and their ratios.

/// What a column shows of a row's measurements, which are numbered from 0.
#[derive(Clone, Copy)]
pub(crate) enum Column {
    Time(usize),
    /// The first over the second.
    Ratio(usize, usize),
}

pub(crate) struct Table<'a> {
    columns: &'a [(&'a str, Column)],
    rows: Vec<Vec<f64>>,
}

pub(crate) fn print_heading(title: &str, columns: &[&str]) {
    println!("\n### {title}\n\n| | {} |", columns.join(" | "));
    println!("| --- |{}", " ---: |".repeat(columns.len()));
}

pub(crate) fn print_row(name: &str, cells: impl IntoIterator<Item = String>) {
    println!("| {name} | {} |", Vec::from_iter(cells).join(" | "));
}

pub(crate) fn time(seconds: f64) -> String {
    match seconds {
        _ if seconds.is_nan() => "-".into(),
        ..0.001 => format!("{:.1} µs", seconds * 1e6),
        ..0.1 => format!("{:.1} ms", seconds * 1e3),
        _ => format!("{:.0} ms", seconds * 1e3),
    }
}

pub(crate) fn ratio(ratio: f64) -> String {
    if ratio.is_nan() {
        "-".into()
    } else {
        format!("{ratio:.2}")
    }
}

impl<'a> Table<'a> {
    pub(crate) fn new(title: &str, columns: &'a [(&'a str, Column)]) -> Self {
        print_heading(
            title,
            &Vec::from_iter(columns.iter().map(|&(name, _)| name)),
        );
        Self {
            columns,
            rows: Vec::new(),
        }
    }

    pub(crate) fn row(&mut self, name: &str, times: &[f64]) {
        let cells = self.columns.iter().map(|&(_, column)| match column {
            Column::Time(index) => time(times[index]),
            Column::Ratio(over, under) => ratio(times[over] / times[under]),
        });
        print_row(name, cells);
        self.rows.push(times.to_vec());
    }

    /// Adds a row with the geometric mean of each ratio so far.
    pub(crate) fn means(&self) {
        let cells = self.columns.iter().map(|&(_, column)| match column {
            Column::Time(_) => String::new(),
            Column::Ratio(over, under) => {
                let logarithms: f64 = self
                    .rows
                    .iter()
                    .map(|times| (times[over] / times[under]).ln())
                    .sum();
                format!("**{}**", ratio((logarithms / self.rows.len() as f64).exp()))
            }
        });
        print_row("**geometric mean**", cells);
    }
}
