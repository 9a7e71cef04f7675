# yaml-language-server: $schema=../hopd.schema.json
#
# One of the data centre's two routers. Each has equal paths over both cores, and both are on the servers' network.
x-wire: &wire {type: point-to-point, ipv6: true}
x-adjacency: &adjacency {hello: 1s, dead: 4s, bfd: true}

interfaces:
  lo0: {type: loopback, addresses: [10.255.0.5/32, "2001:db8:ff::5/128"]}
  core1: {<<: *wire, port: {linux: eth1}, bandwidth: 40G, addresses: [10.1.0.1/31]}
  core2: {<<: *wire, port: {linux: eth2}, bandwidth: 40G, addresses: [10.1.0.3/31]}
  servers: {port: {linux: eth3}, bandwidth: 100G, addresses: [10.1.16.1/24, "2001:db8:1:16::1/64"]}

bfd: {interval: 300ms}

ospf: &ospf
  areas:
    1:
      interfaces:
        lo0: {}
        core1: *adjacency
        core2: *adjacency
        servers: *adjacency
ospf3: *ospf
