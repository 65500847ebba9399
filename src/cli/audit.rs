//! `audit`: reads the audit log.

use clap::Args;
use serde_json::{Value, json};

use super::{
    Outcome, Verdict,
    manage::Target,
    output::{Output, plain, time_text},
};
use crate::{
    model::Timestamp,
    server::to_wire,
    v1::{self, audit_service_client::AuditServiceClient},
};

#[derive(Args)]
pub struct Audit {
    /// Only what this principal, or "operator", did
    #[arg(long, env = "LICTOR_ACTOR", value_name = "WHO")]
    actor: Option<String>,
    /// Only this call, as in CreateBinding
    #[arg(long, env = "LICTOR_ACTION", value_name = "CALL")]
    action: Option<String>,
    /// Only what names this, as in user:alice, group:staff or role:viewer
    #[arg(long = "target", env = "LICTOR_TARGET", value_name = "NAME")]
    named: Option<String>,
    /// Only from this time on
    #[arg(long, env = "LICTOR_SINCE", value_name = "TIME")]
    since: Option<Timestamp>,
    /// Only before this time
    #[arg(long, env = "LICTOR_UNTIL", value_name = "TIME")]
    until: Option<Timestamp>,
    /// How many of the newest records to show
    #[arg(long, env = "LICTOR_LIMIT", default_value_t = 20, value_name = "N")]
    limit: usize,
    #[command(flatten)]
    target: Target,
}

impl Audit {
    pub async fn run(self, output: Output) -> Outcome {
        let mut request = v1::ListAuditRecordsRequest {
            org: self.target.org.name(),
            since: to_wire::time(self.since),
            until: to_wire::time(self.until),
            actor: self.actor.unwrap_or_default(),
            action: self.action.unwrap_or_default(),
            target: self.named.unwrap_or_default(),
            ..Default::default()
        };
        let mut client = AuditServiceClient::new(self.target.admin.transport().await?)
            .max_decoding_message_size(usize::MAX);
        let (mut lines, mut records, mut more) = (Vec::new(), Vec::new(), true);
        while more && records.len() < self.limit {
            request.page_size = (self.limit - records.len()).min(1_000) as i32;
            let page = client.list_audit_records(request.clone()).await?.into_inner();
            for it in page.records {
                let [before, after]: [Vec<Value>; 2] =
                    [serde_json::from_str(&it.before)?, serde_json::from_str(&it.after)?];
                let time = time_text(it.time).unwrap_or_default();
                lines.push(format!(
                    "{time}  {}  {}  revision {}",
                    plain(&it.actor),
                    it.action,
                    it.revision
                ));
                let signed =
                    before.iter().map(|it| ('-', it)).chain(after.iter().map(|it| ('+', it)));
                lines.extend(
                    signed.map(|(sign, record)| format!("  {sign} {}", plain(&record.to_string()))),
                );
                records.push(json!({
                    "id": it.id, "time": time, "actor": it.actor, "credential": it.credential, "action": it.action,
                    "targets": it.targets, "before": before, "after": after, "revision": it.revision,
                }));
            }
            (more, request.page_token) = (!page.next_page_token.is_empty(), page.next_page_token);
        }
        lines.extend(more.then(|| "There are older records; raise --limit to see them.".into()));
        output.result(
            if lines.is_empty() { "none".into() } else { lines.join("\n") },
            &json!({"records": records, "more": more}),
        )?;
        Ok(Verdict::Fine)
    }
}
