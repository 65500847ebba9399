//! Near matches for names that miss by case or by a typo.

use std::fmt::Display;

use super::quoted;

/// The candidate closest to `wanted`, if one is close enough to have been meant.
pub fn nearest<T: AsRef<str>>(wanted: &str, candidates: impl IntoIterator<Item = T>) -> Option<T> {
    let wanted = wanted.to_lowercase();
    let tolerance = (wanted.len() / 4).clamp(1, 3);
    candidates
        .into_iter()
        .filter(|candidate| candidate.as_ref().len().abs_diff(wanted.len()) <= tolerance)
        .map(|found| (strsim::osa_distance(&wanted, &found.as_ref().to_lowercase()), found))
        .filter(|(distance, _)| *distance <= tolerance)
        .min_by(|a, b| (a.0, a.1.as_ref()).cmp(&(b.0, b.1.as_ref())))
        .map(|(_, candidate)| candidate)
}

/// The end of a message that offers a near match, or nothing.
pub fn did_you_mean(near: Option<impl Display>) -> String {
    near.map(|near| format!("; did you mean {}?", quoted(near))).unwrap_or_default()
}
