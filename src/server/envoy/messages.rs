//! The fields of `envoy.service.auth.v3` that are used, under Envoy's own names and numbers.
//!
//! A request's headers and body are not among them. So nothing that the client sends but its path
//! is ever decoded, let alone believed.

use std::collections::HashMap;

use prost::{Message, Name};

/// The way from a request to the maps in it: a message, a tag, and what that field holds.
pub const LEADING_TO_MAPS: [(&str, u32, &str); 2] = [
    ("envoy.service.auth.v3.CheckRequest", 1, "AttributeContext"),
    ("AttributeContext", 11, "Metadata"),
];

impl Name for CheckRequest {
    const NAME: &str = "CheckRequest";
    const PACKAGE: &str = "envoy.service.auth.v3";
}

#[derive(Message)]
pub struct CheckRequest {
    #[prost(message, required, tag = "1")]
    pub attributes: AttributeContext,
}

#[derive(Message)]
pub struct AttributeContext {
    #[prost(message, required, tag = "1")]
    pub source: Peer,
    #[prost(message, required, tag = "4")]
    pub request: Request,
    #[prost(map = "string, string", tag = "10")]
    pub context_extensions: HashMap<String, String>,
    #[prost(message, required, tag = "11")]
    pub metadata_context: Metadata,
}

#[derive(Message)]
pub struct Peer {
    /// From its certificate: the first URI, or else the first DNS name, or else the subject.
    #[prost(string, tag = "4")]
    pub principal: String,
}

#[derive(Message)]
pub struct Request {
    #[prost(message, required, tag = "2")]
    pub http: HttpRequest,
}

#[derive(Message)]
pub struct HttpRequest {
    /// As the client sent it: not decoded, and with the query.
    #[prost(string, tag = "4")]
    pub path: String,
}

#[derive(Message)]
pub struct Metadata {
    /// Each is a `google.protobuf.Struct`, which grows a hundredfold when it is decoded.
    #[prost(map = "string, bytes", tag = "1")]
    pub filter_metadata: HashMap<String, Vec<u8>>,
}

#[derive(Message)]
pub struct CheckResponse {
    /// Envoy allows unless this says otherwise.
    #[prost(message, required, tag = "1")]
    pub status: tonic_types::Status,
    #[prost(message, optional, tag = "2")]
    pub denied_response: Option<DeniedHttpResponse>,
    #[prost(message, optional, tag = "3")]
    pub ok_response: Option<OkHttpResponse>,
}

#[derive(Message)]
pub struct DeniedHttpResponse {
    #[prost(message, required, tag = "1")]
    pub status: HttpStatus,
    #[prost(string, tag = "3")]
    pub body: String,
}

#[derive(Message)]
pub struct HttpStatus {
    #[prost(int32, tag = "1")]
    pub code: i32,
}

#[derive(Message)]
pub struct OkHttpResponse {
    #[prost(message, repeated, tag = "2")]
    pub headers: Vec<HeaderValueOption>,
}

pub const OVERWRITE_IF_EXISTS_OR_ADD: i32 = 2;

#[derive(Message)]
pub struct HeaderValueOption {
    #[prost(message, required, tag = "1")]
    pub header: HeaderValue,
    #[prost(int32, tag = "3")]
    pub append_action: i32,
}

#[derive(Message)]
pub struct HeaderValue {
    #[prost(string, tag = "1")]
    pub key: String,
    #[prost(string, tag = "2")]
    pub value: String,
}
