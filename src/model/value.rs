//! A variable's value, in the user's names.

/// One variable of a [`Solution`](crate::Solution).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Value {
    /// The variable's name.
    pub name: String,
    /// Its entries; one for a scalar.
    pub entries: Vec<f64>,
    /// The entries' labels, if the input had any.
    pub labels: Option<Vec<String>>,
    /// Whether it was declared as a scalar.
    pub is_scalar: bool,
}
