//! Reads a catalog's document.

use std::sync::Arc;

use super::{declared::Declared, reader::Reader, yaml::Node};
use crate::{
    engine::Editor,
    model::{Catalog, Name, Record, Settings},
};

const FIELDS: [&str; 5] = ["catalog", "admin_role", "default_role", "permissions", "roles"];

impl Reader<'_> {
    /// A catalog stands alone: its roles inherit only from each other.
    pub fn catalog(&mut self, document: &Node) -> Option<Arc<Catalog>> {
        let fields = self.fields(document, "a catalog", &FIELDS)?;
        let name = self.required::<Name>(fields, "catalog");
        let admin_role = self.optional(fields, "admin_role");
        let default_role = self.optional(fields, "default_role");
        let mut declared = Vec::new();
        for node in self.list(fields, "permissions") {
            declared.extend(
                self.entry(node).map(|it| Declared { record: Record::Entry(it.into()), node }),
            );
        }
        for node in self.list(fields, "roles") {
            declared.extend(
                self.role(node).map(|it| Declared { record: Record::Role(it.into()), node }),
            );
        }
        self.drop_duplicates(&mut declared);

        let mut settings =
            Record::Settings(Settings { admin_role, default_role, ..Settings::default() });
        let name = name?;
        let mut editor = Editor::new(name.clone());
        editor.use_catalogs(vec![assemble(&name, &settings, &declared)]);
        let (snapshot, cycles) = editor.finish();
        cycles.iter().for_each(|cycle| self.cycle(cycle, &declared, document));
        snapshot.flaws(&settings).iter().for_each(|flaw| self.flaw(&snapshot, document, flaw));
        snapshot.respell(&mut settings);
        for Declared { record, node } in &mut declared {
            if let Record::Role(role) = record {
                snapshot
                    .catalog_role_flaws(role)
                    .iter()
                    .for_each(|flaw| self.flaw(&snapshot, node, flaw));
            }
            snapshot.respell(record);
        }
        Some(assemble(&name, &settings, &declared))
    }
}

fn assemble(name: &Name, settings: &Record, declared: &[Declared<'_>]) -> Arc<Catalog> {
    let (admin_role, default_role, entries, roles) = Default::default();
    let mut catalog = Catalog { name: name.clone(), admin_role, default_role, entries, roles };
    for record in declared.iter().map(|it| &it.record).chain([settings]) {
        match record {
            Record::Entry(entry) => catalog.entries.push(entry.clone()),
            Record::Role(role) => catalog.roles.push(role.clone()),
            Record::Settings(settings) => {
                catalog.admin_role.clone_from(&settings.admin_role);
                catalog.default_role.clone_from(&settings.default_role);
            }
            _ => {}
        }
    }
    catalog.sort();
    Arc::new(catalog)
}
