//! Reads all the pages of a list.

use prost::Message;
use tonic::{Response, Status};

/// As one response that has all their items. `ask` gets each page's token, and `next_token` is the
/// field that has the following one's.
pub async fn all<P: Message + Default>(
    mut ask: impl AsyncFnMut(String) -> Result<Response<P>, Status>,
    next_token: fn(&mut P) -> &mut String,
) -> anyhow::Result<P> {
    let mut all = P::default();
    loop {
        let page = ask(std::mem::take(next_token(&mut all))).await?;
        // Merging appends to lists, and leaves alone the fields that a later page does not set.
        all.merge(page.get_ref().encode_to_vec().as_slice())?;
        if next_token(&mut all).is_empty() {
            return Ok(all);
        }
    }
}
