//! The records that a document declares, each with its place.

use std::collections::hash_map::Entry;

use foldhash::HashMap;
use smol_str::SmolStr;

use super::{reader::Reader, yaml::Node};
use crate::{
    engine::{Cycle, Flaw, Snapshot},
    model::{Holder, Identity, Name, Record, RecordKind},
};

/// Looking for a near match reads every name of a kind, so only this many problems get one.
const SUGGESTIONS: usize = 100;

pub struct Declared<'n> {
    pub record: Record,
    pub node: &'n Node,
}

/// An identity in which names ignore case: what two records of one policy cannot share.
#[derive(PartialEq, Eq, Hash)]
pub enum Claim<'a> {
    Named(RecordKind, SmolStr),
    Exact(Identity<'a>),
}

impl<'a> Claim<'a> {
    pub fn of(record: &'a Record) -> Self {
        match record.identity() {
            it @ (Identity::Uses(name) | Identity::Role(name) | Identity::Group(name)) => {
                Self::Named(it.kind(), name.key())
            }
            identity => Self::Exact(identity),
        }
    }
}

impl Reader<'_> {
    /// Counts an exact duplicate once, and refuses two different records of one name.
    pub fn drop_duplicates(&mut self, declared: &mut Vec<Declared<'_>>) {
        let mut first = HashMap::<Claim<'_>, &Declared<'_>>::default();
        let mut keep = Vec::with_capacity(declared.len());
        for this in declared.iter() {
            match first.entry(Claim::of(&this.record)) {
                Entry::Vacant(vacant) => {
                    vacant.insert(this);
                    keep.push(true);
                }
                Entry::Occupied(earlier) => {
                    if earlier.get().record != this.record {
                        self.conflict(this, earlier.get().node);
                    }
                    keep.push(false);
                }
            }
        }
        drop(first);
        let mut keep = keep.into_iter();
        declared.retain(|_| keep.next().unwrap_or(true));
    }

    pub fn conflict(&mut self, this: &Declared<'_>, earlier: &Node) {
        let (what, line) = (this.record.identity(), earlier.at.line);
        self.problem(
            this.node.at,
            format!("{what} is defined twice, and differently on line {line}"),
        );
    }

    pub fn flaw(&mut self, snapshot: &Snapshot, node: &Node, flaw: &Flaw) {
        let suggest = self.problems.len() < SUGGESTIONS;
        let message = if suggest { snapshot.describe(flaw) } else { flaw.message() };
        self.problem(node.locate(flaw.field, &flaw.value), message);
    }

    /// Reports a cycle at one of its links, or at `document` if the file has none of them.
    pub fn cycle(&mut self, cycle: &Cycle, declared: &[Declared<'_>], document: &Node) {
        let on_cycle = |it: &&Declared<'_>| match (cycle, &it.record) {
            (Cycle::Roles(names), Record::Role(role)) => names.contains(&role.name),
            (Cycle::Groups(names), Record::Membership(link)) => {
                let named = |name: &Name| names.iter().any(|it| it.key() == name.key());
                matches!(&link.holder, Holder::Group(member) if named(member) && named(&link.group))
            }
            _ => false,
        };
        let node = declared.iter().rfind(on_cycle).map_or(document, |it| it.node);
        self.problem(node.locate("inherits", ""), cycle);
    }
}
