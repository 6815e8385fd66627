//! Chooses the part of a large tree to show. The largest subtrees are opened first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::SearchTree;

pub(super) struct Shown {
    /// Its place among the tree's nodes, and its parent's among the shown ones.
    pub node: usize,
    pub parent: Option<usize>,
    /// The nodes of its subtree, itself included, and those of them that are folded into it.
    pub size: u64,
    pub folded: u64,
}

/// At most `limit` nodes, each after its parent. A node with very many children shows its largest.
pub(super) fn fold(tree: &SearchTree, limit: usize) -> Vec<Shown> {
    let count = tree.nodes.len();
    // The place `count` is a root above the roots.
    let parent = |node: usize| tree.nodes[node].parent.map_or(count, |parent| parent as usize);
    let mut sizes: Vec<u64> = tree.nodes.iter().map(|node| 1 + node.skipped).chain([1]).collect();
    (0..count).rev().for_each(|node| sizes[parent(node)] += sizes[node]);
    let mut children: Vec<usize> = (0..count).collect();
    children.sort_by_key(|&node| (parent(node), Reverse(sizes[node])));

    let (mut shown, mut waiting) =
        (Vec::<Shown>::new(), BinaryHeap::from([(sizes[count], count, None::<usize>)]));
    let widest = if count <= limit { limit } else { limit / 10 };
    while let Some((_, node, place)) = waiting.pop() {
        let own = children[children.partition_point(|&child| parent(child) < node)..]
            .iter()
            .take_while(|&&child| parent(child) == node);
        for &child in own.take(widest.min(limit - shown.len())) {
            place.iter().for_each(|&place| shown[place].folded -= sizes[child]);
            waiting.push((sizes[child], child, Some(shown.len())));
            shown.push(Shown {
                node: child,
                parent: place,
                size: sizes[child],
                folded: sizes[child] - 1,
            });
        }
    }
    shown
}
