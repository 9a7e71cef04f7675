#include "sim/network.hpp"

#include <algorithm>
#include <set>
#include <stdexcept>

namespace hopd::sim {

std::vector<Edge> random_connected_graph(net::Random& random, std::size_t nodes, std::size_t extra_edges) {
  constexpr std::size_t max_degree = 24;
  std::vector<Edge> edges;
  std::vector<std::set<std::size_t>> adjacent(nodes);
  const auto try_edge = [&](std::size_t a, std::size_t b) {
    if (a == b || adjacent[a].contains(b) || std::max(adjacent[a].size(), adjacent[b].size()) == max_degree) return;
    adjacent[a].insert(b);
    adjacent[b].insert(a);
    edges.push_back({a, b});
  };
  for (std::size_t node = 1; node < nodes; ++node) {
    while (adjacent[node].empty()) try_edge(random.below(node), node);
  }
  const std::size_t wanted = edges.size() + extra_edges;
  for (std::size_t tries = 0; nodes > 2 && edges.size() < wanted && tries < 20 * extra_edges; ++tries) {
    const std::size_t a = random.below(nodes);
    try_edge(a, random.below(nodes));
  }
  return edges;
}

Network::Network(std::uint64_t seed, Stack stack) : Fabric(seed), stack_(stack) {}

Node& Network::add_router(std::string name) {
  return nodes_.emplace_back(*this, name.empty() ? fmt::format("r{}", nodes_.size()) : std::move(name));
}

Link& Network::connect(Node& a, Node& b, const LinkOptions& options) { return segment({&a, &b}, options); }

Link& Network::segment(const std::vector<Node*>& members, const LinkOptions& options) {
  const auto number = static_cast<std::uint32_t>(links_.size() + 1);
  LinkOptions filled = options;
  filled.stack = options.stack.value_or(stack_);
  filled.subnet = options.subnet.value_or(net::Ipv4Prefix{
      net::Ipv4Address{10U << 24 | number << 8}, options.type == link::InterfaceType::point_to_point ? 30U : 24U});
  filled.ipv6_subnet = options.ipv6_subnet.value_or(net::Ipv6Prefix{{0x2001'0db8'0000'0000U | number, 0}, 64});
  Link& made = links_.emplace_back(filled);

  for (Node* member : members) {
    link::InterfaceSettings interface { .type = options.type, .unnumbered = options.unnumbered ? "lo" : "" };
    net::PerFamily<net::IpAddress> own;
    for (const net::Family family : net::families) {
      own[family] = member->loopback(family);
      if (!made.has_subnet(family)) continue;
      const net::IpPrefix subnet = made.subnet(family);
      const std::size_t host = made.ends_.size() + (subnet.host_bits() > 1 ? 1 : 0);
      own[family] = subnet.address().with_value(subnet.address().value() + host);
      interface.addresses.push_back({own[family], subnet.length()});
    }
    if (has(*filled.stack, net::Family::ipv6) && !made.has_subnet(net::Family::ipv6)) interface.ipv6 = true;
    End& end = member->attach(made, interface);
    end.address = own.ipv4.ipv4();
    end.ipv6_address = own.ipv6.ipv6();
    made.ends_.push_back(&end);
  }
  if (options.type == link::InterfaceType::multipoint) made.fill_maps();
  return made;
}

void Network::add_random_topology(std::size_t routers, std::size_t extra_links, const LinkOptions& options) {
  const std::size_t first = nodes_.size();
  for (std::size_t i = 0; i < routers; ++i) add_router();
  for (const Edge& edge : random_connected_graph(random(), routers, extra_links)) {
    connect(nodes_[first + edge.a], nodes_[first + edge.b], options);
  }
}

Node& Network::node(std::string_view name) {
  for (Node& node : nodes_) {
    if (node.name() == name) return node;
  }
  throw std::out_of_range{fmt::format("there is no router {}", name)};
}

Link& Network::link(const Node& a, const Node& b) {
  for (const End& from : a.ends()) {
    for (const End* to : from.link->ends()) {
      if (to->node == &b) return *from.link;
    }
  }
  throw std::out_of_range{fmt::format("no link joins {} and {}", a.name(), b.name())};
}

void Network::start() {
  for (Node& node : nodes_) node.apply();
}

net::Subscription Network::tap(std::function<void(const Transmission&)> listener) {
  return on_frame([listener = std::move(listener)](const Attachment& from, net::Bytes frame) {
    listener({end_of(from), frame});
  });
}

}  // namespace hopd::sim
