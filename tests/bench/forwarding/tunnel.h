/* The tunnels of the benchmark, over IPv4 from 198.18.0.1, with key or VNI 1. Gateway g leads to the endpoint
 * 198.19.0.(1 + g), and packets arrive from the first of those. The router's MAC in VXLAN is 02:00:00:00:02:01. */
#pragma once

#include <rte_ethdev.h>
#include <rte_ip.h>
#include <stdbool.h>
#include <string.h>

enum tunnel { NO_TUNNEL, GRE, VXLAN };
enum { GRE_BYTES = 8, VXLAN_BYTES = 30 };

/* All that stands before the inner IP header, in the last `length` bytes. */
struct outer {
  uint8_t bytes[64];
  uint16_t length;
};

static inline enum tunnel tunnel_named(const char* name) {
  return strcmp(name, "gre") == 0 ? GRE : strcmp(name, "vxlan") == 0 ? VXLAN : NO_TUNNEL;
}

static inline unsigned outer_bytes(enum tunnel tunnel) {
  return sizeof(struct rte_ipv4_hdr) + (tunnel == GRE ? GRE_BYTES : VXLAN_BYTES);
}

static inline struct outer make_outer(enum tunnel tunnel, uint16_t type, unsigned inner_bytes) {
  struct rte_ether_hdr eth = {.src_addr = {{2, 0, 0, 0, 1, 1}}, .ether_type = RTE_BE16(RTE_ETHER_TYPE_IPV4)};
  rte_eth_macaddr_get(0, &eth.dst_addr);
  struct rte_ipv4_hdr ip = {.version_ihl = RTE_IPV4_VHL_DEF,
                            .total_length = rte_cpu_to_be_16(outer_bytes(tunnel) + inner_bytes),
                            .time_to_live = 64,
                            .next_proto_id = tunnel == GRE ? IPPROTO_GRE : IPPROTO_UDP,
                            .src_addr = RTE_BE32(RTE_IPV4(198, 19, 0, 1)),
                            .dst_addr = RTE_BE32(RTE_IPV4(198, 18, 0, 1))};
  ip.hdr_checksum = rte_ipv4_cksum(&ip);
  const uint8_t gre[GRE_BYTES] = {0x20, 0, type >> 8, type, 0, 0, 0, 1};
  const uint8_t vxlan[VXLAN_BYTES] = {0xc0,     0,        0x12,     0xb5, 0, VXLAN_BYTES + inner_bytes, [8] = 8,
                                      [14] = 1, [16] = 2, [20] = 2, 1,    2, [28] = type >> 8,          type};

  struct outer outer = {.length = sizeof eth + outer_bytes(tunnel)};
  uint8_t* end = mempcpy(outer.bytes + sizeof outer.bytes - outer.length, &eth, sizeof eth);
  end = mempcpy(end, &ip, sizeof ip);
  memcpy(end, tunnel == GRE ? gre : vxlan, outer_bytes(tunnel) - sizeof ip);
  return outer;
}

/* In place of the link header of an untagged frame. */
static __rte_always_inline void put_outer(struct rte_mbuf* m, const struct outer* outer) {
  enum { INNER_AT = RTE_PKTMBUF_HEADROOM + RTE_ETHER_HDR_LEN };
  memcpy((uint8_t*)m->buf_addr + INNER_AT - sizeof outer->bytes, outer->bytes, sizeof outer->bytes);
  m->data_off = INNER_AT - outer->length;
  m->pkt_len = m->data_len += outer->length - RTE_ETHER_HDR_LEN;
}

static inline bool is_sound_outer(enum tunnel tunnel, const uint8_t* packet, unsigned length, unsigned gateway) {
  struct rte_ipv4_hdr ip;
  memcpy(&ip, packet, sizeof ip);
  return rte_raw_cksum(packet, sizeof ip) == 0xffff && rte_be_to_cpu_16(ip.total_length) == length &&
         rte_be_to_cpu_32(ip.dst_addr) == RTE_IPV4(198, 19, 0, 1) + gateway &&
         ip.next_proto_id == (tunnel == GRE ? IPPROTO_GRE : IPPROTO_UDP);
}

/* Gives the length of the outer headers, and the inner packet's type. */
static inline unsigned skip_outer(enum tunnel tunnel, const uint8_t* packet, rte_be16_t* type) {
  memcpy(type, packet + sizeof(struct rte_ipv4_hdr) + (tunnel == GRE ? 2 : VXLAN_BYTES - 2), sizeof *type);
  return outer_bytes(tunnel);
}
