//! The container: a magic number, a version, frames that each hold one postcard value, and a trailer.
//!
//! Numbers here are little-endian. A frame is a `u32` length and that many bytes. The trailer is the XXH64
//! of all before it, then an end mark, which tells a truncated file from a corrupt one.

use super::{CheckpointError, corrupt};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, SeekFrom, Take, Write};
use xxhash_rust::xxh64::Xxh64;

pub(super) const VERSION: u32 = 2;
const MAGIC: &[u8; 8] = b"IMMINENT";
const END_MARK: &[u8; 8] = b"\0IMM-END";
const PREAMBLE_BYTES: u64 = 12;
const TRAILER_BYTES: u64 = 16;

type Outcome<T> = Result<T, CheckpointError>;

pub(super) struct FrameWriter<'a> {
    writer: BufWriter<&'a mut dyn Write>,
    checksum: Xxh64,
    frame: Vec<u8>,
}

impl<'a> FrameWriter<'a> {
    pub(super) fn new(writer: &'a mut dyn Write) -> Outcome<Self> {
        let frame = [MAGIC.as_slice(), &VERSION.to_le_bytes()].concat();
        let mut frames =
            FrameWriter { writer: BufWriter::with_capacity(1 << 16, writer), checksum: Xxh64::new(0), frame };
        frames.emit().map(|()| frames)
    }

    pub(super) fn write(&mut self, value: &impl Serialize) -> Outcome<()> {
        self.frame.extend([0; 4]);
        postcard::to_io(value, &mut self.frame).map_err(io::Error::other)?;
        self.end_frame()
    }

    /// Writes a frame whose value is already encoded.
    pub(super) fn write_bytes(&mut self, bytes: &[u8]) -> Outcome<()> {
        self.frame.extend([0; 4]);
        self.frame.extend_from_slice(bytes);
        self.end_frame()
    }

    fn end_frame(&mut self) -> Outcome<()> {
        let length = u32::try_from(self.frame.len() - 4).map_err(|_| io::Error::other("a state of more than 4 GiB"))?;
        self.frame[..4].copy_from_slice(&length.to_le_bytes());
        self.emit()
    }

    pub(super) fn finish(mut self) -> Outcome<()> {
        self.writer.write_all(&self.checksum.digest().to_le_bytes())?;
        self.writer.write_all(END_MARK)?;
        Ok(self.writer.flush()?)
    }

    fn emit(&mut self) -> Outcome<()> {
        self.checksum.update(&self.frame);
        self.writer.write_all(&self.frame)?;
        self.frame.clear();
        Ok(())
    }
}

pub(super) struct FrameReader<R> {
    version: u32,
    checksum: u64,
    body: Take<BufReader<R>>,
    frame: Vec<u8>,
}

fn read_array<const N: usize>(reader: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    reader.read_exact(&mut bytes).map(|()| bytes)
}

fn checksum_of(mut reader: impl BufRead) -> io::Result<u64> {
    let mut checksum = Xxh64::new(0);
    while let bytes @ [_, ..] = reader.fill_buf()? {
        checksum.update(bytes);
        let count = bytes.len();
        reader.consume(count);
    }
    Ok(checksum.digest())
}

impl<R: Read + Seek> FrameReader<R> {
    /// Checks the whole file, so that no damaged byte reaches a model's own code.
    pub(super) fn new(reader: R) -> Outcome<Self> {
        let mut reader = BufReader::with_capacity(1 << 16, reader);
        let (start, mut magic) = (reader.stream_position()?, Vec::new());
        reader.by_ref().take(MAGIC.len() as u64).read_to_end(&mut magic)?;
        if !MAGIC.starts_with(&magic) {
            return Err(CheckpointError::NotACheckpoint);
        }
        let version = read_array(&mut reader).map(u32::from_le_bytes);
        if let Some(&version) = version.as_ref().ok().filter(|&&version| version > VERSION) {
            return Err(CheckpointError::Newer(version));
        }
        let length = reader.seek(SeekFrom::End(0))?.saturating_sub(start);
        let body = length.checked_sub(PREAMBLE_BYTES + TRAILER_BYTES).ok_or(CheckpointError::Truncated)?;
        let version = version?;
        reader.seek(SeekFrom::Start(start))?;
        let checksum = checksum_of(reader.by_ref().take(PREAMBLE_BYTES + body))?;
        let is_intact = checksum == u64::from_le_bytes(read_array(&mut reader)?);
        match (is_intact, read_array(&mut reader)? == *END_MARK) {
            (true, true) => reader.seek(SeekFrom::Start(start + PREAMBLE_BYTES))?,
            (true, false) => return Err(corrupt("its end mark is damaged")),
            (false, true) => return Err(corrupt("its checksum does not match")),
            (false, false) => return Err(CheckpointError::Truncated),
        };
        Ok(FrameReader { version, checksum, body: reader.take(body), frame: Vec::new() })
    }

    pub(super) fn version(&self) -> u32 {
        self.version
    }

    pub(super) fn checksum(&self) -> u64 {
        self.checksum
    }

    pub(super) fn read<T: DeserializeOwned>(&mut self) -> Outcome<T> {
        postcard::from_bytes(self.read_bytes()?).map_err(corrupt)
    }

    /// The next frame, still encoded.
    pub(super) fn read_bytes(&mut self) -> Outcome<&[u8]> {
        let length = if self.body.limit() < 4 { u32::MAX } else { u32::from_le_bytes(read_array(&mut self.body)?) };
        if u64::from(length) > self.body.limit() {
            return Err(corrupt("a frame runs past its end"));
        }
        self.frame.resize(length as usize, 0);
        self.body.read_exact(&mut self.frame)?;
        Ok(&self.frame)
    }

    pub(super) fn finish(self) -> Outcome<()> {
        if self.body.limit() == 0 { Ok(()) } else { Err(corrupt("it holds more atomics than the model")) }
    }
}
