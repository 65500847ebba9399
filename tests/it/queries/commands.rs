//! What `explain`, `plan` and the lookups print.

use crate::support::{Db, lictor, lictor_with_input};

const FLEET: &str = include_str!("../../../examples/policies/agent-fleet.yaml");

fn ask(command: &str) -> (i32, String) {
    let run = lictor(
        &[
            &Vec::from_iter(command.split(' '))[..],
            &["--policy", "examples/policies/agent-fleet.yaml"],
        ]
        .concat(),
    );
    (run.status, run.stdout)
}

#[test]
fn explain_draws_the_path_and_says_what_to_change() {
    let denied = "\
deny (denied): user:dave may not agent:create at /acme/engineering
├── denied by the deny binding of group:contractors to role AgentBuilder at /acme
│   ├── user:dave → group:contractors
│   └── AgentBuilder lists agent:create
└── overrides the binding of ou:/acme/engineering/platform to role AgentBuilder at /acme/engineering
    ├── user:dave → ou:/acme/engineering/platform
    └── AgentBuilder lists agent:create

Nothing overrides a deny. To allow it:
  - remove the binding of group:contractors to AgentBuilder at /acme, or take user:dave out of group:contractors
";
    assert_eq!(ask("explain user:dave agent:create --scope /acme/engineering"), (1, denied.into()));
    let near = ask("explain user:alice agent:create --scope /acme/accounting").1;
    assert!(
        near.contains("but that scope does not reach /acme/accounting")
            && near.contains("AgentBuilder, OUAdmin, OrgAdmin"),
        "{near}"
    );
    for (typo, meant) in [
        ("user:Bob agent:read", "user:bob"),
        ("user:bob agent:raed", "agent:read"),
        ("user:bob agent:read --scope /acme/acounting", "/acme/accounting"),
    ] {
        assert!(
            ask(&format!("explain {typo}")).1.ends_with(&format!("Did you mean {meant}?\n")),
            "{typo}"
        );
    }
}

#[test]
fn each_lookup_has_a_command() {
    assert_eq!(
        ask("who agent:create --scope /acme/engineering"),
        (0, "user:alice\nuser:carol\nuser:root\n".into())
    );
    assert_eq!(ask("scopes user:carol agent:invoke"), (0, "/acme/engineering\n".into()));
    assert_eq!(ask("resources user:bob skill:read skill"), (0, "skill:invoice-parser\n".into()));
    let viewer = "Roles:\n  allow AgentViewer at /acme/accounting\nPermissions:\n  agent:read\n  mcp:read\n  skill:read\n";
    assert_eq!(ask("permissions user:bob --scope /acme/accounting"), (0, viewer.into()));
    assert_eq!(ask("scopes user:eve agent:read"), (1, String::new()));
}

#[tokio::test]
async fn plan_says_who_gains_and_loses_exits_1_on_a_gain_and_writes_nothing() {
    let db = Db::migrated().await;
    let plan =
        |policy: &str| lictor_with_input(&["plan", "-", "--database-url", &db.admin_url], policy);
    assert_eq!(plan(FLEET).status, 1);
    assert_eq!(db.number("SELECT count(*) FROM lictor.orgs").await, 0);
    db.apply(FLEET).succeeded();
    assert_eq!(plan(FLEET).succeeded().stdout, "acme: no changes\n");

    let swapped = plan(&FLEET.replace("role: AgentViewer", "role: AgentOperator"));
    let expected = "\
acme:
  would create 1 binding
  would remove 1 binding
    - binding {principal: ou:/acme/accounting, role: AgentViewer, scope: /acme/accounting, effect: allow}
    + binding {principal: ou:/acme/accounting, role: AgentOperator, scope: /acme/accounting, effect: allow}

  1 would gain access:
    user:bob, in /acme/accounting:
      + agent:invoke

  1 would lose access:
    user:bob, in /acme/accounting:
      - mcp:read, skill:read
";
    assert_eq!((swapped.status, swapped.stdout.as_str()), (1, expected));
    assert!(
        plan(&FLEET.replace("members: [\"user:alice\"]", "members: []"))
            .succeeded()
            .stdout
            .contains("Nobody would gain")
    );
    plan(&FLEET.replace("role: OrgAdmin", "role: OUAdmin")).refused("without an administrator");
    assert_eq!(db.revision("acme").await, 1);
}

#[tokio::test]
async fn lifting_a_deny_from_a_providers_group_counts_as_a_gain() {
    let with = |deny| {
        format!(
            "{{org: acme, principals: ['user:a'], roles: [{{name: r, permissions: [k]}}], bindings: [{{principal: 'user:a', role: r}}{deny}]}}"
        )
    };
    let db = Db::with(&with(", {principal: 'idp:vendors', role: r, effect: deny}")).await;
    let plan =
        lictor_with_input(&["plan", "-", "--json", "--database-url", &db.admin_url], with(""));
    assert_eq!(
        (plan.status, &plan.json()["orgs"][0]["access"][0]["holders"][0]),
        (1, &"idp:vendors".into())
    );
}
