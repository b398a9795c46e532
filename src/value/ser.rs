//! From any `Serialize` type to a [`Value`], shaped as serde_json would shape it.

use super::Value;
use crate::{Error, ErrorCode, Result, limits::NESTING};
use alloc::{
    string::{String, ToString},
    vec,
    vec::Vec,
};
use serde::{Serialize, ser};

pub(crate) fn to_value<T: Serialize + ?Sized>(value: &T) -> Result<Value> {
    value.serialize(Serializer { depth: 0 })
}

impl ser::Error for Error {
    fn custom<T: core::fmt::Display>(message: T) -> Self {
        Self::new(ErrorCode::Invalid, message.to_string())
    }
}

#[derive(Clone, Copy)]
struct Serializer {
    depth: usize,
}

/// The members so far of a sequence, map or struct.
struct Compound {
    inner: Serializer,
    variant: Option<&'static str>,
    keys: Vec<Value>,
    values: Vec<Value>,
}

impl Serializer {
    fn deeper(self) -> Result<Self> {
        if self.depth < NESTING { Ok(Self { depth: self.depth + 1 }) } else { Err(Error::too_deep()) }
    }

    fn compound(self, variant: Option<&'static str>) -> Result<Compound> {
        Ok(Compound { inner: self.deeper()?, variant, keys: Vec::new(), values: Vec::new() })
    }
}

fn in_variant(variant: Option<&str>, value: Value) -> Value {
    match variant {
        Some(variant) => Value::Object(vec![(variant.into(), value)]),
        None => value,
    }
}

macro_rules! integers {
    ($($method:ident: $integer:ty),*) => {$(
        fn $method(self, number: $integer) -> Result<Value> {
            Ok(i64::try_from(number).map_or_else(|_| Value::BigInt(number.to_string()), Value::Int))
        }
    )*};
}

impl ser::Serializer for Serializer {
    type Ok = Value;
    type Error = Error;
    type SerializeSeq = Compound;
    type SerializeTuple = Compound;
    type SerializeTupleStruct = Compound;
    type SerializeTupleVariant = Compound;
    type SerializeMap = Compound;
    type SerializeStruct = Compound;
    type SerializeStructVariant = Compound;

    integers!(serialize_i8: i8, serialize_i16: i16, serialize_i32: i32, serialize_i64: i64, serialize_i128: i128);
    integers!(serialize_u8: u8, serialize_u16: u16, serialize_u32: u32, serialize_u64: u64, serialize_u128: u128);

    fn serialize_bool(self, flag: bool) -> Result<Value> {
        Ok(flag.into())
    }

    fn serialize_f32(self, number: f32) -> Result<Value> {
        Ok(Value::Float(number.into()))
    }

    fn serialize_f64(self, number: f64) -> Result<Value> {
        Ok(number.into())
    }

    fn serialize_char(self, character: char) -> Result<Value> {
        Ok(String::from(character).into())
    }

    fn serialize_str(self, text: &str) -> Result<Value> {
        Ok(text.into())
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result<Value> {
        Ok(bytes.into())
    }

    fn serialize_none(self) -> Result<Value> {
        Ok(Value::Null)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<Value> {
        value.serialize(self)
    }

    fn serialize_unit(self) -> Result<Value> {
        Ok(Value::Null)
    }

    fn serialize_unit_struct(self, _: &'static str) -> Result<Value> {
        Ok(Value::Null)
    }

    fn serialize_unit_variant(self, _: &'static str, _: u32, variant: &'static str) -> Result<Value> {
        Ok(variant.into())
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: &'static str, value: &T) -> Result<Value> {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Result<Value> {
        Ok(in_variant(Some(variant), value.serialize(self.deeper()?)?))
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Compound> {
        self.compound(None)
    }

    fn serialize_tuple(self, _: usize) -> Result<Compound> {
        self.compound(None)
    }

    fn serialize_tuple_struct(self, _: &'static str, _: usize) -> Result<Compound> {
        self.compound(None)
    }

    fn serialize_tuple_variant(self, _: &'static str, _: u32, variant: &'static str, _: usize) -> Result<Compound> {
        self.compound(Some(variant))
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Compound> {
        self.compound(None)
    }

    fn serialize_struct(self, _: &'static str, _: usize) -> Result<Compound> {
        self.compound(None)
    }

    fn serialize_struct_variant(self, _: &'static str, _: u32, variant: &'static str, _: usize) -> Result<Compound> {
        self.compound(Some(variant))
    }
}

impl Compound {
    fn push<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<()> {
        self.values.push(value.serialize(self.inner)?);
        Ok(())
    }

    /// An object where every key is text, and a map otherwise.
    fn into_keyed(self) -> Value {
        let names: Option<Vec<String>> = self.keys.iter().map(|key| key.as_str().map(String::from)).collect();
        let keyed = match names {
            Some(names) => Value::Object(names.into_iter().zip(self.values).collect()),
            None => Value::Map(self.keys.into_iter().zip(self.values).collect()),
        };
        in_variant(self.variant, keyed)
    }
}

macro_rules! sequences {
    ($($kind:ident::$method:ident),*) => {$(
        impl ser::$kind for Compound {
            type Ok = Value;
            type Error = Error;

            fn $method<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<()> {
                self.push(value)
            }

            fn end(self) -> Result<Value> {
                Ok(in_variant(self.variant, Value::List(self.values)))
            }
        }
    )*};
}
sequences!(SerializeSeq::serialize_element, SerializeTuple::serialize_element);
sequences!(SerializeTupleStruct::serialize_field, SerializeTupleVariant::serialize_field);

macro_rules! structs {
    ($($kind:ident),*) => {$(
        impl ser::$kind for Compound {
            type Ok = Value;
            type Error = Error;

            fn serialize_field<T: Serialize + ?Sized>(&mut self, name: &'static str, value: &T) -> Result<()> {
                self.keys.push(name.into());
                self.push(value)
            }

            fn end(self) -> Result<Value> {
                Ok(self.into_keyed())
            }
        }
    )*};
}
structs!(SerializeStruct, SerializeStructVariant);

impl ser::SerializeMap for Compound {
    type Ok = Value;
    type Error = Error;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<()> {
        self.keys.push(key.serialize(self.inner)?);
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<()> {
        self.push(value)
    }

    fn end(self) -> Result<Value> {
        Ok(self.into_keyed())
    }
}
