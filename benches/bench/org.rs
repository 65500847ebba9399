//! The benchmark organization: seeded, and the same shape at every size.

use fastrand::Rng;
use serde::Serialize;

pub const KEYS: usize = 500;
const ROLES: usize = 200;

/// Laid out as in a policy file.
#[derive(Serialize)]
pub struct Org {
    pub org: String,
    pub ous: Vec<String>,
    pub principals: Vec<Principal>,
    pub groups: Vec<Group>,
    pub roles: Vec<Role>,
    pub bindings: Vec<Binding>,
}

#[derive(Serialize)]
pub struct Principal {
    pub id: String,
    pub home: String,
}

#[derive(Serialize)]
pub struct Group {
    pub name: String,
    pub members: Vec<String>,
}

#[derive(Serialize)]
pub struct Role {
    pub name: String,
    pub permissions: Vec<String>,
    pub inherits: Vec<String>,
}

#[derive(Clone, Serialize)]
pub struct Binding {
    pub principal: String,
    pub role: String,
    pub scope: String,
    pub effect: &'static str,
}

pub fn key(index: usize) -> String {
    format!("service{}:action{}", index / 20, index % 20)
}

impl Org {
    pub fn generate(name: &str, principals: usize) -> Self {
        let random = &mut Rng::with_seed(principals as u64);
        let mut ous = vec![format!("/{name}")];
        while ous.len() < (principals / 50).max(20) {
            let parent = &ous[random.usize(..ous.len())];
            if parent.matches('/').count() < 8 {
                ous.push(format!("{parent}/ou{}", ous.len()));
            }
        }

        let group_count = (principals / 10).max(5);
        let mut groups = Vec::from_iter((0..group_count).map(|index| {
            let nested = (index % 5 < 4 && index + 1 < group_count)
                .then(|| format!("group:group{}", index + 1));
            Group { name: format!("group{index}"), members: nested.into_iter().collect() }
        }));
        let people = Vec::from_iter((0..principals).map(|index| {
            let id = format!("user:u{index}");
            (0..3).for_each(|_| groups[random.usize(..group_count)].members.push(id.clone()));
            Principal { id, home: ous[random.usize(..ous.len())].clone() }
        }));

        let roles = Vec::from_iter((0..ROLES).map(|index| {
            let mut permissions =
                Vec::from_iter(random.choose_multiple(0..KEYS, 20).into_iter().map(key));
            permissions.extend(
                (index % 5 == 0).then(|| format!("service{}:*", random.usize(..KEYS / 20))),
            );
            let inherits = (index % 4 > 0).then(|| format!("role{}", index - 1));
            Role {
                name: format!("role{index}"),
                permissions,
                inherits: inherits.into_iter().collect(),
            }
        }));

        let bindings = Vec::from_iter((0..principals / 2).map(|_| {
            let scopes = if random.u8(..5) == 0 { 10 } else { ous.len() };
            Binding {
                principal: match random.u8(..100) {
                    0..60 => format!("group:group{}", random.usize(..group_count)),
                    60..98 => format!("user:u{}", random.usize(..principals)),
                    _ => format!("ou:{}", ous[random.usize(..ous.len())]),
                },
                role: format!("role{}", random.usize(..ROLES)),
                scope: ous[random.usize(..scopes)].clone(),
                effect: if random.u8(..20) == 0 { "deny" } else { "allow" },
            }
        }));
        Self { org: name.into(), ous, principals: people, groups, roles, bindings }
    }

    pub fn file(&self) -> String {
        serde_json::to_string(self).unwrap()
    }

    /// The same in YAML, with one item on each line.
    pub fn yaml(&self) -> String {
        let document = serde_json::to_value(self).unwrap();
        let sections =
            document.as_object().unwrap().iter().map(|(name, value)| match value.as_array() {
                Some(items) => format!(
                    "{name}:\n{}",
                    String::from_iter(items.iter().map(|it| format!("  - {it}\n")))
                ),
                None => format!("{name}: {value}\n"),
            });
        sections.collect()
    }
}
