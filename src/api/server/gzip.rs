//! gzip in both directions. The work is done off the async threads, which tower-http's layers would do it on.

use std::io::{self, Read, Write};

use axum::{
    body::{Body, BodyDataStream, Bytes, HttpBody},
    extract::{FromRequest, Request},
    http::{HeaderMap, HeaderValue, StatusCode, header},
    response::Response,
};
use flate2::{Compression, bufread::MultiGzDecoder, write::GzEncoder};
use futures_util::StreamExt;
use tokio::task::spawn_blocking;

use super::intake::Room;
use crate::api::{
    answer::problem::{Problem, Result},
    request::extract::{self, text, unreadable_body},
};

/// A shorter answer gains too little.
const WORTH_COMPRESSING: u64 = 4 << 10;
/// How much is unpacked between two looks at the limits.
const STEP: u64 = 256 << 10;

fn is_gzip(name: &str) -> bool {
    ["gzip", "x-gzip"].iter().any(|gzip| name.trim().eq_ignore_ascii_case(gzip))
}

/// Replaces a compressed body by what it holds, which is held to the same limits as any body.
pub async fn unpack_request(request: Request) -> Result<Request> {
    let is_packed = text(request.headers(), header::CONTENT_ENCODING).is_some_and(is_gzip);
    // A request without a body has no room.
    let Some(room) = request.extensions().get::<Room>().filter(|_| is_packed).cloned() else {
        return Ok(request);
    };
    let (mut head, body) = request.into_parts();
    let extract::Body(packed) = extract::Body::from_request(Request::from_parts(head.clone(), body), &()).await?;
    let unpacked = spawn_blocking(move || unpack(&packed, &room)).await.map_err(Problem::internal)??;
    head.headers.remove(header::CONTENT_ENCODING);
    head.headers.remove(header::CONTENT_LENGTH);
    Ok(Request::from_parts(head, unpacked.into()))
}

fn unpack(packed: &[u8], room: &Room) -> Result<Vec<u8>> {
    let not_gzip = |error| {
        unreadable_body(
            StatusCode::BAD_REQUEST,
            format!("its Content-Encoding is gzip, but it is not whole gzip ({error})"),
        )
    };
    let mut decoder = MultiGzDecoder::new(packed);
    let mut unpacked = Vec::new();
    while decoder.by_ref().take(STEP).read_to_end(&mut unpacked).map_err(not_gzip)? > 0 {
        room.grow_to(unpacked.len())?;
    }
    Ok(unpacked)
}

/// Compresses a long answer for a client that accepts it.
///
/// The ETag stays, since clients send it back in `If-Match` as the name of a version.
pub fn pack_answer(mut response: Response, is_accepted: bool) -> Response {
    let is_short = response.body().size_hint().upper().is_some_and(|size| size < WORTH_COMPRESSING);
    if response.headers().contains_key(header::CONTENT_ENCODING) {
        return response;
    }
    let headers = response.headers_mut();
    // A 304 must vary as its 200 does, and does not know how long that would be.
    if !is_short || headers.contains_key(header::ETAG) {
        headers.append(header::VARY, HeaderValue::from_static("Accept-Encoding"));
    }
    if is_short || !is_accepted {
        return response;
    }
    headers.insert(header::CONTENT_ENCODING, HeaderValue::from_static("gzip"));
    headers.remove(header::CONTENT_LENGTH);
    response.map(|body| {
        // The quickest level but one: the quickest packs digits far worse.
        let packing =
            Packing { chunks: body.into_data_stream(), encoder: GzEncoder::new(Vec::new(), Compression::new(2)) };
        Body::from_stream(futures_util::stream::try_unfold(Some(packing), |packing| async {
            let Some(packing) = packing else { return Ok(None) };
            packing.next().await.map(Some)
        }))
    })
}

pub fn is_accepted(headers: &HeaderMap) -> bool {
    let lines = headers.get_all(header::ACCEPT_ENCODING).iter().filter_map(|line| line.to_str().ok());
    lines.flat_map(|line| line.split(',')).any(|entry| {
        let mut parts = entry.split(';').map(str::trim);
        let is_named = parts.next().is_some_and(is_gzip);
        is_named
            && parts.find_map(|part| part.strip_prefix("q=")?.parse::<f32>().ok()).is_none_or(|weight| weight > 0.0)
    })
}

struct Packing {
    chunks: BodyDataStream,
    encoder: GzEncoder<Vec<u8>>,
}

impl Packing {
    /// The next compressed bytes, which may be none, and what is left to do unless they were the last.
    async fn next(self) -> io::Result<(Bytes, Option<Self>)> {
        let Self { mut chunks, mut encoder } = self;
        let chunk = chunks.next().await.transpose().map_err(io::Error::other)?;
        let compress = move || {
            let Some(chunk) = chunk else { return Ok((encoder.finish()?.into(), None)) };
            encoder.write_all(&chunk)?;
            let packed = std::mem::take(encoder.get_mut());
            Ok((packed.into(), Some(Self { chunks, encoder })))
        };
        spawn_blocking(compress).await?
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gzip_is_sent_only_to_those_who_name_it() {
        for (accepted, expected) in
            [("gzip", true), ("br, GZIP;q=0.5", true), ("gzip; q=0", false), ("deflate, identity", false), ("", false)]
        {
            let headers = HeaderMap::from_iter([(header::ACCEPT_ENCODING, accepted.parse().unwrap())]);
            assert_eq!(is_accepted(&headers), expected, "{accepted}");
        }
    }
}
