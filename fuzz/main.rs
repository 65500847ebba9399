//! Runs the tests' fuzz targets under libFuzzer. An input's first byte chooses its target.

#![no_main]

#[path = "../tests/it/fuzz/targets.rs"]
mod targets;

use targets::TARGETS;

/// Puts each target's samples into the corpus, which is the first argument.
fn seed() {
    let corpus = std::path::PathBuf::from(std::env::args().nth(1).expect("a corpus"));
    for (index, (name, samples, _)) in TARGETS.iter().enumerate().filter(|_| corpus.is_dir()) {
        for (number, sample) in samples.iter().enumerate() {
            let input = [&[index as u8], sample.as_bytes()].concat();
            std::fs::write(corpus.join(format!("{name}-{number}")), input).unwrap();
        }
    }
}

libfuzzer_sys::fuzz_target!(init: seed(), |input: &[u8]| {
    if let Some((choice, input)) = input.split_first() {
        TARGETS[usize::from(*choice) % TARGETS.len()].2(input);
    }
});
