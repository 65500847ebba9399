//! Pages a lookup's answer.
//!
//! Each page works the whole list out again, and a token carries a digest of it. So the pages that
//! a caller gets are of one list, on any sidecar, and a write that leaves that list alone does not
//! interrupt them.

use std::hash::{BuildHasher, Hash};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use foldhash::quality::FixedState;

pub use crate::server::from_wire::page as request;
use crate::{
    admin::{Cause, Page, PageRequest, Result},
    model::limits,
};

const USUAL_SIZE: usize = 1_000;
const LARGEST_SIZE: usize = 10_000;

/// The page, sorted, and whether it is the first. `items` may be in any order.
pub fn of<T: Ord + Hash>(
    mut items: Vec<T>,
    request: PageRequest<'_>,
    bytes: impl Fn(&T) -> usize,
) -> Result<(Page<T>, bool)> {
    let size = request.size_within(USUAL_SIZE, LARGEST_SIZE)?;
    let digest = items
        .iter()
        .map(|item| FixedState::with_seed(0).hash_one(item))
        .fold(items.len() as u64, u64::wrapping_add);
    let start = match request.token {
        "" => 0,
        token => match read(token) {
            Some((start, then)) if then == digest && start < items.len() => start,
            Some(_) => {
                return Err(Cause::StalePageToken
                    .at("page_token", "the list has changed; start again without it"));
            }
            None => {
                return Err(
                    Cause::InvalidPageToken.at("page_token", "it is not one that a lookup gave")
                );
            }
        },
    };
    let total = items.len();
    if start > 0 {
        items.select_nth_unstable(start);
        items.drain(..start);
    }
    if size < items.len() {
        items.select_nth_unstable(size);
        items.truncate(size);
    }
    items.sort_unstable();
    let mut so_far = 0;
    let has_room = |item: &&T| {
        let before = so_far;
        so_far += bytes(item);
        before < limits::PAGE_BYTES
    };
    let fitting = items.iter().take_while(has_room).count();
    items.truncate(fitting);
    let end = start + items.len();
    let token = || {
        BASE64_URL_SAFE_NO_PAD.encode([(end as u64).to_be_bytes(), digest.to_be_bytes()].concat())
    };
    Ok((Page { items, next_token: if end < total { token() } else { String::new() } }, start == 0))
}

/// For a list that is empty, which an earlier page's token does not fit.
pub fn require_first(request: PageRequest<'_>) -> Result<()> {
    of(Vec::<()>::new(), request, |()| 0).map(drop)
}

fn read(token: &str) -> Option<(usize, u64)> {
    match BASE64_URL_SAFE_NO_PAD.decode(token).ok()?.as_chunks() {
        (&[start, digest], []) => {
            Some((u64::from_be_bytes(start).try_into().ok()?, u64::from_be_bytes(digest)))
        }
        _ => None,
    }
}
