//! A `wasi:http` handler with sign-in, a counter and sign-out. It knows sessions only by their WIT interface, so it
//! runs on whichever store is plugged in.

mod http;
mod page;

use edgesession::session::sessions::{Error, ErrorCode, Manager, Options, Session, Source, Value};
use http::{Request, Response};
use wasip2::http::types::{IncomingRequest, Method, ResponseOutparam};

wit_bindgen::generate!({ path: "../../wit", world: "imports" });
wasip2::http::proxy::export!(Handler);

struct Handler;

impl wasip2::exports::http::incoming_handler::Guest for Handler {
    fn handle(request: IncomingRequest, out: ResponseOutparam) {
        let response = match Request::read(&request) {
            Ok(request) if request.path == "/health" => Response::text(200, "ok"),
            Ok(request) => with_session(&request).unwrap_or_else(failure),
            Err(refusal) => refusal,
        };
        response.send(out);
    }
}

fn with_session(request: &Request) -> Result<Response, Error> {
    let options = Options::new();
    options.expire("30m");
    let manager = Manager::create("", &[], Some(&options))?;
    // wasi:http does not tell the client's address.
    let session = manager.open(&Source::Request(request.head.clone()), None)?;

    let outcome = match route(request, &manager, &session) {
        Ok(response) => session.commit(&response.headers).map(|headers| Response { headers, ..response }),
        Err(error) => {
            session.abort();
            Err(error)
        }
    };
    manager.take_warnings().iter().for_each(log);
    outcome
}

fn route(request: &Request, manager: &Manager, session: &Session) -> Result<Response, Error> {
    match (&request.method, request.path.as_str()) {
        (Method::Get, "/") => return Ok(Response::html(page::home(manager, session)?)),
        (Method::Post, "/count") => drop(session.increment("count", 1)?),
        (Method::Post, "/expire") => session.expire(&request.field("after"))?,
        (Method::Post, "/login") => {
            // A real application checks a password here.
            session.login(&request.field("user"))?;
            session.set("notice", &Value::Text("Welcome.".into()))?;
        }
        (Method::Post, "/logout") => session.delete(),
        (Method::Post, "/logout-others") => {
            if let Some(user) = session.user() {
                manager.revoke_user(&user, session.device_handle().as_deref())?;
            }
        }
        _ => return Ok(Response::text(404, "There is no such page.")),
    }
    Ok(Response::redirect("/"))
}

fn failure(error: Error) -> Response {
    if matches!(error.code, ErrorCode::Invalid | ErrorCode::Limit) {
        return Response::text(400, &error.message);
    }
    log(&error);
    Response::text(503, "Sessions are not available. The server's log says why.")
}

fn log(error: &Error) {
    let cause = error.cause.as_ref().map(|cause| format!(": {cause}")).unwrap_or_default();
    let line = format!("{}{cause}\n", error.message);
    http::write_all(&wasip2::cli::stderr::get_stderr(), line.as_bytes());
}
