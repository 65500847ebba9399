//! Users' text stays text, wherever it goes.

use lictor::internals::model::escaped;
use serde_json::{Value, json};

use crate::support::{Db, Instance, documents, lictor, lictor_with_input, request, scratch_file};

/// Each is a valid name.
const NAMES: [&str; 7] = [
    "x'); DROP SCHEMA lictor CASCADE; --",
    r#"a"b\c\u0041 $1 %s {0} ${HOME}"#,
    "{NULL,\"}",
    "- [no]: &a *b !c #d |",
    "right\u{202e}left\u{2028}line\u{2066}",
    "Zoë 東京 🦀 e\u{301}",
    "in\u{feff}side\u{ffff}",
];
const LABEL: &str = "one\ntwo\r\u{1b}[2J\u{9b}31m\u{85}\u{7f}";

fn policy(name: &str) -> Value {
    let (principal, scope) = (format!("user:{name}"), format!("/{name}/{name}"));
    json!({
        "org": name,
        "ous": [scope],
        "principals": [{"id": principal, "home": scope, "aliases": [format!("agent:{name}")]}],
        "groups": [{"name": name, "description": LABEL, "members": [principal, format!("idp:{name}")]}],
        "permissions": [{"key": "doc:read", "audit": true, "description": LABEL}],
        "roles": [{"name": name, "display_name": LABEL, "permissions": ["doc:read"], "limits": {name: 1}}],
        "bindings": [{"principal": format!("group:{name}"), "role": name, "scope": scope}],
        "resources": [{"id": format!("doc:{name}"), "scope": scope, "owner": principal}],
        "tests": [{"name": LABEL, "principal": principal, "permission": "doc:read", "scope": scope, "expect": "deny"}],
    })
}

#[track_caller]
fn assert_inert(what: &str, output: &str) {
    let steers = |c: char| c.is_control() && c != '\n' || "\u{202e}\u{2028}\u{2066}".contains(c);
    assert!(!output.contains(steers) && !output.contains("\ntwo"), "{what}: {output:?}");
}

#[tokio::test]
async fn names_and_labels_come_back_unchanged_and_steer_no_terminal_or_log() {
    let db = Db::migrated().await;
    let admin = Instance::on(&db, &["--decision-log", "all"]).await;
    for name in NAMES {
        let (file, principal) = (
            scratch_file(&escaped(&policy(name).to_string(), |c| matches!(c, '\x7f'..='\u{ffff}'))),
            format!("user:{name}"),
        );
        let (path, scope, org) = (
            file.path().to_str().unwrap(),
            format!("--scope=/{name}/{name}"),
            format!("--org={name}"),
        );
        let (url, description) =
            (format!("--database-url={}", db.admin_url), format!("--description={LABEL}"));
        let commands: [(&[&str], i32); 16] = [
            (&["test", path], 1),
            (&["plan", path, &url], 1),
            (&["apply", path, &url], 0),
            (&["explain", &principal, "doc:read", &scope, "--policy", path], 0),
            (&["explain", &principal, "doc:read", "--policy", path], 1),
            (&["permissions", &principal, &scope, "--policy", path], 0),
            (&["scopes", &principal, "doc:read", "--policy", path], 0),
            (&["who", "doc:read", &scope, "--policy", path], 0),
            (&["resources", &principal, "doc:read", "doc", "--policy", path], 0),
            (&["tree", &org, &url], 0),
            (&["bindings", &org, &url], 0),
            (&["key", "create", &principal, &description, &org, &url], 0),
            (&["key", "list", &org, &url], 0),
            (&["audit", &org, &url], 0),
            (&["bind", &principal, LABEL, &org, &url], 2),
            (&["validate", LABEL], 2),
        ];
        for (args, status) in commands {
            let run = lictor(args);
            assert_eq!(run.status, status, "{args:?}: {run:?}");
            assert_inert(args[0], &(run.stdout + &run.stderr));
        }

        let mut check = request(name, &format!("agent:{name}"), "doc:read");
        (check.resource, check.min_revision) = (format!("doc:{name}"), 1);
        assert!(admin.sidecar.check(check).await.unwrap().allowed, "{name}");
        let allows = sqlx::query_scalar(
            "SELECT lictor.allows($1, 'user:' || $1, 'doc:read', resource => 'doc:' || $1)",
        );
        assert_eq!(allows.bind(name).fetch_one(&mut db.connect().await).await.ok(), Some(true));

        let export = lictor(&["export", &org, &url]).succeeded().stdout;
        assert_inert("export", &export);
        let read = &documents(&export)[0];
        assert_eq!(
            [&read["org"], &read["roles"][0]["name"], &read["groups"][0]["description"]],
            [name, name, LABEL]
        );
        let again = lictor_with_input(&["apply", "-", &url], &export).succeeded();
        assert!(again.stdout.contains("no changes"), "{again:?}");
    }
    let refused =
        admin.operator.call("GetOrg", json!({"org": "a\r\nx-injected: 1"})).await.unwrap_err();
    assert_inert("a status", &refused.message);
    admin.sidecar.logged_after("side").await;
    assert_inert("the logs", &admin.sidecar.log());
}
