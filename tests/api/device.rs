//! A browser's part in Device Bound Session Credentials.

use base64ct::{Base64UrlUnpadded, Encoding};
use edgesession::Reply;
use p256::ecdsa::{Signature, SigningKey, signature::Signer};

pub(crate) struct Device(SigningKey);

pub(crate) fn encoded(bytes: impl AsRef<[u8]>) -> String {
    Base64UrlUnpadded::encode_string(bytes.as_ref())
}

impl Device {
    pub(crate) fn new(seed: u8) -> Self {
        Self(SigningKey::from_slice(&[seed; 32]).unwrap())
    }

    /// The header of its proofs, as JSON.
    pub(crate) fn header(&self) -> String {
        let point = self.0.verifying_key().to_sec1_point(false);
        let (x, y) = (encoded(point.x().unwrap()), encoded(point.y().unwrap()));
        format!(r#"{{"alg":"ES256","jwk":{{"crv":"P-256","kty":"EC","x":"{x}","y":"{y}"}},"typ":"dbsc+jwt"}}"#)
    }

    pub(crate) fn sign(&self, header: &[u8], payload: &[u8]) -> String {
        let message = format!("{}.{}", encoded(header), encoded(payload));
        let signature: Signature = self.0.sign(message.as_bytes());
        format!("{message}.{}", encoded(signature.to_bytes()))
    }

    pub(crate) fn proof(&self, challenge: &str) -> String {
        self.sign(self.header().as_bytes(), format!(r#"{{"jti":"{challenge}"}}"#).as_bytes())
    }
}

pub(crate) fn post(headers: &[(&str, &str)]) -> http::Request<()> {
    let start = http::Request::post("https://shop.example/edgesession-device");
    headers.iter().fold(start, |request, (name, value)| request.header(*name, *value)).body(()).unwrap()
}

pub(crate) fn header_of<'a>(reply: &'a Reply, name: &str) -> &'a str {
    &reply.headers.iter().find(|(found, _)| found == name).unwrap().1
}

/// The text between the first quotes after `mark`.
pub(crate) fn quoted<'a>(text: &'a str, mark: &str) -> &'a str {
    text.split_once(mark).unwrap().1.split('"').nth(1).unwrap()
}

/// The name and value of a Set-Cookie field.
pub(crate) fn pair(field: &str) -> &str {
    field.split(';').next().unwrap()
}
