//! The Rust twin of `js/test/workerd/workers/application.mjs`: the same requests get the same answers.

mod layered;
mod secured;

use edgesession::{
    Driver, Error, ErrorCode, Finder, Platform, Session, Sessions, System,
    cloudflare::{DurableObjects, Kv},
    driver::contract::{CASES, Contract},
    tower::{SendDriver, SessionLayer},
};
use serde_json::{Value, json};
use std::{collections::HashMap, time::Duration};
use worker::{
    Context, Env, Fetch, ObjectNamespace, Request, Response, WebSocketPair, event,
    js_sys::{Function, Promise, Reflect},
    wasm_bindgen_futures::{JsFuture, spawn_local},
};

edgesession::session_object!(SessionObject);

type Query = HashMap<String, String>;

enum Failure {
    Session(Error),
    Worker(worker::Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Session(error)
    }
}

impl From<worker::Error> for Failure {
    fn from(error: worker::Error) -> Self {
        Self::Worker(error)
    }
}

#[event(fetch)]
async fn fetch(request: Request, env: Env, _context: Context) -> worker::Result<Response> {
    if let Ok(key) = env.var("KEY") {
        return secured::respond(request, &env, &key.to_string()).await;
    }
    let query: Query = request.query()?;
    let outcome = match env.durable_object("STORE") {
        Ok(namespace) => match objects(namespace, &query) {
            Ok(driver) => route(driver, request, &query, &env).await,
            Err(error) => Err(error.into()),
        },
        Err(_) => route(Kv::new(env.kv("STORE")?), request, &query, &env).await,
    };
    match outcome {
        Ok(response) => Ok(response),
        Err(Failure::Worker(error)) => Err(error),
        Err(Failure::Session(error)) => {
            let cause = error.cause().map(ToString::to_string);
            let body = json!({ "code": error.code().as_str(), "message": error.message(), "cause": cause });
            Ok(Response::from_json(&body)?.with_status(500))
        }
    }
}

fn objects(namespace: ObjectNamespace, query: &Query) -> Result<DurableObjects, Error> {
    let mut driver = DurableObjects::new(namespace);
    for (name, value) in query {
        driver = match name.as_str() {
            "shards" => driver.shards(value.parse().unwrap_or(0))?,
            "locationHint" => driver.location_hint(value)?,
            "jurisdiction" => driver.jurisdiction(value)?,
            _ => driver,
        };
    }
    Ok(driver)
}

async fn route(driver: impl SendDriver, request: Request, query: &Query, env: &Env) -> Result<Response, Failure> {
    let given = |name: &str| query.get(name).map(String::as_str);
    // The timeout is for a busy machine.
    let mut builder = Sessions::builder(driver).hash_ids(given("bareIds").is_none()).timeout(Duration::from_secs(60));
    if let Some(expire) = given("expire") {
        builder = builder.expire(expire).keep_expired(0);
    }
    let sessions = builder.build()?;
    let user = given("user").unwrap_or_default();
    let answer = match request.path().as_str() {
        "/cases" => json!(CASES),
        "/contract" => json!(run_case(sessions.driver(), &query["case"], env).await),
        "/devices" => sessions.of_user(user).await?.into_iter().map(|device| device.handle).collect(),
        "/revoke" => json!(sessions.revoke_user(user, given("except")).await?),
        "/find" => find(&sessions, given("cursor"), given("user")).await?,
        "/dropped-logout" => json!(layered::drop_a_logout(SessionLayer::new(sessions), &request).await),
        "/socket" => return socket(&sessions, &request).await,
        _ => {
            return sessions.handle_worker(request, async |request, session| act(&request, session, query).await).await;
        }
    };
    Ok(Response::from_json(&answer)?)
}

async fn act<D: Driver>(request: &Request, session: &mut Session<D>, query: &Query) -> Result<Response, Failure> {
    for action in request.path().split('/') {
        match action {
            "count" => drop(session.update("count", |count: Option<u32>| count.unwrap_or(0) + 1)?),
            "set" => session.set(&query["name"], &query["value"])?,
            "login" => session.login(&query["user"])?,
            "logout" => session.delete(),
            "fail" => return Err(Error::new(ErrorCode::Invalid, "the handler failed").into()),
            "redirect" => return Ok(Response::redirect(request.url()?)?),
            "fetched" => return Ok(Fetch::Url(request.url()?).send().await?),
            "empty" => return Ok(Response::empty()?.with_status(204)),
            _ => {}
        }
    }
    Ok(Response::from_json(&view(session)?)?)
}

fn view<D: Driver>(session: &Session<D>) -> Result<Value, Error> {
    if session.is_empty() {
        return Ok(Value::Null);
    }
    let mut data = json!({});
    for name in session.keys()? {
        data[&name] = session.get(&name)?.unwrap_or_default();
    }
    Ok(json!({ "user": session.user(), "handle": session.handle(), "address": session.remote_addr(), "data": data }))
}

async fn find<D: Driver>(sessions: &Sessions<D>, cursor: Option<&str>, user: Option<&str>) -> Result<Value, Error> {
    let finder = cursor.into_iter().fold(sessions.find(), Finder::resume);
    let mut finder = user.into_iter().fold(finder, Finder::user);
    let mut handles = Vec::new();
    while let Some(session) = finder.next().await? {
        handles.push(session.handle());
    }
    Ok(json!({ "handles": handles, "cursor": finder.cursor() }))
}

/// Answers each message with the session as it is then.
async fn socket<D: Driver + 'static>(sessions: &Sessions<D>, request: &Request) -> Result<Response, Failure> {
    let WebSocketPair { client, server } = WebSocketPair::new()?;
    let mut session = sessions.open(request).await?;
    session.set("socket", "open")?;
    let response = sessions.commit_worker(&mut session, Response::from_websocket(client)?).await?;
    server.accept()?;
    spawn_local(async move {
        let mut events = server.events().expect("the socket has events");
        while let Some(Ok(worker::WebsocketEvent::Message(_))) = futures_util::StreamExt::next(&mut events).await {
            session.reload().await.expect("the session reloads");
            server.send(&view(&session).expect("the session is readable")).expect("the socket is open");
        }
    });
    Ok(response)
}

/// The breach, if there is one.
async fn run_case(driver: &impl Driver, case: &str, env: &Env) -> Option<String> {
    let elapse: Function = Reflect::get(env, &"elapse".into()).expect("the host can move time").into();
    let contract = Contract::new(driver, System.now()).shortest_life(60).elapse(async |seconds| {
        let elapsing = Promise::from(elapse.call1(env, &seconds.into()).expect("time starts to move"));
        JsFuture::from(elapsing).await.expect("time moves");
    });
    contract.run_case(case).await.err().map(|breach| breach.to_string())
}
