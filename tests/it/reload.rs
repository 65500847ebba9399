//! `serve --policy` follows its files.

use std::{fs, os::unix::fs::symlink};

use lictor::v1::Reason;

use crate::support::{ACME, Sidecar, lictor, request, scratch_file, scratch_folder};

#[tokio::test]
async fn a_change_is_reloaded_and_a_bad_one_keeps_the_last_good_policy() {
    let file = scratch_file(ACME);
    let sidecar = Sidecar::on_files(&file).await;
    fs::write(
        &file,
        ACME.replace("principal: \"user:ann\"", "principal: \"user:bob\", efect: deny"),
    )
    .unwrap();
    sidecar.logged_after("keeping the last good policy").await;
    assert!(sidecar.log().contains("efect"));
    assert_eq!(sidecar.read_by("user:ann").await, Ok(Reason::Binding));
    assert_eq!(sidecar.read_by("user:bob").await, Ok(Reason::NoMatch));

    fs::write(&file, ACME.replace("role: reader", "role: reader, effect: deny")).unwrap();
    sidecar.comes_to("user:ann", Ok(Reason::Denied)).await;
    assert_eq!(sidecar.check(request("", "user:ann", "doc:read")).await.unwrap().revision, 2);
}

#[tokio::test]
async fn a_config_maps_swapped_symlink_is_noticed() {
    let folder = scratch_folder();
    let at = |name: &str| folder.path().join(name);
    for (version, text) in [("..1", ACME.to_owned()), ("..2", ACME.replace("doc:read", "doc:edit"))]
    {
        fs::create_dir(at(version)).unwrap();
        fs::write(at(version).join("acme.yaml"), text).unwrap();
    }
    symlink("..1", at("..data")).unwrap();
    symlink("..data/acme.yaml", at("acme.yaml")).unwrap();
    let sidecar = Sidecar::on_files(&folder).await;
    assert_eq!(sidecar.read_by("user:ann").await, Ok(Reason::Binding));
    symlink("..2", at("..new")).unwrap();
    fs::rename(at("..new"), at("..data")).unwrap();
    sidecar.comes_to("user:ann", Ok(Reason::NoMatch)).await;
}

#[test]
fn it_does_not_start_on_a_bad_policy() {
    lictor(&["serve", "--policy", "tests/invalid/unknown-role.yaml", "--listen", "127.0.0.1:0"])
        .refused("veiwer");
}
