//! Which network addresses a URL that a member chose may make us call.

use std::net::{IpAddr, Ipv4Addr};
use std::sync::LazyLock;

use ipnet::IpNet;

/// The networks in IANA's special-purpose registries, and Azure's host address. Of IPv6, only
/// 2000::/3 is public.
static NOT_PUBLIC: LazyLock<Vec<IpNet>> = LazyLock::new(|| {
    "0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 168.63.129.16/32 169.254.0.0/16 172.16.0.0/12 192.0.0.0/24 \
     192.0.2.0/24 192.88.99.0/24 192.168.0.0/16 198.18.0.0/15 198.51.100.0/24 203.0.113.0/24 224.0.0.0/3 \
     ::/3 4000::/2 8000::/1 2001::/23 2001:db8::/32 2002::/16 3fff::/20"
        .split(' ')
        .filter_map(|network| network.parse().ok())
        .collect()
});

/// Returns whether the address is public, or lies in one of the `allowed` networks.
pub fn may_call(address: IpAddr, allowed: &[IpNet]) -> bool {
    let address = match address.to_canonical() {
        // NAT64 carries an IPv4 address in its last 32 bits.
        IpAddr::V6(v6) if v6.segments()[..6] == [0x64, 0xff9b, 0, 0, 0, 0] => {
            Ipv4Addr::from_bits(v6.to_bits() as u32).into()
        }
        other => other,
    };

    let within = |networks: &[IpNet]| networks.iter().any(|network| network.contains(&address));
    within(allowed) || !within(&NOT_PUBLIC)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn only_public_and_allowed_addresses_are_called() {
        let allowed = ["10.1.0.0/16".parse().unwrap()];
        for address in
            "1.1.1.1 172.32.0.1 100.128.0.1 2606:4700::1111 64:ff9b::101:101 10.1.2.3".split(' ')
        {
            assert!(may_call(address.parse().unwrap(), &allowed), "{address}");
        }
        let private = "0.0.0.0 10.2.0.1 100.64.0.1 127.8.0.1 169.254.169.254 172.31.255.255 192.168.1.1 224.0.0.1 \
                       255.255.255.255 :: ::1 ::7f00:1 fe80::1 fd00:ec2::254 ff02::1 2002:7f00:1:: 2001::1 64:ff9b:1::1";
        for address in private.split(' ') {
            assert!(!may_call(address.parse().unwrap(), &allowed), "{address}");
        }
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn no_ipv6_form_hides_a_private_address(first in prop::sample::select(vec![10_u8, 127, 169, 172, 192]), rest: [u8; 3]) {
            let v4 = Ipv4Addr::new(first, rest[0], rest[1], rest[2]);
            let verdict = may_call(v4.into(), &[]);
            prop_assert!(!(verdict && (v4.is_private() || v4.is_loopback() || v4.is_link_local())));
            for form in [format!("::ffff:{v4}"), format!("64:ff9b::{v4}")] {
                prop_assert_eq!(may_call(form.parse().unwrap(), &[]), verdict);
            }
        }
    }
}
