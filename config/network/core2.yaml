# yaml-language-server: $schema=../hopd.schema.json
#
# The backbone, and the border of area 1 (the data centre) and area 2 (the campus).
x-wire: &wire {type: point-to-point, ipv6: true}
x-adjacency: &adjacency {hello: 1s, dead: 4s, bfd: true}

interfaces:
  lo0: {type: loopback, addresses: [10.255.0.4/32, "2001:db8:ff::4/128"]}
  edge1: {<<: *wire, port: {linux: eth1}, bandwidth: 40G, addresses: [10.0.0.3/31]}
  edge2: {<<: *wire, port: {linux: eth2}, bandwidth: 40G, addresses: [10.0.0.7/31]}
  core1: {<<: *wire, port: {linux: eth3}, bandwidth: 100G, addresses: [10.0.0.9/31]}
  wan: {<<: *wire, port: {linux: eth4}, bandwidth: 10G, addresses: [10.0.0.12/31]}
  dc1: {<<: *wire, port: {linux: eth5}, bandwidth: 40G, addresses: [10.1.0.2/31]}
  dc2: {<<: *wire, port: {linux: eth6}, bandwidth: 40G, addresses: [10.1.0.6/31]}
  campus: {<<: *wire, port: {linux: eth7}, bandwidth: 10G, addresses: [10.2.0.2/31]}

bfd: {interval: 300ms}

ospf:
  areas:
    0: &backbone
      interfaces:
        lo0: {}
        edge1: *adjacency
        edge2: *adjacency
        core1: *adjacency
        wan: *adjacency
    1:
      ranges: [10.1.16.0/20]           # other areas see the servers as one route
      interfaces: &data-centre
        dc1: *adjacency
        dc2: *adjacency
    2: &campus
      type: stub
      summaries: false                 # the campus gets only a default route
      interfaces:
        campus: *adjacency
ospf3:
  areas:
    0: *backbone
    1: {ranges: ["2001:db8:1::/48"], interfaces: *data-centre}
    2: *campus
