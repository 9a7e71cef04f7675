# yaml-language-server: $schema=../hopd.schema.json
#
# A rented site. It joins the backbone through a VXLAN tunnel to each edge router, across the provider.
x-tunnel: &tunnel {type: point-to-point, ipv6: true, bandwidth: 10G}
x-adjacency: &adjacency {hello: 1s, dead: 4s, bfd: true}

interfaces:
  lo0: {type: loopback, addresses: [10.255.0.11/32, "2001:db8:ff::11/128"]}
  isp: {type: point-to-point, port: {linux: eth1}, bandwidth: 10G, addresses: [198.51.100.5/31]}
  machines: {port: {linux: eth2}, bandwidth: 10G, addresses: [10.4.1.1/24, "2001:db8:4:1::1/64"]}
  edge1:
    <<: *tunnel
    tunnel: {type: vxlan, source: 198.51.100.5, destination: 198.51.100.1, vni: 41}
    addresses: [10.4.0.1/31]
  edge2:
    <<: *tunnel
    tunnel: {type: vxlan, source: 198.51.100.5, destination: 198.51.100.3, vni: 42}
    addresses: [10.4.0.3/31]

# The tunnels' own packets must not follow OSPF into the other tunnel.
routes:
  - {prefix: 198.51.100.1/32, via: 198.51.100.4, permanent: true}
  - {prefix: 198.51.100.3/32, via: 198.51.100.4, permanent: true}

bfd: {interval: 300ms}

ospf: &ospf
  areas:
    0:
      interfaces:
        lo0: {}
        machines: {passive: true}
        edge1: *adjacency
        edge2: *adjacency
ospf3: *ospf
