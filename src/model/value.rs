//! A variable's value, in the user's names.

/// One variable of a [`Solution`](crate::Solution), or of a first point.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Value {
    /// The variable's name.
    pub name: String,
    /// Its entries; one for a scalar, and row after row for a matrix.
    pub entries: Vec<f64>,
    /// The labels of the entries, or of a matrix's columns, if the input had any.
    pub labels: Option<Vec<String>>,
    /// Whether it was declared as a scalar.
    pub is_scalar: bool,
    /// The number of rows, if it is a matrix.
    pub rows: Option<usize>,
    /// The labels of those rows.
    pub row_labels: Option<Vec<String>>,
}

impl Value {
    /// A value for [`Settings::start`](crate::Settings::start). Without a name it holds all variables, in their order.
    pub fn new(name: &str, entries: impl Into<Vec<f64>>) -> Self {
        Self {
            name: name.into(),
            entries: entries.into(),
            labels: None,
            is_scalar: false,
            rows: None,
            row_labels: None,
        }
    }

    /// One entry as people know it, such as `x[3]` or `X[north, 2]`.
    pub fn entry_name(&self, place: usize) -> String {
        let columns = self.entries.len() / self.rows.unwrap_or(1);
        let side = |labels: &Option<Vec<String>>, k: usize| {
            labels.as_ref().map_or_else(|| k.to_string(), |labels| labels[k].clone())
        };
        let (name, column) = (&self.name, side(&self.labels, place % columns));
        match self.rows {
            Some(_) => format!("{name}[{}, {column}]", side(&self.row_labels, place / columns)),
            None if self.is_scalar => name.clone(),
            None => format!("{name}[{column}]"),
        }
    }
}
