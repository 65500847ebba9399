//! Keyset paging, with tokens that fit only the request that they came from.

use aws_lc_rs::digest::{SHA256, digest};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use serde::{Serialize, de::DeserializeOwned};

use super::{Cause, Result};
use crate::model::limits;

const USUAL_SIZE: usize = 100;
const LARGEST_SIZE: usize = 1_000;
const CHECK_BYTES: usize = 12;

#[derive(Clone, Copy)]
pub struct PageRequest<'a> {
    pub size: i32,
    pub token: &'a str,
}

impl PageRequest<'_> {
    pub fn size_within(self, usual: usize, largest: usize) -> Result<usize> {
        match usize::try_from(self.size) {
            Ok(0) => Ok(usual),
            Ok(size) => Ok(size.min(largest)),
            Err(_) => Err(Cause::InvalidValue.at("page_size", "it cannot be negative")),
        }
    }
}

pub struct Page<T> {
    pub items: Vec<T>,
    /// Empty on the last page.
    pub next_token: String,
}

/// One listing, at one place in it. `C` is what its items are sorted by.
pub struct Pager<C> {
    listing: Vec<u8>,
    pub size: usize,
    pub after: Option<C>,
}

impl<C: Serialize + DeserializeOwned> Pager<C> {
    /// `listing` is all that determines the items: the call, the organization and the filters.
    pub fn new(request: PageRequest<'_>, listing: &impl Serialize) -> Result<Self> {
        let size = request.size_within(USUAL_SIZE, LARGEST_SIZE)?;
        let mut pager =
            Self { listing: serde_json::to_vec(listing).unwrap_or_default(), size, after: None };
        if !request.token.is_empty() {
            let misfit = || {
                Cause::InvalidPageToken
                    .at("page_token", "it does not come from this listing; start again without it")
            };
            pager.after = Some(pager.read(request.token).ok_or_else(misfit)?);
        }
        Ok(pager)
    }

    fn read(&self, token: &str) -> Option<C> {
        let bytes = BASE64_URL_SAFE_NO_PAD.decode(token).ok()?;
        let (check, cursor) = bytes.split_at_checked(CHECK_BYTES)?;
        serde_json::from_slice(cursor).ok().filter(|_| self.check(cursor) == check)
    }

    /// Catches mistakes, not forgery: a token holds only a position, and confers nothing.
    fn check(&self, cursor: &[u8]) -> Vec<u8> {
        digest(&SHA256, &[&self.listing, cursor].concat())
            .as_ref()
            .iter()
            .take(CHECK_BYTES)
            .copied()
            .collect()
    }

    /// `found` are in order, and are more than fit a page if another page follows.
    pub fn page<T>(&self, found: impl IntoIterator<Item = (C, T)>) -> Page<T> {
        self.page_within(found, |_| 0)
    }

    /// For items that can be large: ends the page early if their `bytes` add up to too much.
    pub fn page_within<T>(
        &self,
        found: impl IntoIterator<Item = (C, T)>,
        bytes: impl Fn(&T) -> usize,
    ) -> Page<T> {
        let (mut items, mut last, mut total) = (Vec::new(), None, 0);
        for (cursor, item) in found {
            total += bytes(&item);
            if let Some(last) =
                last.filter(|_| items.len() == self.size || total > limits::PAGE_BYTES)
            {
                let last = serde_json::to_vec(&last).unwrap_or_default();
                return Page {
                    items,
                    next_token: BASE64_URL_SAFE_NO_PAD.encode([self.check(&last), last].concat()),
                };
            }
            items.push(item);
            last = Some(cursor);
        }
        Page { items, next_token: String::new() }
    }

    /// Of items that are all in memory, those that earlier pages did not have, in order.
    pub fn rest<T>(
        &self,
        items: impl IntoIterator<Item = T>,
        cursor: impl Fn(&T) -> C,
    ) -> Vec<(C, T)>
    where
        C: Ord,
    {
        let all = items.into_iter().map(|item| (cursor(&item), item));
        let mut rest = Vec::from_iter(
            all.filter(|(at, _)| self.after.as_ref().is_none_or(|after| at > after)),
        );
        rest.sort_by(|a, b| a.0.cmp(&b.0));
        rest
    }
}
