//! Counts visits, and signs people in and out.

use edgesession::{Sessions, cloudflare::DurableObjects};
use worker::{Context, Env, Method, Request, Response, Result, event};

edgesession::session_object!(SessionObject);

#[event(fetch)]
async fn fetch(request: Request, env: Env, _context: Context) -> Result<Response> {
    let sessions = Sessions::builder(DurableObjects::new(env.durable_object("SESSIONS")?)).expire("1h").build()?;
    sessions
        .handle_worker(request, async |mut request, session| match (request.method(), request.path().as_str()) {
            (Method::Get, "/") => {
                let visits = session.update("visits", |visits: Option<u32>| visits.unwrap_or(0) + 1)?;
                Response::ok(format!("Visit {visits}, {}\n", session.user().unwrap_or("stranger")))
            }
            // A real application checks a password here.
            (Method::Post, "/login") => match session.login(&request.text().await?) {
                Ok(()) => Response::ok("Signed in\n"),
                Err(error) => Response::error(error.message(), 400),
            },
            (Method::Post, "/logout") => {
                session.delete();
                Response::ok("Signed out\n")
            }
            _ => Response::error("Not found\n", 404),
        })
        .await
}
