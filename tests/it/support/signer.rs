//! An identity provider's key, and the tokens that it signs.

use aws_lc_rs::signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair};
use jsonwebtoken::{Algorithm, EncodingKey, Header, get_current_timestamp, jwk::Jwk};
use serde_json::{Value, json};

pub struct Signer {
    id: &'static str,
    key: EncodingKey,
}

impl Signer {
    pub fn new(id: &'static str) -> Self {
        let pair = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING).unwrap();
        Self { id, key: EncodingKey::from_ec_der(pair.to_pkcs8v1().unwrap().as_ref()) }
    }

    pub fn jwks(&self) -> String {
        let mut key = Jwk::from_encoding_key(&self.key, Algorithm::ES256).unwrap();
        key.common.key_id = Some(self.id.into());
        json!({"keys": [{"kty": "of the future"}, key]}).to_string()
    }

    /// A good token for `user:root`, but for `changes`. A null removes a claim.
    pub fn token(&self, changes: Value) -> String {
        let mut claims = json!({"iss": "https://idp.test", "aud": "lictor", "sub": "root", "exp": get_current_timestamp() + 600});
        claims.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        claims.as_object_mut().unwrap().retain(|_, value| !value.is_null());
        let mut header = Header::new(Algorithm::ES256);
        header.kid = Some(self.id.into());
        jsonwebtoken::encode(&header, &claims, &self.key).unwrap()
    }
}
