# yaml-language-server: $schema=../hopd.schema.json
#
# The second way to the provider. It offers OSPF a default route for as long as it has one.
x-wire: &wire {type: point-to-point, ipv6: true}
x-adjacency: &adjacency {hello: 1s, dead: 4s, bfd: true}

interfaces:
  lo0: {type: loopback, addresses: [10.255.0.2/32, "2001:db8:ff::2/128"]}
  isp:
    type: point-to-point
    port: {linux: eth1}
    bandwidth: 10G
    addresses: [198.51.100.3/31, "2001:db8:e200::b/127"]
    filter_in: outside
  core1: {<<: *wire, port: {linux: eth2}, bandwidth: 40G, addresses: [10.0.0.4/31]}
  core2: {<<: *wire, port: {linux: eth3}, bandwidth: 40G, addresses: [10.0.0.6/31]}
  cloud:
    <<: *wire
    tunnel: {type: vxlan, source: 198.51.100.3, destination: 198.51.100.5, vni: 42}
    bandwidth: 10G
    addresses: [10.4.0.2/31]

filters:
  outside:
    default: accept
    rules:
      - {action: drop, name: spoofed, source: [10.0.0.0/8, "2001:db8::/40"]}
      - {action: reject, name: no-ssh, protocol: tcp, destination_port: 22}

routes:
  - {prefix: 0.0.0.0/0, via: 198.51.100.2, interface: isp, bfd: true}
  - {prefix: "::/0", via: "2001:db8:e200::a", interface: isp, bfd: true}
  # Without these, a packet for an unused address of the company would go to the provider and back.
  - {prefix: 10.0.0.0/8, action: unreachable}
  - {prefix: "2001:db8::/40", action: unreachable}

bfd: {interval: 300ms}

ospf: &ospf
  default_originate: {metric: 20}
  areas:
    0:
      interfaces:
        lo0: {}
        isp: {passive: true}
        core1: *adjacency
        core2: *adjacency
        cloud: *adjacency
ospf3: *ospf
