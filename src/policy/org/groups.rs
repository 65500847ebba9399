//! Reads a document's groups and their members, which are most of a large policy.

use std::collections::BTreeSet;

use foldhash::HashMap;
use smol_str::SmolStr;

use super::tree::Tree;
use crate::{
    model::{Group, Membership, Name, Record},
    policy::{
        declared::Declared,
        reader::{Fields, Reader},
        yaml::Node,
    },
};

impl Reader<'_> {
    pub(super) fn groups<'n>(
        &mut self,
        document: Fields<'n>,
        tree: &Tree,
        mut declare: impl FnMut(Declared<'n>),
    ) {
        let mut first_definitions = HashMap::<SmolStr, &Node>::default();
        for node in self.list(document, "groups") {
            let known = ["name", "ou", "description", "members"];
            let Some(fields) = self.fields(node, "a group", &known) else { continue };
            let name = self.required::<Name>(fields, "name");
            for node in self.list(fields, "members") {
                let holder = self.value(node, "members", |text| tree.holder(text));
                if let (Some(group), Some(holder)) = (name.clone(), holder) {
                    let record = Record::Membership(Membership { group, holder });
                    declare(Declared { record, node });
                }
            }
            let (ou, description) =
                (self.ou(fields, "ou", tree), self.label(fields, "description"));
            let Some(name) = name else { continue };
            let earlier = *first_definitions.entry(name.key()).or_insert(node);
            let this = Declared { record: Record::Group(Group { name, ou, description }), node };
            let members = |group: &Node| {
                let items = group.get("members").into_iter().flat_map(Node::items);
                BTreeSet::from_iter(items.filter_map(|it| tree.holder(it.text()?).ok()))
            };
            if !std::ptr::eq(earlier, node) && members(earlier) != members(node) {
                self.conflict(&this, earlier);
            }
            declare(this);
        }
    }
}
