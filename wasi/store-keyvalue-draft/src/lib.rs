//! A session store on `wasi:keyvalue@0.2.0-draft`, which has no conditional write.

use keyvalue::{Answer, KeyValue, Replace};
use wasi::keyvalue::store as host;

wit_bindgen::generate!("imports");
keyvalue::bucket!(host, u64::clone);
store::export!(KeyValue<host::Bucket>);

impl Replace for host::Bucket {
    const DEFAULT: &str = "";
    const IS_ATOMIC: bool = false;
    type Version = ();

    fn watch(&self, key: &str) -> Answer<((), Option<Vec<u8>>)> {
        Ok(((), self.get(key)?))
    }

    fn replace(&self, key: &str, (): (), bytes: &[u8]) -> Answer<bool> {
        self.set(key, bytes)?;
        Ok(true)
    }
}
