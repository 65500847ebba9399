//! Decodes requests, within a bound on what they may grow to in memory.

use std::marker::PhantomData;

use bytes::Buf;
use prost::{Message, Name};
use tonic::{
    Status,
    codec::{BufferSettings, Codec, DecodeBuf, Decoder},
};
use tonic_prost::ProstEncoder;

use super::entries;
use crate::model::Malformed;

pub fn decode<M: Name + Default>(message: &[u8]) -> Result<M, Status> {
    entries::limit::<M>(message)?;
    Ok(M::decode(message).map_err(|error| Malformed::new("request", error))?)
}

/// What the generated servers are built with.
pub struct Bounded<Response, Request>(PhantomData<fn(Response) -> Request>);

impl<Response, Request> Default for Bounded<Response, Request> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<Response: Message + 'static, Request: Name + Default + 'static> Codec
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

impl<Response, Request: Name + Default> Decoder for Bounded<Response, Request> {
    type Item = Request;
    type Error = Status;

    fn decode(&mut self, buffer: &mut DecodeBuf<'_>) -> Result<Option<Request>, Status> {
        decode(&buffer.copy_to_bytes(buffer.remaining())).map(Some)
    }
}
