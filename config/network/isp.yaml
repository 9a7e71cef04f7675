# yaml-language-server: $schema=../hopd.schema.json
#
# The provider, as far as the company needs to know it. One network stands for the Internet.
interfaces:
  internet: {port: {linux: eth1}, bandwidth: 100G, addresses: [203.0.113.1/24, "2001:db8:f000::1/64"]}
  edge1: {type: point-to-point, port: {linux: eth2}, bandwidth: 10G, addresses: [198.51.100.0/31, "2001:db8:e100::a/127"]}
  edge2: {type: point-to-point, port: {linux: eth3}, bandwidth: 10G, addresses: [198.51.100.2/31, "2001:db8:e200::a/127"]}
  cloud: {type: point-to-point, port: {linux: eth4}, bandwidth: 10G, addresses: [198.51.100.4/31]}

# The company is behind edge1. The second pair floats: it takes over when BFD loses edge1.
routes:
  - {prefix: 10.0.0.0/8, via: 198.51.100.1, interface: edge1, bfd: true}
  - {prefix: "2001:db8::/40", via: "2001:db8:e100::b", interface: edge1, bfd: true}
  - {prefix: 10.0.0.0/8, via: 198.51.100.3, interface: edge2, bfd: true, distance: 10}
  - {prefix: "2001:db8::/40", via: "2001:db8:e200::b", interface: edge2, bfd: true, distance: 10}

bfd: {interval: 300ms}
