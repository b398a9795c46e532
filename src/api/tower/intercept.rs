//! The layer's own answers: to a request that `csrf` refuses, and to a device's registration or refresh.

use super::{AnySessions, layer::failure};
use crate::{Error, Reply, Result};
use alloc::{boxed::Box, string::String, vec::Vec};
use core::any::Any;
use http::{Response, request::Parts};

type MakeBody = fn(String) -> Box<dyn Any>;

/// The layer takes any body that has a default, so it must find out whether this one can hold text.
fn body_of<Body: 'static>(text: String) -> Option<Body> {
    let bodies: [MakeBody; _] = [
        #[cfg(feature = "axum")]
        |text| Box::new(axum::body::Body::from(text)),
        |text| Box::new(text),
        |text| Box::new(Vec::from(text)),
    ];
    bodies.iter().find_map(|make| make(text.clone()).downcast().ok()).map(|body| *body)
}

fn response_of<Body: Default + 'static>(reply: Reply) -> Result<Response<Body>> {
    let (head, text) = reply.into_http::<String>()?.into_parts();
    // Browsers read only the body of a success.
    let body = body_of(text).or_else(|| (!head.status.is_success()).then(Body::default));
    let advice = "with device_bound the layer needs axum's Body, a String or a Vec<u8> from the service inside it: \
                  move it inside the layers that change the body, or call intercept before it";
    Ok(Response::from_parts(head, body.ok_or_else(|| Error::config(advice))?))
}

/// `None` for a request that goes on to the application.
pub(super) fn answer<Body: Default + 'static>(
    sessions: &AnySessions,
    request: &Parts,
) -> Option<impl Future<Output = Response<Body>> + Send + use<Body>> {
    let interception = sessions.interception(request).transpose()?;
    let shared = sessions.shared.clone();
    Some(async move {
        let reply = async { shared.engine(&[]).answer(interception?).await }.await;
        reply.and_then(response_of).unwrap_or_else(|error| {
            shared.report(&error);
            let mut response = failure();
            response.extensions_mut().insert(error);
            response
        })
    })
}
