//! A manager's options and DSN, from JavaScript's values.

use crate::{
    args::{Args, misuse},
    host::{JSON, UserSerializer},
    reply::{Reply, list},
};
use alloc::{boxed::Box, string::String, vec::Vec};
use edgesession::{
    Carrier, Dsn, Error, ErrorCode, Interval, Result, SameSite, Value,
    engine::{IdKind, Native, Options},
};

pub(crate) fn answer(name: &str, args: Args<'_>) -> Result<Reply> {
    match name {
        "dsn" => {
            let Dsn { driver, serializer, id, .. } = Dsn::parse(args.text(0)?)?;
            Ok(Reply::done(list([driver.into(), serializer.into(), id.into()])))
        }
        "unknownDriver" => Err(Dsn::unknown_driver(args.optional_text(0), args.text(1)?)),
        _ => Err(misuse()),
    }
}

pub(crate) fn read(given: &Value) -> Result<Options> {
    let Value::Object(members) = given else { return Err(misuse()) };
    let mut options = Options::new(JSON);
    for (name, value) in members {
        set(&mut options, name, value).map_err(|error| error.recoded(ErrorCode::Config).about(name))?;
    }
    Ok(options)
}

fn must_be(what: &str) -> Error {
    Error::new(ErrorCode::Config, ["must be ", what].concat())
}

fn set(options: &mut Options, name: &str, value: &Value) -> Result<()> {
    #[cfg(feature = "perl")]
    if crate::perl::set_option(options, name, value)? {
        return Ok(());
    }
    let text = || value.as_str().ok_or_else(|| must_be("a string"));
    let lower = || text().map(str::to_ascii_lowercase);
    let flag = || if let Value::Bool(flag) = value { Ok(*flag) } else { Err(must_be("true or false")) };
    let members = || if let Value::List(members) = value { Ok(members) } else { Err(must_be("an array")) };
    let seconds = || value.as_int().map_or_else(|| value.as_str().unwrap_or("").seconds(), |number| number.seconds());
    let whole = || value.as_int().or_else(|| value.as_str()?.parse().ok()).ok_or_else(|| must_be("a whole number"));
    match name {
        "serializer" => options.layout = Box::new(Native::named(&lower()?, JSON)?),
        "serializer.name" => options.layout = Box::new(Native::custom(Box::new(UserSerializer(text()?.into())), JSON)?),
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
        "cookie.sameSite" => {
            options.cookie.same_site = match lower()?.as_str() {
                "strict" => SameSite::Strict,
                "lax" => SameSite::Lax,
                "none" => SameSite::None,
                _ => return Err(must_be("Strict, Lax or None")),
            }
        }
        _ => return Err(Error::new(ErrorCode::Config, "there is no such option")),
    }
    Ok(())
}

fn carrier(value: &Value) -> Result<Carrier> {
    match value.as_str() {
        Some("cookie") => Ok(Carrier::Cookie),
        Some("header") => Ok(Carrier::Header),
        Some("query") => Ok(Carrier::Query),
        _ => Err(must_be("made of cookie, header and query")),
    }
}

fn secret(value: &Value) -> Result<Vec<u8>> {
    match value {
        Value::String(text) => Ok(text.as_bytes().into()),
        Value::Bytes(bytes) => Ok(bytes.clone()),
        _ => Err(must_be("strings or Uint8Arrays: check where they are read from")),
    }
}
