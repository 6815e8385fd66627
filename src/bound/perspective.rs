//! The lifting of u·h(u) for a concave, rising h: the perspective u·h(w/u), where w is the lifting
//! of u² (Proposition 1.1). It is the least of its tangents, which are added as they are needed.

use crate::convex::Row;
use crate::model::{Affine, Curve};

pub(super) struct Perspective {
    /// The variable that is at most the perspective.
    pub slot: usize,
    pub curve: Curve,
    pub argument: Affine,
    pub square: Affine,
}

impl Perspective {
    pub fn suits(curve: Curve) -> bool {
        matches!(curve, Curve::MinusEntropy | Curve::Power(..2.0))
    }

    /// The row of the tangent along the ray w = ratio·u.
    pub fn tangent(&self, ratio: f64) -> Row {
        let [value, slope, _] = self.curve.at(ratio);
        let (h, rise) = (value / ratio, (slope - value / ratio) / ratio);
        let parts = [
            (1.0, &Affine::slot(self.slot)),
            (rise * ratio - h, &self.argument),
            (-rise, &self.square),
        ];
        Row::at_most_zero(Affine::combine(parts.into_iter()))
    }

    /// The tangent at a point, if it cuts the point off by more than this.
    pub fn separate(&self, point: &[f64], tolerance: f64) -> Option<Row> {
        let (u, w) = (self.argument.value(point), self.square.value(point));
        let row = self.tangent((w / u).max(u).clamp(1e-9, 1e12));
        (u > 0.0 && row.linear.value(point) > tolerance * (1.0 + point[self.slot].abs()))
            .then_some(row)
    }
}
