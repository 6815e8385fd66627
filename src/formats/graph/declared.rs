//! A graph whose file declares each vertex with an id, as GraphML and GML do. Edges may come first.

use std::collections::HashSet;

use super::names;
use crate::error::{Result, quoted, refuse};
use crate::formats::problem::finite;
use crate::formats::source::line_at;
use crate::memory::Growth;
use crate::model::Graph;

#[derive(Default)]
pub(super) struct Vertex {
    pub id: String,
    pub name: Option<String>,
    pub weight: Option<String>,
    /// Its place in the text.
    pub place: usize,
}

#[derive(Default)]
pub(super) struct Declared {
    pub vertices: Vec<Vertex>,
    /// For each id that has been met, a number and the place where it first stands.
    ids: foldhash::HashMap<String, (u32, usize)>,
    /// By those numbers.
    edges: Vec<[u32; 2]>,
    growth: Growth,
}

impl Declared {
    fn number(&mut self, id: &str, place: usize) -> Result<u32> {
        if let Some(known) = self.ids.get(id) {
            return Ok(known.0);
        }
        names::check_count(self.ids.len() + 1)?;
        self.growth.add(size_of::<Vertex>() + 2 * id.len(), "the graph")?;
        let number = self.ids.len() as u32;
        self.ids.insert(id.into(), (number, place));
        Ok(number)
    }

    pub fn add_vertex(&mut self, vertex: Vertex) -> Result<()> {
        self.number(&vertex.id, vertex.place)?;
        self.vertices.push(vertex);
        Ok(())
    }

    pub fn add_edge(&mut self, source: &str, target: &str, place: usize) -> Result<()> {
        let ends = [self.number(source, place)?, self.number(target, place)?];
        self.edges.push(ends);
        Ok(())
    }

    /// The vertices go by their names if each has one of its own, and otherwise by their ids.
    pub fn graph(self, text: &str, warnings: &mut Vec<String>) -> Result<Graph> {
        let (mut graph, mut order) = (Graph::new(self.vertices.len())?, vec![None; self.ids.len()]);
        for (k, vertex) in self.vertices.iter().enumerate() {
            let mut declare = || {
                if order[self.ids[&vertex.id].0 as usize].replace(k).is_some() {
                    refuse!("a second node has the id {}", quoted(&vertex.id));
                }
                vertex
                    .weight
                    .iter()
                    .try_for_each(|weight| graph.set_weight(k, finite(weight.trim())?))
            };
            declare().map_err(|error| error.at_line(line_at(text, vertex.place)))?;
        }
        let unknown = self.ids.iter().filter(|(_, (number, _))| order[*number as usize].is_none());
        if let Some((id, (_, place))) = unknown.min_by_key(|(_, first)| **first) {
            let message = format!("an edge ends at {}, but no node has that id", quoted(id));
            return Err(crate::error::Error::input(message).at_line(line_at(text, *place)));
        }
        for ends in self.edges {
            let [a, b] = ends.map(|number| order[number as usize].unwrap_or(0));
            graph.add_edge(a, b)?;
        }
        if graph.weights().iter().any(|&weight| weight != 1.0) {
            warnings.push(
                "the nodes have the attribute `weight`, so cliques are weighted by it".into(),
            );
        }
        let distinct: HashSet<&String> = self.vertices.iter().flat_map(|own| &own.name).collect();
        let are_named = distinct.len() == self.vertices.len();
        let name = |own: Vertex| own.name.filter(|_| are_named).unwrap_or(own.id);
        graph.names = names::of_words(self.vertices.into_iter().map(name).collect());
        Ok(graph)
    }
}
