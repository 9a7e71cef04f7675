# yaml-language-server: $schema=../hopd.schema.json
#
# The offices, in a stub area with a link to each core.
x-wire: &wire {type: point-to-point, ipv6: true}
x-adjacency: &adjacency {hello: 1s, dead: 4s, bfd: true}

interfaces:
  lo0: {type: loopback, addresses: [10.255.0.7/32, "2001:db8:ff::7/128"]}
  core1: {<<: *wire, port: {linux: eth1}, bandwidth: 10G, addresses: [10.2.0.1/31]}
  core2: {<<: *wire, port: {linux: eth2}, bandwidth: 10G, addresses: [10.2.0.3/31]}
  staff:
    port: {linux: eth3}
    bandwidth: 10G
    addresses: [10.2.1.1/24, "2001:db8:2:1::1/64"]
    advertise: true

bfd: {interval: 300ms}

ospf: &ospf
  areas:
    2:
      type: stub
      interfaces:
        lo0: {}
        staff: {passive: true}
        core1: *adjacency
        core2: *adjacency
ospf3: *ospf
