//! The session that a handler gets.

use super::{
    AnySessions,
    exchange::{Exchange, Work},
};
use crate::{Error, Interval, Result, Value};
use alloc::{boxed::Box, string::String, sync::Arc, vec::Vec};
use core::fmt;
use http::Extensions;
use serde::{Serialize, de::DeserializeOwned};

/// A request's session under a [`SessionLayer`](super::SessionLayer), which saves it. With the `axum` feature it is an
/// extractor.
///
/// It has the methods of [`crate::Session`], on `&self`. Its clones are one session, so middleware, the handler and a
/// task that it spawns see each other's changes. A change after the response has left needs a [`flush`](Self::flush).
#[derive(Clone)]
pub struct Session(Arc<Exchange>);

/// Methods that only call those of the same name.
macro_rules! forward {
    ($(fn $name:ident $([$($generics:tt)*])? ($($argument:ident: $kind:ty),*) -> $result:ty;)*) => {$(
        #[doc = concat!("See [`crate::Session::", stringify!($name), "`].")]
        pub fn $name $(<$($generics)*>)? (&self, $($argument: $kind),*) -> $result {
            self.0.session().$name($($argument),*)
        }
    )*};
}

impl Session {
    /// The session of the request that has these extensions. The first call opens it.
    pub fn of(extensions: &Extensions) -> impl Future<Output = Result<Self>> + Send + use<> {
        let exchange = extensions.get::<Arc<Exchange>>().cloned();
        async {
            let advice = "this request has no session layer: add .layer(SessionLayer::new(sessions)) after its route, \
                          and after any middleware that asks for the session";
            let exchange = exchange.ok_or_else(|| Error::config(advice))?;
            // Boxed, since axum moves this future several times.
            Box::pin(exchange.open()).await?;
            Ok(Self(exchange))
        }
    }

    /// Its manager, for `of_user`, `revoke_user` and the like.
    pub fn sessions(&self) -> &AnySessions {
        &self.0.sessions
    }

    /// See [`crate::Session::id`].
    pub fn id(&self) -> Option<String> {
        self.0.session().id().map(String::from)
    }

    /// The name of the cookie.
    pub fn name(&self) -> String {
        self.0.session().name().into()
    }

    /// Who is signed in.
    pub fn user(&self) -> Option<String> {
        self.0.session().user().map(String::from)
    }

    /// The address that created it.
    pub fn remote_addr(&self) -> Option<String> {
        self.0.session().remote_addr().map(String::from)
    }

    /// See [`crate::Session::label`].
    pub fn label(&self) -> Option<String> {
        self.0.session().label().map(String::from)
    }

    /// Ends the session for good. That is carried out even if the request fails, is dropped, or has been answered.
    pub fn delete(&self) {
        self.0.session().delete();
        self.0.finish_late_logout();
    }

    /// Saves the changes now, merged with what other requests have saved. After an error they are still pending.
    pub async fn flush(&self) -> Result<()> {
        self.0.run(Work::Flush).await
    }

    /// Drops the changes that are unsaved now, and reads the session again. It is empty afterwards if it has ended.
    pub async fn reload(&self) -> Result<()> {
        let changes_made = self.0.session().state.changes_made();
        self.0.run(Work::Reload(changes_made)).await
    }

    /// See [`crate::Session::update`]. The function must not use the session.
    pub fn update<T: Serialize + DeserializeOwned>(
        &self,
        name: &str,
        change: impl Fn(Option<T>) -> T + Send + Sync + 'static,
    ) -> Result<T> {
        self.0.session().update(name, change)
    }

    forward! {
        fn handle() -> Option<String>;
        fn is_new() -> bool;
        fn is_empty() -> bool;
        fn is_expired() -> bool;
        fn ctime() -> Option<i64>;
        fn atime() -> Option<i64>;
        fn etime() -> Option<i64>;
        fn lifetime() -> Option<i64>;
        fn ip_match(address: &str) -> bool;

        fn get[T: DeserializeOwned](name: &str) -> Result<Option<T>>;
        fn set[T: Serialize](name: &str, value: T) -> Result<()>;
        fn take[T: DeserializeOwned](name: &str) -> Result<Option<T>>;
        fn get_value(name: &str) -> Result<Option<Value>>;
        fn set_value(name: &str, value: &Value) -> Result<()>;
        fn set_values['a](values: impl IntoIterator<Item = (&'a str, &'a Value)>) -> Result<()>;
        fn update_value(
            name: &str,
            change: impl Fn(Option<Value>) -> Result<Option<Value>> + Send + Sync + 'static
        ) -> Result<()>;
        fn take_value(name: &str) -> Result<Option<Value>>;
        fn has(name: &str) -> Result<bool>;
        fn keys() -> Result<Vec<String>>;
        fn clear(names: &[&str]) -> Result<()>;
        fn clear_all() -> Result<()>;
        fn dataref() -> Result<Value>;
        fn query() -> Vec<(String, String)>;
        fn save_param(fields: &[(String, String)], names: Option<&[&str]>) -> Result<()>;
        fn load_param(fields: &mut Vec<(String, String)>, names: Option<&[&str]>) -> Result<()>;

        fn expire(time: impl Interval) -> Result<()>;
        fn expire_key(name: &str, time: impl Interval) -> Result<()>;
        fn set_lifetime(time: impl Interval) -> Result<()>;

        fn set_label(text: &str) -> Result<()>;
        fn login(user: &str) -> Result<()>;
        fn regenerate() -> Result<()>;
        fn start() -> Result<()>;
        fn dump() -> String;
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Session {}", self.dump())
    }
}
