//! The pax records for extended attributes and ACLs, as GNU tar and bsdtar have them.

use std::io::{self, BufRead, Read};

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use percent_encoding::percent_decode;

use super::pax::add_record;
use crate::archive::extended::{AclKind, Extended, MOST_BYTES};

const ATTRIBUTE: &[u8] = b"SCHILY.xattr.";
/// Only bsdtar writes this form, whose value is in Base64.
const ENCODED_ATTRIBUTE: &[u8] = b"LIBARCHIVE.xattr.";
const ACCESS_ACL: &[u8] = b"SCHILY.acl.access";
const DEFAULT_ACL: &[u8] = b"SCHILY.acl.default";
const NFS4_ACL: &[u8] = b"SCHILY.acl.ace";

/// Puts the record in `extended`, if it is one of these.
pub(super) fn read_record(
    key: &[u8],
    value: &mut dyn BufRead,
    extended: &mut Extended,
) -> io::Result<()> {
    let mut read = || -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        // A value that this cuts is over the limit, even once it is decoded.
        value.take(2 * MOST_BYTES as u64).read_to_end(&mut bytes)?;
        Ok(bytes)
    };
    if let Some(name) = key.strip_prefix(ATTRIBUTE) {
        extended.add_attribute(percent_decode(name).collect(), read()?);
    } else if let Some(name) = key.strip_prefix(ENCODED_ATTRIBUTE) {
        let mut encoded = read()?;
        encoded.retain(|&byte| byte != b'=');
        match STANDARD_NO_PAD.decode(encoded) {
            Ok(value) => extended.add_attribute(percent_decode(name).collect(), value),
            Err(_) => extended.fault = Some("one of its extended attributes is malformed".into()),
        }
    } else if key == ACCESS_ACL {
        extended.add_acl(AclKind::Access, read()?);
    } else if key == DEFAULT_ACL {
        extended.add_acl(AclKind::Default, read()?);
    } else if key == NFS4_ACL {
        extended.fault = Some("it has an NFSv4 ACL, which lzw cannot set".into());
    }
    Ok(())
}

pub(super) fn add_records(records: &mut Vec<u8>, extended: &Extended) {
    for (kind, text) in &extended.acls {
        let key = match kind {
            AclKind::Access => ACCESS_ACL,
            AclKind::Default => DEFAULT_ACL,
        };
        add_record(records, key, text);
    }
    for (name, value) in &extended.attributes {
        // GNU tar decodes only these two escapes, and bsdtar none, so none is used without need.
        let has_escapes = percent_decode(name).ne(name.iter().copied());
        let mut key = ATTRIBUTE.to_vec();
        for &byte in name {
            match byte {
                b'%' if has_escapes => key.extend(b"%25"),
                b'=' => key.extend(b"%3D"),
                _ => key.push(byte),
            }
        }
        add_record(records, &key, value);
    }
}
