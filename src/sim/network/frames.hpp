#pragma once

#include "hopd/net/ethernet.hpp"

namespace hopd::sim {

/// Of an Ethernet frame. 0 is untagged.
inline std::uint16_t vlan_of(net::Bytes frame) {
  net::WireReader reader{frame};
  reader.skip(12);
  return reader.u16() == net::ether_type::vlan ? reader.u16() & net::vlan_id_mask : 0;
}

/// The same frame with another tag, or none.
inline net::Buffer with_vlan(net::Bytes frame, std::uint16_t vlan) {
  net::WireReader reader{frame};
  const net::MacAddress to = reader.mac();
  const net::MacAddress from = reader.mac();
  if (vlan_of(frame) != 0) reader.skip(4);
  net::Buffer changed;
  net::write_ethernet_header(changed, to, from, vlan, reader.u16());
  net::WireWriter{changed}.bytes(reader.rest());
  return changed;
}

}  // namespace hopd::sim
