//! Which method a model's structure speaks for.

use super::cube::BoxProgram;
use super::factorable::LazyGraph;
use super::program::{Piece, Split};
use crate::search::{Branching, Kind, Settings};

/// With more non-convex rows than this, cells lose to the graph, which bounds each product by itself.
const FEW_ROWS: usize = 2;
/// A linear relaxation with more columns than this for each variable is one of a dense quadratic form.
const DENSE: usize = 3;
/// Beyond this many variables, a dense inverse is dearer than a sparse interior method.
const MANY_VARIABLES: usize = 300;
/// A program on a box is worth a semidefinite bound once each variable has products with this many others.
const MANY_PARTNERS: f64 = 6.0;
/// Cells close one with this few concave directions at once.
const FEW_DIRECTIONS: usize = 6;

pub(super) fn of(
    split: Option<&Split>,
    boxed: Option<&BoxProgram>,
    graph: &LazyGraph<'_>,
    settings: &Settings,
) -> Kind {
    let Some(split) = split else { return Kind::Ranges };
    let variables = split.program.model.variables;
    let is_entangled = boxed
        .is_some_and(|boxed| boxed.density() * variables as f64 > MANY_PARTNERS)
        && split.concave.len() > FEW_DIRECTIONS;
    let has_choices = boxed.is_some_and(|boxed| boxed.bounds.len() > variables + FEW_DIRECTIONS);
    if settings.branching == Branching::Auto && (is_entangled || has_choices) {
        return Kind::Cubes;
    }
    let is_shallow = split.pieces.iter().filter(|piece| !piece.is_convex()).count() <= FEW_ROWS
        && split.concave.len() <= 2 * variables;
    // Cells keep these whole, where the graph needs many tangents.
    let is_curved = |piece: &Piece| {
        !piece.row.norms.is_empty()
            || piece
                .row
                .bends
                .iter()
                .any(|bend| bend.weight > 0.0 && bend.curve != crate::model::Curve::SQUARE)
    };
    let is_on_simplex =
        split.program.simplices.list.iter().any(|simplex| 2 * simplex.members.len() >= variables);
    let suits_cells = is_on_simplex
        || variables > MANY_VARIABLES
        || split.pieces.iter().chain([&split.objective]).any(is_curved);
    let is_dense = || graph.get().is_none_or(|graph| graph.columns() > DENSE * variables);
    match settings.branching != Branching::Auto
        || (is_shallow && (suits_cells || is_dense()))
        || graph.get().is_none()
    {
        true => Kind::Cells,
        false => Kind::Ranges,
    }
}
