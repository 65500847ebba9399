//! `permissions`, `scopes`, `who` and `resources`. Each prints the whole list.

use clap::Args;
use serde_json::{Value, json};

use super::{
    Outcome, Verdict,
    check::{Action, Asker, OwnerArg, Source, Where},
    output::{Output, note, plain, time_text},
};
use crate::server::reason_word;
use crate::v1::{self, Reason};

const PAGE: i32 = 10_000;

/// An answer that is empty for a reason, such as an unknown principal, exits like a denial.
fn finish(
    output: Output,
    lines: Vec<String>,
    mut listed: Value,
    (reason, revision): (Reason, u64),
) -> Outcome {
    let reason = Some(reason).filter(|it| *it != Reason::Unspecified).map(reason_word);
    if let Some(fields) = listed.as_object_mut() {
        fields.extend([("reason".into(), json!(reason)), ("revision".into(), json!(revision))]);
    }
    if output.json || !lines.is_empty() {
        output.result(Vec::from_iter(lines.iter().map(|line| plain(line))).join("\n"), &listed)?;
    } else {
        note(reason.as_ref().map_or("none".into(), |reason| format!("none ({reason})")));
    }
    Ok(if reason.is_some() { Verdict::No } else { Verdict::Fine })
}

pub fn pattern_text(pattern: &v1::OpenPattern) -> String {
    if pattern.except.is_empty() {
        pattern.pattern.clone()
    } else {
        format!("{} except {}", pattern.pattern, pattern.except.join(", "))
    }
}

pub fn patterns_json(patterns: &[v1::OpenPattern]) -> Value {
    patterns.iter().map(|it| json!({"pattern": it.pattern, "except": it.except})).collect()
}

pub fn subtree_text(subtree: &v1::Subtree) -> String {
    let (top, except) = (
        subtree.ou.clone().unwrap_or_default().path,
        Vec::from_iter(subtree.except.iter().map(|it| it.path.as_str())),
    );
    if except.is_empty() { top } else { format!("{top} except {}", except.join(", ")) }
}

pub fn subtree_json(subtree: &v1::Subtree) -> Value {
    let ou = |ou: &v1::Ou| json!({"id": ou.id, "path": ou.path});
    json!({"ou": subtree.ou.as_ref().map(ou), "except": Vec::from_iter(subtree.except.iter().map(ou))})
}

#[derive(Args)]
pub struct Permissions {
    #[command(flatten)]
    asker: Asker,
    #[command(flatten)]
    place: Where,
    #[command(flatten)]
    source: Source,
}

impl Permissions {
    pub async fn run(self, output: Output) -> Outcome {
        let (
            Asker { principal, idp_groups },
            Where { scope, resource, owner: OwnerArg { owner }, listing },
        ) = (self.asker, self.place);
        let (org, min_revision, mut client) =
            (self.source.org.name(), self.source.min_revision, self.source.queries().await?);
        let mut request = v1::LookupPermissionsRequest {
            org,
            principal,
            scope,
            resource,
            owner,
            idp_groups,
            listing,
            min_revision,
            page_size: PAGE,
            page_token: String::new(),
        };
        let mut all = client.lookup_permissions(request.clone()).await?.into_inner();
        request.page_token.clone_from(&all.next_page_token);
        while !request.page_token.is_empty() {
            let page = client.lookup_permissions(request.clone()).await?.into_inner();
            all.permissions.extend(page.permissions);
            all.own_permissions.extend(page.own_permissions);
            request.page_token = page.next_page_token;
        }

        let effect =
            |role: &v1::BoundRole| if role.effect() == v1::Effect::Deny { "deny" } else { "allow" };
        let until = |role: &v1::BoundRole| {
            time_text(role.expires).map(|time| format!(" until {time}")).unwrap_or_default()
        };
        let limits = std::collections::BTreeMap::from_iter(&all.limits);
        let sections: [(_, Vec<String>); 4] = [
            (
                "Roles",
                all.roles
                    .iter()
                    .map(|it| format!("{} {} at {}{}", effect(it), it.role, it.scope, until(it)))
                    .collect(),
            ),
            (
                "Permissions",
                all.permissions
                    .iter()
                    .cloned()
                    .chain(all.patterns.iter().map(pattern_text))
                    .collect(),
            ),
            (
                "On what it owns, also",
                all.own_permissions
                    .iter()
                    .cloned()
                    .chain(all.own_patterns.iter().map(pattern_text))
                    .collect(),
            ),
            ("Limits", limits.iter().map(|(name, amount)| format!("{name}: {amount}")).collect()),
        ];
        let sections = sections.into_iter().filter(|(_, items)| !items.is_empty());
        let lines = sections.flat_map(|(title, items)| {
            [format!("{title}:")].into_iter().chain(items.into_iter().map(|it| format!("  {it}")))
        });
        let roles = all.roles.iter().map(|it| json!({"role": it.role, "effect": effect(it), "scope": it.scope, "expires": time_text(it.expires)}));
        let listed = json!({
            "roles": Vec::from_iter(roles), "permissions": all.permissions, "patterns": patterns_json(&all.patterns),
            "own_permissions": all.own_permissions, "own_patterns": patterns_json(&all.own_patterns), "limits": limits,
        });
        finish(output, lines.collect(), listed, (all.reason(), all.revision))
    }
}

#[derive(Args)]
pub struct Scopes {
    #[command(flatten)]
    asker: Asker,
    #[command(flatten)]
    action: Action,
    #[command(flatten)]
    owner: OwnerArg,
    #[command(flatten)]
    source: Source,
}

impl Scopes {
    pub async fn run(self, output: Output) -> Outcome {
        let (Asker { principal, idp_groups }, usage, permission) =
            (self.asker, self.action.usage()?, self.action.permission);
        let (org, min_revision, mut client) =
            (self.source.org.name(), self.source.min_revision, self.source.queries().await?);
        let owner = self.owner.owner;
        let mut request = v1::LookupScopesRequest {
            org,
            principal,
            permission,
            owner,
            idp_groups,
            usage,
            min_revision,
            page_size: PAGE,
            page_token: String::new(),
        };
        let mut subtrees = Vec::new();
        loop {
            let mut page = client.lookup_scopes(request.clone()).await?.into_inner();
            subtrees.append(&mut page.subtrees);
            if page.next_page_token.is_empty() {
                let listed = json!({"subtrees": Vec::from_iter(subtrees.iter().map(subtree_json))});
                return finish(
                    output,
                    subtrees.iter().map(subtree_text).collect(),
                    listed,
                    (page.reason(), page.revision),
                );
            }
            request.page_token = page.next_page_token;
        }
    }
}

#[derive(Args)]
pub struct Who {
    #[command(flatten)]
    action: Action,
    #[command(flatten)]
    place: Where,
    #[command(flatten)]
    source: Source,
}

impl Who {
    pub async fn run(self, output: Output) -> Outcome {
        let (usage, permission) = (self.action.usage()?, self.action.permission);
        let Where { scope, resource, owner: OwnerArg { owner }, listing } = self.place;
        let (org, min_revision, mut client) =
            (self.source.org.name(), self.source.min_revision, self.source.queries().await?);
        let mut request = v1::LookupPrincipalsRequest {
            org,
            permission,
            scope,
            resource,
            owner,
            listing,
            usage,
            min_revision,
            page_size: PAGE,
            page_token: String::new(),
        };
        let (mut principals, mut groups) = (Vec::new(), Vec::new());
        loop {
            let mut page = client.lookup_principals(request.clone()).await?.into_inner();
            principals.append(&mut page.principals);
            groups.append(&mut page.idp_groups);
            if page.next_page_token.is_empty() {
                let listed =
                    json!({"principals": principals, "idp_groups": groups, "guests": page.guests});
                let others = groups
                    .iter()
                    .map(|id| format!("idp:{id}"))
                    .chain(page.guests.then(|| "guests".into()));
                return finish(
                    output,
                    principals.into_iter().chain(others).collect(),
                    listed,
                    (page.reason(), page.revision),
                );
            }
            request.page_token = page.next_page_token;
        }
    }
}

#[derive(Args)]
pub struct Resources {
    #[command(flatten)]
    asker: Asker,
    #[command(flatten)]
    action: Action,
    /// What stands before the colon, as doc does in doc:42
    #[arg(value_name = "TYPE")]
    kind: String,
    #[command(flatten)]
    source: Source,
}

impl Resources {
    pub async fn run(self, output: Output) -> Outcome {
        let (Asker { principal, idp_groups }, usage, permission) =
            (self.asker, self.action.usage()?, self.action.permission);
        let (org, min_revision, mut client) =
            (self.source.org.name(), self.source.min_revision, self.source.queries().await?);
        let mut request = v1::LookupResourcesRequest {
            org,
            principal,
            permission,
            r#type: self.kind,
            idp_groups,
            usage,
            min_revision,
            page_size: PAGE,
            page_token: String::new(),
        };
        let mut resources = Vec::new();
        loop {
            let mut page = client.lookup_resources(request.clone()).await?.into_inner();
            resources.append(&mut page.resources);
            if page.next_page_token.is_empty() {
                let listed = json!({"resources": resources});
                return finish(output, resources, listed, (page.reason(), page.revision));
            }
            request.page_token = page.next_page_token;
        }
    }
}
