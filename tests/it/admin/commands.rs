//! Everyday administration from the command line.

use super::FLEET;
use crate::support::{Instance, lictor, lictor_with_input};

#[tokio::test]
async fn each_command_works_through_the_api_and_straight_on_the_database() {
    for direct in [true, false] {
        let (db, instance) = Instance::with(FLEET).await;
        let key = lictor(&[
            "key",
            "create",
            "user:root",
            "--org",
            "acme",
            "--database-url",
            &db.admin_url,
        ])
        .succeeded()
        .stdout;
        let route = if direct {
            ["--database-url", &db.admin_url, "--org", "acme"]
        } else {
            ["--server", &instance.address, "--token", key.trim()]
        };
        let run =
            |command: &str| lictor(&[&Vec::from_iter(command.split(' '))[..], &route].concat());

        assert_eq!(run("tree").succeeded().stdout, "/acme\n├── eng\n│   └── web\n└── sales\n");
        assert_eq!(
            run("principal create agent:bot --home /acme/eng").succeeded().stdout,
            "revision 3\n"
        );
        run("bind agent:bot reader --deny --scope /acme/eng --expires 2090-01-31").succeeded();
        let listed = "PRINCIPAL  ROLE    SCOPE      EFFECT  EXPIRES\nagent:bot  reader  /acme/eng  deny    2090-01-31T00:00:00Z\n";
        assert_eq!(run("bindings agent:bot").succeeded().stdout, listed);
        run("unbind agent:bot reader --scope /acme/eng").refused("no such binding");
        run("unbind agent:bot reader --deny --scope /acme/eng --expires 2090-01-31").succeeded();
        run("member add devs agent:bot").succeeded();
        run("member remove devs agent:bot").succeeded();
        run("principal disable agent:bot").succeeded();
        assert!(
            run("export")
                .succeeded()
                .stdout
                .contains("{id: \"agent:bot\", home: \"/acme/eng\", disabled: true}")
        );
        run("principal enable agent:bot").succeeded();
        let made = run("key create agent:bot --description deploys --json").succeeded().json();
        assert!(run("key list").succeeded().stdout.contains("deploys"));
        run(&format!("key revoke {}", made["id"].as_str().unwrap())).succeeded();
        assert_eq!(
            run("principal disable user:root --json").json()["reason"],
            "LAST_ADMINISTRATOR"
        );

        let audit = run("audit --action AddMember").succeeded().stdout;
        let expected = format!(
            "  {}  AddMember  revision 6\n  + {{\"kind\":\"membership\",\"group\":\"devs\",\"member\":\"agent:bot\"}}\n",
            if direct { "operator" } else { "user:root" }
        );
        assert!(audit.ends_with(&expected), "{audit}");
        let apply = |policy: &str| {
            lictor_with_input(
                &[&["apply", "-"], &route[..if direct { 2 } else { 4 }]].concat(),
                policy,
            )
        };
        apply(&FLEET.replace("role: reader", "role: raeder"))
            .refused("<stdin>:19:37: unknown role \"raeder\"; did you mean \"reader\"?");
        assert_eq!(
            apply(&FLEET.replace("doc:read", "doc:*")).succeeded().stdout,
            "acme: revision 12\n  changed 1 role\n"
        );
    }
}

#[tokio::test]
async fn a_token_is_never_ignored_in_favour_of_the_database() {
    let (db, _) = Instance::with(FLEET).await;
    lictor(&["tree", "--org", "acme", "--database-url", &db.admin_url, "--token", "lictor_key_x"])
        .refused("--server");
}
