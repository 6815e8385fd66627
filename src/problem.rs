//! A problem, ready to solve.

use std::sync::Arc;

use crate::error::{Error, Result, refuse};
use crate::linalg::Square;
use crate::model::{Atom, Embedding, Formulation, Output, Quadratic, Standard, recognise};
use crate::program::{Form, Program, Split};
use crate::tree::events::Subject;
use crate::{Matrix, Sense, Value};

const RELEASE: &str = env!("CARGO_PKG_VERSION");

/// An objective, its sense and its domain. Clones share the data.
#[derive(Clone, Debug)]
pub struct Problem {
    kind: Kind,
    sense: Sense,
}

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
enum Kind {
    Matrix(Quadratic),
    /// With the standard quadratic program that it is, if it is one.
    Model(Arc<Formulation>, Option<(Quadratic, Embedding)>),
}

/// Which search a problem takes.
pub(crate) enum Class<'a> {
    Standard(Standard),
    General(&'a Arc<Formulation>),
}

impl Problem {
    /// Minimise x'Qx over the unit simplex, with no factor ½. Only Q's symmetric part matters.
    pub fn quadratic(matrix: Matrix) -> Result<Self> {
        let (mut matrix, labels) = matrix.into_square()?;
        matrix.symmetrize();
        Ok(Self::symmetric(matrix, labels))
    }

    pub(crate) fn symmetric(matrix: Square, labels: Option<Vec<String>>) -> Self {
        let quadratic =
            Quadratic { matrix: Arc::new(matrix), labels, linear: Vec::new(), constant: 0.0 };
        Self { kind: Kind::Matrix(quadratic), sense: Sense::Minimize }
    }

    pub(crate) fn general(model: Formulation) -> Result<Self> {
        if model.variables == 0 {
            refuse!("the problem has no variables");
        }
        let standard = recognise(&model);
        Ok(Self { sense: model.sense, kind: Kind::Model(Arc::new(model), standard) })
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
        match &self.kind {
            Kind::Matrix(quadratic) | Kind::Model(_, Some((quadratic, _))) => {
                format!(
                    "a standard quadratic program on a simplex with {} vertices",
                    quadratic.matrix.size()
                )
            }
            Kind::Model(model, None) => Program::new(model)
                .and_then(Split::new)
                .map_or_else(|_| "not a supported program".into(), |split| split.summary()),
        }
    }

    /// Bytes that carry the problem to another process of the same release. They are not for storage.
    pub fn pack(&self) -> Vec<u8> {
        postcard::to_stdvec(&(RELEASE, &self.kind, self.sense))
            .expect("plain data can be written to memory")
    }

    /// The inverse of [`pack`](Self::pack).
    pub fn unpack(bytes: &[u8]) -> Result<Self> {
        let rest = postcard::take_from_bytes::<&str>(bytes)
            .ok()
            .filter(|(release, _)| *release == RELEASE);
        let Some((mut kind, sense)) = rest.and_then(|(_, rest)| postcard::from_bytes(rest).ok())
        else {
            refuse!(
                "the problem was not packed by this release, {RELEASE}; install the same one everywhere"
            )
        };
        if let Kind::Model(model, _) = &mut kind {
            for (atom, _) in &mut Arc::make_mut(model).atoms {
                match atom {
                    // A square is known by holding one pointer twice.
                    Atom::Product(a, b) if a == b => *b = a.clone(),
                    _ => {}
                }
            }
        }
        Ok(Self { kind, sense })
    }

    pub(crate) fn subject(&self) -> Subject {
        match &self.kind {
            Kind::Matrix(quadratic) => Subject::new(
                "quadratic",
                quadratic.matrix.size(),
                quadratic.labels.clone().unwrap_or_default(),
            ),
            Kind::Model(model, Some((quadratic, embedding))) => {
                Subject::new("quadratic", quadratic.matrix.size(), embedding.names(&model.names()))
            }
            Kind::Model(model, None) => {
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
                    ..Subject::new("dc", model.variables, model.names())
                }
            }
        }
    }

    pub(crate) fn class(&self) -> Result<Class<'_>> {
        match &self.kind {
            Kind::Matrix(quadratic) | Kind::Model(_, Some((quadratic, _))) => Standard::new(
                quadratic.matrix.clone(),
                &quadratic.linear,
                quadratic.constant,
                self.sense,
            )
            .map(Class::Standard),
            Kind::Model(model, None) => Ok(Class::General(model)),
        }
    }

    /// The problem as a model, whatever it was given as.
    pub(crate) fn formulation(&self) -> Result<Arc<Formulation>> {
        let quadratic = match &self.kind {
            Kind::Model(model, _) => return Ok(model.clone()),
            Kind::Matrix(quadratic) => quadratic,
        };
        let (mut model, size) = (Formulation::new(), quadratic.matrix.size());
        let entries = model.add_simplex(size);
        model.outputs.push(Output { name: "x".into(), entries, labels: None, is_scalar: false });
        let entries = quadratic
            .matrix
            .entries()
            .iter()
            .enumerate()
            .map(|(k, &entry)| (k / size, k % size, entry));
        let linear = crate::model::Affine::new(
            quadratic.linear.iter().copied().enumerate().collect(),
            quadratic.constant,
        );
        let objective = model.quadratic(entries.collect())?.plus(1.0, &linear);
        model.set_objective(self.sense, objective)?;
        Ok(Arc::new(model))
    }

    /// The user's variables at a point of the search.
    pub(crate) fn values(&self, point: Vec<f64>) -> Vec<Value> {
        match &self.kind {
            Kind::Matrix(quadratic) => vec![Value {
                name: "x".into(),
                entries: point,
                labels: quadratic.labels.clone(),
                is_scalar: false,
            }],
            Kind::Model(model, Some((_, embedding))) => model.values(&embedding.point(&point)),
            Kind::Model(model, None) => model.values(&point),
        }
    }
}
