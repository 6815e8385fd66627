//! The names of vertices: which are numbers, and which are the same or nearly so.

use std::borrow::Cow;
use std::hash::BuildHasher;

use unicode_normalization::UnicodeNormalization;

use crate::error::{Result, quoted, refuse};
use crate::model::{Graph, Labels, Names};

/// A whole number, if it is written as one would be printed.
pub(super) fn number(name: &str) -> Option<u64> {
    name.parse().ok().filter(|_| name == "0" || !name.starts_with(['0', '+']))
}

pub(super) fn check_count(vertices: usize) -> Result<()> {
    if vertices > Graph::MAX_VERTICES {
        refuse!("the graph has more than {} vertices, which is the limit", Graph::MAX_VERTICES);
    }
    Ok(())
}

pub(super) fn of_words(words: Vec<String>) -> Names {
    let numbers = words.iter().map(|word| number(word)).collect::<Option<_>>();
    numbers.map_or(Names::Words(words), Names::Numbers)
}

/// The vertex that each of an edge list's distinct names stands for, and the vertices' names.
/// Numbers are sorted, and words keep their order.
pub(super) fn vertices(
    written: &[Cow<'_, str>],
    warnings: &mut Vec<String>,
) -> (Vec<usize>, Names) {
    if let Some(numbers) = written.iter().map(|name| number(name)).collect::<Option<Vec<_>>>() {
        let mut sorted: Vec<(u64, usize)> = numbers.into_iter().zip(0..).collect();
        sorted.sort_unstable();
        let mut order = vec![0; sorted.len()];
        sorted.iter().enumerate().for_each(|(vertex, (_, place))| order[*place] = vertex);
        return (order, Names::Numbers(sorted.into_iter().map(|pair| pair.0).collect()));
    }
    let (mut places, mut words, mut joined) =
        (foldhash::HashMap::default(), Vec::<String>::new(), None);
    let mut vertex = |name| {
        let vertex = *places.entry(Labels::key(name)).or_insert(words.len());
        match words.get_mut(vertex) {
            None => words.push(name.into()),
            Some(first) => {
                joined.get_or_insert_with(|| (quoted(first), quoted(name)));
                if name.len() < first.len() {
                    *first = name.into();
                }
            }
        }
        vertex
    };
    let order = written.iter().map(|name| vertex(name)).collect();
    drop(places);
    warnings.extend(joined.map(|(first, second)| {
        format!("{first} and {second} are two forms of the same text or number, and are taken as one vertex")
    }));
    warnings.extend(lookalikes(&words).map(|[first, second]| {
        format!(
            "{} and {} differ only in letter case or form, and are taken as two vertices; spell them alike if they are one",
            quoted(first),
            quoted(second)
        )
    }));
    warnings.extend(stray(&words).map(|word| {
        format!("{} is taken as a vertex, though the others are numbers", quoted(word))
    }));
    (order, of_words(words))
}

/// A word or two among numbers may be units, a total or a missing value.
fn stray(words: &[String]) -> Option<&String> {
    let mut others = words.iter().filter(|word| word.parse::<i64>().is_err());
    others.next().filter(|_| others.nth(1).is_none() && words.len() > 4)
}

/// Two names that differ only in case, in spaces, in zeros in front, in a full stop, or as a ligature does from its letters.
fn lookalikes(words: &[String]) -> Option<[&String; 2]> {
    let folded = |word: &str| {
        let lower = match word.is_ascii() {
            true => word.to_ascii_lowercase(),
            false => String::from_iter(word.nfkc()).to_uppercase().to_lowercase(),
        };
        lower.trim_start_matches('0').trim_end_matches('.').replace(' ', "")
    };
    let (hasher, mut seen) = (foldhash::fast::FixedState::default(), foldhash::HashMap::default());
    words.iter().find_map(|word| {
        let first: &String = seen.insert(hasher.hash_one(folded(word)), word)?;
        (folded(first) == folded(word)).then_some([first, word])
    })
}
