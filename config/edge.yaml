# yaml-language-server: $schema=hopd.schema.json
#
# An Internet edge with packet filters. Our networks are 192.0.2.0/24 and 2001:db8:1::/48, and 192.0.2.80 and
# 2001:db8:1::80 are a web server. docs/filters.md explains the rules.
version: 1

interfaces:
  lan:
    port: {linux: eth1}
    addresses: [192.0.2.1/24, "2001:db8:1::1/64"]
  wan:
    port: {linux: eth2}
    addresses: [198.51.100.2/30, "2001:db8:ffff::2/64"]
    mtu: 1492
    mss_clamp: true                # TCP then fits, even where "too big" messages get lost
    filter_in: from-internet
    filter_out: to-internet

routes:
  - {prefix: default, via: 198.51.100.1, bfd: true}
  - {prefix: "::/0", via: "2001:db8:ffff::1"}

x-ours: &ours [192.0.2.0/24, "2001:db8:1::/48"]
x-router: &router [192.0.2.1, 198.51.100.2, "2001:db8:1::1", "2001:db8:ffff::2"]

filters:
  from-internet:
    default: drop
    rules:
      # ARP and neighbour discovery need no rule.
      - {name: forged, action: drop, source: *ours, log: true}
      - {name: blocked, action: drop, source_file: edge.prefixes}
      - {name: bfd, action: accept, source: 198.51.100.1, protocol: udp, destination_port: 3784}

      # Path MTU discovery and traceroute need these errors. A type's name stands for both families.
      - name: icmp-errors
        action: accept
        icmp_type: [destination-unreachable, packet-too-big, time-exceeded, parameter-problem]
        rate: 10000
      - {name: ping, action: accept, icmp_type: [echo-request, echo-reply], rate: 1000}
      - {name: router, action: drop, destination: *router}

      - name: web
        action: accept
        destination: [192.0.2.80, "2001:db8:1::80"]
        protocol: tcp
        destination_port: [80, 443]
      # Filters keep no state, so the answers to our hosts need rules too.
      - {name: tcp-answers, action: accept, protocol: tcp, established: true}
      - {name: udp-answers, action: accept, protocol: udp, source_port: [53, 123, 443], destination_port: 1024-65535}
      # These have no ports. They are useless unless a rule above has passed the first fragment.
      - {name: fragments, action: accept, fragment: later, rate: 10000}

  to-internet:
    default: drop                  # only our own sources leave (RFC 2827)
    rules:
      - {name: no-smb, action: reject, protocol: tcp, destination_port: [139, 445]}
      - {name: ours, action: accept, source: *ours}
