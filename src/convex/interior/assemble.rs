//! The Newton system of one step.

use super::{Interior, Wall, reset};
use crate::convex::newton::add_outer;
use crate::convex::{Row, Subproblem};
use crate::linalg::{axpy, dot};
use crate::stop::Stop;

impl Interior {
    /// Assembles and factors the system, with as much added to its diagonal as that takes.
    #[inline(always)]
    pub(super) fn factor(&mut self, problem: &Subproblem<'_>, is_local: bool, stop: &Stop) -> bool {
        let (count, size, forms) = (self.point.len(), self.base.len(), problem.forms.len());
        for Wall { argument, weight, pair } in &self.walls {
            let primal = weight.map_or(0.0, |weight| weight / pair.slack);
            self.curvature[argument.slot] +=
                (pair.dual - primal) / pair.slack * argument.scale * argument.scale;
        }
        let system = &mut self.system;
        reset(&mut system.rows, (forms + problem.rows.len()) * size, 0.0);
        let (form_rows, rows) = system.rows.split_at_mut(forms * size);
        for (form, row) in problem.forms.iter().zip(form_rows.chunks_exact_mut(size)) {
            form.affine.terms.iter().for_each(|&(slot, a)| row[self.places[slot]] += a);
        }
        for (gradient, row) in
            self.row_gradients.chunks_exact(count).zip(rows.chunks_exact_mut(size))
        {
            row.iter_mut().zip(&self.base).for_each(|(entry, &slot)| *entry = gradient[slot]);
            for (form, along) in problem
                .forms
                .iter()
                .zip(form_rows.chunks_exact(size))
                .filter(|(form, _)| gradient[form.slot] != 0.0)
            {
                axpy(row, gradient[form.slot], along);
            }
        }
        if system.is_dense {
            system.dense.reshape(size);
            system.dense.entries_mut().fill(0.0);
            let mut norms = 0;
            self.add_hessian(&problem.objective, 1.0, &mut norms);
            (0..problem.rows.len())
                .for_each(|j| self.add_hessian(&problem.rows[j], self.pairs[j].dual, &mut norms));
        }
        let rows = forms + problem.rows.len();
        let cost = if self.system.is_dense {
            size * size * (8 + size / 8 + rows / 4) / 4
        } else {
            size * rows * rows / 4
        };
        let (first, floor) = if is_local { (1e-4, 1e-9) } else { (1e-10, 1e-13) };
        self.shift = if self.shift > floor { self.shift / 4.0 } else { 0.0 };
        let mut shift = 0.0;
        for _ in 0..24 {
            self.work += (600 + 60 * count + 6 * rows * count + cost) as u64;
            let entry = |slot: usize| {
                self.curvature[slot] + (1e-16 + shift) * self.size / self.reaches[slot].powi(2)
            };
            self.system.diagonal.clear();
            self.system.diagonal.extend(self.base.iter().map(|&slot| entry(slot)));
            self.system.weights.clear();
            self.system.weights.extend(problem.forms.iter().map(|form| entry(form.slot)));
            let weights = problem.rows.iter().zip(&self.pairs).map(|(row, pair)| {
                if row.is_equality { f64::INFINITY } else { pair.dual / pair.slack }
            });
            self.system.weights.extend(weights);
            if self.system.factor() {
                self.shift = shift;
                return true;
            }
            if stop.is_set() {
                break;
            }
            shift = if shift > 0.0 {
                6.0 * shift
            } else if self.shift > 0.0 {
                self.shift
            } else {
                first
            };
        }
        false
    }

    #[inline(always)]
    fn add_hessian(&mut self, row: &Row, factor: f64, norms: &mut usize) {
        let dense = &mut self.system.dense;
        for block in &row.blocks {
            let (first, size) = (self.places[block.slots[0]], block.slots.len());
            let is_contiguous = self.places[block.slots[size - 1]] == first + size - 1;
            for (i, &slot) in block.slots.iter().enumerate() {
                let (target, source) = (dense.row_mut(self.places[slot]), block.matrix.row(i));
                if is_contiguous {
                    axpy(&mut target[first..], 2.0 * factor, source);
                } else {
                    block.slots.iter().zip(source).for_each(|(&other, entry)| {
                        target[self.places[other]] += 2.0 * factor * entry
                    });
                }
            }
        }
        // A norm is flat along its direction. That is trusted only as far as the direction has settled.
        for norm in &row.norms {
            let (length, direction) = norm.at(&self.point);
            self.directions.resize(self.directions.len().max(*norms + 1), Vec::new());
            let settled = dot(&self.directions[*norms], &direction).clamp(0.0, 1.0);
            let weight = factor * norm.weight / length.max(1e-12);
            reset(&mut self.right, self.base.len(), 0.0);
            for (part, share) in norm.parts.iter().zip(&direction) {
                reset(&mut self.reduced, self.base.len(), 0.0);
                part.terms.iter().for_each(|&(slot, a)| self.reduced[self.places[slot]] += a);
                add_outer(dense, weight, &self.reduced);
                axpy(&mut self.right, *share, &self.reduced);
            }
            add_outer(dense, -weight * settled * settled, &self.right);
            self.directions[*norms] = direction;
            *norms += 1;
        }
    }
}
