//! A problem, ready to solve.

use std::sync::Arc;

use super::route::{Class, Recognised};
use crate::convex::Form;
use crate::dc::presolve::Presolved;
use crate::dc::program::{Program, Split};
use crate::error::{Error, Result, refuse};
use crate::linalg::{Sparse, Square};
use crate::memory::require_memory;
use crate::model::{Atom, Formulation, Labels, Matrix, Output, Value};
use crate::quadratic::{Quadratic, Storage};
use crate::search::{Settings, Subject};
use crate::status::Sense;

const RELEASE: &str = env!("CARGO_PKG_VERSION");

/// An objective, its sense and its domain. Clones share the data.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) kind: Kind,
    sense: Sense,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Matrix(Quadratic),
    /// With the standard quadratic program that it is, if it is one.
    Model(Arc<Presolved>, Option<Arc<Recognised>>),
}

/// What `pack` holds. All else is found again.
#[derive(serde::Serialize, serde::Deserialize)]
enum Packed {
    Matrix(Quadratic),
    Model(Arc<Formulation>),
}

impl Problem {
    /// Minimise x'Qx over the unit simplex, with no factor ½. Only Q's symmetric part matters.
    pub fn quadratic(matrix: Matrix) -> Result<Self> {
        let (mut matrix, labels) = matrix.into_square()?;
        matrix.symmetrize();
        Ok(Self::symmetric(matrix, labels))
    }

    /// As [`quadratic`](Self::quadratic), for a matrix given by the row, column and value of its entries.
    /// Repeated entries add up. Memory follows the entries, so the order may be up to 5,000,000.
    pub fn sparse(size: usize, entries: &[(usize, usize, f64)]) -> Result<Self> {
        Formulation::check_size(size, "variables")?;
        if size == 0 {
            refuse!("the matrix is empty");
        }
        require_memory(
            100 * (size + entries.len()),
            format_args!("a sparse matrix of order {size}"),
        )?;
        match entries.iter().find(|(i, j, value)| *i.max(j) >= size || !value.is_finite()) {
            Some((i, j, value)) => refuse!(
                "the entry ({i}, {j}) is {value}; entries must be finite, with indices below {size}"
            ),
            None => Self::of_sparse(Sparse::from_entries(size, entries.iter().copied())),
        }
    }

    pub(crate) fn of_sparse(matrix: Sparse) -> Result<Self> {
        Ok(Self::stored(Storage::of_sparse(matrix)?, None))
    }

    pub(crate) fn symmetric(matrix: Square, labels: Option<Vec<String>>) -> Self {
        Self::stored(Storage::Dense(Arc::new(matrix)), labels)
    }

    fn stored(matrix: Storage, labels: Option<Vec<String>>) -> Self {
        let quadratic = Quadratic { matrix, labels, linear: Vec::new(), constant: 0.0 };
        Self { kind: Kind::Matrix(quadratic), sense: Sense::Minimize }
    }

    pub(crate) fn general(model: Formulation) -> Result<Self> {
        if model.variables == 0 {
            refuse!("the problem has no variables");
        }
        require_memory(4 * model.bytes() + 100 * model.ranges.len(), "the presolved model")?;
        let (sense, model) = (model.sense, Arc::new(model));
        let recognised = Recognised::new(Arc::new(Presolved::unchanged(&model)));
        let presolved = Arc::new(Presolved::new(&model));
        let recognised = recognised
            .or_else(|| (!presolved.is_unchanged()).then(|| Recognised::new(presolved.clone()))?);
        Ok(Self { sense, kind: Kind::Model(presolved, recognised.map(Arc::new)) })
    }

    fn bare(&mut self) -> Result<&mut Quadratic> {
        match &mut self.kind {
            Kind::Matrix(quadratic) => Ok(quadratic),
            Kind::Model(..) => Err(Error::input(
                "a model states its own objective and sense; only a bare matrix takes them from outside",
            )),
        }
    }

    /// Sets the term c'x of a problem that was given as a matrix.
    pub fn with_linear(mut self, linear: &[f64]) -> Result<Self> {
        let quadratic = self.bare()?;
        if linear.len() != quadratic.matrix.size() {
            refuse!(
                "the linear term has {} entries, but the matrix has {} rows",
                linear.len(),
                quadratic.matrix.size()
            );
        }
        if let Some(place) = linear.iter().position(|entry| !entry.is_finite()) {
            refuse!(
                "entry {} of the linear term is {}; entries must be finite",
                place + 1,
                linear[place]
            );
        }
        quadratic.linear = linear.to_vec();
        Ok(self)
    }

    /// As [`with_linear`](Self::with_linear), with entries that are matched to the matrix's by label.
    pub fn with_labelled_linear(self, linear: &[f64], labels: &[String]) -> Result<Self> {
        let mut problem = self.with_linear(linear)?;
        let quadratic = problem.bare()?;
        let order = Labels::order(
            quadratic.labels.as_deref(),
            Some(labels),
            linear.len(),
            ["the matrix", "the linear term"],
        )?;
        quadratic.linear = order.into_iter().map(|place| linear[place]).collect();
        Ok(problem)
    }

    /// Sets the constant term of a problem that was given as a matrix.
    pub fn with_constant(mut self, constant: f64) -> Result<Self> {
        if !constant.is_finite() {
            refuse!("the constant term is {constant}; it must be finite");
        }
        self.bare()?.constant = constant;
        Ok(self)
    }

    /// Sets whether a problem that was given as a matrix is minimised or maximised.
    pub fn with_sense(mut self, sense: Sense) -> Result<Self> {
        if sense != self.sense {
            self.bare()?;
        }
        Ok(Self { sense, ..self })
    }

    /// Whether it is minimised or maximised.
    pub fn sense(&self) -> Sense {
        self.sense
    }

    /// What the solver makes of the problem, for people to read.
    pub fn describe(&self) -> String {
        match self.class(&Settings::default()) {
            Ok(Class::Standard(program, _)) => program.summary(),
            Ok(Class::Sparse(program, _)) => program.summary(),
            Ok(Class::General(judge)) => crate::dc::describe(&judge.presolved.model)
                .unwrap_or_else(|| "not a supported program".into()),
            Err(_) => "not a supported program".into(),
        }
    }

    /// Bytes that carry the problem to another process of the same release. They are not for storage.
    pub fn pack(&self) -> Vec<u8> {
        let packed = match &self.kind {
            Kind::Matrix(quadratic) => Packed::Matrix(quadratic.clone()),
            Kind::Model(presolved, _) => Packed::Model(presolved.written.clone()),
        };
        postcard::to_stdvec(&(RELEASE, packed, self.sense))
            .expect("plain data can be written to memory")
    }

    /// The inverse of [`pack`](Self::pack).
    pub fn unpack(bytes: &[u8]) -> Result<Self> {
        let rest = postcard::take_from_bytes::<&str>(bytes)
            .ok()
            .filter(|(release, _)| *release == RELEASE);
        let Some((packed, sense)) = rest.and_then(|(_, rest)| postcard::from_bytes(rest).ok())
        else {
            refuse!(
                "the problem was not packed by this release, {RELEASE}; install the same one everywhere"
            )
        };
        let mut model = match packed {
            Packed::Matrix(quadratic) => return Ok(Self { kind: Kind::Matrix(quadratic), sense }),
            Packed::Model(model) => Arc::unwrap_or_clone(model),
        };
        for (atom, _) in &mut model.atoms {
            match atom {
                // A square is known by holding one pointer twice.
                Atom::Product(a, b) if a == b => *b = a.clone(),
                _ => {}
            }
        }
        Self::general(model)
    }

    pub(crate) fn subject(&self, class: &Class) -> Subject {
        match (class, &self.kind) {
            (Class::Standard(..) | Class::Sparse(..), kind) => {
                let names = match (class.recognised(), kind) {
                    (Some(recognised), _) => recognised.names(),
                    (None, Kind::Matrix(matrix)) => matrix.labels.clone().unwrap_or_default(),
                    (None, Kind::Model(..)) => Vec::new(),
                };
                Subject::new("quadratic", class.size(), names)
            }
            (Class::General(judge), _) => {
                let model = &judge.presolved.model;
                let triangle = model.variables == 3 && model.simplices.holding(0..3).is_some();
                let split =
                    triangle.then(|| Program::new(model).and_then(Split::new).ok()).flatten();
                let forms = split
                    .iter()
                    .flat_map(|split| &split.program.forms)
                    .filter(|form| form.affine.is_within(3));
                let dense = |form: &Form| {
                    let mut coefficients = [0.0; 3];
                    form.affine.scatter(1.0, &mut coefficients);
                    (form.slot, coefficients)
                };
                Subject {
                    triangle,
                    forms: forms.map(dense).collect(),
                    units: judge.presolved.units(),
                    ..Subject::new("dc", model.variables, model.names())
                }
            }
        }
    }

    /// The problem as a model, whatever it was given as.
    pub(crate) fn formulation(&self) -> Result<Arc<Formulation>> {
        let quadratic = match &self.kind {
            Kind::Model(presolved, _) => return Ok(presolved.written.clone()),
            Kind::Matrix(quadratic) => quadratic,
        };
        let (mut model, size) = (Formulation::new(), quadratic.matrix.size());
        Formulation::make_room(size, "variables")?;
        require_memory(64 * quadratic.matrix.triplets().size_hint().0, "the matrix as a model")?;
        let entries = model.add_simplex(size);
        model.outputs.push(Output { name: "x".into(), entries, ..Output::default() });
        let entries = quadratic.matrix.triplets();
        let linear = crate::model::Affine::new(
            quadratic.linear.iter().copied().enumerate().collect(),
            quadratic.constant,
        );
        let objective = model.quadratic(entries.collect())?.plus(1.0, &linear);
        model.set_objective(self.sense, objective)?;
        Ok(Arc::new(model))
    }

    /// The user's variables at a point of the search.
    pub(crate) fn values(&self, class: &Class, point: Vec<f64>) -> Vec<Value> {
        match (&self.kind, class.recognised()) {
            (Kind::Matrix(quadratic), _) => {
                vec![Value { labels: quadratic.labels.clone(), ..Value::new("x", point) }]
            }
            (Kind::Model(presolved, _), Some(recognised)) => {
                presolved.written.values(&recognised.weigh(&point).point)
            }
            (Kind::Model(presolved, _), _) => presolved.written.values(&point),
        }
    }
}
