# Every key, each with a value that is not its default.
version: 1
router_id: 10.255.0.9
control_socket: run/hopd.sock
control_socket_group: netops
log: {level: debug}
metrics: {listen: "127.0.0.1:9742"}
dataplane: {workers: [3, 1], idle: spin, hugepages: off, simd: avx2, eal_args: [--log-level, "eal:8"], bind: auto}

bonds:
  uplink: {members: [{pci: "0000:04:00.0"}, {linux: eth20}], rate: slow, min_links: 2, mac: "02:00:00:00:0b:01"}
  spare: {members: [{tap: tap20}, {vdev: net_null20}], mode: active-backup}

interfaces:
  lo0: {type: loopback, addresses: [10.255.0.1/32]}
  lan:
    port: {linux: eth1}
    addresses: [192.0.2.1/24, 10.9.0.1/16]
    mtu: 1400
    neighbors: {192.0.2.9: "02:00:00:00:00:09"}
    reverse_path: strict
    kernel: {name: lan0}
  guests: {port: {linux: eth1}, vlan: 20, addresses: [203.0.113.1/24], enabled: false, ip: false, proxy_arp: true,
           filter_in: edge, filter_out: edge, mss_clamp: true}
  wan: {port: {pci: "0000:03:00.0"}, type: point-to-point, unnumbered: lo0, peer: 10.255.0.2, bandwidth: 1.544M}
  tunnel: {port: {tap: tap0}, type: point-to-point, addresses: [10.0.0.0/31], peer_mac: "02:00:00:00:00:02"}
  core: {port: {bond: spare}, type: point-to-point, ipv6: true, dad_transmits: 3, peer: [10.255.0.6, "fe80::6"]}
  hosts:
    port: {bond: uplink}
    addresses: ["2001:db8:77::1/64"]
    advertise:
      interval: 30s
      min_interval: 20s
      lifetime: 60s
      preference: high
      managed: true
      other: true
      hop_limit: 32
      mtu: 1300
      prefixes: ["2001:db8:77::/64"]
      autonomous: false
      valid_lifetime: 2d
      preferred_lifetime: 1h
      dns: ["2001:db8::53"]
      domains: [example.com]
      dns_lifetime: 2m
  hub:
    port: {vdev: "net_memif0,role=server"}
    type: multipoint
    addresses: [198.51.100.1/24]
    map:
      198.51.100.2: {mac: "02:00:00:00:01:02"}
      198.51.100.3: {mac: "02:00:00:00:01:03", vlan: 103}
  branch:
    type: point-to-point
    tunnel: {type: gre, source: 10.255.0.1, destination: 172.31.0.7, key: 5, ttl: 32, checksum: true}
  cloud:
    type: multipoint
    tunnel: {type: vxlan, source: 10.255.0.1, vni: 42, port: 8472, mac: "02:00:00:00:02:01"}
    addresses: [10.19.0.1/24]
    map:
      10.19.0.2: {endpoint: 172.31.0.7, mac: "02:00:00:00:02:02"}

kernel:
  namespace: dataplane
  import: {table: 1000, distance: 20, prefixes: ["10.0.0.0/8 le 24", "2001:db8::/32 le 48"]}
  export: [ospf3, {source: static, metric: 5, prefixes: [deny default], tags: [1], except_tags: [2]}]
  netlink_buffer_kib: 1024
filters:
  edge:
    default: reject
    rules:
      - {action: drop, name: bogons, source: [10.0.0.0/8, "fc00::/7"], source_file: /dev/null, log: true}
      - {action: drop, destination: 192.0.2.0/24, destination_file: /dev/null, fragment: [first, later]}
      - {action: accept, protocol: tcp, source_port: 179, destination_port: [22, 2200-2299], established: true}
      - {action: accept, protocol: [icmp, 58], icmp_type: [echo-request, 42], dscp: [ef, 1], fragment: false, rate: 1000}

routes:
  - {prefix: 10.1.0.0/16, via: 192.0.2.9, interface: lan, distance: 200, metric: 5, tos: 0x10, tag: 7, bfd: true}
  - {prefix: 10.2.0.0/16, interface: wan, permanent: true, default_candidate: true}
  - {prefix: 10.4.0.0/16, paths: [{via: 192.0.2.9, weight: 2}, {interface: wan}]}
  - {prefix: 10.0.0.0/8, action: prohibit}
route_files: [/dev/null]

forwarding: {source_route: true, resolve_via_default: false, default_networks: [172.16.0.0/12], max_routes: 5000}
arp: {on_miss: drop, timeout: 90s, max_entries: 100}
icmp: {no_route: net, rate: 10, redirects: false}
dampening: {enabled: false, initial_delay: 2s, max_delay: 3s}
bfd:
  interval: 50ms
  multiplier: 5
  auth: {type: meticulous-keyed-sha1, keys: [{id: 3, secret: s3cret-bfd}]}
  interfaces:
    lan: {interval: 10ms, multiplier: 4, auth: {type: keyed-sha1, keys: [{id: 4, secret: s3cret-lan}]}}

rip:
  timers: {update: 5s, timeout: 30s, garbage: 20s, triggered: 1s, hold_down: 10s}
  redistribute: [{source: ospf, metric: 3, tag: 9, prefixes: ["10.0.0.0/8 le 24"]}]
  default_originate: {metric: 2, always: false}
  max_paths: 2
  max_routes: 300
  max_neighbors: 4
  packet_rate: 50
  interfaces:
    hub: {version: 1, split_horizon: none}
    lan:
      cost: 3
      passive: true
      bfd: true
      neighbors: [192.0.2.9]
      auth: {type: md5, keys: [{id: 2, secret: s3cret-two}, {id: 1, secret: s3cret-one}]}
      filter_in: [deny 10.7.0.0/16 ge 24]
      filter_out: [default]

ripng:
  redistribute: [{source: ospf3, prefixes: ["2001:db8::/32 le 64"]}]
  interfaces:
    core: {cost: 2, neighbors: ["fe80::6"], filter_in: [any], filter_out: [default]}

ospf:
  redistribute: [{source: rip, metric: 30, metric_type: 1, tag: 70000, tags: [0, 8], except_tags: [9]}]
  default_originate: {metric: 4, metric_type: 1, always: true}
  fast_reroute: false
  stub_router: true
  rfc1583_compatibility: true
  graceful_restart: {helper: false, strict_lsa_checking: false, max_period: 5m}
  max_lsas: 9000
  lsa_interval: 5s
  lsa_arrival: 200ms
  costs:
    reference_bandwidth: 400G
    delay: {interval: 2s, unit: 50us, min_cost: 2, max_cost: 900, min_change: 10}
    load: {period: 3s, threshold: 60, smoothing: false, max_step: 200}
  spf: {initial_delay: 1ms, short_delay: 2ms, long_delay: 3ms, time_to_learn: 4ms, holddown: 5ms}
  areas:
    0:
      interfaces:
        lan: {cost: 10, priority: 0, passive: true, bfd: true, ignore_mtu: true}
        wan: {cost: delay, hello: 1s, dead: 3s, retransmit: 2s, transmit_delay: 4s}
    1:
      type: nssa
      summaries: false
      default_cost: 6
      default_metric_type: 1
      translator: always
      ranges: [{prefix: 198.51.0.0/16, advertise: false, cost: 8}]
      external_ranges: [{prefix: 172.16.0.0/12, advertise: false, tag: 9}]
      interfaces:
        hub: {network: nbma, cost: load, neighbors: [198.51.100.4], poll: 2m}
    2:
      virtual_links:
        10.255.0.7: {hello: 2s, auth: {type: plain, keys: [{secret: s3cret}]}}
      interfaces:
        tunnel: {auth: {type: hmac-sha512, keys: [{id: 255, secret: s3cret-long}], long_secret: rfc5709}}

ospf3:
  redistribute: [{source: ripng, prefixes: ["2001:db8::/32 le 64"]}]
  areas:
    0:
      interfaces:
        core: {network: point-to-multipoint, neighbors: ["fe80::6"], instance: 7, frr8_auth: true}
