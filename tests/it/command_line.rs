//! Exit statuses, `--json` and variables.

use serde_json::json;

use crate::support::{ACME, Db, Run, Sidecar, lictor, lictor_with_input, scratch_file};

#[test]
fn check_exits_0_for_allow_1_for_deny_and_2_for_bad_input() {
    let check =
        |args: &[&str]| lictor_with_input(&[&["check", "--policy", "-"], args].concat(), ACME);
    assert_eq!(
        check(&["user:ann", "doc:read", "--scope", "/acme/sales"]).succeeded().stdout,
        "allow (binding)\n"
    );
    let denied = check(&["user:bob", "doc:read", "--json"]);
    assert_eq!(
        (denied.status, denied.json()),
        (1, json!({"allowed": false, "reason": "no_match", "revision": 1}))
    );
    assert_eq!(check(&["user:ann", "doc:read", "--org", "other"]).stdout, "deny (unknown_org)\n");
    check(&["ann", "doc:read"]).refused("user:ID");
    check(&["user:ann", "doc:read", "--usage", "usd=NaN"]).refused("finite");
    check(&["user:ann", "doc:read", "--usage", "usd=9", "--usage", "usd=1"]).refused("repeated");
    check(&["user:ann"]).refused("PERMISSION");
}

#[tokio::test]
async fn check_asks_a_sidecar_and_fails_without_one() {
    let file = scratch_file(ACME);
    let sidecar =
        Sidecar::start_with(&["serve"], |it| _ = it.env("LICTOR_POLICY", file.path())).await;
    let address = sidecar.address.clone();
    let check = || lictor(&["check", "user:ann", "doc:read", "--server", &address]);
    assert_eq!(check().succeeded().stdout, "allow (binding)\n");
    assert_eq!(sidecar.stop().await, Some(0));
    check().refused("cannot reach Lictor");
}

#[test]
fn a_failed_test_exits_1_and_says_where_and_why() {
    let tests = "tests:\n- {principal: 'user:ann', permission: 'doc:read', expect: allow}\n- {name: bob reads, principal: 'user:bob', permission: 'doc:read', expect: allow}\n- {principal: 'user:bob', permission: 'doc:read', expect: deny, reason: denied}";
    let run = lictor_with_input(&["test", "-"], format!("{ACME}{tests}"));
    let expected = "<stdin>:10:3: failed \"bob reads\"\n  user:bob doc:read: expected allow, got deny (no_match)\n\
                    <stdin>:11:3: failed\n  user:bob doc:read: expected deny (denied), got deny (no_match)\n\
                    1 passed, 2 failed\n";
    assert_eq!((run.status, run.stdout.as_str()), (1, expected));
}

#[test]
fn problems_come_as_json_for_scripts() {
    let run = lictor_with_input(&["validate", "-", "--json"], "org: acme\nous: [/other]");
    let problem = &run.json()["problems"][0];
    assert_eq!((run.status, &problem["line"], &problem["column"]), (2, &json!(2), &json!(7)));
    lictor(&["validate", "no-such-file.yaml"]).refused("no-such-file.yaml: No such file");
}

#[tokio::test]
async fn database_errors_name_the_cause_and_never_the_password() {
    let empty = Db::create("TEMPLATE template0").await;
    empty.apply(ACME).refused("lictor migrate");
    let latin = Db::create("TEMPLATE template0 ENCODING LATIN1").await;
    lictor(&["migrate", "--database-url", &latin.url]).refused("UTF8");
    let wrong_password = empty.url.replace("lictor:", "lictor:hunter2");
    for (url, naming) in [
        (&*wrong_password, "authentication failed"),
        ("postgres://u:hunter2@127.0.0.1:x/db", "URL"),
        ("mysql://u:hunter2@127.0.0.1/db", "URL"),
    ] {
        assert!(
            !lictor(&["migrate", "--database-url", url]).refused(naming).stderr.contains("hunter2")
        );
    }
}

#[test]
fn bash_completes_a_flag_from_the_printed_script() {
    let script = lictor(&["completions", "bash"]).succeeded().stdout;
    let complete = "COMP_WORDS=(lictor serve --max-st); COMP_CWORD=2; _lictor lictor --max-st serve; echo $COMPREPLY";
    let run = Run::of(
        &mut std::process::Command::new("bash"),
        format!("{script}\n{complete}").as_bytes(),
    );
    assert_eq!(run.succeeded().stdout, "--max-staleness\n");
}

#[test]
fn with_json_each_error_has_a_reason_and_a_finding_its_record() {
    let run =
        |args: &[&str]| lictor_with_input(&[args, &["--policy", "-", "--json"]].concat(), ACME);
    for args in [&["check", "user:ann"][..], &["check", "user:ann", "doc:*"], &["who", "doc:*"]] {
        let failed = run(args);
        assert_eq!(
            (failed.status, &failed.json()["reason"]),
            (2, &json!("INVALID_VALUE")),
            "{args:?}"
        );
    }
    let explained = run(&["explain", "user:ann", "doc:read"]).json();
    assert_eq!(
        (&explained["findings"][0]["binding"]["role"], &explained["owner"]),
        (&json!("reader"), &json!(null))
    );
}

#[test]
fn an_ou_of_a_file_has_the_same_id_in_every_process() {
    let scopes = || {
        lictor_with_input(&["scopes", "user:ann", "doc:read", "--policy", "-", "--json"], ACME)
            .succeeded()
    };
    let id = scopes().json()["subtrees"][0]["ou"]["id"].as_str().unwrap().to_string();
    lictor_with_input(&["check", "user:ann", "doc:read", "--scope", &id, "--policy", "-"], ACME)
        .succeeded();
}
