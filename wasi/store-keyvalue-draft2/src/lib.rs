//! A session store on `wasi:keyvalue@0.2.0-draft2`, with its compare-and-swap.

use keyvalue::{Answer, KeyValue, Replace};
use wasi::keyvalue::{
    atomics::{self, Cas, CasError},
    store as host,
};

wit_bindgen::generate!("imports");
keyvalue::bucket!(host, String::as_str);
store::export!(KeyValue<host::Bucket>);

impl Replace for host::Bucket {
    const DEFAULT: &str = "default";
    const IS_ATOMIC: bool = true;
    type Version = Cas;

    fn watch(&self, key: &str) -> Answer<(Cas, Option<Vec<u8>>)> {
        let cas = Cas::new(self, key)?;
        let bytes = cas.current()?;
        Ok((cas, bytes))
    }

    fn replace(&self, _: &str, cas: Cas, bytes: &[u8]) -> Answer<bool> {
        match atomics::swap(cas, bytes) {
            Ok(()) => Ok(true),
            Err(CasError::CasFailed(_)) => Ok(false),
            Err(CasError::StoreError(error)) => Err(error.into()),
        }
    }
}
