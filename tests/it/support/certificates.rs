//! A certificate authority of a test's own.

use std::{fs, path::Path};

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};

pub struct Authority(CertifiedIssuer<'static, KeyPair>);

impl Authority {
    pub fn new(name: &str) -> Self {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.distinguished_name.push(DnType::CommonName, name);
        Self(CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap())
    }

    /// Writes ca.crt, and tls.crt and tls.key for these DNS names and IP addresses.
    pub fn issue(&self, names: &[&str], folder: &Path) -> [String; 3] {
        let params = CertificateParams::new(Vec::from_iter(names.iter().map(|it| it.to_string())));
        let key = KeyPair::generate().unwrap();
        let cert = params.unwrap().signed_by(&key, &self.0).unwrap();
        fs::create_dir_all(folder).unwrap();
        let files =
            [("ca.crt", self.0.pem()), ("tls.crt", cert.pem()), ("tls.key", key.serialize_pem())];
        files.map(|(name, pem)| {
            fs::write(folder.join(name), pem).unwrap();
            folder.join(name).to_str().unwrap().into()
        })
    }
}
