//! Counts the entries of a request before it is decoded. An empty one is two bytes on the wire, and
//! up to hundreds in memory.

use std::sync::LazyLock;

use foldhash::HashMap;
use prost::{
    Message, Name,
    encoding::{DecodeContext, WireType, decode_key, decode_varint, skip_field},
};
use prost_types::{FileDescriptorSet, field_descriptor_proto::Type};

use super::{DESCRIPTORS, envoy};
use crate::{
    admin::{Cause, Result},
    model::limits::{NESTED_FIELDS, REQUEST_ENTRIES},
};

/// For each message, the messages that its fields hold, by tag.
static NESTED: LazyLock<HashMap<String, HashMap<u32, String>>> = LazyLock::new(|| {
    let mut nested = HashMap::<_, HashMap<_, _>>::default();
    for file in FileDescriptorSet::decode(DESCRIPTORS).unwrap_or_default().file {
        for message in &file.message_type {
            let fields = message.field.iter().filter(|it| it.r#type() == Type::Message);
            let fields = fields
                .map(|it| (it.number().unsigned_abs(), it.type_name().trim_matches('.').into()));
            nested.insert(format!("{}.{}", file.package(), message.name()), fields.collect());
        }
    }
    for (outer, tag, inner) in envoy::messages::LEADING_TO_MAPS {
        nested.entry(outer.into()).or_default().insert(tag, inner.into());
    }
    nested
});

/// What is malformed is left for the decoder to refuse.
pub fn limit<M: Name>(request: &[u8]) -> Result<()> {
    if request.len() <= 2 * REQUEST_ENTRIES {
        return Ok(());
    }
    if fields(request).nth(REQUEST_ENTRIES).is_some() {
        let why =
            format!("the request's lists are past the limit of {REQUEST_ENTRIES} entries in all");
        return Err(Cause::LimitExceeded.because(why));
    }
    let mut open = vec![(NESTED.get(&M::full_name()), fields(request))];
    let mut count = 0;
    while let Some((holds, rest)) = open.last_mut() {
        let Some((tag, content)) = rest.next() else {
            open.pop();
            continue;
        };
        count += 1;
        if count > NESTED_FIELDS {
            let why =
                format!("the request is past the limit of {NESTED_FIELDS} fields at any depth");
            return Err(Cause::LimitExceeded.because(why));
        }
        if let Some(inner) = holds.and_then(|it| it.get(&tag)) {
            open.push((NESTED.get(inner), fields(content)));
        }
    }
    Ok(())
}

/// Each tag with its content, which is empty unless the field has a length.
fn fields(mut message: &[u8]) -> impl Iterator<Item = (u32, &[u8])> {
    std::iter::from_fn(move || {
        let (tag, kind) = decode_key(&mut message).ok()?;
        if kind != WireType::LengthDelimited {
            skip_field(kind, tag, &mut message, DecodeContext::default()).ok()?;
            return Some((tag, &[][..]));
        }
        let length = decode_varint(&mut message).ok()?.try_into().ok()?;
        Some((tag, message.split_off(..length)?))
    })
}
