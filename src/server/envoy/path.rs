//! Takes variables from a request's path, unless an upstream might read that path differently.

use percent_encoding::percent_decode_str;

use super::Refusal;

/// The path's segments, decoded. A slash at the end adds none.
pub fn segments(target: &str) -> Result<Vec<String>, Refusal> {
    let path = target.split('?').next().and_then(|path| path.strip_prefix('/'));
    let path = path.ok_or(Refusal::BadPath("it does not start with a slash"))?;
    let segment = |raw: &str| {
        let decoded = percent_decode_str(raw).decode_utf8();
        let decoded = decoded.map_err(|_| Refusal::BadPath("it is not UTF-8"))?;
        if matches!(&*decoded, "" | "." | "..") {
            Err(Refusal::BadPath("it has an empty segment, . or .."))
        } else if decoded.contains(';') || decoded.trim() != decoded {
            // Some servers trim a segment, or drop what follows a semicolon.
            Err(Refusal::BadPath("a segment has a ; or a space at an end"))
        } else if decoded.contains(['/', '\\']) {
            Err(Refusal::BadPath("it has an escaped slash or a backslash"))
        } else if percent_decode_str(&decoded).ne(decoded.bytes()) {
            Err(Refusal::BadPath("it is escaped twice"))
        } else if raw.contains('#') || decoded.contains(char::is_control) {
            Err(Refusal::BadPath("it has a fragment or a control character"))
        } else {
            Ok(decoded.into_owned())
        }
    };
    path.split_terminator('/').map(segment).collect()
}

/// The segments that stand where `template` has a `{name}`. A last `**` stands for any more.
pub fn capture<'a>(
    template: &'a str,
    segments: &'a [String],
) -> Result<Vec<(&'a str, &'a str)>, Refusal> {
    let misconfigured = |why: &str| Refusal::Misconfigured(format!("path: {why}"));
    let steps = template.strip_prefix('/').ok_or_else(|| misconfigured("start it with a slash"))?;
    let mut steps = Vec::from_iter(steps.split_terminator('/'));
    let is_open = steps.pop_if(|last| *last == "**").is_some();
    if segments.len() < steps.len() || !is_open && segments.len() > steps.len() {
        return Err(Refusal::Forbidden);
    }
    let mut captured = Vec::new();
    for (step, segment) in steps.into_iter().zip(segments) {
        match step.strip_prefix('{').and_then(|step| step.strip_suffix('}')) {
            Some(name) if captured.iter().any(|(earlier, _)| *earlier == name) => {
                return Err(misconfigured("a variable is repeated"));
            }
            // An upstream that decodes it again would act on another resource.
            Some(_) if segment.contains('%') => {
                return Err(Refusal::BadPath("a name in it has a %"));
            }
            Some(name) => captured.push((name, segment.as_str())),
            None if step.contains(['{', '}', '*']) => {
                return Err(misconfigured("a {variable} is a whole segment, and ** comes last"));
            }
            None if step != segment => return Err(Refusal::Forbidden),
            None => {}
        }
    }
    Ok(captured)
}
