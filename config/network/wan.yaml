# yaml-language-server: $schema=../hopd.schema.json
#
# Where the branches meet the backbone: their RIP routes go into OSPF, and they get a default route.
# There is only one such router, as `hopsim survey` will point out.
x-wire: &wire {type: point-to-point, ipv6: true}
x-adjacency: &adjacency {hello: 1s, dead: 4s, bfd: true}

interfaces:
  lo0: {type: loopback, addresses: [10.255.0.8/32, "2001:db8:ff::8/128"]}
  core1: {<<: *wire, port: {linux: eth1}, bandwidth: 10G, addresses: [10.0.0.11/31]}
  core2: {<<: *wire, port: {linux: eth2}, bandwidth: 10G, addresses: [10.0.0.13/31]}
  branch1: {<<: *wire, port: {linux: eth3}, bandwidth: 1G, addresses: [10.3.0.0/31]}
  branch2: {<<: *wire, port: {linux: eth4}, bandwidth: 1G, addresses: [10.3.0.2/31]}

bfd: {interval: 300ms}

ospf:
  redistribute: [{source: rip, prefixes: [10.0.0.0/8 le 32]}]
  areas: &areas
    0:
      interfaces:
        lo0: {}
        branch1: {passive: true}
        branch2: {passive: true}
        core1: *adjacency
        core2: *adjacency
ospf3:
  redistribute: [{source: ripng, prefixes: ["2001:db8::/40 le 128"]}]
  areas: *areas

rip: &rip
  timers: {update: 5s, timeout: 30s, garbage: 20s, triggered: 1s}
  default_originate: true
  interfaces: {branch1: {}, branch2: {}}
ripng: *rip
