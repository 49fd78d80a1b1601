//! Limits on request bodies as they arrive: their size, their pace and the memory that they take together.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    task::{Poll, ready},
    time::Duration,
};

use axum::{
    body::{Body, HttpBody},
    extract::Request,
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};
use futures_util::StreamExt;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::pace::{Pace, SLOWEST};
use crate::api::{
    MAX_BODY,
    answer::problem::{Problem, Result},
    request::extract::{SMALL_BODY, unreadable_body},
};

/// The most bytes in the large bodies of all requests in progress.
const MAX_BODIES: usize = 8 * MAX_BODY;
/// While there is no room for another whole body, one that holds room must come at this many bytes a second.
const HURRIED: u32 = 256 << 10;

pub struct Intake {
    room: Arc<Semaphore>,
    patience: Duration,
}

impl Intake {
    pub fn new(patience: Duration) -> Self {
        Self { room: Arc::new(Semaphore::new(MAX_BODIES)), patience }
    }

    /// The request with its body held to the limits, and its share of the room if it has a body.
    pub fn watch(&self, request: Request) -> Result<(Request, Option<Room>), Box<Response>> {
        if request.body().is_end_stream() {
            return Ok((request, None));
        }
        // A declared size is refused at once if it is too large, but takes no room: only bytes that have come do.
        if request.body().size_hint().lower() > MAX_BODY as u64 {
            return Err(closing(too_large().into_response()).into());
        }
        let upload = Upload { room: self.room.clone(), held: None, refusal: None, is_read: false };
        let room = Room(Arc::new(Mutex::new(upload)));
        let (mut head, body) = request.into_parts();
        head.extensions.insert(room.clone());
        Ok((Request::from_parts(head, watched(body, room.clone(), self.patience)), Some(room)))
    }
}

/// One request's share of the room, and why its body was cut off.
struct Upload {
    room: Arc<Semaphore>,
    held: Option<OwnedSemaphorePermit>,
    refusal: Option<Problem>,
    is_read: bool,
}

impl Upload {
    fn is_in_the_way(&self) -> bool {
        self.held.is_some() && self.room.available_permits() < MAX_BODY
    }

    fn grow_to(&mut self, bytes: u64) -> Result<()> {
        if bytes > MAX_BODY as u64 {
            return Err(too_large());
        }
        let held = self.held.as_ref().map_or(0, OwnedSemaphorePermit::num_permits);
        if bytes as usize <= held.max(SMALL_BODY) {
            return Ok(());
        }
        let more = self.room.clone().try_acquire_many_owned(bytes as u32 - held as u32).map_err(|_| {
            let most = MAX_BODIES >> 20;
            let detail = format!("large bodies in progress have reached the limit of {most} MiB; send this one again");
            Problem::new(StatusCode::TOO_MANY_REQUESTS, "too_many_uploads", detail)
        })?;
        match &mut self.held {
            Some(held) => held.merge(more),
            None => self.held = Some(more),
        }
        Ok(())
    }
}

/// In a request's extensions: its share of the room, for a body that grows as it is unpacked.
#[derive(Clone)]
pub struct Room(Arc<Mutex<Upload>>);

impl Room {
    pub fn grow_to(&self, bytes: usize) -> Result<()> {
        self.upload().grow_to(bytes as u64)
    }

    /// A handler sees only a broken body, so its answer gives way to the reason why that was cut off.
    pub fn conclude(self, response: Response) -> Response {
        let mut upload = self.upload();
        let response = upload.refusal.take().map_or(response, Problem::into_response);
        if upload.is_read { response } else { closing(response) }
    }

    fn upload(&self) -> MutexGuard<'_, Upload> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn too_large() -> Problem {
    unreadable_body(StatusCode::PAYLOAD_TOO_LARGE, "")
}

/// `slowest` is the pace that was asked for, in bytes a second.
pub fn too_slow(part: &str, patience: Duration, slowest: u32) -> Problem {
    let detail = format!(
        "the request's {part} came too slowly: the limits are {} seconds for the headers or a pause, and {slowest} \
         bytes a second for the body; send it again",
        patience.as_secs_f64()
    );
    Problem::new(StatusCode::REQUEST_TIMEOUT, "client_too_slow", detail)
}

fn watched(body: Body, room: Room, patience: Duration) -> Body {
    let mut chunks = body.into_data_stream();
    let mut pace = Pace::new(patience);
    let mut received = 0;
    Body::from_stream(futures_util::stream::poll_fn(move |cx| {
        let mut upload = room.upload();
        pace.slowest = if upload.is_in_the_way() { HURRIED } else { SLOWEST };
        let poll = chunks.poll_next_unpin(cx);
        let chunk = ready!(pace.check(cx, poll, |chunk| chunk.iter().flatten().map(|bytes| bytes.len()).sum()));
        upload.refusal = Some(match chunk {
            Some(Some(Ok(bytes))) => {
                received += bytes.len() as u64;
                match upload.grow_to(received) {
                    Ok(()) => return Poll::Ready(Some(Ok(bytes))),
                    Err(refusal) => refusal,
                }
            }
            Some(end) => {
                upload.is_read = end.is_none();
                return Poll::Ready(end);
            }
            None => too_slow("body", patience, pace.slowest),
        });
        // At once, so that of several bodies that meet the limit together, some get through.
        upload.held = None;
        Poll::Ready(Some(Err(axum::Error::new("the body was cut off"))))
    }))
}

/// A connection with an unread body is closed. A client that is not told so would send its next request there.
fn closing(response: Response) -> Response {
    ([(header::CONNECTION, "close")], response).into_response()
}
