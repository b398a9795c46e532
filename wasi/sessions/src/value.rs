//! Values between the core's tree and the interface's flat form.

use crate::{
    error::invalid,
    wit::{self, Node},
};
use edgesession::{Error, ErrorCode, Result, Value, limits::NESTING};

/// `dataref` wraps values in one more level. The core refuses to store that much.
const DEEPEST: usize = NESTING + 1;

impl From<Value> for wit::Value {
    fn from(value: Value) -> Self {
        match value {
            Value::Null => Self::Null,
            Value::Bool(flag) => Self::Boolean(flag),
            Value::Int(number) => Self::Integer(number),
            Value::Float(number) => Self::Float(number),
            Value::String(text) => Self::Text(text),
            Value::Bytes(bytes) => Self::Bytes(bytes),
            Value::Date(time) => Self::Date(time),
            Value::BigInt(digits) => Self::BigInteger(digits),
            Value::List(_) | Value::Object(_) | Value::Map(_) | Value::Set(_) => {
                let mut nodes = Vec::new();
                flatten(value, &mut nodes);
                Self::Nested(nodes)
            }
        }
    }
}

fn flatten(value: Value, nodes: &mut Vec<Node>) {
    match value {
        Value::Null => nodes.push(Node::Null),
        Value::Bool(flag) => nodes.push(Node::Boolean(flag)),
        Value::Int(number) => nodes.push(Node::Integer(number)),
        Value::Float(number) => nodes.push(Node::Float(number)),
        Value::String(text) => nodes.push(Node::Text(text)),
        Value::Bytes(bytes) => nodes.push(Node::Bytes(bytes)),
        Value::Date(time) => nodes.push(Node::Date(time)),
        Value::BigInt(digits) => nodes.push(Node::BigInteger(digits)),
        Value::List(members) => {
            nodes.push(Node::Array(members.len() as u32));
            members.into_iter().for_each(|member| flatten(member, nodes));
        }
        Value::Set(members) => {
            nodes.push(Node::Set(members.len() as u32));
            members.into_iter().for_each(|member| flatten(member, nodes));
        }
        Value::Object(members) => {
            nodes.push(Node::Object(members.len() as u32));
            for (name, member) in members {
                nodes.push(Node::Text(name));
                flatten(member, nodes);
            }
        }
        Value::Map(pairs) => {
            nodes.push(Node::Map(pairs.len() as u32));
            for (key, member) in pairs {
                flatten(key, nodes);
                flatten(member, nodes);
            }
        }
    }
}

impl TryFrom<wit::Value> for Value {
    type Error = Error;

    fn try_from(value: wit::Value) -> Result<Self> {
        Ok(match value {
            wit::Value::Null => Self::Null,
            wit::Value::Boolean(flag) => Self::Bool(flag),
            wit::Value::Integer(number) => Self::Int(number),
            wit::Value::Float(number) => Self::Float(number),
            wit::Value::Text(text) => Self::String(text),
            wit::Value::Bytes(bytes) => Self::Bytes(bytes),
            wit::Value::Date(time) => Self::Date(time),
            wit::Value::BigInteger(digits) => Self::BigInt(digits),
            wit::Value::Nested(nodes) => {
                let mut nodes = Nodes(nodes.into_iter());
                let value = nodes.value(DEEPEST)?;
                if nodes.0.next().is_some() {
                    return Err(invalid("a nested value has more nodes than its containers count"));
                }
                value
            }
        })
    }
}

struct Nodes(std::vec::IntoIter<Node>);

impl Nodes {
    fn value(&mut self, levels: usize) -> Result<Value> {
        let inner = || {
            levels.checked_sub(1).ok_or_else(|| Error::new(ErrorCode::Limit, "a value is nested more than 100 deep"))
        };
        let node = self.0.next().ok_or_else(|| invalid("a nested value has fewer nodes than its containers count"))?;
        Ok(match node {
            Node::Null => Value::Null,
            Node::Boolean(flag) => Value::Bool(flag),
            Node::Integer(number) => Value::Int(number),
            Node::Float(number) => Value::Float(number),
            Node::Text(text) => Value::String(text),
            Node::Bytes(bytes) => Value::Bytes(bytes),
            Node::Date(time) => Value::Date(time),
            Node::BigInteger(digits) => Value::BigInt(digits),
            Node::Array(count) => Value::List(self.several(count, inner()?, Self::value)?),
            Node::Set(count) => Value::Set(self.several(count, inner()?, Self::value)?),
            Node::Object(count) => Value::Object(self.several(count, inner()?, Self::member)?),
            Node::Map(count) => Value::Map(self.several(count, inner()?, Self::pair)?),
        })
    }

    /// Reserves nothing, since the count is the caller's word.
    fn several<T>(&mut self, count: u32, levels: usize, one: fn(&mut Self, usize) -> Result<T>) -> Result<Vec<T>> {
        let mut all = Vec::new();
        for _ in 0..count {
            all.push(one(self, levels)?);
        }
        Ok(all)
    }

    fn pair(&mut self, levels: usize) -> Result<(Value, Value)> {
        Ok((self.value(levels)?, self.value(levels)?))
    }

    fn member(&mut self, levels: usize) -> Result<(String, Value)> {
        match self.pair(levels)? {
            (Value::String(name), member) => Ok((name, member)),
            _ => Err(invalid("each member of an object starts with a text node, which is its name")),
        }
    }
}
