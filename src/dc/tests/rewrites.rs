//! Metamorphic tests: a model's answer survives every way of writing it.

use super::samples::{Family, Plain, Sample, Writer};
use super::{is_contradicted, seeds};
use crate::model::Formulation;
use crate::random::Random;
use crate::search::Kind;
use crate::{Domain, Expr, Model, Relaxation, Settings, Solution, Status, Value, bound, solve};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Change {
    ScaleObjective,
    ScaleRows,
    ScaleVariables,
    ShiftVariables,
    /// The optimum moves to zero.
    ShiftObjective,
    Permute,
    /// Far bounds, with the true ones as rows.
    LooseBounds,
    BoundsAsRows,
    /// The true bounds follow only from a non-linear row.
    BoundsAsSquares,
    RedundantRow,
    UnusedPenalty,
    /// A copy of a variable, tied to it by a heavy square.
    Coupling,
    Epigraph,
    Defined,
    /// Each term and each constraint's body gets a variable.
    DefinedTerms,
}

use Change::*;

const CHANGES: [Change; 15] = [
    ScaleObjective,
    ScaleRows,
    ScaleVariables,
    ShiftVariables,
    ShiftObjective,
    Permute,
    LooseBounds,
    BoundsAsRows,
    BoundsAsSquares,
    RedundantRow,
    UnusedPenalty,
    Coupling,
    Epigraph,
    Defined,
    DefinedTerms,
];

/// What an added variable equals at the witness.
#[derive(Clone, Copy)]
enum Added {
    Zero,
    FirstEntry,
    /// The first row that holds it is tight.
    ByRow,
}

struct Rewrite {
    changes: Vec<Change>,
    random: Random,
    /// Each entry is variable / scale − shift.
    entries: Vec<(Expr, f64, f64)>,
    /// The objective is factor · (the sample's − offset).
    factor: f64,
    offset: f64,
    added: Vec<Added>,
}

impl Rewrite {
    fn new(seed: u64, optimum: f64) -> Self {
        let mut random = Random::new(!seed);
        let changes =
            (0..1 + random.below(3)).map(|_| CHANGES[random.below(CHANGES.len())]).collect();
        let mut this = Self {
            changes,
            random,
            entries: Vec::new(),
            factor: 1.0,
            offset: 0.0,
            added: Vec::new(),
        };
        this.factor = this.scale(ScaleObjective);
        this.offset = if this.has(ShiftObjective) { optimum } else { 0.0 };
        this
    }

    fn has(&self, change: Change) -> bool {
        self.changes.contains(&change)
    }

    fn scale(&mut self, change: Change) -> f64 {
        if self.has(change) { self.power(-8.0, 8.0) } else { 1.0 }
    }

    fn power(&mut self, low: f64, high: f64) -> f64 {
        10f64.powf(self.random.between(low, high))
    }

    fn variable(&mut self, model: &mut Model, added: Added) -> Expr {
        let low = match added {
            Added::Zero => 0.0,
            Added::FirstEntry => -2.0,
            Added::ByRow => f64::NEG_INFINITY,
        };
        self.added.push(added);
        model.variable(&format!("added{}", self.added.len()), Domain::scalar().lower([low]))
    }

    /// The rewritten model's variables at a point of the plain one.
    fn witness(&self, model: &Formulation, plain: &[f64]) -> Vec<Value> {
        let (names, mut point) = (model.names(), vec![0.0; model.variables]);
        let slot = |name: String| names.iter().position(|own| *own == name).unwrap();
        for (i, (_, scale, shift)) in self.entries.iter().enumerate() {
            point[slot(format!("x{i}"))] = scale * (plain[i] + shift);
        }
        for (k, added) in self.added.iter().enumerate() {
            let slot = slot(format!("added{}", k + 1));
            point[slot] = match added {
                Added::Zero => 0.0,
                Added::FirstEntry => plain[0],
                Added::ByRow => {
                    let row = model.constraints.iter().find(|row| row.0.coefficient(slot) != 0.0);
                    let (body, range) = row.unwrap();
                    (range.clamp(0.0) - body.value(&model.evaluate(&point)))
                        / body.coefficient(slot)
                }
            };
        }
        model.values(&point)
    }

    fn defined(&mut self, model: &mut Model, body: &Expr) -> Expr {
        let variable = self.variable(model, Added::ByRow);
        model.subject_to(variable.equals(body));
        variable
    }

    fn point(&self, solution: &Solution) -> Vec<f64> {
        let entry = |(i, (_, scale, shift)): (usize, &(Expr, f64, f64))| {
            solution.value(&format!("x{i}")).unwrap()[0] / scale - shift
        };
        self.entries.iter().enumerate().map(entry).collect()
    }
}

impl Writer for Rewrite {
    fn declare(&mut self, model: &mut Model, simplices: &[usize], boxed: usize) -> Vec<Expr> {
        let weights: usize = simplices.iter().sum();
        let mut order: Vec<usize> = (0..weights + boxed).collect();
        if self.has(Permute) {
            (1..order.len()).for_each(|i| order.swap(i, self.random.below(i + 1)));
        }
        self.entries = vec![(0.0.into(), 1.0, 0.0); order.len()];
        for i in order {
            let (low, scale) = (if i < weights { 0.0 } else { -1.0 }, self.scale(ScaleVariables));
            let shift = if self.has(ShiftVariables) { self.power(-1.0, 3.0) } else { 0.0 };
            let ends = [low, 1.0].map(|end| scale * (end + shift));
            let far =
                if self.has(LooseBounds) { scale * self.power(4.0, 12.0) } else { f64::INFINITY };
            let is_moved =
                self.has(LooseBounds) || self.has(BoundsAsRows) || self.has(BoundsAsSquares);
            let [lower, upper] = if is_moved { [-far, far] } else { ends };
            let variable =
                model.variable(&format!("x{i}"), Domain::scalar().lower([lower]).upper([upper]));
            let entry = &variable / scale - shift;
            if self.has(BoundsAsSquares) {
                model.subject_to(((&entry - low) * (&entry - 1.0)).at_most(0.0));
            } else if is_moved {
                model.subject_to(variable.at_least(ends[0]));
                self.constrain(model, &entry, 1.0);
            }
            self.entries[i] = (entry, scale, shift);
        }
        let entries: Vec<Expr> = self.entries.iter().map(|entry| entry.0.clone()).collect();
        let mut rest = entries.iter().cloned();
        for &size in simplices {
            let scale = self.scale(ScaleRows);
            model.subject_to((scale * Expr::stack(rest.by_ref().take(size)).sum()).equals(scale));
        }
        if self.has(RedundantRow) {
            let budget = self.power(2.0, 12.0);
            self.constrain(model, &Expr::stack(entries.clone()).sum(), budget);
        }
        entries
    }

    fn minimize(&mut self, model: &mut Model, mut terms: Vec<Expr>) {
        if self.has(DefinedTerms) {
            terms = terms.iter().map(|term| self.defined(model, term)).collect();
        }
        if self.has(UnusedPenalty) {
            let (slack, first) = (self.variable(model, Added::Zero), self.entries[0].0.clone());
            if self.random.below(2) == 0 {
                model.subject_to(first.at_most(2.0 + &slack));
            }
            terms.push(self.power(4.0, 12.0) * slack);
        }
        if self.has(Coupling) {
            let copy = self.variable(model, Added::FirstEntry);
            terms.push((self.power(2.0, 5.0) * (copy - &self.entries[0].0)).pow(2.0));
        }
        let mut objective = self.factor * (Expr::stack(terms).sum() - self.offset);
        if self.has(Defined) {
            objective = self.defined(model, &objective);
        }
        if self.has(Epigraph) {
            let top = self.variable(model, Added::ByRow);
            model.subject_to(top.at_least(objective));
            objective = top;
        }
        model.minimize(objective);
    }

    fn constrain(&mut self, model: &mut Model, body: &Expr, level: f64) {
        let body = if self.has(DefinedTerms) { self.defined(model, body) } else { body.clone() };
        let scale = self.scale(ScaleRows);
        model.subject_to((scale * body).at_most(scale * level));
    }
}

/// Prints the case at hand if the witness panics.
struct Case<F: Fn() -> String>(F);

impl<F: Fn() -> String> Drop for Case<F> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            println!("{}", self.0());
        }
    }
}

enum Verdict {
    Right,
    /// True, but it did not finish.
    Open(String),
    False(String),
}

/// `watched` counts the models that had a witness.
fn verdict(seed: u64, family: Family, only: Option<Kind>, watched: &mut u64) -> Option<Verdict> {
    let settings = |heuristics: bool| Settings {
        heuristics,
        only,
        subdivision: if only == Some(Kind::Vertices) {
            crate::Subdivision::Simplex
        } else {
            Default::default()
        },
        threads: Some(1),
        node_limit: Some(5000),
        ..Settings::default()
    };
    // The reference is the best point of a grid and of the plain model, by the sample's own evaluator.
    let sample = Sample::written(seed, family, &mut Plain);
    let plain = solve(&sample.model.build().ok()?, &settings(true)).ok()?;
    plain.status.is_finished().then_some(())?;
    let found = plain.values.iter().flat_map(|value| value.entries.clone()).collect();
    let points = sample.grid_of(500.0).into_iter().chain(plain.objective.map(|_| found));
    let feasible = points.filter_map(|point: Vec<f64>| Some((sample.value(&point, 1e-13)?, point)));
    let best = feasible.min_by(|a, b| a.0.total_cmp(&b.0));
    let least = best.as_ref().map_or(f64::INFINITY, |best| best.0);

    let mut rewrite = Rewrite::new(seed, plain.objective.unwrap_or(0.0));
    let model = Sample::written(seed, family, &mut rewrite).model;
    let witness =
        best.zip(model.formulate().ok()).map(|((_, point), model)| rewrite.witness(&model, &point));
    *watched += u64::from(witness.is_some());
    let settings = |heuristics: bool| Settings {
        witness: witness.clone().unwrap_or_default(),
        ..settings(heuristics)
    };
    let problem = model.build();
    let _case =
        Case(|| format!("seed {seed}, with the witness {witness:?}:\n{:?}", model.to_toml()));
    let say = |what: String| {
        format!(
            "seed {seed}, {family:?}, {:?}: {what}; the plain model has {least}",
            rewrite.changes
        )
    };
    let solved = problem
        .and_then(|problem| Ok((solve(&problem, &settings(seed.is_multiple_of(2)))?, problem)));
    let (solution, problem) = match solved {
        Ok(solved) => solved,
        Err(error) => return Some(Verdict::Open(say(error.to_string()))),
    };
    let original = |value: f64| value / rewrite.factor + rewrite.offset;
    // Writing the model anew rounds its numbers, and a shift a thousand times as much.
    let rounding = if rewrite.has(ShiftVariables) { 1e-8 } else { 1e-10 };
    let cuts_off = |bound: Option<f64>| {
        bound.is_some_and(|bound| original(bound) > least + rounding * (1.0 + least.abs()))
    };
    let relaxation = [Relaxation::Proposed, Relaxation::Rlt, Relaxation::Tight][seed as usize % 3];
    let relaxed = bound(&problem, relaxation, &settings(false)).ok();
    let is_empty = |status: Status| status == Status::Infeasible && least.is_finite();
    if let Some(relaxed) =
        relaxed.filter(|relaxed| cuts_off(relaxed.bound) || is_empty(relaxed.status))
    {
        return Some(Verdict::False(say(format!("{relaxed:?}"))));
    }
    let is_false = cuts_off(solution.bound)
        || is_empty(solution.status)
        || solution.status == Status::Unbounded
        || is_contradicted(&solution)
        || solution.objective.map(original).is_some_and(|objective| {
            let (worth, slack) =
                (sample.value(&rewrite.point(&solution), 2e-6), 2e-6 * (0.1 + objective.abs()));
            let is_optimal = solution.status == Status::Optimal;
            worth.is_some_and(|worth| worth > objective + slack)
                || !sample.is_near_feasible(&rewrite.point(&solution), 2e-6)
                || (is_optimal && (objective > least + slack || solution.gap > Some(1e-6)))
        });
    let summary = format!(
        "{} {:?} {:?} in {} nodes {:?}",
        solution.status,
        solution.objective.map(original),
        solution.bound.map(original),
        solution.nodes,
        solution.message
    );
    Some(match solution.status.is_finished() {
        _ if is_false => Verdict::False(say(summary)),
        true => Verdict::Right,
        false => Verdict::Open(say(summary)),
    })
}

#[test]
fn no_rewrite_changes_the_answer() {
    use Family::*;
    check_rewrites(1000, &[Nested, Nested, Nested, Quadratic, Quadratic, Linear, Squares], None);
}

#[test]
fn no_rewrite_changes_the_answer_of_cells_alone() {
    use Family::*;
    check_rewrites(
        1000,
        &[Nested, Nested, Nested, Quadratic, Quadratic, Linear, Squares],
        Some(Kind::Cells),
    );
}

#[test]
fn no_rewrite_changes_the_answer_of_boxes_alone() {
    use Family::*;
    check_rewrites(
        1000,
        &[Nested, Nested, Factorable, Factorable, Quadratic, Linear, Squares],
        Some(Kind::Ranges),
    );
}

#[test]
fn no_rewrite_changes_the_answer_of_sub_simplices_alone() {
    use Family::*;
    check_rewrites(
        700,
        &[Nested, Polynomial, Polynomial, Ratios, Ratios, Quadratic, Factorable],
        Some(Kind::Vertices),
    );
}

fn check_rewrites(count: u64, families: &[Family], only: Option<Kind>) {
    let mut watched = 0;
    let verdict =
        |seed: u64| verdict(seed, families[seed as usize % families.len()], only, &mut watched);
    let verdicts: Vec<Verdict> = seeds(count).filter_map(verdict).collect();
    let (mut open, mut wrong) = (0, 0);
    for verdict in &verdicts {
        match verdict {
            Verdict::Right => {}
            Verdict::Open(text) => (open += 1, println!("open: {text}")).0,
            Verdict::False(text) => (wrong += 1, println!("FALSE: {text}")).0,
        }
    }
    println!("{} models: {wrong} false, {open} open", verdicts.len());
    assert!(5 * watched >= 4 * seeds(count).end, "{watched} had a witness");
    assert!(wrong == 0 && 100 * open <= verdicts.len() && 10 * verdicts.len() as u64 > 9 * count);
}
