//! Everyday administration: OUs, principals, groups and bindings.

use clap::{Args, Subcommand};
use serde_json::json;

use super::{
    Outcome, Verdict,
    args::{self, OrgArg},
    connection::AdminArgs,
    output::{Output, table, time_text},
    pages,
};
use crate::{
    model::Timestamp,
    server::to_wire,
    v1::{
        self, binding_service_client::BindingServiceClient,
        group_service_client::GroupServiceClient, ou_service_client::OuServiceClient,
        principal_service_client::PrincipalServiceClient,
    },
};

/// The organization, and the way to it.
#[derive(Args)]
pub struct Target {
    #[command(flatten)]
    pub org: OrgArg,
    #[command(flatten)]
    pub admin: AdminArgs,
}

pub fn done(output: Output, revision: u64) -> Outcome {
    output.result(format_args!("revision {revision}"), &json!({"revision": revision}))?;
    Ok(Verdict::Fine)
}

#[derive(Args)]
pub struct Tree {
    /// Where to start [default: the root]
    ou: Option<String>,
    #[command(flatten)]
    target: Target,
}

impl Tree {
    pub async fn run(self, output: Output) -> Outcome {
        let request =
            v1::GetOuTreeRequest { org: self.target.org.name(), ou: self.ou.unwrap_or_default() };
        let mut client = OuServiceClient::new(self.target.admin.transport().await?)
            .max_decoding_message_size(usize::MAX);
        let ous = client.get_ou_tree(request).await?.into_inner().ous;
        let listed = Vec::from_iter(ous.iter().map(|ou| json!({"id": ou.id, "path": ou.path})));
        output.result(draw(&ous), &json!({"ous": listed}))?;
        Ok(Verdict::Fine)
    }
}

/// An OU whose parent is not shown gets its whole path.
fn draw(ous: &[v1::Ou]) -> String {
    let last_child = foldhash::HashMap::from_iter(ous.iter().map(|ou| (&ou.parent_id, &ou.id)));
    let mut indents = foldhash::HashMap::<&String, String>::default();
    let lines = ous.iter().map(|ou| {
        let Some(indent) = indents.get(&ou.parent_id).cloned() else {
            indents.insert(&ou.id, String::new());
            return ou.path.clone();
        };
        let (branch, below) = if last_child.get(&ou.parent_id) == Some(&&ou.id) {
            ("└── ", "    ")
        } else {
            ("├── ", "│   ")
        };
        indents.insert(&ou.id, format!("{indent}{below}"));
        format!("{indent}{branch}{}", ou.path.rsplit('/').next().unwrap_or_default())
    });
    Vec::from_iter(lines).join("\n")
}

#[derive(Args)]
pub struct Bind {
    /// A principal, group:NAME, ou:/PATH or idp:ID
    holder: String,
    /// The role's name
    role: String,
    /// An OU's path or UUID [default: the root]
    #[arg(long, env = "LICTOR_SCOPE", value_name = "OU", value_parser = args::not_empty())]
    scope: Option<String>,
    /// The binding takes the role's keys away
    #[arg(long, env = "LICTOR_DENY", value_parser = args::switch())]
    deny: bool,
    /// When it ends, as in 2030-01-31 or 2030-01-31T17:00:00Z
    #[arg(long, env = "LICTOR_EXPIRES", value_name = "TIME")]
    expires: Option<Timestamp>,
    #[command(flatten)]
    target: Target,
}

impl Bind {
    pub async fn run(self, create: bool, output: Output) -> Outcome {
        let effect = if self.deny { v1::Effect::Deny } else { v1::Effect::Allow }.into();
        let (scope, expires) = (self.scope.unwrap_or_default(), to_wire::time(self.expires));
        let binding =
            Some(v1::Binding { principal: self.holder, role: self.role, scope, effect, expires });
        let (org, mut client) = (
            self.target.org.name(),
            BindingServiceClient::new(self.target.admin.transport().await?),
        );
        let revision = if create {
            client
                .create_binding(v1::CreateBindingRequest { org, binding })
                .await?
                .get_ref()
                .revision
        } else {
            client
                .delete_binding(v1::DeleteBindingRequest { org, binding })
                .await?
                .get_ref()
                .revision
        };
        done(output, revision)
    }
}

#[derive(Args)]
pub struct Bindings {
    /// Only those of this principal, group:NAME, ou:/PATH or idp:ID
    holder: Option<String>,
    /// Only those of this role
    #[arg(long, env = "LICTOR_ROLE", value_name = "NAME")]
    role: Option<String>,
    #[command(flatten)]
    target: Target,
}

impl Bindings {
    pub async fn run(self, output: Output) -> Outcome {
        let (principal, role) = (self.holder.unwrap_or_default(), self.role.unwrap_or_default());
        let request = v1::ListBindingsRequest {
            org: self.target.org.name(),
            principal,
            role,
            page_size: 1_000,
            ..Default::default()
        };
        let mut client = BindingServiceClient::new(self.target.admin.transport().await?);
        let ask = async |page_token| {
            client.list_bindings(v1::ListBindingsRequest { page_token, ..request.clone() }).await
        };
        let all = pages::all(ask, |it| &mut it.next_page_token).await?;
        let rows = Vec::from_iter(all.bindings.iter().map(binding_json));
        output.result(table(&rows), &json!({"bindings": rows}))?;
        Ok(Verdict::Fine)
    }
}

pub fn binding_json(it: &v1::Binding) -> serde_json::Value {
    let effect = if it.effect() == v1::Effect::Deny { "deny" } else { "allow" };
    json!({"principal": it.principal, "role": it.role, "scope": it.scope, "effect": effect, "expires": time_text(it.expires)})
}

#[derive(Subcommand)]
pub enum Member {
    /// Put a holder in a group
    Add(Membership),
    /// Take a holder out of a group
    Remove(Membership),
}

#[derive(Args)]
pub struct Membership {
    /// The group's name
    group: String,
    /// A principal, group:NAME, ou:/PATH or idp:ID
    member: String,
    #[command(flatten)]
    target: Target,
}

impl Member {
    pub async fn run(self, output: Output) -> Outcome {
        let adds = matches!(self, Self::Add(_));
        let (Self::Add(Membership { group, member, target })
        | Self::Remove(Membership { group, member, target })) = self;
        let (org, mut client) =
            (target.org.name(), GroupServiceClient::new(target.admin.transport().await?));
        let revision = if adds {
            client.add_member(v1::AddMemberRequest { org, group, member }).await?.get_ref().revision
        } else {
            client
                .remove_member(v1::RemoveMemberRequest { org, group, member })
                .await?
                .get_ref()
                .revision
        };
        done(output, revision)
    }
}

#[derive(Subcommand)]
pub enum Principal {
    /// Register a principal
    Create {
        #[command(flatten)]
        who: Who,
        /// Its home OU [default: the root]
        #[arg(long, env = "LICTOR_PRINCIPAL_HOME", value_name = "OU", value_parser = args::not_empty())]
        home: Option<String>,
    },
    /// Deny it everything, until it is enabled again
    Disable(Who),
    /// Undo a disable
    Enable(Who),
    /// Replace its aliases: the other IDs that name it in a check
    Aliases {
        #[command(flatten)]
        who: Who,
        /// All that it is to have
        aliases: Vec<String>,
        /// Remove them all
        #[arg(long, env = "LICTOR_CLEAR", value_parser = args::switch())]
        clear: bool,
    },
}

#[derive(Args)]
pub struct Who {
    /// As in user:alice, agent:triage or service:ci
    id: String,
    #[command(flatten)]
    target: Target,
}

impl Principal {
    pub async fn run(self, output: Output) -> Outcome {
        let mut principal = v1::Principal::default();
        // With the field to update, unless it is to be created.
        let (Who { id, target }, field) = match self {
            Self::Create { who, home } => {
                principal.home = home.unwrap_or_default();
                (who, None)
            }
            Self::Disable(who) => {
                principal.disabled = true;
                (who, Some("disabled"))
            }
            Self::Enable(who) => (who, Some("disabled")),
            Self::Aliases { who, aliases, clear } => {
                anyhow::ensure!(clear == aliases.is_empty(), "pass either aliases or --clear");
                principal.aliases = aliases;
                (who, Some("aliases"))
            }
        };
        let (org, mut client) =
            (target.org.name(), PrincipalServiceClient::new(target.admin.transport().await?));
        let principal = Some(v1::Principal { id, ..principal });
        let revision = if field.is_none() {
            client
                .create_principal(v1::CreatePrincipalRequest { org, principal })
                .await?
                .get_ref()
                .revision
        } else {
            let update_mask = field.map(|it| prost_types::FieldMask { paths: vec![it.into()] });
            client
                .update_principal(v1::UpdatePrincipalRequest { org, principal, update_mask })
                .await?
                .get_ref()
                .revision
        };
        done(output, revision)
    }
}
