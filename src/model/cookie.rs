//! Reading a `Cookie` header.

/// Returns the values of the cookies with this name, leaving out empty ones.
///
/// Names are compared byte for byte: decoding them would let a sibling site forge a `__Host-` cookie.
/// Another site's cookie may hold any bytes, and must not hide ours.
pub fn values_in<'a>(header: &'a [u8], name: &'a str) -> impl Iterator<Item = &'a str> {
    pairs_in(header).filter_map(move |pair| {
        let bytes = pair.trim_ascii().strip_prefix(name.as_bytes())?.strip_prefix(b"=")?;
        std::str::from_utf8(bytes).ok().filter(|value| !value.is_empty())
    })
}

/// Splits at each `;`. It uses `memchr` for speed: a token is long, and forward-auth reads one for
/// every request.
fn pairs_in(header: &[u8]) -> impl Iterator<Item = &[u8]> {
    let ends = memchr::memchr_iter(b';', header).chain([header.len()]);
    let mut start = 0;
    ends.map(move |end| {
        let pair = &header[start..end];
        start = end + 1;
        pair
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn only_the_exact_name_counts() {
        let header =
            b"__%48ost-lanyard=a; __host-lanyard=b; \xc2\xa0__Host-lanyard=c; x=__Host-lanyard=d";
        assert_eq!(values_in(header, "__Host-lanyard").count(), 0);
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn no_neighbour_hides_our_cookie(before: Vec<u8>, after: Vec<u8>) {
            let header = [&before[..], b"; token=ours; ", &after].concat();
            prop_assert!(values_in(&header, "token").any(|value| value == "ours"));
        }
    }
}
