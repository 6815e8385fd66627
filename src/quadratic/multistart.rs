//! Seeded multistart for a standard quadratic program: descents from edges, each followed by a walk
//! that drops part of the support and descends again.

use super::{Descent, Standard};
use crate::random::Random;
use crate::search::Run;

/// A walk ends after this many steps without a new best.
const PATIENCE: u32 = 12;
/// A matrix gets this much work before its tree begins, and a tiny one no more than its whole tree would take.
const FIRST_WORK: u64 = 20_000;
const WORK_PER_FACE: u64 = 20;
const STARTS_PER_POINT: usize = 20;
/// A gain below this share of the value is the same point again.
const IMPROVEMENT: f64 = 1e-10;
const MEMO: &str = "multistart";

pub(crate) struct Multistart<'a> {
    program: &'a Standard,
    run: &'a Run,
    random: Random,
    descent: Descent,
    /// Vertices in order of their row's least entry.
    seeds: Vec<usize>,
    starts: usize,
    point: Vec<f64>,
    /// The best point of this walk, its value, and the steps left.
    anchor: Vec<f64>,
    anchor_value: f64,
    patience: u32,
    barred: Vec<usize>,
}

impl<'a> Multistart<'a> {
    pub fn new(program: &'a Standard, run: &'a Run) -> Self {
        let mut seeds: Vec<usize> = (0..program.size()).collect();
        seeds.sort_by(|&a, &b| program.row_least[a].total_cmp(&program.row_least[b]));
        let starts = run.recall::<u32>(MEMO).unwrap_or(0);
        Self {
            program,
            run,
            random: Random::new(run.settings.seed.wrapping_add(u64::from(starts) << 32)),
            descent: Descent::default(),
            seeds,
            starts: starts as usize,
            point: vec![0.0; program.size()],
            anchor: Vec::new(),
            anchor_value: f64::INFINITY,
            patience: 0,
            barred: Vec::new(),
        }
    }

    /// One that has made its first descents, for about as much work as reading the matrix takes.
    pub fn begin(program: &'a Standard, run: &'a Run) -> Self {
        let mut this = Self::new(program, run);
        this.polish();
        this.search(
            FIRST_WORK.min(WORK_PER_FACE << program.size().min(20))
                + program.matrix.entries().len() as u64 / 2,
        );
        this
    }

    /// Notes for the next checkpoint how many starts it has made, so that a resumed search tries other points.
    pub fn keep(&self) {
        self.run.note(MEMO, || self.starts as u32);
    }

    /// Searches for about this much work, and at least one descent.
    pub fn search(&mut self, work: u64) {
        self.descent.work = 0;
        while self.run.settings.heuristics && self.descent.work <= work && !self.run.is_over() {
            if self.patience == 0 {
                self.start()
            } else {
                self.perturb()
            }
            let value = self.descend();
            if value < self.anchor_value - IMPROVEMENT * value.abs() {
                self.anchor.clone_from(&self.point);
                (self.anchor_value, self.patience) = (value, PATIENCE);
            } else {
                self.patience = self.patience.saturating_sub(1);
            }
        }
    }

    /// Descends from the user's first point, and from a few edges for each further point that is wanted.
    pub fn survey(&mut self) {
        let run = self.run;
        let starts = if run.settings.heuristics {
            STARTS_PER_POINT * run.settings.solutions.saturating_sub(1) + 1
        } else {
            0
        };
        for k in (0..starts).take_while(|_| !run.is_stopped()) {
            match run.start.as_ref().filter(|_| k == 0) {
                Some(start) => self.point.clone_from(start),
                None => self.start(),
            }
            let value = self
                .descent
                .minimize(&self.program.matrix, &mut self.point, &[], &|| run.is_stopped());
            run.offer(value, || self.point.clone());
        }
    }

    /// Descends from the incumbent, and walks on from there.
    pub fn polish(&mut self) {
        if let Some(point) =
            self.run.point().filter(|_| self.run.settings.heuristics && !self.run.is_over())
        {
            self.point = point;
            self.anchor_value = self.descend();
            self.anchor.clone_from(&self.point);
            self.patience = PATIENCE;
        }
    }

    fn descend(&mut self) -> f64 {
        let is_over = || self.run.is_over();
        let value = self.descent.minimize(&self.program.matrix, &mut self.point, &[], &is_over);
        self.run.offer(value, || self.point.clone());
        value
    }

    fn start(&mut self) {
        let size = self.program.size();
        let vertex = self.seeds[self.starts % size];
        let best_partner = self
            .program
            .matrix
            .row(vertex)
            .iter()
            .position(|&entry| entry == self.program.row_least[vertex]);
        let partner =
            best_partner.filter(|_| self.starts < size).unwrap_or_else(|| self.random.below(size));
        self.point.fill(0.0);
        self.point[vertex] += 0.5;
        self.point[partner] += 0.5;
        self.starts += 1;
        self.anchor_value = f64::INFINITY;
    }

    fn perturb(&mut self) {
        self.point.clone_from(&self.anchor);
        self.barred.clear();
        let support = self.anchor.iter().filter(|&&weight| weight > 0.0).count();
        let chance = self.random.between(1.0 / support as f64, 0.5);
        for (i, weight) in self.point.iter_mut().enumerate() {
            if *weight > 0.0 && self.random.unit() < chance {
                *weight = 0.0;
                self.barred.push(i);
            }
        }
        self.point[self.random.below(self.program.size())] += 1.0 / support as f64;
        let total: f64 = self.point.iter().sum();
        self.point.iter_mut().for_each(|weight| *weight /= total);
        self.descent
            .minimize(&self.program.matrix, &mut self.point, &self.barred, &|| self.run.is_over());
    }
}
