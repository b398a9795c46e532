//! Answers every request with 204: what a request costs with no sessions to instantiate or call.

use wasip2::http::types::{Fields, IncomingRequest, OutgoingResponse, ResponseOutparam};

wasip2::http::proxy::export!(Handler);

struct Handler;

impl wasip2::exports::http::incoming_handler::Guest for Handler {
    fn handle(_: IncomingRequest, out: ResponseOutparam) {
        let response = OutgoingResponse::new(Fields::new());
        response.set_status_code(204).expect("a valid status");
        ResponseOutparam::set(out, Ok(response));
    }
}
