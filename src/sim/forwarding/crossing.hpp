#pragma once

#include "hopd/sim/forwarding.hpp"

namespace hopd::sim {

/// On any interface, whatever its state.
bool has_address(const router::Settings& settings, net::IpAddress address);
/// The interface on which a running machine gets a frame that was sent with this tag.
net::InterfaceId interface_at(const Attachment& far, std::uint16_t sent_with);
/// Whether it would answer ARP or a neighbour solicitation that comes in there.
bool answers_for(const router::Router& router, net::InterfaceId interface, net::IpAddress target);

/// Who gets a packet that the machine gives to this adjacency. It applies no filter and no other check.
Hop cross(const Machine& machine, const fib::Adjacency& way, net::IpAddress destination);

}  // namespace hopd::sim
