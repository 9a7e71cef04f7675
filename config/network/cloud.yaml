# yaml-language-server: $schema=../hopd.schema.json
#
# A rented site, which hangs off the provider.
interfaces:
  isp: {type: point-to-point, port: {linux: eth1}, bandwidth: 10G, addresses: [198.51.100.5/31]}
  machines: {port: {linux: eth2}, bandwidth: 10G, addresses: [192.0.2.1/24]}

routes:
  - {prefix: default, via: 198.51.100.4}
