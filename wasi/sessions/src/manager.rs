//! The `manager` and `finder` resources.

use crate::{
    bindings::edgesession::session::store::Connection, headers, host::Wasi, options::Options, session::Session, wit,
};
use edgesession::{Counter, Device, Dsn, Error, ErrorCode, Reply, Sessions, Source};
use platform::finish;
use std::cell::RefCell;

type Arguments = Vec<(String, String)>;

pub(crate) struct Manager {
    sessions: Sessions<Connection, Wasi>,
    platform: Wasi,
}

/// Splits a DSN's arguments into the counter of `incr` ids and those for the store.
fn split(arguments: Arguments) -> Result<(Counter, Arguments), Error> {
    let mut counter = Counter::default();
    let mut rest = Vec::new();
    for (name, text) in arguments {
        let number = || text.parse().map_err(|_| Error::new(ErrorCode::Config, "must be a whole number").about(&name));
        match name.as_str() {
            "IDFile" => counter.name = text,
            "IDInit" => counter.init = number()?,
            "IDIncr" => counter.step = number()?,
            _ => rest.push((name, text)),
        }
    }
    Ok((counter, rest))
}

fn with_source<T>(source: wit::Source, remote_addr: Option<String>, fetch: impl FnOnce(Source<'_>) -> T) -> T {
    let from_cookie;
    let source = match &source {
        wit::Source::Fresh => Source::none(),
        wit::Source::Id(id) => Source::id(id),
        wit::Source::Request(request) => Source::request(request),
        wit::Source::Cookie(cookie) => {
            from_cookie = wit::Request { url: String::new(), headers: vec![("cookie".into(), cookie.clone().into())] };
            Source::request(&from_cookie)
        }
    };
    fetch(match remote_addr {
        Some(address) => source.remote_addr(address),
        None => source,
    })
}

impl wit::GuestManager for Manager {
    fn create(
        dsn: String,
        arguments: Arguments,
        options: Option<wit::OptionsBorrow<'_>>,
    ) -> Result<wit::Manager, wit::Error> {
        let dsn = Dsn::parse(&dsn)?;
        let (counter, arguments) = split(arguments)?;
        let store = Connection::open(dsn.driver.as_deref(), &arguments).map_err(Error::from)?;
        let mut builder = Sessions::builder(store).dsn(&dsn).counter(counter);
        if let Some(options) = options {
            builder = options.get::<Options>().apply(builder);
        }
        let platform = Wasi::default();
        Ok(wit::Manager::new(Self { sessions: builder.platform(platform.clone()).build()?, platform }))
    }

    fn intercept(
        &self,
        method: String,
        url: String,
        fields: wit::TextHeaders,
    ) -> Result<Option<wit::Reply>, wit::Error> {
        let request = headers::WholeRequest(method, wit::Request { url, headers: headers::from_text(fields) });
        let export = |Reply { status, headers, body, .. }| wit::Reply { status, headers, body };
        Ok(finish(self.sessions.intercept(&request))?.map(export))
    }

    fn open(&self, source: wit::Source, remote_addr: Option<String>) -> Result<wit::Session, wit::Error> {
        Ok(Session::export(with_source(source, remote_addr, |source| finish(self.sessions.open(source)))?))
    }

    fn open_request(
        &self,
        url: String,
        fields: wit::TextHeaders,
        remote_addr: Option<String>,
    ) -> Result<wit::Session, wit::Error> {
        self.open(wit::Source::Request(wit::Request { url, headers: headers::from_text(fields) }), remote_addr)
    }

    fn load(&self, source: wit::Source, remote_addr: Option<String>, touch: bool) -> Result<wit::Session, wit::Error> {
        Ok(Session::export(with_source(source, remote_addr, |source| finish(self.sessions.load(source.touch(touch))))?))
    }

    fn find(&self, limit: Option<u32>, cursor: Option<String>) -> wit::Finder {
        let mut finder = self.sessions.find();
        if let Some(limit) = limit {
            finder = finder.limit(limit as usize);
        }
        if let Some(cursor) = cursor {
            finder = finder.resume(cursor);
        }
        wit::Finder::new(Finder(RefCell::new(finder)))
    }

    fn of_user(&self, user: String) -> Result<Vec<wit::Device>, wit::Error> {
        Ok(self.of_user_labelled(user)?.into_iter().map(|labelled| labelled.device).collect())
    }

    fn of_user_labelled(&self, user: String) -> Result<Vec<wit::LabelledDevice>, wit::Error> {
        let export = |Device { handle, ctime, atime, remote_addr, label, .. }| wit::LabelledDevice {
            device: wit::Device { handle, ctime, atime, remote_addr },
            label,
        };
        Ok(finish(self.sessions.of_user(&user))?.into_iter().map(export).collect())
    }

    fn revoke_user(&self, user: String, except: Option<String>) -> Result<u32, wit::Error> {
        Ok(finish(self.sessions.revoke_user(&user, except.as_deref()))? as u32)
    }

    fn revoke(&self, handle: String) -> Result<bool, wit::Error> {
        Ok(finish(self.sessions.revoke(&handle))?)
    }

    fn take_warnings(&self) -> Vec<wit::Error> {
        self.platform.take_warnings().into_iter().map(Into::into).collect()
    }
}

pub(crate) struct Finder(RefCell<edgesession::Finder<Connection, Wasi>>);

impl wit::GuestFinder for Finder {
    fn next(&self) -> Result<Option<wit::Session>, wit::Error> {
        Ok(finish(self.0.borrow_mut().next())?.map(Session::export))
    }

    fn cursor(&self) -> Option<String> {
        self.0.borrow().cursor().map(String::from)
    }
}
