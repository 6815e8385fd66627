//! GraphML, as NetworkX, igraph, Gephi and yEd write it.

use std::collections::HashSet;

use super::declared::{Declared, Vertex};
use crate::error::{Error, Result, quoted, refuse};
use crate::formats::source::line_at;
use crate::formats::xml::{Tag, Xml};
use crate::model::Graph;

pub(super) fn read(text: &str, warnings: &mut Vec<String>) -> Result<Graph> {
    let mut xml = Xml::new(text);
    let mut declared =
        elements(&mut xml).map_err(|error| error.at_line(line_at(text, xml.place())))?;
    // igraph numbers the ids and keeps the names apart. NetworkX's ids are the names.
    if !declared.vertices.iter().enumerate().all(|(k, vertex)| vertex.id == format!("n{k}")) {
        declared.vertices.iter_mut().for_each(|vertex| vertex.name = None);
    }
    declared.graph(text, warnings)
}

fn required(tag: &Tag<'_>, name: &str) -> Result<String> {
    let lack = || Error::input(format!("this {} has no `{name}`", quoted(tag.name())));
    tag.attribute(name)?.map(String::from).ok_or_else(lack)
}

fn elements(xml: &mut Xml<'_>) -> Result<Declared> {
    if xml.tag_within(0)?.is_none_or(|root| root.name() != "graphml") {
        refuse!("expected `<graphml>`, which starts a GraphML file");
    }
    let (mut declared, mut has_graph) = (Declared::default(), false);
    // The ids of the keys for the nodes' names and weights. NetworkX writes one for each type of value.
    let (mut name_keys, mut weight_keys, mut default_weight) =
        (HashSet::new(), HashSet::new(), None);
    // The depth and the number of each open node. A node may hold a graph, whose nodes join the others.
    let mut open: Vec<(usize, usize)> = Vec::new();
    while let Some(tag) = xml.tag_within(0)? {
        while open.pop_if(|node| node.0 >= xml.depth).is_some() {}
        match tag.name() {
            "key" if matches!(tag.attribute("for")?.as_deref(), None | Some("node" | "all")) => {
                match tag.attribute("attr.name")?.as_deref() {
                    Some("name") => _ = name_keys.insert(required(&tag, "id")?),
                    Some("weight") => {
                        weight_keys.insert(required(&tag, "id")?);
                        let depth = xml.depth;
                        while let Some(inner) = xml.tag_within(depth)? {
                            if inner.name() == "default" {
                                default_weight = Some(xml.text()?);
                            }
                        }
                    }
                    _ => {}
                }
            }
            "graph" if xml.depth <= 2 && std::mem::replace(&mut has_graph, true) => {
                return Err(super::second_graph());
            }
            "graphml" => return Err(super::second_graph()),
            "node" => {
                open.push((xml.depth, declared.vertices.len()));
                let (id, weight) = (required(&tag, "id")?, default_weight.clone());
                declared.add_vertex(Vertex { id, name: None, weight, place: xml.place() })?;
            }
            "edge" => declared.add_edge(
                &required(&tag, "source")?,
                &required(&tag, "target")?,
                xml.place(),
            )?,
            "data" => {
                let owner = open.last().filter(|node| node.0 + 1 == xml.depth).map(|node| node.1);
                let (key, text) = (required(&tag, "key")?, xml.text()?);
                match owner.map(|k| &mut declared.vertices[k]) {
                    Some(vertex) if name_keys.contains(&key) => vertex.name = Some(text),
                    Some(vertex) if weight_keys.contains(&key) => vertex.weight = Some(text),
                    _ => {}
                }
            }
            "hyperedge" => refuse!("hyperedges are not supported; write an edge for each pair"),
            "locator" => refuse!("a part of the graph is in another file; save it as one"),
            _ => {}
        }
    }
    Ok(declared)
}
