//! What every request passes on its way to its handler, and every answer on its way back.
//!
//! The steps share one layer, because each layer clones all those inside it for each request.

use std::sync::Arc;

use axum::{
    extract::{Request, State},
    middleware::Next,
    response::{IntoResponse, Response},
};

use super::{gzip, intake::Intake};
use crate::api::{Access, answer::problem::Result};

pub struct Gate {
    pub intake: Intake,
    pub access: Access,
}

pub async fn pass(State(gate): State<Arc<Gate>>, request: Request, next: Next) -> Response {
    let accepts_gzip = gzip::is_accepted(request.headers());
    let (request, upload) = match gate.intake.watch(request) {
        Ok(watched) => watched,
        Err(refusal) => return *refusal,
    };
    let mut response = admit(&gate.access, request, next).await.into_response();
    if let Some(upload) = upload {
        response = upload.conclude(response);
    }
    gzip::pack_answer(response, accepts_gzip)
}

async fn admit(access: &Access, request: Request, next: Next) -> Result<Response> {
    access.check(&request)?;
    let request = gzip::unpack_request(request).await?;
    Ok(next.run(request).await)
}
