//! Decodes requests, within a bound on what they may grow to in memory.

use std::marker::PhantomData;

use bytes::Buf;
use prost::{
    Message,
    encoding::{DecodeContext, decode_key, skip_field},
};
use tonic::{
    Status,
    codec::{BufferSettings, Codec, DecodeBuf, Decoder},
};
use tonic_prost::ProstEncoder;

use crate::{
    admin::Cause,
    model::{Malformed, limits},
};

pub fn decode<M: Message + Default>(message: &[u8]) -> Result<M, Status> {
    limit_entries(message)?;
    Ok(M::decode(message).map_err(|error| Malformed::new("request", error))?)
}

/// An empty entry of a list is two bytes on the wire, and hundreds once it is decoded.
fn limit_entries(mut message: &[u8]) -> Result<(), Status> {
    let limit = limits::REQUEST_ENTRIES;
    if message.len() <= 2 * limit {
        return Ok(());
    }
    let mut fields = std::iter::from_fn(|| {
        let (tag, kind) = decode_key(&mut message).ok()?;
        skip_field(kind, tag, &mut message, DecodeContext::default()).ok()
    });
    fields.nth(limit).map_or(Ok(()), |()| {
        let why = format!("the request's lists are past the limit of {limit} entries in all");
        Err(Cause::LimitExceeded.because(why).into())
    })
}

/// What the generated servers are built with.
pub struct Bounded<Response, Request>(PhantomData<fn(Response) -> Request>);

impl<Response, Request> Default for Bounded<Response, Request> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<Response: Message + 'static, Request: Message + Default + 'static> Codec
    for Bounded<Response, Request>
{
    type Encode = Response;
    type Decode = Request;
    type Encoder = ProstEncoder<Response>;
    type Decoder = Self;

    fn encoder(&mut self) -> Self::Encoder {
        ProstEncoder::new(BufferSettings::default())
    }

    fn decoder(&mut self) -> Self {
        Self::default()
    }
}

impl<Response, Request: Message + Default> Decoder for Bounded<Response, Request> {
    type Item = Request;
    type Error = Status;

    fn decode(&mut self, buffer: &mut DecodeBuf<'_>) -> Result<Option<Request>, Status> {
        decode(&buffer.copy_to_bytes(buffer.remaining())).map(Some)
    }
}
