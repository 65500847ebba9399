//! Everyday administration: OUs, principals, groups, bindings and API keys.

use clap::{Args, Subcommand};
use serde_json::json;

use super::{
    Outcome, Verdict,
    args::{OrgArg, wire_time},
    connection::AdminArgs,
    output::{Output, table, time_text},
};
use crate::{
    model::Timestamp,
    v1::{
        self, api_key_service_client::ApiKeyServiceClient,
        binding_service_client::BindingServiceClient, group_service_client::GroupServiceClient,
        ou_service_client::OuServiceClient, principal_service_client::PrincipalServiceClient,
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

fn done(output: Output, revision: u64) -> Outcome {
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
    #[arg(long, env = "LICTOR_SCOPE", value_name = "OU")]
    scope: Option<String>,
    /// The binding takes the role's keys away
    #[arg(long, env = "LICTOR_DENY", value_parser = super::args::switch())]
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
        let (scope, expires) = (self.scope.unwrap_or_default(), wire_time(self.expires));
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
        let mut request = v1::ListBindingsRequest {
            org: self.target.org.name(),
            principal,
            role,
            page_size: 1_000,
            ..Default::default()
        };
        let (mut client, mut rows) =
            (BindingServiceClient::new(self.target.admin.transport().await?), Vec::new());
        loop {
            let page = client.list_bindings(request.clone()).await?.into_inner();
            rows.extend(page.bindings.into_iter().map(|it| {
                let effect = if it.effect() == v1::Effect::Deny { "deny" } else { "allow" };
                json!({"principal": it.principal, "role": it.role, "scope": it.scope, "effect": effect, "expires": time_text(it.expires)})
            }));
            request.page_token = page.next_page_token;
            if request.page_token.is_empty() {
                output.result(table(&rows), &json!({"bindings": rows}))?;
                return Ok(Verdict::Fine);
            }
        }
    }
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
        #[arg(long, env = "LICTOR_HOME", value_name = "OU")]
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
        /// None removes them all
        aliases: Vec<String>,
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
            Self::Aliases { who, aliases } => {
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

#[derive(Subcommand)]
pub enum Key {
    /// Make an API key, and print its secret this one time
    Create {
        /// Whom it acts as [default: the caller]
        principal: Option<String>,
        /// What it is for
        #[arg(
            long,
            env = "LICTOR_DESCRIPTION",
            default_value = "",
            hide_default_value = true,
            value_name = "TEXT"
        )]
        description: String,
        /// When it ends, as in 2030-01-31 or 2030-01-31T17:00:00Z
        #[arg(long, env = "LICTOR_EXPIRES", value_name = "TIME")]
        expires: Option<Timestamp>,
        #[command(flatten)]
        target: Target,
    },
    /// List API keys
    List(Target),
    /// Revoke an API key
    Revoke {
        /// The key's ID
        id: String,
        #[command(flatten)]
        target: Target,
    },
}

impl Key {
    pub async fn run(self, output: Output) -> Outcome {
        let (Self::Create { target, .. } | Self::List(target) | Self::Revoke { target, .. }) =
            &self;
        let (org, mut client) =
            (target.org.name(), ApiKeyServiceClient::new(target.admin.transport().await?));
        match self {
            Self::Create { principal, description, expires, .. } => {
                let (principal, expires) = (principal.unwrap_or_default(), wire_time(expires));
                let made = client
                    .create_api_key(v1::CreateApiKeyRequest {
                        org,
                        principal,
                        description,
                        expires,
                    })
                    .await?
                    .into_inner();
                let id = made.api_key.unwrap_or_default().id;
                output.result(
                    &made.secret,
                    &json!({"id": id, "secret": made.secret, "revision": made.revision}),
                )?;
            }
            Self::List(_) => {
                let (mut request, mut rows) =
                    (v1::ListApiKeysRequest { org, ..Default::default() }, Vec::new());
                loop {
                    let page = client.list_api_keys(request.clone()).await?.into_inner();
                    rows.extend(page.api_keys.into_iter().map(|it| {
                        let (created, expires) = (time_text(it.created), time_text(it.expires));
                        json!({"id": it.id, "principal": it.principal, "created": created, "expires": expires, "description": it.description})
                    }));
                    request.page_token = page.next_page_token;
                    if request.page_token.is_empty() {
                        break;
                    }
                }
                output.result(table(&rows), &json!({"api_keys": rows}))?;
            }
            Self::Revoke { id, .. } => {
                return done(
                    output,
                    client
                        .revoke_api_key(v1::RevokeApiKeyRequest { org, id })
                        .await?
                        .get_ref()
                        .revision,
                );
            }
        }
        Ok(Verdict::Fine)
    }
}
