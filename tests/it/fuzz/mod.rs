//! The fuzz targets, on seeded mutations and on each input that once broke one.

mod targets;

use fastrand::Rng;
use targets::TARGETS;

use crate::support::seeds;

const SCRAPS: [&str; 32] = [
    "", " ", "\n", "\r", "\t", "\0", ":", "/", ".", "..", "*", "%", "%2f", "%2e", ";", "\\", "\"",
    "'", ",", "[", "]", "{", "}", "&a ", "*a", "- ", "#", "null", "9", "é", "\u{202e}", "\u{85}",
];

fn mutate(input: &mut Vec<u8>, random: &mut Rng) {
    let span = |random: &mut Rng| {
        let start = random.usize(..=input.len());
        start..(start + random.choice([0, 1, 1, 4, 30]).unwrap()).min(input.len())
    };
    let new = match random.u8(..4) {
        0 => vec![random.u8(..)],
        1 => input[span(random)].to_vec(),
        _ => random.choice(SCRAPS).unwrap().into(),
    };
    let replaced = span(random);
    input.splice(replaced, new);
}

#[test]
fn each_parser_keeps_its_rules_on_mutated_input() {
    for (name, samples, target) in TARGETS {
        assert!(target(samples[0].as_bytes()), "{name} refuses its own sample");
        let mut outcomes = [0; 2];
        for seed in seeds(if name == "policy" { 2_000 } else { 10_000 }) {
            let random = &mut Rng::with_seed(seed);
            let mut input = random.choice(samples).unwrap().as_bytes().to_vec();
            (0..random.usize(1..4)).for_each(|_| mutate(&mut input, random));
            let accepted = std::panic::catch_unwind(|| target(&input));
            let accepted = accepted.unwrap_or_else(|_| panic!("{name}: {}", input.escape_ascii()));
            outcomes[usize::from(accepted)] += 1;
        }
        assert!(outcomes.iter().all(|count| *count > 50), "{name}: {outcomes:?}");
    }
}
