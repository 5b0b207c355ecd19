//! Reads the values of a Gmsh file one by one, from text or from binary data.

use std::ops::Range;
use std::str::FromStr;

use crate::error::Error;
use crate::limits;
use crate::model::geometry::Point;

/// The help for a file that Gmsh did not write as we need it.
pub(super) const SAVE_AGAIN: &str = "save the mesh from Gmsh in format 4.1 or 2.2, as with `gmsh -2 -format msh41`";
/// Bytes after the start of a faulty value that are kept for the error's excerpt.
const EXCERPT_BYTES: usize = 200;
/// Old tools end a text file with this byte.
const CTRL_Z: u8 = 0x1a;

pub(super) struct Cursor<'a> {
    file: &'a str,
    bytes: &'a [u8],
    /// The value read last. The next one follows it.
    last: Range<usize>,
    binary: Option<Binary>,
}

#[derive(Clone, Copy)]
struct Binary {
    is_big_endian: bool,
    /// The bytes in a `size_t`.
    size: usize,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(file: &'a str, bytes: &'a [u8]) -> Self {
        Self { file, bytes, last: 0..0, binary: None }
    }

    pub(super) fn is_binary(&self) -> bool {
        self.binary.is_some()
    }

    /// An error at the value read last.
    pub(super) fn error(&self, message: impl Into<String>, help: &str) -> Error {
        let error = Error::new(message, help);
        if self.is_binary() {
            return error.in_file(&format!("{}, byte {}", self.file, self.last.start));
        }
        // A stand-in for each byte beyond ASCII keeps the positions right.
        let shown = &self.bytes[..self.bytes.len().min(self.last.start + EXCERPT_BYTES)];
        let text: String = shown.iter().map(|&byte| if byte.is_ascii() { char::from(byte) } else { '?' }).collect();
        error.at(self.file, &text, self.last.clone())
    }

    pub(super) fn damaged(&self, message: impl Into<String>) -> Error {
        self.error(message, "the file is damaged or cut short: save it from Gmsh again")
    }

    /// Refuses a count before anything is read or allocated for it.
    pub(super) fn check_count(&self, held: usize, further: u64, what: &str) -> Result<(), Error> {
        if further.saturating_add(held as u64) <= limits::MESH_ITEMS as u64 {
            return Ok(());
        }
        let message = format!("the mesh has more than the limit of {} {what}", limits::MESH_ITEMS);
        Err(self.error(message, "give a coarse mesh: it is refined where the quantities need it"))
    }

    fn rest(&self) -> &'a [u8] {
        &self.bytes[self.last.end..]
    }

    fn advance(&mut self, skipped: usize, length: usize) -> &'a [u8] {
        let start = self.last.end + skipped;
        self.last = start..start + length;
        &self.bytes[self.last.clone()]
    }

    /// The next run of bytes without white space, unless the file has ended.
    pub(super) fn token(&mut self) -> Option<&'a str> {
        let skipped = self.rest().iter().position(|&byte| !byte.is_ascii_whitespace() && byte != CTRL_Z)?;
        let length = self.rest()[skipped..].iter().take_while(|byte| !byte.is_ascii_whitespace()).count();
        Some(std::str::from_utf8(self.advance(skipped, length)).unwrap_or("?"))
    }

    pub(super) fn word(&mut self) -> Result<&'a str, Error> {
        self.token().ok_or_else(|| self.damaged("the file ends too early"))
    }

    pub(super) fn rest_of_line(&mut self) -> &'a [u8] {
        let length = self.rest().iter().take_while(|&&byte| byte != b'\n' && byte != b'\r').count();
        self.advance(0, length)
    }

    /// Binary data starts right after the end of a line.
    pub(super) fn start_data(&mut self) {
        if self.is_binary() {
            let length = self.rest().iter().position(|&byte| byte == b'\n').map_or(0, |newline| newline + 1);
            self.advance(length, 0);
        }
    }

    /// Moves up to the section's closing line.
    pub(super) fn skip_section(&mut self, name: &str) -> Result<(), Error> {
        let closes = |at: usize| {
            let after = self.rest()[at..].strip_prefix(b"$End");
            after.is_some_and(|after| after.starts_with(name.as_bytes()))
        };
        let length = (0..self.rest().len()).find(|&at| closes(at));
        self.advance(length.ok_or_else(|| self.damaged(format!("the section `${name}` never ends")))?, 0);
        Ok(())
    }

    pub(super) fn end_section(&mut self, name: &str) -> Result<(), Error> {
        if self.word()?.strip_prefix("$End") == Some(name) {
            return Ok(());
        }
        Err(self.damaged(format!("`${name}` should end here, going by the counts that it states")))
    }

    /// Reads the number 1 that shows the byte order.
    pub(super) fn start_binary(&mut self, size: usize) -> Result<(), Error> {
        self.binary = Some(Binary { is_big_endian: false, size });
        self.start_data();
        match self.int()? {
            1 => {}
            0x0100_0000 => self.binary = Some(Binary { is_big_endian: true, size }),
            _ => return Err(self.damaged("the mark of the byte order is wrong")),
        }
        Ok(())
    }

    /// A number that is text even in a binary file.
    pub(super) fn text_number<T: FromStr>(&mut self) -> Result<T, Error> {
        let word = self.word()?;
        word.parse().map_err(|_| self.damaged(format!("`{word}` is not the kind of number that belongs here")))
    }

    fn bits(&mut self, binary: Binary, length: usize) -> Result<u64, Error> {
        if self.rest().len() < length {
            return Err(self.damaged("the file ends too early"));
        }
        let bytes = self.advance(0, length).iter();
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        Ok(if binary.is_big_endian { bytes.fold(0, append) } else { bytes.rev().fold(0, append) })
    }

    /// The format's `int`.
    pub(super) fn int(&mut self) -> Result<i64, Error> {
        match self.binary {
            Some(binary) => Ok(i64::from(self.bits(binary, 4)? as i32)),
            None => self.text_number(),
        }
    }

    /// An `int` that counts or numbers things.
    pub(super) fn natural(&mut self) -> Result<u64, Error> {
        u64::try_from(self.int()?).map_err(|_| self.damaged("this number cannot be negative"))
    }

    /// An `int` from 0 to 3.
    pub(super) fn dimension(&mut self) -> Result<usize, Error> {
        match self.int()? {
            dimension @ 0..=3 => Ok(dimension as usize),
            other => Err(self.damaged(format!("{other} is no dimension"))),
        }
    }

    /// The format's `size_t`.
    pub(super) fn size(&mut self) -> Result<u64, Error> {
        match self.binary {
            Some(binary) => self.bits(binary, binary.size),
            None => self.text_number(),
        }
    }

    pub(super) fn float(&mut self) -> Result<f64, Error> {
        match self.binary {
            Some(binary) => self.bits(binary, 8).map(f64::from_bits),
            None => self.text_number(),
        }
    }

    pub(super) fn point(&mut self) -> Result<Point, Error> {
        let mut point = [0.0; 3];
        for coordinate in &mut point {
            *coordinate = self.float()? + 0.0;
            if coordinate.is_nan() || coordinate.abs() > limits::COORDINATE {
                return Err(self.damaged(format!("a node has the coordinate {coordinate:e}")));
            }
        }
        Ok(point)
    }

    /// Reads `count` values and drops them. The end of the file bounds the work.
    pub(super) fn skip<T>(&mut self, count: u64, read: fn(&mut Self) -> Result<T, Error>) -> Result<(), Error> {
        (0..count).try_for_each(|_| read(self).map(drop))
    }
}
