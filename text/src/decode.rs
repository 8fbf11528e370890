//! The one place where bytes become text, however an editor saved them.
//!
//! A byte-order mark decides the encoding. Without one, zero bytes do: every format that is read here is mostly
//! ASCII, which wide encodings pad with zeros.

use encoding_rs::{DecoderResult, UTF_16BE, UTF_16LE};
use std::borrow::Cow;
use std::fmt;

/// How many bytes are looked at to tell an encoding that has no mark.
const SAMPLE: usize = 512;

/// An encoding of Unicode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// UTF-8, and so ASCII.
    Utf8,
    /// UTF-16, with the low byte first.
    Utf16Le,
    /// UTF-16, with the high byte first.
    Utf16Be,
    /// UTF-32, with the low byte first.
    Utf32Le,
    /// UTF-32, with the high byte first.
    Utf32Be,
}

/// Bytes that are not text in the encoding that they seem to have.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Malformed {
    /// That encoding.
    pub encoding: Encoding,
    /// The text before the fault, which gives its line and column.
    pub before: String,
}

impl fmt::Display for Malformed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.encoding {
            Encoding::Utf8 => "this is not UTF-8: save the file as UTF-8",
            Encoding::Utf16Le | Encoding::Utf16Be => "this is broken UTF-16",
            Encoding::Utf32Le | Encoding::Utf32Be => "this is binary data or broken UTF-32",
        })
    }
}

impl std::error::Error for Malformed {}

/// Decodes UTF-8, UTF-16 or UTF-32, without its byte-order mark. This suits formats that forbid other encodings.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Malformed> {
    let (encoding, bytes) = detect(bytes);
    let decoded = match encoding {
        Encoding::Utf8 => match str::from_utf8(bytes) {
            Ok(text) => return Ok(Cow::Borrowed(text)),
            Err(error) => Err(String::from_utf8_lossy(&bytes[..error.valid_up_to()]).into_owned()),
        },
        Encoding::Utf16Le => strict_utf16(UTF_16LE, bytes),
        Encoding::Utf16Be => strict_utf16(UTF_16BE, bytes),
        Encoding::Utf32Le => strict_utf32(u32::from_le_bytes, bytes),
        Encoding::Utf32Be => strict_utf32(u32::from_be_bytes, bytes),
    };
    decoded.map(Cow::Owned).map_err(|before| Malformed { encoding, before })
}

/// Like [`decode`], but takes bytes that are not UTF-8 as Latin-1, and replaces the faults of other encodings.
///
/// Checkpoints hold a hash of decoded model files, so what this gives for a file must never change.
pub fn decode_lossy(bytes: &[u8]) -> Cow<'_, str> {
    let (encoding, bytes) = detect(bytes);
    let whole_pairs = &bytes[..bytes.len() / 2 * 2];
    let replaced = |character: Option<char>| character.unwrap_or(char::REPLACEMENT_CHARACTER);
    match encoding {
        Encoding::Utf8 => utf8_or_latin1(bytes),
        Encoding::Utf16Le => UTF_16LE.decode_without_bom_handling(whole_pairs).0,
        Encoding::Utf16Be => UTF_16BE.decode_without_bom_handling(whole_pairs).0,
        Encoding::Utf32Le => utf32(u32::from_le_bytes, bytes).map(replaced).collect(),
        Encoding::Utf32Be => utf32(u32::from_be_bytes, bytes).map(replaced).collect(),
    }
}

/// The encoding, and the bytes after any mark.
fn detect(bytes: &[u8]) -> (Encoding, &[u8]) {
    match bytes {
        [0xFF, 0xFE, 0, 0, rest @ ..] => (Encoding::Utf32Le, rest),
        [0, 0, 0xFE, 0xFF, rest @ ..] => (Encoding::Utf32Be, rest),
        [0xFF, 0xFE, rest @ ..] => (Encoding::Utf16Le, rest),
        [0xFE, 0xFF, rest @ ..] => (Encoding::Utf16Be, rest),
        [0xEF, 0xBB, 0xBF, rest @ ..] => (Encoding::Utf8, rest),
        [1..=0xFF, 0, 0, 0, ..] => (Encoding::Utf32Le, bytes),
        [0, 0, 0, 1..=0xFF, ..] => (Encoding::Utf32Be, bytes),
        _ if is_mostly_zero(bytes, 1) => (Encoding::Utf16Le, bytes),
        _ if is_mostly_zero(bytes, 0) => (Encoding::Utf16Be, bytes),
        _ => (Encoding::Utf8, bytes),
    }
}

/// Whether every second byte from `first` tends to be zero.
fn is_mostly_zero(bytes: &[u8], first: usize) -> bool {
    let sample = bytes.iter().take(SAMPLE).skip(first).step_by(2);
    sample.clone().filter(|&&byte| byte == 0).count() * 2 > sample.count()
}

/// The text, or else the text before its first fault.
fn strict_utf16(encoding: &'static encoding_rs::Encoding, bytes: &[u8]) -> Result<String, String> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(room.unwrap_or_default());
    match decoder.decode_to_string_without_replacement(bytes, &mut text, true) {
        (DecoderResult::InputEmpty, _) => Ok(text),
        _ => Err(text),
    }
}

/// The text, or else the text before its first fault.
fn strict_utf32(unit: fn([u8; 4]) -> u32, bytes: &[u8]) -> Result<String, String> {
    let text: String = utf32(unit, bytes).map_while(|character| character).collect();
    if 4 * text.chars().count() == bytes.len() { Ok(text) } else { Err(text) }
}

/// The Encoding Standard, which `encoding_rs` follows, leaves UTF-32 out.
fn utf32(unit: fn([u8; 4]) -> u32, bytes: &[u8]) -> impl Iterator<Item = Option<char>> {
    bytes.as_chunks().0.iter().map(move |&four| char::from_u32(unit(four)))
}

/// Files that several people edited mix the two, so the choice is made byte by byte.
fn utf8_or_latin1(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return Cow::Borrowed(text);
    }
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text += &encoding_rs::mem::decode_latin1(chunk.invalid());
    }
    Cow::Owned(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text_with_or_without_its_mark() {
        let plain = "[top] % café 𝛑\n";
        for text in [plain.to_owned(), format!("\u{FEFF}{plain}")] {
            let saved: [Vec<u8>; 5] = [
                text.bytes().collect(),
                text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                text.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
                text.chars().map(u32::from).flat_map(u32::to_be_bytes).collect(),
            ];
            for bytes in saved {
                assert_eq!(decode(&bytes).as_deref(), Ok(plain));
                assert_eq!(decode_lossy(&bytes), plain);
            }
        }
    }

    #[test]
    fn a_fault_is_located_or_mended() {
        let faults: [(&[u8], _, _); 3] = [
            (b"\xC3\xA9t\xE9", Encoding::Utf8, "été"),
            (b"\xFF\xFE\xE9\0t\0\0\xD8", Encoding::Utf16Le, "ét\u{FFFD}"),
            (b"\xE9\0\0\0t\0\0\0\xFF\xFF\xFF\xFF", Encoding::Utf32Le, "ét\u{FFFD}"),
        ];
        for (bytes, encoding, mended) in faults {
            assert_eq!(decode(bytes), Err(Malformed { encoding, before: "ét".into() }));
            assert_eq!(decode_lossy(bytes), mended);
        }
    }
}
