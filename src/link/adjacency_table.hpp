#pragma once

#include <map>

#include "hopd/link/neighbors.hpp"
#include "link/frames.hpp"
#include "link/neighbor_key.hpp"

namespace hopd::link {

/// Owns the FIB's adjacencies and its table of neighbours. An adjacency exists while it is leased, or while a host
/// on a shared link has a link address. The key with an unspecified address stands for "on this link".
class AdjacencyTable {
 public:
  using Finder = std::function<std::optional<LinkAddress>(const NeighborKey&)>;

  AdjacencyTable(fib::Fib& fib, const Interfaces& interfaces, Finder find)
      : fib_(fib), interfaces_(interfaces), find_(std::move(find)) {}

  /// `released` is called after the key's last lease has ended.
  AdjacencyLease lease(const NeighborKey& key, std::function<void()> released);
  bool is_leased(const NeighborKey& key) const;
  std::vector<NeighborKey> leased(net::InterfaceId interface) const;

  /// Brings the FIB in line with what the finder says now.
  void update(const NeighborKey& key);
  /// The same for all of the interface's adjacencies.
  void update_interface(net::InterfaceId interface);
  /// Whether a worker has sent to this host since the last call.
  bool take_used(const NeighborKey& key);

 private:
  struct Record {
    fib::AdjacencyId id{};
    fib::Adjacency contents;
    std::weak_ptr<void> lease;
    bool in_neighbor_table = false;
  };

  fib::Adjacency describe(const NeighborKey& key) const;
  Record& record(const NeighborKey& key);

  fib::Fib& fib_;
  const Interfaces& interfaces_;
  Finder find_;
  std::map<NeighborKey, Record> records_;
};

}  // namespace hopd::link
