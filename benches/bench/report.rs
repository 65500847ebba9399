//! Prints the table, in Markdown, and draws the chart.

use std::{fmt::Display, sync::Mutex};

/// The ticks that the machine's host had taken away, and those of work, at the latest heading.
static TICKS: Mutex<Option<[f64; 2]>> = Mutex::new(None);

fn ticks() -> [f64; 2] {
    let stat = std::fs::read_to_string("/proc/stat").unwrap();
    let counts = Vec::from_iter(
        stat.split_whitespace().skip(1).take(8).map(|it| it.parse::<f64>().unwrap()),
    );
    let (idle, stolen) = (counts[3] + counts[4], counts[7]);
    [stolen, counts.iter().sum::<f64>() - idle]
}

/// Ends a table with a measure of how far to trust it.
pub fn footing() {
    if let (Some(before), now) = (TICKS.lock().unwrap().take(), ticks()) {
        let share = 100.0 * (now[0] - before[0]) / (now[1] - before[1]);
        row("CPU time that the machine's host took away meanwhile", format!("{share:.0}%"));
    }
}

pub fn heading(title: impl Display) {
    footing();
    *TICKS.lock().unwrap() = Some(ticks());
    println!("\n### {title}\n\n| What | Measured | Target |\n|---|---|---|");
}

pub fn row(what: impl Display, measured: impl Display) {
    println!("| {what} | {measured} | |");
}

pub fn target(what: impl Display, measured: impl Display, target: &str, is_met: bool) {
    println!("| {what} | {measured} | {target}: {} |", if is_met { "met" } else { "**missed**" });
}

/// Each panel has a title and its bars.
pub fn chart(panels: &[(&str, Vec<(&str, f64)>)]) {
    let (mut body, mut y) = (String::new(), 0);
    for (title, bars) in panels {
        y += 28;
        body += &format!("<text x='10' y='{y}' font-weight='bold'>{title}</text>\n");
        let longest = bars.iter().map(|(_, value)| *value).fold(0.0, f64::max);
        for (name, value) in bars {
            let (width, colour) =
                (400.0 * value / longest, if *name == "Lictor" { "#1f6feb" } else { "#8c959f" });
            y += 26;
            body += &format!(
                "<text x='10' y='{y}'>{name}</text><rect x='150' y='{}' width='{width:.0}' height='18' fill='{colour}'/>\
                 <text x='{:.0}' y='{y}'>{value:.0}</text>\n",
                y - 14,
                156.0 + width,
            );
        }
        y += 8;
    }
    let path = concat!(env!("CARGO_TARGET_TMPDIR"), "/throughput.svg");
    let svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='640' height='{}' font-family='sans-serif' font-size='14'>\n\
         <rect width='100%' height='100%' fill='white'/>\n{body}</svg>\n",
        y + 10
    );
    std::fs::write(path, svg).unwrap();
    eprintln!("the chart is in {path}");
}
