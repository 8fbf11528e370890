//! From the bytes of a CD++ file to the characters that its language knows.

/// Decodes UTF-8, UTF-16, UTF-32 or Latin-1, and makes every line end a line feed.
pub(super) fn decode(bytes: &[u8]) -> String {
    let text = imminent_text::decode_lossy(bytes);
    let is_plain = text.bytes().all(|byte| matches!(byte, b' '..=b'~' | b'\n' | b'\t'));
    if is_plain { text.into_owned() } else { plain(&text) }
}

/// Replaces what only looks like a line end, a space or a minus, and drops what looks like nothing.
fn plain(text: &str) -> String {
    let character = |character: char| match character {
        '\r' | '\u{2028}' | '\u{2029}' => Some('\n'),
        '\u{FEFF}' | '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{1A}' | '\0' => None,
        '\u{2212}' => Some('-'),
        '\n' | '\t' => Some(character),
        _ if character.is_whitespace() => Some(' '),
        _ => Some(character),
    };
    text.replace("\r\n", "\n").chars().filter_map(character).collect()
}
