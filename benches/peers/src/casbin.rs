//! One rule for each binding, with a role manager for each hierarchy.

use std::collections::BTreeSet;

use casbin::{Adapter, CoreApi, DefaultModel, Enforcer, MemoryAdapter};

use crate::{Org, Question, seconds_each};

/// The test that fails most often comes first. Casbin has one role manager for all three kinds of
/// link, which is harmless since their names differ.
const MODEL: &str = "
[request_definition]
r = holder, key, scope
[policy_definition]
p = holder, role, scope, eft
[role_definition]
g = _, _
[policy_effect]
e = some(where (p.eft == allow)) && !some(where (p.eft == deny))
[matchers]
m = g(r.scope, p.scope) && g(r.holder, p.holder) && g(r.key, p.role)
";

pub async fn measure(org: &Org, questions: &[Question]) -> f64 {
    let links = [org.holder_links(), org.key_links(), org.scope_links()].concat().into_iter();
    let links = BTreeSet::from_iter(links.map(|(child, parent)| vec![child, parent]));
    let rules = org
        .bindings
        .iter()
        .map(|it| [&it.principal, &it.role, &it.scope, &it.effect].map(String::clone).to_vec());
    let mut adapter = MemoryAdapter::default();
    adapter.add_policies("g", "g", links.into_iter().collect()).await.unwrap();
    adapter.add_policies("p", "p", BTreeSet::from_iter(rules).into_iter().collect()).await.unwrap();
    let enforcer =
        Enforcer::new(DefaultModel::from_str(MODEL).await.unwrap(), adapter).await.unwrap();
    seconds_each(questions, |at| {
        let Question { principal, permission, scope, .. } = &questions[at];
        enforcer.enforce((principal, permission, scope)).unwrap()
    })
}
