//! Compiles the protos with protox, so that a build needs no protoc.

use std::{env, error::Error, fs, path::PathBuf};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=proto");
    let mut protos = fs::read_dir("proto/lictor/v1")?
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<Vec<_>, std::io::Error>>()?;
    protos.sort();

    let mut compiler = protox::Compiler::new(["proto"])?;
    // Source info carries the comments that `grpcurl describe` shows.
    compiler.include_source_info(true).include_imports(true);
    compiler.open_files(protos)?;

    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("descriptors.bin"), compiler.encode_file_descriptor_set())?;
    let mut messages = tonic_prost_build::Config::new();
    messages.enable_type_names();
    tonic_prost_build::configure()
        .build_server(false)
        .enum_attribute(".", "#[non_exhaustive]")
        .compile_fds_with_config(compiler.file_descriptor_set(), messages)?;

    // The servers stay private, since a new call would break whoever implements their traits.
    fs::create_dir_all(out.join("servers"))?;
    tonic_prost_build::configure()
        .build_client(false)
        .extern_path(".lictor.v1", "crate::v1")
        .codec_path("crate::server::codec::Bounded")
        .out_dir(out.join("servers"))
        .compile_fds(compiler.file_descriptor_set())?;
    Ok(())
}
