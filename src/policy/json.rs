//! Reads plain JSON into the tree that the YAML parser would give, several times as fast.
//!
//! It gives up on anything else, an error included, and leaves that to the YAML parser.

use super::{
    problem::Position,
    yaml::{DEPTH, Node, Value},
};

pub fn parse(text: &str) -> Option<Node> {
    // In ASCII a column is a byte, and no character is one that the two formats read differently.
    if !text.is_ascii() || !text.trim_ascii_start().starts_with('{') {
        return None;
    }
    let mut scanner = Scanner { text, at: 0, line: 1, line_start: 0, open: Vec::new() };
    let document = scanner.node(0)?;
    scanner.peek().is_none().then_some(document)
}

struct Scanner<'a> {
    text: &'a str,
    at: usize,
    line: u32,
    line_start: usize,
    /// The nodes of the lists and maps that have yet to be closed.
    open: Vec<Node>,
}

impl<'a> Scanner<'a> {
    /// The next byte that is not a space or a line break.
    fn peek(&mut self) -> Option<u8> {
        loop {
            match self.text.as_bytes().get(self.at..)? {
                [b' ', ..] | [b'\r', b'\n', ..] => {}
                [b'\n', ..] => (self.line, self.line_start) = (self.line + 1, self.at + 1),
                rest => return rest.first().copied(),
            }
            self.at += 1;
        }
    }

    fn takes(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> Option<&'a str> {
        let rest = self.text.get(self.at..)?;
        let length = rest.bytes().position(|byte| !wanted(byte))?;
        self.at += length;
        rest.get(..length)
    }

    fn node(&mut self, depth: usize) -> Option<Node> {
        let first = self.peek()?;
        let at = Position { line: self.line, column: (self.at - self.line_start + 1) as u32 };
        let value = match first {
            b'{' if depth < DEPTH => Value::Map(self.items(b'}', depth + 1)?),
            b'[' if depth < DEPTH => Value::List(self.items(b']', depth + 1)?),
            b'"' => {
                self.at += 1;
                let text = self.take_while(|byte| {
                    matches!(byte, b' '..=b'~') && !matches!(byte, b'"' | b'\\')
                })?;
                (self.text.as_bytes().get(self.at) == Some(&b'"')).then(|| self.at += 1)?;
                Value::Text(text.into())
            }
            _ => match self.take_while(|byte| byte.is_ascii_alphanumeric() || byte == b'.')? {
                "null" => Value::Null,
                word if matches!(word, "true" | "false") || first.is_ascii_digit() => {
                    Value::Text(word.into())
                }
                _ => return None,
            },
        };
        Some(Node { at, value })
    }

    fn items(&mut self, end: u8, depth: usize) -> Option<std::sync::Arc<[Node]>> {
        let start = self.open.len();
        self.at += 1;
        while !self.takes(end) {
            (self.open.len() == start || self.takes(b',')).then_some(())?;
            if end == b'}' {
                (self.peek()? == b'"').then_some(())?;
                let key = self.node(depth)?;
                self.open.push(key);
                self.takes(b':').then_some(())?;
            }
            let value = self.node(depth)?;
            self.open.push(value);
        }
        Some(self.open.drain(start..).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::policy::yaml::parse_any;

    #[test]
    fn whatever_it_reads_the_yaml_parser_reads_alike() {
        let document = serde_json::json!({
            "org": "a b", "x": [1.10, 7, true, null, "", "null", "#: '", [], {}], "y": {"z": [{"k": false}]}
        });
        let pretty = format!("{document:#}\n");
        let samples = [document.to_string(), pretty.replace('\n', "\r\n"), pretty];
        assert!(samples.iter().all(|sample| parse(sample).is_some()));
        let (mut random, mut read) = (fastrand::Rng::with_seed(1), 0);
        for round in 0..30_000 {
            let mut text = samples[round % 3].clone();
            for _ in 0..round % 4 {
                let at = random.usize(..text.len());
                let new =
                    random.choice(Vec::from_iter("{}[]\":, \n\r\t\\#&*!-.1eN~\u{7f}".chars()));
                text.replace_range(
                    at..at + random.usize(..2),
                    &String::from_iter(new.filter(|_| random.bool())),
                );
            }
            if let Some(node) = parse(&text) {
                assert_eq!(format!("{:?}", parse_any(&text)), format!("Ok([{node:?}])"), "{text}");
                read += 1;
            }
        }
        assert!(read > 10_000, "{read}");
    }
}
