//! The starting point and the scales.

use super::{Interior, Pair, Wall, is_separable, reset};
use crate::convex::{Argument, Subproblem};
use crate::model::{Curve, Interval};

impl Interior {
    #[inline(always)]
    pub(super) fn begin(&mut self, problem: &Subproblem<'_>, start: &[f64], is_local: bool) {
        let count = problem.bounds.len();
        reset(&mut self.places, count, 0);
        problem.forms.iter().for_each(|form| self.places[form.slot] = usize::MAX);
        self.base.clear();
        self.base.extend((0..count).filter(|&slot| self.places[slot] == 0));
        self.base.iter().enumerate().for_each(|(place, &slot)| self.places[slot] = place);
        (self.system.size, self.system.is_dense) =
            (self.base.len(), is_local || !is_separable(problem));

        // A fixed slot is given a sliver of room, on the side away from where functions end.
        self.bounds.clear();
        self.bounds.extend(problem.bounds.iter().map(|range| {
            let sliver = 1e-11 * if range.magnitude() > 0.0 { range.magnitude() } else { 1e-3 };
            if range.width() >= sliver {
                *range
            } else {
                Interval::new(range.low, range.low + sliver)
            }
        }));
        self.point.clear();
        self.point.extend_from_slice(start);
        self.reaches.clear();
        self.walls.clear();
        let mut forms = problem.forms.iter().peekable();
        for (slot, range) in self.bounds.iter().enumerate() {
            let form = forms.next_if(|form| form.slot == slot);
            let wish = form.map_or(self.point[slot], |form| form.affine.value(&self.point));
            let wish = if wish.is_finite() { wish } else { range.inside() };
            let reach = range
                .width()
                .min(if range.is_finite() { 1e3 } else { 2.0 } * (1.0 + range.clamp(wish).abs()));
            let is_inside = range.low < wish && wish < range.high;
            let margin = reach
                * if is_local {
                    1e-4
                } else if is_inside && form.is_none() {
                    1e-5
                } else {
                    0.1
                };
            self.point[slot] = wish.max(range.low + margin).min(range.high - margin);
            self.reaches.push(reach);
            for (scale, end) in
                [(1.0, range.low), (-1.0, range.high)].into_iter().filter(|side| side.1.is_finite())
            {
                self.walls.push(Wall {
                    argument: Argument { slot, scale, shift: -scale * end },
                    weight: None,
                    pair: Pair::default(),
                });
            }
        }
        let logs = problem
            .objective
            .bends
            .iter()
            .filter(|bend| bend.curve == Curve::MinusLog && bend.weight > 0.0);
        self.walls.extend(logs.map(|bend| Wall {
            argument: bend.argument,
            weight: Some(bend.weight),
            pair: Pair::default(),
        }));

        reset(&mut self.pairs, problem.rows.len(), Pair::default());
        self.directions.clear();
        self.shift = 0.0;
        self.differentiate(problem);
        let variation = |gradient: &[f64], curvature: &[f64]| -> f64 {
            (0..count)
                .map(|slot| {
                    (gradient[slot].abs()
                        + (curvature[slot].abs() * self.reaches[slot])
                            .min(self.value.abs() / self.reaches[slot]))
                        * self.reaches[slot]
                })
                .sum()
        };
        let size = variation(&self.gradient, &self.curvature).max(1e-6 * self.value.abs());
        let flat = vec![0.0; count];
        self.row_sizes = self
            .row_gradients
            .chunks_exact(count)
            .zip(&self.row_values)
            .map(|(gradient, value)| variation(gradient, &flat) + value.abs() + 1e-30)
            .collect();
        self.size = if size > 0.0 { size } else { 1.0 };
        let centring = self.size / (self.walls.len() + self.pairs.len() + 1) as f64
            * if is_local { 1e-3 } else { 0.3 };
        for wall in &mut self.walls {
            wall.pair.slack = wall.argument.at(self.point[wall.argument.slot]);
            wall.pair.dual = wall.weight.unwrap_or(centring) / wall.pair.slack;
        }
        for (j, pair) in
            self.pairs.iter_mut().enumerate().filter(|(j, _)| !problem.rows[*j].is_equality)
        {
            pair.slack =
                (-self.row_values[j]).max(self.row_sizes[j] * if is_local { 1e-3 } else { 0.1 });
            pair.dual = centring / pair.slack;
        }
        if problem.rows.iter().any(|row| !row.bends.is_empty()) {
            self.differentiate(problem);
        }
    }
}
