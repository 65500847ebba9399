//! Orders a graph so that every node comes after its parents.

use std::hash::Hash;

use foldhash::HashMap;

/// More cycles than this tell a reader nothing new, and listing them all is quadratic.
const CYCLES_REPORTED: usize = 20;

pub struct Ordered<T> {
    pub nodes: Vec<T>,
    /// Each lists a node, its parent and so on, up to the one whose parent is the first.
    pub cycles: Vec<Vec<T>>,
}

enum Visit {
    NotYet,
    /// On the current path, at this depth.
    Open(usize),
    Done,
}

/// Orders `nodes`. Parents outside them are ignored, and so is an edge that closes a cycle.
pub fn parents_first<T, I>(nodes: &[T], parents: impl Fn(T) -> I) -> Ordered<T>
where
    T: Copy + Eq + Hash,
    I: Iterator<Item = T>,
{
    let mut visits: HashMap<T, Visit> = nodes.iter().map(|node| (*node, Visit::NotYet)).collect();
    let mut ordered = Ordered { nodes: Vec::with_capacity(visits.len()), cycles: Vec::new() };
    let mut path: Vec<(T, I)> = Vec::new();
    let mut starts = nodes.iter().copied();
    loop {
        let next = match path.last_mut() {
            Some((_, unvisited)) => unvisited.next(),
            None => starts.next(),
        };
        let Some(next) = next else {
            let Some((node, _)) = path.pop() else { return ordered };
            visits.insert(node, Visit::Done);
            ordered.nodes.push(node);
            continue;
        };
        match visits.get_mut(&next) {
            Some(visit @ Visit::NotYet) => {
                *visit = Visit::Open(path.len());
                path.push((next, parents(next)));
            }
            Some(Visit::Open(depth)) if ordered.cycles.len() < CYCLES_REPORTED => {
                ordered.cycles.push(path.iter().skip(*depth).map(|(node, _)| *node).collect());
            }
            _ => {}
        }
    }
}

/// `starts` and everything reached from them through `next`, each once.
pub fn reachable<T, I>(starts: impl IntoIterator<Item = T>, next: impl Fn(T) -> I) -> Vec<T>
where
    T: Copy + Eq + Hash,
    I: IntoIterator<Item = T>,
{
    let mut seen = foldhash::HashSet::default();
    let mut found: Vec<T> = starts.into_iter().filter(|node| seen.insert(*node)).collect();
    let mut done = 0;
    while let Some(&node) = found.get(done) {
        found.extend(next(node).into_iter().filter(|node| seen.insert(*node)));
        done += 1;
    }
    found
}
