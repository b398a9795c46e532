//! A manager's options, from JavaScript's values.

use crate::{
    error::{misuse, thrown},
    platform::{JSON, settings_from_js},
};
use alloc::{boxed::Box, string::String, vec::Vec};
use edgesession::{
    Carrier, Error, ErrorCode, Interval, Result, SameSite, Serializer, Value,
    engine::{IdKind, Native, Options},
};
use wasm_bindgen::prelude::*;

#[wasm_bindgen(typescript_custom_section)]
const SERIALIZER: &str = "
/** The user's serializer, between a record's encoding and its stored bytes. */
export interface Serializer {
  serialize(encoded: Uint8Array): Uint8Array;
  deserialize(stored: Uint8Array): Uint8Array;
}";

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(typescript_type = "Serializer")]
    pub type JsSerializer;
    #[wasm_bindgen(method, catch)]
    fn serialize(this: &JsSerializer, encoded: &[u8]) -> core::result::Result<Vec<u8>, JsValue>;
    #[wasm_bindgen(method, catch)]
    fn deserialize(this: &JsSerializer, stored: &[u8]) -> core::result::Result<Vec<u8>, JsValue>;
}

struct Named(String, JsSerializer);

impl Serializer for Named {
    fn name(&self) -> &str {
        &self.0
    }

    fn serialize(&self, record: &Value) -> Result<Vec<u8>> {
        self.1.serialize(&record.to_wire()).map_err(|error| thrown(ErrorCode::Internal, error))
    }

    fn deserialize(&self, bytes: &[u8]) -> Result<Value> {
        let encoded = self.1.deserialize(bytes).map_err(|error| thrown(ErrorCode::Damaged, error))?;
        Ok(Value::from_wire(&encoded).unwrap_or(Value::Null))
    }
}

pub(crate) fn read(settings: JsValue, mut serializer: Option<JsSerializer>) -> Result<Options> {
    let Some(Value::Object(members)) = settings_from_js(settings) else { return Err(misuse()) };
    let mut options = Options::new(JSON);
    for (name, value) in &members {
        set(&mut options, name, value, &mut serializer)
            .map_err(|error| error.recoded(ErrorCode::Config).about(name))?;
    }
    Ok(options)
}

pub(crate) fn must_be(what: &str) -> Error {
    Error::new(ErrorCode::Config, ["must be ", what].concat())
}

fn set(options: &mut Options, name: &str, value: &Value, serializer: &mut Option<JsSerializer>) -> Result<()> {
    #[cfg(feature = "perl")]
    if crate::operator::set_option(options, name, value)? {
        return Ok(());
    }
    let text = || value.as_str().ok_or_else(|| must_be("a string"));
    let lower = || text().map(str::to_ascii_lowercase);
    let flag = || if let Value::Bool(flag) = value { Ok(*flag) } else { Err(must_be("true or false")) };
    let members = || if let Value::List(members) = value { Ok(members) } else { Err(must_be("an array")) };
    let seconds = || value.as_int().map_or_else(|| value.as_str().unwrap_or("").seconds(), |number| number.seconds());
    let whole = || {
        value
            .as_int()
            .or_else(|| edgesession::engine::parse_decimal(value.as_str()?.as_bytes()))
            .ok_or_else(|| must_be("a whole number"))
    };
    match name {
        "serializer" => options.layout = Box::new(Native::named(&lower()?, JSON)?),
        "serializer.name" => {
            let named = Named(text()?.into(), serializer.take().ok_or_else(misuse)?);
            options.layout = Box::new(Native::custom(Box::new(named), JSON)?);
        }
        "id" => options.id = IdKind::named(&lower()?)?,
        "id.custom" => options.id = IdKind::Custom,
        "IDFile" => options.counter.name = text()?.into(),
        "IDInit" => options.counter.init = whole()?,
        "IDIncr" => options.counter.step = whole()?,
        "name" => options.name = text()?.into(),
        "expire" => options.expire = seconds()?,
        "lifetime" => options.lifetime = seconds()?,
        "abandonAfter" => options.abandon_after = seconds()?,
        "keepExpired" => options.keep_expired = seconds()?,
        "touch" => options.touch = Some(seconds()?),
        "grace" => options.grace = seconds()?,
        "timeout" => {
            let millis = if let Value::Float(seconds) = value { seconds * 1000.0 } else { seconds()? as f64 * 1000.0 };
            // JavaScript's timers fire at once past this.
            options.timeout_millis = (millis as u32).min(i32::MAX.cast_unsigned());
        }
        "hashIds" => options.hash_ids = flag()?,
        "ipMatch" => options.ip_match = flag()?,
        "allowGuessableIds" => options.allow_guessable_ids = flag()?,
        "driver.atomic" => options.is_atomic = flag()?,
        "driver.operationLimit" => options.operation_limit = usize::try_from(whole()?).ok(),
        "from" => options.from = members()?.iter().map(carrier).collect::<Result<_>>()?,
        "secrets" => {
            if members()?.is_empty() {
                return Err(must_be("at least one secret, or left out"));
            }
            for member in members()? {
                options.secrets.push(secret(member)?);
            }
        }
        "cookie.path" => options.cookie.path = text()?.into(),
        "cookie.domain" => options.cookie.domain = Some(String::from(text()?)),
        "cookie.httpOnly" => options.cookie.http_only = flag()?,
        "cookie.secure" => options.cookie.secure = Some(flag()?),
        "cookie.partitioned" => options.cookie.partitioned = flag()?,
        "cookie.persistent" => options.cookie.persistent = Some(flag()?),
        "cookie.exact" => options.exact_cookie = flag()?,
        "cookie.sameSite" => {
            options.cookie.same_site = match lower()?.as_str() {
                "strict" => SameSite::Strict,
                "lax" => SameSite::Lax,
                "none" => SameSite::None,
                _ => return Err(must_be("Strict, Lax or None")),
            }
        }
        #[cfg(feature = "secure")]
        "rotate" => options.security.rotate = seconds()?,
        #[cfg(feature = "secure")]
        "deviceBound.cookieLifetime" => {
            options.security.device_bound.get_or_insert_default().cookie_lifetime = seconds()?
        }
        #[cfg(feature = "secure")]
        _ => crate::secure::set_option(options, name, value)?,
        #[cfg(not(feature = "secure"))]
        _ => return Err(Error::new(ErrorCode::Config, "there is no such option")),
    }
    Ok(())
}

fn carrier(value: &Value) -> Result<Carrier> {
    match value.as_str() {
        Some("cookie") => Ok(Carrier::Cookie),
        Some("header") => Ok(Carrier::Header),
        Some("query") => Ok(Carrier::Query),
        Some("bearer") => Ok(Carrier::Bearer),
        _ => Err(must_be("made of cookie, header, bearer and query")),
    }
}

fn secret(value: &Value) -> Result<Vec<u8>> {
    match value {
        Value::String(text) => Ok(text.as_bytes().into()),
        Value::Bytes(bytes) => Ok(bytes.clone()),
        _ => Err(must_be("strings or Uint8Arrays: check where they are read from")),
    }
}
