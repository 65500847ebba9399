//! `serve --policy` follows its files.

use std::{fs, io::Write, os::unix::fs::symlink};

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

/// Its first half allows what the whole denies.
const WITH_A_DENY: [&str; 2] = [
    "org: acme\nprincipals: [user:ann]\nroles: [{name: r, permissions: ['doc:read']}]\nbindings:\n- {principal: user:ann, role: r}\n",
    "- {principal: user:ann, role: r, effect: deny}\n...\n",
];

#[tokio::test]
async fn a_file_is_not_reloaded_while_its_writer_has_it_open() {
    let (folder, whole) = (scratch_folder(), WITH_A_DENY.concat().replace("...", ""));
    let (slow, other) = (folder.path().join("slow.yaml"), folder.path().join("other.yaml"));
    fs::write(&slow, &whole).unwrap();
    fs::write(&other, ACME).unwrap();
    let (sidecar, clock) = (Sidecar::on_files(&slow).await, Sidecar::on_files(&other).await);
    // Through another folder, as with a file that is mounted into a container.
    let elsewhere = scratch_folder();
    fs::hard_link(&slow, elsewhere.path().join("link")).unwrap();
    let mut writer = fs::File::create(elsewhere.path().join("link")).unwrap();
    writer.write_all(WITH_A_DENY[0].as_bytes()).unwrap();
    // For as long as another sidecar takes to reload four times.
    for (key, reason) in [("doc:edit", Reason::NoMatch), ("doc:read", Reason::Binding)].repeat(2) {
        fs::write(&other, ACME.replace("doc:read", key)).unwrap();
        clock.comes_to("user:ann", Ok(reason)).await;
        assert_eq!(sidecar.read_by("user:ann").await, Ok(Reason::Denied));
    }
    drop(writer);
    sidecar.comes_to("user:ann", Ok(Reason::Binding)).await;
}

#[tokio::test]
async fn a_file_that_had_an_end_marker_is_not_reloaded_without_it() {
    let file = scratch_file(&WITH_A_DENY.concat());
    let sidecar = Sidecar::on_files(&file).await;
    fs::write(&file, WITH_A_DENY[0]).unwrap();
    sidecar.logged_after("is it half written?").await;
    assert_eq!(sidecar.read_by("user:ann").await, Ok(Reason::Denied));
    fs::write(&file, format!("{}...\r\n", WITH_A_DENY[0])).unwrap();
    sidecar.comes_to("user:ann", Ok(Reason::Binding)).await;
}

#[tokio::test]
async fn a_file_among_others_may_be_deleted_but_not_emptied() {
    let folder = scratch_folder();
    let acme = folder.path().join("acme.yaml");
    fs::write(&acme, ACME).unwrap();
    fs::write(folder.path().join("other.yaml"), "org: other").unwrap();
    let sidecar = Sidecar::on_files(&folder).await;
    fs::write(&acme, "").unwrap();
    sidecar.logged_after("it is empty now").await;
    assert_eq!(sidecar.read_by("user:ann").await, Ok(Reason::Binding));
    fs::remove_file(acme).unwrap();
    sidecar.comes_to("user:ann", Ok(Reason::UnknownOrg)).await;
}
