//! One policy for each binding, with all three hierarchies as entities.

use std::collections::{HashMap, HashSet};

use cedar_policy::{
    Authorizer, Context, Decision, Entities, Entity, EntityId, EntityUid, Policy, PolicyId,
    PolicySet, Request,
};

use crate::{FEW, Org, Question, seconds_each};

fn uid(kind: &str, id: &str) -> EntityUid {
    EntityUid::from_type_name_and_id(kind.parse().unwrap(), EntityId::new(id))
}

/// With only the principal's own policies, and with all. Slicing and building requests are not timed.
pub fn measure(org: &Org, questions: &[Question]) -> [f64; 2] {
    let mut parents = HashMap::<EntityUid, HashSet<EntityUid>>::new();
    for (kind, links) in
        [("Holder", org.holder_links()), ("Action", org.key_links()), ("Ou", org.scope_links())]
    {
        let kind: cedar_policy::EntityTypeName = kind.parse().unwrap();
        let uid = |id| EntityUid::from_type_name_and_id(kind.clone(), EntityId::new(id));
        for (child, parent) in links {
            parents.entry(uid(child)).or_default().insert(uid(parent));
        }
    }
    let entities = Entities::from_entities(
        parents.into_iter().map(|(uid, parents)| Entity::new_no_attrs(uid, parents)),
        None,
    )
    .unwrap();

    let mut policies = HashMap::<EntityUid, Vec<Policy>>::new();
    for (index, it) in org.bindings.iter().enumerate() {
        let (effect, holder) =
            (if it.effect == "allow" { "permit" } else { "forbid" }, uid("Holder", &it.principal));
        let text = format!(
            "{effect}(principal in {holder}, action in Action::{:?}, resource in Ou::{:?});",
            it.role, it.scope
        );
        policies
            .entry(holder)
            .or_default()
            .push(Policy::parse(Some(PolicyId::new(index.to_string())), text).unwrap());
    }
    let cases = Vec::from_iter(questions.iter().map(|it| {
        let principal = uid("Holder", &it.principal);
        let holders = entities.ancestors(&principal).unwrap().chain([&principal]);
        let slice =
            PolicySet::from_policies(holders.filter_map(|it| policies.get(it)).flatten().cloned())
                .unwrap();
        let (action, scope) = (uid("Action", &it.permission), uid("Ou", &it.scope));
        (Request::new(principal, action, scope, Context::empty(), None).unwrap(), slice)
    }));
    let (all, authorizer) =
        (PolicySet::from_policies(policies.into_values().flatten()).unwrap(), Authorizer::new());
    let allows = |request, policies| {
        authorizer.is_authorized(request, policies, &entities).decision() == Decision::Allow
    };
    let mut sliced =
        [(); 3].map(|()| seconds_each(questions, |at| allows(&cases[at].0, &cases[at].1)));
    sliced.sort_by(f64::total_cmp);
    [sliced[1], seconds_each(&questions[..FEW], |at| allows(&cases[at].0, &all))]
}
