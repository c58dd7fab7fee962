//! Who made a signature block: the `SignerInfo`s of a PKCS #7 `SignedData` (RFC 2315, section 9).
//!
//! Signing tools write BER as well as DER, so a length may be indefinite.

/// Real blocks nest indefinite lengths a few levels deep.
const DEEPEST: usize = 32;

/// The contents of the identifiers of MD2, MD5 and SHA-1.
const WEAK_DIGESTS: [&[u8]; 3] =
    [b"\x2A\x86\x48\x86\xF7\x0D\x02\x02", b"\x2A\x86\x48\x86\xF7\x0D\x02\x05", b"\x2B\x0E\x03\x02\x1A"];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Signer {
    /// The issuer and the serial number of its certificate, as they are encoded.
    pub certificate: Vec<u8>,
    /// Whether it used a digest that a JDK may have disabled. Such a jar then counts as unsigned.
    pub is_weak: bool,
}

/// `None` if the block is malformed, which Java takes for no signature.
pub(crate) fn signers_in(block: &[u8]) -> Option<Vec<Signer>> {
    let content_info = elements(block).next()?;
    let content = elements(content_info).nth(1)?;
    let signed_data = elements(content).next()?;
    let signer_infos = elements(signed_data).last()?;
    elements(signer_infos).map(signer).collect()
}

fn signer(signer_info: &[u8]) -> Option<Signer> {
    let mut after_version = elements(signer_info).skip(1);
    let certificate = after_version.next()?.to_vec();
    let digest_algorithm = elements(after_version.next()?).next()?;
    Some(Signer { certificate, is_weak: WEAK_DIGESTS.contains(&digest_algorithm) })
}

/// The contents of each element in a row, up to the first that is malformed.
fn elements(mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || take_element(&mut bytes, DEEPEST))
}

fn take_element<'a>(bytes: &mut &'a [u8], depth_left: usize) -> Option<&'a [u8]> {
    let &[_tag, first] = bytes.split_off(..2)? else { return None };
    let length = match first {
        0..0x80 => usize::from(first),
        0x80 => return take_indefinite(bytes, depth_left.checked_sub(1)?),
        0x81..=0x84 => {
            let digits = bytes.split_off(..usize::from(first - 0x80))?;
            digits.iter().fold(0, |length, &digit| length << 8 | usize::from(digit))
        }
        _ => return None,
    };
    bytes.split_off(..length)
}

/// Two zero bytes end the contents.
fn take_indefinite<'a>(bytes: &mut &'a [u8], depth_left: usize) -> Option<&'a [u8]> {
    let start = *bytes;
    while !bytes.starts_with(&[0, 0]) {
        take_element(bytes, depth_left)?;
    }
    let contents = &start[..start.len() - bytes.len()];
    *bytes = &bytes[2..];
    Some(contents)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn definite_and_indefinite_lengths_give_the_same_signer() {
        let signer_info = b"\x30\x10\x02\x01\x01\x30\x02me\x30\x07\x06\x05\x2B\x0E\x03\x02\x1A";
        let definite = [b"\x30\x1C\x06\x00\xA0\x18\x30\x81\x15\x31\x81\x12", &signer_info[..]].concat();
        let indefinite = [b"\x30\x80\x06\x00\xA0\x80\x30\x80\x31\x80", &signer_info[..], &[0; 8]].concat();
        for block in [definite, indefinite] {
            assert_eq!(signers_in(&block), Some(vec![Signer { certificate: b"me".into(), is_weak: true }]));
            (0..block.len()).for_each(|length| assert_eq!(signers_in(&block[..length]), None));
        }
        assert_eq!(signers_in(&b"\x30\x80".repeat(100_000)), None);
    }
}
