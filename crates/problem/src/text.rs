//! Bytes to text, in the encodings that editors and spreadsheets save.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::Error;

/// Pairs of bytes at the start of a file that are searched for the zeros of UTF-16.
const SNIFFED_PAIRS: usize = 64;
/// The first bytes of `.xlsx` and `.ods` files.
const ZIP_SIGNATURE: &[u8] = b"PK\x03\x04";
/// The first bytes of `.xls` files.
const OLE_SIGNATURE: &[u8] = b"\xd0\xcf\x11\xe0";

/// The encoding that a byte-order mark names, or UTF-16 where every other byte is zero.
pub(crate) fn marked_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = || bytes.chunks_exact(2).take(SNIFFED_PAIRS);
    let mostly = |pattern: fn(&[u8]) -> bool| 2 * pairs().filter(|pair| pattern(pair)).count() > pairs().count();
    match Encoding::for_bom(bytes) {
        Some((encoding, _)) => Some(encoding),
        None if mostly(|pair| pair[0] != 0 && pair[1] == 0) => Some(UTF_16LE),
        None if mostly(|pair| pair[0] == 0 && pair[1] != 0) => Some(UTF_16BE),
        None => None,
    }
}

/// Decodes UTF-8 or UTF-16, or else Windows-1252, and ends every line with `\n`.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let unmarked = || if std::str::from_utf8(bytes).is_ok() { UTF_8 } else { WINDOWS_1252 };
    let (text, _) = marked_encoding(bytes).unwrap_or_else(unmarked).decode_with_bom_removal(bytes);
    // Tools that add a mark may add a second one, and old ones end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

/// Decodes a file that must be text.
pub(crate) fn decode_file(file: &str, bytes: &[u8]) -> Result<String, Error> {
    let text = decode(bytes);
    let help = if bytes.starts_with(ZIP_SIGNATURE) || bytes.starts_with(OLE_SIGNATURE) {
        "it looks like a spreadsheet or an office document: save it as CSV or plain text"
    } else if text.contains('\0') {
        "save it as plain text in UTF-8, UTF-16 or Windows-1252"
    } else {
        return Ok(text);
    };
    Err(Error::new("this is not a text file in a known encoding", help).in_file(file))
}
