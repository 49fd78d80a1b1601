//! Answers that are sent as they are written, in little memory and off the async threads.
//!
//! A handler adds what it will load to its [`Share`], loads it, and gives both to [`answer`] with a function that
//! writes. A small answer is written at once and has a `Content-Length`.

use std::{
    io::{self, Write},
    time::Duration,
};

use axum::{
    body::{Body, Bytes},
    http::header,
    response::{IntoResponse, Response},
};
use futures_util::StreamExt;
use serde::Serialize;
use tokio::{
    runtime::Handle,
    sync::mpsc::{self, error::SendTimeoutError},
};

use super::problem::{Problem, Result};
use crate::{api::metrics::METRICS, budget::Share, forecast::Warning, jobs};

pub const JSON: &str = "application/json";

const CHUNK: usize = 64 << 10;
const CHUNKS_IN_FLIGHT: usize = 2;

/// While other requests wait for its memory, a reader must keep this pace, in bytes a second...
const HURRIED: u32 = 1 << 20;
/// ...or lose no more than this against it.
const LONGEST_HOLD_UP: Duration = Duration::from_secs(10);
/// How often a writer that waits for its reader looks whether others wait for it.
const GLANCE: Duration = Duration::from_millis(250);

/// Where an answer is written.
pub struct Sink {
    buffer: Vec<u8>,
    /// `None` for a small answer, which stays in the buffer.
    reader: Option<Reader>,
    memory: Share,
}

struct Reader {
    pieces: mpsc::Sender<Piece>,
    credit: Duration,
    is_gone: bool,
}

enum Piece {
    More(Bytes),
    Last(Bytes),
    Failed(jobs::Error),
}

pub async fn json(memory: Share, value: impl Serialize + Send + 'static) -> Result<Response> {
    answer(memory, JSON, move |out| out.json(&value)).await
}

/// Answers with what `write` writes, and holds `memory` until then.
///
/// An error in the first 64 KiB is answered as a problem. A later one cuts the connection, which the client sees.
pub async fn answer(
    memory: Share,
    media_type: &'static str,
    write: impl FnOnce(&mut Sink) -> jobs::Result<()> + Send + 'static,
) -> Result<Response> {
    let body = if memory.is_large() {
        stream(memory, write).await?
    } else {
        let mut sink = Sink { buffer: Vec::with_capacity(2 << 10), reader: None, memory };
        write(&mut sink)?;
        sink.buffer.into()
    };
    Ok(([(header::CONTENT_TYPE, media_type)], body).into_response())
}

/// Like [`answer`], for a writer that loads as it goes: it may block on the store with the handle that it is given.
/// `memory` must cover the most that it holds at once.
pub async fn answer_in_parts(
    mut memory: Share,
    media_type: &'static str,
    write: impl FnOnce(&mut Sink, &Handle) -> jobs::Result<()> + Send + 'static,
) -> Result<Response> {
    memory.add(Share::LARGE).await?;
    answer(memory, media_type, |out| write(out, &Handle::current())).await
}

async fn stream(memory: Share, write: impl FnOnce(&mut Sink) -> jobs::Result<()> + Send + 'static) -> Result<Body> {
    let (pieces, mut received) = mpsc::channel(CHUNKS_IN_FLIGHT);
    let reader = Reader { pieces, credit: LONGEST_HOLD_UP, is_gone: false };
    let mut sink = Sink { buffer: Vec::new(), reader: Some(reader), memory };
    tokio::task::spawn_blocking(move || {
        let last = match write(&mut sink) {
            Ok(()) => Piece::Last(std::mem::take(&mut sink.buffer).into()),
            Err(error) => Piece::Failed(error),
        };
        // If the reader has gone, there is nobody to tell.
        let _ = sink.send(last);
    });
    let first = match received.recv().await {
        Some(Piece::More(bytes)) => bytes,
        Some(Piece::Last(bytes)) => return Ok(bytes.into()),
        Some(Piece::Failed(error)) => return Err(error.into()),
        None => return Err(Problem::internal("an answer's writer panicked")),
    };
    let rest = futures_util::stream::try_unfold(Some(received), |received| async {
        let Some(mut received) = received else { return Ok(None) };
        match received.recv().await {
            Some(Piece::More(bytes)) => Ok(Some((bytes, Some(received)))),
            Some(Piece::Last(bytes)) => Ok(Some((bytes, None))),
            Some(Piece::Failed(error)) => {
                tracing::warn!(%error, "an answer was cut off");
                Err(io::Error::other(error))
            }
            None => Err(io::Error::other("the answer was cut off")),
        }
    });
    Ok(Body::from_stream(futures_util::stream::iter([Ok(first)]).chain(rest)))
}

impl Sink {
    pub fn json(&mut self, value: &impl Serialize) -> jobs::Result<()> {
        Ok(serde_json::to_writer(self, value)?)
    }

    /// Begins a JSON object, for one with fields that are written piece by piece.
    pub fn object(&mut self) -> io::Result<Object<'_>> {
        self.write_all(b"{")?;
        Ok(Object(Commas::new(self)))
    }

    /// Begins a JSON list.
    pub fn list(&mut self) -> io::Result<List<'_>> {
        self.write_all(b"[")?;
        Ok(List(Commas::new(self)))
    }

    fn send(&mut self, mut piece: Piece) -> io::Result<()> {
        let Some(reader) = &mut self.reader else { return Ok(()) };
        while !reader.is_gone {
            match Handle::current().block_on(reader.pieces.send_timeout(piece, GLANCE)) {
                Ok(()) => {
                    reader.credit = (reader.credit + Duration::from_secs(CHUNK as u64) / HURRIED).min(LONGEST_HOLD_UP);
                    return Ok(());
                }
                Err(SendTimeoutError::Timeout(unsent)) => piece = unsent,
                Err(SendTimeoutError::Closed(_)) => break,
            }
            if self.memory.is_wanted() {
                reader.credit = reader.credit.saturating_sub(GLANCE);
            }
            if reader.credit.is_zero() {
                METRICS.dropped.with_label_values(&["slow_reader"]).inc();
                break;
            }
        }
        reader.is_gone = true;
        Err(io::ErrorKind::BrokenPipe.into())
    }

    #[cold]
    fn write_in_chunks(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while let Some(filling) = bytes.split_off(..CHUNK - self.buffer.len()) {
            self.buffer.extend_from_slice(filling);
            let chunk = std::mem::replace(&mut self.buffer, Vec::with_capacity(CHUNK));
            self.send(Piece::More(chunk.into()))?;
        }
        self.buffer.extend_from_slice(bytes);
        Ok(())
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.buffer.len() + bytes.len() > CHUNK && self.reader.is_some() {
            return self.write_in_chunks(bytes);
        }
        self.buffer.extend_from_slice(bytes);
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct Commas<'a> {
    out: &'a mut Sink,
    is_first: bool,
}

impl<'a> Commas<'a> {
    fn new(out: &'a mut Sink) -> Self {
        Self { out, is_first: true }
    }

    fn next(&mut self) -> io::Result<&mut Sink> {
        if !std::mem::take(&mut self.is_first) {
            self.out.write_all(b",")?;
        }
        Ok(self.out)
    }
}

pub struct Object<'a>(Commas<'a>);

impl Object<'_> {
    pub fn field(&mut self, name: &str, value: &impl Serialize) -> jobs::Result<()> {
        self.begin_field(name)?.json(value)
    }

    /// Gives the place to write the field's value.
    pub fn begin_field(&mut self, name: &str) -> jobs::Result<&mut Sink> {
        let out = self.0.next()?;
        out.json(&name)?;
        out.write_all(b":")?;
        Ok(out)
    }

    /// Writes a list, making each item only as it is written.
    pub fn list_field(&mut self, name: &str, items: impl IntoIterator<Item: Serialize>) -> jobs::Result<()> {
        let mut list = self.begin_field(name)?.list()?;
        list.extend(items)?;
        list.end()
    }

    /// The field `warnings`, if there are any.
    pub fn warnings(&mut self, warnings: &[Warning]) -> jobs::Result<()> {
        if warnings.is_empty() { Ok(()) } else { self.field("warnings", &warnings) }
    }

    pub fn end(self) -> jobs::Result<()> {
        Ok(self.0.out.write_all(b"}")?)
    }
}

pub struct List<'a>(Commas<'a>);

impl List<'_> {
    /// Gives the place to write the next item.
    pub fn begin_item(&mut self) -> io::Result<&mut Sink> {
        self.0.next()
    }

    pub fn extend(&mut self, items: impl IntoIterator<Item: Serialize>) -> jobs::Result<()> {
        items.into_iter().try_for_each(|item| self.begin_item()?.json(&item))
    }

    pub fn end(self) -> jobs::Result<()> {
        Ok(self.0.out.write_all(b"]")?)
    }
}
