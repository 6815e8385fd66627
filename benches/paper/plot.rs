//! Time and gap against n, side by side.

use std::error::Error;
use std::path::Path;

use plotters::prelude::*;

use crate::{Experiment, Measured, RELAXATIONS};

const COLOURS: [RGBColor; 3] =
    [RGBColor(0, 114, 178), RGBColor(230, 159, 0), RGBColor(0, 158, 115)];

pub fn draw(path: &Path, experiment: &Experiment, rows: &[Measured]) -> Result<(), Box<dyn Error>> {
    let page = SVGBackend::new(path, (900, 330)).into_drawing_area();
    page.fill(&WHITE)?;
    let panels = page.titled(experiment.title, ("sans-serif", 19))?.split_evenly((1, 2));
    let span = |values: &mut dyn Iterator<Item = f64>| {
        values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)))
    };
    let gap_title = format!("median gap to {} (%)", experiment.reference);
    let sizes = span(&mut rows.iter().map(|row| row.size as f64));

    macro_rules! panel {
        ($area:expr, $range:expr, $title:expr, $format:expr, $value:expr) => {
            let mut chart = ChartBuilder::on($area)
                .margin(12)
                .x_label_area_size(36)
                .y_label_area_size(58)
                .build_cartesian_2d((sizes.0 * 0.9..sizes.1 * 1.1).log_scale(), $range)?;
            let whole = |size: &f64| format!("{size:.0}");
            chart
                .configure_mesh()
                .max_light_lines(0)
                .x_desc("n")
                .y_desc($title)
                .x_label_formatter(&whole)
                .y_label_formatter($format)
                .label_style(("sans-serif", 14))
                .draw()?;
            for (relaxation, colour) in RELAXATIONS.into_iter().zip(COLOURS) {
                let points = rows
                    .iter()
                    .filter(|row| row.relaxation == relaxation)
                    .filter_map(|row| Some((row.size as f64, $value(row)?)));
                chart
                    .draw_series(
                        LineSeries::new(points, colour.filled().stroke_width(2)).point_size(3),
                    )?
                    .label(relaxation.to_string())
                    .legend(move |(x, y)| {
                        PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(2))
                    });
            }
            chart
                .configure_series_labels()
                .position(SeriesLabelPosition::UpperLeft)
                .label_font(("sans-serif", 14))
                .background_style(WHITE.mix(0.8))
                .draw()?;
        };
    }
    let times = span(&mut rows.iter().map(|row| row.seconds));
    let gaps = span(&mut rows.iter().filter_map(|row| row.gap).chain([0.0, 1.0]));
    panel!(
        &panels[0],
        (times.0 / 2.0..times.1 * 2.0).log_scale(),
        "median seconds",
        &|time: &f64| format!("{time:.0e}"),
        |row: &Measured| Some(row.seconds)
    );
    panel!(
        &panels[1],
        gaps.0 - 0.05 * gaps.1..1.4 * gaps.1,
        &gap_title,
        &|gap: &f64| format!("{gap:.1}"),
        |row: &Measured| row.gap
    );
    Ok(page.present()?)
}
