# yaml-language-server: $schema=../hopd.schema.json
#
# A branch office. It speaks RIP to the head office, and to the other branch over a slower line.
x-wire: &wire {type: point-to-point, ipv6: true}

interfaces:
  lo0: {type: loopback, addresses: [10.255.0.10/32, "2001:db8:ff::10/128"]}
  wan: {<<: *wire, port: {linux: eth1}, bandwidth: 1G, addresses: [10.3.0.3/31]}
  branch1: {<<: *wire, port: {linux: eth2}, bandwidth: 100M, addresses: [10.3.0.5/31]}
  lan: {port: {linux: eth3}, bandwidth: 1G, addresses: [10.3.2.1/24, "2001:db8:3:2::1/64"]}

rip: &rip
  timers: {update: 5s, timeout: 30s, garbage: 20s, triggered: 1s}
  interfaces:
    lo0: {passive: true}
    lan: {passive: true}
    wan: {}
    branch1: {cost: 3}
ripng: *rip
