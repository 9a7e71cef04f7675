#pragma once

#include <list>
#include <map>

#include "hopd/forward/punt.hpp"
#include "hopd/host/host.hpp"
#include "hopd/net/ipv4.hpp"

namespace hopd::host {

/// Puts the router's own fragments together (RFC 1122 3.3.2). At a limit, the oldest datagram gives way.
class Reassembler {
 public:
  static constexpr net::Duration timeout = 30s;
  static constexpr std::size_t max_datagrams = 1024;
  static constexpr std::size_t max_bytes = 4 << 20;

  /// Told of a datagram that timed out, if its first fragment had come.
  using ExpiryListener = std::function<void(const forward::Punt& arrival, const net::Ipv4Packet& first)>;

  Reassembler(net::Scheduler& scheduler, net::EventCounters<HostEvent>& counters, ExpiryListener on_expiry);

  /// The whole packet, when this fragment completes it.
  std::optional<net::Buffer> add(const forward::Punt& arrival, const net::Ipv4Packet& fragment);

  std::size_t datagrams() const { return by_age_.size(); }
  std::size_t bytes() const { return bytes_; }

 private:
  struct Key {
    net::Ipv4Address source;
    net::Ipv4Address destination;
    std::uint16_t id = 0;
    std::uint8_t protocol = 0;
    /// Neighbours on two links may send to one group from the same borrowed address.
    net::InterfaceId link = net::no_interface;

    auto operator<=>(const Key&) const = default;
  };

  struct Partial {
    Key key;
    net::TimePoint deadline;
    /// How the first fragment came.
    forward::Punt arrival;
    /// Whole packets, by offset. They never overlap.
    std::map<std::size_t, net::Buffer> fragments;
    /// Of the payload: known once the last fragment has come.
    std::optional<std::size_t> length;
    std::size_t received = 0;
    std::size_t cost = 0;
  };

  using Position = std::list<Partial>::iterator;
  enum class Fit { fresh, duplicate, conflict };

  static Fit fit(const Partial& partial, const net::Ipv4Packet& fragment);
  static std::optional<net::Buffer> assemble(const Partial& partial);
  Position find_or_begin(const Key& key);
  Partial remove(Position position);
  void expire();

  net::Scheduler& scheduler_;
  net::EventCounters<HostEvent>& counters_;
  ExpiryListener on_expiry_;
  std::list<Partial> by_age_;
  std::map<Key, Position> by_key_;
  std::size_t bytes_ = 0;
  net::Timer timer_;
};

}  // namespace hopd::host
