//! The `session` resource.

use crate::{bindings::edgesession::session::store::Connection, headers, host::Wasi, json, updates, wit};
use edgesession::{Error, Value};
use platform::finish;
use std::cell::RefCell;

type Result<T, E = wit::Error> = std::result::Result<T, E>;
type Core = edgesession::Session<Connection, Wasi>;

/// A component is never entered twice at once, so no borrow can fail.
pub(crate) struct Session(RefCell<Core>);

fn borrowed(names: &[String]) -> Vec<&str> {
    names.iter().map(String::as_str).collect()
}

fn imported(name: &str, value: wit::Value) -> Result<Value, Error> {
    Value::try_from(value).map_err(|error| error.about(name))
}

fn parsed(name: &str, text: &str) -> Result<Value, Error> {
    json::parse(text).map_err(|error| error.about(name))
}

impl Session {
    pub(crate) fn export(session: Core) -> wit::Session {
        wit::Session::new(Self(RefCell::new(session)))
    }

    /// Changes a value atomically, and returns the result so far.
    fn update(
        &self,
        name: &str,
        change: impl Fn(Option<Value>) -> Result<Value, Error> + Send + Sync + 'static,
    ) -> Result<Option<Value>> {
        let (mut session, key) = (self.0.borrow_mut(), String::from(name));
        session.update_value(name, move |value| change(value).map(Some).map_err(|error| error.about(&key)))?;
        Ok(session.get_value(name)?)
    }

    fn append_member(&self, name: &str, member: Value, keep_last: Option<u32>) -> Result<u32> {
        let array = self.update(name, move |value| updates::append(value, &member, keep_last))?;
        Ok(updates::members(array)?.len() as u32)
    }
}

impl wit::GuestSession for Session {
    fn id(&self) -> Option<String> {
        self.0.borrow().id().map(String::from)
    }

    fn device_handle(&self) -> Option<String> {
        self.0.borrow().handle()
    }

    fn name(&self) -> String {
        self.0.borrow().name().into()
    }

    fn is_new(&self) -> bool {
        self.0.borrow().is_new()
    }

    fn is_empty(&self) -> bool {
        self.0.borrow().is_empty()
    }

    fn is_expired(&self) -> bool {
        self.0.borrow().is_expired()
    }

    fn ctime(&self) -> Option<i64> {
        self.0.borrow().ctime()
    }

    fn atime(&self) -> Option<i64> {
        self.0.borrow().atime()
    }

    fn etime(&self) -> Option<i64> {
        self.0.borrow().etime()
    }

    fn lifetime(&self) -> Option<i64> {
        self.0.borrow().lifetime()
    }

    fn remote_addr(&self) -> Option<String> {
        self.0.borrow().remote_addr().map(String::from)
    }

    fn user(&self) -> Option<String> {
        self.0.borrow().user().map(String::from)
    }

    fn label(&self) -> Option<String> {
        self.0.borrow().label().map(String::from)
    }

    fn set_label(&self, text: String) -> Result<()> {
        Ok(self.0.borrow_mut().set_label(&text)?)
    }

    fn theft(&self) -> Option<wit::Theft> {
        let edgesession::Theft { handle, user, label, .. } = self.0.borrow().theft()?.clone();
        Some(wit::Theft { handle, user, label })
    }

    fn dump(&self) -> String {
        self.0.borrow().dump()
    }

    fn query(&self) -> wit::Fields {
        self.0.borrow().query()
    }

    fn ip_match(&self, address: String) -> bool {
        self.0.borrow().ip_match(&address)
    }

    fn get(&self, name: String) -> Result<Option<wit::Value>> {
        Ok(self.0.borrow().get_value(&name)?.map(Into::into))
    }

    fn has(&self, name: String) -> Result<bool> {
        Ok(self.0.borrow().has(&name)?)
    }

    fn keys(&self) -> Result<Vec<String>> {
        Ok(self.0.borrow().keys()?)
    }

    fn set(&self, name: String, value: wit::Value) -> Result<()> {
        Ok(self.0.borrow_mut().set_value(&name, &imported(&name, value)?)?)
    }

    fn set_many(&self, values: Vec<(String, wit::Value)>) -> Result<()> {
        let mut distinct = std::collections::BTreeMap::new();
        for (name, value) in values {
            let value = imported(&name, value)?;
            distinct.insert(name, value);
        }
        Ok(self.0.borrow_mut().set_values(distinct.iter().map(|(name, value)| (name.as_str(), value)))?)
    }

    fn increment(&self, name: String, amount: i64) -> Result<i64> {
        let sum = self.update(&name, move |value| updates::increment(value, amount))?;
        Ok(updates::whole_number(sum.as_ref())?)
    }

    fn append(&self, name: String, member: wit::Value, keep_last: Option<u32>) -> Result<u32> {
        self.append_member(&name, imported(&name, member)?, keep_last)
    }

    fn take(&self, name: String) -> Result<Option<wit::Value>> {
        Ok(self.0.borrow_mut().take_value(&name)?.map(Into::into))
    }

    fn get_json(&self, name: String) -> Result<Option<String>> {
        let value = self.0.borrow().get_value(&name)?;
        Ok(value.map(json::write).transpose().map_err(|error| error.about(&name))?)
    }

    fn set_json(&self, name: String, text: String) -> Result<()> {
        Ok(self.0.borrow_mut().set_value(&name, &parsed(&name, &text)?)?)
    }

    fn append_json(&self, name: String, text: String, keep_last: Option<u32>) -> Result<u32> {
        self.append_member(&name, parsed(&name, &text)?, keep_last)
    }

    fn take_json(&self, name: String) -> Result<Option<String>> {
        let text = self.get_json(name.clone())?;
        self.take(name)?;
        Ok(text)
    }

    fn clear(&self, names: Vec<String>) -> Result<()> {
        Ok(self.0.borrow_mut().clear(&borrowed(&names))?)
    }

    fn clear_all(&self) -> Result<()> {
        Ok(self.0.borrow_mut().clear_all()?)
    }

    fn dataref(&self) -> Result<wit::Value> {
        Ok(self.0.borrow().dataref()?.into())
    }

    fn save_param(&self, fields: wit::Fields, names: Option<Vec<String>>) -> Result<()> {
        Ok(self.0.borrow_mut().save_param(&fields, names.as_deref().map(borrowed).as_deref())?)
    }

    fn load_param(&self, mut fields: wit::Fields, names: Option<Vec<String>>) -> Result<wit::Fields> {
        self.0.borrow().load_param(&mut fields, names.as_deref().map(borrowed).as_deref())?;
        Ok(fields)
    }

    fn expire(&self, time: String) -> Result<()> {
        Ok(self.0.borrow_mut().expire(time)?)
    }

    fn expire_key(&self, name: String, time: String) -> Result<()> {
        Ok(self.0.borrow_mut().expire_key(&name, time)?)
    }

    fn set_lifetime(&self, time: String) -> Result<()> {
        Ok(self.0.borrow_mut().set_lifetime(time)?)
    }

    fn regenerate(&self) -> Result<()> {
        Ok(self.0.borrow_mut().regenerate()?)
    }

    fn login(&self, user: String) -> Result<()> {
        Ok(self.0.borrow_mut().login(&user)?)
    }

    fn delete(&self) {
        self.0.borrow_mut().delete();
    }

    fn start(&self) -> Result<()> {
        Ok(self.0.borrow_mut().start()?)
    }

    fn flush(&self) -> Result<()> {
        Ok(finish(self.0.borrow_mut().flush())?)
    }

    fn reload(&self) -> Result<()> {
        Ok(finish(self.0.borrow_mut().reload())?)
    }

    fn commit(&self, fields: wit::Headers) -> Result<wit::Headers> {
        let edits = finish(self.0.borrow_mut().commit_to(&headers::Response(&fields)))?;
        Ok(headers::edited(fields, edits))
    }

    fn commit_text(&self, fields: wit::TextHeaders) -> Result<wit::TextHeaders> {
        self.commit(headers::from_text(fields)).map(headers::to_text)
    }

    fn abort(&self) {
        finish(self.0.borrow_mut().abort());
    }

    fn header(&self, fields: wit::Headers) -> wit::Headers {
        let edits = self.0.borrow_mut().header_for(&headers::Response(&fields));
        headers::edited(fields, edits)
    }

    fn cookie(&self) -> Option<String> {
        self.0.borrow_mut().cookie()
    }
}
